"""A generating unit, and its reduction to a list of segments."""

import math
from typing import NamedTuple

# How far a dispatch may miss the balance, the reserve, a limit or a zone's edge and be feasible.
SLACK_MW = 1e-6
# Ramp limits are rounded to this many decimals, so that 0.7 + 0.1 reaches a limit at 0.8.
_RAMP_DECIMALS = 11


class Curve(NamedTuple):
    """Cost per hour from pmin to pmax: c0 + c1 P + c2 P^2 + |e sin(f (pmin - P))|.

    It is the whole cost: fuel, VOM and any charge for CO2. `co2` is (k0, k1, k2) of the emissions
    k0 + k1 P + k2 P^2 in t/h, or None where they are unknown.
    """

    pmin_mw: float
    pmax_mw: float
    c0: float
    c1: float
    c2: float
    e: float = 0.0
    f: float = 0.0
    fuel: str | None = None
    co2: tuple[float, float, float] | None = None

    def cost_per_h(self, output_mw: float) -> float:
        valve_point_term = abs(self.e * math.sin(self.f * (self.pmin_mw - output_mw)))
        return self.c0 + self.c1 * output_mw + self.c2 * output_mw**2 + valve_point_term


class Segment(NamedTuple):
    """A closed range of allowed outputs, and the curve that prices it."""

    low_mw: float
    high_mw: float
    curve: Curve
    running: bool = True


# Being off is one more segment: no output, no cost, no emissions and no reserve.
OFF = Segment(0.0, 0.0, Curve(0.0, 0.0, 0.0, 0.0, 0.0, co2=(0.0, 0.0, 0.0)), running=False)


class StartCost(NamedTuple):
    """What a start costs once the unit has been off for more than `after_off_h`."""

    after_off_h: float
    cost: float


class Unit(NamedTuple):
    """A thermal unit. It has one curve, or one for each fuel or step; None is no limit."""

    name: str
    pmin_mw: float
    pmax_mw: float
    curves: tuple[Curve, ...]
    zones_mw: tuple[tuple[float, float], ...] = ()
    p0_mw: float | None = None
    ramp_up_mw_per_h: float | None = None
    ramp_down_mw_per_h: float | None = None

    must_run: bool = False
    # Its file says that it is off, so it runs only if commitment starts it.
    marked_off: bool = False
    # Whether the solver chooses between on and off. `System.with_rules` sets it.
    committable: bool = False

    # These need a history, so they act in `dispatch` and `schedule` and never in a map.
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    # From hot to cold; the first also prices any start that is sooner than its own hours.
    start_costs: tuple[StartCost, ...] = ()
    stop_cost: float = 0.0
    # The most output in the first period after a start, and in the last before a stop.
    start_limit_mw: float | None = None
    stop_limit_mw: float | None = None
    # The most output and reserve together in the last period before a stop, as pglib-uc limits it.
    stop_capacity_mw: float | None = None
    # On for so long if positive, off if negative.
    initial_hours: float | None = None

    @property
    def initially_on(self) -> bool | None:
        """Its state before the first period, or None if that is free."""
        if self.initial_hours:
            return self.initial_hours > 0
        if self.marked_off:
            return False
        return None if self.p0_mw is None else not self.is_off_at(self.p0_mw)

    def is_off_at(self, output_mw: float) -> bool:
        """Whether an output can only mean that the unit is off."""
        return abs(output_mw) <= SLACK_MW and not self.pmin_mw <= 0 <= self.pmax_mw

    def start_cost(self, off_h: float) -> float:
        passed = [step for step in self.start_costs if off_h > step.after_off_h]
        steps = passed or self.start_costs[:1]
        return steps[-1].cost if steps else 0.0

    def limits_mw(self, hours: float = 1.0) -> tuple[float, float]:
        """The limits while running, narrowed to what ramps reach from p0 in this time."""
        low, high = self.pmin_mw, self.pmax_mw
        # Ramps bind only between two periods in which the unit runs.
        if self.p0_mw is None or (self.committable and self.is_off_at(self.p0_mw)):
            return low, high
        if self.ramp_down_mw_per_h is not None:
            low = max(low, round(self.p0_mw - self.ramp_down_mw_per_h * hours, _RAMP_DECIMALS))
        if self.ramp_up_mw_per_h is not None:
            high = min(high, round(self.p0_mw + self.ramp_up_mw_per_h * hours, _RAMP_DECIMALS))
        return low, high

    def segments_between(self, floor_mw: float, ceiling_mw: float) -> list[Segment]:
        """The running segments within these limits, rising. Different fuels may overlap."""
        zones = sorted(zone for zone in self.zones_mw if zone[0] < zone[1])
        segments = []
        for curve in self.curves:
            low, high = max(floor_mw, curve.pmin_mw), min(ceiling_mw, curve.pmax_mw)
            for zone_low, zone_high in zones:
                if low <= zone_low < high:
                    segments.append(Segment(low, zone_low, curve))
                if zone_low < high:
                    low = max(low, zone_high)
            if low <= high:
                segments.append(Segment(low, high, curve))
        return in_rising_order(segments)

    def segments(self) -> list[Segment]:
        """Every state that a map allows it, rising; `OFF` is among them if it may be off."""
        if self.marked_off and not self.committable:
            return [OFF]
        running = self.segments_between(*self.limits_mw())
        return in_rising_order([OFF, *running]) if self.committable else running

    def capacity_mw(self) -> float:
        """The most that it could make while running, which is what counts for reserve."""
        return max((s.high_mw for s in self.segments() if s.running), default=0.0)

    def forbidden_ranges_mw(self) -> list[tuple[float, float]]:
        """The open ranges between its least and greatest running output that no segment covers."""
        ranges, reached = [], math.inf
        for index, segment in enumerate(self.segments_between(*self.limits_mw())):
            if segment.low_mw > reached:
                ranges.append((reached, segment.low_mw))
            reached = max(reached, segment.high_mw) if index else segment.high_mw
        return ranges

    def segment_at(self, output_mw: float, running: bool = True) -> Segment | None:
        """The cheapest segment that holds this output and state, or None if they are forbidden."""
        holding = [
            segment
            for segment in self.segments()
            if segment.running == running
            and segment.low_mw - SLACK_MW <= output_mw <= segment.high_mw + SLACK_MW
        ]
        return min(holding, key=lambda segment: segment.curve.cost_per_h(output_mw), default=None)


def in_rising_order(segments: list[Segment]) -> list[Segment]:
    return sorted(segments, key=lambda segment: (segment.low_mw, segment.high_mw))
