"""The one table reader: any delimited text or workbook to a header and rows.

    table = read_table(path, known=lambda key: key in ("hour", "demand"))
    faults = Faults()
    column = [heading.key for heading in table.headings].index("demand")
    demands = table.numbers(column, faults)
    faults.stop()

Rows and columns are counted from 0; `where` gives the file's own numbering for a message.
"""

import logging
import math
import os
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from solvermap.tables import layout
from solvermap.tables.cells import (
    Cell,
    Grid,
    Unreadable,
    decimal_marks,
    is_blank,
    is_number,
    readings,
    text_of,
)
from solvermap.tables.decoding import decode, read_bytes
from solvermap.tables.delimited import split_text
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.headings import parse_heading
from solvermap.tables.layout import Known, Row
from solvermap.tables.limits import MAX_CELLS, MAX_MAGNITUDE
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)
_MOST_TOTALS = 10
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CUT_SHORT = Unreadable(
    "the row ends before this column. Give it as many cells as the header, even if some are blank."
)


class Table:
    """A rectangle of cells under a header, without titles, totals, notes or empty rows.

    `header` holds the headings as written ("" where there is none), and `headings` their keys and
    units. A cell of `rows` is tidied text ("" if blank), or a sheet's float, date or time.
    `preamble` holds the rows above the header.
    """

    def __init__(
        self,
        place: str,
        header: list[str],
        rows: list[Row],
        separator: str = "",
        preamble: list[list[Cell]] | None = None,
    ) -> None:
        self.place = place
        self.header = header
        self.headings = [parse_heading(text) for text in header]
        self.row_numbers = [number for number, _ in rows]
        self.rows = [cells for _, cells in rows]
        self.preamble = preamble or []
        self.separator = separator
        # The rows below the header that are not data: each one's number, first cell and reason.
        self.left_out: list[tuple[int, str, str]] = []
        # The text around the table: titles above it, and comments and footnotes within and below.
        self.notes = [" ".join(map(text_of, cells)).strip() for cells in self.preamble]
        self._marks: dict[int, str | None] = {}

    def label(self, column: int) -> str:
        """A column's heading, or else its position."""
        return self.header[column] or str(column + 1)

    def reference(self, column: int) -> str:
        """How an option names a column: by its heading, or by its number if that is not unique."""
        heading = self.header[column]
        return heading if heading and self.header.count(heading) == 1 else str(column + 1)

    @cached_property
    def filled_columns(self) -> list[int]:
        return [column for column in range(len(self.header)) if not self.is_empty(column)]

    def column_headed(self, heading: str) -> int | None:
        """The column that a user means: by its heading, its name without a unit, or its number."""
        key = parse_heading(heading).key
        columns = range(len(self.header))
        for found in (
            [c for c in columns if self.header[c] == heading],
            [c for c in columns if self.header[c].casefold() == heading.casefold()],
            [c for c in columns if self.headings[c] == parse_heading(heading) and key],
            [c for c in columns if self.headings[c].key == key and not parse_heading(heading).unit],
            [c for c in columns if str(c + 1) == heading],
        ):
            if len(found) > 1:
                raise refusal(
                    self.place,
                    f"columns {listed(str(c + 1) for c in found)} are all called "
                    f"{quoted(heading)}. Give the number of one in place of its heading.",
                )
            if found:
                return found[0]
        return None

    def where(self, row: int | None = None, column: int | None = None) -> str:
        """Such as "units.csv, row 4, column Pmax"."""
        place = self.place if row is None else f"{self.place}, row {self.row_numbers[row]}"
        return place if column is None else f"{place}, column {self.label(column)}"

    def texts(self, column: int) -> list[str]:
        return [text_of(cells[column]) for cells in self.rows]

    def is_empty(self, column: int) -> bool:
        return all(is_blank(cells[column]) or cells[column] is _CUT_SHORT for cells in self.rows)

    def is_numeric(self, column: int) -> bool:
        """Whether most of what the column holds are numbers."""
        filled = [cells[column] for cells in self.rows if not is_blank(cells[column])]
        sample = filled[:: len(filled) // 200 + 1]
        return 2 * sum(map(is_number, sample)) > len(sample)

    def numbers(self, column: int, faults: Faults) -> list[float]:
        """A column in which every cell must be a number."""
        return [self.number(row, column, faults) for row in range(len(self.rows))]

    def optional_number(self, row: int, column: int | None, faults: Faults) -> float | None:
        """As `number`, but None for a blank cell or no column."""
        if column is None or is_blank(self.rows[row][column]):
            return None
        return self.number(row, column, faults)

    def number(self, row: int, column: int, faults: Faults) -> float:
        """A cell's finite value; or nan, with a fault added."""
        cell = self.rows[row][column]
        found = readings(cell)
        values = set(found.values())
        if len(values) > 1 and (mark := self._decimal_mark(column)):
            values = {found[mark]}
        if len(values) == 1 and abs(value := next(iter(values))) <= MAX_MAGNITUDE:
            return value
        faults.add(self.where(row, column), _complaint(cell, sorted(values)))
        return math.nan

    def say_ignored(self, used: set[int]) -> None:
        """Give notice of the columns that hold something and were not read."""
        unused = [c for c in range(len(self.header)) if c not in used and not self.is_empty(c)]
        if unused:
            _log.warning(
                "%s: ignored columns: %s.", plain(self.place), listed(map(self.label, unused))
            )

    def _decimal_mark(self, column: int) -> str | None:
        """What settles 1,234 and 1.234: the column, else the table, else the kind of file."""
        if column not in self._marks:
            texts = self.texts(column)
            marks = decimal_marks(cells[column] for cells in self.rows) or self._table_marks
            if not marks and self.separator == ",":
                marks = {"."}
            elif not marks:
                usual = "," if self.separator == ";" else "."
                # 987 beside 1.234 is how thousands look.
                doubtful = any(re.fullmatch(r"\d{3}", text) for text in texts)
                if not doubtful and not any({".": ",", ",": "."}[usual] in t for t in texts):
                    marks = {usual}
            self._marks[column] = next(iter(marks)) if len(marks) == 1 else None
        return self._marks[column]

    @cached_property
    def _table_marks(self) -> set[str]:
        return decimal_marks(cell for cells in self.rows for cell in cells)


def _complaint(cell: Cell, values: list[float]) -> str:
    shown = quoted(text_of(cell))
    if isinstance(cell, Unreadable):
        return str(cell)
    if is_blank(cell):
        return "the cell is blank. Fill in a number."
    if len(values) > 1:
        small, large = sorted(values, key=abs)
        return (
            f"{shown} could be {small:g} or {large:g}. Save the file without thousands "
            "separators, or with more or fewer than three decimals."
        )
    if values and math.isfinite(values[0]):
        return f"{shown} is beyond the limit of {MAX_MAGNITUDE:g}. Check its unit and exponent."
    if not isinstance(cell, str | float):
        return f"{shown} is a date or a time. Format the cell as a number and type it again."
    return f"{shown} is not a finite number. Replace it with one."


def read_table(
    path: str | os.PathLike[str],
    known: Known | None = None,
    *,
    encoding: str | None = None,
    prepare: Callable[[Grid], Grid] = lambda grid: grid,
) -> Table:
    """Read delimited text, or the sheet of a workbook that looks most like the table wanted.

    `known` tells whether a heading's key is one that the caller expects. It helps to find the
    header and the sheet; without it, the header is the row of words above the numbers.
    """
    grids = list(read_grids(Path(path), encoding).values())
    if len(grids) > 1:
        grids = likeliest(grids, known)
        if len(grids) > 1:
            _log.warning(
                "Reading %s, the first of %d such sheets.", plain(grids[0].place), len(grids)
            )
    table = table_of(prepare(grids[0]), known)
    if not table.rows:
        raise refusal(table.place, "has no rows of data. Add them below the header.")
    return table


def read_grids(path: Path, encoding: str | None = None) -> dict[str, Grid]:
    """A workbook's sheets by title, or a text file's one grid under "". The content decides."""
    content, place = read_bytes(path), str(path)
    if not content.startswith(_WORKBOOK_SIGNATURES):
        return {"": split_text(decode(content, place, encoding), place)}
    from solvermap.tables.workbook import read_sheets

    return read_sheets(content, place) or {"": Grid(place, [])}


def likeliest(grids: list[Grid], known: Known | None) -> list[Grid]:
    """The sheets that hold numbers and have the most of the expected headings."""

    def merit(grid: Grid) -> tuple[bool, int]:
        top = [cells for _, cells in filled_rows(grid)[:100]]
        headings = [layout.count_known(cells, known) for cells in top] if known else []
        return any(is_number(cell) for cells in top for cell in cells), max(headings, default=0)

    merits = [merit(grid) for grid in grids]
    return [grid for grid, own in zip(grids, merits, strict=True) if own == max(merits)]


def filled_rows(grid: Grid) -> list[Row]:
    """The rows that are not empty, each with its number in the file."""
    return [(n, cells) for n, cells in enumerate(grid.rows, 1) if cells.count("") < len(cells)]


def say_hidden(grid: Grid) -> None:
    if grid.hidden:
        _log.warning(
            "%s: hidden, but read like the rest: %s.", plain(grid.place), listed(grid.hidden)
        )


def table_of(grid: Grid, known: Known | None = None, *, bare_total: bool = False) -> Table:
    """Find the table in a grid. With `bare_total`, a last row of sums needs no label."""
    rows = filled_rows(grid)
    if not rows:
        raise refusal(grid.place, "is empty. It needs a header and rows of data.")
    at = layout.find_header(rows, known)
    say_hidden(grid)
    header, start = ([], 0) if at is None else _header(rows, at, grid.separator)
    written = [] if at is None else rows[at][1]
    # A table that ran over a page repeats its header.
    body = [row for row in rows[start:] if row[1] != written]
    if len(body) < len(rows) - start:
        _log.warning("%s: the header is repeated; reading all as one table.", plain(grid.place))
    body, others = _without_totals_and_notes(grid.place, body, bare_total)
    if grid.separator and header:
        _refuse_shifted_rows(grid, header, body)
    width = max([len(header), *(len(cells) for _, cells in body)])
    if width * len(body) > MAX_CELLS:
        raise refusal(grid.place, f"has more than the limit of {MAX_CELLS:,} cells. Cut it down.")
    padding: list[Cell] = [_CUT_SHORT if grid.separator and name else "" for name in header]
    padding += [""] * (width - len(header))
    table = Table(
        grid.place,
        header + [""] * (width - len(header)),
        [(number, cells + padding[len(cells) :]) for number, cells in body],
        grid.separator,
        [cells for _, cells in rows[: at or 0]],
    )
    for number, cells in others:
        words = [text_of(cell) for cell in cells if cell != ""]
        is_total = any(map(is_number, cells))
        table.left_out.append((number, words[0], "a total" if is_total else "a note"))
        if not is_total:
            table.notes.append(" ".join(words))
    return table


def _header(rows: list[Row], at: int, separator: str) -> tuple[list[str], int]:
    """The headings, with any row of units joined on, and the index of the first row of data."""
    number, cells = rows[at]
    header = [text_of(cell) for cell in cells]
    if at and rows[at - 1][0] == number - 1 and separator != " ":
        upper = [text_of(cell) for cell in rows[at - 1][1]]
        # A sheet does not store the blank cells at the end of a row.
        header += [""] * (0 if separator else len(upper) - len(header))
        header = layout.under_groups(header, upper)
    if at + 1 == len(rows) or not layout.is_measures_row(rows[at + 1][1]):
        return header, at + 1
    measures = [text_of(cell) for cell in rows[at + 1][1]]
    if separator == " " and len(measures) == len(header) - 1:
        measures.insert(0, "")
    elif separator == " " and len(measures) != len(header):
        return header, at + 1
    for column, measure in enumerate(measures[: len(header)]):
        if not is_blank(measure) and measure != header[column]:
            header[column] += f" {measure}" if measure[0] in "([" else f" ({measure})"
    return header, at + 2


def _without_totals_and_notes(
    place: str, body: list[Row], bare_total: bool
) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the others."""
    kept = [row for row in body if not layout.is_comment(row[1])]
    del kept[layout.footer_start(kept) :]
    totals = 0
    while kept and totals < _MOST_TOTALS:
        if not layout.is_footnote(kept[-1][1]):
            if not (_sums_units(place, kept) if bare_total else _is_total(kept[-1][1], kept[:-1])):
                break
            totals += 1
        kept.pop()
    numbers = {number for number, _ in kept}
    if others := [row for row in body if row[0] not in numbers]:
        rows = listed(str(number) for number, _ in others)
        _log.warning("%s: left out as totals or notes: row %s.", plain(place), rows)
    return kept, others


def _is_total(cells: list[Cell], above: list[Row]) -> bool:
    if not above:
        return False
    # In a long table of regions, "Total" is a region and appears from the top.
    labelled_above = sum(layout.has_total_label(other) for _, other in above[:200])
    if layout.has_total_label(cells) and labelled_above < min(3, len(above)):
        return True
    return len(above) > 1 and layout.is_unlabelled_total(cells, above)


def _sums_units(place: str, rows: list[Row]) -> bool:
    """Whether the last row is a total. Losing a unit by mistake would spoil every schedule."""
    *above, (number, cells) = rows
    if not above:
        return False
    count = sum(map(is_number, cells))
    sparser = all(count < sum(map(is_number, other)) for _, other in above[:200])
    # Further right, "Total" may be an owner.
    label = next((cell for cell in cells if cell != "" and not is_number(cell)), "")
    if layout.has_total_label([label]):
        sums = layout.column_sums(cells, above, 1e-3)
        if (sparser and count < 5) or any(sums) or layout.is_average(cells, above):
            return True
        if cells[0] != label and cells[0] != "":
            return False
        raise refusal(
            f"{place}, row {number}",
            "is labelled as a total, but is not the sum of the rows above. Delete or rename it.",
        )
    if len(above) < 2:
        return False
    if layout.is_unlabelled_total(cells, above):
        return True
    sums = layout.column_sums(cells, above, 1e-6)
    if len(sums) < 2 or not all(sums):
        return False
    # Round figures such as 100, 200 and 300 add up by chance.
    if (sparser and count < 5) or (len(above) > 2 and len(sums) > 3):
        return True
    _log.warning(
        "%s, row %d: read as a unit, though it is the sum of the rows above.", plain(place), number
    )
    return False


def _refuse_shifted_rows(grid: Grid, header: list[str], body: list[Row]) -> None:
    """A row with a cell too many has its values under the wrong headings."""
    named = max((column + 1 for column, name in enumerate(header) if name), default=0)
    faults = Faults()
    for number, cells in body:
        spills = len(cells) > len(header) and any(cell != "" for cell in cells[named:])
        if spills or (grid.separator == " " and len(cells) != len(header)):
            remedy = (
                "Separate the columns with tabs or commas, or write a dash in each blank cell."
                if grid.separator == " "
                else f"Put quotation marks round any value that holds a {grid.separator!r}."
            )
            faults.add(
                f"{grid.place}, row {number}",
                f"has {len(cells)} cells, but the header has {len(header)}. {remedy}",
            )
    faults.stop()
