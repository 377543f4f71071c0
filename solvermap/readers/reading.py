"""The record of one reading: what each column was taken for, and what was left out."""

import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from solvermap.errors import InputError, Message, Option, Part
from solvermap.readers.options import Options
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)


class ColumnUse(NamedTuple):
    """A column's values times `factor` are the `field`, in `unit`. No field means not read."""

    place: str
    heading: str
    field: str | None
    unit: str = ""
    factor: float = 1.0


class LeftOut(NamedTuple):
    """A row, unit or file that is not part of the result. `row` is the file's own number."""

    place: str
    row: int | None
    name: str
    reason: str


class Reading:
    """Hands the user's options to a reader, and keeps what `inspect` shows.

    It notes which options were asked for, so that one without any effect can be refused.
    """

    def __init__(self, options: Options | None = None) -> None:
        self.options = (options or Options()).checked()
        self.format = "table"
        self.columns: list[ColumnUse] = []
        self.left_out: list[LeftOut] = []
        self.defaults: list[str] = []
        self._unused_fields = dict(self.options.fields)
        self._unused_scales = dict(self.options.scales)
        self._unused_prices = dict(self.options.fuel_prices)
        self._priced_fuels: dict[str, None] = {}
        self._headings: dict[str, None] = {}

    def chosen_column(self, table: Table, field: str) -> int | None:
        """The column that `fields` names for a field, if this table has it."""
        self._headings |= dict.fromkeys(filter(None, table.header))
        heading = self.options.fields.get(field)
        column = table.column_headed(heading) if heading else None
        if column is not None or heading == "":
            self._unused_fields.pop(field, None)
        return column

    def scale(self, table: Table, column: int) -> float | None:
        """The factor that `scales` gives a column. Ask only for columns that are read."""
        self._headings |= dict.fromkeys(filter(None, table.header))
        for heading, factor in self.options.scales.items():
            if table.column_headed(heading) == column:
                self._unused_scales.pop(heading, None)
                return factor
        return None

    def fuel_price(self, fuel: str) -> float | None:
        """The price that `fuel_prices` gives a fuel. Ask only where it would change a cost."""
        self._priced_fuels[fuel] = None
        for name, price in self.options.fuel_prices.items():
            if name.casefold() == fuel.casefold():
                self._unused_prices.pop(name, None)
                return price
        return None

    def use(
        self, table: Table, column: int, field: str, unit: str = "", factor: float = 1.0
    ) -> None:
        """Record that a column's values times `factor` were read as a field, in this unit."""
        use = ColumnUse(table.place, table.label(column), field, unit, factor)
        if use not in self.columns[-1:]:
            self.columns.append(use)

    def finish(self, table: Table, *, notice: bool = True, quiet: Collection[int] = ()) -> None:
        """Record the rest of a table: the columns not used, and its totals and notes.

        The notice leaves out the `quiet` columns.
        """
        seen = {use.heading for use in self.columns if use.place == table.place}
        unread = [column for column in table.filled_columns if table.label(column) not in seen]
        self.columns += [ColumnUse(table.place, table.label(column), None) for column in unread]
        self.left_out += [LeftOut(table.place, *row) for row in table.left_out]
        if notice and (named := [table.label(column) for column in unread if column not in quiet]):
            notify(table.place, f"ignored columns: {listed(named)}.")

    def leave_out(self, place: str, reason: str, rows: Iterable[tuple[int | None, str]]) -> None:
        """Record rows, each a number and a name, and say "left out as `reason`" once for all."""
        entries = [LeftOut(place, number, name, reason) for number, name in rows]
        self.left_out += entries
        if entries:
            names = listed((entry.name or f"row {entry.row}" for entry in entries), 12)
            notify(place, f"left out as {reason}: {names}.")

    def say_defaults(self, place: str, fields: list[str], faults: Faults) -> None:
        if fields and not faults:
            self.defaults += fields
            notify(place, f"taken as 0, for want of a column: {listed(fields)}.")

    def refuse_unused_prices(self, place: str) -> None:
        fuels = listed(filter(None, self._priced_fuels))
        for fuel, price in self._unused_prices.items():
            reason = (
                f"no unit in service is priced by a fuel {quoted(fuel)}. The fuels are: {fuels}."
                if fuels
                else "no cost here comes from a heat rate and a named fuel. Leave it out."
            )
            raise refusal(place, Option("fuel_prices", {fuel: price}), " has no effect: ", reason)

    def refuse_unused_columns(self) -> None:
        """Refuse a `fields` or a `scales` that no table has taken up."""
        headings = f" The headings are: {listed(self._headings, 60)}." if self._headings else ""
        for field, heading in self._unused_fields.items():
            problem = " has no effect: there is no such field, or no such column for it."
            raise InputError(Option("fields", {field: heading}), problem + headings)
        for heading, factor in self._unused_scales.items():
            problem = " has no effect: no column of numbers with that heading is read."
            raise InputError(Option("scales", {heading: factor}), problem + headings)


@contextmanager
def quietly() -> Iterator[None]:
    """No notices, for a first look at a file that will be read again."""
    logger = logging.getLogger("solvermap")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def notify(place: object, *message: Part) -> None:
    """Give notice of something that was assumed or left out."""
    parts = Message(f"{place}: ", *message).parts
    _log.warning(Message(*(plain(part) if isinstance(part, str) else part for part in parts)))
