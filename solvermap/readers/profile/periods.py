"""How long each row of a profile lasts. Gaps and repeats are refused; clock changes are not."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from solvermap.errors import InputError, Message, Option, Part
from solvermap.model.fleet import Floats, Integers
from solvermap.readers.profile.timeline import (
    IGNORE_STAMPS,
    Columns,
    Timeline,
    row_numbers,
    timelines,
)
from solvermap.readers.profile.timestamps import DAY_S, HOUR_S, parse_stamp, stamp_text
from solvermap.readers.reading import notify
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

# One place for each rule by which clocks change.
_PLACES = (
    "Europe/Berlin Europe/London Europe/Athens Europe/Moscow America/New_York America/Mexico_City "
    "America/Havana America/Santiago America/Sao_Paulo America/Asuncion Australia/Sydney "
    "Pacific/Auckland Asia/Jerusalem Asia/Beirut Asia/Tehran Africa/Cairo Africa/Casablanca"
)
_MOST_SHOWN = 5


class Rows(NamedTuple):
    """The rows of a table that make a profile, with the time of each as written."""

    table: Table
    columns: Columns
    indices: Sequence[int]
    labels: Sequence[str]
    blank: Sequence[bool]

    def name(self, position: int) -> str:
        number = self.table.row_numbers[self.indices[position]]
        return f"row {number} ({quoted(self.labels[position])})"


class Periods(NamedTuple):
    """Positions among the rows in order of time, the hours that each lasts, and what to say."""

    order: Integers
    hours: Floats
    notices: list[Part]
    # By the clock on the wall, if the rows are dated; and how far that is ahead of UTC, if known.
    begins_s: Floats | None = None
    offsets_s: Floats | None = None

    def only(self, kept: Any) -> "Periods":
        """The periods that a mask or a slice picks."""
        clock = [None if part is None else part[kept] for part in (self.begins_s, self.offsets_s)]
        return Periods(self.order[kept], self.hours[kept], self.notices, *clock)


def read_periods(rows: Rows, day_first: bool | None, period_minutes: float | None) -> Periods:
    """`period_minutes` sets the stamps aside."""
    table, columns, count = rows.table, rows.columns, len(rows.indices)
    if period_minutes is not None:
        periods = Periods(np.arange(count), np.full(count, period_minutes / 60), [])
    elif "duration" in columns:
        periods = Periods(np.arange(count), _durations(rows), [])
    elif readings := timelines(table, columns, rows.indices):
        periods = _settled(rows, readings, day_first)
    else:
        periods = _untimed(rows)
    for notice in periods.notices:
        notify(table.place, notice)
    return periods


def _durations(rows: Rows) -> Floats:
    table, column = rows.table, rows.columns["duration"]
    stamps = [parse_stamp(stamp_text(table.rows[row][column])) for row in rows.indices]
    if all(stamp and stamp.seconds and not stamp.dated for stamp in stamps):
        return np.array([stamp and stamp.seconds for stamp in stamps], dtype=float) / HOUR_S
    unit = re.search(r"(?i)(?<![a-z])(h|hrs?|hours?|min\w*)(?![a-z])", table.header[column])
    lengths = row_numbers(table, column, rows.indices)
    if not unit or not 0 < lengths.min() <= lengths.max() <= 1e6:
        raise refusal(
            table.where(column=column),
            "needs a length above zero in every row, under duration_h or duration_min.",
        )
    return lengths / (60 if unit[1].lower().startswith("m") else 1)


def _untimed(rows: Rows) -> Periods:
    """Rows with no clock: perhaps a count, which must have no gaps, or minutes from any zero."""
    table, count, column = rows.table, len(rows.indices), rows.columns.get("count")
    if column is None and "minute" in rows.columns:
        minutes = row_numbers(table, rows.columns["minute"], rows.indices)
        return _measured(rows, Timeline(60 * minutes))
    notice = Message("has no time stamps, so each row is read as an hour. If not, ", IGNORE_STAMPS)
    if column is None:
        return Periods(np.arange(count), np.ones(count), [notice])
    numbers = row_numbers(table, column, rows.indices)
    if unit := re.match("min|s", table.headings[column].unit):
        return _measured(rows, Timeline(numbers * (60 if unit[0] == "min" else 1)))
    if count > 1 and _usual(np.diff(numbers)) != 1:
        raise refusal(
            table.where(column=column),
            "does not say how long a period is. Head it hour or minute, or ",
            IGNORE_STAMPS,
        )
    numbers += numbers.max() * (np.diff(numbers, prepend=0) <= -23).cumsum()
    periods = _measured(rows, Timeline(HOUR_S * numbers))
    return periods._replace(notices=[*periods.notices, notice])


def _settled(rows: Rows, readings: dict[str, Timeline], day_first: bool | None) -> Periods:
    """Choose between day first and month first: by option, else by which leaves no gap."""
    place, example = rows.table.place, quoted(rows.labels[0])
    if day_first is not None and "" not in readings:
        date_order = "day-first" if day_first else "month-first"
        if date_order not in readings:
            problem = f"has dates that cannot be {date_order}. Leave out "
            raise refusal(place, problem, Option("day_first", day_first), ".")
        return _measured(rows, readings[date_order])
    if len(readings) == 1:
        return _measured(rows, *readings.values())
    sound = {}
    for order, timeline in readings.items():
        with suppress(InputError):
            sound[order] = _measured(rows, timeline)
    doubt = Message(f"in dates such as {example}, the day or the month could come first.")
    steps = [np.diff(line.seconds) for line in readings.values()]
    if len(sound) == 2 and np.array_equal(sound["day-first"][:2], sound["month-first"][:2]):
        periods, doubt = sound["day-first"], doubt + " The schedule is the same either way."
        # The dates themselves stay in doubt.
        periods = periods._replace(begins_s=None)
    elif len(sound) == 1 and next(iter(sound.values())).hours.max() < 24:
        ((order, periods),) = sound.items()
        chosen = Option("day_first", order == "day-first")
        doubt += Message(" Read as with ", chosen, ", since the other way leaves gaps.")
    elif not sound and np.array_equal(steps[0], steps[1]):
        return _measured(rows, readings["day-first"])
    else:
        choices = Message.joined(" or ", [Option("day_first", first) for first in (True, False)])
        raise refusal(place, doubt, " Pass ", choices, ".")
    return periods._replace(notices=[doubt, *periods.notices])


def _measured(rows: Rows, line: Timeline) -> Periods:
    order = np.arange(line.seconds.size)
    notices: list[Part] = []
    if order.size == 1:
        length = HOUR_S if line.lengths_s is None else line.lengths_s[0]
        return _on_the_clock(Periods(order, np.array([length / HOUR_S]), []), line, line.seconds)
    if np.median(np.sign(np.diff(line.seconds))) < 0:
        order = order[::-1]
    seconds = line.seconds.copy()
    # Midnight is often written 00:00 under the date of the day that it ends.
    before = np.append(np.nan, seconds[order[:-1]])
    late = (seconds[order] % DAY_S == 0) & (np.abs(before - seconds[order] - DAY_S) <= HOUR_S)
    seconds[order[late & (before < seconds[order] + DAY_S)]] += DAY_S
    written_s = seconds.copy()
    order = _days_in_rising_order(seconds, order)
    if line.dated and not line.absolute:
        order, notices = _across_clock_changes(rows, line, seconds, order)
    in_time = order[np.argsort(seconds[order], kind="stable")]
    if (np.diff(in_time) < 0).any():
        notices.append("the rows are not in order of time, so they were sorted.")
    steps = np.diff(seconds[in_time])
    usual = _usual(steps)
    expected = np.full(steps.size + 1, usual) if line.lengths_s is None else line.lengths_s[in_time]
    _refuse_gaps_and_repeats(rows, line, in_time, steps, expected[:-1])
    # An interval may be written to its last minute or second, as in 13:00-13:59.
    if 0 < (unwritten := np.median(steps - expected[:-1])) <= 60:
        expected = expected + unwritten
    hours = np.append(steps, expected[-1]) / HOUR_S
    if hours.max() > 25:
        raise refusal(rows.table.place, "has rows over a day apart. Check them, or ", IGNORE_STAMPS)
    if hours.min() < hours.max():
        notices.append(
            f"periods are uneven, from {_span(hours.min() * HOUR_S)} to "
            f"{_span(hours.max() * HOUR_S)}. Each lasts until the next time stamp."
        )
    return _on_the_clock(Periods(in_time, hours, notices), line, written_s)


def _on_the_clock(periods: Periods, line: Timeline, written_s: Floats) -> Periods:
    if not line.dated:
        return periods
    offsets_s = None if line.offsets_s is None else line.offsets_s[periods.order]
    begins_s = written_s[periods.order] + (0 if offsets_s is None else offsets_s)
    return periods._replace(
        begins_s=begins_s - line.ending * periods.hours * HOUR_S, offsets_s=offsets_s
    )


def _days_in_rising_order(seconds: Floats, order: Integers) -> Integers:
    """Some exports list the newest day first, with each day's own hours rising."""
    runs = np.split(order, np.flatnonzero(np.diff(seconds[order]) <= -DAY_S) + 1)
    return np.concatenate(sorted(runs, key=lambda run: seconds[run[0]]))


def _across_clock_changes(
    rows: Rows, line: Timeline, seconds: Floats, order: Integers
) -> tuple[Integers, list[Part]]:
    """Take each change out of `seconds`, and drop blank rows for an hour that never was."""
    skipped = [p for p in order if rows.blank[p] and _clocks_move(seconds[p], HOUR_S, HOUR_S)]
    if 0 < len(skipped) < order.size - 1:
        order = order[~np.isin(order, skipped)]
    steps, changes = np.diff(seconds[order]), []
    step, wall, last_change = _usual(steps), seconds[order], -np.inf
    for at in np.flatnonzero((np.abs(steps - step) == HOUR_S) & (step <= HOUR_S)):
        shift = steps[at] - step
        reach = DAY_S if line.numbered else 2 * HOUR_S
        # The clocks change once; a second repeat on the same night is a fault.
        if wall[at] - last_change > 3 * DAY_S and _clocks_move(wall[at], shift, reach):
            seconds[order[at + 1 :]] -= shift
            changes.append(f"{'forward' if shift > 0 else 'back'} at {rows.name(order[at + 1])}")
            last_change = wall[at]
    return order, [f"the clocks go {listed(changes, 4)}."] if changes else []


def _clocks_move(wall_s: float, shift_s: float, reach_s: float) -> bool:
    """Whether somewhere the clocks moved by this much, within reach of this time on the wall."""
    if not 693_596 * DAY_S < wall_s < 1_000_000 * DAY_S:
        return False
    ends = [datetime.min + timedelta(seconds=wall_s - DAY_S + s) for s in (-reach_s, reach_s + 1)]
    for place in _PLACES.split():
        with suppress(ZoneInfoNotFoundError):
            before, after = (ZoneInfo(place).utcoffset(end) or timedelta() for end in ends)
            if (after - before).total_seconds() == shift_s:
                return True
    return False


def _refuse_gaps_and_repeats(
    rows: Rows, line: Timeline, order: Integers, steps: Floats, expected: Floats
) -> None:
    stated, longest = line.lengths_s is not None, 1.5 * expected
    if stated:
        # A stated length is by the wall clock, which a step in UTC may exceed by an hour.
        longest = np.minimum(longest, expected + (HOUR_S if line.absolute else 60))
    # Without stated lengths, a long run of equal steps is a change of resolution, not a gap.
    run = np.cumsum(np.diff(steps, prepend=np.nan) != 0)
    steady = (np.bincount(run)[run] >= 12) & (steps <= HOUR_S) & (not stated)
    wrong = np.flatnonzero((steps == 0) | ((steps > longest) & ~steady))
    faults, place = Faults(), rows.table.place
    for at in wrong[:_MOST_SHOWN]:
        earlier, later = rows.name(order[at]), rows.name(order[at + 1])
        if steps[at]:
            fault = f"a gap of {_span(steps[at] - expected[at])} between {earlier} and {later}."
            faults.add(place, f"there is {fault} Add the missing rows, or ", IGNORE_STAMPS)
        else:
            fault = f"{later} repeats the time of {earlier}."
            faults.add(place, f"{fault} Delete one, or ", IGNORE_STAMPS)
    hour = rows.columns.get("hour")
    if wrong.size and not stated and hour is not None and rows.table.headings[hour].key[-1] == "s":
        faults.add(rows.table.where(column=hour), "if these are lengths, head them duration_h.")
    if wrong.size > _MOST_SHOWN:
        faults.add(place, f"has {wrong.size - _MOST_SHOWN:,} more gaps or repeated times.")
    faults.stop()


def _usual(steps: Floats) -> float:
    """The commonest step forwards; of equals, the shortest."""
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    return float(sizes[counts.argmax()]) if sizes.size else HOUR_S


def _span(seconds: float) -> str:
    for size, unit in ((HOUR_S, "h"), (60, "min")):
        if seconds >= size:
            return f"{seconds / size:,.4g} {unit}"
    return f"{seconds:g} s"
