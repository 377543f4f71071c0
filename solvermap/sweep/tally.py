"""A map's summary, gathered as its chunks go by."""

from typing import Any

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.store.format import BOUND, COST, DEMAND, FIRST_OUTPUT, SEARCH_COST, Summary

_JUMPS_KEPT = 5


class Tally:
    def __init__(self, unit_names: list[str], tolerance: float) -> None:
        self._names, self._tolerance = unit_names, tolerance
        self._holes: list[list[float]] = []
        self._undecided: list[list[float]] = []
        self._jumps: list[dict[str, Any]] = []
        self._last_demand = np.nan
        self._first_mw: float | None = None
        self._last_row = np.empty((0, FIRST_OUTPUT + len(unit_names)))
        self._rows = self._over_tolerance = self._searched = self._right = 0
        self._worst_gap = self._saving = self._largest_saving = 0.0

    def add(self, chunk: Floats) -> Floats:
        """Count the next chunk. Returns its rows that have a schedule."""
        demands, solved = chunk[:, DEMAND], ~np.isnan(chunk[:, COST])
        for row in np.flatnonzero(~solved):
            runs = self._holes if chunk[row, BOUND] == np.inf else self._undecided
            if runs and runs[-1][1] == (demands[row - 1] if row else self._last_demand):
                runs[-1][1] = demands[row].item()
            else:
                runs.append([demands[row].item()] * 2)
        self._last_demand = demands[-1]
        rows = chunk[solved]
        if len(rows):
            self._add_costs(rows)
            self._add_jumps(np.concatenate([self._last_row, rows]))
            self._first_mw = rows[0, DEMAND].item() if self._first_mw is None else self._first_mw
            self._last_row, self._rows = rows[-1:], self._rows + len(rows)
        return rows

    def summary(self, deliverable_mw: tuple[float, float]) -> Summary:
        return Summary(
            rows=self._rows,
            first_mw=self._first_mw,
            last_mw=self._last_row[0, DEMAND].item() if self._rows else None,
            least_deliverable_mw=deliverable_mw[0],
            most_deliverable_mw=deliverable_mw[1],
            holes_mw=self._holes,
            undecided_mw=self._undecided,
            worst_gap=self._worst_gap,
            rows_over_tolerance=self._over_tolerance,
            rows_searched=self._searched,
            rows_right_by_search=self._right,
            mean_saving_per_h=self._saving / max(self._searched, 1),
            largest_saving_per_h=self._largest_saving,
            largest_jumps=self._jumps,
        )

    def _add_costs(self, rows: Floats) -> None:
        gaps = relative_gap(rows[:, COST], rows[:, BOUND])
        self._worst_gap = max(self._worst_gap, gaps.max().item())
        self._over_tolerance += int((gaps > self._tolerance).sum())
        searched = rows[~np.isnan(rows[:, SEARCH_COST])]
        savings = (searched[:, SEARCH_COST] - searched[:, COST]).clip(min=0)
        search_gaps = relative_gap(searched[:, SEARCH_COST], searched[:, BOUND])
        self._searched += len(searched)
        self._right += int((search_gaps <= self._tolerance).sum())
        self._saving += savings.sum().item()
        self._largest_saving = max(self._largest_saving, savings.max(initial=0).item())

    def _add_jumps(self, rows: Floats) -> None:
        changes = np.diff(rows[:, FIRST_OUTPUT:], axis=0)
        units = np.abs(changes).argmax(axis=1)
        largest = changes[np.arange(len(changes)), units].round(6)
        for row in np.argsort(-np.abs(largest), kind="stable")[:_JUMPS_KEPT]:
            jump = {"from_mw": rows[row, DEMAND].item(), "to_mw": rows[row + 1, DEMAND].item()}
            jump |= {"unit": self._names[units[row]], "change_mw": largest[row].item()}
            self._jumps.append(jump)
        self._jumps = sorted(self._jumps, key=lambda jump: -abs(jump["change_mw"]))[:_JUMPS_KEPT]
