"""Questions about columns whose numbers do not suit the unit that they would be read in."""

import re
from statistics import median

from solvermap.errors import Message, Part
from solvermap.readers.measures import conversion, parse_measure
from solvermap.readers.patterns import matching
from solvermap.readers.reading import notify
from solvermap.readers.system.columns import SHARE, Columns, factor_to
from solvermap.text import listed, quoted

# For each field: the range of a fleet's median, and the units in which it is often written.
_USUAL = {
    "heat_rate": (3.0, 40.0, ("Btu/kWh", "kJ/kWh", "kcal/kWh", "MWhth/MWh")),
    "efficiency": (0.1, 1.0, ("%", "pu")),
    "co2_per_heat": (0.0, 0.2, ("kg/MMBtu", "lb/MMBtu", "kg/GJ")),
    "co2_per_mwh": (0.0, 3.0, ("kg/MWh", "lb/MWh")),
}
# Beside units of this size, limits and ramps that never pass 1 are more likely shares than MW.
_LARGE_UNIT_MW = 20.0
_RAMPS = ("ramp_up", "ramp_down", "ramp")


def question_units(columns: Columns) -> None:
    """Add a fault for each doubt. A factor from the user settles any of them."""
    _read_pypsa_ramps(columns)
    for name, column in columns.bound.items():
        if column.is_scaled or not columns.fields[name].unit:
            continue
        if (numbers := columns.raw_numbers(name)) and (doubt := _doubt(columns, name, numbers)):
            columns.faults.add(columns.where(None, name), doubt)
    _require_one_currency(columns)


def _read_pypsa_ramps(columns: Columns) -> None:
    if not matching(columns.table, "pnom"):
        return
    for name in _RAMPS:
        column = columns.bound.get(name)
        if column and column.position in matching(columns.table, "ramplimit(?:up|down)"):
            as_shares = max(columns.raw_numbers(name), default=0) <= 1
            if as_shares and not (column.unit or column.is_scaled or column.is_share):
                columns.bound[name] = column._replace(is_share=True)
                notify(columns.where(None, name), "read as a share of pmax an hour, as in PyPSA.")


def _doubt(columns: Columns, name: str, numbers: list[float]) -> Part | None:
    field, column = columns.fields[name], columns.bound[name]
    keep = Message("; or ", columns.scaling(column.position, column.factor), " if they are right.")
    if name in _USUAL:
        low, high, units = _USUAL[name]
        if low <= (usual := median(numbers)) * column.factor <= high:
            return None
        # A factor multiplies the heading's own conversion.
        factors = {unit: conversion(unit, field.unit) or 1.0 for unit in units}
        remedies = [
            Message(columns.scaling(column.position, factor / column.factor), f" for {unit}")
            for unit, factor in factors.items()
            if low <= usual * factor <= high
        ] or [Message(columns.scaling(column.position, "FACTOR"))]
        problem = f"values such as {usual:g} are unlikely in {column.unit or field.unit}. Pass "
        return Message(problem, Message.joined(", ", remedies), keep)
    if column.is_share and "%" in column.unit and field.unit == "MW" and max(numbers) <= 1:
        remedy = columns.scaling(column.position, 100.0)
        return Message("is in %, but never above 1. If 1 is the whole of pmax, pass ", remedy, keep)
    if column.is_share and field.unit == "MW" and max(numbers) * column.factor > 1:
        remedy = columns.scaling(column.position, 0.01)
        return Message("is above the whole of pmax. If it is in per cent, pass ", remedy, keep)
    if column.unit or column.is_share or "pmax" not in columns or name == "pmax":
        return None
    pmax = columns.bound["pmax"]
    if pmax.unit and factor_to(columns.fields["pmax"], pmax.unit) not in (1.0, None):
        if "MW" not in field.unit:
            return None
        theirs = field.unit.replace("MW", pmax.unit)
        remedy = columns.scaling(column.position, conversion(theirs, field.unit) or "FACTOR")
        problem = f"states no unit, and pmax is in {pmax.unit}. If it is in {theirs}, pass "
        return Message(problem, remedy, "; if in ", field.unit, ", ", keep.parts[1], ".")
    is_large = median(columns.raw_numbers("pmax") or [0]) * pmax.factor >= _LARGE_UNIT_MW
    if name in ("pmin", "available", *_RAMPS) and is_large and 0 < min(numbers) < 1 >= max(numbers):
        remedy = columns.choice(name + SHARE, column.position)
        return Message(f"is never above 1 {field.unit}. For a share of pmax, pass ", remedy, keep)
    return None


def _require_one_currency(columns: Columns) -> None:
    money = {}
    for name, column in columns.bound.items():
        measure = parse_measure(column.unit)
        if measure and measure.currency and not column.is_scaled:
            money[measure.currency] = name
    if len(money) > 1:
        labels = listed(quoted(columns.label(name)) for name in money.values())
        rate = columns.scaling(columns.bound[[*money.values()][-1]].position, "RATE")
        problem = f"{labels} are in different currencies. Convert all but one, as with "
        columns.faults.add(columns.table.place, problem, rate, ".")


def say_bare_ramps(columns: Columns) -> None:
    """Commitment data use "up" and "down" for the hours that a unit stays on and off."""
    for name in _RAMPS:
        if name in columns and re.fullmatch("(?i)up|down", columns.label(name)):
            notify(columns.where(None, name), "read as a ramp in MW/h.")
