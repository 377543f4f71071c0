"""The rules of a look-up, whichever way the rows are held."""

import logging
import os
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Any, cast

from solvermap.arguments import finite_number
from solvermap.errors import InfeasibleError
from solvermap.frames import data_frame
from solvermap.lookup.answer import Dispatch
from solvermap.lookup.disk_rows import DiskRows, Row
from solvermap.lookup.refusals import Refusal, refusal_of, touches_undecided
from solvermap.model import SLACK_MW
from solvermap.store.format import columns_of, describe
from solvermap.store.header import Header
from solvermap.store.locate import find_map
from solvermap.store.outages import open_outage_map
from solvermap.store.reader import MapReader, read_steadily
from solvermap.store.source import source_warning
from solvermap.text import mw

if TYPE_CHECKING:
    import pandas
    import pyarrow
    from numpy.typing import ArrayLike

    from solvermap.lookup.memory_rows import MemoryRows
    from solvermap.model.fleet import Booleans, Floats

# All the outage maps of a large fleet come to gigabytes; past this, the oldest make room.
OUTAGE_BYTES = 512 * 2**20
# Decimal steps are inexact in binary; this many steps are still "exactly half a step".
_REACH_IN_STEPS = 0.5 + 1e-7

_log = logging.getLogger(__name__)


class SolutionMap:
    """A map, as `open_map` returns it. Any number of threads may share one.

    Its public members are `lookup`, `lookup_many`, `to_pandas`, `info`, `path` and `len()`.
    """

    def __init__(self, path: Path, header: Header, rows: "MemoryRows | DiskRows") -> None:
        self.path, self.header, self.columns = path, header, columns_of(header)
        self.step_mw = header.settings.step_mw
        self.reach_mw = self.step_mw * _REACH_IN_STEPS
        self._rows = rows
        self._names = header.system.unit_names
        self._outage_maps: dict[str, SolutionMap] = {}
        self._outage_lock = Lock()

    @classmethod
    def in_memory(cls, reader: MapReader) -> "SolutionMap":
        from solvermap.lookup.memory_rows import MemoryRows

        return cls(reader.path, reader.header, MemoryRows(reader.all_rows()))

    @classmethod
    def on_disk(cls, reader: MapReader) -> "SolutionMap":
        """For one thread and a few calls of `lookup`, which then need no NumPy."""
        return cls(reader.path, reader.header, DiskRows(reader))

    def __len__(self) -> int:
        return self.header.summary.rows

    def __repr__(self) -> str:
        return f"<SolutionMap of {self.header.system.name}, {len(self):,} rows>"

    def __reduce__(self) -> tuple[Any, ...]:
        return SolutionMap, (self.path, self.header, self._rows)

    def info(self) -> dict[str, Any]:
        """The map's system, settings and summary, as `solvermap info --json` prints them."""
        return describe(self.header)

    def to_pandas(self) -> "pandas.DataFrame":
        """Every row, under the map's own columns. Needs pandas."""
        return data_frame(dict(zip(self.columns.names, self.rows.T, strict=True)))

    def lookup(
        self,
        demand_mw: float,
        *,
        wind_mw: float = 0.0,
        solar_mw: float = 0.0,
        solar_cap: float | None = None,
        rebalance: bool = False,
        without: str | None = None,
    ) -> Dispatch:
        """The dispatch of the row nearest to a demand; a tie goes up.

        Parameters
        ----------
        wind_mw, solar_mw
            Taken off the demand, and curtailed only as far as feasibility requires.
        solar_cap
            Solar's greatest share of the demand, from 0 to 1.
        rebalance
            Solve exactly this demand at least cost, instead of taking a row.
        without
            A unit that is out. The map must have been built with `outages`.

        Raises
        ------
        InfeasibleError
            If no row is within half a step.
        InputError
            For a bad argument.
        """
        requested = finite_number(demand_mw, "The demand")
        if not (wind_mw or solar_mw or rebalance) and without is None and solar_cap is None:
            return self._answer(requested, self._row(requested))
        wind, solar = finite_number(wind_mw, "Wind", 0), finite_number(solar_mw, "Solar", 0)
        usable_solar = solar
        if solar_cap is not None:
            share = finite_number(solar_cap, "The solar cap", 0, 1)
            usable_solar = min(solar, share * max(requested, 0))
        unit = None if without is None else self.header.system.unit_name(without)
        source = self if unit is None else self.outage_map(unit)
        usable = wind + usable_solar
        try:
            net, row = source._take_renewables(requested, usable, rebalance)
        except InfeasibleError as error:
            context = "" if unit is None else f"Without unit {unit}: "
            if usable > 0:
                context += f"{mw(requested)} MW less {mw(usable)} MW of renewables: "
            raise InfeasibleError(context, error.message, **error.facts) from None
        answer = source._answer(requested, row)
        taken = 1.0
        if net != requested - usable:
            # Wind and solar give way in proportion, and the next MW would come from them.
            taken, answer.marginal_cost_per_mwh = (requested - net) / usable, 0.0
            least = source.header.summary.least_deliverable_mw
            if requested - usable < least - SLACK_MW and answer.hull_price_per_mwh is not None:
                answer.hull_price_per_mwh = 0.0
        answer.wind_mw, answer.solar_mw = wind * taken, usable_solar * taken
        answer.curtailed_mw = (wind - answer.wind_mw) + (solar - answer.solar_mw)
        if unit is not None:
            self._compare_with_normal(answer, unit, rebalance)
        return answer

    def lookup_many(
        self,
        demands_mw: "ArrayLike",
        *,
        null_rows: bool = False,
        wind_mw: "ArrayLike | None" = None,
        solar_mw: "ArrayLike | None" = None,
        solar_cap: float | None = None,
        without: str | None = None,
    ) -> "pyarrow.Table":
        """`requested_mw` and the nearest row for each demand, in the order asked.

        `wind_mw` and `solar_mw` are one number, or one for each demand; with either, the table
        gains `wind_mw`, `solar_mw` and `curtailed_mw`. They, `solar_cap` and `without` act as in
        `lookup`. The table has its own `to_pandas()`.

        Raises InfeasibleError for the first demand that has no row within half a step, and
        InputError for a nan. With `null_rows`, either gets a row of nulls instead.
        """
        from solvermap.lookup.many import lookup_many

        return lookup_many(self, demands_mw, null_rows, wind_mw, solar_mw, solar_cap, without)

    @property
    def memory_rows(self) -> "MemoryRows":
        return cast("MemoryRows", self._rows)

    @property
    def rows(self) -> "Floats":
        """(rows, columns), read-only, with nan for null."""
        return self.memory_rows.array

    def column(self, name: str) -> "Floats":
        return self.rows[:, self.columns[name]]

    def running(self) -> "Booleans":
        """(rows, units): whether each unit runs."""
        from solvermap.store.rows import running_in

        return running_in(self.columns, self.rows)

    def refusal(self, demand_mw: float) -> Refusal | None:
        """Why no row answers this demand; None if one does."""
        if self._rows.between(demand_mw - self.reach_mw, demand_mw + self.reach_mw):
            return None
        return self._refusal(demand_mw)

    def outage_map(self, name: str) -> "SolutionMap":
        """The map without this unit, read on first use."""
        unit, held = self.header.system.unit_name(name), self._outage_maps
        with self._outage_lock:
            if unit not in held:
                reader = open_outage_map(self.path, self.header, unit)
                on_disk = isinstance(self._rows, DiskRows)
                held[unit] = self.on_disk(reader) if on_disk else self.in_memory(reader)
                while len(held) > 1 and sum(map(_bytes_of, held.values())) > OUTAGE_BYTES:
                    del held[next(iter(held))]
            return held[unit]

    def _take_renewables(self, requested: float, offered: float, exact: bool) -> tuple[float, Row]:
        """The least net demand that the fleet can meet with this much on offer, and its row."""
        net = requested - offered
        try:
            return net, self._row(net, exact)
        except InfeasibleError:
            least, min_mw = self.header.summary.least_deliverable_mw, self.header.settings.min_mw
            if exact and net < least <= requested:
                return least, self._row(least, exact)
            above = self._rows.demands_around(net)[1]
            if above is None or above > requested + (0 if exact else self.reach_mw):
                raise
            # Curtailing is right only where no dispatch exists, not where the map is silent.
            unmapped = min_mw is not None and min_mw > max(net, least)
            if unmapped or touches_undecided(self.header, net, above):
                raise
            return min(above, requested), self._row(above)

    def _row(self, demand_mw: float, exact: bool = False) -> Row:
        rows = self._rows.between(demand_mw - self.reach_mw, demand_mw + self.reach_mw)
        nearest = rows[-1] if rows else None
        if exact and (nearest is None or nearest[self.columns["demand_mw"]] != demand_mw):
            from solvermap.lookup.rebalance import solve_row

            return solve_row(self.header, self.columns, nearest, self._refusal(demand_mw))
        if nearest is None:
            raise self._refusal(demand_mw).error()
        return nearest

    def _refusal(self, demand_mw: float) -> Refusal:
        return refusal_of(self.header, demand_mw, *self._rows.demands_around(demand_mw))

    def _answer(self, requested_mw: float, row: Row) -> Dispatch:
        columns = self.columns
        # Only nan differs from itself.
        totals: dict[str, Any] = {
            name: row[i] if row[i] == row[i] else None for name, i in columns.totals.items()
        }
        running, off = columns.running_in(row), []
        if not all(running):
            off = [name for name, runs in zip(self._names, running, strict=True) if not runs]
        outputs = dict(zip(self._names, row[columns.outputs], strict=True))
        return Dispatch(requested_mw=requested_mw, dispatch_mw=outputs, off=off, **totals)

    def _compare_with_normal(self, answer: Dispatch, unit: str, exact: bool) -> None:
        answer.without = unit
        try:
            normal = self._answer(answer.demand_mw, self._row(answer.demand_mw, exact))
        except InfeasibleError:
            return  # A smaller fleet can go lower than the whole one.
        answer.extra_cost_per_h = answer.cost_per_h - normal.cost_per_h
        answer.change_mw = {
            name: answer.dispatch_mw.get(name, 0.0) - output
            for name, output in normal.dispatch_mw.items()
        }
        answer.starts = [name for name in normal.off if name != unit and name not in answer.off]
        answer.stops = [name for name in answer.off if name not in normal.off]


def _bytes_of(solution_map: SolutionMap) -> int:
    return 8 * len(solution_map) * len(solution_map.columns)


def open_map(path: str | os.PathLike[str] | None = None) -> SolutionMap:
    """Read a map into memory. With no path: SOLVERMAP_MAP, else the only map in maps/.

    Logs a warning if the fleet's file has changed since the build. Raises InputError if there is
    no such map, if this version cannot read it, or if it is damaged.
    """
    return _warned(read_steadily(find_map(path), SolutionMap.in_memory))


def open_on_disk(path: str | os.PathLike[str] | None = None) -> SolutionMap:
    """Like `open_map`, but reading only the rows that are asked for."""
    return _warned(SolutionMap.on_disk(MapReader(find_map(path))))


def _warned(solution_map: SolutionMap) -> SolutionMap:
    if warning := source_warning(solution_map.path, solution_map.header):
        _log.warning("%s", warning)
    return solution_map
