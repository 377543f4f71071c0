"""A map's summary, gathered as its chunks go by."""

from typing import Any

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.store.header import Summary
from solvermap.store.rows import running_in
from solvermap.sweep.job import Job

_JUMPS_KEPT = 5
# A run of reserve shortfalls is stored by its ends while they give each one this closely.
_SHORTFALL_PRECISION_MW = 2e-4


class RunningSummary:
    def __init__(self, job: Job, unit_names: list[str]) -> None:
        self._job, self._columns, self._names = job, job.columns, unit_names
        self._holes: list[list[float]] = []
        self._undecided: list[list[float]] = []
        self._shortfalls: list[list[float]] = []
        self._shortfall_slope: float | None = None
        self._jumps: list[dict[str, Any]] = []
        self._last_demand = np.nan
        self._first_mw: float | None = None
        self._last_row = np.empty((0, len(job.columns)))
        self._rows = self._over_tolerance = self._searched = self._right = self._switches = 0
        self._worst_gap = self._saving = self._largest_saving = self._moved_mw = 0.0

    def add(self, chunk: Floats) -> Floats:
        """Count the next chunk. Returns its rows that have a dispatch."""
        demands, solved = self._of(chunk, "demand_mw"), ~np.isnan(self._of(chunk, "cost_per_h"))
        for row in np.flatnonzero(~solved):
            previous_mw = demands[row - 1] if row else self._last_demand
            self._add_missing(chunk[row], previous_mw)
        self._last_demand = demands[-1]
        rows = chunk[solved]
        if len(rows):
            self._add_costs(rows)
            self._add_moves(np.concatenate([self._last_row, rows]))
            if self._first_mw is None:
                self._first_mw = demands[solved][0].item()
            self._last_row, self._rows = rows[-1:], self._rows + len(rows)
        return rows

    def summary(self) -> Summary:
        last_mw = self._of(self._last_row, "demand_mw").item() if self._rows else None
        span_mw = (last_mw or 0) - (self._first_mw or 0)
        return Summary(
            rows=self._rows,
            first_mw=self._first_mw,
            last_mw=last_mw,
            least_deliverable_mw=self._job.deliverable_mw[0],
            most_deliverable_mw=self._job.deliverable_mw[1],
            holes_mw=self._holes,
            undecided_mw=self._undecided,
            worst_gap=self._worst_gap,
            rows_over_tolerance=self._over_tolerance,
            rows_searched=self._searched,
            rows_right_by_search=self._right,
            mean_saving_per_h=self._saving / max(self._searched, 1),
            largest_saving_per_h=self._largest_saving,
            largest_jumps=self._jumps,
            reserve_shortfalls_mw=self._shortfalls,
            movement={
                "mw_per_mw": self._moved_mw / span_mw if span_mw else 0.0,
                "starts_and_stops": self._switches,
            },
        )

    def _of(self, rows: Floats, name: str) -> Floats:
        return rows[..., self._columns[name]]

    def _add_missing(self, row: Floats, previous_mw: float) -> None:
        demand = self._of(row, "demand_mw").item()
        runs = self._holes if self._of(row, "lower_bound_per_h") == np.inf else self._undecided
        if runs and runs[-1][1] == previous_mw:
            runs[-1][1] = demand
        else:
            runs.append([demand, demand])
        if (missing := -self._of(row, "reserve_mw").item()) > 0:
            self._add_shortfall(demand, missing, previous_mw)

    def _add_shortfall(self, demand: float, missing: float, previous_mw: float) -> None:
        """Extend the last run while it keeps to the line through its first two points."""
        if self._shortfalls and self._shortfalls[-1][1] == previous_mw:
            first, _, at_first, _ = self._shortfalls[-1]
            if self._shortfall_slope is None:
                self._shortfall_slope = (missing - at_first) / (demand - first)
            on_the_line = at_first + self._shortfall_slope * (demand - first)
            if abs(missing - on_the_line) <= _SHORTFALL_PRECISION_MW:
                self._shortfalls[-1] = [first, demand, at_first, missing]
                return
        self._shortfalls.append([demand, demand, missing, missing])
        self._shortfall_slope = None

    def _add_costs(self, rows: Floats) -> None:
        settings = self._job.settings
        cost, bound = self._of(rows, "cost_per_h"), self._of(rows, "lower_bound_per_h")
        gaps = relative_gap(cost, bound)
        self._worst_gap = max(self._worst_gap, gaps.max().item())
        self._over_tolerance += int((gaps > settings.allowed_gap).sum())
        search_cost = self._of(rows, "search_cost_per_h")
        searched = ~np.isnan(search_cost)
        savings = (search_cost - cost)[searched].clip(min=0)
        self._searched += int(searched.sum())
        self._right += int((relative_gap(search_cost, bound) <= settings.tolerance).sum())
        self._saving += savings.sum().item()
        self._largest_saving = max(self._largest_saving, savings.max(initial=0).item())

    def _add_moves(self, rows: Floats) -> None:
        demands, changes = (
            self._of(rows, "demand_mw"),
            np.diff(rows[:, self._columns.outputs], axis=0),
        )
        sizes = np.abs(changes)
        self._moved_mw += sizes.sum().item()
        self._switches += int(np.diff(running_in(self._columns, rows), axis=0).sum())
        units = sizes.argmax(axis=1)
        largest = changes[np.arange(len(changes)), units].round(6)
        for row in np.argsort(-np.abs(largest), kind="stable")[:_JUMPS_KEPT]:
            jump = {"from_mw": demands[row].item(), "to_mw": demands[row + 1].item()}
            jump |= {"unit": self._names[units[row]], "change_mw": largest[row].item()}
            self._jumps.append(jump)
        self._jumps = sorted(self._jumps, key=lambda jump: -abs(jump["change_mw"]))[:_JUMPS_KEPT]
