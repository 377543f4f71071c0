"""Why a problem has no schedule: the first period that cannot be reached, the rule, and the MW."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solvermap.model.unit import SLACK_MW
from solvermap.schedule.commitment.clock import Clock
from solvermap.schedule.commitment.formulation import Formulation, first_approximation
from solvermap.schedule.commitment.limits import held_by_history, limits_of
from solvermap.schedule.commitment.problem import Problem
from solvermap.text import mw, quoted, rounded_mw

# Costs play no part here, so their polylines may be as coarse as can be.
_COARSE = 1.0


class NoSchedule(Exception):
    """`reason` ends a sentence that begins with the period, if one is known."""

    def __init__(
        self,
        reason: str,
        *,
        proven: bool,
        period: int | None = None,
        rule: str | None = None,
        missing_mw: float | None = None,
    ) -> None:
        super().__init__(reason)
        self.reason, self.proven, self.period = reason, proven, period
        self.rule, self.missing_mw = rule, missing_mw


class Misses(NamedTuple):
    """The least by which the last period misses, if all before it are met."""

    unserved_mw: float
    surplus_mw: float
    missing_reserve_mw: float


def _without(**blanks: Any) -> Callable[[Problem], Problem]:
    return lambda problem: replace(
        problem, units=tuple(u._replace(**blanks) for u in problem.units)
    )


# The rules that are lifted, one more at a time, until the period can be met.
_LIFTS = {
    "minimum down time": _without(min_down_h=0.0),
    "minimum up time": _without(min_up_h=0.0),
    "start limit": _without(start_limit_mw=None),
    "stop limit": _without(stop_limit_mw=None, stop_capacity_mw=None),
    "ramp": _without(ramp_up_mw_per_h=None, ramp_down_mw_per_h=None),
    "prohibited zone": _without(zones_mw=()),
}


def check_units(problem: Problem) -> None:
    """Raise NoSchedule if some unit must both run and be off in a period."""
    limits = limits_of(problem)
    conflicts = np.argwhere(limits.must_run & ~limits.may_run)
    if not conflicts.size:
        return
    period, index = conflicts[0].tolist()
    unit, output_mw = problem.units[index], problem.history.output_mw[index]
    is_held = held_by_history(problem)[period, index]
    if is_held and not problem.history.running[index]:
        rule = "minimum down time"
        reason = "must run, but its minimum down time keeps it off. Change its initial_hours."
    elif not problem.held_off[period, index]:
        rule = "ramp"
        reason = (
            f"cannot stop, nor ramp from {mw(output_mw)} MW to an allowed output. Change its p0."
        )
    elif is_held:
        rule = "minimum up time"
        reason = "is not available, but its minimum up time keeps it on. Change its initial_hours."
    else:
        rule = "stop limit"
        reason = f"is not available, but cannot stop from {mw(output_mw)} MW. Change its p0."
    reason = f"unit {quoted(unit.name)} {reason}"
    raise NoSchedule(reason, proven=True, period=period, rule=rule, missing_mw=unit.pmin_mw)


def explain(problem: Problem, clock: Clock) -> NoSchedule:
    """The cause, for a problem that has been shown to have no schedule."""
    first, last = 0, problem.periods - 1
    while first < last:
        middle = (first + last) // 2
        if _can_be_met(problem.window(0, middle + 1, problem.history), clock):
            first = middle + 1
        else:
            last = middle
    problem = problem.window(0, last + 1, problem.history)
    misses = _misses(problem, clock)
    rule = _binding_rule(problem, clock)
    if clock.is_up():
        return NoSchedule("There was no time left to find the period at fault.", proven=True)
    if misses is None:
        reason = f"some unit cannot reach any allowed state: its {rule or 'limits'} forbids it."
        return NoSchedule(reason, proven=True, period=last, rule=rule or "capacity")
    if max(misses) <= SLACK_MW:
        return NoSchedule("The rules can only just be met, if at all.", proven=False)
    return _worded(problem, misses, rule)


def _worded(problem: Problem, misses: Misses, rule: str | None) -> NoSchedule:
    period = problem.periods - 1
    demand = f"the demand of {rounded_mw(problem.demand_mw[period])} MW"
    missing_mw = max(misses.unserved_mw, misses.surplus_mw)
    # Planes stand in for the loss, so the true miss may be greater.
    at_least = "at least " if problem.fleet.b.size else ""
    if missing_mw <= SLACK_MW:
        missing_mw, own_rule = misses.missing_reserve_mw, "reserve"
        miss = f"{demand} can be met, but the reserve falls "
        miss += f"{at_least}{rounded_mw(missing_mw)} MW short"
        cause, remedy = "the units that can run have too little capacity", "Ask for less reserve."
    elif misses.unserved_mw > misses.surplus_mw:
        own_rule, miss = (
            "capacity",
            f"output falls {at_least}{rounded_mw(missing_mw)} MW short of {demand}",
        )
        cause, remedy = (
            "no set of units has the capacity for it",
            "Lower the demand, or add a unit.",
        )
    else:
        own_rule = "minimum output"
        miss = f"output is {at_least}{rounded_mw(missing_mw)} MW above {demand}"
        cause = "the units that would have to run cannot go below their minimum output"
        remedy = "Raise the demand, or lower a pmin."
    if rule:
        cause, remedy = f"a {rule} stands in the way", f"Ease the {rule}s, or change the demand."
    return NoSchedule(
        f"{miss}: {cause}. {remedy}",
        proven=True,
        period=period,
        rule=rule or own_rule,
        missing_mw=missing_mw,
    )


def _binding_rule(problem: Problem, clock: Clock) -> str | None:
    """A rule without which the problem can be met, or else the last of several; None if no such."""
    bare = problem
    for lift in _LIFTS.values():
        bare = lift(bare)
    if not _can_be_met(bare, clock):
        return None
    for rule, lift in _LIFTS.items():
        if _can_be_met(lift(problem), clock):
            return rule
    for rule, lift in _LIFTS.items():
        if _can_be_met(problem := lift(problem), clock):
            return rule
    return None


def _can_be_met(problem: Problem, clock: Clock) -> bool:
    milp = Formulation(first_approximation(problem, _COARSE)).milp
    return milp.solve(clock, options={"mip_rel_gap": np.inf}).bound < np.inf


def _misses(problem: Problem, clock: Clock) -> Misses | None:
    """The demand comes first: the reserve's miss counts only if the demand can be met."""
    no_last_reserve = replace(problem, reserve_mw=np.append(problem.reserve_mw[:-1], -np.inf))
    for asked, may_miss in (
        (no_last_reserve, [True, True, False]),
        (problem, [False, False, True]),
    ):
        model = Formulation(first_approximation(asked, _COARSE), may_miss)
        values = model.milp.solve(clock, options={"mip_abs_gap": SLACK_MW / 10}).values
        if values is None:
            return None
        misses = Misses._make(values[model.misses].tolist())
        if max(misses) > SLACK_MW:
            break
    return misses
