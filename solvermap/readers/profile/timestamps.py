"""One time stamp, as people and grid operators write it."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from solvermap.tables.cells import Cell, text_of

HOUR_S, DAY_S = 3600, 86_400

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS.split(), 1)}
_MONTH_NUMBERS |= {"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12}
_ZONES = (
    "z:0 utc:0 gmt:0 wet:0 west:1 bst:1 cet:1 mez:1 cest:2 mesz:2 eet:2 eest:3 ast:-4 adt:-3 "
    "est:-5 edt:-4 cst:-6 cdt:-5 mst:-7 mdt:-6 pst:-8 pdt:-7 aest:10 aedt:11 nzst:12 nzdt:13"
)
_ZONE_HOURS = {name: int(hours) for name, hours in re.findall(r"(\w+):(\S+)", _ZONES)}

_STAMP = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\ )?
    (?P<date>
        \d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d? | \d\d?(?P<b>[-/.])\d\d?(?P=b)(?:\d{4}|\d\d)
      | \d{4}年\d\d?月\d\d?日 | (?:19|20)\d{6}(?=[ t:]\d)
      | \d\d?(?:st|nd|rd|th|\.)?[-/ ]?[a-zä]{3,9}\.?[-/, ]*(?:\d{4}|\d\d)
      | [a-z]{3,9}\.?[- ]\d\d?(?:st|nd|rd|th)?[-, ]+\d{4}
    )?
    (?:(?(date)(?:[t_:]|,?\ (?:at\ |-\ )?))
        (?P<hour>\d\d?)
        (?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?
          | (?(date)(?:\.?(?P<bare>\d\d)(?:\.?00)?)? | (?=\ ?[ap]\.?m))
        )
        \ ?(?P<half>[ap]\.?\ ?m\b\.?)?
    )?
    \ ?\(?(?P<zone>[a-z]{1,5}|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|\*)?\)?""",
    re.VERBOSE,
)
_INTERVAL = re.compile(r" (?:[-–—]|to|bis) |(?<=:\d\d)[–—]|(?<=^\d\d:\d\d)-|(?<=^\d:\d\d)-|(?<=z)/")


class Stamp(NamedTuple):
    """What a stamp says. Days are ordinals, and None where the date is absent or impossible."""

    day_first: int | None
    month_first: int | None
    seconds: float | None  # since midnight; "24:00" is a whole day
    offset_s: int | None = None
    length_s: float | None = None  # of an interval, by the clock on the wall

    @property
    def dated(self) -> bool:
        return bool(self.day_first or self.month_first)


def stamp_text(cell: Cell) -> str:
    """A cell as text, with a spreadsheet's dates and times rounded to the second."""
    if isinstance(cell, datetime) and cell.year > 1904:
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(":00")
    if isinstance(cell, datetime | time):
        # A spreadsheet holds "24:00" as the first day of its calendar.
        hours = cell.hour + 24 * (isinstance(cell, datetime) and cell.year >= 1900)
        cell = timedelta(0, cell.second, cell.microsecond, minutes=cell.minute, hours=hours)
    if isinstance(cell, timedelta):
        minutes, second = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}".removesuffix(":00")
    return text_of(cell)


def parse_stamp(text: str) -> Stamp | None:
    """A date, a time of day, both, or an interval between two of those; else None."""
    if len(text) > 100:
        return None
    # Such as (CET/CEST), which names the local clock and not one offset.
    text = re.sub(r" ?\([A-Z]{2,5}/[A-Z]{2,5}\)$", "", text)
    first, *rest = _INTERVAL.split(text.casefold(), maxsplit=1)
    start = _instant(first)
    if not (rest and start and start.seconds is not None):
        return _instant(text.casefold()) if rest else start
    end = _instant(rest[0])
    if not end or end.seconds is None:
        return None
    return start._replace(length_s=(end.seconds - start.seconds) % DAY_S or DAY_S)


def zone_offset_s(text: str) -> int | None:
    """Seconds ahead of UTC for "EDT" or "+01:00". A mark such as "DST" says nothing sure."""
    text = text.casefold()
    if written := re.fullmatch(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?", text):
        return int(f"{written[1]}1") * (int(written[2]) * HOUR_S + int(written[3] or 0) * 60)
    return _ZONE_HOURS[text] * HOUR_S if text in _ZONE_HOURS else None


def ordinal(year: float, month: float, day: float) -> int | None:
    try:
        return date(int(year), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return None


def _instant(text: str) -> Stamp | None:
    found = _STAMP.fullmatch(text)
    if not found or not (found["date"] or found["hour"]):
        return None
    days = _days(found["date"]) if found["date"] else (None, None)
    if found["date"] and not any(days):
        return None
    if not found["hour"]:
        return None if found["zone"] not in (None, *_ZONE_HOURS) else Stamp(*days, None)
    hour, minute = int(found["hour"]), int(found["minute"] or found["bare"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if minute > 59 or second > 60 or hour > (12 if found["half"] else 24 if any(days) else 99):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * found["half"].startswith("p")
    offset = zone_offset_s(found["zone"]) if found["zone"] else None
    return Stamp(*days, round(hour * HOUR_S + minute * 60 + second), offset)


@lru_cache(maxsize=64)
def _days(text: str) -> tuple[int | None, int | None]:
    """The date read with its day first, and with its month first; the same if it is plain."""
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts[0]) == 4:
        return (ordinal(*map(int, parts)),) * 2
    first, *middle, year = map(int, parts)
    if len(parts[-1]) == 2:
        year += 2000 if year < 70 else 1900
    if middle:
        return ordinal(year, middle[0], first), ordinal(year, first, middle[0])
    name = re.findall(r"[a-zä]{3,}", re.sub(r"(?<=\d)(?:st|nd|rd|th)", "", text))
    return (ordinal(year, _MONTH_NUMBERS.get("".join(name)[:3], 0), first),) * 2
