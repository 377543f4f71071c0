"""The thermal fleet's least cost against demand, and the valleys (local minima) in it."""

from typing import NamedTuple

import numpy as np

from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model import System
from solvermap.model.cascade import power_mw
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Horizon
from solvermap.schedule.lp.envelopes import lower_hull

_ROWS, _GAP, _EFFORT = 2001, 1e-5, 0.1  # the table only guides a search, so it may be rough
_GRID = 30  # volumes and discharges at which a plant's greatest power is sought
# Valleys shallower than this share of the cost, or more of them, are not worth choosing between.
_LEAST_DEPTH, _MOST_VALLEYS = 1e-4, 400
_ZOOMS, _ZOOM = 3, 5  # a valley's bottom is a sharp point between rows, found by zooming in
_STEEP_QUANTILE = 0.9  # of the slopes above the hull: a valley's side, and not its rounded rim


class CostTable(NamedTuple):
    demand_mw: Floats  # evenly spaced
    cost_per_h: Floats  # infinite where the fleet has no dispatch


class Valleys(NamedTuple):
    """The demands at which the cost comes locally nearest to its convex hull."""

    demand_mw: Floats
    cost_per_h: Floats
    above_hull_per_h: Floats
    ripple_per_h: float  # the usual cost above the hull, over all demands
    steepness_per_mwh: float  # how fast that grows with each MW away from a valley


def tabulate_costs(horizon: Horizon) -> CostTable:
    """Rows over all that the reservoirs could leave the thermal units to serve."""
    assert horizon.cascade is not None
    cascade, system, demand_mw = horizon.cascade, horizon.system.without_ramps(), horizon.demand_mw
    volume = np.linspace(cascade.volume_min, cascade.volume_max, _GRID)[:, None]
    discharge = np.linspace(cascade.discharge_min, cascade.discharge_max, _GRID)
    most_hydro = np.minimum(power_mw(cascade, volume, discharge).max(axis=(0, 1)), cascade.pmax_mw)
    ends = demand_mw.min() - most_hydro.sum(), demand_mw.max() - cascade.pmin_mw.sum()
    low, high = np.clip(ends, *deliverable_range_mw(system))
    demands = np.linspace(low, high, _ROWS)
    return CostTable(demands, _least_costs(system, demands))


def find_valleys(horizon: Horizon, table: CostTable) -> Valleys | None:
    """The table's valleys, if the cost rises well clear of its hull between them."""
    finite = np.isfinite(table.cost_per_h)
    demands, costs = table.demand_mw[finite], table.cost_per_h[finite]
    if np.unique(demands).size < max(demands.size, 3):
        return None
    vertices = lower_hull(demands, costs)

    def above_hull(at_mw: Floats, cost: Floats) -> Floats:
        return cost - np.interp(at_mw, demands[vertices], costs[vertices])

    height = above_hull(table.demand_mw, table.cost_per_h)
    beside = np.pad(height, 1, constant_values=np.inf)
    rows = np.flatnonzero((height < beside[:-2]) & (height <= beside[2:]))
    if height.max() < _LEAST_DEPTH * np.abs(costs).mean() or rows.size > _MOST_VALLEYS:
        return None
    found, reach, each = table.demand_mw[rows], np.ptp(table.demand_mw[:2]), np.arange(rows.size)
    for _ in range(_ZOOMS):
        tried = found[:, None] + reach * np.linspace(-1, 1, 2 * _ZOOM + 1)
        priced = _least_costs(horizon.system.without_ramps(), tried.ravel()).reshape(tried.shape)
        best = above_hull(tried, priced).argmin(axis=1)
        found, bottoms, reach = tried[each, best], priced[each, best], reach / _ZOOM
    slopes = np.abs(np.diff(height[finite])) / np.diff(demands)
    ripple, steepness = np.median(height[finite]), np.quantile(slopes, _STEEP_QUANTILE)
    return Valleys(found, bottoms, above_hull(found, bottoms), float(ripple), float(steepness))


def _least_costs(system: System, demands_mw: Floats) -> Floats:
    found = solve_demands(system, demands_mw, tolerance=_GAP, effort=_EFFORT)
    return np.where(found.solved, found.cost_per_h, np.inf)
