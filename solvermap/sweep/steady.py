"""Turning the finished rows of an optimal map into a steady map's. Each row keeps its bound."""

from typing import Any

import numpy as np

from solvermap.exact.local.marginal_cost import finish_dispatches
from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.steady.path import Path, steady_path
from solvermap.store.rows import make_rows, running_in
from solvermap.sweep.job import Job
from solvermap.sweep.summary import RunningSummary

_KEPT_COLUMNS = ("lower_bound_per_h", "search_cost_per_h", "hull_price_per_mwh")


def make_steady(job: Job, rows: Floats) -> dict[str, Any]:
    """Overwrite the rows that have a dispatch. Returns the summary's fields about the optimum."""
    columns, tally = job.columns, RunningSummary(job, [""] * len(job.fleet.b0))
    optimal = tally.add(rows)
    if not len(optimal):
        return {}
    demands, bounds = (optimal[:, columns[name]] for name in ("demand_mw", "lower_bound_per_h"))
    path = Path(optimal[:, columns.outputs], running_in(columns, optimal))
    path = steady_path(job.fleet, demands, path, bounds, job.settings.steady or 0.0)
    outputs = np.ascontiguousarray(path.outputs_mw)
    steady = make_rows(
        columns,
        job.fleet,
        demands,
        outputs,
        path.running,
        marginal_cost_per_mwh=finish_dispatches(job.problem, outputs, break_ties=False),
        **{name: optimal[:, columns[name]] for name in _KEPT_COLUMNS},
    )
    cost = columns["cost_per_h"]
    rows[~np.isnan(rows[:, cost])] = steady
    premiums, summary = relative_gap(steady[:, cost], optimal[:, cost]).clip(min=0), tally.summary()
    return {
        "mean_saving_per_h": summary.mean_saving_per_h,
        "largest_saving_per_h": summary.largest_saving_per_h,
        "steady": {
            "optimal_movement": summary.movement,
            "mean_premium": float(premiums.mean()),
            "largest_premium": float(premiums.max()),
        },
    }
