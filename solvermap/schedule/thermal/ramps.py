"""Thermal schedules that keep the ramp limits, worked out only where those limits bind."""

import math
from itertools import pairwise

import numpy as np

from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats, Integers
from solvermap.schedule import infeasibility
from solvermap.schedule.horizon import (
    SOLVER_SLACK_MW,
    Horizon,
    Schedule,
    fuel_costs,
    ramp_excess_mw,
    thermal_schedule,
)
from solvermap.schedule.lp.envelopes import ROUNDING_MW
from solvermap.schedule.lp.formulation import proportional_outputs_mw, relaxed_lp
from solvermap.schedule.lp.slp import START_PIECES, descend, find_feasible
from solvermap.schedule.thermal.annealing import anneal, best_combination
from solvermap.schedule.thermal.decoupled import Decoupled

WINDOW = 96  # periods in one linear programme; it grows only in search of a feasible schedule
_LONGEST_WINDOW = 1000  # periods; beyond this, an earlier start is unlikely to help
_NEIGHBOURS = 2  # periods on each side of a ramp-constrained one that may move with it
_SAME_COST = 1e-9  # relative
# The descent's steps share a budget of unit-periods, at an effort of 1.
_SLP_BUDGET, _FEWEST_STEPS, _MOST_STEPS = 200_000, 4, 30
# First trust radii. After annealing, a long step would only leave the valve points found.
_CONVEX_RADIUS, _ANNEALED_RADIUS = 0.1, 0.02


def complete_periods(horizon: Horizon, decoupled: Decoupled) -> Schedule:
    """Each period's own dispatch, curtailing where its demand has none. Raises NoSchedule."""
    schedule = thermal_schedule(decoupled.output_mw.copy())
    unsolved = np.flatnonzero(np.isnan(decoupled.cost)).tolist()
    infeasibility.check_range(horizon, unsolved)
    for t in unsolved:
        window, found = horizon.window(t, t + 1), None
        if horizon.curtailable_mw[t] or decoupled.undecided[t]:
            near = [proportional_outputs_mw(window)]
            model = relaxed_lp(window, near, START_PIECES, tangent=True)
            found = find_feasible(window, model) if model.solve() else None
        if not found:
            raise infeasibility.explain_period(horizon, t, bool(decoupled.undecided[t]))
        schedule.output_mw[t], schedule.curtailed_mw[t] = found.output_mw, found.curtailed_mw[0]
    return schedule


def repair_ramps(horizon: Horizon, schedule: Schedule) -> Schedule:
    """Sweep forwards, solving afresh around each broken ramp. In place; raises NoSchedule."""
    periods, margin, output_mw = horizon.hours.size, _ramping_periods(horizon), schedule.output_mw
    broken = ramp_excess_mw(horizon, output_mw) > SOLVER_SLACK_MW
    while broken.any():
        first = last = int(broken.argmax())
        for later in np.flatnonzero(broken[first : first + WINDOW]):
            if first + later - last <= 2 * margin:
                last = first + int(later)
        start, stop = max(first - margin, 0), min(last + margin, periods)
        if periods <= WINDOW:
            start, stop = 0, periods
        while not (found := _solve_window(horizon, output_mw, start, stop)):
            start = max(start - 2 * (stop - start), 0)
        output_mw[start:stop] = found.output_mw
        schedule.curtailed_mw[start:stop] = found.curtailed_mw
        broken[:stop] = False
        if stop < periods:
            seam = horizon.window(stop, stop + 1, output_mw[stop - 1])
            broken[stop] = ramp_excess_mw(seam, output_mw[[stop]])[0] > SOLVER_SLACK_MW
    return schedule


def improve(
    horizon: Horizon, output_mw: Floats, decoupled: Decoupled, effort: float, seed: int
) -> Floats:
    """Improve ramp-feasible outputs, (periods, units), by annealing and then SLP."""
    output_mw = best_combination(horizon, [output_mw, decoupled.output_mw])
    if not horizon.curves.is_convex:
        periods = _constrained_periods(horizon, output_mw, decoupled)
        output_mw = anneal(horizon, output_mw, periods, effort, seed)
        output_mw = best_combination(horizon, [output_mw, decoupled.output_mw])
    windows = ramp_constrained_windows(horizon, output_mw, decoupled)
    size = sum(stop - start for start, stop in windows) * output_mw.shape[1]
    steps = int(np.clip(effort * _SLP_BUDGET / max(size, 1), _FEWEST_STEPS, _MOST_STEPS))
    radius = _CONVEX_RADIUS if horizon.curves.is_convex else _ANNEALED_RADIUS
    for start, stop in windows:
        window, own = horizon.tied_window(start, stop, output_mw), output_mw[start:stop]
        own[:] = descend(window, thermal_schedule(own), radius=radius, steps=steps).output_mw
    return output_mw


def ramp_constrained_windows(
    horizon: Horizon, output_mw: Floats, decoupled: Decoupled
) -> list[tuple[int, int]]:
    """(start, stop) of disjoint runs of periods, around all that the ramps make dearer."""
    periods, dearer = horizon.hours.size, _constrained_periods(horizon, output_mw, decoupled)
    if periods <= WINDOW:
        return [(0, periods)] if dearer.size else []
    covered = np.zeros(periods, dtype=int)
    covered.put(dearer[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), 1, mode="clip")
    windows: list[tuple[int, int]] = []
    for start, stop in np.flatnonzero(np.diff(covered, prepend=0, append=0)).reshape(-1, 2):
        edges = np.linspace(start, stop, math.ceil((stop - start) / WINDOW) + 1)
        windows += pairwise(edges.round().astype(int).tolist())
    return windows


def _constrained_periods(horizon: Horizon, output_mw: Floats, decoupled: Decoupled) -> Integers:
    """The periods that cost more than they would by themselves."""
    excess = fuel_costs(horizon, output_mw) - decoupled.cost
    return np.flatnonzero(~(excess <= _SAME_COST * np.abs(decoupled.cost)))


def _ramping_periods(horizon: Horizon) -> int:
    """How many periods the slowest unit needs to cross its range, up to a quarter of a window."""
    ramp_mw = np.median(np.minimum(horizon.ramp_up_mw, horizon.ramp_down_mw), axis=0)
    crossing = (horizon.curves.high_mw - horizon.curves.low_mw) / np.maximum(ramp_mw, ROUNDING_MW)
    return int(np.clip(np.ceil(crossing.max()), _NEIGHBOURS, WINDOW // 4))


def _solve_window(horizon: Horizon, output_mw: Floats, start: int, stop: int) -> Schedule | None:
    """A schedule that follows the period before; None if an earlier start might do better."""
    near, untied = [output_mw[start:stop]], horizon.window(start, stop)
    tied = horizon.window(start, stop, output_mw[start - 1] if start else None)
    model = relaxed_lp(tied, near, START_PIECES)
    relaxed = model.solve()
    found = find_feasible(tied, model) if relaxed and not model.lp.uses_slack() else None
    if found and not (start and found.curtailed_mw.any()):
        return found
    is_last_try = start == 0 or stop - start > _LONGEST_WINDOW
    if relaxed and found:
        free = relaxed_lp(untied, near, START_PIECES).solve() or relaxed
        avoidable_mw = relaxed.curtailed_mw.sum() - free.curtailed_mw.sum()
        return found if is_last_try or avoidable_mw < SLACK_MW else None
    failure = infeasibility.explain_window(untied, start)
    if failure.proven:
        raise failure
    if is_last_try:
        raise infeasibility.explain_zones(untied, start) or failure
    return None
