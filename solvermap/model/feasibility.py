"""The one check of a dispatch: its cost, loss, balance and reserve, worked out without a kernel.

Units run along the last axis of every array, and any number of dispatches along the others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.fleet import Booleans, Fleet, Floats, capacities_mw, loss_mw
from solvermap.model.unit import SLACK_MW


class Evaluation(NamedTuple):
    """What some dispatches really cost and hold. A nan among the outputs makes one infeasible."""

    running: Booleans
    # Infinite where a unit's output or state is forbidden.
    unit_costs_per_h: Floats
    cost_per_h: Floats
    loss_mw: Floats
    # Generation less loss less demand.
    mismatch_mw: Floats
    reserve_mw: Floats
    required_reserve_mw: Floats
    feasible: Booleans


def evaluate(
    fleet: Fleet,
    demand_mw: ArrayLike,
    dispatch_mw: Floats,
    running: Booleans | None = None,
    slack_mw: float = SLACK_MW,
) -> Evaluation:
    """Price and check dispatches. Without `running`, each unit takes its cheaper state."""
    costs = _segment_costs(fleet, dispatch_mw, slack_mw)
    if running is None:
        running = _cheaper_states(fleet, costs)
    unit_costs = _least_of_each_unit(fleet, _in_state(fleet, costs, running))
    cost, loss = unit_costs.sum(axis=-1), loss_mw(fleet, dispatch_mw)
    generation, capacities = dispatch_mw.sum(axis=-1), capacities_mw(fleet) * running
    demand = np.asarray(demand_mw, dtype=float)
    mismatch, reserve = generation - loss - demand, capacities.sum(axis=-1) - generation
    required = fleet.reserve.required_mw(demand, capacities.max(axis=-1))
    feasible = np.isfinite(cost) & (np.abs(mismatch) <= slack_mw)
    if fleet.reserve.is_asked:
        feasible &= reserve >= required - slack_mw
    return Evaluation(running, unit_costs, cost, loss, mismatch, reserve, required, feasible)


def unit_costs_per_h(fleet: Fleet, dispatch_mw: Floats, slack_mw: float = SLACK_MW) -> Floats:
    """Each unit's cost on its cheapest segment, on or off; infinite at a forbidden output."""
    return _least_of_each_unit(fleet, _segment_costs(fleet, dispatch_mw, slack_mw))


def co2_t_per_h(fleet: Fleet, dispatch_mw: Floats, running: Booleans) -> Floats:
    """The emissions of feasible dispatches, on the segments that price them. Needs `fleet.co2`."""
    costs = _in_state(fleet, _segment_costs(fleet, dispatch_mw, SLACK_MW), running)
    in_use = costs == _for_each_segment(fleet, _least_of_each_unit(fleet, costs))
    output = _for_each_segment(fleet, dispatch_mw)
    emitted = fleet.co2[0] + (fleet.co2[1] + fleet.co2[2] * output) * output
    return _least_of_each_unit(fleet, np.where(in_use, emitted, np.inf)).sum(axis=-1)


def _segment_costs(fleet: Fleet, dispatch_mw: Floats, slack_mw: float) -> Floats:
    output = _for_each_segment(fleet, dispatch_mw)
    cost = fleet.c0 + (fleet.c1 + fleet.c2 * output) * output
    if fleet.e.any():
        cost += fleet.e * np.abs(np.sin(fleet.f * (output - fleet.origin)))
    allowed = (output >= fleet.low - slack_mw) & (output <= fleet.high + slack_mw)
    return np.where(allowed, cost, np.inf)


def _cheaper_states(fleet: Fleet, costs: Floats) -> Booleans:
    if fleet.running.all():
        return np.ones((*costs.shape[:-1], len(fleet.b0)), bool)
    on = _least_of_each_unit(fleet, np.where(fleet.running, costs, np.inf))
    off = _least_of_each_unit(fleet, np.where(fleet.running, np.inf, costs))
    # A unit that can idle at 0 MW for nothing is worth keeping on only for its reserve.
    return on <= off if fleet.reserve.is_asked else (on < off) | np.isinf(off)


def _in_state(fleet: Fleet, costs: Floats, running: Booleans) -> Floats:
    if fleet.running.all() and running.all():
        return costs
    return np.where(_for_each_segment(fleet, running) == fleet.running, costs, np.inf)


def _for_each_segment(fleet: Fleet, of_units: np.ndarray) -> np.ndarray:
    return np.repeat(of_units, np.diff(fleet.first), axis=-1)


def _least_of_each_unit(fleet: Fleet, of_segments: Floats) -> Floats:
    return np.minimum.reduceat(of_segments, fleet.first[:-1], axis=-1)
