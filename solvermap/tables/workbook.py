"""A workbook (.xlsx, .xls or .ods) to one grid of cells for each sheet."""

import io
import logging
import zipfile
from datetime import date, time, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from solvermap.errors import InputError
from solvermap.tables.cells import Cell, Grid, tidy
from solvermap.tables.faults import refusal
from solvermap.tables.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from solvermap.tables.sheet_marks import SheetMarks, marks_in
from solvermap.text import plain

_log = logging.getLogger(__name__)


def read_sheets(content: bytes, place: str) -> dict[str, Grid]:
    """Each sheet's saved values, by its title. Nothing in the workbook is run."""
    try:
        marks = _marks(content, place)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {}
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                own = marks.get(sheet.name) or SheetMarks()
                if sheet.visible != SheetVisibleEnum.Visible:
                    own.hidden.append("the whole sheet")
                where = f"{place}, sheet {sheet.name}"
                grids[sheet.name] = _grid(book.get_sheet_by_name(sheet.name), where, own)
        return grids
    except (InputError, KeyboardInterrupt):
        raise
    except PasswordError as error:
        raise refusal(place, "is password-protected. Save a copy without one.") from error
    # A damaged archive can raise almost anything, a panic of calamine's included.
    except BaseException as error:
        raise refusal(
            place, "is damaged, or is not a workbook. Save it again as .xlsx or as CSV."
        ) from error


def _marks(content: bytes, place: str) -> dict[str, SheetMarks]:
    if not content.startswith(b"PK"):
        _log.warning(
            "%s: in an .xls file, hidden rows are read like others, and errors as blanks.",
            plain(place),
        )
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise refusal(
                place,
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                "Copy the tables to a workbook of their own.",
            )
        marks = marks_in(archive)
    for title, own in marks.items():
        # calamine sets aside room for the whole rectangle, so this is checked before it reads.
        if own.extent > MAX_CELLS:
            problem = f"has more than the limit of {MAX_CELLS:,} cells. Cut it down."
            raise refusal(f"{place}, sheet {title}", problem)
    return marks


def _grid(sheet: Any, place: str, marks: SheetMarks) -> Grid:
    rows = [list(map(_cell, values)) for values in sheet.to_python(skip_empty_area=False)]
    for (row, column), cell in marks.unreadable.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = cell
    for cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        _fill_merged(rows, left, top, right, bottom)
    hidden = [f"row {row + 1}" for row in marks.hidden_rows if row < len(rows) and rows[row]]
    return Grid(place, rows, hidden=(*marks.hidden, *hidden))


def _fill_merged(rows: list[list[Cell]], left: int, top: int, right: int, bottom: int) -> None:
    """Repeat a merged value down its rows; a number also across its columns."""
    if top >= len(rows) or left >= len(rows[top]):
        return
    value = rows[top][left]
    if not isinstance(value, float) and left != right:
        return
    for row in rows[top : bottom + 1]:
        if row:
            end = max(left, min(right, len(row))) + 1
            row.extend([""] * (end - len(row)))
            row[left:end] = [value] * (end - left)


def _cell(value: object) -> Cell:
    if isinstance(value, date | time | timedelta):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return tidy(str(value).replace("_x000D_", " "))
