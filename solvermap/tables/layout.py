"""Finding the table in a grid: below any title, above any totals and notes."""

import math
import re
from collections.abc import Callable
from itertools import zip_longest

from solvermap.tables.cells import Cell, is_blank, is_number, readings, text_of
from solvermap.tables.headings import is_measure, parse_heading

Row = tuple[int, list[Cell]]
Known = Callable[[str], bool]

_DEEPEST_HEADER = 100
_NO_VALUE = re.compile(r"(?i)n[/.]?[ae]\.?|nan|-?inf\w*|null|none|#\w.*[!?a]|\W+")
_TOTAL = re.compile(
    r"(?:grand|sub)?totals?(?:capacity|power|output|generation|poweroutput|powergeneration|mw)?"
    r"|sum|summe|gesamt|insgesamt|totale|totaal|totalt|somme|suma|razem|toplam|average|mean"
    r"|итого|всего|合计|总计|合計|총계|합계|σ"
)
_NOTE = re.compile(r"(?i)[#*%†]\s?[^\d\s]|(?:notes?|sources?)\s?[:.]")
_CHANGES_SCALE = re.compile(r"^(?:[kg]w|p\.?u\.?|%)$|/\d*min|btu|^[x×*]? ?10 ?[-−^]|^[x×*] ?10")
_SENTENCE = re.compile(r"(?:[^\W\d]+[,:]? ){3}")


def find_header(rows: list[Row], known: Known | None) -> int | None:
    """The index of the header among the rows that are not empty."""
    top = rows[:_DEEPEST_HEADER]
    by_shape = _header_by_shape(top, rows[len(rows) // 2 :][:20])
    if known is None:
        return by_shape
    width = _filled(rows[len(rows) // 2][1])
    scores = []
    for index, (_, cells) in enumerate(top):
        wide_enough = _filled(cells) >= min(width, max(2, width / 2))
        scores.append(count_known(cells, known) if wide_enough else 0)
        if by_shape is not None and index > by_shape + 3 and max(scores) > 1:
            break
    if by_shape is not None and scores[by_shape] == max(scores):
        return by_shape
    best = scores.index(max(scores))
    # One familiar word in a row of numbers is a name in the data, not a heading.
    in_the_data = by_shape is not None and best > by_shape and scores[best] == 1
    return by_shape if in_the_data or not scores[best] else best


def count_known(cells: list[Cell], known: Known) -> int:
    words = {cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)}
    return sum(known(parse_heading(word).key) for word in words)


def _header_by_shape(top: list[Row], body: list[Row]) -> int | None:
    """The row of words that stands over the columns of numbers."""
    counts: dict[int, int] = {}
    for _, cells in body:
        for column, cell in enumerate(cells):
            if is_number(cell):
                counts[column] = counts.get(column, 0) + 1
    most = max(counts.values(), default=0)
    numeric = [column for column, count in counts.items() if 2 * count >= most]
    header, data_rows = None, 0
    for index, (number, cells) in enumerate(top):
        over = [cells[column] for column in numeric if column < len(cells)]
        if numeric and 2 * sum(map(is_number, over)) >= len(numeric):
            data_rows += 1
            if data_rows > 12 or top[index] is body[0]:
                break
        elif _is_wording(cells) and 2 * _filled(over) >= len(numeric):
            if header is not None and index == header + 1 and is_measures_row(cells):
                continue
            # Words straight after data are a faulty row; after a gap, the data were a preamble.
            apart = header is None or number > top[index - 1][0] + 1
            if not data_rows or (apart and _is_preamble(top[:index], cells)):
                header, data_rows = index, 0
            if not numeric:
                break
    return header


def _is_preamble(above: list[Row], header: list[Cell]) -> bool:
    """Whether the rows above a header could be mere labels and their values."""
    return all(_filled(other) <= max(2, _filled(header) - 1) for _, other in above)


def _is_wording(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)]
    return all(
        isinstance(cell, str) and not is_number(cell) and not re.match(r"\d+[-/.:]\d", cell)
        for cell in filled
    ) and not all(_NO_VALUE.fullmatch(str(cell)) for cell in filled[1:] or filled)


def _filled(cells: list[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def is_measures_row(cells: list[Cell]) -> bool:
    """Whether a row holds units of measure for the headings above it, or dashes for none."""
    filled = [text_of(cell) for cell in cells if not is_blank(cell)]
    return not any(map(is_number, filled)) and 2 * sum(map(is_measure, filled)) >= len(filled)


def under_groups(header: list[str], upper: list[str]) -> list[str]:
    """The lower row of a two-row header, with what only the upper row says."""
    if not any(upper[1:]):
        return header
    # A row with numbers in it holds details of the export, and no groups.
    grouped = not any(map(is_number, upper))
    joined, measure = [], ""
    for own, group in zip_longest(header, upper[: len(header)], fillvalue=""):
        if group and grouped:
            # "Ramp (MW/min)" over "Up" and "Down" changes what both mean.
            unit = parse_heading(group).unit or group.casefold()
            measure = unit if _CHANGES_SCALE.search(unit) and own else ""
        inherits = own and measure and not parse_heading(own).unit
        joined.append(f"{own} ({measure})" if inherits else own or group)
    return joined


def is_comment(cells: list[Cell]) -> bool:
    """Whether a row is marked as a comment or a note."""
    first = next(cell for cell in cells if cell != "")
    return isinstance(first, str) and bool(_NOTE.match(first)) and not any(map(is_number, cells))


def is_footnote(cells: list[Cell]) -> bool:
    """Whether a row below the table is prose."""
    first = next(cell for cell in cells if cell != "")
    return bool(_SENTENCE.match(text_of(first))) and not any(map(is_number, cells))


def footer_start(rows: list[Row]) -> int:
    """Where lines without numbers begin that an empty row sets apart from a wider table."""
    start = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        number, cells = rows[index]
        if any(map(is_number, cells)) or _filled(cells) >= _filled(rows[0][1]):
            break
        if number > rows[index - 1][0] + 1:
            start = index
    return start


def has_total_label(cells: list[Cell]) -> bool:
    # The first letter rules out dates and numbers cheaply, as a table may be a year long.
    return any(
        isinstance(cell, str) and cell[:1].isalpha() and _TOTAL.fullmatch(parse_heading(cell).key)
        for cell in cells
    )


def is_unlabelled_total(cells: list[Cell], above: list[Row]) -> bool:
    """Whether a row of sums has a blank where the row above has its name."""
    if cells[0] != "" or above[-1][1][0] == "":
        return False
    sums = column_sums(cells, above, 1e-6)
    return bool(sums) and all(sums)


def is_average(cells: list[Cell], above: list[Row]) -> bool:
    scaled = [max(readings(cell).values(), default=0.0) * len(above) for cell in cells]
    matches = column_sums(list(scaled), above, 1e-2)
    return 2 * sum(matches) > len(matches)


def column_sums(cells: list[Cell], above: list[Row], tolerance: float) -> list[bool]:
    """For each number other than zero in a row, whether it is the sum of the column above."""
    found = []
    for column, cell in enumerate(cells):
        values = {mark: value for mark, value in readings(cell).items() if value}
        if values:
            parts = [readings(row[column]) for _, row in above if column < len(row)]
            found.append(
                any(
                    math.isclose(value, sum(p.get(mark, 0.0) for p in parts), rel_tol=tolerance)
                    for mark, value in values.items()
                )
            )
    return found
