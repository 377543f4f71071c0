"""The columns of a map, found by name. docs/map-format.md describes them."""

from collections.abc import Sequence

from solvermap.model import System

# Every format starts with these, and the units' outputs follow.
LEADING = (
    "demand_mw",
    "cost_per_h",
    "loss_mw",
    "lower_bound_per_h",
    "marginal_cost_per_mwh",
    "search_cost_per_h",
)


class Columns:
    """Where each value stands in a row: `row[columns["cost_per_h"]]`, `row[columns.outputs]`."""

    def __init__(self, system: System, trailing: Sequence[str], with_states: bool) -> None:
        outputs = [f"p_{name}_mw" for name in system.unit_names]
        states = [f"on_{name}" for name in system.unit_names] if with_states else []
        self.names = [*LEADING, *outputs, *trailing, *states]
        self._places = {name: place for place, name in enumerate(self.names)}
        # The columns that describe the whole fleet, not one unit.
        self.totals = {name: self[name] for name in (*LEADING, *trailing)}
        self.outputs = slice(len(LEADING), len(LEADING) + len(outputs))
        # Without commitment, every unit runs unless its file marks it off.
        self.states = slice(len(self) - len(states), len(self)) if with_states else None
        self.fixed_states = [not unit.marked_off for unit in system.units]

    def __getitem__(self, name: str) -> int:
        return self._places[name]

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def __len__(self) -> int:
        return len(self.names)

    def running_in(self, row: Sequence[float]) -> list[bool]:
        if self.states is None:
            return self.fixed_states
        return [state != 0 for state in row[self.states]]
