"""The tables that add to a unit's row: fuels, points, zones and starts."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from solvermap.arguments import MAX_MW
from solvermap.model import Curve
from solvermap.model.unit import StartCost
from solvermap.readers import rules
from solvermap.readers.curves import points_of_steps
from solvermap.readers.patterns import NAME_PATTERNS, matching, require_mw
from solvermap.readers.reading import Reading
from solvermap.readers.system.columns import Columns
from solvermap.readers.system.costs import bind_costs, read_curves
from solvermap.readers.system.fields import COST_FIELDS, TABLE_FIELDS, UNIT
from solvermap.readers.system.plausibility import question_units
from solvermap.tables.cells import is_blank, text_of
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import plain, quoted

Zone = tuple[float, float]
INLINE_ZONES = (
    r"zones|poz\w*|(?:prohibited|forbidden)\w*|zone(?:\d\w*|low|lower|high|upper|min|max)"
)
# Names are found by `name_column`, which prefers the plainest heading.
UNIT_FIELD = {"unit": UNIT._replace(headings="")}


class Points(NamedTuple):
    """Pairs of MW and a value per hour. `kind` is the field that gave them."""

    kind: str
    points: list[tuple[float, float]]


class SideTables:
    """What each table says, by the unit's row in the units table."""

    def __init__(
        self, tables: Mapping[str, Table], names: Sequence[str], reading: Reading, faults: Faults
    ) -> None:
        self._names, self._reading, self._faults = names, reading, faults
        self.fuel_prices: dict[str, float] = {}
        self.fuels: dict[int, list[Curve]] = defaultdict(list)
        self.points: dict[int, Points] = {}
        self.zones: dict[int, list[Zone]] = defaultdict(list)
        self.starts: dict[int, list[StartCost]] = defaultdict(list)
        readers = self._read_fuels, self._read_points, self._read_zones, self._read_starts
        for kind, read in zip(("fuels", "points", "zones", "starts"), readers, strict=True):
            if kind in tables:
                fields = UNIT_FIELD | TABLE_FIELDS[kind]
                if kind == "fuels" and _is_price_list(tables[kind]):
                    fields, read = _PRICE_LIST, self._read_price_list
                columns = Columns(tables[kind], fields, reading, faults)
                read(columns)
                columns.record()

    def _owned_rows(self, columns: Columns) -> Iterator[tuple[int, int]]:
        """Each row, with the unit that it belongs to."""
        if "unit" not in columns and (column := name_column(columns.table)) is not None:
            columns.bind("unit", column)
        if not columns.require("unit"):
            return
        find = rules.name_finder(self._names)
        for row, label in enumerate(columns.table.texts(columns.bound["unit"].position)):
            if (owner := find(label)) is None:
                self._faults.add(columns.where(row, "unit"), rules.unknown_unit(label, self._names))
            else:
                yield row, owner

    def _read_price_list(self, columns: Columns) -> None:
        if columns.require("fuel", "fuel_price"):
            fuels = rules.read_names(columns.table, columns.bound["fuel"].position, self._faults)
            for row, fuel in enumerate(fuels):
                self.fuel_prices[fuel.casefold()] = columns.number(row, "fuel_price")

    def _read_fuels(self, columns: Columns) -> None:
        defaults = bind_costs(columns, needs_cost=True)
        question_units(columns)
        self._reading.say_defaults(columns.table.place, defaults, self._faults)
        if columns.require("pmin", "pmax"):
            for row, owner in self._owned_rows(columns):
                (curve,) = read_curves(columns, row, columns.range(row, "pmin", "pmax"), {})
                label = plain(columns.text(row, "fuel")) or str(len(self.fuels[owner]) + 1)
                self.fuels[owner].append(curve._replace(fuel=label))

    def _read_points(self, columns: Columns) -> None:
        if not columns.require("mw"):
            return
        values: dict[int, dict[float, float]] = defaultdict(dict)
        kinds: dict[int, str] = {}
        for row, owner in self._owned_rows(columns):
            given = [kind for kind in ("cost", "heat", "price") if columns.text(row, kind)]
            output_mw = columns.number(row, "mw")
            if len(given) != 1 or kinds.setdefault(owner, given[0]) != given[0]:
                problem = "needs one of cost, heat and price, the same for all of a unit's points."
                self._faults.add(columns.table.where(row), problem)
            elif output_mw in values[owner]:
                problem = f"the unit has two points at {output_mw:g} MW. Keep one."
                self._faults.add(columns.where(row, "mw"), problem)
            elif not math.isnan(output_mw):
                values[owner][output_mw] = columns.number(row, given[0])
        for owner, own in values.items():
            points = sorted(own.items())
            if kinds[owner] == "price" and points:
                steps = points_of_steps([mw for mw, _ in points], [price for _, price in points])
                points = sorted({0.0: 0.0, **dict(steps)}.items())
            if points:
                self.points[owner] = Points(kinds[owner], points)

    def _read_zones(self, columns: Columns) -> None:
        if columns.require("low", "high"):
            for row, owner in self._owned_rows(columns):
                self.zones[owner].append(columns.range(row, "low", "high"))

    def _read_starts(self, columns: Columns) -> None:
        if columns.require("hours_off", "cost"):
            for row, owner in self._owned_rows(columns):
                step = StartCost(columns.number(row, "hours_off"), columns.number(row, "cost"))
                if min(step) < 0 or step.after_off_h in dict(self.starts[owner]):
                    problem = "needs hours and a cost of 0 or more, and one cost for those hours."
                    self._faults.add(columns.table.where(row), problem)
                self.starts[owner].append(step)


_PRICE_LIST = {
    "fuel": COST_FIELDS["fuel"]._replace(second_best="name"),
    "fuel_price": COST_FIELDS["fuel_price"]._replace(second_best="price|cost"),
}


def _is_price_list(table: Table) -> bool:
    """A planner's sheet of fuels has a price for each, and no ranges of output."""
    return not matching(table, f"{TABLE_FIELDS['fuels']['pmax'].headings}|{NAME_PATTERNS[0]}")


def name_column(table: Table) -> int | None:
    """The column that names the units, if there is one."""
    found = (column for pattern in NAME_PATTERNS for column in matching(table, pattern))
    return next((column for column in found if not table.is_empty(column)), None)


def inline_zones(table: Table, row: int, columns: list[int], faults: Faults) -> list[Zone]:
    """Zones as papers print them, in the units table: [210 240] [350 380]."""
    cells = [table.rows[row][column] for column in columns]
    text = " ".join(text_of(cell) for cell in cells if not is_blank(cell))
    if text.casefold() in ("", "none", "nan"):
        return []
    for column in columns:
        require_mw(table, column, faults)
    number = r"[0-9]+(?:\.[0-9]+)?"
    edges = [float(edge) for edge in re.findall(number, text)]
    has_other_words = re.search(r"[^\s\[\](),;–—-]", re.sub(f"{number}|to|and", "", text))
    if has_other_words or len(edges) % 2 or edges != sorted(edges) or max([0, *edges]) > MAX_MW:
        faults.add(
            table.where(row, columns[0]),
            f"{quoted(text)} is not a rising list of zones. Write them as [210 240] [350 380].",
        )
    return list(zip(edges[::2], edges[1::2], strict=False))
