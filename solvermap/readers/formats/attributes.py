"""A table whose headings another program fixes."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from solvermap.errors import Option
from solvermap.provenance import title_of
from solvermap.readers import rules
from solvermap.readers.formats.common import limits_fault
from solvermap.readers.reading import Reading, notify
from solvermap.tables.cells import is_blank, text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

_NO_VALUE = re.compile(r"(?i)n/?a|nan|none|null")
_YES, _NO = ("true", "1", "1.0", "yes"), ("false", "0", "0.0", "no")


class Attribute(NamedTuple):
    """What a column holds: its values times `factor` are our `field`, in `unit`."""

    field: str
    unit: str = ""
    factor: float = 1.0


class AttributeTable:
    """Cells by row and by the format's own heading. `fields` may put another column in its place.

    A faulty cell is added to `faults`, and reads as nan.
    """

    def __init__(self, table: Table, attributes: Mapping[str, Attribute], reading: Reading) -> None:
        self.table, self.faults = table, Faults()
        self.rows = range(len(table.rows))
        self._attributes, self._reading = attributes, reading
        self._columns: dict[str, int] = {}
        self._factors: dict[str, float] = {}
        titles = [title_of(heading) for heading in table.header]
        for heading, attribute in attributes.items():
            column = reading.chosen_column(table, attribute.field)
            if attribute.field not in reading.options.fields and title_of(heading) in titles:
                if titles.count(title_of(heading)) > 1:
                    raise refusal(table.place, f"has two columns {heading}. Delete one.")
                column = titles.index(title_of(heading))
            if column is not None:
                # Only a column with a unit holds numbers.
                scale = reading.scale(table, column) if attribute.unit else None
                self._columns[heading] = column
                self._factors[heading] = attribute.factor * (scale or 1.0)
                reading.use(table, column, attribute.field, attribute.unit, self._factors[heading])

    def __contains__(self, heading: str) -> bool:
        return heading in self._columns

    def require(self, *headings: str) -> None:
        for heading in headings:
            if heading not in self:
                remedy = Option("fields", {self._attributes[heading].field: "HEADING"})
                self.faults.add(
                    self.table.place, f"has no column {heading}. Add it, or pass ", remedy, "."
                )
        self.faults.stop()

    def require_limits(self, row: int, heading: str, pmin_mw: float, pmax_mw: float) -> None:
        if problem := limits_fault(pmin_mw, pmax_mw):
            self.faults.add(self.where(row, heading), problem)

    def names(self, heading: str) -> list[str]:
        return rules.read_names(self.table, self._columns[heading], self.faults)

    def label(self, heading: str) -> str:
        """The heading as the file has it."""
        return self.table.label(self._columns[heading])

    def where(self, row: int, heading: str) -> str:
        return self.table.where(row, self._columns.get(heading))

    def text(self, row: int, heading: str) -> str:
        """The cell as text; "" if it has no value, or there is no such column."""
        cell = self.table.rows[row][self._columns[heading]] if heading in self else ""
        return "" if is_blank(cell) or _NO_VALUE.fullmatch(text_of(cell)) else text_of(cell)

    def required(self, row: int, heading: str) -> float:
        return self._factors[heading] * self.table.number(row, self._columns[heading], self.faults)

    def number(self, row: int, heading: str, default: float = 0.0) -> float:
        return self.required(row, heading) if self.text(row, heading) else default

    def amount(self, row: int, heading: str, default: float = 0.0) -> float:
        """A number that cannot be negative."""
        if (value := self.number(row, heading, default)) < 0:
            self.faults.add(self.where(row, heading), f"{value:g} is negative. Give 0 or more.")
        return value

    def limit(self, row: int, heading: str) -> float | None:
        """An amount, or None where a blank or infinity says that there is no limit."""
        unlimited = self.text(row, heading).casefold() in ("", "inf", "infinity")
        return None if unlimited else self.amount(row, heading)

    def flag(self, row: int, heading: str, default: bool) -> bool:
        text = self.text(row, heading)
        if text and text.casefold() not in _YES + _NO:
            self.faults.add(self.where(row, heading), f"is {quoted(text)}. Give True or False.")
        return text.casefold() in _YES if text else default

    def finish(self, irrelevant: str) -> None:
        """Name the unread columns, but for those whose titles match what cannot change a cost."""
        self.faults.stop()
        table = self.table
        used = {use.heading for use in self._reading.columns if use.place == table.place}
        unknown = [
            table.label(column)
            for column, heading in enumerate(table.header)
            if table.label(column) not in used
            and not (table.is_empty(column) or re.fullmatch(irrelevant, title_of(heading)))
        ]
        if unknown:
            notify(table.place, f"ignored columns: {listed(unknown)}.")
        self._reading.finish(table, notice=False)
