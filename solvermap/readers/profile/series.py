"""The series in a profile's table, and which of them are demand, wind and solar."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvermap.errors import Message, Option
from solvermap.model.plant_names import Kind, kinds_named
from solvermap.readers.reading import notify
from solvermap.tables.cells import has_no_value, text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.headings import parse_heading
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

_DEMAND = "(?:total|system)?(?:demand|load)(?:[kmg]wh?)?|pd|mw"
_LIKE_DEMAND = r"\w*(?:demand|(?<!up|wn)load|consumption|consommation|verbrauch|consumo)\w*"
_SUPPLY = "gen|prod|supply|import|export|hydro|coal|gas|nuclear|thermal"
# A whole is seldom more than this many times the part that is named beside it.
_RIVAL_RATIO = 20
_SAMPLED_ROWS = 40
_NET = r"(?:net|residual)(?:demand|load)\w*"
_IRRADIANCE = r"\w*(?:irradia|radiation|insolation)\w*|[gd][hnt]i\d*|poa\w*|\w+wm2"
# Figures that stand beside a load or a plant's output, and are neither.
_NOT_POWER = (
    "speed|veloc|direction|gust|chill|zenith|azimuth|elevation|angle|capacity|price|cost|rrp|lmp"
    "|temp|humid|pressure|factor|share|percent|curtail|^(?:wind|solar|pv)\\d*(?:cf|pu|pct)$"
)
_NOT_POWER_UNIT = r"m/s|km/h|mph|deg|°|[$€£]|usd|eur"
HEADINGS = "|".join((_DEMAND, _LIKE_DEMAND, _IRRADIANCE, r"(?:wind|solar|pv)\w*"))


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
            parts.append(Series(name, key, value.unit, value.column, tuple(rows), zone))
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


def candidates(series: list[Series], name: str) -> list[Series]:
    """The series that a user may mean: by its name, its zone, or a part of its name."""
    wanted, key = text_of(name).strip().casefold(), parse_heading(name).key
    return (
        [s for s in series if s.name.casefold() == wanted]
        or [s for s in series if key and s.key == key]
        or [s for s in series if s.zone.casefold() == wanted != ""]
        or [s for s in series if wanted and wanted in s.name.casefold()]
    )


def named(table: Table, series: list[Series], name: str, keyword: str) -> list[Series]:
    """The series that a keyword means. A demand may be a whole column of zones, or "total"."""
    found = candidates(series, name)
    if keyword == "columns" and len(found) != 1:
        parts = [s for s in series if s.may_be_power and not kinds_named(s.name)]
        parts = [s for s in parts if table.is_numeric(s.column)]
        whole = [s for s in series if s.zone and s.column == table.column_headed(name)]
        if not found and name.casefold() == "total" and not _total_of(table, parts):
            is_one_quantity = len({s.column for s in parts if s.zone}) <= 1
            whole = parts if is_one_quantity else []
        if whole:
            notify(
                table.place, f"the demand is the total of {listed((s.name for s in whole), 12)}."
            )
            return whole
    if len(found) == 1:
        return found
    if found:
        names = listed(s.name for s in found)
        raise refusal(table.place, Option(keyword), f" {quoted(name)} could be {names}. Name one.")
    names = listed(s.name for s in series)
    raise refusal(
        table.place, f"has no column {quoted(name)} for ", Option(keyword), f". It has: {names}."
    )


def plants_of(table: Table, series: list[Series], kind: Kind, every: bool = False) -> list[Series]:
    """The wind or the solar plants, known by their headings, unless some would count twice.

    With `every`, as in a file of plants, a column needs no such heading.
    """
    usable = [s for s in series if s.may_be_power or (s.is_irradiance and kind == "solar")]
    found = [s for s in usable if kinds_named(s.name) == [kind]]
    if every:
        others = [s for s in usable if kinds_named(s.name) or re.fullmatch(_LIKE_DEMAND, s.key)]
        # Beside other kinds or a load, a bare heading may be anything.
        if len(others) == len(found):
            found = [s for s in usable if s in found or table.is_numeric(s.column)]
    if absent := [s for s in found if all(has_no_value(table.rows[r][s.column]) for r in s.rows)]:
        notify(table.place, f"left out, as they hold no values: {listed(s.name for s in absent)}.")
        found = [s for s in found if s not in absent]
    forecasts = sum("forecast" in s.key or "dayahead" in s.key for s in found)
    if 0 < forecasts < len(found) or _total_of(table, found):
        raise refusal(
            table.place,
            f"the columns {listed(s.name for s in found)} seem to count the same {kind} power "
            "twice. Name each plant with ",
            Option(f"{kind}_columns"),
            ".",
        )
    return found


def check_plants(table: Table, series: list[Series], plants: Sequence[Any], required: bool) -> None:
    """Refuse plants that cannot be used, and the want of any where there must be some."""
    for own, _, rated_mw in plants:
        if own.is_irradiance and rated_mw is None:
            problem = "is irradiance, not power. Give the plant's size with "
            raise refusal(
                table.where(column=own.column), problem, Option("rated_mw", {own.name: "MW"}), "."
            )
    mixed = [s for s in series if len(kinds_named(s.name)) > 1 and s.may_be_power]
    if not plants and (mixed or required):
        names = listed(s.name for s in mixed or series)
        raise refusal(
            table.place,
            f"has no column that is plainly one kind of plant, among: {names}. Name it with ",
            Message.joined(" or ", map(Option, ("wind_columns", "solar_columns", "rated_mw"))),
            ".",
        )


def demand_of(table: Table, series: list[Series], required: bool) -> list[Series]:
    """The one series that is plainly the demand. Without `required`, there may be none."""
    power = [s for s in series if s.may_be_power and not kinds_named(s.name)]
    numeric = [s for s in power if table.is_numeric(s.column)]
    like = [s for s in power if re.fullmatch(_LIKE_DEMAND, s.key)]
    found = [s for s in power if re.fullmatch(_DEMAND, s.key)]
    if not found and len(like) == 1:
        found = like + _rivals(table, like[0], numeric)
    found = found or like or numeric
    if len(found) == 1:
        if found[0] not in like and not re.fullmatch(_DEMAND, found[0].key):
            notify(table.place, f"reading column {quoted(found[0].name)} as demand.")
        return found
    if not found and not required:
        return []
    has_irradiance = any(s.is_irradiance for s in series)
    if not found or (not like and has_irradiance):
        rating = Message(" Give irradiance its plant's size with ", Option("rated_mw"), ".")
        raise refusal(
            table.place,
            Message("has no demand column. Name one with ", Option("columns")),
            Message(", or give a flat load with ", Option("demand_mw")),
            f". It has: {listed(s.name for s in series) or 'no other column'}.",
            rating if has_irradiance else "",
        )
    remedy = Message(", or add them all up with ", Option("columns", ["total"]), ".")
    if total := _total_of(table, found):
        remedy = Message(f"; {quoted(total.name)} is the sum of the others.")
    elif (
        len(found) < len(numeric)
        or (like and not found[0].zone)
        or len({s.column for s in found if s.zone}) > 1
    ):
        remedy = Message(". Give it several times to add columns.")
    doubt = "has a row for each of" if found[0].zone else "the demand could be any of"
    choice = Message(f"{doubt} {listed(s.name for s in found)}. Choose with ", Option("columns"))
    raise refusal(table.place, choice, remedy)


def _rivals(table: Table, demand: Series, numeric: list[Series]) -> list[Series]:
    """Unknown columns about as large. A demand with a qualifier may be only a part of the whole."""
    sizes = {s: np.nansum(_sample(table, s)) for s in {demand, *numeric}}
    unknown = [s for s in numeric if s != demand and not re.search(_SUPPLY, s.key)]
    return [s for s in unknown if sizes[demand] < sizes[s] < _RIVAL_RATIO * sizes[demand]]


def refuse_net_demand(table: Table, demand: Series) -> None:
    """Beside wind or solar, a demand that is already net of them would have them count twice."""
    if re.fullmatch(_NET, demand.key):
        raise refusal(
            table.place,
            f"{quoted(demand.name)} may already be net of the wind and solar. If so, leave those "
            "out; if not, pass ",
            Option("columns", [demand.name]),
            ".",
        )


def _sample(table: Table, series: Series) -> list[float]:
    rows = series.rows[:: len(series.rows) // _SAMPLED_ROWS + 1]
    return [table.number(row, series.column, Faults()) for row in rows]


def _total_of(table: Table, series: list[Series]) -> Series | None:
    """The series, if any, that is the sum of two or more others."""
    if len(series) < 3 or len({len(s.rows) for s in series}) > 1:
        return None
    values = np.array([_sample(table, own) for own in series])
    for own, candidate in zip(values, series, strict=True):
        is_sum = np.isclose(2 * own, values.sum(axis=0), rtol=1e-3).mean() >= 0.9
        # Plants at one site have outputs in fixed proportion, so one may match the rest by chance.
        plain_name = re.search(r"total|sum|all|^(?:wind|solar|pv)$", candidate.key)
        if is_sum and np.nansum(own) and (plain_name or not kinds_named(candidate.name)):
            return candidate
    return None
