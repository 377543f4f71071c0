"""A system from plain Python values."""

import math
from collections.abc import Iterable, Mapping
from numbers import Number
from typing import Any, SupportsFloat

from solvermap.model import System
from solvermap.readers.assembly import system_from_tables
from solvermap.readers.options import Options
from solvermap.readers.reading import Reading
from solvermap.readers.validation import validated
from solvermap.tables.cells import Cell, Grid, Unreadable, tidy
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import listed, plain

Rows = Iterable[Mapping[str, Any]]

_CURVE = "pmin pmax c0 c1 c2 e f"
_FIELDS = {
    "units": f"unit {_CURVE} p0 ramp_up ramp_down",
    "fuels": f"unit fuel {_CURVE}",
    "zones": "unit low high",
    "reservoirs": "plant c1 c2 c3 c4 c5 c6 vmin vmax vstart vend qmin qmax pmin pmax "
    "downstream delay",
}


def make_system(
    units: Rows,
    *,
    name: str = "system",
    fuels: Rows = (),
    zones: Rows = (),
    loss_b: Iterable[Iterable[float]] | None = None,
    loss_b0: Iterable[float] | None = None,
    loss_b00: float | None = None,
    base_mva: float | None = None,
    reservoirs: Rows = (),
    inflows: Mapping[str, Iterable[float]] | None = None,
    load: Iterable[float] = (),
) -> System:
    """Make a system from plain values, validated as files are.

    The arguments are the tables of a system's folder, under the same names.

    Parameters
    ----------
    units, fuels, zones, reservoirs
        A mapping for each row, keyed by the table's column names, such as
        ``{"unit": "A", "pmin": 10, "pmax": 85, "c0": 200, "c1": 7.0, "c2": 0.008}``.
        None or an absent key is a blank cell. An unknown key is an error, and so is nan.
    loss_b, loss_b0, loss_b00
        A square matrix in 1/MW, a vector, and a number of MW, in the order of the units.
        Lists and NumPy arrays both serve. Any that is left out is zero.
    base_mva
        The base of loss coefficients that are per unit.
    inflows
        Each hour's inflow, by the plant's name.
    load
        Each hour's demand in MW.

    Raises
    ------
    InputError
        With a line for each fault. Rows are counted from 1.
    """
    options = Options(base_mva=base_mva).checked()
    faults = Faults()
    given = {"units": units, "fuels": fuels, "zones": zones, "reservoirs": reservoirs}
    tables = {kind: _from_rows(kind, rows, faults) for kind, rows in given.items()}
    faults.stop()
    tables["load"] = _from_columns("load", {"demand": load})
    tables["inflows"] = _from_columns("inflows", {} if inflows is None else inflows)
    matrices = {
        "loss_b": loss_b,
        "loss_b0": None if loss_b0 is None else [loss_b0],
        "loss_b00": None if loss_b00 is None else [[loss_b00]],
    }
    grids = {
        kind: Grid(kind, [list(map(_cell, _items(kind, row))) for row in _items(kind, rows)])
        for kind, rows in matrices.items()
        if rows is not None
    }
    system = system_from_tables(plain(str(name)), tables, grids, options)
    return validated(system, "units", Reading(options))


def _items(kind: str, values: Any) -> list[Any]:
    if not isinstance(values, str | bytes | Mapping):
        try:
            return list(values)
        except TypeError:
            pass
    raise refusal(kind, f"has a {type(values).__name__} where a list belongs. Give a list.")


def _from_rows(kind: str, values: Rows, faults: Faults) -> Table:
    fields, rows = _FIELDS[kind].split(), _items(kind, values)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise refusal(
                f"{kind}, row {number}",
                f"is a {type(row).__name__}. Give a dict for each row; from a DataFrame, "
                'use to_dict("records").',
            )
        if unknown := [repr(key) for key in row if key not in fields]:
            faults.add(
                f"{kind}, row {number}",
                f"has the unknown key {listed(unknown)}. The keys are: {', '.join(fields)}.",
            )
    cells = [[_cell(row.get(field)) for field in fields] for row in rows]
    return Table(kind, fields, list(enumerate(cells, 1)), separator=",")


def _from_columns(kind: str, values: Any) -> Table:
    if not isinstance(values, Mapping):
        raise refusal(kind, f"is a {type(values).__name__}. Give a dict of lists.")
    columns = [list(map(_cell, _items(kind, column))) for column in values.values()]
    if len(set(map(len, columns))) > 1:
        raise refusal(kind, "has lists of different lengths. Give each the same hours.")
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(kind, [tidy(str(key)) for key in values], list(enumerate(rows, 1)), separator=",")


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str):
        return tidy(value or "")
    if isinstance(value, Number) and isinstance(value, SupportsFloat) and type(value) is not bool:
        try:
            return float(value)
        except (OverflowError, ValueError):
            return math.inf
    return Unreadable(f"is a {type(value).__name__}. Give a number.")
