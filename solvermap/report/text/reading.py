"""What `inspect` prints."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from solvermap.errors import InputError
from solvermap.model import System, Unit
from solvermap.model.profile import Profile
from solvermap.readers.reading import Reading
from solvermap.text import counted, listed, rounded_mw

Section = tuple[str, list[list[str]], str]
Result = System | Profile | InputError


def sections(reading: Reading, result: Result) -> Iterator[Section]:
    """Each is a title, rows under it, and how their columns are aligned."""
    for place, uses in groupby(reading.columns, lambda use: use.place):
        rows = [
            [
                use.heading,
                use.field or "not read",
                use.unit,
                f"{use.factor:.6g}" if use.unit else "",
            ]
            for use in uses
        ]
        yield place, [["column", "field", "unit", "factor"], *rows], "<<<>"
    if reading.defaults:
        yield f"Taken as 0, for want of a column: {listed(reading.defaults)}.", [], ""
    for place, entries in groupby(reading.left_out, lambda entry: entry.place):
        rows = [[str(entry.row or ""), entry.name, entry.reason] for entry in entries]
        yield f"Left out of {place}", [["row", "name", "reason"], *rows], "><<"
    if isinstance(result, System):
        header = ["unit", "pmin MW", "pmax MW", "$/h at pmin", "$/h at pmax", "$/MWh at pmax", ""]
        title = f"{result.name}, read as {reading.format}: {counted(len(result.units), 'unit')}"
        yield title, [header, *map(_unit_row, result.units)], "<>>>>><"
    elif isinstance(result, Profile):
        series = [("demand", "", result.demand_mw), *(plant[:3] for plant in result.renewables)]
        rows = [
            [name, kind, *(f"{value:,.1f}" for value in (mw.min(), mw.max(), mw @ result.hours))]
            for name, kind, mw in series
        ]
        span = f", from {result.times[0]} to {result.times[-1]}" if result.times else ""
        title = f"{counted(result.hours.size, 'period')}, {result.hours.sum():,.6g} h in all{span}"
        yield title, [["series", "kind", "least MW", "most MW", "MWh"], *rows], "<<>>>"


def _cost_per_h(unit: Unit, output_mw: float) -> float | None:
    holding = (curve for curve in unit.curves if curve.pmin_mw <= output_mw <= curve.pmax_mw)
    return min((curve.cost_per_h(output_mw) for curve in holding), default=None)


def _unit_row(unit: Unit) -> list[str]:
    least, most = _cost_per_h(unit, unit.pmin_mw), _cost_per_h(unit, unit.pmax_mw)
    average = most / unit.pmax_mw if most is not None and unit.pmax_mw else None
    costs = ["" if cost is None else f"{cost:,.2f}" for cost in (least, most, average)]
    state = "must run" if unit.must_run else "off" if unit.marked_off else ""
    return [unit.name, rounded_mw(unit.pmin_mw), rounded_mw(unit.pmax_mw), *costs, state]


def as_dict(reading: Reading, result: Result) -> dict[str, Any]:
    return {
        "format": reading.format,
        "columns": [use._asdict() for use in reading.columns],
        "defaults": reading.defaults,
        "left_out": [entry._asdict() for entry in reading.left_out],
        "units": list(result.unit_names) if isinstance(result, System) else None,
        "periods": result.hours.size if isinstance(result, Profile) else None,
        "refused": isinstance(result, InputError),
    }
