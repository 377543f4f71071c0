"""The units' present outputs, from a table with a row for each unit."""

import os
import re
from collections.abc import Sequence
from typing import Any

from solvermap.arguments import MAX_MW
from solvermap.errors import InputError, Option
from solvermap.model import SLACK_MW
from solvermap.readers import patterns
from solvermap.readers.measures import conversion, splits_of, unit_in, units_mentioned
from solvermap.readers.reading import notify
from solvermap.readers.states import State, state_named, state_of
from solvermap.readers.unit_rows import name_column, rows_by_unit
from solvermap.tables.cells import is_blank, is_number, text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.frames import is_frame, table_of_frame
from solvermap.tables.table import Table, read_table
from solvermap.text import listed, mw, quoted

_OUTPUT = (
    "(?:present|current|actual|net|initial)?(?:output|power|generation|dispatch|pg?|p0|mw)(?:now)?"
    "|present|now|actual"
)
_STATE = "on|onoff|online|running|status|state"
_STOPPED = (State.OFF, State.OUT)


def read_outputs(
    source: Any, unit_names: Sequence[str], encoding: str | None = None
) -> tuple[dict[str, float], set[str]]:
    """MW by unit, and the units marked off, from a file or a DataFrame. Units may be missing."""
    table = _table(source, encoding)
    named = name_column(table, unit_names)
    states = patterns.matching(table, _STATE)
    column = _output_column(table, {named, *states})
    faults, factor = Faults(), _mw_factor(table, column)
    outputs, off, out = {}, set(), []
    for unit, row in rows_by_unit(table, named, unit_names, faults).items():
        name, cell = unit_names[unit], table.rows[row][column]
        marks = {state_named(cell), *(_state(table, row, c, faults) for c in states)}
        is_off = bool(marks.intersection(_STOPPED))
        if is_off and (is_blank(cell) or state_named(cell)):
            output_mw = 0.0
        else:
            output_mw = factor * table.number(row, column, faults)
        if abs(output_mw) > MAX_MW or (is_off and abs(output_mw) > SLACK_MW):
            problem = "but is marked off" if is_off else f"over the limit of {MAX_MW:,.0f} MW"
            faults.add(table.where(row), f"{name} makes {mw(output_mw)} MW, {problem}. Correct it.")
        outputs[name] = output_mw
        if is_off:
            off.add(name)
        if State.OUT in marks:
            out.append(name)
    faults.stop()
    if out:
        notify(
            table.place,
            f"{listed(out)} is taken as off, and could be started. To keep it out, pass ",
            Option("without", out),
            ".",
        )
    table.say_ignored({column, *states, -1 if named is None else named})
    return outputs, off


def _table(source: Any, encoding: str | None) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(source, patterns.recogniser(patterns.NAME, _OUTPUT), encoding=encoding)
    if is_frame(source):
        return table_of_frame("present outputs", source)
    raise InputError(
        Option("present"),
        f" is a {type(source).__name__}. Give a dict of names and MW, a DataFrame or a path.",
    )


def _output_column(table: Table, taken: set[int | None]) -> int:
    """The column headed as the output, or else the only one of numbers."""
    free = [c for c in range(len(table.header)) if c not in taken and not table.is_empty(c)]
    headed = [
        column
        for column in free
        if any(re.fullmatch(_OUTPUT, split.name) for split in splits_of(table.header[column]))
    ]
    plainest = [column for column in headed if table.headings[column].key == "output"]
    found = plainest or headed or [c for c in free if any(map(is_number, table.texts(c)))]
    if not found:
        raise refusal(table.place, "has no outputs. Give it the columns unit and output, in MW.")
    if len(found) > 1:
        choices = listed(map(table.label, found))
        raise refusal(
            table.place, f"any of {choices} could be the output. Head one of them output."
        )
    if not headed:
        notify(table.place, f"reading column {table.label(found[0])} as the output.")
    return found[0]


def _mw_factor(table: Table, column: int) -> float:
    """From the column's own unit, or else from the one unit of power that the notes name."""
    noted = {unit for note in table.notes for unit in units_mentioned(note)}
    units = [unit_in(table.header[column])]
    if not units[0]:
        units = [unit for unit in noted if conversion(unit, "MW") or conversion(unit, "pu")]
    factors = {conversion(unit, "MW") for unit in units} or {1.0}
    if len(factors) > 1 or not (factor := factors.pop()):
        raise refusal(
            table.where(column=column),
            f"{quoted(' or '.join(sorted(units)))} is not one unit of power. "
            "Give the outputs in MW or kW, under a heading such as output (MW).",
        )
    return factor


def _state(table: Table, row: int, column: int, faults: Faults) -> State | None:
    cell = table.rows[row][column]
    if (state := state_of(cell)) is None and not is_blank(cell):
        faults.add(
            table.where(row, column), f"{quoted(text_of(cell))} is no state. Write on or off."
        )
    return state
