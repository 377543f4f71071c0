"""Writing CSV and XLSX tables in which text stays text, even `=1+1`."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from solvermap.errors import InputError
from solvermap.files import replacing
from solvermap.outputs import TABLE_SUFFIXES, check_suffix

if TYPE_CHECKING:
    from xlsxwriter import Workbook
    from xlsxwriter.worksheet import Worksheet

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
HEADING_STYLE = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3347", "valign": "vcenter"}

# Where the list separator is a semicolon or a tab, a new cell starts after each of those.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")

Rows = Iterable[Sequence[Any]]


def write_table(path: Path, headings: Sequence[str], rows: Rows, sheet: str = "Table") -> None:
    """Write a CSV file or a one-sheet workbook, by the suffix. None and nan are left blank."""
    if check_suffix(path, TABLE_SUFFIXES) == ".csv":
        write_csv(path, headings, rows)
    else:
        with writing_workbook(path) as book:
            fill_sheet(book, book.add_worksheet(sheet), headings, rows)


def csv_text(text: str) -> str:
    """The text, with an apostrophe before anything that a spreadsheet would run as a formula."""
    return _FORMULA_START.sub(r"\1'", text)


def write_csv(path: Path, headings: Sequence[str], rows: Rows) -> None:
    """Numbers keep every digit."""
    # Excel needs the byte-order mark to read UTF-8, but plain headings are better off without.
    encoding = "utf-8" if all(map(str.isascii, headings)) else "utf-8-sig"
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_text, headings))
        writer.writerows(
            [csv_text(v) if isinstance(v, str) else v if v == v else None for v in row]
            for row in rows
        )


@contextmanager
def writing_workbook(path: Path) -> Iterator["Workbook"]:
    """Yield a workbook that replaces `path` on success. Write each sheet from the top down."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with replacing(path) as draft, TemporaryDirectory() as scratch:
        book = Workbook(draft, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        try:
            yield book
        finally:
            # Only closing releases the sheets' scratch files.
            try:
                book.close()
            except FileCreateError as error:
                raise error.args[0] from None


def write_cell(sheet: "Worksheet", row: int, column: int, value: Any, style: Any = None) -> None:
    """Unlike `sheet.write`, this never takes text for a formula, a link or markup."""
    if isinstance(value, str):
        # XlsxWriter copies a string of this shape into the file as XML; a word joiner stops that.
        is_markup = value.startswith("<r>") and value.endswith("</r>")
        sheet.write_string(row, column, "\u2060" + value if is_markup else value, style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif value is not None and math.isfinite(value):
        sheet.write_number(row, column, value, style)


def fill_sheet(
    book: "Workbook",
    sheet: "Worksheet",
    headings: Sequence[str],
    rows: Rows,
    number_formats: Sequence[str] | None = None,
    widths: Mapping[int, int] | None = None,
) -> None:
    """A table whose heading row and first column stay in view, on screen and on paper.

    The columns in `widths` hold sentences, which wrap.
    """
    heading_style = book.add_format(HEADING_STYLE | {"align": "right"})
    formats = number_formats or ["General"] * len(headings)
    styles = {pattern: book.add_format({"num_format": pattern}) for pattern in set(formats)}
    for column, (heading, pattern) in enumerate(zip(headings, formats, strict=True)):
        sheet.set_column(column, column, min(max(len(heading) + 3, 13), 40), styles[pattern])
        write_cell(sheet, 0, column, heading, heading_style)
    for column, width in (widths or {}).items():
        sheet.set_column(column, column, width, book.add_format({"text_wrap": True, "indent": 1}))
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    sheet.set_landscape()
    for index, row in enumerate(rows, 1):
        check_sheet_size(index, len(row))
        for column, value in enumerate(row):
            write_cell(sheet, index, column, value)


def check_sheet_size(rows: int, columns: int) -> None:
    """Refuse a table that a sheet would cut short. `rows` leaves out the headings."""
    if rows >= SHEET_ROWS or columns > SHEET_COLUMNS:
        raise InputError(
            f"A sheet holds at most {SHEET_ROWS - 1:,} rows of {SHEET_COLUMNS:,} columns. "
            "Write a smaller table, or a .csv file."
        )
