"""The outputs of a given commitment, across all periods, by successive linear programmes (SLP)."""

from typing import NamedTuple

import numpy as np

from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Floats, Integers, loss_mw
from solvermap.schedule.commitment.costs import corners_mw, is_piecewise_linear
from solvermap.schedule.commitment.limits import (
    AIM_MW,
    below_zones,
    committed_limits,
    operating_region_mw,
)
from solvermap.schedule.commitment.milp import ABSENT, Linear, Milp, terms
from solvermap.schedule.commitment.problem import Problem, UnitSchedule
from solvermap.schedule.commitment.replay import PRICING_SLACK_MW, replay

# Trust radii, as shares of each unit's range. At the last, a tangent misses the loss by < 1e-7 MW.
_RADII = np.geomspace(0.25, 4e-6, 10).tolist()
# A step's cost model has nodes at these shares of the radius, and at this many corners each side.
_NODE_SHARES = (-1.0, -0.4, -0.15, 0.0, 0.15, 0.4, 1.0)
_CORNERS_EACH_SIDE = 4
# A miss of the balance or reserve costs this many times the steepest incremental cost.
_PENALTY_FACTOR = 1e4
# Tries at the widest radius to get rid of a miss; each puts a new tangent on the loss.
_RESTORING_STEPS = 3


class Step(NamedTuple):
    schedule: UnitSchedule
    # (periods,): by how much the linear model misses the balance and the reserve.
    miss_mw: Floats


def dispatch_by_slp(problem: Problem, guess: UnitSchedule) -> UnitSchedule:
    """Descend from outputs that need not be feasible. Nor need the result be, so replay it."""
    corners = [corners_mw(unit) for unit in problem.units]
    is_linear = not problem.fleet.b.size and all(map(is_piecewise_linear, problem.units))
    radii = [1.0] if is_linear else list(_RADII)
    best, best_cost = guess, replay(problem, guess).cost
    current, restoring_steps = guess, _RESTORING_STEPS if problem.fleet.b.size else 1
    while radii:
        step = _step(problem, current, corners, radii.pop(0))
        if step is None or step.miss_mw.max() > AIM_MW:
            if not restoring_steps:
                break
            restoring_steps -= 1
            radii = [1.0] if is_linear else [1.0, *_RADII]
        current = step.schedule if step else current
        if (cost := replay(problem, current).cost) <= best_cost:
            best, best_cost = current, cost
    return best


def _step(problem: Problem, at: UnitSchedule, corners: list[Floats], radius: float) -> Step | None:
    """The optimum of a linear model within `radius` of `at`. No unit crosses a prohibited zone."""
    limits, rules, running = committed_limits(problem, at.running), problem.rules, at.running
    centre = np.clip(at.thermal_mw, limits.low_mw, limits.high_mw)
    floor, ceiling = operating_region_mw(problem, centre)
    low = np.maximum(limits.low_mw, floor) * running
    high = np.maximum(np.minimum(limits.high_mw, ceiling) * running, low)
    centre = np.clip(centre, low, high)
    reach = radius * (rules.pmax_mw - rules.pmin_mw)
    low, high = np.maximum(low, centre - reach), np.minimum(high, centre + reach)

    lp = Milp()
    output = lp.add_variables(low, high)
    nodes = [centre + share * reach for share in _NODE_SHARES] + _corners_near(corners, centre)
    steepest = _add_costs(lp, problem, at, output, centre, np.sort(np.clip(nodes, low, high), 0))
    in_both = (running[1:] & running[:-1] & problem.ramp_limited).nonzero()
    before, after = output[:-1][in_both], output[1:][in_both]
    ramp_up_mw, ramp_down_mw = problem.ramp_up_mw[1:][in_both], problem.ramp_down_mw[1:][in_both]
    lp.require(terms(after) - terms(before), at_least=-ramp_down_mw, at_most=ramp_up_mw)

    renewable = lp.add_variables(problem.least_renewable_mw, problem.most_renewable_mw)
    lp.add_cost(terms(renewable, problem.hours[:, None] * problem.renewable_price_per_mwh))
    steepest += np.abs(problem.renewable_price_per_mwh).max(initial=1.0)
    # In each period: unserved demand, surplus output, and missing reserve.
    misses = lp.add_variables(np.zeros((problem.periods, 3)), np.inf)
    lp.add_cost(terms(misses, _PENALTY_FACTOR * steepest * problem.hours.max()))
    fleet = problem.fleet
    incremental_loss = fleet.b0 + (2 * centre @ fleet.b if fleet.b.size else 0.0)
    fixed_loss_mw = loss_mw(fleet, centre) - (incremental_loss * centre).sum(axis=1)
    supply = terms(output, 1 - incremental_loss) + terms(renewable) + terms(misses, [1, -1, 0])
    lp.require_equal(supply, problem.demand_mw + fixed_loss_mw)

    if problem.holds_reserve:
        reached = limits.capacity_mw.copy()
        reached[1:][in_both] = np.minimum(reached[1:][in_both], centre[:-1][in_both] + ramp_up_mw)
        floor, ceiling = operating_region_mw(problem, below_zones(problem, reached))
        most = np.minimum(limits.capacity_mw, ceiling) * running
        capacity = lp.add_variables(np.minimum(np.maximum(floor, low) * running, most), most)
        lp.require(terms(capacity[1:][in_both]) - terms(before), at_most=ramp_up_mw)
        reserve = terms(capacity) - terms(output) + terms(misses[:, 2])
        lp.require(reserve - _largest(lp, problem, capacity), at_least=problem.reserve_mw)

    values = lp.solve(options={"primal_feasibility_tolerance": 1e-9}).values
    if values is None:
        return None
    return Step(UnitSchedule(running, values[output], values[renewable]), values[misses].sum(1))


def _largest(lp: Milp, problem: Problem, capacity: Integers) -> Linear:
    """The largest running capacity where the reserve must cover it, and else nothing."""
    if not problem.covers_largest:
        return terms(np.full(problem.periods, ABSENT))
    largest = lp.add_variables(np.zeros(problem.periods), np.inf)
    lp.require(terms(largest.repeat(capacity.shape[1])) - terms(capacity.ravel()), at_least=0.0)
    return terms(largest)


def _corners_near(corners: list[Floats], output_mw: Floats) -> list[Floats]:
    """(periods, units) arrays of the corners nearest to each output, on both sides."""
    count = min(_CORNERS_EACH_SIDE, max(map(len, corners)) - 2)
    nearest = np.empty((2 * max(count, 0), *output_mw.shape))
    for unit, own in enumerate(corners):
        places = np.searchsorted(own, output_mw[:, unit]) + np.arange(-count, count)[:, None]
        nearest[:, :, unit] = own[np.clip(places, 0, own.size - 1)]
    return list(nearest)


def _add_costs(
    lp: Milp, problem: Problem, at: UnitSchedule, output: Integers, centre: Floats, nodes: Floats
) -> float:
    """Price each output by chords between (nodes, periods, units). Returns the steepest slope."""
    costs = evaluate(problem.fleet, 0.0, nodes, at.running, PRICING_SLACK_MW).unit_costs_per_h
    widths = np.diff(nodes, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        chords = np.diff(costs, axis=0) / widths
    # Nodes so close that their chord is mostly rounding must not set a slope.
    chords[(widths < AIM_MW) | ~np.isfinite(chords)] = np.nan
    slopes = _convex_about(chords, is_above=nodes[:-1] >= centre)
    used = widths > 0
    pieces = np.full(widths.shape, ABSENT)
    pieces[used] = lp.add_variables(0.0, widths[used])
    lp.add_cost(terms(pieces[used], (slopes * problem.hours[:, None])[used]))
    by_output = pieces.reshape(len(pieces), -1).T
    lp.require_equal(terms(output.ravel()) - terms(by_output), nodes[0].ravel())
    return float(np.abs(slopes).max())


def _convex_about(chords: Floats, is_above: np.ndarray) -> Floats:
    """Slopes that rise along the first axis. Convex chords stay; others bend up from the centre."""
    above = np.fmax.accumulate(np.where(is_above, chords, np.nan))
    below = np.fmin.accumulate(np.where(is_above, np.nan, chords)[::-1])[::-1]
    first_above, first_below = np.fmin.reduce(above), np.fmax.reduce(below)
    # The mean of the two, or the one that is known.
    at_centre = (np.fmax(first_above, first_below) + np.fmin(first_above, first_below)) / 2
    return np.nan_to_num(np.where(is_above, np.fmax(above, at_centre), np.fmin(below, at_centre)))
