"""A profile from a table: a file of one's own, a grid operator's export, or a bundled day."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from solvermap.arguments import MAX_MW, number_within
from solvermap.data import bundled_profiles
from solvermap.errors import InputError, Option
from solvermap.model.fleet import Floats
from solvermap.model.plant_names import Kind, kind_named
from solvermap.model.profile import Profile, Renewable, scaled
from solvermap.readers.options import Options
from solvermap.readers.patterns import recogniser
from solvermap.readers.profile import series as choosing
from solvermap.readers.profile.days_across import a_period_to_a_row, with_numbered_headings_as_text
from solvermap.readers.profile.matching import averaged, between_dates, covering
from solvermap.readers.profile.periods import Periods, Rows, read_periods
from solvermap.readers.profile.quantities import Plant, Quantities
from solvermap.readers.profile.series import Series
from solvermap.readers.profile.timeline import TIME_FIELDS, time_columns, time_labels
from solvermap.readers.reading import Reading, notify
from solvermap.tables.cells import has_no_value, is_number
from solvermap.tables.faults import refusal
from solvermap.tables.frames import is_frame, table_of_columns, table_of_frame
from solvermap.tables.table import Table, read_table
from solvermap.text import listed, quoted

_KNOWN = recogniser(choosing.HEADINGS, *TIME_FIELDS.values())
_CLOCK_FIELDS = ("date", "time", "year", "month", "day", "hour", "minute", "period", "duration")
PROFILE_FIELDS = ("demand", "wind", "solar", *_CLOCK_FIELDS)
Names = str | Sequence[str]


def read_profile(
    source: Any,
    *,
    columns: Names = (),
    wind_columns: Names = (),
    solar_columns: Names = (),
    wind_files: Any = (),
    solar_files: Any = (),
    rated_mw: Mapping[str, float] | None = None,
    demand_mw: float | None = None,
    hourly_demand_mw: Sequence[float] = (),
    peak_mw: float | None = None,
    start: Any = None,
    end: Any = None,
    day_first: bool | None = None,
    period_minutes: float | None = None,
    fields: Mapping[str, str] | None = None,
    scales: Mapping[str, float] | None = None,
    encoding: str | None = None,
    reading: Reading | None = None,
) -> Profile:
    """Read a profile from a path, a bundled name, a DataFrame, a dict of columns or a list of MW.

    Parameters
    ----------
    columns
        The demand column, or several to add up, or "total" for all of them.
    wind_columns, solar_columns
        The plants, in place of those found by their headings.
    wind_files, solar_files
        Further tables, with a column for each plant. They are matched to the periods by time.
    rated_mw
        Columns of capacity factors or of irradiance in W/m2, each with its plant's rated power.
    demand_mw, hourly_demand_mw
        A flat demand to use; and one for each hour, used only if the file has none.
    peak_mw
        Scales the demand to this peak, and wind and solar columns in MW by the same factor.
    start, end
        The first and the last day.
    day_first
        For dates that could be read either way.
    period_minutes
        The length of every row. Time stamps then serve only as labels.
    reading
        Receives the record of the reading, and then holds `fields`, `scales` and `encoding`.
    """
    if period_minutes is not None:
        period_minutes = number_within("period_minutes", period_minutes, 0.01, 1e6)
    if demand_mw is not None and columns:
        raise InputError("Give ", Option("columns"), " or ", Option("demand_mw"), ", not both.")
    reading = reading or Reading(
        Options(fields=fields or {}, scales=scales or {}, encoding=encoding)
    )
    main = _File(source, "demand", reading)
    further = [
        _File(path, kind, reading)
        for kind, paths in (("wind", wind_files), ("solar", solar_files))
        for path in several(paths)
    ]
    loads = main.pick(several(columns), "columns")
    picks: dict[Kind, Names] = {"wind": wind_columns, "solar": solar_columns}
    _find_plants([main, *further], loads, picks, rated_mw or {})
    has_plants = any(file.plants for file in (main, *further))
    if not loads and demand_mw is None:
        others = [s for s in main.series if s not in [plant.series for plant in main.plants]]
        loads = choosing.demand_of(main.table, others, not (main.plants and hourly_demand_mw))
        if loads and has_plants:
            choosing.refuse_net_demand(main.table, loads[0])
    if not (loads or has_plants):
        problem = "has no wind or solar to set against a flat demand. Name a plant with "
        raise refusal(
            main.table.place, problem, Option("rated_mw"), " or ", Option("solar_columns"), "."
        )

    periods, labels = main.periods(loads, day_first, period_minutes)
    periods = between_dates(main.table.place, periods, start, end)
    quantities = Quantities(main.table, periods, reading)
    demands = [quantities.demand_mw(load, any_scale=peak_mw is not None) for load in loads]
    renewables = main.renewables(quantities)
    for file in further:
        own, lead_h = covering(
            file.table.place, file.periods([], day_first, period_minutes)[0], periods
        )
        renewables += [
            plant._replace(
                available_mw=averaged(plant.available_mw, own.hours, lead_h, periods.hours)
            )
            for plant in file.renewables(Quantities(file.table, own, reading))
        ]
    reading.refuse_unused_columns()
    demands = demands or _other_demand(main.table, periods.hours, demand_mw, hourly_demand_mw)
    times = tuple(labels[at] for at in periods.order)
    if not any(times) or times == tuple(str(n + 1) for n in range(len(times))):
        times = ()
    profile = Profile(periods.hours, np.sum(demands, axis=0), _named_apart(renewables), times)
    is_rated = [plant.rated_mw is not None for file in (main, *further) for plant in file.plants]
    return profile if peak_mw is None else _at_peak(profile, peak_mw, is_rated)


def several(values: Any) -> list[Any]:
    """A list, of which a lone name, path or table is the only item."""
    is_one = isinstance(values, str | os.PathLike | Mapping) or is_frame(values)
    return [values] if is_one else list(values or ())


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


def profile_table(source: Any, field: str = "demand", encoding: str | None = None) -> Table:
    """The table with a period to a row. Values without a heading of their own get `field`."""
    if isinstance(source, str | os.PathLike):
        path, prepare = profile_path(source), with_numbered_headings_as_text
        table = read_table(path, _KNOWN, encoding=encoding, prepare=prepare)
    elif hasattr(source, "to_frame"):
        table = table_of_frame(field, source.to_frame(field), "time")
    elif is_frame(source):
        table = table_of_frame(field, source, "time")
    elif isinstance(source, Mapping):
        table = table_of_columns(field, source)
    else:
        values = list(source) if isinstance(source, Iterable) else []
        table = table_of_columns(field, {"hour": range(1, len(values) + 1), field: values})
    if not table.rows:
        raise refusal(table.place, "has no periods. Give a path, a DataFrame or a list of MW.")
    return a_period_to_a_row(table, field)


class _File:
    """One table of a profile, with its clock and the plants that have been found in it."""

    def __init__(self, source: Any, field: str, reading: Reading) -> None:
        self.table = table = profile_table(source, field, reading.options.encoding)
        self.field, self._reading = field, reading
        chosen = {name: reading.chosen_column(table, name) for name in _CLOCK_FIELDS}
        chosen = {name: at for name, at in chosen.items() if name in reading.options.fields}
        self.timing, self._about_time = time_columns(table, chosen)
        self.labels = time_labels(table, self.timing)
        self.series = choosing.series_in(table, self._about_time, self.labels)
        self.plants: list[Plant] = []

    def pick(self, names: Sequence[str], keyword: str) -> list[Series]:
        """The series that a keyword names, with any that `fields` names for that purpose."""
        field = keyword.removesuffix("columns").rstrip("_") or "demand"
        column = self._reading.chosen_column(self.table, field)
        picked = [s for s in self.series if s.column == column]
        picked += [
            s for name in names for s in choosing.named(self.table, self.series, name, keyword)
        ]
        return [own for index, own in enumerate(picked) if own not in picked[:index]]

    def periods(
        self, loads: list[Series], day_first: bool | None, period_minutes: float | None
    ) -> tuple[Periods, Sequence[str]]:
        used = loads + [plant.series for plant in self.plants]
        rows = self._shared_rows(used or self.series[:1])
        return read_periods(rows, day_first, period_minutes), rows.labels

    def _shared_rows(self, used: list[Series]) -> Rows:
        """The first series' rows. Other zones must have rows for the same times."""
        table = self.table
        if not used:
            every = range(len(table.rows))
            return Rows(
                table, self.timing, every, self.labels or [""] * len(every), [False] * len(every)
            )
        times = [[self.labels[row] if self.labels else "" for row in own.rows] for own in used]
        for own, own_times in zip(used, times, strict=True):
            if own_times != times[0]:
                odd = next(a or b for a, b in zip_longest(times[0], own_times) if a != b)
                raise refusal(
                    table.place,
                    f"{quoted(used[0].name)} and {quoted(own.name)} differ in their times, first "
                    f"at {quoted(odd)}. Give each one row for every time.",
                )
        count = len(times[0])
        while count > 1 and all(
            has_no_value(table.rows[s.rows[count - 1]][s.column]) for s in used
        ):
            count -= 1
        rows = used[0].rows[:count]
        unmeasured = [(table.row_numbers[row], "") for row in used[0].rows[count:]]
        self._reading.leave_out(table.place, "not yet measured", unmeasured)
        blank = [not is_number(table.rows[row][used[0].column]) for row in rows]
        return Rows(table, self.timing, rows, times[0][:count], blank)

    def renewables(self, quantities: Quantities) -> list[Renewable]:
        """The plants' outputs. This ends the reading of the table."""
        renewables = [quantities.renewable(plant) for plant in self.plants]
        quantities.faults.stop()
        for part, column in self.timing.items():
            self._reading.use(
                self.table, column, {"count": "period", "serial": "date"}.get(part, part)
            )
        worded = {c for c in self.table.filled_columns if not self.table.is_numeric(c)}
        self._reading.finish(self.table, quiet=self._about_time | worded)
        return renewables


def _find_plants(
    files: list[_File],
    loads: list[Series],
    picks: Mapping[Kind, Names],
    rated_mw: Mapping[str, float],
) -> None:
    """Fill in each file's plants: those given in MW, and then those with a rating."""

    def home(name: str, keyword: str) -> _File:
        homes = (f for f in reversed(files) if choosing.candidates(f.series, name))
        # A heading such as 1 may be both a region of the load and a plant.
        return max(homes, key=lambda file: keyword.startswith(file.field), default=files[0])

    for file in files:
        picked = {
            kind: file.pick([n for n in several(names) if home(n, kind) is file], f"{kind}_columns")
            for kind, names in picks.items()
        }
        ratings = {
            series: number_within("rated_mw", mw, 0, MAX_MW)
            for name, mw in rated_mw.items()
            if home(name, "") is file
            for series in choosing.named(file.table, file.series, name, "rated_mw")
        }
        taken = {*(loads if file is files[0] else ()), *picked["wind"], *picked["solar"]}
        free = [series for series in file.series if series not in taken]
        kinds: dict[Series, Kind] = {}
        for kind in picks:
            if picked[kind] or file.field == kind:
                found = picked[kind] or choosing.plants_of(file.table, free, kind, every=True)
            elif file.field == "demand" and not any(other.field == kind for other in files):
                found = choosing.plants_of(file.table, free, kind)
            else:
                found = []
            kinds |= dict.fromkeys(found, kind)
        for series in ratings:
            kinds.setdefault(
                series, "wind" if "wind" in (file.field, kind_named(series.name)) else "solar"
            )
        file.plants = [Plant(series, kind, ratings.get(series)) for series, kind in kinds.items()]
        file.plants.sort(key=lambda plant: plant.rated_mw is not None)
        choosing.check_plants(file.table, free, file.plants, required=file is not files[0])


def _named_apart(renewables: list[Renewable]) -> tuple[Renewable, ...]:
    """Two files may head their plants alike."""
    seen: set[str] = set()
    apart = []
    for number, plant in enumerate(renewables, 1):
        if plant.name.casefold() in seen:
            plant = plant._replace(name=f"{plant.name} ({plant.kind} {number})")
        seen.add(plant.name.casefold())
        apart.append(plant)
    return tuple(apart)


def _at_peak(profile: Profile, peak_mw: float, is_rated: list[bool]) -> Profile:
    """A plant with a rating has a real size, so only the others are scaled with the demand."""
    pairs = list(zip(profile.renewables, is_rated, strict=True))
    resized = scaled(
        profile._replace(renewables=tuple(p for p, rated in pairs if not rated)), peak_mw
    )
    return resized._replace(renewables=(*resized.renewables, *(p for p, rated in pairs if rated)))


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
            "system's load. Add a demand column, or give a flat load with ",
            Option("demand_mw"),
            ".",
        )
    notify(table.place, "no demand column, so the system's own load is used.")
    return [np.array(hourly_mw)]
