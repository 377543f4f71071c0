"""Cutting a profile to a range of dates, and laying another file's series on its periods."""

from datetime import date
from typing import Any

import numpy as np

from solvermap.errors import InputError, Message, Option
from solvermap.model.fleet import Floats
from solvermap.readers.profile.periods import Periods
from solvermap.readers.profile.timestamps import DAY_S, HOUR_S
from solvermap.readers.reading import notify
from solvermap.tables.faults import refusal

_SAME_TIME_S = 1.0


def _day(name: str, value: Any) -> int | None:
    if value is None or isinstance(value, date):
        return None if value is None else value.toordinal()
    try:
        return date.fromisoformat(str(value)).toordinal()
    except ValueError:
        raise InputError(Option(name), f" is {value!r}. Write it as 2020-07-06.") from None


def _shown(seconds: float) -> str:
    day, rest = divmod(round(seconds), DAY_S)
    return f"{date.fromordinal(max(day, 1))} {rest // HOUR_S:02}:{rest % HOUR_S // 60:02}"


def between_dates(place: str, periods: Periods, start: Any, end: Any) -> Periods:
    """The periods that begin on these days, both included."""
    first, last = _day("start", start), _day("end", end)
    if first is None and last is None:
        return periods
    if periods.begins_s is None:
        option = Option("start" if first else "end")
        raise refusal(
            place,
            "has no sure dates for ",
            option,
            ". If it has dates, pass ",
            Message.joined(" or ", [Option("day_first", first) for first in (True, False)]),
            ".",
        )
    days = periods.begins_s // DAY_S
    for name, day in ("start", first), ("end", last):
        if day is not None and not days.min() <= day <= days.max():
            span = f"runs from {_shown(periods.begins_s[0])} to {_shown(periods.begins_s[-1])}"
            raise refusal(place, f"{span}. Give ", Option(name), " a day in that range.")
    kept = (days >= (first or 0)) & (days <= (last or np.inf))
    if not kept.any():
        raise InputError(Option("end"), " is before ", Option("start"), ". Swap them.")
    return periods.only(kept)


def covering(place: str, own: Periods, wanted: Periods) -> tuple[Periods, float]:
    """Those of a file's periods that span the wanted ones, and the hours by which they lead."""
    if own.begins_s is None or wanted.begins_s is None:
        if own.hours.size != wanted.hours.size:
            raise refusal(
                place,
                f"has {own.hours.size:,} periods against the load's {wanted.hours.size:,}, and "
                "without dates in both they cannot be matched. Give both files dates.",
            )
        notify(place, "matched to the load row by row, as one of them has no dates.")
        return own._replace(hours=wanted.hours), 0.0
    theirs, ours = own.begins_s, wanted.begins_s
    if own.offsets_s is not None and wanted.offsets_s is not None:
        theirs, ours = theirs - own.offsets_s, ours - wanted.offsets_s
    elif own.offsets_s is not None or wanted.offsets_s is not None:
        notify(place, "matched by the times as written, as only one file states its time zone.")
    holds_start = (theirs <= ours[0]) & (ours[0] < theirs + own.hours * HOUR_S)
    first = int(holds_start.argmax())
    lead_h = (ours[0] - theirs[first]) / HOUR_S
    edges_h = _edges_h(own.hours[first:]) - lead_h
    wanted_edges_h = _edges_h(wanted.hours)
    if not holds_start.any() or edges_h[-1] < wanted_edges_h[-1] - _SAME_TIME_S / HOUR_S:
        raise refusal(
            place,
            f"runs from {_shown(own.begins_s[0])} to {_shown(own.begins_s[-1])}, and the load from "
            f"{_shown(wanted.begins_s[0])} to {_shown(wanted.begins_s[-1])}. Narrow it with ",
            Option("start"),
            " and ",
            Option("end"),
            ".",
        )
    at = np.searchsorted(edges_h, wanted_edges_h[:-1] + _SAME_TIME_S / HOUR_S) - 1
    clock_s = theirs[first + at] + (wanted_edges_h[:-1] - edges_h[at]) * HOUR_S
    if (apart := np.abs(clock_s - ours) > _SAME_TIME_S).any():
        problem = f"its clock and the load's part at {_shown(wanted.begins_s[apart.argmax()])}, as "
        raise refusal(place, problem, "only one follows a clock change. Write both in UTC.")
    count = np.searchsorted(edges_h, wanted_edges_h[-1] - _SAME_TIME_S / HOUR_S)
    return own.only(slice(first, first + count)), float(lead_h)


def averaged(values_mw: Floats, hours: Floats, lead_h: float, wanted_hours: Floats) -> Floats:
    """The mean power over each wanted period, so that no energy is gained or lost."""
    if not lead_h and np.array_equal(hours, wanted_hours):
        return values_mw
    energy_mwh = np.append(0.0, np.cumsum(values_mw * hours))
    at_edges = np.interp(_edges_h(wanted_hours), _edges_h(hours) - lead_h, energy_mwh)
    return (np.diff(at_edges) / wanted_hours).clip(min=0)


def _edges_h(hours: Floats) -> Floats:
    return np.append(0.0, np.cumsum(hours))
