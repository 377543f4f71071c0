"""Running the dynamic programme over windows of the demands that are still open."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvermap.exact.dp.convolution import Request, Tables, convolve, trace_units
from solvermap.exact.problem import Problem, Records
from solvermap.model.fleet import Floats, Integers

_ROWS_PER_WINDOW = 256
# At an effort of 1, for a fleet of so many units; a window's fixed work counts as so many rows.
_STEPS_PER_ROW, _USUAL_UNITS, _OVERHEAD_ROWS = 40_000, 40, 32
# The programme is not used where a unit's next MW delivers less than this.
_LEAST_DELIVERY_FACTOR = 0.5
# The fleet's capacity takes this many of a float's 53 bits, so that sums of ends are exact.
_LATTICE_BITS = 51
# Values within this many quanta at the steepest slope count as equal: that is one `noise`.
_QUANTA_PER_NOISE = 8
# A level of merging loses under 1.5 noises. A unit's stage has at most 22 levels and loses a few
# noises besides; its own curve has a level for each doubling of its segments.
_NOISE_PER_STAGE, _NOISE_PER_LEVEL = 40, 1.5
# The first cap is above the known bounds by this share of the median gap, or of the whole range.
# With losses, several passes share the steps, and cannot spare any for caps that are too low.
_GAP_SHARE, _GAP_SHARE_WITH_LOSSES, _RANGE_SHARE = 1 / 64, 1 / 8, 1 / 1024
# Without a dispatch to aim at, the row may be a hole, which only the highest cap can show.
_BLIND_GROWTH = 16


class Delivery(NamedTuple):
    """The sum of (factors - diagonal P) P is the demand + `constant`; with B, at least that."""

    factors: Floats
    diagonal: Floats
    constant: float


class Pass(NamedTuple):
    """What one run of the programme found for each row of a window."""

    bounds: Floats  # infinite where there is no dispatch
    dispatches: Floats  # (rows, units): they come close to the bounds, or are nan
    steps_left: int  # negative if the steps or the tables ran out


def linear_delivery(problem: Problem) -> Delivery:
    """The power balance of a fleet that has no B."""
    return Delivery(1 - problem.b0, np.zeros_like(problem.b0), problem.b00)


def tangent_delivery(problem: Problem, reference: Floats, diagonal: Floats) -> Delivery:
    """The balance with P'MP replaced by its tangent at the reference, where M = B - diag(diagonal).

    If M is positive semidefinite that understates the loss, so every dispatch delivers enough.
    """
    slopes = np.einsum("ij,j", problem.b, reference) - diagonal * reference
    constant = problem.b00 - (slopes * reference).sum() - 4 * problem.power_rounding
    return Delivery(1 - problem.b0 - 2 * slopes, diagonal, float(constant))


def window_width_mw(problem: Problem) -> float:
    """Demands this close share a lambda well enough: half of the widest unit's range."""
    highest = np.maximum.reduceat(problem.segments["high"], problem.first[:-1])
    return float((highest - problem.segments["low"][problem.first[:-1]]).max() / 2)


def split_into_windows(demands: Floats, rows: Integers, width_mw: float) -> Iterator[Integers]:
    while len(rows):
        stop = np.searchsorted(
            demands[rows[:_ROWS_PER_WINDOW]], demands[rows[0]] + width_mw, "right"
        )
        yield rows[:stop]
        rows = rows[stop:]


def step_limit(problem: Problem, rows: int, effort: float) -> int:
    size = max(len(problem.b0) / _USUAL_UNITS, 1)
    return int(effort * _STEPS_PER_ROW * (rows + _OVERHEAD_ROWS) * size)


def bound_window(
    problem: Problem,
    tables: Tables,
    delivery: Delivery,
    guide: Records,
    costs: Floats,
    exact_at: Floats,
    tolerance: float,
    steps: int,
) -> Pass:
    """Double the cap until every row's optimum is under it.

    `guide` is a STATE for each rising demand. Its costs, bounds and lambdas may be guesses: they
    only steer the effort.
    """
    units, rows = len(problem.b0), np.arange(len(guide))
    bounds, dispatches = np.full(len(guide), -np.inf), np.full((len(guide), units), np.nan)
    request = _first_request(problem, delivery, guide, exact_at, tolerance)
    if request is None:
        return Pass(bounds, dispatches, -1)
    levels = math.log2(np.diff(problem.first).max())
    rounding = (_NOISE_PER_STAGE + _NOISE_PER_LEVEL * levels) * units * request.noise
    error, totals = request.cap, guide["demand"] + delivery.constant
    duals = trace_units(problem, tables, request) + request.lambda_ * totals
    # An optimum's reduced cost lies between what the bound and the incumbent say of it.
    least = (guide["bound"] - duals).clip(min=0)
    most = np.minimum(costs, problem.cost_upper_bound) - duals + 4 * error
    gaps, cap = guide["cost"] - guide["bound"], 0.0
    share = _GAP_SHARE_WITH_LOSSES if problem.b.size else _GAP_SHARE
    while len(rows):
        known, highest = np.isfinite(gaps[rows]).all(), most[rows].max()
        guess = np.median(gaps[rows]) * share if known else highest * _RANGE_SHARE
        cap = min(
            max((2 if known else _BLIND_GROWTH) * cap, least[rows].max() + guess + 4 * error),
            highest,
        )
        surplus = (cap + error) / request.lambda_ if problem.b.size else 0.0
        # Tangents dip below zero, by about `error` in all, so a part can exceed the whole.
        request = request._replace(cap=float(cap + error), surplus=float(surplus))
        if math.isnan(trace_units(problem, tables, request)):
            return Pass(bounds, dispatches, -1)
        # Narrow units first keeps the sums small for longest.
        order = np.argsort(tables.stages["high"] - tables.stages["low"], kind="stable")
        reduced_costs, delivered = np.empty(len(rows)), np.full((len(rows), units), np.nan)
        taken = convolve(tables, request, order, totals[rows], steps, reduced_costs, delivered)
        if taken < 0:
            return Pass(bounds, dispatches, -1)
        steps -= taken
        # Whatever was dropped, for its cap or for its surplus, has at least this reduced cost.
        dropped = request.cap + tables.stages["least"].sum()
        bounds[rows] = duals[rows] + np.minimum(reduced_costs, dropped) - rounding
        bounds[bounds >= problem.cost_upper_bound] = np.inf
        reached = np.isfinite(reduced_costs)
        dispatches[rows[reached]] = _outputs_delivering(delivery, delivered[reached])
        rows = rows[(reduced_costs > dropped) & np.isfinite(bounds[rows]) & (cap < highest)]
    return Pass(bounds, dispatches, steps)


def _first_request(
    problem: Problem, delivery: Delivery, guide: Records, exact_at: Floats, tolerance: float
) -> Request | None:
    """A request whose cap is the error allowed in a bound; None if the programme does not apply."""
    reach = np.maximum(np.abs(problem.segments["low"]), np.abs(problem.segments["high"]))
    reach = np.maximum.reduceat(reach, problem.first[:-1])
    bend = np.abs(delivery.diagonal) * reach
    least_factor = (delivery.factors - 2 * bend).min()
    lambda_ = float(np.median(guide["lambda_"]))
    if least_factor < _LEAST_DELIVERY_FACTOR or (problem.b.size and lambda_ <= 0):
        return None
    capacity = float((reach * (delivery.factors + bend)).sum())
    quantum = 2.0 ** (math.ceil(math.log2(capacity + 1)) - _LATTICE_BITS)
    steepest = float(problem.steepest_slope / least_factor)
    lambda_ = min(max(lambda_, -2 * steepest), 2 * steepest)
    units = len(reach)
    noise = _QUANTA_PER_NOISE * quantum * (steepest + abs(lambda_)) + problem.cost_rounding / units
    error = tolerance * max(float(np.abs(guide["bound"]).min()), 1) / 4
    error = max(error, _NOISE_PER_STAGE * units * noise)
    breaks, break_spans = _breaks_of_each_unit(problem, exact_at)
    return Request(
        factors=delivery.factors,
        diagonal=delivery.diagonal,
        breaks=breaks,
        break_spans=break_spans,
        lambda_=lambda_,
        cap=error,
        line_error=error / 2,
        corner_error=error / units,
        surplus=0.0,
        quantum=quantum,
        noise=noise,
    )


def _breaks_of_each_unit(problem: Problem, dispatches: Floats) -> tuple[Floats, Integers]:
    """Each unit's outputs in these dispatches, pooled with those of units that it can swap with."""
    units = np.arange(len(problem.b0))
    pools = np.where(problem.next_equal_cost < 0, units, problem.next_equal_cost)
    while (pools != pools[pools]).any():
        pools = pools[pools]
    # Complex numbers sort by their real part first.
    keys = np.unique(pools + 1j * dispatches[np.isfinite(dispatches).all(axis=1)])
    return keys.imag.copy(), np.searchsorted(keys.real, np.column_stack([pools, pools + 1]))


def _outputs_delivering(delivery: Delivery, delivered: Floats) -> Floats:
    root = np.sqrt(delivery.factors**2 - 4 * delivery.diagonal * delivered)
    return 2 * delivered / (delivery.factors + root)
