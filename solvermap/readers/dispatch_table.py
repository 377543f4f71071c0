"""Schedules at one demand, as a paper prints them or a plant logs them."""

import logging
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from solvermap.readers import rules
from solvermap.readers.system import fields
from solvermap.tables.cells import is_blank, is_number, text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.headings import parse_heading
from solvermap.tables.table import Table, read_table
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)
# Rows that papers print below the outputs.
_SUMMARY = re.compile(
    r".*(?:total|sum|loss|cost|demand|load|time|balance|mismatch|error|iterations|emission).*"
    r"|p[ld]|[tf]c|ft?|tp|lambda|λ|generation|cpu"
)
# Columns that papers print beside them.
_BESIDE = "|".join([fields.NAME, *fields.LIMITS.values(), "p0|bus(?:no)?|fuel.*|(?:unit)?cost"])
_HEADINGS = fields.recogniser(_BESIDE)


class Schedule(NamedTuple):
    """An output for each unit, in the system's order."""

    name: str
    outputs_mw: tuple[float, ...]


def read_schedules(
    path: str | os.PathLike[str], unit_names: Sequence[str], encoding: str | None = None
) -> list[Schedule]:
    """A unit a row and a schedule a column; or the reverse, if the header names every unit."""
    table = read_table(path, _HEADINGS, encoding=encoding)
    find, faults = rules.name_finder(unit_names), Faults()
    named = _name_column(table, unit_names)
    across = [find(heading) for heading in table.header]
    down = {find(label) for label in table.texts(named)} if named is not None else set()
    everyone = set(range(len(unit_names)))
    if everyone <= set(across) and not everyone <= down:
        schedules = _a_row_each(table, unit_names, faults)
    else:
        schedules = _a_column_each(table, named, unit_names, faults)
    faults.stop()
    return schedules


def _name_column(table: Table, unit_names: Sequence[str]) -> int | None:
    """The column that names most units, among those that are headed as names or come first."""
    find = rules.name_finder(unit_names)

    def matches(column: int) -> int:
        return len({find(label) for label in table.texts(column)} - {None})

    columns = [c for c in fields.matching(table, fields.NAME) if not table.is_empty(c)]
    filled = [c for c in range(len(table.header)) if not table.is_empty(c)]
    columns += [c for c in filled[:2] if not table.is_numeric(c) and (c == filled[0] or matches(c))]
    if len(filled) > 1:
        first = table.texts(filled[0])[: len(unit_names)]
        counts_rows = first == [str(number + 1) for number in range(len(first))]
        if counts_rows or matches(filled[0]) == len(unit_names):
            columns.append(filled[0])
    return max(columns, key=matches, default=None)


def _a_column_each(
    table: Table, named: int | None, unit_names: Sequence[str], faults: Faults
) -> list[Schedule]:
    rows = _unit_rows(table, named, unit_names, faults)
    beside = {named, *fields.matching(table, _BESIDE)}
    columns = [
        column
        for column in range(len(table.header))
        if column not in beside and any(is_number(cells[column]) for cells in table.rows)
    ]
    if blank := [h for c, h in enumerate(table.header) if h and table.is_empty(c)]:
        _log.warning("%s: nothing to check in column %s.", plain(table.place), listed(blank))
    if not columns:
        raise refusal(table.place, "has no column of outputs. Add one for each schedule, in MW.")
    schedules = []
    for number, column in enumerate(columns, 1):
        fields.require_mw(table, column, faults)
        outputs = tuple(rules.read_mw(table, row, column, faults) for row in rows)
        schedules.append(Schedule(table.header[column] or f"schedule {number}", outputs))
    if not faults:
        table.say_ignored({*columns, -1 if named is None else named})
    return schedules


def _unit_rows(
    table: Table, named: int | None, unit_names: Sequence[str], faults: Faults
) -> list[int]:
    """The row of each unit."""
    count = len(unit_names)
    if named is None:
        if len(table.rows) != count:
            raise refusal(
                table.place,
                f"has {len(table.rows)} rows and no column of unit names, but there are {count} "
                "units. Give a row for each unit, and name it in a column headed unit.",
            )
        _log.warning(
            "%s: no unit names, so the rows are in the system's order.", plain(table.place)
        )
        return list(range(count))
    labels, find = table.texts(named), rules.name_finder(unit_names)
    owners = [find(label) for label in labels]
    serials = [rules.serial_number(label) for label in labels[:count]]
    if set(owners) == {None} and serials == list(range(1, count + 1)):
        _log.warning("%s: taking the numbered rows in the system's order.", plain(table.place))
        owners[:count] = range(count)
    rows: dict[int, int] = {}
    summaries = []
    for row, (label, owner) in enumerate(zip(labels, owners, strict=True)):
        if owner is None and _SUMMARY.fullmatch(parse_heading(label).key):
            summaries.append(label)
        elif owner is None:
            faults.add(table.where(row, named), rules.unknown_unit(label, unit_names))
        elif rows.setdefault(owner, row) != row:
            faults.add(
                table.where(row, named),
                f"{quoted(label)} is also in row {table.row_numbers[rows[owner]]}. Keep one.",
            )
    if missing := [name for index, name in enumerate(unit_names) if index not in rows]:
        faults.add(table.place, f"has no row for unit {listed(missing)}. Give every unit's output.")
    if summaries and not faults:
        _log.warning("%s: ignored rows: %s.", plain(table.place), listed(summaries))
    return [rows[owner] for owner in sorted(rows)]


def _a_row_each(table: Table, unit_names: Sequence[str], faults: Faults) -> list[Schedule]:
    find = rules.name_finder(unit_names)
    columns: dict[int, int] = {}
    for column, heading in enumerate(table.header):
        if (owner := find(heading)) is None:
            if rules.serial_number(heading) is not None:
                faults.add(table.where(column=column), rules.unknown_unit(heading, unit_names))
        elif columns.setdefault(owner, column) != column:
            faults.add(table.place, f"has two columns for unit {unit_names[owner]}. Keep one.")
    schedules = []
    for row, cells in enumerate(table.rows):
        labelled = 0 not in columns.values() and not is_blank(cells[0])
        outputs = tuple(rules.read_mw(table, row, columns[u], faults) for u in sorted(columns))
        schedules.append(
            Schedule(text_of(cells[0]) if labelled else f"schedule {row + 1}", outputs)
        )
    if not faults:
        table.say_ignored({0, *columns.values()})
    return schedules
