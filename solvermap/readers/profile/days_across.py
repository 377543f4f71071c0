"""A table with a day to a row and a period to a column, turned into one with a period to a row."""

import re

from solvermap.readers.profile.timeline import time_columns
from solvermap.readers.profile.timestamps import DAY_S, parse_stamp, stamp_text
from solvermap.readers.reading import notify
from solvermap.tables.cells import Cell, Grid, has_no_value, is_number
from solvermap.tables.layout import Row
from solvermap.tables.table import Table, filled_rows

_NUMBERED = re.compile(r"(?i)(?:he?|hr|hour|t|p|period|v)?[ _]?0*(\d{1,3})h?")
# With the longer day of a clock change.
_PERIODS_A_DAY = (24, 25, 48, 50, 96, 100)


def _period_columns(header: list[str]) -> list[int]:
    """The columns that are numbered through a whole day, or headed by its times."""
    numbers = {
        c: int(found[1]) for c, text in enumerate(header) if (found := _NUMBERED.fullmatch(text))
    }
    first = min(numbers.values(), default=2)
    if first < 2 and list(numbers.values()) == list(range(first, first + len(numbers))):
        return list(numbers) if len(numbers) in _PERIODS_A_DAY else []
    stamps = {column: parse_stamp(text) for column, text in enumerate(header)}
    times = {c: s.seconds for c, s in stamps.items() if s and not s.dated and s.seconds is not None}
    step_s = DAY_S / max(len(times), 1)
    whole_day = {seconds % DAY_S for seconds in times.values()} == {
        k * step_s for k in range(len(times))
    }
    return list(times) if whole_day and len(times) in _PERIODS_A_DAY else []


def with_numbered_headings_as_text(grid: Grid) -> Grid:
    """Headings such as 1, 2, 3 beside words would look like a row of data."""
    for number, cells in filled_rows(grid)[:10]:
        texts = [stamp_text(cell) for cell in cells]
        before = texts[: min(_period_columns(texts), default=0)]
        if any(text[:1].isalpha() for text in before) and not any(map(is_number, before)):
            named: list[Cell] = [f"p{text}" if text.isdigit() else text for text in texts]
            return grid._replace(rows=[*grid.rows[: number - 1], named, *grid.rows[number:]])
    return grid


def a_period_to_a_row(table: Table, field: str) -> Table:
    """The same table if its periods already run down. Otherwise its values are headed `field`."""
    across = _period_columns(table.header)
    timing = time_columns(table)[0].keys() if across else set()
    has_clock = bool(timing & {"hour", "time", "count", "minute"})
    if has_clock or not timing & {"date", "serial", "day"}:
        return table
    beside = [c for c in range(len(table.header)) if c not in across]
    days = time_columns(table)[0]
    dates = [stamp_text(cells[days["date"]]) for cells in table.rows] if "date" in days else []
    if any(stamp and stamp.seconds for stamp in map(parse_stamp, dates[:100])):
        return table
    # A day's total or peak is not a series.
    beside = [c for c in beside if c in days.values() or not table.is_numeric(c)]
    labels = [
        found[1] if (found := _NUMBERED.fullmatch(table.header[c])) else table.header[c]
        for c in across
    ]
    rows: list[Row] = []
    for number, cells in zip(table.row_numbers, table.rows, strict=True):
        own = list(zip(labels, (cells[column] for column in across), strict=True))
        while own and has_no_value(own[-1][1]):
            own.pop()
        rows += [(number, [*(cells[c] for c in beside), *period]) for period in own]
    notify(table.place, f"read with a day to a row, and its {len(across)} columns as periods.")
    header = [
        *(table.header[c] for c in beside),
        "period" if labels[0].isdigit() else "time",
        field,
    ]
    turned = Table(table.place, header, rows, table.separator)
    turned.notes = table.notes
    return turned
