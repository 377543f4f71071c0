"""An XLSX workbook to one grid of cells for each sheet."""

import io
import re
import warnings
import zipfile
from datetime import date, time, timedelta
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from solvermap.errors import InputError
from solvermap.readers.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from solvermap.tables.cells import Cell, Grid, Unreadable, tidy
from solvermap.tables.faults import refusal

_NOT_COMPUTED = Unreadable(
    "holds a formula that was never computed. Open the workbook in a spreadsheet and save it."
)
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<(?:\w+:)?c (?![^<>]*t="str")[^<>]*?r="([A-Z]+\d+)"[^<>]*>\s*'
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?!\s|<(?:\w+:)?v>[^<])"
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def read_sheets(content: bytes, place: str) -> dict[str, Grid]:
    """Each sheet's saved values, by its title. Nothing in the workbook is run."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise refusal(
                place,
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Copy the tables to a workbook of their own.",
            )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; only values matter here.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            return {s.title: _grid(s, f"{place}, sheet {s.title}") for s in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can make openpyxl raise almost anything.
        raise refusal(
            place, "is damaged, or is not an XLSX workbook. Save it again as .xlsx or as CSV."
        ) from error


def _grid(sheet: Any, place: str) -> Grid:
    # Some programs state a wrong size, which would hide rows.
    sheet.reset_dimensions()
    rows: list[list[Cell]] = []
    count = 0
    for values in sheet.iter_rows(values_only=True):
        count += len(values) or 1
        if count > MAX_CELLS:
            raise refusal(place, f"has more than the limit of {MAX_CELLS:,} cells. Cut it down.")
        rows.append([_cell(value) for value in values])

    # openpyxl's streaming mode shows both of these as blanks, and a blank can mean "no limit".
    with sheet._get_source() as source:
        xml = source.read()
    for reference in _FORMULA_WITHOUT_VALUE.findall(xml):
        column, row, _, _ = range_boundaries(reference.decode())
        rows[row - 1][column - 1] = _NOT_COMPUTED
    for reference in _MERGED.findall(xml):
        _fill_merged(rows, *range_boundaries(reference.decode()))
    return Grid(place, rows)


def _fill_merged(rows: list[list[Cell]], left: int, top: int, right: int, bottom: int) -> None:
    """Repeat a merged value down its rows; a number also across its columns."""
    if top > len(rows) or left > len(rows[top - 1]):
        return
    value = rows[top - 1][left - 1]
    if not isinstance(value, float):
        if left != right:
            return
        right = left
    for row in rows[top - 1 : bottom]:
        if any(cell != "" for cell in row):
            end = max(left, min(right, len(row) + 1))
            row.extend([""] * (end - len(row)))
            row[left - 1 : end] = [value] * (end - left + 1)


def _cell(value: object) -> Cell:
    if isinstance(value, date | time | timedelta):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))
