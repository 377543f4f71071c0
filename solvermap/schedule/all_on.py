"""The schedule in which no unit starts or stops, and wind and solar are taken where they fit."""

from typing import NamedTuple

import numpy as np

from solvermap.errors import InfeasibleError, Message, Option
from solvermap.exact import deliverable_range_mw
from solvermap.model import SLACK_MW, System
from solvermap.model.fleet import Floats
from solvermap.model.profile import Profile
from solvermap.schedule import renewables
from solvermap.schedule.horizon import Horizon, NoSchedule, Schedule, horizon_of, violation
from solvermap.schedule.thermal.decoupled import system_in_period
from solvermap.schedule.thermal.solve import solve_thermal
from solvermap.search import Settings
from solvermap.text import listed, quoted


class AllOn(NamedTuple):
    horizon: Horizon
    schedule: Schedule
    renewable_mw: Floats
    lower_bound: float  # on fuel and contracts
    swarm_fuel_cost: float | None


def solve_all_on(
    system: System,
    profile: Profile,
    usable_mw: Floats,
    prices_per_mwh: Floats,
    *,
    spill: bool,
    swarm: Settings | None,
    effort: float,
    seed: int,
) -> AllOn:
    """A checked schedule with its bound. Raises InfeasibleError."""
    offered_mw, swarm_cost = usable_mw.sum(axis=1), None
    horizon = horizon_of(system, profile.hours, profile.demand_mw - offered_mw, offered_mw, spill)
    try:
        forced_mw = _forced_curtailment_mw(horizon)
        left_mw = np.maximum(offered_mw - forced_mw, 0)
        horizon = horizon._replace(demand_mw=horizon.demand_mw + forced_mw, curtailable_mw=left_mw)
        if horizon.cascade is None:
            schedule, bound = solve_thermal(horizon, effort, seed)
        else:
            from solvermap.schedule.hydro.solve import solve_hydrothermal

            schedule, swarm_cost = solve_hydrothermal(horizon, swarm, effort, seed)
        if not violation(horizon, schedule) <= SLACK_MW:
            reason = "The one found failed its final check. Try another "
            raise NoSchedule(None, reason, Option("seed"), ".", proven=False)
    except NoSchedule as failure:
        raise _infeasible(system, profile, failure) from None
    usable_mw = renewables.curtail(usable_mw, prices_per_mwh, forced_mw)
    if horizon.cascade is not None or schedule.curtailed_mw.any():
        from solvermap.schedule.bounds import coupled_bound

        savings = renewables.dearest_per_mwh(usable_mw, prices_per_mwh)
        bound = coupled_bound(horizon, schedule, savings)
    bound += float(profile.hours @ (usable_mw @ prices_per_mwh))
    taken_mw = renewables.curtail(usable_mw, prices_per_mwh, schedule.curtailed_mw)
    return AllOn(horizon, schedule, taken_mw, bound, swarm_cost)


def _forced_curtailment_mw(horizon: Horizon) -> Floats:
    """The wind and solar that no schedule can take, as the thermal units cannot go lower."""
    first = system_in_period(horizon, 0)
    # In less than an hour, a unit whose p0 is forbidden may reach no output that is allowed.
    for unit in first.units:
        if not unit.segments():
            reason = (
                f"unit {quoted(unit.name)} cannot ramp from p0 = {unit.p0_mw:g} MW to an allowed "
                f"output in {60 * horizon.hours[0]:g} minutes. Change its p0, or use "
            )
            raise NoSchedule(0, reason, Option("ramps", False), ".", proven=True)
    least_mw = np.full(horizon.hours.size, deliverable_range_mw(horizon.system.without_ramps())[0])
    least_mw[0] = deliverable_range_mw(first)[0]
    if horizon.cascade is not None:
        least_mw += horizon.cascade.pmin_mw.sum()
    return np.clip(least_mw - horizon.demand_mw, 0.0, horizon.curtailable_mw)


def _infeasible(system: System, profile: Profile, failure: NoSchedule) -> InfeasibleError:
    opening = "No schedule exists. " if failure.proven else "No schedule was found; one may exist. "
    place = "" if failure.period is None else f"In {profile.describe(failure.period)}, "
    message = Message(opening, place, failure.reason)
    missing_mw = failure.facts.get("missing_mw", 0.0)
    commit, off = Option("commit", True), [unit.name for unit in system.units if unit.marked_off]
    may_stop = any(unit.pmin_mw > 0 and not unit.must_run for unit in system.units)
    if missing_mw < 0 and may_stop and not system.reservoirs:
        message += Message(" Every unit runs in every period; to let units stop, use ", commit, ".")
    if missing_mw > 0 and off and not system.reservoirs:
        message += Message(f" Units marked off ({listed(off, 5)}) start only with ", commit, ".")
    period = None if failure.period is None else failure.period + 1
    return InfeasibleError(message, period=period, proven=failure.proven, **failure.facts)
