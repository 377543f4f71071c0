"""What the history, the derates and the starts and stops leave of each unit's range."""

from typing import NamedTuple

import numpy as np

from solvermap.model.fleet import Booleans, Floats
from solvermap.model.unit import SLACK_MW
from solvermap.schedule.commitment.problem import Problem, rounded_h

# The solvers aim well inside the tolerance of the final check.
AIM_MW = SLACK_MW / 10


class Limits(NamedTuple):
    """(periods, units). The three ranges are those of a unit that runs."""

    must_run: Booleans
    may_run: Booleans
    low_mw: Floats
    high_mw: Floats
    # The most output and reserve together.
    capacity_mw: Floats


def limits_of(problem: Problem) -> Limits:
    """The limits that hold whatever the commitment is, with the history folded into them."""
    rules, history = problem.rules, problem.history
    low = np.tile(rules.pmin_mw, (problem.periods, 1))
    capacity = problem.available_mw.copy()
    # fmax and fmin pass over the nan of an unknown output.
    low[0] = np.fmax(low[0], history.output_mw - problem.ramp_down_mw[0])
    capacity[0] = np.fmin(capacity[0], history.output_mw + problem.ramp_up_mw[0])
    capacity = below_zones(problem, capacity)
    high = capacity.copy()
    low[-1], high[-1] = np.fmax(low[-1], problem.final_mw), np.fmin(high[-1], problem.final_mw)

    held = held_by_history(problem)
    must_run = problem.held_on | (held & history.running)
    must_run[0] |= history.output_mw > rules.stop_limit_mw + AIM_MW
    may_run = ~problem.held_off & ~(held & ~history.running) & (low <= high + AIM_MW)
    high = np.maximum(high, low)
    return Limits(must_run, may_run, low, high, np.maximum(capacity, high))


def held_by_history(problem: Problem) -> Booleans:
    """(periods, units): whether a minimum time still keeps the unit in its initial state."""
    rules, history = problem.rules, problem.history
    minimum_h = np.where(history.running, rules.min_up_h, rules.min_down_h)
    return history.known & (rounded_h(history.hours + problem.times_h[:-1, None]) < minimum_h)


def committed_limits(problem: Problem, running: Booleans) -> Limits:
    """The limits once the commitment is chosen: 0 MW when off, and less around starts and stops."""
    rules, limits = problem.rules, limits_of(problem)
    starting = ~problem.history.running_before(running)
    stopping = ~np.vstack((running[1:], running[-1:]))
    capacity = np.minimum(limits.capacity_mw, np.where(starting, rules.start_limit_mw, np.inf))
    capacity = np.minimum(capacity, np.where(stopping, rules.stop_capacity_mw, np.inf))
    high = np.minimum(limits.high_mw, np.where(stopping, rules.stop_limit_mw, np.inf))
    high = np.maximum(below_zones(problem, np.minimum(high, capacity)), limits.low_mw)
    capacity = np.maximum(below_zones(problem, capacity), high)
    return Limits(running, running, limits.low_mw * running, high * running, capacity * running)


def below_zones(problem: Problem, most_mw: Floats) -> Floats:
    """Upper limits, each lowered to the foot of any prohibited zone that it falls in."""
    most_mw = most_mw.copy()
    for unit, low, high in problem.zones_mw:
        own = most_mw[..., unit]
        own[(own > low) & (own < high - SLACK_MW)] = low
    return most_mw


def operating_region_mw(problem: Problem, output_mw: Floats) -> tuple[Floats, Floats]:
    """The edges of the zones below and above each output, or infinities."""
    floor, ceiling = np.full_like(output_mw, -np.inf), np.full_like(output_mw, np.inf)
    for unit, low, high in problem.zones_mw:
        is_below = output_mw[:, unit] < (low + high) / 2
        ceiling[is_below, unit] = np.minimum(ceiling[is_below, unit], low)
        floor[~is_below, unit] = np.maximum(floor[~is_below, unit], high)
    return floor, ceiling
