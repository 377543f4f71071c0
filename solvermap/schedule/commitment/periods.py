"""Single periods solved by the map's engine, which is exact on valve points, zones, fuels, losses.

Importing this loads the compiled kernels, so it is imported only where they are needed.
"""

from typing import NamedTuple

import numpy as np

from solvermap.exact import solve_demands
from solvermap.model.fleet import Booleans, Floats, fleet_of_segments
from solvermap.model.reserve import NO_RESERVE, Reserve
from solvermap.model.system import Losses
from solvermap.model.unit import OFF, Curve, Segment, in_rising_order
from solvermap.schedule.commitment.clock import Clock
from solvermap.schedule.commitment.limits import Limits, committed_limits, limits_of
from solvermap.schedule.commitment.problem import Problem, UnitSchedule
from solvermap.schedule.commitment.replay import replay

# Of the effort that a map gives a row. Many periods are solved, and few need a proof.
_DISPATCH_EFFORT = 0.05
_MAP_EFFORT = 0.5
_MOST_SWEEPS = 4


class Decoupled(NamedTuple):
    """Each period at its own optimum, with nothing to tie it to its neighbours."""

    # Its outputs are nan in a period that was not solved.
    schedule: UnitSchedule
    # (periods,), for the period's whole length: inf if it has no dispatch, -inf if unknown.
    bounds: Floats


def committed_map(problem: Problem, clock: Clock) -> Decoupled:
    """What a committed map says of each period. It knows no start costs, minimum times or ramps."""
    return _solve_each(problem, limits_of(problem), _MAP_EFFORT, clock)


def dispatch_decoupled(problem: Problem, running: Booleans, clock: Clock) -> Decoupled:
    """The best dispatch of each period's running units, ramps aside."""
    return _solve_each(problem, committed_limits(problem, running), _DISPATCH_EFFORT, clock)


def unbalanced_periods(problem: Problem, running: Booleans, clock: Clock) -> list[int]:
    """Those in which these running units have no dispatch, whatever the other periods hold."""
    limits = limits_of(problem)._replace(must_run=running, may_run=running)
    bounds = _solve_each(problem, limits, _DISPATCH_EFFORT, clock).bounds
    return np.flatnonzero(bounds == np.inf).tolist()


def redispatch_in_turn(problem: Problem, schedule: UnitSchedule, clock: Clock) -> UnitSchedule:
    """Solve each period afresh within ramping reach of its neighbours, for as long as that pays."""
    schedule, limits = schedule.copy(), committed_limits(problem, schedule.running)
    cost, is_due = replay(problem, schedule).cost, np.ones(problem.periods, bool)
    for _ in range(_MOST_SWEEPS):
        for period in range(problem.periods):
            if not is_due[period] or clock.is_up():
                continue
            trial = schedule.copy()
            within_reach = _within_reach(problem, schedule, limits, period)
            _solve_alike(problem, within_reach, [period], _DISPATCH_EFFORT, trial)
            if (trial_cost := replay(problem, trial).cost) < cost - 1e-9 * abs(trial_cost):
                schedule, cost = trial, trial_cost
                is_due[max(period - 1, 0) : period + 2] = True
            is_due[period] = False
    return schedule


def _within_reach(problem: Problem, schedule: UnitSchedule, limits: Limits, period: int) -> Limits:
    running, output = schedule.running, schedule.thermal_mw
    up_mw, down_mw = problem.ramp_up_mw, problem.ramp_down_mw
    low, high = limits.low_mw.copy(), limits.high_mw.copy()
    if period > 0:
        before = np.where(running[period - 1] & running[period], output[period - 1], np.nan)
        low[period] = np.fmax(low[period], before - down_mw[period])
        high[period] = np.fmin(high[period], before + up_mw[period])
    if period + 1 < problem.periods:
        after = np.where(running[period + 1] & running[period], output[period + 1], np.nan)
        low[period] = np.fmax(low[period], after - up_mw[period + 1])
        high[period] = np.fmin(high[period], after + down_mw[period + 1])
    # Rounding must not put the present output out of reach.
    return limits._replace(low_mw=np.minimum(low, output), high_mw=np.maximum(high, output))


def _solve_each(problem: Problem, limits: Limits, effort: float, clock: Clock) -> Decoupled:
    """Periods that differ only in their demand are solved in one call."""
    renewables = (problem.least_renewable_mw, problem.most_renewable_mw)
    settings = np.column_stack((*limits, *renewables, problem.reserve_mw))
    kinds = np.unique(settings, axis=0, return_inverse=True)[1].ravel()
    found = Decoupled(problem.blank_schedule(), np.full(problem.periods, -np.inf))
    found.schedule.thermal_mw[:] = np.nan
    for kind in range(kinds.max() + 1):
        if clock.is_up():
            break
        periods = np.flatnonzero(kinds == kind).tolist()
        found.bounds[periods] = _solve_alike(problem, limits, periods, effort, found.schedule)
    return found


def _solve_alike(
    problem: Problem, limits: Limits, periods: list[int], effort: float, schedule: UnitSchedule
) -> Floats:
    """Write the periods' dispatches into `schedule`, and return their bounds."""
    period, count = periods[0], len(problem.units)
    units = []
    for index, unit in enumerate(problem.units):
        segments = [] if limits.must_run[period, index] else [OFF]
        if limits.may_run[period, index]:
            ends = limits.low_mw[period, index], limits.high_mw[period, index]
            segments += unit.segments_between(*ends)
        if not segments:
            return np.full(len(periods), -np.inf)
        units.append(in_rising_order(segments))
    # Wind and solar are linear units that cause no loss.
    least, most = problem.least_renewable_mw[period], problem.most_renewable_mw[period]
    for low, high, price in zip(least, most, problem.renewable_price_per_mwh, strict=True):
        units.append([Segment(low, high, Curve(low, high, 0.0, price, 0.0))])
    fleet = fleet_of_segments(
        units, _padded(problem.losses, least.size), _reserve(problem, limits, period)
    )
    solved = solve_demands(fleet, problem.demand_mw[periods], effort=effort)
    schedule.thermal_mw[periods] = solved.dispatch_mw[:, :count]
    schedule.renewable_mw[periods] = solved.dispatch_mw[:, count:]
    chosen = solved.running[:, :count] | limits.must_run[period]
    schedule.running[periods] = chosen & limits.may_run[period]
    unsolved = np.where(solved.undecided, -np.inf, np.inf)
    return np.where(solved.solved, problem.hours[periods] * solved.lower_bound_per_h, unsolved)


def _reserve(problem: Problem, limits: Limits, period: int) -> Reserve:
    """A rule for the engine that asks no more than the true one, so that its bounds stay true.

    The engine counts each unit's greatest output as its capacity, and so too for wind and solar.
    """
    if not np.isfinite(problem.reserve_mw[period]):
        return NO_RESERVE
    uncounted_mw = (limits.capacity_mw - limits.high_mw)[period].sum()
    largest = problem.covers_largest and not (
        uncounted_mw or problem.most_renewable_mw[period].any()
    )
    return Reserve(mw=max(problem.reserve_mw[period] - uncounted_mw, 0.0), largest=largest)


def _padded(losses: Losses | None, lossless_units: int) -> Losses | None:
    if losses is None:
        return None
    b = np.pad(np.array(losses.b_per_mw), (0, lossless_units))
    return Losses(tuple(map(tuple, b)), (*losses.b0, *[0.0] * lossless_units), losses.b00_mw)
