"""Starting and stopping units in eight dispatches at once, so that they can meet a demand.

A unit that may be off is running if its output is nearer to its least running output than to 0.
Units start in merit order until there is capacity for the demand and the reserve. They stop in the
reverse order while their least outputs add up to more than the demand.
"""

from typing import Any, NamedTuple

import numpy as np

from solvermap.jit import inlined, lean
from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import Fleet, Floats, Integers, capacities_mw, loss_mw
from solvermap.search.lanes import Lanes, maximum, packed, spread, where

_CAPACITY, _LEAST = range(2)
# A unit that could run at 0 MW is started at this output, which tells it from one that is off.
_IDLE_MW = 1e-3


class Switching(NamedTuple):
    units: Integers  # those that may be off, cheapest at full load first
    limits: Floats  # (those units, 2): capacity, and least running output
    # Of the units that always run.
    capacity_mw: float
    least_mw: float
    largest_mw: float
    # The reserve is reserve_mw + reserve_share x demand + reserve_per_largest x the largest unit.
    reserve_mw: float
    reserve_share: float
    reserve_per_largest: float
    holds_reserve: bool
    loss_per_mw2: float  # the loss is guessed as this times the demand squared


def switching_of(fleet: Fleet) -> Switching:
    starts, capacities = fleet.first[:-1], capacities_mw(fleet)
    least = np.minimum.reduceat(np.where(fleet.running, fleet.low, np.inf), starts)
    may_stop = ~np.logical_and.reduceat(fleet.running, starts)
    units = np.flatnonzero(may_stop & (capacities > _IDLE_MW))
    average_costs = unit_costs_per_h(fleet, capacities)[units] / capacities[units]
    units = units[np.argsort(average_costs, kind="stable")]
    return Switching(
        units,
        np.column_stack((capacities[units], least[units].clip(min=_IDLE_MW))),
        float(capacities[~may_stop].sum()),
        float(least[~may_stop].sum()),
        float(capacities[~may_stop].max(initial=0)),
        fleet.reserve.mw,
        fleet.reserve.share,
        float(fleet.reserve.largest),
        fleet.reserve.is_asked,
        float(loss_mw(fleet, capacities) / max(capacities.sum(), 1) ** 2),
    )


@inlined
def _running_totals(rules: Switching, outputs: Any) -> tuple[Lanes, Lanes, Lanes]:
    """The running units' capacity, their least outputs, and the largest capacity among them."""
    capacity, least = spread(rules.capacity_mw), spread(rules.least_mw)
    largest = spread(rules.largest_mw)
    for k in range(len(rules.units)):
        runs = outputs[rules.units[k]] > rules.limits[k, _LEAST] / 2
        own = where(runs, rules.limits[k, _CAPACITY], 0.0)
        capacity, largest = capacity + own, maximum(largest, own)
        least += where(runs, rules.limits[k, _LEAST], 0.0)
    return capacity, least, largest


@lean
def commit_units(rules: Switching, dispatches: Floats, demand_mw: float) -> None:
    """Overwrite the outputs of the units that start or stop. `dispatches` is a vector a unit."""
    outputs = packed(dispatches)
    capacity, least, largest = _running_totals(rules, outputs)
    generation_mw = demand_mw + rules.loss_per_mw2 * demand_mw**2
    needed_mw = generation_mw + rules.reserve_mw + rules.reserve_share * demand_mw
    for k in range(len(rules.units)):
        p, own_mw, least_mw = (
            outputs[rules.units[k]],
            rules.limits[k, _CAPACITY],
            rules.limits[k, _LEAST],
        )
        starts = (p <= least_mw / 2) & (capacity < needed_mw + rules.reserve_per_largest * largest)
        outputs[rules.units[k]] = where(starts, least_mw, p)
        capacity, least = (
            capacity + where(starts, own_mw, 0.0),
            least + where(starts, least_mw, 0.0),
        )
        largest = maximum(largest, where(starts, own_mw, 0.0))
    for k in range(len(rules.units) - 1, -1, -1):
        p, own_mw, least_mw = (
            outputs[rules.units[k]],
            rules.limits[k, _CAPACITY],
            rules.limits[k, _LEAST],
        )
        is_spare = capacity - own_mw >= needed_mw + rules.reserve_per_largest * largest
        stops = (p > least_mw / 2) & (least > generation_mw) & is_spare
        outputs[rules.units[k]] = where(stops, 0.0, p)
        capacity, least = capacity - where(stops, own_mw, 0.0), least - where(stops, least_mw, 0.0)


@inlined
def missing_reserve_mw(rules: Switching, outputs: Any, units: int, demand_mw: float) -> Lanes:
    capacity, _, largest = _running_totals(rules, outputs)
    missing = rules.reserve_per_largest * largest - capacity
    for unit in range(units):
        missing += outputs[unit]
    return maximum(missing + rules.reserve_mw + rules.reserve_share * demand_mw, 0.0)
