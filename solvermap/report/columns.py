"""The columns of a table for people."""

from typing import NamedTuple

from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.text import mw


class Column(NamedTuple):
    """`decimals` is None for scientific notation."""

    name: str
    measure: str
    decimals: int | None
    values: Floats

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.measure})" if self.measure else self.name


def total_columns(solution_map: SolutionMap) -> dict[str, Column]:
    """The columns about the whole fleet, under the names that a look-up gives them."""
    demand_decimals = len(mw(solution_map.step_mw).partition(".")[2])
    return {
        "demand_mw": Column("Demand", "MW", demand_decimals, solution_map.column("demand_mw")),
        "cost_per_h": Column("Cost", "$/h", 2, solution_map.column("cost_per_h")),
        "loss_mw": Column("Loss", "MW", 2, solution_map.column("loss_mw")),
        "marginal_cost_per_mwh": Column(
            "Marginal cost", "$/MWh", 4, solution_map.column("marginal_cost_per_mwh")
        ),
        "lower_bound_per_h": Column(
            "Lower bound", "$/h", 2, solution_map.column("lower_bound_per_h")
        ),
        "gap": Column("Gap", "", None, row_gaps(solution_map)),
    }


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
