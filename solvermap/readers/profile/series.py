"""The series in a profile's table, and which of them are demand, wind and solar."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvermap.model.profile import Kind
from solvermap.tables.cells import text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.headings import parse_heading
from solvermap.tables.table import Table
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)

_DEMAND = "(?:total|system)?(?:demand|load)(?:[kmg]wh?)?|pd|mw"
_LIKE_DEMAND = r"\w*(?:demand|(?<!up|wn)load|consumption)\w*"
_KINDS: dict[Kind, str] = {
    "wind": r"(?:onshore|offshore)?wind(?!ow)\w*",
    "solar": r"(?:rooftop)?(?:solar|pv|photovoltaic)\w*",
}
_NET = r"(?:net|residual)(?:demand|load)\w*"
_IRRADIANCE = r"\w*(?:irradia|radiation|insolation)\w*|[gd][hnt]i\d*|poa\w*|\w+wm2"
# Figures that stand beside a load or a plant's output, and are neither.
_NOT_POWER = (
    "speed|veloc|direction|gust|chill|zenith|azimuth|elevation|angle|capacity|price|cost|rrp|lmp"
    "|temp|humid|pressure|factor|share|percent|curtail|^(?:wind|solar|pv)\\d*(?:cf|pu|pct)$"
)
_NOT_POWER_UNIT = r"m/s|km/h|mph|deg|°|[$€£]|usd|eur"
HEADINGS = "|".join((_DEMAND, _LIKE_DEMAND, _IRRADIANCE, *_KINDS.values()))


class Series(NamedTuple):
    """A column; or, where a table has a row for each zone at each time, one zone's part of it."""

    name: str
    key: str
    unit: str
    column: int
    rows: Sequence[int]
    zone: str = ""

    @property
    def is_irradiance(self) -> bool:
        return bool(re.fullmatch(_IRRADIANCE, self.key) or re.search(r"w/?m[\^-]?2", self.unit))

    @property
    def may_be_power(self) -> bool:
        other = re.search(_NOT_POWER, self.key) or re.search(_NOT_POWER_UNIT, self.unit)
        return not (other or self.is_irradiance or self.key in ("id", "index", "no", "unnamed0"))


def series_in(table: Table, timing: set[int], labels: list[str]) -> list[Series]:
    """Every series outside the columns that tell the time."""
    columns = [c for c in range(len(table.header)) if c not in timing and not table.is_empty(c)]
    every = range(len(table.rows))
    whole = [Series(table.label(c), *table.headings[c], c, every) for c in columns]
    zone_column = _zone_column(table, columns, labels)
    if zone_column is None:
        return whole
    zones = defaultdict(list)
    for row, zone in enumerate(table.texts(zone_column)):
        zones[zone].append(row)
    numeric = [s for s in whole if s.column != zone_column and table.is_numeric(s.column)]
    values = [s for s in numeric if re.fullmatch(HEADINGS, s.key)] or numeric
    parts = []
    for value in values:
        for zone, rows in zones.items():
            name, key = f"{zone} {value.name}", value.key + parse_heading(zone).key
            if len(values) == 1:
                name, key = zone, parse_heading(zone).key
            parts.append(Series(name, key, value.unit, value.column, rows, zone))
    return parts


def _zone_column(table: Table, columns: list[int], labels: list[str]) -> int | None:
    """Where each time has several rows, the column that tells those rows apart."""
    times = len(set(labels))
    if not 1 < times <= 0.6 * len(labels):
        return None
    for column in sorted(columns, key=table.is_numeric):
        names = table.texts(column)
        distinct = len(set(zip(labels, names, strict=True))) >= 0.9 * len(labels)
        calendar = re.search("day|week|month|season", table.headings[column].key)
        if distinct and not calendar and len(set(names)) * times <= 1.25 * len(labels):
            return column
    return None


def named(table: Table, series: list[Series], name: str, option: str) -> list[Series]:
    """The series that an option means: by its name, a part of it, or "total" for all the zones."""
    wanted, key = text_of(name).strip().casefold(), parse_heading(name).key
    zones = [s for s in series if s.zone and s.may_be_power and not _kind_of(s)]
    for found in (
        [s for s in series if s.name.casefold() == wanted],
        [s for s in series if key and s.key == key],
        [s for s in series if s.zone.casefold() == wanted != ""],
        [s for s in series if wanted and wanted in s.name.casefold()],
    ):
        if len(found) == 1:
            return found
        if found:
            names = listed(s.name for s in found)
            raise refusal(table.place, f"{option} {quoted(name)} could be {names}. Name just one.")
    if option == "--column" and wanted == "total" and len({s.column for s in zones}) == 1:
        return zones
    raise refusal(
        table.place,
        f"has no column {quoted(name)} for {option}. It has: {listed(s.name for s in series)}.",
    )


def plants_of(table: Table, series: list[Series], kind: Kind) -> list[Series]:
    """The wind or the solar plants, known by their headings, unless some would count twice."""
    found = [s for s in series if _kind_of(s) == kind and (s.may_be_power or s.is_irradiance)]
    forecasts = sum("forecast" in s.key or "dayahead" in s.key for s in found)
    if 0 < forecasts < len(found) or _total_of(table, found):
        raise refusal(
            table.place,
            f"the columns {listed(s.name for s in found)} seem to count the same {kind} power "
            f"twice. Name each plant with --{kind}-column.",
        )
    return found


def demand_of(table: Table, series: list[Series], required: bool) -> list[Series]:
    """The one series that is plainly the demand. Without `required`, there may be none."""
    power = [s for s in series if s.may_be_power and not _kind_of(s)]
    numeric = [s for s in power if table.is_numeric(s.column)]
    like = [s for s in power if re.fullmatch(_LIKE_DEMAND, s.key)]
    found = [s for s in power if re.fullmatch(_DEMAND, s.key)] or like or numeric
    if len(found) == 1:
        if found[0] not in like and not re.fullmatch(_DEMAND, found[0].key):
            _log.warning(
                "%s: reading column %s as demand.", plain(table.place), quoted(found[0].name)
            )
        return found
    names = listed(s.name for s in found)
    if not found and not required:
        return []
    if not found or (not like and any(s.is_irradiance for s in series)):
        hint = " Give irradiance its plant's size with --rated COLUMN=MW."
        raise refusal(
            table.place,
            "has no demand column. Name one with --column, or give a flat load with --demand. "
            f"It has: {listed(s.name for s in series) or 'no other column'}."
            + hint
            * any(s.is_irradiance for s in series),
        )
    if found[0].zone:
        raise refusal(
            table.place,
            f"has a row for each of {names}. Choose with --column, or add them all up with "
            "--column total.",
        )
    if sum(bool(re.fullmatch(r"(?:he?|hr|hour|t)?\d+", s.key)) for s in found) >= 12:
        raise refusal(
            table.place,
            "seems to have its periods across the columns. Give each period a row of its own; or, "
            f"if {names} are separate loads, choose with --column.",
        )
    total = _total_of(table, found)
    raise refusal(
        table.place,
        f"the demand could be any of {names}. Choose with --column"
        + (f"; {quoted(total.name)} is the sum of the others." if total else "."),
    )


def refuse_net_demand(table: Table, demand: Series) -> None:
    """Beside wind or solar, a demand that is already net of them would have them count twice."""
    if re.fullmatch(_NET, demand.key):
        raise refusal(
            table.place,
            f"{quoted(demand.name)} may already be net of the wind and solar columns. If so, "
            f"delete those; if not, pass --column {quoted(demand.name)}.",
        )


def _kind_of(series: Series) -> Kind | None:
    return next((kind for kind, name in _KINDS.items() if re.fullmatch(name, series.key)), None)


def _total_of(table: Table, series: list[Series]) -> Series | None:
    """The series, if any, that is the sum of two or more others."""
    if len(series) < 3 or len({len(s.rows) for s in series}) > 1:
        return None
    stride = len(series[0].rows) // 40 + 1
    values = np.array(
        [[table.number(r, s.column, Faults()) for r in s.rows[::stride]] for s in series]
    )
    for own, candidate in zip(values, series, strict=True):
        is_sum = np.isclose(2 * own, values.sum(axis=0), rtol=1e-3).mean() >= 0.9
        # Plants at one site have outputs in fixed proportion, so one may match the rest by chance.
        plain_name = re.search(r"total|sum|all|^(?:wind|solar|pv)$", candidate.key)
        if is_sum and np.nansum(own) and (plain_name or not _kind_of(candidate)):
            return candidate
    return None
