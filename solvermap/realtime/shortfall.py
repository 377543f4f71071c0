"""A demand that cannot be met in time: by how much, what binds, and how soon it could be."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from solvermap.errors import InfeasibleError, Message, Option
from solvermap.exact import solve_demands
from solvermap.model import SLACK_MW, Curve, System, Unit
from solvermap.model.fleet import fleet_of, output_limits_mw
from solvermap.realtime.reach import Reach, Situation
from solvermap.text import counted, listed, mw, rounded_mw

LONGEST_WAIT_MINUTES = 7 * 24 * 60
_UNITS_NAMED = 8
# Whether a demand can be met does not depend on cost, so any dispatch will do.
_ANY_GAP = 1.0
_DISTANCE_TOLERANCE = 1e-9


class Nearest(NamedTuple):
    """The demands nearest to one that the units can deliver, reserve aside. None is no such."""

    below_mw: float | None
    above_mw: float | None


def nearest_deliverable(system: System, reaches: list[Reach], demand_mw: float) -> Nearest:
    """Give the units no cost, and let a dummy unit take up the difference at a cost of 1."""
    units = []
    for reach in reaches:
        curves = tuple(Curve(s.low_mw, s.high_mw, 0, 0, 0) for s in reach.segments)
        units.append(Unit("", curves[0].pmin_mw, max(curve.pmax_mw for curve in curves), curves))
    free = System(system.name, tuple(units), system.losses)
    # Losses are far smaller than the outputs, so twice the outputs span any difference.
    span = 2 * float(np.abs(output_limits_mw(fleet_of(free))).sum()) + 1
    asked = min(max(demand_mw, -span), span)
    ends = []
    for low, high, cost in ((0, 2 * span, 1), (-2 * span, 0, -1)):
        with_dummy = free.with_sink(low, high, cost)
        found = solve_demands(with_dummy, [asked], tolerance=_DISTANCE_TOLERANCE)
        ends.append(asked - float(found.dispatch_mw[0, -1]) if found.solved[0] else None)
    return Nearest(below_mw=ends[0], above_mw=ends[1])


def unmet_demand(situation: Situation, demand_mw: float, minutes: float) -> InfeasibleError:
    """The error for a demand that is proven to have no dispatch within `minutes`."""
    system, reaches = situation.system, situation.reaches(minutes / 60)
    facts: dict[str, object] = {"missing_mw": None}
    if stuck := [
        unit.name for unit, r in zip(system.units, reaches, strict=True) if not r.segments
    ]:
        cause = Message(
            f"unit {listed(stuck)} cannot reach an allowed output. Check its present output, ",
            "or leave it out with ",
            Option("without"),
        )
        binding = {"outside its limits": stuck}
    else:
        cause, facts["missing_mw"], binding = _cause(situation, reaches, demand_mw)
    held = [f"{limit}: {listed(names, _UNITS_NAMED)}" for limit, names in binding.items()]
    needed = _minutes_needed(situation, demand_mw, minutes)
    if needed is not None:
        outlook = Message(f"It could be met in {counted(needed, 'minute')}.")
    else:
        outlook = Message("More time would not help.")
        if not system.commit and ("off" in binding or "minimum" in binding):
            outlook += Message(" ", Option("commit"), " lets units start and stop.")
    return InfeasibleError(
        f"{mw(demand_mw)} MW cannot be met in {minutes:g} minutes: ",
        cause,
        f".\nWhat binds: {'; '.join(held)}.\n" if held and not stuck else ".\n",
        outlook,
        **facts,
        binding=binding,
        minutes_needed=needed,
    )


def _cause(
    situation: Situation, reaches: list[Reach], demand_mw: float
) -> tuple[Message, float | None, dict[str, list[str]]]:
    """In words; the MW missing, negative for a surplus; and the units under each binding limit."""
    below, above = nearest_deliverable(situation.system, reaches, demand_mw)

    def units_by(limits: list[str]) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name, limit in zip(situation.system.unit_names, limits, strict=True):
            groups.setdefault(limit, []).append(name)
        return groups

    ceilings = units_by([reach.ceiling for reach in reaches])
    distance = min((abs(end - demand_mw) for end in (below, above) if end is not None), default=1)
    if situation.system.reserve.is_asked and distance <= SLACK_MW:
        from solvermap.exact.reserve import reserve_shortfall_mw

        fleet = situation.fleet([reach.segments for reach in reaches])
        missing = float(reserve_shortfall_mw(fleet, np.array([demand_mw]))[0])
        words = f"the units can deliver it, but {rounded_mw(missing)} MW of reserve are missing"
        return Message(words), missing, ceilings
    if below is not None and above is not None:
        words = f"the units' allowed outputs give {rounded_mw(below)} or {rounded_mw(above)} MW, "
        return Message(words, "and nothing between"), demand_mw - below, {}
    if below is not None:
        words = f"the units reach {rounded_mw(below)} MW, so {rounded_mw(demand_mw - below)} MW"
        return Message(words, " are missing"), demand_mw - below, ceilings
    if above is not None:
        floors = units_by([reach.floor for reach in reaches])
        holding = {limit: names for limit, names in floors.items() if limit not in ("off", "out")}
        words = f"the units come down to {rounded_mw(above)} MW, which is "
        return (
            Message(words, f"{rounded_mw(above - demand_mw)} MW too much"),
            demand_mw - above,
            holding,
        )
    return Message("no dispatch balances it"), None, {}


def _minutes_needed(situation: Situation, demand_mw: float, minutes: float) -> int | None:
    """The least whole minutes in which the demand can be met. More time only adds choices."""

    def can_be_met(within: int) -> bool:
        units = [reach.segments for reach in situation.reaches(within / 60, within / 60)]
        if not all(units):
            return False
        return bool(
            solve_demands(situation.fleet(units), [demand_mw], tolerance=_ANY_GAP).solved[0]
        )

    if not can_be_met(LONGEST_WAIT_MINUTES):
        return None
    waits = range(math.floor(minutes) + 1, LONGEST_WAIT_MINUTES)
    return waits.start + bisect_left(waits, True, key=can_be_met)
