"""A run of periods as arrays, a plan for it, and how far a plan is from feasible."""

from typing import NamedTuple

import numpy as np

from solvermap.model import SLACK_MW, System
from solvermap.model.cascade import Cascade, cascade_of, power_mw, volume_limits, volumes
from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import Fleet, Floats, fleet_of, loss_mw
from solvermap.schedule.lp.envelopes import Curves

# The solvers aim well inside the tolerance of the final check.
AIM_MW = SLACK_MW / 10


class Day(NamedTuple):
    """What thermal and hydro plants must serve. Arrays have a row for each period."""

    system: System
    fleet: Fleet  # not narrowed by p0
    curves: Curves
    hours: Floats
    demand_mw: Floats  # net of wind and solar
    spare_mw: Floats  # wind and solar that may yet be curtailed
    rise_mw: Floats  # [periods, units]: the most that output may rise from the period before
    fall_mw: Floats
    before_mw: Floats  # [units]: output before the first period; nan where unknown
    cascade: Cascade | None
    last_mw: Floats | None = None  # [2, units]: further limits on output in the last period

    def part(self, start: int, stop: int, before_mw: Floats | None = None) -> "Day":
        """Some periods of a day without reservoirs, tied to the earlier ones only if asked."""
        if before_mw is None:
            before_mw = self.before_mw + (np.nan if start else 0.0)
        by_period = ("hours", "demand_mw", "spare_mw", "rise_mw", "fall_mw")
        return self._replace(
            before_mw=before_mw, **{name: getattr(self, name)[start:stop] for name in by_period}
        )

    def between(self, start: int, stop: int, output_mw: Floats) -> "Day":
        """As `part`, but tied at both ends to the outputs of the periods outside."""
        part = self.part(start, stop, output_mw[start - 1] if start else None)
        if stop == self.hours.size:
            return part
        return part._replace(last_mw=output_mw[stop] + [-self.rise_mw[stop], self.fall_mw[stop]])

    def serving(self, demand_mw: Floats) -> "Day":
        """The same day with another demand, and no curtailment left to decide."""
        return self._replace(demand_mw=demand_mw, spare_mw=np.zeros_like(self.spare_mw))


class Plan(NamedTuple):
    """The decisions for each period. Discharge and spill have no columns without reservoirs."""

    output_mw: Floats
    curtailed_mw: Floats
    discharge: Floats
    spill: Floats


class NoPlan(Exception):
    """No feasible plan: the period at fault if one is known, and the rest of the sentence."""

    def __init__(self, period: int | None, reason: str, *, proven: bool) -> None:
        super().__init__(reason)
        self.period, self.reason, self.proven = period, reason, proven


def day_of(system: System, hours: Floats, demand_mw: Floats, spare_mw: Floats, spill: bool) -> Day:
    def per_unit(name: str, blank: float) -> Floats:
        values = (getattr(unit, name) for unit in system.units)
        return np.array([blank if value is None else value for value in values], dtype=float)

    # A unit has the time between two periods' starts to move; from p0 it has the first period.
    elapsed = np.concatenate((hours[:1], hours[:-1]))[:, None]
    fleet = fleet_of(system.without_ramps())
    return Day(
        system,
        fleet,
        Curves(fleet),
        hours,
        demand_mw,
        spare_mw,
        elapsed * per_unit("ramp_up_mw_per_h", np.inf),
        elapsed * per_unit("ramp_down_mw_per_h", np.inf),
        per_unit("p0_mw", np.nan),
        cascade_of(system.reservoirs, spill) if system.reservoirs else None,
    )


def thermal_plan(output_mw: Floats) -> Plan:
    dry = np.zeros((len(output_mw), 0))
    return Plan(output_mw, np.zeros(len(output_mw)), dry, dry)


def period_costs(day: Day, output_mw: Floats) -> Floats:
    """The fuel cost of each period; infinite where an output is forbidden."""
    # No slack to speak of, or a plan could profit from a fuel just outside its range.
    return day.hours * unit_costs_per_h(day.fleet, output_mw, 1e-9).sum(axis=1)


def ramp_excess_mw(day: Day, output_mw: Floats) -> Floats:
    """For each period, the most by which a unit breaks its ramp limit on the way in."""
    step = np.nan_to_num(np.diff(output_mw, axis=0, prepend=day.before_mw[None]))
    return np.maximum(step - day.rise_mw, -step - day.fall_mw).max(axis=1, initial=0.0)


def zone_walls_mw(day: Day) -> Floats:
    """[2, periods, units]: limits on output from zones that cannot be crossed in time.

    They follow each unit down, and up, as fast as it can go from `before_mw`. They are infinite
    until a zone has held the unit back, as the ramp limits alone say as much.
    """
    walls = np.full((2, *day.rise_mw.shape), np.inf)
    for unit in {unit for unit, _, _ in day.curves.gaps_mw if not np.isnan(day.before_mw[unit])}:
        for side, (sign, steps) in enumerate(((-1, day.fall_mw), (1, day.rise_mw))):
            zones = [sorted((sign * a, sign * b)) for u, a, b in day.curves.gaps_mw if u == unit]
            reach, held = sign * float(day.before_mw[unit]), False
            for period, step in enumerate(steps[:, unit].tolist()):
                reach += step
                for near, far in zones:
                    if near < reach < far - SLACK_MW:
                        reach, held = near, True
                if held:
                    walls[side, period, unit] = reach
    walls[0] *= -1
    return walls


def hydro_mw(day: Day, plan: Plan) -> Floats:
    """Each hydro plant's output in each period."""
    if day.cascade is None:
        return plan.discharge
    return power_mw(day.cascade, volumes(day.cascade, plan.discharge + plan.spill), plan.discharge)


def violation(day: Day, plan: Plan) -> float:
    """The worst miss of any balance or limit, in MW or units of water."""
    if not np.isfinite(period_costs(day, plan.output_mw)).all():
        return np.inf
    hydro = hydro_mw(day, plan)
    served = plan.output_mw.sum(axis=1) + hydro.sum(axis=1) - loss_mw(day.fleet, plan.output_mw)
    misses = [
        np.abs(served - day.demand_mw - plan.curtailed_mw),
        ramp_excess_mw(day, plan.output_mw),
    ]
    limited: list[tuple[Floats, Floats | float, Floats]] = [(plan.curtailed_mw, 0.0, day.spare_mw)]
    if day.last_mw is not None:
        limited.append((plan.output_mw[-1], day.last_mw[0], day.last_mw[1]))
    if (cascade := day.cascade) is not None:
        limited += [
            (hydro, cascade.pmin_mw, cascade.pmax_mw),
            (plan.discharge, cascade.discharge_min, cascade.discharge_max),
            (plan.spill, 0.0, cascade.spill_max),
            (volumes(cascade, plan.discharge + plan.spill), *volume_limits(cascade)),
        ]
    misses += [np.maximum(low - value, value - high) for value, low, high in limited]
    return float(np.max([miss.max() for miss in misses]))


def merit(day: Day, plan: Plan) -> float:
    """Fuel cost plus the penalty on curtailment; infinite for a plan that is not feasible."""
    if not violation(day, plan) <= AIM_MW:
        return np.inf
    penalty = curtailment_price(day) * (day.hours * plan.curtailed_mw).sum()
    return float(period_costs(day, plan.output_mw).sum() + penalty)


def curtailment_price(day: Day) -> float:
    """A price per MWh so high that wind and solar are curtailed only when they must be."""
    return 100 * day.curves.steepest_per_mwh
