"""A map's rows read straight from its file, without NumPy: quickest for a few look-ups."""

from collections.abc import Sequence
from math import isclose, isfinite
from operator import mul
from typing import Any

from solvermap.model import SLACK_MW
from solvermap.store.reader import MapReader

Row = Sequence[Any]

# Plain sums round differently from the build's, and this check only has to catch damage.
_LOOSE_SLACK_MW = 10 * SLACK_MW
_COST_SHARE, _COST_PER_H = 1e-8, 1e-3


class DiskRows:
    def __init__(self, reader: MapReader) -> None:
        reader.require_all_rows()
        self._reader = reader

    def between(self, low_mw: float, high_mw: float) -> Sequence[Row]:
        rows = self._reader.rows_between(low_mw, high_mw)
        # The digest needs the whole file, so each row that is read is checked by itself.
        if not all(map(self._adds_up, rows)):
            raise self._reader.damaged("the dispatch asked for does not add up")
        return rows

    def demands_around(self, demand_mw: float) -> tuple[float | None, float | None]:
        return self._reader.demands_around(demand_mw)

    def _adds_up(self, row: Row) -> bool:
        """`feasibility.evaluate` for one row, in plain Python."""
        system, columns = self._reader.header.system, self._reader.columns
        outputs, running = row[columns.outputs], columns.running_in(row)
        names = ("demand_mw", "cost_per_h", "loss_mw")
        demand, stated_cost, stated_loss = stated = [row[columns[name]] for name in names]
        if not all(value is not None and isfinite(value) for value in (*stated, *outputs)):
            return False
        cost = loss = 0.0
        capacities = []
        for unit, output, runs in zip(system.units, outputs, running, strict=True):
            segment = unit.segment_at(output, runs)
            if segment is None:
                return False
            cost += segment.curve.cost_per_h(output)
            capacities.append(unit.capacity_mw() if runs else 0.0)
        if system.losses:
            b, b0, loss = system.losses
            for output, couplings, own in zip(outputs, b, b0, strict=True):
                loss += output * (own + sum(map(mul, couplings, outputs)))
        bound, reserve = row[columns["lower_bound_per_h"]], sum(capacities) - sum(outputs)
        errors_mw = [abs(loss - stated_loss), abs(sum(outputs) - loss - demand)]
        if system.reserve.is_asked:
            errors_mw.append(system.reserve.required_mw(demand, max(capacities)) - reserve)
        return (
            isclose(cost, stated_cost, rel_tol=_COST_SHARE, abs_tol=_COST_PER_H)
            and max(errors_mw) <= _LOOSE_SLACK_MW
            and bound is not None
            and bound <= stated_cost
        )
