"""The tables of a day problem: reservoirs, inflows and load."""

import math
from collections.abc import Sequence

from solvermap.model import Reservoir
from solvermap.readers import patterns, rules
from solvermap.readers.limits import MAX_RESERVOIRS
from solvermap.readers.patterns import LIMITS, recogniser
from solvermap.tables.cells import is_blank, is_number, text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.headings import parse_heading
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

_TERMS = tuple(f"c{number}" for number in range(1, 7))
_REQUIRED = {
    "plant": "plant|reservoir|name|unit",
    **{term: term for term in _TERMS},
    "vmin": "v(?:olume)?min",
    "vmax": "v(?:olume)?max",
    "vstart": "v(?:olume)?(?:start|ini|init|initial|begin|0)",
    "vend": "v(?:olume)?(?:end|final)",
    "qmin": "(?:q|discharge)min",
    "qmax": "(?:q|discharge)max",
    **LIMITS,
}
RESERVOIR_FIELDS = _REQUIRED | {"downstream": "downstream", "delay": "delay"}
_HOUR = "hours?(?:ending)?|hr|h|t|time|period|(?:date|time)(?:time|stamp)?"
_DEMAND = "demand|load|pd|mw"

RESERVOIR_HEADINGS = recogniser(*RESERVOIR_FIELDS.values())
HOURLY_HEADINGS = recogniser(_HOUR, _DEMAND)


def read_load(table: Table, faults: Faults) -> tuple[float, ...]:
    """The demand of each hour."""
    columns = patterns.find_columns(table, {"demand": _DEMAND}, faults)
    if not patterns.require(table, columns, ["demand"], faults):
        return ()
    patterns.require_mw(table, columns["demand"], faults)
    table.say_ignored({columns["demand"], *_hour_columns(table, faults)})
    return tuple(rules.read_mw(table, r, columns["demand"], faults) for r in range(len(table.rows)))


def _hour_columns(table: Table, faults: Faults, taken: Sequence[int] = ()) -> list[int]:
    """The columns that count the hours, which must rise by one a row."""
    columns = [column for column in patterns.matching(table, _HOUR) if column not in taken]
    for column in columns:
        if table.is_empty(column):
            continue
        cells = [cells[column] for cells in table.rows]
        hours = table.numbers(column, Faults())
        for row, cell in enumerate(cells):
            next_day = row and hours[row] in (0, 1) and hours[row - 1] == hours[row] + 23
            if not is_number(cell) or (row and hours[row] != hours[row - 1] + 1 and not next_day):
                faults.add(
                    table.where(row, column),
                    f"{quoted(text_of(cell))} is not the next hour. Number the rows 1, 2, 3 and "
                    "so on; give a load with time stamps to `schedule` as its PROFILE.",
                )
                break
    return columns


def read_reservoirs(
    table: Table, inflows: Table | None, hours: int, unit_names: Sequence[str], faults: Faults
) -> tuple[Reservoir, ...]:
    """The reservoirs, each with its inflows. `hours` is the length of the load, or 0."""
    if len(table.rows) > MAX_RESERVOIRS:
        raise refusal(table.place, f"is over the limit of {MAX_RESERVOIRS} reservoirs. Merge some.")
    columns = patterns.find_columns(table, RESERVOIR_FIELDS, faults)
    if not patterns.require(table, columns, _REQUIRED, faults):
        return ()
    for limit in LIMITS:
        patterns.require_mw(table, columns[limit], faults)
    names = rules.read_names(table, columns["plant"], faults, unit_names)
    flows = _read_inflows(table, inflows, names, hours, faults)
    reservoirs = tuple(
        _reservoir(table, row, columns, names, flows[row], faults) for row in range(len(names))
    )
    below = {reservoir.name: reservoir.downstream for reservoir in reservoirs}
    for row, name in enumerate(names):
        reached = below[name]
        for _ in names:
            reached = below[reached] if reached and reached != name else reached
        if reached == name:
            faults.add(
                table.where(row, columns["downstream"]),
                f"water from {quoted(name)} comes back to it. Leave the last plant's cell blank.",
            )
    table.say_ignored(set(columns.values()))
    return reservoirs


def _reservoir(
    table: Table,
    row: int,
    columns: dict[str, int],
    names: list[str],
    inflows: tuple[float, ...],
    faults: Faults,
) -> Reservoir:
    water = {
        field: table.number(row, columns[field], faults)
        for field in ("vmin", "vmax", "vstart", "vend", "qmin", "qmax")
    }
    for field in ("vmin", "qmin"):
        if water[field] < 0:
            faults.add(
                table.where(row, columns[field]), f"{water[field]:g} is negative. Give 0 or more."
            )
    pairs = [("qmin", "qmax"), ("vmin", "vmax")]
    if water["vmin"] <= water["vmax"]:
        pairs += [("vmin", "vstart"), ("vstart", "vmax"), ("vmin", "vend"), ("vend", "vmax")]
    for low, high in pairs:
        rules.require_order(
            table, row, (columns[low], columns[high]), (water[low], water[high]), faults
        )
    pmin, pmax = rules.read_range(table, row, columns["pmin"], columns["pmax"], faults)
    downstream, delay = _link(table, row, columns, names, faults)
    return Reservoir(
        name=names[row],
        coefficients=tuple(table.number(row, columns[term], faults) for term in _TERMS),
        volume_min=water["vmin"],
        volume_max=water["vmax"],
        volume_start=water["vstart"],
        volume_end=water["vend"],
        discharge_min=water["qmin"],
        discharge_max=water["qmax"],
        pmin_mw=pmin,
        pmax_mw=pmax,
        downstream=downstream,
        delay_h=delay,
        inflows=inflows,
    )


def _link(
    table: Table, row: int, columns: dict[str, int], names: list[str], faults: Faults
) -> tuple[str | None, int]:
    """The plant that takes this one's water, and the hours that the water takes."""
    downstream = None
    if "downstream" in columns and not is_blank(cell := table.rows[row][columns["downstream"]]):
        index = rules.name_finder(names)(text_of(cell))
        if index is None:
            faults.add(
                table.where(row, columns["downstream"]),
                f"{quoted(text_of(cell))} is an unknown plant. Name one of {listed(names)}, "
                "or leave the cell blank.",
            )
        else:
            downstream = names[index]
    delay = table.optional_number(row, columns.get("delay"), faults) or 0.0
    if math.isnan(delay):
        return downstream, 0
    in_hours = not delay or table.headings[columns["delay"]].unit in (
        "",
        "h",
        "hr",
        "hour",
        "hours",
    )
    if not (in_hours and delay.is_integer() and 0 <= delay <= 8784):
        faults.add(
            table.where(row, columns["delay"]),
            f"{delay:g} is not a whole number of hours within a year. Round or convert it.",
        )
    return downstream, int(delay)


def _read_inflows(
    reservoirs: Table, table: Table | None, names: list[str], hours: int, faults: Faults
) -> list[tuple[float, ...]]:
    if table is None:
        faults.add(reservoirs.place, "has no inflows table. Add one, with a column for each plant.")
        return [()] * len(names)
    if hours and len(table.rows) != hours:
        faults.add(
            table.place,
            f"has {len(table.rows)} hours, but the load has {hours}. Give both the same hours.",
        )
    flows, used = [], []
    for name in names:
        found = [c for c, text in enumerate(table.header) if text.casefold() == name.casefold()]
        key = parse_heading(name).key
        found = found or [c for c, heading in enumerate(table.headings) if heading.key == key]
        if len(found) != 1:
            faults.add(
                table.place, f"has {len(found)} columns for plant {quoted(name)}. Give it one."
            )
        flows.append(tuple(table.numbers(found[0], faults)) if found else ())
        used += found
    table.say_ignored({*used, *_hour_columns(table, faults, used)})
    return flows
