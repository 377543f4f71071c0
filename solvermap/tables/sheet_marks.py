"""What calamine does not report of a sheet: errors, formulas without a value, and what is hidden.

It would show the first two as blanks or zeros, and a blank can mean "no limit".
"""

import posixpath
import re
from dataclasses import dataclass, field
from html import unescape
from zipfile import ZipFile

from solvermap.tables.cells import Unreadable

_NOT_COMPUTED = Unreadable(
    "holds a formula that was never computed. Open the workbook in a spreadsheet and save it."
)
_ERROR = Unreadable("holds an error, such as #REF! or #DIV/0!. Mend its formula.")
_TAG = r"<(?:\w+:)?"
_FILLED_CELL = re.compile(rf'{_TAG}c\s[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>(?!</)')
_SUSPECT_CELL = re.compile(
    rf'{_TAG}c\s([^<>]*\bt="e"[^<>]*)>|{_TAG}c\s([^<>]*)>\s*{_TAG}f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)\s*'
    rf"(?:{_TAG}v>([^<]*))?"
)
_IS_TRUE = ("1", "true")


@dataclass
class SheetMarks:
    """Rows and columns count from 0. `extent` is the number of cells up to the furthest one."""

    unreadable: dict[tuple[int, int], Unreadable] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    hidden: list[str] = field(default_factory=list)
    extent: int = 0


def marks_in(archive: ZipFile) -> dict[str, SheetMarks]:
    """By the sheet's title."""

    def text(name: str) -> str:
        return archive.read(name).decode("utf-8", "replace")

    if "content.xml" in archive.namelist():
        return _ods_marks(text("content.xml"))
    book, links = text("xl/workbook.xml"), _tags(text("xl/_rels/workbook.xml.rels"), "Relationship")
    parts = {link["Id"]: posixpath.join("/xl", link["Target"])[1:] for link in links}
    # A program that cannot compute formulas stores 0 for each, and asks for this.
    is_stale = any(tag.get("fullCalcOnLoad") in _IS_TRUE for tag in _tags(book, "calcPr"))
    return {
        sheet["name"]: _xlsx_marks(text(parts[sheet["id"]]), is_stale)
        for sheet in _tags(book, "sheet")
        if sheet.get("id")
    }


def _tags(xml: str, name: str) -> list[dict[str, str]]:
    return [_attributes(text) for text in re.findall(rf"{_TAG}{name}\s([^<>]*)>", xml)]


def _attributes(text: str) -> dict[str, str]:
    pairs = re.findall(r"""(?<![\w-])([\w-]+)=(?:"([^"]*)"|'([^']*)')""", text)
    return {name: unescape(double or single) for name, double, single in pairs}


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _xlsx_marks(xml: str, is_stale: bool) -> SheetMarks:
    marks, cells = SheetMarks(), _FILLED_CELL.findall(xml)
    width = max(map(_column_number, {letters for letters, _ in cells}), default=0)
    marks.extent = width * max((int(row) for _, row in cells), default=0)
    for error, formula, value in _SUSPECT_CELL.findall(xml):
        cell = _attributes(error or formula)
        is_missing = (not value and cell.get("t") != "str") or (is_stale and value == "0")
        if (error or is_missing) and (place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))):
            position = int(place[2]) - 1, _column_number(place[1]) - 1
            marks.unreadable[position] = _ERROR if error else _NOT_COMPUTED
    if "hidden=" in xml:
        rows, columns = (
            [tag for tag in _tags(xml, name) if tag.get("hidden") in _IS_TRUE]
            for name in ("row", "col")
        )
        marks.hidden_rows = [int(row["r"]) - 1 for row in rows if "r" in row]
        marks.hidden = [f"column {tag['min']}" for tag in columns if int(tag["min"]) <= width]
    return marks


def _ods_marks(xml: str) -> dict[str, SheetMarks]:
    sheets: dict[str, SheetMarks] = {}
    marks, row, column, width, repeats = SheetMarks(), 0, 0, 0, 0
    pattern = r"<table:(table|table-row|table-column|(?:covered-)?table-cell)(\s[^<>]*)?/?>"
    for kind, text in re.findall(pattern, xml):
        tag = _attributes(text)
        is_hidden = tag.get("visibility", "visible") != "visible"
        if kind == "table":
            marks = sheets[tag.get("name", "")] = SheetMarks()
            row = width = repeats = 0
        elif kind == "table-column":
            marks.hidden += ["a column"] * is_hidden
        elif kind == "table-row":
            row, column, repeats = row + repeats, 0, int(tag.get("number-rows-repeated", 1))
            marks.hidden_rows += [row] * is_hidden
        else:
            if tag.get("value-type") == "error" or ("formula" in tag and "value-type" not in tag):
                marks.unreadable[row, column] = _ERROR if "value-type" in tag else _NOT_COMPUTED
            column += int(tag.get("number-columns-repeated", 1))
            if "value-type" in tag or "formula" in tag:
                width = max(width, column)
                marks.extent = width * (row + repeats)
    return sheets
