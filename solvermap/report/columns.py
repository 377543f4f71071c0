"""The columns of a table for people."""

from typing import NamedTuple

import numpy as np

from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Booleans, Floats
from solvermap.model.gap import relative_gap
from solvermap.report.text.dispatch import proof_verdict, shows_hull_price
from solvermap.text import mw


class Column(NamedTuple):
    """`decimals` is None for scientific notation. `blank` is what stands for a nan."""

    name: str
    measure: str
    decimals: int | None
    values: Floats
    blank: str = "none"

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.measure})" if self.measure else self.name


_STORED = {
    "cost_per_h": ("Cost", "$/h", 2),
    "marginal_cost_per_mwh": ("Marginal cost", "$/MWh", 4),
    "hull_price_per_mwh": ("Hull price", "$/MWh", 4),
    "reserve_mw": ("Reserve", "MW", 2),
    "loss_mw": ("Loss", "MW", 2),
    "co2_t_per_h": ("CO2", "t/h", 2),
    "lower_bound_per_h": ("Lower bound", "$/h", 2),
}


def total_columns(solution_map: SolutionMap) -> dict[str, Column]:
    """The map's columns about the whole fleet, under the names that a look-up gives them."""
    demand_decimals = len(mw(solution_map.step_mw).partition(".")[2])
    return {
        "demand_mw": Column("Demand", "MW", demand_decimals, solution_map.column("demand_mw")),
        **{
            key: Column(name, measure, decimals, solution_map.column(key))
            for key, (name, measure, decimals) in _STORED.items()
            if key in solution_map.columns
        },
        "gap": Column("Gap", "", None, row_gaps(solution_map)),
    }


def operator_columns(solution_map: SolutionMap) -> dict[str, Column]:
    """The totals that tell an operator something, the hull price only where it differs."""
    columns = total_columns(solution_map)
    del columns["lower_bound_per_h"], columns["gap"]
    if not solution_map.header.system.losses:
        del columns["loss_mw"]
    if hull := columns.get("hull_price_per_mwh"):
        marginal_costs = with_nulls(columns["marginal_cost_per_mwh"].values)
        shown = np.array([*map(shows_hull_price, marginal_costs, with_nulls(hull.values))])
        differing = np.where(shown, hull.values, np.nan)
        columns["hull_price_per_mwh"] = hull._replace(values=differing, blank="same")
        if not shown.any():
            del columns["hull_price_per_mwh"]
    return columns


def unit_columns(solution_map: SolutionMap, decimals: int) -> list[Column]:
    outputs = zip(
        solution_map.header.system.unit_names,
        solution_map.rows.T[solution_map.columns.outputs],
        strict=True,
    )
    # Alone above a column, a name such as "7" or "Loss" would mislead.
    return [
        Column(name if name.lower().startswith("unit") else f"Unit {name}", "MW", decimals, values)
        for name, values in outputs
    ]


def row_gaps(solution_map: SolutionMap) -> Floats:
    return relative_gap(solution_map.column("cost_per_h"), solution_map.column("lower_bound_per_h"))


def unproven_rows(solution_map: SolutionMap) -> Booleans:
    """A steady row that is within its premium is no failed proof."""
    return row_gaps(solution_map) > solution_map.header.settings.allowed_gap


def row_verdicts(solution_map: SolutionMap) -> list[str]:
    settings, gaps = solution_map.header.settings, row_gaps(solution_map).tolist()
    return [proof_verdict(gap, settings.tolerance, settings.steady) for gap in gaps]


def with_nulls(values: Floats, decimals: int | None = None) -> list[float | None]:
    """Plain numbers, with None for nan."""
    rounded = values if decimals is None else values.round(decimals)
    return [value if value == value else None for value in rounded.tolist()]
