"""A commitment problem as arrays, the units' history before it, and a schedule for it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.fleet import Booleans, Fleet, Floats, fleet_of_segments
from solvermap.model.profile import Profile
from solvermap.model.reserve import NO_RESERVE
from solvermap.model.system import Losses, System
from solvermap.model.unit import OFF, SLACK_MW, Unit, in_rising_order
from solvermap.schedule.commitment.costs import is_convex

# Durations are rounded to this many decimals of an hour, so that twelve 5-minute periods make 1 h.
_HOUR_DECIMALS = 6


def rounded_h(hours: ArrayLike) -> Floats:
    return np.round(np.asarray(hours, float), _HOUR_DECIMALS)


class UnitSchedule(NamedTuple):
    """(periods, units) states and outputs, and (periods, prices) wind and solar that is taken."""

    running: Booleans
    thermal_mw: Floats
    renewable_mw: Floats

    def part(self, start: int, stop: int) -> "UnitSchedule":
        return UnitSchedule._make(array[start:stop] for array in self)

    def write(self, start: int, part: "UnitSchedule") -> None:
        """Overwrite the periods from `start` on with those of `part`."""
        for array, new in zip(self, part, strict=True):
            array[start : start + len(new)] = new

    def copy(self) -> "UnitSchedule":
        return UnitSchedule._make(array.copy() for array in self)


class History(NamedTuple):
    """Each unit's state before the first period.

    Where it is not `known`, the unit is taken to have been as it is in the first period, and no
    minimum time holds it; `hours` then only prices its first start.
    """

    known: Booleans
    running: Booleans
    hours: Floats
    # nan unless the unit was running at a known output.
    output_mw: Floats

    def running_before(self, running: Booleans) -> Booleans:
        """(periods, units): the state in the period before each of `running`."""
        return np.vstack((np.where(self.known, self.running, running[0]), running[:-1]))

    def hours_in_state(self, running: Booleans, hours: Floats) -> Floats:
        """(periods + 1, units): how long each unit has been as it was, at each period's start."""
        times = np.concatenate(([0.0], hours.cumsum()))[:, None]
        switched_at = np.where(running != self.running_before(running), times[:-1], -np.inf)
        return rounded_h(times - np.maximum.accumulate(np.vstack((-self.hours, switched_at))))

    def after(self, schedule: UnitSchedule, hours: Floats) -> "History":
        """The history once these periods have passed."""
        if not hours.size:
            return self
        running = schedule.running[-1].copy()
        return History(
            known=np.ones_like(running),
            running=running,
            hours=self.hours_in_state(schedule.running, hours)[-1],
            output_mw=np.where(running, schedule.thermal_mw[-1], np.nan),
        )


def unknown_history(units: int) -> History:
    """A history that forbids nothing and makes every first start as hot as it could be."""
    nowhere = np.zeros(units, bool)
    return History(nowhere, nowhere, np.zeros(units), np.full(units, np.nan))


class Rules(NamedTuple):
    """(units,) arrays of the units' own fields. No limit is infinity."""

    pmin_mw: Floats
    pmax_mw: Floats
    ramp_up_mw_per_h: Floats
    ramp_down_mw_per_h: Floats
    min_up_h: Floats
    min_down_h: Floats
    stop_cost: Floats
    start_limit_mw: Floats
    stop_limit_mw: Floats
    stop_capacity_mw: Floats


@dataclass(frozen=True)
class Problem:
    """Arrays have a row for each period. Wind and solar plants of one price are one column."""

    units: tuple[Unit, ...]
    losses: Losses | None
    history: History
    hours: Floats
    # The time that a unit has to ramp into each period: the length of the one before.
    ramp_hours: Floats
    demand_mw: Floats
    # -inf where none is asked. With `covers_largest`, the largest running capacity is added.
    reserve_mw: Floats
    covers_largest: bool
    least_renewable_mw: Floats
    most_renewable_mw: Floats
    renewable_price_per_mwh: Floats
    held_on: Booleans
    held_off: Booleans
    available_mw: Floats
    # (units,): the output that the last period must have, to join a later schedule; else nan.
    final_mw: Floats

    @property
    def periods(self) -> int:
        return self.hours.size

    @property
    def holds_reserve(self) -> bool:
        return bool(np.isfinite(self.reserve_mw).any())

    @cached_property
    def times_h(self) -> Floats:
        """(periods + 1,): when each period starts, and when the last ends."""
        return np.concatenate(([0.0], self.hours.cumsum()))

    @cached_property
    def fleet(self) -> Fleet:
        """Every unit with its off segment, and with no ramp."""
        segments = [in_rising_order([OFF, *unit.segments()]) for unit in self.units]
        return fleet_of_segments(segments, self.losses, NO_RESERVE)

    @cached_property
    def rules(self) -> Rules:
        def field(name: str) -> Floats:
            values = (getattr(unit, name) for unit in self.units)
            return np.array([np.inf if value is None else value for value in values], float)

        rules = Rules._make(map(field, Rules._fields))
        return rules._replace(
            min_up_h=rounded_h(rules.min_up_h),
            min_down_h=rounded_h(rules.min_down_h),
            stop_limit_mw=np.minimum(rules.stop_limit_mw, rules.stop_capacity_mw),
        )

    @cached_property
    def zones_mw(self) -> list[tuple[int, float, float]]:
        """(unit, low, high) of each open range of outputs that a running unit must avoid."""
        return [
            (index, low, high)
            for index, unit in enumerate(self.units)
            for low, high in unit.forbidden_ranges_mw()
        ]

    @cached_property
    def ramp_limited(self) -> Booleans:
        """(units,): whether a ramp limit could ever bind."""
        slower = np.minimum(self.rules.ramp_up_mw_per_h, self.rules.ramp_down_mw_per_h)
        return slower * self.ramp_hours.min() < self.rules.pmax_mw - self.rules.pmin_mw

    @cached_property
    def is_convex(self) -> bool:
        """Whether, for a given commitment, a local optimum of the dispatch is the best."""
        return not self.fleet.b.size and all(map(is_convex, self.units))

    @property
    def ramp_up_mw(self) -> Floats:
        return self.ramp_hours[:, None] * self.rules.ramp_up_mw_per_h

    @property
    def ramp_down_mw(self) -> Floats:
        return self.ramp_hours[:, None] * self.rules.ramp_down_mw_per_h

    def window(self, start: int, stop: int, history: History) -> "Problem":
        """Some of the periods, with the history that leads up to the first of them."""
        by_period = {name: getattr(self, name)[start:stop] for name in _BY_PERIOD}
        final_mw = self.final_mw if stop >= self.periods else np.full(len(self.units), np.nan)
        return replace(self, history=history, final_mw=final_mw, **by_period)

    def blank_schedule(self) -> UnitSchedule:
        shape = self.held_on.shape
        return UnitSchedule(np.zeros(shape, bool), np.zeros(shape), 0 * self.most_renewable_mw)


_BY_PERIOD = (
    "hours",
    "ramp_hours",
    "demand_mw",
    "reserve_mw",
    "least_renewable_mw",
    "most_renewable_mw",
    "held_on",
    "held_off",
    "available_mw",
)


def problem_of(
    system: System, profile: Profile, least_mw: Floats, usable_mw: Floats, prices_per_mwh: Floats
) -> Problem:
    """`least_mw` and `usable_mw` are (periods, plants) limits on wind and solar."""
    units = tuple(_while_running(unit, system.commit) for unit in system.units)
    shape = (profile.hours.size, len(units))
    available = np.broadcast_to([unit.pmax_mw for unit in units], shape)
    if profile.available_mw is not None:
        available = np.minimum(available, profile.available_mw)
    pmin = np.array([unit.pmin_mw for unit in units])
    # An outage overrules `must_run`.
    held_off = (available < pmin - SLACK_MW) | [
        unit.marked_off and not unit.committable for unit in system.units
    ]
    reserve = np.full(shape[0], -np.inf)
    if system.reserve.is_asked:
        reserve = system.reserve.required_mw(profile.demand_mw, 0.0)
    elif profile.reserve_mw is not None and profile.reserve_mw.any():
        reserve = profile.reserve_mw
    prices = np.unique(prices_per_mwh)
    has_price = prices_per_mwh[:, None] == prices
    return Problem(
        units=units,
        losses=system.losses,
        history=_history_of(system),
        hours=profile.hours,
        ramp_hours=np.concatenate((profile.hours[:1], profile.hours[:-1])),
        demand_mw=profile.demand_mw,
        reserve_mw=reserve,
        covers_largest=system.reserve.largest,
        least_renewable_mw=least_mw @ has_price,
        most_renewable_mw=usable_mw @ has_price,
        renewable_price_per_mwh=prices,
        held_on=~held_off & [not unit.committable for unit in system.units],
        held_off=held_off,
        available_mw=np.maximum(available, pmin),
        final_mw=np.full(len(units), np.nan),
    )


def _while_running(unit: Unit, commit: bool) -> Unit:
    """The unit with no state of its own. Without commitment, starts and stops play no part."""
    segments = unit.segments_between(unit.pmin_mw, unit.pmax_mw)
    bare = Unit(
        name=unit.name,
        pmin_mw=segments[0].low_mw,
        pmax_mw=max(segment.high_mw for segment in segments),
        curves=unit.curves,
        zones_mw=unit.zones_mw,
        ramp_up_mw_per_h=unit.ramp_up_mw_per_h,
        ramp_down_mw_per_h=unit.ramp_down_mw_per_h,
    )
    if not commit:
        return bare
    return unit._replace(
        pmin_mw=bare.pmin_mw,
        pmax_mw=bare.pmax_mw,
        p0_mw=None,
        initial_hours=None,
        marked_off=False,
        committable=False,
    )


def _history_of(system: System) -> History:
    def state_of(unit: Unit) -> bool | None:
        if system.commit:
            return unit.initially_on
        return None if unit.marked_off or unit.p0_mw is None else True

    def output_mw(unit: Unit) -> float:
        if not state_of(unit) or unit.p0_mw is None:
            return np.nan
        return np.nan if system.commit and unit.is_off_at(unit.p0_mw) else unit.p0_mw

    return History(
        known=np.array([state_of(unit) is not None for unit in system.units]),
        running=np.array([bool(state_of(unit)) for unit in system.units]),
        hours=np.array([abs(unit.initial_hours or np.inf) for unit in system.units], float),
        output_mw=np.array([output_mw(unit) for unit in system.units], float),
    )
