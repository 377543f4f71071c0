"""The units, fuels and zones tables."""

import logging
import math
import re
from collections.abc import Sequence
from typing import Any

from solvermap.arguments import MAX_MW
from solvermap.model import Curve, Unit
from solvermap.model.unit import StartCost
from solvermap.readers import doubts, rules
from solvermap.readers.options import Options
from solvermap.readers.system import fields
from solvermap.readers.system.costs import TERMS, cost_columns
from solvermap.readers.system.fields import COSTS, LIMITS, NAME, RAMPS, Columns, recogniser
from solvermap.tables import layout
from solvermap.tables.cells import is_blank, text_of
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import plain, quoted

_log = logging.getLogger(__name__)
Zone = tuple[float, float]

_FUEL = {"fuel": "fuel(?:type|name|no|id)?"}
_ZONE = "(?:zone|poz)?p?"
_ZONE_EDGES = {
    "low": f"{_ZONE}(?:low|lower|lo|min|from|start)(?:limit|bound)?",
    "high": f"{_ZONE}(?:high|upper|hi|up|max|to|end)(?:limit|bound)?",
}
_ZONES_INLINE = (
    r"zones|poz\w*|(?:prohibited|forbidden)\w*|zone(?:\d\w*|low|lower|high|upper|min|max)"
)

UNIT_HEADINGS = recogniser(NAME, *(LIMITS | COSTS | RAMPS).values())
FUEL_HEADINGS = recogniser(NAME, *(LIMITS | COSTS | _FUEL).values())
ZONE_HEADINGS = recogniser(NAME, *_ZONE_EDGES.values())


def read_units(
    table: Table, fuels: Table | None, zones: Table | None, options: Options, faults: Faults
) -> list[Unit]:
    """A unit for each row. Where a fault was added, its numbers may be nan."""
    rules.require_unit_count(table.place, len(table.rows))
    found = fields.find_columns(table, LIMITS | COSTS | (RAMPS if options.ramps else {}), faults)
    named = fields.name_column(table)
    if named is None:
        named = fields.unheaded_name_column(table, found.values())
    names = _names(table, named, faults)
    doubts.refuse_rows_that_are_not_one_unit(table, faults)
    fuel_curves = _read_fuels(fuels, names, options, faults) if fuels else {}
    zones_of = _read_zones(zones, names, faults) if zones else {}

    columns = _curve_columns(table, found, len(fuel_curves) < len(names), options, faults)
    ramps = _ramp_columns(table, found, faults)
    inline = fields.matching(table, _ZONES_INLINE)
    units = []
    for row, name in enumerate(names):
        before = len(faults)
        if "pmin" not in columns or "pmax" not in columns:
            units.append(Unit(name, math.nan, math.nan, ()))
            continue
        limits = rules.read_range(table, row, columns["pmin"], columns["pmax"], faults)
        curves = fuel_curves.get(row) or [_curve(table, row, columns, limits, faults)]
        own_zones = (*zones_of.get(row, ()), *_inline_zones(table, row, inline, faults))
        unit = Unit(name, *limits, tuple(curves), own_zones, *_ramps(table, row, ramps, faults))
        unit = unit._replace(**_commitment(table, row, faults))
        ranges = [*own_zones, *(curve[:2] for curve in curves)]
        if len(faults) == before and all(low <= high for low, high in ranges):
            rules.check_unit(unit, table.where(row), faults)
        units.append(unit)

    if not faults:
        not_wanted = [] if options.ramps else fields.matching(table, "|".join(RAMPS.values()))
        used = [*columns.values(), *(column for column, _ in ramps.values()), *inline, *not_wanted]
        used += fields.matching(table, "|".join(_COMMITMENT))
        table.say_ignored({*used, -1 if named is None else named})
        doubts.say_doubts(table)
    return units


_COMMITMENT = ("minup", "mindown", "startcost", "coldstartcost", "coldstartafter", "initialhours")


def _commitment(table: Table, row: int, faults: Faults) -> dict[str, Any]:
    min_up, min_down, hot, cold, cold_after, initial = (
        table.optional_number(row, next(iter(fields.matching(table, key)), None), faults)
        for key in _COMMITMENT
    )
    starts = [] if hot is None else [StartCost(0.0, hot)]
    if cold is not None and cold_after is not None:
        starts.append(StartCost(cold_after, cold))
    return {
        "min_up_h": min_up or 0.0,
        "min_down_h": min_down or 0.0,
        "start_costs": tuple(starts),
        "initial_hours": initial,
    }


def _names(table: Table, column: int | None, faults: Faults) -> list[str]:
    if column is None:
        return [str(number) for number in range(1, len(table.rows) + 1)]
    for row, cells in enumerate(table.rows):
        if layout.has_total_label([cells[column]]):
            faults.add(
                table.where(row, column),
                f"{quoted(text_of(cells[column]))} looks like a subtotal. Delete or rename it.",
            )
    before = len(faults)
    names = rules.read_names(table, column, faults)
    if (
        len(faults) > before
        and len(set(names)) < len(names)
        and fields.matching(table, _FUEL["fuel"])
    ):
        faults.add(table.place, "if these rows are a unit's fuels, move them to a fuels table.")
    return names


def _curve_columns(
    table: Table, found: Columns, costed: bool, options: Options, faults: Faults
) -> Columns:
    """The columns of the limits and, if `costed`, of the cost curve."""
    columns = {field: found[field] for field in LIMITS if field in found}
    for column in columns.values():
        fields.require_mw(table, column, faults)
    costs = cost_columns(table, found, options, faults) if costed else None
    columns |= costs or {}
    fields.require(table, columns, [*LIMITS, *(() if costs is None else TERMS)], faults)
    return columns


def _curve(
    table: Table, row: int, columns: Columns, limits: tuple[float, float], faults: Faults
) -> Curve:
    c0, c1, c2 = (
        table.number(row, columns[term], faults) if term in columns else math.nan for term in TERMS
    )
    e, f = (table.optional_number(row, columns.get(x), faults) for x in "ef")
    if (e is None and f) or (f is None and e):
        faults.add(
            table.where(row, columns["e" if e is None else "f"]),
            "the cell is blank, but a valve point needs both terms. Fill in both or neither.",
        )
    return Curve(*limits, c0, c1, c2, e or 0.0, f or 0.0)


def _ramp_columns(table: Table, found: Columns, faults: Faults) -> dict[str, tuple[int, float]]:
    """The column and the scale of p0 and of each ramp. A lone "ramp" holds both ways."""
    ramps = {}
    if "p0" in found:
        fields.require_mw(table, found["p0"], faults)
        ramps["p0"] = found["p0"], 1.0
    for field in ("ramp_up", "ramp_down"):
        if (column := found.get(field, found.get("ramp"))) is not None:
            ramps[field] = column, fields.ramp_scale(table, column, faults)
            if table.headings[column] in (("up", ""), ("down", "")):
                # Commitment data use the same words for the hours that a unit stays on and off.
                _log.warning("%s: read as a ramp in MW/h.", plain(table.where(column=column)))
    return ramps


def _ramps(
    table: Table, row: int, ramps: dict[str, tuple[int, float]], faults: Faults
) -> tuple[float | None, float | None, float | None]:
    def read(field: str) -> float | None:
        if field not in ramps or is_blank(table.rows[row][ramps[field][0]]):
            return None
        column, scale = ramps[field]
        if field == "p0":
            return rules.read_mw(table, row, column, faults)
        if text_of(table.rows[row][column]).casefold() in ("inf", "infinity", "∞"):
            return None
        value = table.number(row, column, faults)
        if value < 0:
            faults.add(
                table.where(row, column),
                f"{value:g} is negative. Give the size of the ramp, or a blank for no limit.",
            )
        return value if scale == 1 else round(value * scale, 11)

    return read("p0"), read("ramp_up"), read("ramp_down")


def _inline_zones(table: Table, row: int, columns: list[int], faults: Faults) -> list[Zone]:
    """Zones as papers print them, in the units table: [210 240] [350 380]."""
    cells = [table.rows[row][column] for column in columns]
    text = " ".join(text_of(cell) for cell in cells if not is_blank(cell))
    if not text or text.casefold() == "none":
        return []
    for column in columns:
        fields.require_mw(table, column, faults)
    number = r"[0-9]+(?:\.[0-9]+)?"
    edges = [float(edge) for edge in re.findall(number, text)]
    zones = list(zip(edges[::2], edges[1::2], strict=False))
    rising = edges == sorted(edges) and max(edges, default=0) <= MAX_MW
    if re.search(r"[^\s\[\](),;–—-]", re.sub(f"{number}|to|and", "", text)) or len(edges) % 2:
        rising = False
    if not rising:
        faults.add(
            table.where(row, columns[0]),
            f"{quoted(text)} is not a rising list of zones. Write them as [210 240] [350 380].",
        )
    return zones


def _owners(table: Table, names: Sequence[str], faults: Faults) -> tuple[int, list[int | None]]:
    """The column that names units, and the unit of each row."""
    column = fields.name_column(table)
    if column is None:
        fields.require(table, {}, ["unit"], faults)
        return -1, [None] * len(table.rows)
    labels, find = table.texts(column), rules.name_finder(names)
    owners = [find(label) for label in labels]
    for row, (label, owner) in enumerate(zip(labels, owners, strict=True)):
        if owner is None:
            faults.add(table.where(row, column), rules.unknown_unit(label, names))
    return column, owners


def _read_fuels(
    table: Table, names: Sequence[str], options: Options, faults: Faults
) -> dict[int, list[Curve]]:
    found = fields.find_columns(table, LIMITS | COSTS | _FUEL, faults)
    named, owners = _owners(table, names, faults)
    columns = _curve_columns(table, found, True, options, faults)
    curves: dict[int, list[Curve]] = {}
    for row, owner in enumerate(owners):
        limits = math.nan, math.nan
        if "pmin" in columns and "pmax" in columns:
            limits = rules.read_range(table, row, columns["pmin"], columns["pmax"], faults)
        curve = _curve(table, row, columns, limits, faults)
        if owner is not None:
            own = curves.setdefault(owner, [])
            fuel = plain(text_of(table.rows[row][found["fuel"]])) if "fuel" in found else ""
            own.append(curve._replace(fuel=fuel or str(len(own) + 1)))
    if not faults:
        table.say_ignored({named, found.get("fuel", -1), *columns.values()})
    return curves


def _read_zones(table: Table, names: Sequence[str], faults: Faults) -> dict[int, list[Zone]]:
    columns = fields.find_columns(table, _ZONE_EDGES, faults)
    named, owners = _owners(table, names, faults)
    if not fields.require(table, columns, _ZONE_EDGES, faults):
        return {}
    for column in columns.values():
        fields.require_mw(table, column, faults)
    zones: dict[int, list[Zone]] = {}
    for row, owner in enumerate(owners):
        zone = rules.read_range(table, row, columns["low"], columns["high"], faults)
        if owner is not None:
            zones.setdefault(owner, []).append(zone)
    if not faults:
        table.say_ignored({named, *columns.values()})
    return zones
