"""Matching the rows of a table of outputs to a system's units."""

import re
from collections.abc import Sequence

from solvermap.readers import patterns, rules
from solvermap.readers.reading import notify
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.headings import parse_heading
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

# Rows that papers and logs print below the outputs.
_SUMMARY = re.compile(
    r".*(?:total|sum|loss|cost|demand|load|time|balance|mismatch|error|iterations|emission).*"
    r"|p[ld]|[tf]c|ft?|tp|lambda|λ|generation|cpu"
)


def name_column(table: Table, unit_names: Sequence[str]) -> int | None:
    """The column that names most units, among those that are headed as names or come first."""
    find = rules.name_finder(unit_names)

    def matches(column: int) -> int:
        return len({find(label) for label in table.texts(column)} - {None})

    columns = [c for c in patterns.matching(table, patterns.NAME) if not table.is_empty(c)]
    filled = [c for c in range(len(table.header)) if not table.is_empty(c)]
    columns += [c for c in filled[:2] if not table.is_numeric(c) and (c == filled[0] or matches(c))]
    if len(filled) > 1:
        first = table.texts(filled[0])[: len(unit_names)]
        counts_rows = first == [str(number + 1) for number in range(len(first))]
        if counts_rows or matches(filled[0]) == len(unit_names):
            columns.append(filled[0])
    return max(columns, key=matches, default=None)


def rows_by_unit(
    table: Table, named: int | None, unit_names: Sequence[str], faults: Faults
) -> dict[int, int]:
    """The row of each unit that has one, by the unit's position. `named` is the column of names."""
    count = len(unit_names)
    if named is None:
        if len(table.rows) != count:
            raise refusal(
                table.place,
                f"has {len(table.rows)} rows and no column of unit names, but there are {count} "
                "units. Give a row for each unit, and name it in a column headed unit.",
            )
        notify(table.place, "no unit names, so the rows are in the system's order.")
        return {row: row for row in range(count)}
    labels, find = table.texts(named), rules.name_finder(unit_names)
    owners = [find(label) for label in labels]
    serials = [rules.serial_number(label) for label in labels[:count]]
    if set(owners) == {None} and serials == list(range(1, count + 1)):
        notify(table.place, "taking the numbered rows in the system's order.")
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
    if summaries and not faults:
        notify(table.place, f"ignored rows: {listed(summaries)}.")
    return dict(sorted(rows.items()))
