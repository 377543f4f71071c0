"""Problems cut out of a whole fleet's, for the solver that knows nothing of reserve."""

import numpy as np

from solvermap.exact.problem import Problem, Records
from solvermap.exact.prove import close_gaps, new_states, open_rows
from solvermap.model.fleet import Booleans, Floats, Integers


def solve_below(
    problem: Problem,
    demands_mw: Floats,
    starts: Floats,
    ceilings: Floats,
    tolerance: float,
    effort: float,
) -> tuple[Records, Floats]:
    """A STATE and a dispatch for each rising demand, proven only as far as its ceiling on cost.

    An effort of 0 opens the root node alone.
    """
    states, dispatches = new_states(demands_mw), np.full_like(starts, np.nan)
    # The root node settles a convex problem, and gives any other a dispatch and a lambda for a cut.
    close_gaps(problem, states, dispatches, starts, tolerance, effort=0.0, raw=True)
    root_costs = states["cost"].copy()
    states["cost"] = np.minimum(root_costs, ceilings)
    if effort and len(open_rows(states, tolerance)):
        dispatches, no_starts = np.nan_to_num(dispatches), np.full_like(starts, np.nan)
        close_gaps(problem, states, dispatches, no_starts, tolerance, effort, raw=False)
    states["cost"] = np.where(states["cost"] < ceilings, states["cost"], root_costs)
    return states, dispatches


def committed(problem: Problem, running: Booleans) -> Problem:
    """The problem in which exactly these units run."""
    kept = problem.segments["running"] == np.repeat(running, np.diff(problem.first))
    twins = np.where(running == running[problem.next_identical], problem.next_identical, -1)
    return _with_segments(problem, kept, twins)


def split_after_segment(problem: Problem, unit: int, last: int) -> list[Problem]:
    """Two problems that share out a unit's segments."""
    index, own = np.arange(len(problem.segments)), _segments_of(problem, unit)
    twins = _twins_without(problem, unit)
    return [_with_segments(problem, ~own | side, twins) for side in (index <= last, index > last)]


def split_at_output(problem: Problem, unit: int, output_mw: float) -> list[Problem]:
    """Two problems that share out a unit's range."""
    own, twins = _segments_of(problem, unit), _twins_without(problem, unit)
    below, above = problem.segments.copy(), problem.segments.copy()
    below["high"][own] = below["high"][own].clip(max=output_mw)
    above["low"][own] = above["low"][own].clip(min=output_mw)
    return [
        _with_segments(problem._replace(segments=part), part["low"] <= part["high"], twins)
        for part in (below, above)
    ]


def with_reserve_price(problem: Problem, price: float, limit_mw: float) -> Problem:
    """The problem whose cost has `price` x (generation - `limit_mw`) added to it."""
    segments = problem.segments.copy()
    segments["c1"] += price
    segments["c0"][: problem.first[1]] -= price * limit_mw
    reach = np.maximum(np.abs(segments["low"]), np.abs(segments["high"]))
    most = price * (float(np.maximum.reduceat(reach, problem.first[:-1]).sum()) + abs(limit_mw))
    return problem._replace(
        segments=segments,
        cost_lower_bound=problem.cost_lower_bound - 2 * most,
        cost_upper_bound=problem.cost_upper_bound + 2 * most,
        steepest_slope=problem.steepest_slope + price,
        cost_rounding=problem.cost_rounding + 2 * price * problem.power_rounding,
    )


def _segments_of(problem: Problem, unit: int) -> Booleans:
    index = np.arange(len(problem.segments))
    return (problem.first[unit] <= index) & (index < problem.first[unit + 1])


def _twins_without(problem: Problem, unit: int) -> Integers:
    """`next_identical`, once this unit is no longer like any other."""
    twins = np.where(problem.next_identical == unit, -1, problem.next_identical)
    twins[unit] = -1
    return twins


def _with_segments(problem: Problem, kept: Booleans, twins: Integers) -> Problem:
    first = np.concatenate([[0], np.cumsum(kept)])[problem.first]
    return problem._replace(first=first, segments=problem.segments[kept], next_identical=twins)
