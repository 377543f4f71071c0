"""Finding the columns that tell the time, and putting each row on a clock."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from solvermap.errors import Message, Option
from solvermap.model.fleet import Floats
from solvermap.readers.patterns import matching
from solvermap.readers.profile.timestamps import (
    DAY_S,
    HOUR_S,
    Stamp,
    ordinal,
    parse_stamp,
    stamp_text,
)
from solvermap.readers.profile.timestamps import zone_offset_s as offset_of
from solvermap.readers.reading import notify
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import quoted

IGNORE_STAMPS = Message("pass ", Option("period_minutes"), " to take the rows as they come.")
TIME_FIELDS = {
    "year": "year|yr|yyyy",
    "month": "month|mo|mm",
    "day": "day|dy|dd|dayofmonth|dayofyear|doy",
    "hour": "(?:opr|trading|delivery|operating)?(?:hours?|hrs?)(?:end(?:ing)?|beginning|ofday|"
    "ofyear|no|number|index)?|he?|stunde|heure|hora|ora|uur",
    "minute": "minutes?|min",
    "count": "(?:settlement|trading|delivery|time)?(?:period|interval|step|slot|block)"
    "(?:no|number|id)?|t|sp|timepoints?",
    "zone": "timezone|tz|utcoffset",
    "duration": "(?:duration|periodlength|length)(?:h|hrs?|hours?|min|minutes)?",
    "stamp": "(?!peak|over|up|life)\\w*(?:date|time|timestamp)(?:utc|gmt|local|start|end|from|to)?"
    "|datum|zeit|fecha|snapshots?",
}
_NUMBERED = re.compile(r"(?i)(?:he?|hour|hr|t|p)? ?(\d+)(?: ?(?:[-–]|to) ?(\d+))? ?[hxab*]?")
_UNIX_DAY, _SPREADSHEET_DAY = date(1970, 1, 1).toordinal(), date(1899, 12, 30).toordinal()

Columns = dict[str, int]


class Timeline(NamedTuple):
    """Each row's time in seconds: from the calendar's start if `dated`, else from any zero."""

    seconds: Floats
    dated: bool = False
    absolute: bool = False  # in UTC, so that no clock change is left to explain
    numbered: bool = False  # periods are counted through the day, so a clock change ends it
    lengths_s: Floats | None = None  # where rows state their own
    offsets_s: Floats | None = None  # ahead of UTC, if `absolute`
    ending: bool = False  # a row's time is the end of its period


def time_columns(
    table: Table, chosen: Mapping[str, int | None] | None = None
) -> tuple[Columns, set[int]]:
    """The column of each part of the time, and every column that is about time.

    `chosen` has the user's word on some parts; None says that no column holds that one.
    """
    sample = table.rows[:: len(table.rows) // 20 + 1]
    kinds: dict[int, str] = {}
    for column in range(len(table.header)):
        stamps = [s for cells in sample if (s := parse_stamp(stamp_text(cells[column])))]
        if 2 * len(stamps) > len(sample):
            kinds[column] = "date" if 2 * sum(s.dated for s in stamps) > len(stamps) else "time"
    for field, pattern in TIME_FIELDS.items():
        for column in matching(table, pattern):
            if not table.is_empty(column) and (field == "duration" or column not in kinds):
                kinds[column] = field
    for column, kind in kinds.items():
        if kind == "stamp":
            kinds[column] = _kind_of_stamp(table, column)
        elif table.headings[column].key == "min" and matching(table, "max"):
            kinds[column] = "other"
    for part, own in (chosen or {}).items():
        part = {"period": "count"}.get(part, part)
        kinds = {column: "other" if kind == part else kind for column, kind in kinds.items()}
        if own is not None and not (part == "time" and kinds.get(own) == "date"):
            kinds[own] = part

    def merit(column: int) -> tuple[int, bool, int]:
        # A column such as the time of publication hardly varies; UTC has no clock changes.
        variety = len({cells[column] for cells in sample})
        return variety, bool(re.search("(?i)utc|gmt", table.header[column])), -column

    best = {kinds[column]: column for column in sorted(kinds, key=merit)}
    best.pop("other", None)
    return best, set(kinds)


def _kind_of_stamp(table: Table, column: int) -> str:
    """A column headed like a time, whose cells are not written like one."""
    first = next(text for text in table.texts(column) if text)
    number = re.fullmatch(r"(\d+)(?:[.,]\d*)?", first)
    if number and int(number[1]) >= 20_000:
        return "serial"
    if number or _NUMBERED.fullmatch(first):
        return "hour" if table.headings[column].unit in ("h", "hr", "hour", "hours") else "count"
    return "date" if any(map(str.isdigit, first)) else "other"


def time_labels(table: Table, columns: Columns) -> list[str]:
    """Each row's time as the file gives it."""

    def texts(field: str) -> list[str]:
        return [stamp_text(cells[columns[field]]) for cells in table.rows]

    def joined(fields: Sequence[str], mark: str) -> list[list[str]]:
        parts = [texts(field) for field in fields if field in columns]
        if len(parts) < 2:
            return parts
        return [[mark.join(part.zfill(2) for part in row) for row in zip(*parts, strict=True)]]

    parts = joined(["date"], "") or joined(["serial"], "") or joined(["year", "month", "day"], "-")
    parts += joined(["time"], "") or joined(["hour", "minute"], ":") or joined(["count"], "")
    if columns.keys() >= {"hour", "count"} and not columns.keys() & {"time", "minute"}:
        parts += joined(["count"], "")
    parts += joined(["zone"], "")
    return [" ".join(row) for row in zip(*parts, strict=True)]


def timelines(table: Table, columns: Columns, rows: Sequence[int]) -> dict[str, Timeline]:
    """Each reading of the rows' times, by its order of day and month; empty without a clock."""
    days, stamps = _days(table, columns, rows)
    of_day, numbered = np.array([s.seconds or 0.0 for s in stamps]), False
    if not of_day.any():
        if "time" in columns:
            stamps = _stamps(table, columns["time"], rows, dated=False)
            of_day = np.array([s.seconds for s in stamps], dtype=float)
            # The long day of a clock change may run on to 25:00.
            numbered = bool(days) and of_day.max() > DAY_S
        elif "hour" in columns:
            of_day, numbered = _hours(table, columns, rows), "minute" not in columns
        elif "count" in columns and days:
            of_day, numbered = _counted(table, columns["count"], rows), True
        elif not days:
            return {}
    offsets = [s.offset_s for s in stamps]
    if "zone" in columns:
        offsets = [offset_of(str(table.rows[row][columns["zone"]])) for row in rows]
    # One zone's name throughout is often written on summer and winter time alike.
    absolute = None not in offsets and len(set(offsets)) > 1
    lengths = [s.length_s for s in stamps]
    stated = np.array(lengths, dtype=float) if lengths and None not in lengths else None
    if numbered and "hour" in columns:
        stated = _block_lengths_s(table, columns["hour"], rows)
    if not days:
        # The count starts again after midnight.
        new_day = np.diff(of_day, prepend=of_day[0]) <= -12 * HOUR_S
        return {"": Timeline(of_day + DAY_S * new_day.cumsum(), lengths_s=stated)}
    headings = " ".join(table.headings[column].key for column in columns.values())
    ending = bool(
        of_day.max() >= DAY_S
        or (numbered and of_day.min() > 0)
        or re.search(r"ending|\bhe\b", headings)
    )
    offsets_s = np.array(offsets if absolute else [0] * len(rows), dtype=float)
    of_day = of_day - offsets_s
    clock = columns.get("date", columns.get("serial"))
    absolute |= set(offsets) == {0} or bool(
        clock is not None and re.search("(?i)utc", table.header[clock])
    )
    dated = "year" in columns or clock is not None
    return {
        order: Timeline(
            DAY_S * own + of_day,
            dated,
            absolute,
            numbered,
            stated,
            offsets_s if absolute else None,
            ending and stated is None,
        )
        for order, own in days.items()
    }


def row_numbers(table: Table, column: int, rows: Sequence[int]) -> Floats:
    """A column that counts periods, perhaps written as "HE 1" or "1-2"."""
    faults, numbers = Faults(), []
    for row in rows:
        written = _NUMBERED.fullmatch(str(table.rows[row][column]))
        numbers.append(float(written[1]) if written else table.number(row, column, faults))
    faults.stop()
    return np.array(numbers)


def _days(
    table: Table, columns: Columns, rows: Sequence[int]
) -> tuple[dict[str, Floats], list[Stamp]]:
    """Each row's day under each order of day and month that every date allows."""
    if "date" in columns:
        stamps = _stamps(table, columns["date"], rows, dated=True)
    elif "serial" in columns:
        stamps = _serials(table, columns["serial"], rows)
    elif "day" in columns and table.is_numeric(columns["day"]):
        day = row_numbers(table, columns["day"], rows)
        if "month" not in columns:
            return {"": day}, []
        month = row_numbers(table, columns["month"], rows)
        year = np.full(len(rows), 2000 if ((month == 2) & (day == 29)).any() else 2001)
        years = row_numbers(table, columns["year"], rows) if "year" in columns else year
        found = list(map(ordinal, years, month, day))
        if None in found:
            raise refusal(table.where(rows[found.index(None)]), "has no such date. Correct it.")
        return {"": np.array(found, dtype=float)}, []
    else:
        return {}, []
    first, second = [s.day_first for s in stamps], [s.month_first for s in stamps]
    orders = {"": first} if first == second else {"day-first": first, "month-first": second}
    if all(None in days for days in orders.values()):
        one, other = (rows[days.index(None)] for days in (first, second))
        raise refusal(
            table.where(one, columns["date"]),
            f"has its month first, but row {table.row_numbers[other]} has its day first. "
            "Write every date the same way.",
        )
    return {
        name: np.array(days, float) for name, days in orders.items() if None not in days
    }, stamps


def _stamps(table: Table, column: int, rows: Sequence[int], dated: bool) -> list[Stamp]:
    stamps = []
    for row in rows:
        text = stamp_text(table.rows[row][column])
        stamp = parse_stamp(text)
        if not stamp or not (stamp.dated if dated else stamp.seconds is not None):
            kind = "date such as 2024-01-31 13:30" if dated else "time such as 13:30"
            raise refusal(
                table.where(row, column),
                f"{quoted(text)} is not a {kind}. Correct it, or ",
                IGNORE_STAMPS,
            )
        stamps.append(stamp)
    return stamps


def _serials(table: Table, column: int, rows: Sequence[int]) -> list[Stamp]:
    """Times held as one number: a spreadsheet's days, 202401311330, or Unix seconds."""
    stamps = []
    for row in rows:
        text = stamp_text(table.rows[row][column])
        value = float(text.replace(",", ".")) if re.fullmatch(r"\d{5,13}([.,]\d+)?", text) else 0
        stamp = None
        if re.fullmatch(r"(?:19|20)\d{6}(?:\d\d){0,3}", text):
            stamp = parse_stamp(f"{text[:8]} {text[8:] or '00'}")
        elif 20_000 <= value < 80_000 or 1e8 <= value < 4e12:
            spreadsheet = value < 1e8
            seconds = value * DAY_S if spreadsheet else value / (1000 if value > 4e9 else 1)
            day, second = divmod(round(seconds), DAY_S)
            day += _SPREADSHEET_DAY if spreadsheet else _UNIX_DAY
            stamp = Stamp(day, day, second, None if spreadsheet else 0)
        if not stamp:
            raise refusal(
                table.where(row, column),
                f"{quoted(text)} is not a time. Correct it, or ",
                IGNORE_STAMPS,
            )
        stamps.append(stamp)
    return stamps


def _hours(table: Table, columns: Columns, rows: Sequence[int]) -> Floats:
    hours = row_numbers(table, columns["hour"], rows)
    if "minute" in columns:
        return hours * HOUR_S + 60 * row_numbers(table, columns["minute"], rows)
    if 100 <= hours.max() <= 2400 and np.isin(hours % 100, (0, 15, 30, 45)).all():
        # 1330 is half past one.
        return hours // 100 * HOUR_S + hours % 100 * 60
    if "count" in columns and len(set(hours)) < len(rows):
        # Intervals may be numbered within each hour.
        within = row_numbers(table, columns["count"], rows)
        if within.min() == 1 and within.max() in (2, 4, 12):
            hours += (within - 1) / within.max()
    return np.round(hours * HOUR_S)


def _block_lengths_s(table: Table, column: int, rows: Sequence[int]) -> Floats | None:
    """The lengths of blocks of hours, written 0-6, 6-24 or as whole hours 1-6, 7-24."""
    blocks = []
    for row in rows:
        written = _NUMBERED.fullmatch(str(table.rows[row][column]))
        if not written:
            return None
        blocks.append((float(written[1]), float(written[2] or written[1])))
    starts, ends = np.array(blocks).T
    # From 100 up they may be clock times, such as 0600-1200.
    if (starts == ends).all() or ends.max() >= 100:
        return None
    spans = np.where(ends < starts, ends + 24, ends) - starts
    share_ends = np.isin(ends[spans > 0] % 24, starts[spans > 0] % 24).any()
    whole_hours = not share_ends and (len(blocks) > 1 or blocks == [(1, 24)])
    return HOUR_S * np.maximum(spans + whole_hours, 1)


def _counted(table: Table, column: int, rows: Sequence[int]) -> Floats:
    """Periods numbered through each day: how many a day has gives their length."""
    numbers = row_numbers(table, column, rows)
    count = numbers.max() - min(numbers.min(), 1) + 1
    if count < 23 and len(set(numbers)) == len(numbers):
        problem = "counts less than a day, so each period is read as an hour. If not, "
        notify(table.where(column=column), problem, IGNORE_STAMPS)
        return numbers * HOUR_S
    for per_day in (24, 48, 96, 288):
        if 23 * per_day <= 24 * count <= 25 * per_day:
            return numbers * DAY_S / per_day
    raise refusal(
        table.where(column=column),
        f"counts {count:g} periods a day, which does not tell their length. Pass ",
        Option("period_minutes"),
        ".",
    )
