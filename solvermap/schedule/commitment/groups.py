"""Identical units, counted by one integer in the MILP and told apart again afterwards.

Counting removes the symmetry that would make branch and bound try each unit in turn. It loses
nothing when the costs are convex and no ramp binds (Knueven, Ostrowski and Watson 2018).
"""

from collections.abc import Hashable

import numpy as np

from solvermap.model.fleet import Booleans, Integers
from solvermap.schedule.commitment.costs import is_convex
from solvermap.schedule.commitment.limits import Limits
from solvermap.schedule.commitment.milp import Milp, terms
from solvermap.schedule.commitment.problem import Problem, rounded_h


def identical_units(problem: Problem, limits: Limits) -> list[list[int]]:
    """The units in groups whose members can stand in for each other. Most groups have one."""
    groups: dict[Hashable, list[int]] = {}
    history = problem.history
    for index, unit in enumerate(problem.units):
        key: Hashable = index
        if _can_be_counted(problem, index):
            # Beyond its minimum times, which are in the limits, a history only prices a start.
            coldest_h = max((step.after_off_h for step in unit.start_costs), default=-np.inf)
            is_cooling = not history.running[index] and history.hours[index] <= coldest_h
            key = (
                unit._replace(name=""),
                history.known[index],
                history.running[index],
                history.hours[index] if is_cooling else None,
                b"".join(array[:, index].tobytes() for array in limits),
            )
        groups.setdefault(key, []).append(index)
    return list(groups.values())


def _can_be_counted(problem: Problem, index: int) -> bool:
    rules = problem.rules
    if problem.losses or problem.ramp_limited[index] or not is_convex(problem.units[index]):
        return False
    is_limited = min(rules.start_limit_mw[index], rules.stop_limit_mw[index]) < rules.pmax_mw[index]
    # Here it would matter which member starts and which stops.
    return not (is_limited and (problem.covers_largest or np.ptp(rounded_h(problem.hours)) > 0))


def members_running(
    problem: Problem, group: list[int], running: Integers, starts: Integers, stops: Integers
) -> Booleans:
    """(periods, members): which members run, given how many run, start and stop in each period."""
    if len(group) == 1:
        return running[:, None] > 0
    first, times = group[0], problem.times_h
    state = np.arange(len(group)) < running[0] - starts[0] + stops[0]
    started_at = np.full(len(group), -np.inf)
    # Each time that a member is left off, in order; a start then takes up one of them.
    left_off = np.flatnonzero(~state).tolist()
    taken_up = iter(_match_starts(problem, first, len(left_off), starts, stops))
    members = np.empty((problem.periods, len(group)), bool)
    for period in range(problem.periods):
        may_stop = state & (rounded_h(times[period] - started_at) >= problem.rules.min_up_h[first])
        # The newest stop first, so that a start limit and a stop limit fall on the same member.
        newest_first = sorted(
            np.flatnonzero(may_stop).tolist(), key=lambda member: -started_at[member]
        )
        stopping = newest_first[: stops[period]]
        starting = [left_off[next(taken_up)] for _ in range(starts[period])]
        left_off += stopping
        state[stopping], state[starting], started_at[starting] = False, True, times[period]
        members[period] = state
    return members


def _match_starts(
    problem: Problem, index: int, initially_off: int, starts: Integers, stops: Integers
) -> list[int]:
    """For each start in turn, which spell off it ends, so that the starts cost least in all."""
    unit, times = problem.units[index], problem.times_h[:-1]
    if len({step.cost for step in unit.start_costs}) < 2 or starts.sum() < 1:
        return list(range(starts.sum()))
    before = np.full(initially_off, -problem.history.hours[index])
    off_h = rounded_h(
        np.repeat(times, starts)[:, None] - np.append(before, np.repeat(times, stops))
    )
    allowed = (off_h >= problem.rules.min_down_h[index]) & (off_h > 0)
    allowed[:, :initially_off] = True
    milp = Milp()
    matches = milp.add_variables(0, allowed, integer=True)
    milp.add_cost(terms(matches, np.vectorize(unit.start_cost, otypes=[float])(off_h)))
    milp.require_equal(terms(matches), 1.0)
    milp.require(terms(matches.T), at_most=1.0)
    values = milp.solve().values
    assert values is not None, "the minimum down times leave a member free for each start"
    return values[matches].argmax(axis=1).tolist()
