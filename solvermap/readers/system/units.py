"""The units table: a unit for each row."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from solvermap.model import Curve, Unit
from solvermap.model.plant_names import kinds_named
from solvermap.model.unit import StartCost
from solvermap.readers import rules
from solvermap.readers.curves import lines_through
from solvermap.readers.formats.common import points_fault
from solvermap.readers.limits import MAX_UNITS
from solvermap.readers.patterns import matching
from solvermap.readers.reading import Reading, notify
from solvermap.readers.states import State
from solvermap.readers.system import costs, service
from solvermap.readers.system.columns import Columns
from solvermap.readers.system.fields import RAMP_FIELDS, UNIT_FIELDS
from solvermap.readers.system.plausibility import question_units, say_bare_ramps
from solvermap.readers.system.side_tables import (
    INLINE_ZONES,
    UNIT_FIELD,
    SideTables,
    inline_zones,
    name_column,
)
from solvermap.tables.cells import is_number
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import listed, quoted


class UnitRows(NamedTuple):
    """A unit for each row but subtotals, as loss tables count them; and how many of it there are.

    The count is 0 for a unit that is left out. After a fault, a unit's numbers may be nan.
    """

    units: list[Unit]
    counts: list[int]


def read_units(tables: Mapping[str, Table], reading: Reading, faults: Faults) -> UnitRows:
    table = tables["units"]
    rules.require_unit_count(table.place, len(table.rows))
    fields = UNIT_FIELD | UNIT_FIELDS
    if not reading.options.ramps:
        fields = {name: field for name, field in fields.items() if name not in RAMP_FIELDS}
    columns = Columns(table, fields, reading, faults)
    names = _names(columns)
    side = SideTables(tables, names, reading, faults)
    zone_columns = _bind_the_rest(columns, side)
    read = UnitRows([], [])
    left_out = defaultdict(list)
    running = {}
    for row, name in enumerate(names):
        if service.is_subtotal(columns, row, name):
            left_out["a subtotal"].append((table.row_numbers[row], name))
            continue
        unit, reason = Unit(name, 0.0, 0.0, ()), _reason_to_leave_out(columns, row)
        if reason:
            left_out[reason].append((table.row_numbers[row], name))
        elif "pmax" in columns or row in side.points:
            unit = _unit(columns, row, name, side, zone_columns)
            running[row] = name
        read.units.append(unit)
        read.counts.append(0 if reason else _count(columns, row))
    columns.record()
    for reason, rows in left_out.items():
        reading.leave_out(table.place, reason, rows)
    if not faults:
        service.say_remarks(columns, running)
        costs.say_unknown_emissions(table.place, {u.name: u.curves for u in read.units if u.curves})
        odd = [
            n
            for row, n in running.items()
            if service.is_not_thermal(columns, row) or kinds_named(n)
        ]
        if odd:
            notify(table.place, f"unit {listed(odd, 12)} is taken to give its pmax at any time.")
    return read


def _bind_the_rest(columns: Columns, side: SideTables) -> list[int]:
    """Settle the columns that a heading alone does not. Returns those of zones."""
    has_heat_points = any(own.kind == "heat" for own in side.points.values())
    needs_cost = len(side.fuels.keys() | side.points.keys()) < len(columns.rows)
    defaults = costs.bind_costs(columns, needs_cost, has_heat_points)
    service.bind_states(columns)
    if len(side.points) < len(columns.rows):
        columns.require("pmax")
        defaults = ["pmin", *defaults] if columns.allows_default("pmin") else defaults
    if "ramp_up" not in columns and "ramp_down" not in columns:
        columns.allows_default("ramp")
    for name in "min_up", "min_down", "start_cost":
        columns.allows_default(name)
    if "cold_start_cost" in columns and "cold_start_after" not in columns:
        (column,) = columns.unbind(["cold_start_cost"])
        problem = "is not read, as no column cold_start_after says when a start is cold."
        notify(columns.table.where(column=column), problem)
    question_units(columns)
    say_bare_ramps(columns)
    columns.reading.say_defaults(columns.table.place, defaults, columns.faults)
    if "zones" in columns.chosen:
        return [columns.bound["zones"].position] if "zones" in columns else []
    zone_columns = [c for c in matching(columns.table, INLINE_ZONES) if c in columns.unread()]
    for column in zone_columns:
        columns.reading.use(columns.table, column, "zones", "MW")
    columns.settled.update(zone_columns)
    return zone_columns


def _names(columns: Columns) -> list[str]:
    table = columns.table
    if "unit" not in columns.chosen:
        column = name_column(table)
        if (column := _unheaded_names(columns) if column is None else column) is not None:
            columns.bind("unit", column)
    if "unit" not in columns:
        return [str(row + 1) for row in columns.rows]
    column = columns.bound["unit"].position
    names = table.texts(column)
    if len(set(names)) == len(names) or "" in names:
        return rules.read_names(table, column, columns.faults)
    # Units are often numbered within their plant.
    for plant in matching(table, "(?:plant|station)(?:name)?"):
        joined = [f"{site} {own}" for site, own in zip(table.texts(plant), names, strict=True)]
        if len({name.casefold() for name in joined}) == len(joined):
            columns.reading.use(table, plant, "unit")
            columns.settled.add(plant)
            return joined
    repeated = next(name for row, name in enumerate(names) if name in names[:row])
    columns.faults.add(
        table.where(column=column),
        f"{quoted(repeated)} is a duplicate. If each row is a unit, rename it, or number the rows "
        "with ",
        columns.choice("unit", None),
        ". If the rows are one unit's fuels or steps, move them to a table of fuels or points.",
    )
    return names


def _unheaded_names(columns: Columns) -> int | None:
    """A first column of distinct words, under a heading in any language or none."""
    first = next(iter(columns.table.filled_columns), None)
    if first is None or first not in columns.unread():
        return None
    names = columns.table.texts(first)
    distinct = "" not in names and len(set(names)) == len(names)
    return first if distinct and not any(map(is_number, names)) else None


def _reason_to_leave_out(columns: Columns, row: int) -> str | None:
    if service.state_in(columns, row) is State.OUT:
        return "out of service"
    # A whole quadratic cost shows that its author meant the plant to be dispatched.
    if service.is_not_thermal(columns, row) and not ("c0" in columns and "c2" in columns):
        return "wind, solar or storage"
    available = columns.amount(row, "available") if "pmax" in columns else None
    if available is not None and (
        not available or available < (columns.optional(row, "pmin") or 0)
    ):
        return "available for less than pmin"
    return None


def _count(columns: Columns, row: int) -> int:
    count = columns.text(row, "count").removesuffix(".0") or "1"
    if count.isdecimal() and len(count) < 9 and int(count) <= MAX_UNITS:
        return int(count)
    problem = f"{quoted(count)} is not a count. Give a whole number up to {MAX_UNITS:,}."
    columns.faults.add(columns.where(row, "count"), problem)
    return 1


def _unit(columns: Columns, row: int, name: str, side: SideTables, zone_columns: list[int]) -> Unit:
    table, faults = columns.table, columns.faults
    before = len(faults)
    if "pmax" in columns and (row not in side.points or columns.text(row, "pmax")):
        pmin, pmax = columns.range(row, "pmin", "pmax")
    else:
        pmin, pmax = columns.optional(row, "pmin") or 0.0, side.points[row].points[-1][0]
    if row in side.points and not columns.text(row, "pmin"):
        pmin = side.points[row].points[0][0]
    curves = _curves(columns, row, (pmin, pmax), side)
    zones = (*side.zones.get(row, ()), *inline_zones(table, row, zone_columns, faults))
    available = columns.amount(row, "available")
    ramp = columns.amount(row, "ramp")
    up, down = (columns.amount(row, n) if n in columns else ramp for n in ("ramp_up", "ramp_down"))
    unit = Unit(
        name,
        pmin,
        pmax if available is None else min(pmax, available),
        curves,
        zones,
        columns.optional(row, "p0"),
        up,
        down,
        **_commitment(columns, row, side.starts.get(row, [])),
    )
    ranges = [*zones, *(curve[:2] for curve in curves)]
    if len(faults) == before and all(low <= high for low, high in ranges):
        rules.check_unit(unit, table.where(row), faults)
    return unit


def _curves(
    columns: Columns, row: int, limits: tuple[float, float], side: SideTables
) -> tuple[Curve, ...]:
    """A table of fuels or points replaces the row's own cost."""
    place = columns.table.where(row)
    if row in side.fuels and row in side.points:
        columns.faults.add(place, "has both fuels and points. Keep one.")
    if row in side.fuels:
        co2 = costs.emissions_of(columns, row, None)
        return tuple(curve._replace(co2=curve.co2 or co2) for curve in side.fuels[row])
    if row not in side.points:
        return costs.read_curves(columns, row, limits, side.fuel_prices)
    kind, points = side.points[row]
    if problem := points_fault(points, *limits):
        columns.faults.add(place, problem)
        return (Curve(*limits, math.nan, math.nan, math.nan),)
    if limits[0] < points[0][0] or limits[1] > points[-1][0]:
        notify(place, "its points stop short of its limits, so the end pieces are extended.")
    lines = lines_through(points, *limits)
    if kind == "heat":
        return costs.priced_heat(columns, row, lines, side.fuel_prices)
    # Prices say nothing of the cost at no load.
    no_load = (columns.optional(row, "c0") or 0.0) if kind == "price" else 0.0
    co2 = costs.emissions_of(columns, row, None)
    return tuple(line._replace(c0=line.c0 + no_load, co2=co2) for line in lines)


def _commitment(columns: Columns, row: int, further_starts: list[StartCost]) -> dict[str, Any]:
    state = service.state_in(columns, row)
    must_run = service.flag(columns, row, "must_run", False) or state is State.MUST_RUN
    if must_run and state is State.OFF:
        columns.faults.add(columns.table.where(row), "must run, but is marked off. Correct one.")
    steps = {}
    if (cold := columns.amount(row, "cold_start_cost")) is not None:
        steps = {0.0: 0.0, columns.number(row, "cold_start_after"): cold}
    if (hot := columns.amount(row, "start_cost")) is not None and not steps.get(0.0):
        steps[0.0] = hot
    return {
        "must_run": must_run,
        "marked_off": state is State.OFF,
        "min_up_h": columns.amount(row, "min_up") or 0.0,
        "min_down_h": columns.amount(row, "min_down") or 0.0,
        "start_costs": tuple(StartCost(*s) for s in sorted((steps | dict(further_starts)).items())),
        "stop_cost": columns.amount(row, "stop_cost") or 0.0,
        "start_limit_mw": columns.amount(row, "start_limit"),
        "stop_limit_mw": columns.amount(row, "stop_limit"),
        "initial_hours": columns.optional(row, "initial_hours"),
    }
