"""Which column holds which field, and the factor that brings it to the field's unit."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from solvermap.arguments import MAX_MW
from solvermap.errors import Message, Option, Part
from solvermap.readers.measures import (
    conversion,
    parse_measure,
    splits_of,
    unit_in,
    units_mentioned,
    without_noise,
)
from solvermap.readers.patterns import headings_of
from solvermap.readers.reading import Reading, notify
from solvermap.readers.system.fields import Field
from solvermap.tables.cells import has_no_value, text_of
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

SHARE = "_share"


class Column(NamedTuple):
    """The cells times `factor`, and times the unit's pmax if `is_share`, are the field."""

    position: int
    factor: float = 1.0
    is_share: bool = False
    # As the heading or a note states it; "" if neither does.
    unit: str = ""
    # The user has given its factor, so it is not doubted.
    is_scaled: bool = False


def factor_to(field: Field, unit: str) -> float | None:
    """What turns values in `unit` into the field's own."""
    factors = (conversion(unit, wanted) for wanted in (field.unit, *field.loose_units))
    return next(filter(None, factors), None)


def _is_per_the_same(unit: str, other: str) -> bool:
    """Whether two units have the same kind of denominator, as tons/kWh and t/MWh do."""
    below = unit.partition("/")[2], other.partition("/")[2]
    return all(below) and conversion(*below) is not None


class Columns:
    """A table's cells by row and field. A faulty cell is added to `faults`, and reads as nan."""

    def __init__(
        self, table: Table, fields: Mapping[str, Field], reading: Reading, faults: Faults
    ) -> None:
        self.table, self.fields, self.reading, self.faults = table, fields, reading, faults
        self.rows = range(len(table.rows))
        self.bound: dict[str, Column] = {}
        # Columns whose meaning is settled, though they are not read as any field.
        self.settled: set[int] = set()
        # Fields that the user has given a column, or has said that no column holds.
        self.chosen: set[str] = set()
        self._noted = sorted({unit for note in table.notes for unit in units_mentioned(note)})
        for name, field in fields.items():
            for asked in (name, name + SHARE)[: 1 + bool(field.share_unit)]:
                column = reading.chosen_column(table, asked)
                if column is not None or reading.options.fields.get(asked) == "":
                    self.chosen.add(name)
                if column is not None:
                    self.bind(name, column, is_share=asked != name)
        self._bind_by_heading()

    def __contains__(self, name: str) -> bool:
        return name in self.bound

    def unread(self) -> list[int]:
        taken = self.settled | {column.position for column in self.bound.values()}
        return [c for c in self.table.filled_columns if c not in taken]

    def headed(self, pattern: str) -> list[int]:
        """The unread columns with such a name, whatever their unit."""
        header = self.table.header
        return [
            column
            for column in self.unread()
            if any(re.fullmatch(pattern, split.name) for split in splits_of(header[column]))
        ]

    def label(self, name: str) -> str:
        return self.table.label(self.bound[name].position)

    def where(self, row: int | None, name: str) -> str:
        return self.table.where(row, self.bound[name].position if name in self else None)

    def choice(self, name: str, column: int | None) -> Option:
        """The option that reads a column as a field, or with None reads no column as it."""
        return Option("fields", {name: "" if column is None else self.table.reference(column)})

    def scaling(self, column: int, factor: float | str) -> Option:
        return Option("scales", {self.table.reference(column): factor})

    def _bind_by_heading(self) -> None:
        matches = {column: self._best_match(column) for column in self.unread()}
        for name in self.fields:
            found = {c: match[1:] for c, match in matches.items() if match and match[0] == name}
            plainest = min((rank for rank, _ in found.values()), default=0)
            columns = [column for column, (rank, _) in found.items() if rank == plainest]
            if name in self.chosen:
                self.settled.update(found)
            elif len(columns) == 1 or (columns and plainest and not self.fields[name].unit):
                self.bind(name, columns[0], found[columns[0]][1])
            elif columns:
                self.ask(name, list(found), "could each be")

    def _best_match(self, column: int) -> tuple[str, int, str] | None:
        """The field that a heading names, how vaguely (0 to 2), and the unit that it states."""
        heading, misfit = self.table.header[column], None
        for name, unit in splits_of(heading) if heading else ():
            for field in self.fields.values():
                fits = bool(unit and field.unit and factor_to(field, unit))
                is_unknown = bool(name and "/" in unit and parse_measure(unit) is None)
                general = field.with_unit if fits or is_unknown else ""
                patterns = (field.headings, field.second_best, general)
                ranks = [r for r, p in enumerate(patterns) if p and re.fullmatch(p, name)]
                # A field of words may have a remark in brackets, such as (Y/N).
                is_remark = not field.unit and parse_measure(unit) is None
                if ranks and (fits or not unit or is_remark):
                    return field.name, ranks[0], unit
                if ranks and (not misfit or _is_per_the_same(unit, field.unit)):
                    misfit = field.name, ranks[0], unit
        return misfit

    def ask(self, name: str, columns: list[int], doubt: str) -> None:
        """Leave it to the user which of these columns, if any, holds a field."""
        labels = listed(quoted(self.table.label(column)) for column in columns)
        choices = Message.joined(" or ", [self.choice(name, column) for column in columns[:4]])
        none = Message(", or ", self.choice(name, None), " if none is")
        unit = self.fields[name].unit
        is_required = self.fields[name].default == "required"
        self.faults.add(
            self.table.place,
            f"{labels} {doubt} {name}{unit and f', in {unit}'}. Pass ",
            choices,
            "" if is_required else none,
            ".",
        )
        self.settled.update(columns)
        self.chosen.add(name)

    def bind(self, name: str, column: int, unit: str | None = None, is_share: bool = False) -> None:
        """Read a column as a field. Its unit is understood in full, or its factor is asked for."""
        field = self.fields[name]
        if not field.unit:
            self.bound[name] = Column(column)
            return
        scale = self.reading.scale(self.table, column)
        unit = unit_in(self.table.header[column]) if unit is None else unit
        if not unit and scale is None:
            unit = self._unit_in_notes(field, column)
        factor = 1.0 if not unit else None if is_share else factor_to(field, unit)
        if factor is None and field.share_unit and (share := conversion(unit, field.share_unit)):
            factor, is_share = share, True
        if factor is None and scale is None:
            self._refuse_unit(field, column, unit, is_share)
        # A factor that only repeats the heading's own conversion is not applied twice.
        if factor is None or (scale and math.isclose(scale, factor, rel_tol=1e-3)):
            factor = 1.0
        factor = without_noise(factor * (scale or 1.0))
        self.bound[name] = Column(column, factor, is_share, unit, scale is not None)

    def _unit_in_notes(self, field: Field, column: int) -> str:
        kinds = (field.unit, "pu") if field.unit == "MW" else (field.unit,)
        units = [u for u in self._noted if "%" not in u and any(conversion(u, k) for k in kinds)]
        # Hours, money and shares are mentioned in passing, so they prove nothing.
        if not units or not re.search("MW|Btu", field.unit):
            return ""
        if len({conversion(unit, field.unit) for unit in units}) > 1:
            return " or ".join(units)
        if conversion(units[0], field.unit) not in (1.0, None):
            notify(self.table.where(column=column), f"read in {units[0]}, as a note says.")
        return units[0]

    def _refuse_unit(self, field: Field, column: int, unit: str, is_share: bool) -> None:
        wanted = field.share_unit if is_share else field.unit
        remedies: list[Part] = [
            f"Give the factor to {wanted} with ",
            self.scaling(column, "FACTOR"),
        ]
        if field.share_unit and not is_share:
            remedies += ["; for a share of pmax, add ", self.choice(field.name + SHARE, column)]
        if field.default != "required":
            remedies += [". To leave it unread, pass ", self.choice(field.name, None)]
        else:
            other = Option("fields", {field.name: "HEADING"})
            remedies += [". If another column holds it, pass ", other]
        problem = f"{quoted(unit)} is not {wanted}, nor a unit that converts to it. "
        self.faults.add(self.table.where(column=column), problem, *remedies, ".")

    def unbind(self, names: Iterable[str]) -> list[int]:
        """Leave these fields unread after all, with whatever was wrong with their columns."""
        columns = [self.bound.pop(name).position for name in names if name in self]
        for column in columns:
            self.faults.withdraw(self.table.where(column=column))
        return columns

    def require(self, *names: str) -> bool:
        """Whether the table has these fields. A fault names each that it lacks."""
        missing = [name for name in names if name not in self]
        for name in missing:
            if name not in self.chosen or self.reading.options.fields.get(name) == "":
                self.faults.add(
                    self.table.place,
                    f"has no column {name}. {headings_of(self.table)} Add one, or pass ",
                    Option("fields", {name: "HEADING"}),
                    ".",
                )
        return not missing

    def allows_default(self, name: str) -> bool:
        """Whether a field is absent and nothing looks like it. A lookalike becomes a question."""
        if name in self or name in self.chosen or name not in self.fields:
            return False
        if alike := [column for column in self.unread() if self._looks_like(name, column)]:
            self.ask(name, alike, "may be")
        return not alike

    def _looks_like(self, name: str, column: int) -> bool:
        field, split = self.fields[name], splits_of(self.table.header[column])[0]
        if not (field.lookalike and re.search(field.lookalike, split.name)):
            return False
        if not field.unit:
            return True
        is_other_quantity = (measure := parse_measure(split.unit)) and measure.powers
        fits = factor_to(field, split.unit) or conversion(
            split.unit, field.share_unit or field.unit
        )
        return self.table.is_numeric(column) and bool(fits or not is_other_quantity)

    def text(self, row: int, name: str) -> str:
        """The cell as text; "" if it has no value, or there is no such column."""
        cell = self.table.rows[row][self.bound[name].position] if name in self else ""
        return "" if has_no_value(cell) else text_of(cell)

    def number(self, row: int, name: str) -> float:
        """A cell that must hold a number, in the field's unit."""
        column = self.bound[name]
        factor = column.factor * (self.number(row, "pmax") if column.is_share else 1.0)
        value = self.table.number(row, column.position, self.faults)
        value = value if factor == 1 else without_noise(value * factor)
        if self.fields[name].unit == "MW" and abs(value) > MAX_MW:
            problem = f"{value:.12g} is beyond the limit of {MAX_MW:,.0f} MW. Check its unit."
            self.faults.add(self.where(row, name), problem)
            return math.nan
        return value

    def optional(self, row: int, name: str) -> float | None:
        return self.number(row, name) if self.text(row, name) else None

    def amount(self, row: int, name: str) -> float | None:
        """A number that cannot be negative; None for a blank, and for a limit that is infinite."""
        is_limit = self.fields[name].default in ("no limit", "pmax") if name in self else False
        if is_limit and self.text(row, name).casefold() in ("inf", "infinity", "∞"):
            return None
        if (value := self.optional(row, name)) is not None and value < 0:
            self.faults.add(self.where(row, name), f"{value:g} is negative. Give 0 or more.")
        return value

    def raw_numbers(self, name: str) -> list[float]:
        """The column's numbers as they are written, without those that are 0 or faulty."""
        numbers = self.table.numbers(self.bound[name].position, Faults())
        return [number for number in numbers if number and not math.isnan(number)]

    def range(self, row: int, low: str, high: str) -> tuple[float, float]:
        """Two fields, the first not above the second. Without a column, the first is 0."""
        bounds = self.number(row, low) if low in self else 0.0, self.number(row, high)
        if bounds[0] > bounds[1]:
            self.faults.add(
                self.where(row, low),
                f"{bounds[0]:.12g} is above {self.label(high)}, {bounds[1]:.12g}. "
                "Correct one of them.",
            )
        return bounds

    def record(self) -> None:
        """Hand the reading to `inspect`, and name the columns that are left unread."""
        for name, column in self.bound.items():
            field = self.fields[name]
            name, unit = (name + SHARE, field.share_unit) if column.is_share else (name, field.unit)
            self.reading.use(self.table, column.position, name, unit, column.factor)
        self.reading.finish(self.table, notice=not self.faults)
