"""A horizon of periods as arrays, a schedule for it, and how far a schedule is from feasible."""

from typing import Any, NamedTuple

import numpy as np

from solvermap.errors import Message, Part
from solvermap.model import NO_RESERVE, SLACK_MW, System
from solvermap.model.cascade import Cascade, cascade_of, power_mw, volume_limits, volumes
from solvermap.model.feasibility import evaluate, unit_costs_per_h
from solvermap.model.fleet import Fleet, Floats
from solvermap.schedule.lp.envelopes import ROUNDING_MW, CostCurves

SOLVER_SLACK_MW = SLACK_MW / 10  # the solvers aim well inside the slack of the final check
_CURTAILMENT_PENALTY = 100  # times the steepest incremental cost, so that no fuel saving pays it


class Horizon(NamedTuple):
    """What thermal and hydro plants must serve. Arrays have a row for each period."""

    system: System
    fleet: Fleet  # not narrowed by p0
    curves: CostCurves
    hours: Floats
    demand_mw: Floats  # net of wind and solar
    curtailable_mw: Floats  # wind and solar that may yet be curtailed
    ramp_up_mw: Floats  # (periods, units): the most that output may rise from the period before
    ramp_down_mw: Floats
    initial_mw: Floats  # (units): output before the first period; nan where unknown
    cascade: Cascade | None
    final_limits_mw: Floats | None = None  # (2, units): further limits in the last period

    def window(self, start: int, stop: int, initial_mw: Floats | None = None) -> "Horizon":
        """Some periods of a thermal horizon, tied to the earlier ones only by `initial_mw`."""
        if initial_mw is None:
            initial_mw = np.full_like(self.initial_mw, np.nan) if start else self.initial_mw
        by_period = ("hours", "demand_mw", "curtailable_mw", "ramp_up_mw", "ramp_down_mw")
        sliced = {name: getattr(self, name)[start:stop] for name in by_period}
        return self._replace(initial_mw=initial_mw, **sliced)

    def tied_window(self, start: int, stop: int, output_mw: Floats) -> "Horizon":
        """As `window`, but within ramping reach of the outputs before and after it."""
        window = self.window(start, stop, output_mw[start - 1] if start else None)
        if stop == self.hours.size:
            return window
        reach_mw = [-self.ramp_up_mw[stop], self.ramp_down_mw[stop]]
        return window._replace(final_limits_mw=output_mw[stop] + reach_mw)

    def with_demand(self, demand_mw: Floats) -> "Horizon":
        """The same horizon with another demand, and no curtailment left to decide."""
        return self._replace(demand_mw=demand_mw, curtailable_mw=np.zeros_like(demand_mw))


class Schedule(NamedTuple):
    """The decisions for each period. Discharge and spill have no columns without reservoirs."""

    output_mw: Floats
    curtailed_mw: Floats
    discharge: Floats
    spill: Floats


class NoSchedule(Exception):
    """Why there is none, with the period at fault if one is known, and whether that is proven."""

    def __init__(self, period: int | None, *reason: Part, proven: bool, **facts: Any) -> None:
        self.period, self.reason, self.proven, self.facts = period, Message(*reason), proven, facts


def horizon_of(
    system: System, hours: Floats, demand_mw: Floats, curtailable_mw: Floats, spill: bool
) -> Horizon:
    def per_unit(name: str, blank: float) -> Floats:
        values = (None if unit.marked_off else getattr(unit, name) for unit in system.units)
        return np.array([blank if value is None else value for value in values], dtype=float)

    system = system._replace(reserve=NO_RESERVE)
    # A unit has the time between two periods' starts to move; from p0 it has the first period.
    elapsed_h = np.concatenate((hours[:1], hours[:-1]))[:, None]
    curves = CostCurves(system.without_ramps())
    return Horizon(
        system=system,
        fleet=curves.fleet,
        curves=curves,
        hours=hours,
        demand_mw=demand_mw,
        curtailable_mw=curtailable_mw,
        ramp_up_mw=elapsed_h * per_unit("ramp_up_mw_per_h", np.inf),
        ramp_down_mw=elapsed_h * per_unit("ramp_down_mw_per_h", np.inf),
        initial_mw=per_unit("p0_mw", np.nan),
        cascade=cascade_of(system.reservoirs, spill) if system.reservoirs else None,
    )


def thermal_schedule(output_mw: Floats) -> Schedule:
    no_water = np.zeros((len(output_mw), 0))
    return Schedule(output_mw, np.zeros(len(output_mw)), discharge=no_water, spill=no_water)


def fuel_costs(horizon: Horizon, output_mw: Floats) -> Floats:
    """The fuel cost of each period; infinite where an output is forbidden."""
    return horizon.hours * unit_costs_per_h(horizon.fleet, output_mw, ROUNDING_MW).sum(axis=1)


def ramp_excess_mw(horizon: Horizon, output_mw: Floats) -> Floats:
    """For each period, the most by which a unit breaks its ramp limit on the way in."""
    step = np.nan_to_num(np.diff(output_mw, axis=0, prepend=horizon.initial_mw[None]))
    return np.maximum(step - horizon.ramp_up_mw, -step - horizon.ramp_down_mw).max(1, initial=0.0)


def capacities_mw(horizon: Horizon, output_mw: Floats) -> Floats:
    """The most that each unit could make in each period, from its output in the one before."""
    before_mw = np.vstack((horizon.initial_mw, output_mw[:-1]))
    most_mw = np.fmin(horizon.curves.high_mw, before_mw + horizon.ramp_up_mw)
    for unit, low, high in horizon.curves.zones_mw:
        own = most_mw[:, unit]
        own[(own > low) & (own < high - SLACK_MW)] = low
    return most_mw


def hydro_mw(horizon: Horizon, schedule: Schedule) -> Floats:
    """Each hydro plant's output in each period."""
    if horizon.cascade is None:
        return schedule.discharge
    volume = volumes(horizon.cascade, schedule.discharge + schedule.spill)
    return power_mw(horizon.cascade, volume, schedule.discharge)


def thermal_demand_mw(horizon: Horizon, schedule: Schedule) -> Floats:
    """What a schedule's water and curtailment leave for the thermal units."""
    return horizon.demand_mw + schedule.curtailed_mw - hydro_mw(horizon, schedule).sum(axis=1)


def violation(horizon: Horizon, schedule: Schedule) -> float:
    """The worst miss of any balance or limit, in MW or units of water."""
    output_mw, demand_mw = schedule.output_mw, thermal_demand_mw(horizon, schedule)
    dispatches = evaluate(horizon.fleet, demand_mw, output_mw, slack_mw=ROUNDING_MW)
    if not np.isfinite(dispatches.cost_per_h).all():
        return np.inf
    misses = [np.abs(dispatches.mismatch_mw), ramp_excess_mw(horizon, output_mw)]
    limited: list[tuple[Any, ...]] = [(schedule.curtailed_mw, 0.0, horizon.curtailable_mw)]
    if horizon.final_limits_mw is not None:
        limited.append((output_mw[-1], *horizon.final_limits_mw))
    if (cascade := horizon.cascade) is not None:
        limited += [
            (hydro_mw(horizon, schedule), cascade.pmin_mw, cascade.pmax_mw),
            (schedule.discharge, cascade.discharge_min, cascade.discharge_max),
            (schedule.spill, 0.0, cascade.spill_max),
            (volumes(cascade, schedule.discharge + schedule.spill), *volume_limits(cascade)),
        ]
    misses += [np.maximum(low - value, value - high) for value, low, high in limited]
    return float(np.max([miss.max() for miss in misses]))


def penalised_cost(horizon: Horizon, schedule: Schedule) -> float:
    """Fuel cost plus the penalty on curtailment; infinite for a schedule that is not feasible."""
    if not violation(horizon, schedule) <= SOLVER_SLACK_MW:
        return np.inf
    penalty = curtailment_penalty_per_mwh(horizon) * (horizon.hours * schedule.curtailed_mw).sum()
    return float(fuel_costs(horizon, schedule.output_mw).sum() + penalty)


def cheapest(horizon: Horizon, *schedules: Schedule | None) -> Schedule:
    """The first with the least penalised cost. A None is passed over."""
    return min(filter(None, schedules), key=lambda schedule: penalised_cost(horizon, schedule))


def curtailment_penalty_per_mwh(horizon: Horizon) -> float:
    """A price so high that wind and solar are curtailed only when they must be."""
    return _CURTAILMENT_PENALTY * horizon.curves.steepest_per_mwh
