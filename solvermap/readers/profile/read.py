"""A profile from a table: a file of one's own, a grid operator's export, or a bundled day."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvermap.arguments import MAX_MW, number_within
from solvermap.data import bundled_profiles
from solvermap.errors import InputError
from solvermap.model.fleet import Floats, Integers
from solvermap.model.profile import Kind, Profile, Renewable, scaled, solar_output_mw
from solvermap.readers.profile.periods import Rows, read_periods
from solvermap.readers.profile.series import (
    HEADINGS,
    Series,
    demand_of,
    named,
    plants_of,
    refuse_net_demand,
    series_in,
)
from solvermap.readers.profile.timeline import TIME_FIELDS, Columns, time_columns, time_labels
from solvermap.readers.system.fields import recogniser
from solvermap.tables.cells import is_number
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table, read_table
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)

_KNOWN = recogniser(HEADINGS, *TIME_FIELDS.values())
_POWER_UNIT = re.compile(r"(?i)([kmg](?=w)|(?<=[(\[]))w(h)?(?![a-z/])")
_MW_PER_UNIT = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
# Twice what reaches the top of the atmosphere is not an irradiance in W/m2.
_MOST_IRRADIANCE = 2700
# A plant at rest draws a little power, which meters show as a negative output.
_IDLE_SHARE = 0.02


class _Plant(NamedTuple):
    series: Series
    kind: Kind
    rated_mw: float | None


def read_profile(
    source: str | os.PathLike[str],
    *,
    columns: Sequence[str] = (),
    wind_columns: Sequence[str] = (),
    solar_columns: Sequence[str] = (),
    rated_mw: Mapping[str, float] | None = None,
    demand_mw: float | None = None,
    hourly_demand_mw: Sequence[float] = (),
    peak_mw: float | None = None,
    date_order: str | None = None,
    day_first: bool | None = None,
    period_minutes: float | None = None,
    encoding: str | None = None,
) -> Profile:
    """Read a profile from a file, or by a bundled name.

    Parameters
    ----------
    columns
        The demand column, or several to add up, where the headings leave a doubt.
    wind_columns, solar_columns
        The plants, in place of those found by their headings.
    rated_mw
        Columns of irradiance in W/m2, each with the rated power of its solar plant.
    demand_mw, hourly_demand_mw
        A flat demand to use; and one for each hour, used only if the file has none.
    peak_mw
        Scales the demand to this peak, and wind and solar columns in MW by the same factor.
    date_order
        "day-first" or "month-first", for dates that could be read either way.
    period_minutes
        The length of every row. Time stamps then serve only as labels.
    """
    if day_first is not None:
        date_order = "day-first" if day_first else "month-first"
    if period_minutes is not None:
        period_minutes = number_within("period_minutes", period_minutes, 0.01, 1e6)
    if demand_mw is not None and columns:
        raise InputError("Give the demand with --column or with --demand, not both.")
    table = read_table(profile_path(source), _KNOWN, encoding=encoding)
    timing, about_time = time_columns(table)
    labels = time_labels(table, timing)
    series = series_in(table, about_time, labels)
    loads = _picked(table, series, columns, "--column")
    picks: dict[Kind, Sequence[str]] = {"wind": wind_columns, "solar": solar_columns}
    plants = _plants(table, [s for s in series if s not in loads], picks, rated_mw or {})
    generating = [plant.series for plant in plants]
    if not loads and demand_mw is None:
        others = [s for s in series if s not in generating]
        loads = demand_of(table, others, required=not (plants and hourly_demand_mw))
        if loads and plants:
            refuse_net_demand(table, loads[0])
    if not (used := loads + generating):
        raise refusal(table.place, "has no wind or solar to set against --demand. Pass --rated.")

    rows = _shared_rows(table, timing, used, labels)
    order, hours, _ = read_periods(rows, date_order, period_minutes)
    faults = Faults()
    demands = [_power_mw(table, load, order, hours, peak_mw is not None, faults) for load in loads]
    renewables = [_renewable(table, plant, order, hours, faults) for plant in plants]
    faults.stop()
    demand = np.sum(demands or _other_demand(table, hours, demand_mw, hourly_demand_mw), axis=0)
    worded = {c for c in range(len(table.header)) if not table.is_numeric(c)}
    table.say_ignored(about_time | worded | {s.column for s in used})

    times = tuple(rows.labels[at] for at in order)
    only_counts = times == tuple(str(n + 1) for n in range(order.size))
    # A plant with a rating has a real size, so only the others are scaled with the demand.
    unrated = sum(plant.rated_mw is None for plant in plants)
    profile = Profile(hours, demand, tuple(renewables[:unrated]), times if labels else ())
    profile = profile if peak_mw is None else scaled(profile, peak_mw)
    return profile._replace(
        renewables=(*profile.renewables, *renewables[unrated:]),
        times=() if only_counts else profile.times,
    )


def profile_path(source: str | os.PathLike[str]) -> Path:
    """A file, or failing that a bundled profile."""
    path, bundled = Path(source), bundled_profiles()
    if os.path.lexists(path) or path.suffix or len(path.parts) > 1:
        return path
    if str(source) not in bundled:
        raise InputError(
            f"There is no file or bundled profile {quoted(str(source))}. "
            f"The bundled ones are: {listed(bundled)}."
        )
    return bundled[str(source)]


def _picked(table: Table, series: list[Series], names: Sequence[str], option: str) -> list[Series]:
    picked = [own for name in names for own in named(table, series, name, option)]
    return [own for index, own in enumerate(picked) if own not in picked[:index]]


def _plants(
    table: Table,
    series: list[Series],
    picks: Mapping[Kind, Sequence[str]],
    rated_mw: Mapping[str, float],
) -> list[_Plant]:
    """Plants given in MW, and then those given by irradiance."""
    rated = [
        _Plant(
            named(table, series, name, "--rated")[0],
            "solar",
            number_within("rated_mw", mw, 0, MAX_MW),
        )
        for name, mw in rated_mw.items()
    ]
    picked = {kind: _picked(table, series, picks[kind], f"--{kind}-column") for kind in picks}
    sized = [plant.series for plant in rated]
    free = [s for s in series if s not in (*sized, *picked["wind"], *picked["solar"])]
    plants = [
        _Plant(own, kind, None)
        for kind in picks
        for own in picked[kind] or plants_of(table, free, kind)
        if own not in sized
    ]
    for plant in plants:
        if plant.series.is_irradiance:
            raise refusal(
                table.where(column=plant.series.column),
                "is irradiance, not power. Give the plant's size with --rated COLUMN=MW.",
            )
    return plants + rated


def _shared_rows(table: Table, timing: Columns, used: list[Series], labels: list[str]) -> Rows:
    """The first series' rows. Other zones must have rows for the same times."""
    times = [[labels[row] if labels else "" for row in own.rows] for own in used]
    for own, own_times in zip(used, times, strict=True):
        if own_times != times[0]:
            odd = next(a or b for a, b in zip_longest(times[0], own_times) if a != b)
            raise refusal(
                table.place,
                f"{quoted(used[0].name)} and {quoted(own.name)} differ in their times, first at "
                f"{quoted(odd)}. Give each one row for every time.",
            )
    blank = [not is_number(table.rows[row][used[0].column]) for row in used[0].rows]
    return Rows(table, timing, used[0].rows, times[0], blank)


def _numbers(table: Table, series: Series, order: Integers, faults: Faults) -> Floats:
    return np.array([table.number(series.rows[at], series.column, faults) for at in order.tolist()])


def _power_mw(
    table: Table, series: Series, order: Integers, hours: Floats, any_scale: bool, faults: Faults
) -> Floats:
    """A series in MW, from the unit of power or of energy that its heading states."""
    values, place = _numbers(table, series, order, faults), table.where(column=series.column)
    if unit := _POWER_UNIT.search(table.header[series.column]):
        values *= _MW_PER_UNIT[unit[1].lower()] / (hours if unit[2] else 1)
        if unit[0].lower() != "mw":
            _log.warning("%s: converted from %s to MW.", plain(place), unit[0])
    if re.search(r"%|p\.?u|percent|10", series.unit) and not any_scale:
        remedy = "Convert it to MW; a demand can also be scaled with --peak."
        faults.add(place, f"is in {quoted(series.unit)}. {remedy}")
    elif not any_scale and (beyond := np.abs(values) > MAX_MW).any():
        place = table.where(series.rows[order[beyond.argmax()]], series.column)
        faults.add(place, f"is beyond the limit of {MAX_MW:,.0f} MW. Check its unit.")
    return values


def _renewable(
    table: Table, plant: _Plant, order: Integers, hours: Floats, faults: Faults
) -> Renewable:
    series = plant.series
    if plant.rated_mw is None:
        values, most = _power_mw(table, series, order, hours, False, faults), np.inf
    else:
        values, most = _numbers(table, series, order, faults), _MOST_IRRADIANCE
        values *= 1000 if series.unit.startswith("kw") else 1
    idle = -_IDLE_SHARE * np.nan_to_num(values).max()
    for at in np.flatnonzero((values < min(idle, 0)) | (values > most))[:5]:
        rule = "is negative. Give 0 or more." if values[at] < 0 else "is too high to be in W/m2."
        faults.add(table.where(series.rows[order[at]], series.column), f"{values[at]:g} {rule}")
    if (values < 0).any() and not faults:
        _log.warning(
            "%s: small negative values are read as 0.", plain(table.where(None, series.column))
        )
    values = values.clip(min=0)
    available = values if plant.rated_mw is None else solar_output_mw(values, plant.rated_mw)
    name = re.sub(r"(?i)\s*[(\[][^()\[\]]*w[^()\[\]]*[)\]]|[\s_][kmg]wh?$", "", series.name)
    return Renewable(name or series.name, plant.kind, available)


def _other_demand(
    table: Table, hours: Floats, flat_mw: float | None, hourly_mw: Sequence[float]
) -> list[Floats]:
    """The demand for a table of wind and solar alone."""
    if flat_mw is not None:
        return [np.full(hours.size, number_within("demand_mw", flat_mw, -MAX_MW, MAX_MW))]
    if len(hourly_mw) != hours.size or (hours != 1).any():
        raise refusal(
            table.place,
            f"has no demand column, nor a row for each of the {len(hourly_mw):,} hours of the "
            "system's load. Add a demand column, or give a flat load with --demand.",
        )
    _log.warning("%s: no demand column, so the system's own load is used.", plain(table.place))
    return [np.array(hourly_mw)]
