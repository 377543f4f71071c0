"""Rows of a map as arrays: making them from dispatches, and reading the units' states back."""

import numpy as np

from solvermap.model.feasibility import co2_t_per_h, evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats
from solvermap.store.columns import Columns


def make_rows(
    columns: Columns,
    fleet: Fleet,
    demands_mw: Floats,
    dispatch_mw: Floats,
    running: Booleans,
    **given: Floats,
) -> Floats:
    """Rows with their cost, loss, reserve and CO2 worked out, and the `given` columns by name.

    Other columns are nan, as is all but the demand where the dispatch is nan.
    """
    found = evaluate(fleet, demands_mw, dispatch_mw, running)
    values = {"cost_per_h": found.cost_per_h, "loss_mw": found.loss_mw} | given
    # Outputs may exceed their limits by rounding, which is no negative reserve.
    values["reserve_mw"] = found.reserve_mw.clip(min=0)
    if "co2_t_per_h" in columns:
        values["co2_t_per_h"] = co2_t_per_h(fleet, dispatch_mw, running)
    rows = np.full((len(demands_mw), len(columns)), np.nan)
    for name in values.keys() & columns.totals.keys():
        rows[:, columns[name]] = values[name]
    rows[:, columns.outputs] = dispatch_mw
    if columns.states is not None:
        rows[:, columns.states] = running
    rows[np.isnan(dispatch_mw[:, 0])] = np.nan
    rows[:, columns["demand_mw"]] = demands_mw
    return rows


def running_in(columns: Columns, rows: Floats) -> Booleans:
    """(rows, units): whether each unit runs."""
    if columns.states is None:
        return np.tile(columns.fixed_states, (len(rows), 1))
    return rows[:, columns.states] != 0
