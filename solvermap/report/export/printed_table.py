"""The printed table: plain markup, cut into blocks that each fit a sheet of paper."""

import logging
import re
from bisect import bisect_left
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

import numpy as np

from solvermap.errors import Message
from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Integers
from solvermap.report.columns import Column, operator_columns, unit_columns, unproven_rows
from solvermap.report.demands import MissingRun, demands_in_steps
from solvermap.report.export.extract import THINNING, Extract
from solvermap.report.origin import proof_line
from solvermap.report.plots.stack import round_numbers
from solvermap.report.text.dispatch import HULL_PRICE_EXPLAINED
from solvermap.text import mw

log = logging.getLogger(__name__)

MOST_CELLS = 200_000
_LONGEST_WORD = 40


class _Paper(NamedTuple):
    """What fits on both A4 and Letter, in the type of table.css."""

    name: str
    letters: int
    lines: int


_PORTRAIT, _LANDSCAPE = _Paper("portrait", 130, 60), _Paper("landscape", 180, 40)


class _Printed(NamedTuple):
    heading: str
    cells: list[str]
    letters: int


def printed_table(extract: Extract) -> str:
    kept, header = extract.kept, extract.kept.header
    totals = operator_columns(kept)
    columns = list(totals.values())
    for column, running in zip(unit_columns(kept, 2), kept.running().T, strict=True):
        columns.append(
            column._replace(values=np.where(running, column.values, np.nan), blank="off")
        )
    rows, note = _rows_that_fit(kept, len(columns))
    demand, *others = (_printed(column, rows) for column in columns)
    wide = sum(column.letters for column in (demand, *others)) > _PORTRAIT.letters
    paper = _LANDSCAPE if wide else _PORTRAIT
    unproven = unproven_rows(kept)[rows].tolist()
    note += f" · {proof_line(kept)}{' (marked *)' if any(unproven) else ''}"
    if extract.warning():
        note += " · OUT OF DATE: its source has changed"
    lines = _lines(kept.column("demand_mw")[rows].tolist(), extract.missing_runs())
    blocks = []
    for start in range(0, len(lines), paper.lines):
        for group in _side_by_side(others, paper.letters - demand.letters):
            body = "".join(
                f'<tr class="missing"><td colspan="{len(group) + 1}">{line}\n'
                if isinstance(line, str)
                else f"<tr><th>{'* ' if unproven[line] else ''}{demand.cells[line]}"
                + "".join(f"<td>{column.cells[line]}" for column in group)
                + "\n"
                for line in lines[start : start + paper.lines]
            )
            # A loose sheet must still say which map it is from.
            blocks.append(
                f'<div class="block" tabindex="0"><table><caption>{escape(header.system.name)}'
                f" · map {header.digest[:12]}{note}</caption><thead><tr>"
                f"{''.join(column.heading for column in (demand, *group))}"
                f"<tbody>\n{body}</table></div>"
            )
    about = extract.about()
    if "hull_price_per_mwh" in totals:
        about.append(("Hull price", HULL_PRICE_EXPLAINED))
    facts = "".join(f"<dt>{escape(name)}<dd>{escape(text)}" for name, text in about)
    return (
        f'<div id="appendix" class="{paper.name}">'
        f'<section class="card" id="table"><h2>Table of dispatches</h2>{"".join(blocks)}</section>'
        f'<section class="card" id="about"><h2>Where this table came from</h2><dl>{facts}</dl>'
        "</section></div>"
    )


def _rows_that_fit(kept: SolutionMap, width: int) -> tuple[Integers, str]:
    """Every row, unless a browser would stall on so many; then evenly spaced ones, and a note."""
    multiples = demands_in_steps(kept)
    for stride in round_numbers():
        rows = np.unique(multiples // stride, return_index=True)[1]
        if len(rows) * width <= MOST_CELLS or len(rows) <= 2:
            break
    if stride == 1:
        return rows, ""
    spacing = f"one row every {mw(stride * kept.step_mw)} MW"
    thinned = f"The page looks up all {len(kept):,} rows, but its table prints {spacing}."
    log.info(Message(thinned, " Choose the rows with ", THINNING, "."))
    return rows, f" · {spacing}"


def _printed(column: Column, rows: Integers) -> _Printed:
    pattern = ".0e" if column.decimals is None else f"z,.{column.decimals}f"
    cells = [format(v, pattern) if v == v else column.blank for v in column.values[rows].tolist()]
    # A long name wraps between words. Only a word far wider than any number is cut.
    pieces = re.findall(rf"\s*\S{{1,{_LONGEST_WORD}}}", column.name)
    name = "<wbr>".join(f"<span>{escape(piece)}</span>" for piece in pieces)
    name = name.replace("<wbr><span> ", " <br><span>", 1).replace("<wbr><span> ", " <span>")
    # Bold letters are wider than digits, and those of East Asia twice as wide.
    widest = max(len(piece.strip()) for piece in pieces) * (1.2 if name.isascii() else 2)
    letters = max(*map(len, cells), round(widest), min(len(column.name) // 3, 40)) + 1
    heading = f'<th scope="col">{name}<small>{column.measure or "&nbsp;"}</small>'
    return _Printed(heading, cells, letters)


def _side_by_side(columns: list[_Printed], letters: int) -> Iterator[list[_Printed]]:
    """The fewest groups that fit across a sheet, about equally wide."""
    total = sum(column.letters for column in columns)
    share = total / -(-total // letters)
    group: list[_Printed] = []
    for column in columns:
        used = sum(other.letters for other in group)
        if group and (used >= share or used + column.letters > letters):
            yield group
            group = []
        group.append(column)
    yield group


def _lines(demands_mw: list[float], missing: list[MissingRun]) -> list[int | str]:
    """Each demand's place, with a sentence wherever the map has no row."""
    before: dict[int, list[str]] = {}
    for run in missing:
        before.setdefault(bisect_left(demands_mw, run.first_mw), []).append(str(run))
    lines: list[int | str] = []
    for place in range(len(demands_mw) + 1):
        if notes := before.get(place):
            more = f"; and {len(notes) - 2:,} more" if len(notes) > 2 else ""
            lines.append("; ".join(notes[:2]) + more)
        lines.append(place)
    return lines[:-1]
