"""Running the dynamic programme over windows of the demands that are still open."""

import math
from collections.abc import Iterator

import numpy as np

from solvermap.exact.dp.convolution import Request, Tables, convolve, new_tables, trace_units
from solvermap.exact.problem import Problem, Records
from solvermap.model.fleet import Floats, Integers

_ROWS_PER_WINDOW = 256
_MOST_LINES = 3_000_000  # Memory is taken only as lines are written.
# At an effort of 1, for a fleet of so many units; a window's fixed work counts as so many rows.
_STEPS_PER_ROW, _USUAL_UNITS, _OVERHEAD_ROWS = 40_000, 40, 32
# A window that runs out of steps is tried again with this many times the tolerance.
_COARSER = 1000
# The fleet's capacity takes this many of a float's 53 bits, so that sums of ends are exact.
_LATTICE_BITS = 50
# Rounding to the lattice can cost this many quanta at the steepest slope: that is one `noise`.
# Each unit's stage can lose one at each level of merging, and a few more besides.
_QUANTA_PER_NOISE, _NOISE_PER_UNIT = 16, 64
# The first cap is above the known bounds by this share of the median gap, or of the whole range.
_GAP_SHARE, _RANGE_SHARE = 1 / 8, 1 / 1024


def bound_by_windows(
    problem: Problem, states: Records, rows: Integers, tolerance: float, effort: float
) -> Floats:
    """Raise the bounds of these rows in `states`, to infinity where there is no dispatch.

    Returns (states, units): dispatches that come close to the bounds, or nan.
    """
    tables, units = new_tables(problem, _MOST_LINES), len(problem.b0)
    starts = np.full((len(states), units), np.nan)
    if (problem.b0 > 0.5).any():  # The allowance for rounding assumes penalty factors up to 2.
        return starts
    for window in _windows(problem, states["demand"], rows):
        steps_per_row = effort * _STEPS_PER_ROW
        steps = int(steps_per_row * (len(window) + _OVERHEAD_ROWS) * max(units / _USUAL_UNITS, 1))
        if not _bound_window(problem, tables, states, window, starts, tolerance, steps):
            # Fewer, coarser lines prove nothing, but still narrow the gap from both sides.
            _bound_window(problem, tables, states, window, starts, tolerance * _COARSER, steps)
    return starts


def _windows(problem: Problem, demands: Floats, rows: Integers) -> Iterator[Integers]:
    """Runs of rows narrow enough for one lambda to suit them all: half the widest unit's range."""
    width = np.maximum.reduceat(problem.segments["high"], problem.first[:-1])
    width = (width - problem.segments["low"][problem.first[:-1]]).max() / 2
    while len(rows):
        stop = np.searchsorted(demands[rows[:_ROWS_PER_WINDOW]], demands[rows[0]] + width, "right")
        yield rows[:stop]
        rows = rows[stop:]


def _bound_window(
    problem: Problem,
    tables: Tables,
    states: Records,
    rows: Integers,
    starts: Floats,
    tolerance: float,
    steps: int,
) -> bool:
    """Double the cap until every row's optimum is under it. False if steps or tables ran out."""
    factors, units = 1 - problem.b0, len(problem.b0)
    reach = np.maximum(np.abs(problem.segments["low"]), np.abs(problem.segments["high"]))
    capacity = float(np.maximum.reduceat(reach, problem.first[:-1]) @ factors)
    quantum = 2.0 ** (math.ceil(math.log2(capacity + 1)) - _LATTICE_BITS)
    steepest = 2 * problem.steepest_slope
    lambda_ = float(np.clip(np.median(states["lambda_"][rows]), -steepest, steepest))
    noise = _QUANTA_PER_NOISE * quantum * (steepest + abs(lambda_)) + problem.cost_rounding / units
    rounding = _NOISE_PER_UNIT * units * noise
    error = max(tolerance * max(np.abs(states["bound"][rows]).min(), 1) / 4, rounding)
    request = Request(
        lambda_,
        error,
        line_error=error / 2,
        corner_error=error / units,
        quantum=quantum,
        noise=noise,
    )
    base, cap = trace_units(problem, tables, request) + lambda_ * problem.b00, 0.0
    rows = rows[states["cost"][rows] - states["bound"][rows] > rounding]
    while len(rows) and math.isfinite(base):
        window = states[rows]
        dual = base + lambda_ * window["demand"]
        # The optimum's reduced cost lies between what the bound and the incumbent say of it.
        least = max((window["bound"] - dual).max(), 0)
        most = (np.minimum(window["cost"], problem.cost_upper_bound) - dual).max() + 4 * error
        gaps = window["cost"] - window["bound"]
        known = np.isfinite(gaps).all()
        guess = np.median(gaps) * _GAP_SHARE if known else (most - least) * _RANGE_SHARE
        cap = min(max(2 * cap, least + guess + 4 * error), most)
        # Tangents dip below zero, by `error` in all, so a part can exceed the whole.
        request = request._replace(cap=float(cap + error))
        if math.isnan(trace_units(problem, tables, request)):
            return False
        # Narrow units first keeps the sums small for longest.
        order = np.argsort(tables.stages["high"] - tables.stages["low"], kind="stable")
        reduced_costs, deliveries = np.empty(len(rows)), np.full((len(rows), units), np.nan)
        totals = window["demand"] + problem.b00
        taken = convolve(tables, request, order, totals, steps, reduced_costs, deliveries)
        if taken < 0:
            return False
        steps -= taken
        bounds = dual + np.minimum(reduced_costs, cap) - rounding
        bounds[bounds >= problem.cost_upper_bound] = np.inf
        states["bound"][rows] = np.maximum(window["bound"], bounds)
        reached = np.isfinite(reduced_costs)
        starts[rows[reached]] = deliveries[reached] / factors
        if cap == most:
            break
        rows = rows[(reduced_costs > cap) & np.isfinite(bounds)]
    return math.isfinite(base)
