"""Dispatches at one demand, as a paper prints them or a plant logs them."""

import csv
import io
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from solvermap.readers import patterns, rules
from solvermap.readers.unit_rows import name_column, rows_by_unit
from solvermap.tables.cells import is_blank, is_number, text_of
from solvermap.tables.delimited import split_text
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table, read_table, table_of
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)
# Columns that papers print beside them.
_BESIDE = "|".join([patterns.NAME, *patterns.LIMITS.values(), "p0|bus(?:no)?|fuel.*|(?:unit)?cost"])
_BESIDE += "|change(?:mw)?"
_STATE = "on|running"
_STATES = dict.fromkeys(("1", "1.0", "true", "yes", "on"), True)
_STATES |= dict.fromkeys(("0", "0.0", "false", "no", "off"), False)
_HEADINGS = patterns.recogniser(_BESIDE)


class GivenDispatch(NamedTuple):
    """An output for each unit, in the system's order; and its state, where the table says it."""

    name: str
    outputs_mw: tuple[float, ...]
    running: tuple[bool | None, ...]


def read_dispatches(
    source: Any, unit_names: Sequence[str], encoding: str | None = None
) -> list[GivenDispatch]:
    """A unit a row and a dispatch a column; or the reverse, if the header names every unit."""
    if isinstance(source, str | os.PathLike):
        table = read_table(source, _HEADINGS, encoding=encoding)
    else:
        table = table_of(split_text(_as_csv(source, unit_names), "dispatches"), _HEADINGS)
        if not table.rows:
            raise refusal(table.place, "has no rows. Give every unit's output.")
    find, faults = rules.name_finder(unit_names), Faults()
    named = name_column(table, unit_names)
    across = [find(heading) for heading in table.header]
    down = {find(label) for label in table.texts(named)} if named is not None else set()
    everyone = set(range(len(unit_names)))
    if everyone <= set(across) and not everyone <= down:
        dispatches = _a_row_each(table, unit_names, faults)
    else:
        dispatches = _a_column_each(table, named, unit_names, faults)
    faults.stop()
    return dispatches


def _as_csv(values: Any, unit_names: Sequence[str]) -> str:
    """A DataFrame, or one dispatch's outputs by name or in order, as the file that holds them."""
    if hasattr(values, "columns"):
        counts_rows = values.index.name is None and _counts_rows(values.index)
        return str(values.to_csv(index=not counts_rows, index_label=values.index.name or "unit"))
    if hasattr(values, "index") and hasattr(values, "to_dict"):
        values = list(values.sort_index()) if _counts_rows(values.index) else values.to_dict()
    if not isinstance(values, Mapping):
        values = list(values) if isinstance(values, Iterable) else []
        if len(values) != len(unit_names):
            remedy = f"Give a path, a DataFrame, MW by unit, or a list of {len(unit_names)} MW."
            raise refusal("dispatches", f"is not a table of outputs. {remedy}")
        values = dict(zip(unit_names, values, strict=True))
    text = io.StringIO()
    csv.writer(text).writerows([("unit", "dispatch"), *values.items()])
    return text.getvalue()


def _counts_rows(index: Any) -> bool:
    """Whether a pandas index is the default one, perhaps reordered, and so names nothing."""
    return set(index) == set(range(len(index)))


def _read_dispatch(
    table: Table, name: str, cells: Iterable[tuple[int, int, int | None]], faults: Faults
) -> GivenDispatch:
    """From each unit's row, its column of output, and its column of state if it has one."""
    outputs, running = [], []
    for row, column, state_column in cells:
        says_off = text_of(table.rows[row][column]).casefold() == "off"
        outputs.append(0.0 if says_off else rules.read_mw(table, row, column, faults))
        state = "" if state_column is None else text_of(table.rows[row][state_column]).casefold()
        if state and state not in _STATES:
            faults.add(table.where(row, state_column), f"{quoted(state)} is no state. Give 1 or 0.")
        running.append(False if says_off else _STATES.get(state))
    return GivenDispatch(name, tuple(outputs), tuple(running))


def _a_column_each(
    table: Table, named: int | None, unit_names: Sequence[str], faults: Faults
) -> list[GivenDispatch]:
    row_of = rows_by_unit(table, named, unit_names, faults)
    if missing := [name for unit, name in enumerate(unit_names) if unit not in row_of]:
        faults.add(table.place, f"has no row for unit {listed(missing)}. Give every unit's output.")
    rows = list(row_of.values())
    states = patterns.matching(table, _STATE)
    beside = {named, *states, *patterns.matching(table, _BESIDE)}
    columns = [
        column
        for column in range(len(table.header))
        if column not in beside and any(is_number(cells[column]) for cells in table.rows)
    ]
    if blank := [h for c, h in enumerate(table.header) if h and table.is_empty(c)]:
        _log.warning("%s: nothing to check in column %s.", plain(table.place), listed(blank))
    if not columns:
        raise refusal(table.place, "has no column of outputs. Add one for each dispatch, in MW.")
    if states and len(states) != len(columns):
        raise refusal(table.place, "needs a column `on` for each dispatch, or none.")
    dispatches = []
    for number, (column, state) in enumerate(zip_longest(columns, states), 1):
        patterns.require_mw(table, column, faults)
        name, cells = table.header[column], [(row, column, state) for row in rows]
        dispatches.append(_read_dispatch(table, name or f"schedule {number}", cells, faults))
    if not faults:
        table.say_ignored({*columns, *states, -1 if named is None else named})
    return dispatches


def _a_row_each(table: Table, unit_names: Sequence[str], faults: Faults) -> list[GivenDispatch]:
    find = rules.name_finder(unit_names)
    columns: dict[int, int] = {}
    states: dict[int | None, int] = {}
    for column, heading in enumerate(table.header):
        if (owner := find(heading)) is None:
            if heading.casefold().startswith("on_") and find(heading[3:]) is not None:
                states[find(heading[3:])] = column
            if rules.serial_number(heading) is not None:
                faults.add(table.where(column=column), rules.unknown_unit(heading, unit_names))
        elif columns.setdefault(owner, column) != column:
            faults.add(table.place, f"has two columns for unit {unit_names[owner]}. Keep one.")
    dispatches = []
    for row, cells in enumerate(table.rows):
        labelled = 0 not in columns.values() and not is_blank(cells[0])
        name = text_of(cells[0]) if labelled else f"schedule {row + 1}"
        own = [(row, columns[unit], states.get(unit)) for unit in sorted(columns)]
        dispatches.append(_read_dispatch(table, name, own, faults))
    if not faults:
        table.say_ignored({0, *columns.values(), *states.values()})
    return dispatches
