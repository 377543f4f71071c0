"""The columns of a table for people, and each unit's forbidden outputs."""

from typing import NamedTuple

from solvermap.model import Unit
from solvermap.model.fleet import Floats
from solvermap.report.loaded import LoadedMap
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


def total_columns(loaded: LoadedMap) -> dict[str, Column]:
    """The columns about the whole fleet, under the names that a look-up gives them."""
    demand_decimals = len(mw(loaded.step_mw).partition(".")[2])
    return {
        "demand_mw": Column("Demand", "MW", demand_decimals, loaded.demands_mw),
        "cost_per_h": Column("Cost", "$/h", 2, loaded.column("cost_per_h")),
        "loss_mw": Column("Loss", "MW", 2, loaded.column("loss_mw")),
        "marginal_cost_per_mwh": Column(
            "Marginal cost", "$/MWh", 4, loaded.column("marginal_cost_per_mwh")
        ),
        "lower_bound_per_h": Column("Lower bound", "$/h", 2, loaded.column("lower_bound_per_h")),
        "gap": Column("Gap", "", None, loaded.gaps()),
    }


def unit_columns(loaded: LoadedMap, decimals: int) -> list[Column]:
    outputs = zip(
        loaded.header.system.unit_names, loaded.rows.T[loaded.columns.outputs], strict=True
    )
    # Alone above a column, a name such as "7" or "Loss" would mislead.
    return [
        Column(name if name.lower().startswith("unit") else f"Unit {name}", "MW", decimals, values)
        for name, values in outputs
    ]


def forbidden_mw(unit: Unit) -> list[tuple[float, float]]:
    """The ranges between a unit's limits that no segment covers: zones, and gaps between fuels."""
    reached, ceiling = unit.limits_mw()
    ranges = []
    for low, high, *_ in unit.segments():
        if low > reached:
            ranges.append((reached, low))
        reached = max(reached, high)
    return ranges + [(reached, ceiling)] * (reached < ceiling)
