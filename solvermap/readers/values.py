"""A system from plain Python values or pandas DataFrames."""

from collections.abc import Iterable, Mapping
from typing import Any

from solvermap.model import System
from solvermap.readers.assembly import system_from_tables
from solvermap.readers.options import Options
from solvermap.readers.reading import Reading
from solvermap.readers.system.fields import TABLE_FIELDS
from solvermap.readers.system.reservoirs import RESERVOIR_FIELDS
from solvermap.readers.validation import validated
from solvermap.tables.cells import Cell, Grid
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.frames import (
    cell_of,
    counts_rows,
    is_frame,
    items_of,
    table_of_columns,
    table_of_frame,
)
from solvermap.tables.table import Table
from solvermap.text import listed, plain

# A mapping for each row, or a DataFrame.
Rows = Iterable[Mapping[str, Any]] | Any

_KEYS = {kind: ["unit", *fields] for kind, fields in TABLE_FIELDS.items()}
_KEYS["reservoirs"] = list(RESERVOIR_FIELDS)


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
    points: Rows = (),
    starts: Rows = (),
    fields: Mapping[str, str] | None = None,
    scales: Mapping[str, float] | None = None,
    fuel_prices: Mapping[str, float] | None = None,
    co2_price: float | None = None,
) -> System:
    """Make a system from plain values, validated as files are.

    The arguments are the tables of a system's folder, under the same names.

    Parameters
    ----------
    units, fuels, points, zones, starts, reservoirs
        A DataFrame, whose headings are read as a file's are; or a mapping for each row, such as
        ``{"unit": "A", "pmin": 10, "pmax": 85, "c0": 200, "c1": 7.0, "c2": 0.008}``.
        None, NaN or an absent key is a blank cell. An unknown key is an error.
    loss_b, loss_b0, loss_b00
        A square matrix in 1/MW, a vector, and a number of MW, in the order of the units.
        Lists and NumPy arrays both serve. Any that is left out is zero.
    base_mva
        The base of loss coefficients that are per unit.
    inflows
        Each hour's inflow, by the plant's name.
    load
        Each hour's demand in MW.
    fields, scales, fuel_prices, co2_price
        As for `load_system`.

    Raises
    ------
    InputError
        With a line for each fault. Rows are counted from 1.
    """
    choices = {"fields": fields, "scales": scales, "fuel_prices": fuel_prices}
    given: dict[str, Any] = {name: value for name, value in choices.items() if value is not None}
    reading = Reading(Options(base_mva=base_mva, co2_price=co2_price, **given))
    faults = Faults()
    rows = {"units": units, "fuels": fuels, "points": points, "zones": zones, "starts": starts}
    rows["reservoirs"] = reservoirs
    tables = {kind: _from_rows(kind, values, faults) for kind, values in rows.items()}
    faults.stop()
    tables["load"] = _from_columns("load", load if is_frame(load) else {"demand": load})
    tables["inflows"] = _from_columns("inflows", {} if inflows is None else inflows)
    matrices = {
        "loss_b": loss_b,
        "loss_b0": None if loss_b0 is None else _as_row(loss_b0),
        "loss_b00": None if loss_b00 is None else [[loss_b00]],
    }
    grids = {kind: _grid(kind, values) for kind, values in matrices.items() if values is not None}
    system = system_from_tables(plain(str(name)), tables, grids, reading)
    reading.refuse_unused_columns()
    return validated(system, "units", reading)


def _as_row(values: Any) -> Any:
    """A pandas Series keeps its labels."""
    return values.to_frame().T if hasattr(values, "to_frame") else [values]


def _grid(kind: str, values: Any) -> Grid:
    if is_frame(values):
        labelled = [] if counts_rows(values.columns) else [list(values.columns)]
        rows = [*labelled, *values.to_numpy().tolist()]
        if labelled and len(values) > 1 and not counts_rows(values.index):
            rows = [[label, *row] for label, row in zip(["", *values.index], rows, strict=True)]
        values = rows
    return Grid(kind, [list(map(cell_of, items_of(kind, row))) for row in items_of(kind, values)])


def _from_rows(kind: str, values: Rows, faults: Faults) -> Table:
    if is_frame(values):
        return table_of_frame(kind, values, _KEYS[kind][0])
    known, rows = _KEYS[kind], items_of(kind, values)
    for number, row in enumerate(rows, 1):
        place = f"{kind}, row {number}"
        if not isinstance(row, Mapping):
            raise refusal(place, f"is a {type(row).__name__}. Give a dict for each row.")
        if unknown := [repr(key) for key in row if key not in known]:
            problem = f"has the unknown key {listed(unknown)}. The keys are: {', '.join(known)}."
            faults.add(place, problem)
    keys = [key for key in known if kind == "reservoirs" or any(key in row for row in rows)]
    cells = [[_cell(key, row.get(key)) for key in keys] for row in rows]
    return Table(kind, keys, list(enumerate(cells, 1)), separator=",")


def _cell(key: str, value: Any) -> Cell:
    """A unit's zones may be a list of pairs."""
    if key == "zones" and isinstance(value, Iterable) and not isinstance(value, str):
        return " ".join(f"[{' '.join(map(str, items_of(key, zone)))}]" for zone in value)
    return cell_of(value)


def _from_columns(kind: str, values: Any) -> Table:
    return (
        table_of_frame(kind, values, "hour") if is_frame(values) else table_of_columns(kind, values)
    )
