"""What the whole fleet's map already proves about the map without one unit.

Adding the unit at p MW to a dispatch of the others at D - p gives a dispatch at D. So the others
cost at least bound(D) - the unit's cost at p, and where the row for D has the unit at p, the rest
of that row reaches this bound. With losses or reserve, this holds only for a unit that is off.
"""

import numpy as np

from solvermap.model import NO_RESERVE, Unit
from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import Floats, fleet_of_segments
from solvermap.store.rows import running_in
from solvermap.sweep.job import Job, KnownRows

# How far an output may be from a whole number of steps, and a bound's allowance for rounding.
_ON_THE_GRID_MW, _ROUNDING = 1e-9, 1e-13


def rows_without(main: Job, rows: Floats, index: int, unit: Unit, outage: Job) -> KnownRows:
    """For each demand of the outage job's grid, from the rows of `main` that have a dispatch."""
    fleet, columns, step_mw = main.fleet, main.columns, main.settings.step_mw
    demands, outputs = rows[:, columns["demand_mw"]], rows[:, columns.outputs]
    own_mw = np.rint(outputs[:, index] / step_mw) * step_mw
    alone = fleet_of_segments([unit.segments()], None, NO_RESERVE)
    own_costs = unit_costs_per_h(alone, own_mw[:, None], slack_mw=0.0)[:, 0]
    usable = (np.abs(own_mw - outputs[:, index]) <= _ON_THE_GRID_MW) & np.isfinite(own_costs)
    if fleet.b.size or fleet.b0[index] or fleet.reserve.is_asked:
        usable &= ~running_in(columns, rows)[:, index]
        own_costs = np.zeros(len(rows))
    multiples = outage.grid.multiples
    places = np.rint((demands - own_mw) / step_mw).astype(np.int64) - multiples.start
    chosen = np.flatnonzero(usable & (places >= 0) & (places < len(multiples)))

    whole_bounds = rows[chosen, columns["lower_bound_per_h"]]
    bounds = whole_bounds - own_costs[chosen]
    bounds -= _ROUNDING * (np.abs(whole_bounds) + np.abs(own_costs[chosen]))
    known = KnownRows(
        np.full((len(multiples), len(outage.fleet.b0)), np.nan), np.full(len(multiples), -np.inf)
    )
    places, first = np.unique(places[chosen], return_index=True)
    known.dispatch_mw[places] = np.delete(outputs[chosen[first]], index, axis=1)
    known.bounds_per_h[places] = bounds[first]
    return known
