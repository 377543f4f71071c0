"""A case of the IEEE PES unit-commitment library, pglib-uc: a fleet, and the hours to schedule."""

import json
import re
from typing import Any

import numpy as np

from solvermap.arguments import MAX_MW
from solvermap.model import System, Unit
from solvermap.model.fleet import Floats
from solvermap.model.plant_names import kind_named
from solvermap.model.profile import Profile, Renewable
from solvermap.readers import rules
from solvermap.readers.curves import lines_through
from solvermap.readers.formats.common import limits_fault, points_fault, start_costs_from_lags
from solvermap.readers.origin import Origin
from solvermap.readers.reading import Reading, notify
from solvermap.tables.decoding import decode, read_bytes
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.limits import MAX_MAGNITUDE
from solvermap.tables.table import Table
from solvermap.text import counted, listed, plain, quoted

_CASE_KEYS = {"time_periods", "demand", "reserves", "thermal_generators", "renewable_generators"}
_UNIT_KEY = re.compile(
    "name|must_run|startup|piecewise_production|power_output_(minimum|maximum|t0)|unit_on_t0"
    "|ramp_(up|down|startup|shutdown)_limit|time_(up|down)_(minimum|t0)"
)


class _Record:
    """A JSON object, which refuses a key that is missing or of the wrong kind."""

    def __init__(self, values: Any, place: str) -> None:
        if not isinstance(values, dict):
            raise refusal(place, "is not a JSON object. Give a case in pglib-uc's format.")
        self.values, self.place = values, place

    def number(self, key: str, least: float = 0.0) -> float:
        value = self._get(key, int | float, "a number")
        if not least <= value <= MAX_MAGNITUDE:
            raise refusal(
                self.place, f"{key} is out of range. Give {least:g} to {MAX_MAGNITUDE:g}."
            )
        return float(value)

    def series(self, key: str, periods: int, least: float = 0.0) -> Floats:
        values = self._get(key, list, "a list")
        valid = [isinstance(value, int | float) and least <= value <= MAX_MW for value in values]
        if len(values) != periods or not all(valid):
            rule = f"from {least:g} to {MAX_MW:g} for each of the {periods} time_periods"
            raise refusal(self.place, f"{key} needs a number {rule}. Correct it.")
        return np.array(values, float)

    def pairs(self, key: str, first: str, second: str) -> list[tuple[float, float]]:
        entries = [_Record(e, f"{self.place}, {key}") for e in self._get(key, list, "a list")]
        return [(e.number(first), e.number(second, -MAX_MAGNITUDE)) for e in entries]

    def members(self, key: str) -> dict[str, "_Record"]:
        named = self._get(key, dict, "an object")
        return {name: _Record(own, f"{self.place}, {quoted(name)}") for name, own in named.items()}

    def _get(self, key: str, kind: Any, described: str) -> Any:
        if not isinstance(self.values.get(key), kind):
            raise refusal(self.place, f"needs {key}, as {described}. Give a pglib-uc case.")
        return self.values[key]


def read(origin: Origin, reading: Reading) -> System:
    place = str(origin.path)
    case = _Record(
        _parse(decode(read_bytes(origin.path), place, reading.options.encoding), place), place
    )
    generators = case.members("thermal_generators")
    rules.require_unit_count(place, len(generators))
    faults = Faults()
    names = Table(place, ["name"], [(n, [name]) for n, name in enumerate(generators, 1)])
    rules.read_names(names, 0, faults)
    faults.stop()
    units = tuple(_unit(name, own, reading.options.ramps) for name, own in generators.items())
    profile = _profile(case)._replace(
        initial_mw=tuple(
            own.number("power_output_t0") if unit.initially_on and reading.options.ramps else None
            for unit, own in zip(units, generators.values(), strict=True)
        )
    )
    notify(
        place,
        f"read as pglib-uc: {counted(len(units), 'thermal unit')}. Its demand, reserves, "
        "renewables and initial state serve its own schedule, and are no part of a map.",
    )
    unknown = {
        key for own in generators.values() for key in own.values if not _UNIT_KEY.fullmatch(key)
    }
    if unknown := unknown | case.values.keys() - _CASE_KEYS:
        notify(place, f"ignored keys: {listed(sorted(unknown))}.")
    return System(plain(origin.path.stem), units, profile=profile)


def _parse(text: str, place: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in pairs:
            if key in values:
                raise refusal(place, f"has {quoted(key)} twice. Rename or delete one.")
            values[key] = value
        return values

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise refusal(place, f"is not valid JSON ({error}). Give a pglib-uc case.") from None


def _unit(name: str, generator: _Record, ramps: bool) -> Unit:
    number = generator.number
    pmin, pmax = number("power_output_minimum"), number("power_output_maximum")
    points = list(dict.fromkeys(generator.pairs("piecewise_production", "mw", "cost")))
    if problem := limits_fault(pmin, pmax) or points_fault(points, pmin, pmax):
        raise refusal(generator.place, problem)
    # An initial state lasts at least the hour before the first.
    if number("unit_on_t0"):
        initial_hours = max(number("time_up_t0"), 1.0)
    else:
        initial_hours = -max(number("time_down_t0"), 1.0)
    unit = Unit(
        name,
        pmin,
        pmax,
        lines_through(points, pmin, pmax),
        must_run=bool(number("must_run")),
        min_up_h=number("time_up_minimum"),
        min_down_h=number("time_down_minimum"),
        start_costs=start_costs_from_lags(generator.pairs("startup", "lag", "cost")),
        initial_hours=initial_hours,
    )
    if not ramps:
        return unit
    # pglib-uc's ramps act on the output above the minimum, and so also across a start or a stop.
    ramp_up, ramp_down = number("ramp_up_limit"), number("ramp_down_limit")
    return unit._replace(
        ramp_up_mw_per_h=ramp_up,
        ramp_down_mw_per_h=ramp_down,
        start_limit_mw=min(number("ramp_startup_limit"), pmin + ramp_up),
        stop_limit_mw=min(number("ramp_shutdown_limit"), pmin + ramp_down),
        stop_capacity_mw=number("ramp_shutdown_limit"),
    )


def _profile(case: _Record) -> Profile:
    periods = int(case.number("time_periods", least=1))
    demand = case.series("demand", periods, least=-MAX_MW)
    plants = case.members("renewable_generators") if "renewable_generators" in case.values else {}
    renewables = []
    for name, plant in plants.items():
        least, most = (
            plant.series(f"power_output_{end}", periods) for end in ("minimum", "maximum")
        )
        if (least > most).any():
            hour = (least > most).argmax() + 1
            raise refusal(
                plant.place, f"the minimum is above the maximum in hour {hour}. Correct one."
            )
        renewables.append(
            Renewable(plain(name), kind_named(name), most, least if least.any() else None)
        )
    reserve = case.series("reserves", periods) if "reserves" in case.values else np.zeros(periods)
    return Profile(
        np.ones(periods), demand, tuple(renewables), reserve_mw=reserve if reserve.any() else None
    )
