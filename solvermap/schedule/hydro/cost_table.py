"""The thermal fleet's least cost against demand: a small map, held in memory."""

from typing import NamedTuple

import numpy as np

from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model import System
from solvermap.model.cascade import power_mw
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Day
from solvermap.schedule.lp.envelopes import lower_hull

_ROWS = 2001
_MOST_VALLEYS = 400


class CostTable(NamedTuple):
    demand_mw: Floats  # evenly spaced
    cost_per_h: Floats  # infinite where the fleet has no schedule


class Valleys(NamedTuple):
    """The demands at which cost dips furthest towards its convex hull."""

    demand_mw: Floats
    cost_per_h: Floats
    depth: Floats  # the cost above the hull
    ripple: float  # the usual cost above the hull, over all demands
    steepness: float  # how fast that grows with each MW away from a valley


def cost_table(day: Day) -> CostTable:
    """Rows over all that the reservoirs could leave the thermal units to serve."""
    assert day.cascade is not None
    cascade, system = day.cascade, day.system.without_ramps()
    volume = np.linspace(cascade.volume_min, cascade.volume_max, 30)[:, None]
    discharge = np.linspace(cascade.discharge_min, cascade.discharge_max, 30)
    most_hydro = np.minimum(power_mw(cascade, volume, discharge).max(axis=(0, 1)), cascade.pmax_mw)
    ends = day.demand_mw.min() - most_hydro.sum(), day.demand_mw.max() - cascade.pmin_mw.sum()
    low, high = np.clip(ends, *deliverable_range_mw(system))
    demands = np.linspace(low, high, _ROWS)
    return CostTable(demands, _costs(system, demands))


def valleys_of(day: Day, table: CostTable) -> Valleys | None:
    """The table's valleys, if the cost rises well clear of its hull between them."""
    finite = np.isfinite(table.cost_per_h)
    demands, costs = table.demand_mw[finite], table.cost_per_h[finite]
    if np.unique(demands).size < max(demands.size, 3):
        return None
    corners = np.append(lower_hull(demands, costs)[0], demands.size - 1)

    def above_hull(at_mw: Floats, cost: Floats) -> Floats:
        return cost - np.interp(at_mw, demands[corners], costs[corners])

    depth = above_hull(*table)
    beside = np.pad(depth, 1, constant_values=np.inf)
    dips = np.flatnonzero((depth < beside[:-2]) & (depth <= beside[2:]))
    if depth.max() < 1e-4 * np.abs(costs).mean() or dips.size > _MOST_VALLEYS:
        return None
    # The bottom of a valley is a sharp point that falls between rows, so close in on it.
    found, reach, each = table.demand_mw[dips], np.ptp(table.demand_mw[:2]), np.arange(dips.size)
    for _ in range(3):
        tried = found[:, None] + reach * np.linspace(-1, 1, 11)
        priced = _costs(day.system.without_ramps(), tried.ravel()).reshape(tried.shape)
        best = above_hull(tried, priced).argmin(axis=1)
        found, reach = tried[each, best], reach / 5
    bottoms = priced[each, best]
    slopes = np.abs(np.diff(depth[finite])) / np.diff(demands)
    ripple, steepness = float(np.median(depth[finite])), float(np.quantile(slopes, 0.9))
    return Valleys(found, bottoms, above_hull(found, bottoms), ripple, steepness)


def _costs(system: System, demands_mw: Floats) -> Floats:
    found = solve_demands(system, demands_mw, tolerance=1e-5, effort=0.1)
    return np.where(found.solved, found.cost_per_h, np.inf)
