"""The check of a schedule: its true cost and every rule, worked out with no solver's model."""

from typing import NamedTuple

import numpy as np

from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Floats
from solvermap.model.unit import SLACK_MW
from solvermap.schedule.commitment.limits import below_zones
from solvermap.schedule.commitment.problem import Problem, UnitSchedule

# An output is priced with next to no slack, or it could profit from a fuel just out of its range.
PRICING_SLACK_MW = 1e-9


class Replay(NamedTuple):
    """A row for each period. Costs are for the period's whole length."""

    fuel_cost: Floats
    start_cost: Floats
    stop_cost: Floats
    contract_cost: Floats
    loss_mw: Floats
    capacity_mw: Floats
    reserve_mw: Floats
    required_reserve_mw: Floats
    starts: Booleans
    stops: Booleans
    # For each rule, the periods that break it.
    broken: dict[str, Booleans]

    @property
    def broken_periods(self) -> Booleans:
        return np.any(list(self.broken.values()), axis=0)

    @property
    def cost(self) -> float:
        """The whole cost; infinite if any rule is broken."""
        if self.broken_periods.any():
            return np.inf
        return float((self.fuel_cost + self.start_cost + self.stop_cost + self.contract_cost).sum())


def replay(problem: Problem, schedule: UnitSchedule) -> Replay:
    rules, history = problem.rules, problem.history
    running, output, renewable = schedule
    was_running = history.running_before(running)
    starts, stops = running & ~was_running, was_running & ~running
    stops_next = np.vstack((stops[1:], np.zeros_like(stops[:1])))
    hours_in_state = history.hours_in_state(running, problem.hours)[:-1]
    # The first switch of a unit with no known history is held by no minimum time.
    is_timed = history.known | ((starts | stops).cumsum(axis=0) > 1)
    previous = np.vstack((history.output_mw, output[:-1]))
    ramping_from = np.where(running & was_running, previous, np.nan)

    capacity = np.fmin(problem.available_mw, ramping_from + problem.ramp_up_mw)
    capacity = np.minimum(capacity, np.where(starts, rules.start_limit_mw, np.inf))
    capacity = np.minimum(capacity, np.where(stops_next, rules.stop_capacity_mw, np.inf))
    capacity = below_zones(problem, capacity) * running
    reserve = (capacity - output).sum(axis=1)
    required = problem.reserve_mw + (capacity.max(axis=1) if problem.covers_largest else 0.0)

    thermal_demand = problem.demand_mw - renewable.sum(axis=1)
    priced = evaluate(problem.fleet, thermal_demand, output, running, PRICING_SLACK_MW)
    start_cost = np.zeros(problem.periods)
    for period, unit in np.argwhere(starts):
        start_cost[period] += problem.units[unit].start_cost(hours_in_state[period, unit])

    by_unit = {
        "output": ~np.isfinite(priced.unit_costs_per_h) | (output > capacity + SLACK_MW),
        "state": np.where(running, problem.held_off, problem.held_on),
        "ramp": output < ramping_from - problem.ramp_down_mw - SLACK_MW,
        "stop limit": stops & (previous > rules.stop_limit_mw + SLACK_MW),
        "minimum up time": stops & is_timed & (hours_in_state < rules.min_up_h),
        "minimum down time": starts & is_timed & (hours_in_state < rules.min_down_h),
        "wind and solar": (renewable < problem.least_renewable_mw - SLACK_MW)
        | (renewable > problem.most_renewable_mw + SLACK_MW),
    }
    broken = {rule: np.asarray(units.any(axis=1)) for rule, units in by_unit.items()}
    broken["balance"] = ~(np.abs(priced.mismatch_mw) <= SLACK_MW)
    broken["reserve"] = reserve < required - SLACK_MW
    return Replay(
        fuel_cost=problem.hours * priced.cost_per_h,
        start_cost=start_cost,
        stop_cost=stops @ rules.stop_cost,
        contract_cost=problem.hours * (renewable @ problem.renewable_price_per_mwh),
        loss_mw=priced.loss_mw,
        capacity_mw=capacity,
        reserve_mw=reserve,
        required_reserve_mw=np.where(np.isfinite(required), required, 0.0),
        starts=starts,
        stops=stops,
        broken=broken,
    )
