"""Solving a demand that lies between a map's rows."""

import numpy as np

from solvermap.errors import InfeasibleError, Option
from solvermap.exact import solve_demands
from solvermap.hull import hull_prices
from solvermap.lookup.disk_rows import Row
from solvermap.lookup.refusals import Cause, Refusal
from solvermap.model.fleet import fleet_of
from solvermap.store.columns import Columns
from solvermap.store.header import Header
from solvermap.store.rows import make_rows
from solvermap.text import mw


def solve_row(header: Header, columns: Columns, nearest: Row | None, refusal: Refusal) -> Row:
    """A row for exactly the demand of `refusal`, with its own proof: no neighbour's would hold."""
    fleet, demands = fleet_of(header.system), np.array([refusal.demand_mw])
    found = solve_demands(
        fleet,
        demands,
        tolerance=header.settings.tolerance,
        effort=header.settings.effort,
        starts_mw=None if nearest is None else np.array([nearest[columns.outputs]], dtype=float),
    )
    if found.solved[0]:
        return make_rows(
            columns,
            fleet,
            demands,
            found.dispatch_mw,
            found.running,
            lower_bound_per_h=found.lower_bound_per_h,
            marginal_cost_per_mwh=found.marginal_cost_per_mwh,
            hull_price_per_mwh=hull_prices(fleet, demands),
        )[0].tolist()
    if refusal.cause in (Cause.ABOVE_CAPACITY, Cause.BELOW_MINIMUM):
        raise refusal.error()
    exactly = f"exactly {mw(refusal.demand_mw)} MW.{refusal.nearest()}"
    if found.undecided[0]:
        effort = Option("effort")
        raise InfeasibleError(
            "No dispatch was found, within the map's ", effort, f", for {exactly}"
        )
    raise InfeasibleError(f"No dispatch meets {exactly}")
