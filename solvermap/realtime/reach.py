"""What each unit can do in the next minutes, and what that costs, as segments."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from solvermap.model import OFF, SLACK_MW, Segment, System, Unit
from solvermap.model.fleet import Fleet, fleet_of_segments
from solvermap.model.unit import in_rising_order
from solvermap.realtime.present import State


class Reach(NamedTuple):
    """A unit's choices. It has none if it is outside its limits and cannot get back in time."""

    segments: list[Segment]
    # What keeps it from going lower, and higher, in an operator's words.
    floor: str
    ceiling: str
    # Paid if it runs, and if it is off.
    start_cost: float = 0.0
    stop_cost: float = 0.0


_STAYS_OFF = Reach([OFF], "off", "off")


class Situation(NamedTuple):
    """The fleet as it stands. A unit that is out has a derate of minus infinity."""

    system: System
    states: list[State]
    derates_mw: Mapping[str, float]

    def reaches(self, hours: float, waited_h: float = 0.0) -> list[Reach]:
        """Each unit's choices within `hours`, if minimum times have run on for `waited_h`."""
        commit = self.system.commit
        return [
            _reach(unit, state, self.derates_mw.get(unit.name, math.inf), commit, hours, waited_h)
            for unit, state in zip(self.system.units, self.states, strict=True)
        ]

    def fleet(self, units: list[list[Segment]]) -> Fleet:
        return fleet_of_segments(units, self.system.losses, self.system.reserve)


def with_charges(reach: Reach, state: State, hours: float, move_cost: float) -> list[Segment]:
    """The segments with the costs of starting, stopping and moving spread over the period.

    A charge on |P - now| is linear on each side of now, so a segment is split there.
    """
    now = state.output_mw or 0.0
    per_mwh = 0.0 if state.output_mw is None else move_cost / hours
    charged = []
    for segment in reach.segments:
        low, high, curve = segment.low_mw, segment.high_mw, segment.curve
        switching = (reach.start_cost if segment.running else reach.stop_cost) / hours
        sides = [(low, now), (now, high)] if per_mwh and low < now < high else [(low, high)]
        for start, stop in sides:
            slope = per_mwh if start >= now else -per_mwh
            priced = curve._replace(c0=curve.c0 + switching - slope * now, c1=curve.c1 + slope)
            charged.append(Segment(start, stop, priced, segment.running))
    return in_rising_order(charged)


def _reach(
    unit: Unit, state: State, derate_mw: float, commit: bool, hours: float, waited_h: float
) -> Reach:
    most = min(unit.pmax_mw, derate_mw)
    allowed = unit.segments_between(unit.pmin_mw, most)
    if not allowed:
        return Reach([OFF], "out", "out")
    limit = "derate" if derate_mw < unit.pmax_mw else "maximum"
    if state.running is False:
        return _reach_from_off(unit, state, most, limit, waited_h) if commit else _STAYS_OFF

    low, high = unit._replace(p0_mw=state.output_mw, committable=False).limits_mw(hours)
    # A limit holds at once, however far the unit has to fall to it.
    if (state.output_mw or 0.0) > most:
        low = min(low, max(segment.high_mw for segment in allowed))
    floor = "ramp-down limit" if low > unit.pmin_mw else "minimum"
    ceiling = "ramp-up limit" if high < most else limit
    running = unit.segments_between(low, min(high, most))
    if not unit.committable:
        return Reach(running, floor, ceiling)
    if state.running and state.hours + waited_h < unit.min_up_h:
        return Reach(running, "minimum up time", ceiling)
    if unit.stop_limit_mw is not None and (state.output_mw or 0.0) > unit.stop_limit_mw + SLACK_MW:
        return Reach(running, "stop limit", ceiling)
    stop_cost = unit.stop_cost if state.running else 0.0
    return Reach(in_rising_order([OFF, *running]), floor, ceiling, stop_cost=stop_cost)


def _reach_from_off(unit: Unit, state: State, most_mw: float, limit: str, waited_h: float) -> Reach:
    if state.hours + waited_h < unit.min_down_h:
        return Reach([OFF], "off", "minimum down time")
    if unit.start_limit_mw is not None and unit.start_limit_mw < most_mw:
        most_mw, limit = unit.start_limit_mw, "start limit"
    running = unit.segments_between(unit.pmin_mw, most_mw)
    segments = in_rising_order([OFF, *running]) if unit.committable else running or [OFF]
    return Reach(segments, "minimum", limit, start_cost=unit.start_cost(state.hours))
