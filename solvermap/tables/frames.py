"""Python values and pandas DataFrames as cells and tables. pandas itself is never imported."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, time
from numbers import Number
from typing import Any, SupportsFloat

from solvermap.tables.cells import Cell, Unreadable, tidy
from solvermap.tables.faults import refusal
from solvermap.tables.table import Table


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def counts_rows(index: Any) -> bool:
    """Whether a pandas index is the default one, perhaps sorted or filtered, and names nothing."""
    return index.name is None and index.dtype.kind in "iu"


def table_of_frame(place: str, frame: Any, index_heading: str = "unit") -> Table:
    """A DataFrame's rows, counted from 1. An index that names them becomes the first column."""
    header = [tidy(str(heading)) for heading in frame.columns]
    index_heading = tidy(str(frame.index.name or index_heading))
    named = not counts_rows(frame.index) and index_heading not in header
    rows = [list(map(cell_of, row)) for row in frame.itertuples(index=named, name=None)]
    filled = [(n, cells) for n, cells in enumerate(rows, 1) if any(c != "" for c in cells)]
    return Table(place, [index_heading, *header] if named else header, filled, separator=",")


def table_of_columns(place: str, values: Any) -> Table:
    """From a list of values for each heading."""
    if not isinstance(values, Mapping):
        raise refusal(place, f"is a {type(values).__name__}. Give a dict of lists.")
    columns = [list(map(cell_of, items_of(place, column))) for column in values.values()]
    if len(set(map(len, columns))) > 1:
        raise refusal(place, "has lists of different lengths. Give each the same hours.")
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(place, [tidy(str(key)) for key in values], list(enumerate(rows, 1)), separator=",")


def items_of(place: str, values: Any) -> list[Any]:
    if not isinstance(values, str | bytes | Mapping):
        with suppress(TypeError):
            return list(values)
    raise refusal(place, f"has a {type(values).__name__} where a list belongs. Give a list.")


def cell_of(value: object) -> Cell:
    """None, NaN and pandas' NA are blank."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, date | time):
        return str(value)
    if type(value).__name__ in ("bool", "bool_"):
        return str(value)
    if isinstance(value, Number) and isinstance(value, SupportsFloat):
        try:
            return "" if math.isnan(number := float(value)) else number
        except (OverflowError, ValueError):
            return math.inf
    return Unreadable(f"is a {type(value).__name__}. Give a number.")
