"""Delimited text to a grid of cells, whatever its separator."""

import csv
import io
import re
from itertools import islice

from solvermap.tables.cells import Cell, Grid, is_number, tidy
from solvermap.tables.faults import refusal
from solvermap.tables.limits import MAX_CELLS

# A Markdown fence or rule, or the line that tells Excel the separator.
_DECORATION = re.compile(r'(?m)^(?:```.*|"?sep=."?[,;\t]*|[|+](?=.*--)[-:|+= ]*|[-= ]{5,})$')
_SAMPLE_LINES = 60


def split_text(text: str, place: str) -> Grid:
    """Split text at commas, semicolons, tabs, bars or spaces: whichever yields most numbers."""
    text = _DECORATION.sub("", re.sub(r"\r\n?", "\n", text).replace("\0", ""))
    if sum(map(text.count, ",;\t|\n")) > MAX_CELLS or text.count(" ") > 4 * MAX_CELLS:
        raise refusal(place, f"has more than the limit of {MAX_CELLS:,} cells. Cut it down.")
    lines = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES))
    try:
        separator = _separator([line.rstrip("\n") for line in lines])
        return Grid(place, _split(text, separator), separator[:1])
    except csv.Error as error:
        raise refusal(
            place, f"is not a table ({error}). Look for a quotation mark that is never closed."
        ) from error


def _separator(lines: list[str]) -> str:
    sample = "\n".join(lines)
    if _is_one_column(lines):
        return ""
    present = [mark for mark in ("\t", ";", "|", ",", "  ", " ") if mark in sample]
    if len(present) <= 1:
        return "".join(present)

    def merit(separator: str) -> int:
        rows = [row for row in _split(sample, separator, strict=False) if len(row) > 1]
        numbers = sum(is_number(cell) for row in rows for cell in row)
        # Spaces also occur inside names and dates, so they must win by a clear margin.
        return numbers if separator.isspace() and separator != "\t" else 3 * numbers + len(rows)

    best = max(present, key=merit)
    if best == " " and "  " in present and _are_aligned(sample):
        return "  "
    return " " if best == "  " and not _are_aligned(sample) else best


def _are_aligned(sample: str) -> bool:
    """Whether wide gaps alone set the columns apart, so that a name may hold a space."""
    rows = [row for row in _split(sample, "  ") if row]
    first = next((i for i, row in enumerate(rows) if any(map(is_number, row[1:]))), 0)
    widths = {len(row) for row in rows[max(first - 1, 0) :]}
    return len(widths) == 1 and widths != {1}


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as 12,5 are one number each, not two."""
    numbers = [is_number(tidy(line)) and "\t" not in line for line in lines]
    if True not in numbers:
        return False
    above, body = lines[: numbers.index(True)], lines[numbers.index(True) :]
    if any(re.search(r"[;\t|]|,\D|,.*,", line) for line in (*above[-1:], *body)):
        return False
    # A first row that is faulty, such as "n/a,750", is no heading of one column.
    if above and re.search(r",\d", above[-1]):
        return False
    if sum(numbers) < 0.7 * len(body):
        return False
    if above:
        # "hour demand" over "1 750" is two columns.
        return not (" " in above[-1].strip() and all(" " in line.strip() for line in body))
    return all(re.fullmatch(r"\W?(?:0,\d\d+|\d+,\d+[eE].*|[^, ]+)", line.strip()) for line in body)


def _split(text: str, separator: str, strict: bool = True) -> list[list[Cell]]:
    if separator in (" ", "  "):
        if separator == " ":
            text = _with_phrases_joined(text)
        return [_split_at_spaces(line, separator) for line in text.split("\n")]
    reader = csv.reader(io.StringIO(text), delimiter=separator or "\x1f", skipinitialspace=True)
    rows: list[list[Cell]] = []
    for row in reader:
        # An unclosed quotation mark would swallow the rows below it without a word.
        if strict and any(cell.count("\n") and cell.count(separator) > 3 for cell in row):
            csv_is_sound = csv.reader(io.StringIO(text), delimiter=separator or "\x1f", strict=True)
            strict = not list(csv_is_sound)
        rows.append([tidy(cell) for cell in row])
    return rows


def _with_phrases_joined(text: str) -> str:
    """Keep together what a table copied from a PDF shows as one cell: "Pi max", "Unit 3"."""
    text = re.sub(r"(?i)\b(p_?g?i?|unit|gen\.?) (min|max|no\.?)(?!\w)", r"\1_\2", text)
    joined, count = re.subn(r"(?im)^ *((?:unit|gen|generator) [0-9]+)(?= )", r'"\1"', text)
    return joined if count > 1 else text


def _split_at_spaces(line: str, separator: str) -> list[Cell]:
    if separator == "  ":
        return [tidy(cell) for cell in re.split(r"\s{2,}|\t", line.strip()) if cell]
    # A heading keeps its unit, as in Pmax (MW), and brackets keep their content together.
    pieces = re.findall(
        r'"[^"]*"|[^\W\d][^\s(\[]*\s?[(\[][^()\[\]]*[)\]]|(?:\[[^\[\]]*\] ?)+|\S+', line
    )
    return [tidy(piece.strip('"')) for piece in pieces]
