"""The exported workbook: a look-up by formulas alone, the rows, and where they came from."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs
from xlsxwriter.worksheet import Worksheet

from solvermap.errors import Message
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.columns import Column, total_columns, unit_columns
from solvermap.report.demands import opening_demand_mw
from solvermap.report.export.bands import Band, demand_bands
from solvermap.report.export.extract import THINNING, Extract
from solvermap.report.plots.style import ALERT, INK, MUTED
from solvermap.report.spreadsheet import (
    HEADING_STYLE,
    check_sheet_size,
    fill_sheet,
    write_cell,
    writing_workbook,
)
from solvermap.text import mw

log = logging.getLogger(__name__)

_SLOW_CELLS = 1_000_000
_COLUMNS_A_PAGE = 14
_TITLE = {"bold": True, "font_size": 16, "font_color": INK}
_RULED = {"bottom": 1, "bottom_color": "#DDE3E9"}
_INPUT = {"bold": True, "font_size": 14, "bg_color": "#FFF6D6", "border": 1, "locked": False}
_WRAPPED = {"text_wrap": True, "valign": "top"}


def write_workbook(path: Path, extract: Extract, about: Sequence[tuple[str, str]]) -> None:
    kept = extract.kept
    totals, units = list(total_columns(kept).values()), unit_columns(kept, 3)
    columns, bands = totals + units, demand_bands(extract)
    check_sheet_size(max(len(kept), len(bands) + 8), len(columns))
    if kept.rows.size > _SLOW_CELLS:
        log.info(Message(f"{kept.rows.size:,} cells take a while; ", THINNING, " makes fewer."))
    with writing_workbook(path) as book:
        lookup, table, about_sheet, rules = map(
            book.add_worksheet, ("Lookup", "Table", "About", "Rules")
        )
        _fill_lookup(book, lookup, kept, totals, units)
        rows = map(np.ndarray.tolist, np.column_stack([column.values for column in columns]))
        fill_sheet(book, table, [c.heading for c in columns], rows, list(map(_pattern, columns)))
        table.fit_to_pages(math.ceil(len(columns) / _COLUMNS_A_PAGE), 0)
        table.set_margins(0.4, 0.4, 0.5, 0.7)
        table.set_footer(f"&LMap {kept.header.digest[:12]}&RPage &P of &N")
        _fill_about(book, about_sheet, about)
        _fill_rules(book, rules, kept, bands)


def _pattern(column: Column) -> str:
    if column.decimals is None:
        return "0.0E+00"
    return f"#,##0.{'0' * column.decimals}".rstrip(".")


def _stored(kept: SolutionMap, column: int) -> str:
    return f"Table!{xl_range_abs(1, column, len(kept), column)}"


def _formula(sheet: Worksheet, row: int, column: int, formula: str, style: Any = None) -> None:
    # With no stored result, every program has to calculate it on opening.
    sheet.write_formula(row, column, "=" + formula, style, "")


def _fill_lookup(
    book: Workbook, sheet: Worksheet, kept: SolutionMap, totals: list[Column], units: list[Column]
) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, min(max(26, *(len(unit.name) + 2 for unit in units)), 50))
    sheet.set_column(1, 3, 15)
    sheet.set_column(4, 4, 36)
    sheet.fit_to_pages(1, 0)
    # No password: this only stops a slip of the hand from replacing a formula.
    sheet.protect(options={"format_columns": True, "format_rows": True})
    write_cell(sheet, 0, 0, kept.header.system.name, book.add_format(_TITLE))
    hint = "Type a demand in the yellow cell to see the schedule of the nearest row."
    write_cell(sheet, 1, 0, hint, book.add_format({"font_color": MUTED}))
    sheet.set_row(3, 24)
    write_cell(sheet, 3, 0, "Demand (MW)", book.add_format({"bold": True, "font_size": 14}))
    write_cell(sheet, 3, 1, opening_demand_mw(kept), book.add_format(_INPUT))
    book.define_name("Demand", "=Lookup!$B$4")
    sheet.set_selection("B4")
    sheet.set_row(4, 36)
    message_style = book.add_format(_WRAPPED | {"valign": "vcenter"})
    sheet.merge_range("A5:E5", "", message_style)
    _formula(sheet, 4, 0, _message(kept, totals), message_style)
    alarm = book.add_format({"font_color": ALERT, "bold": True})
    sheet.conditional_format(
        "A5", {"type": "formula", "criteria": '=LEFT($A$5,6)<>"Proven"', "format": alarm}
    )
    sheet.freeze_panes(5, 0)

    ruled, top = book.add_format(_RULED), 6

    def show(row: int, name: str, column: Column, index: int) -> None:
        cell = f"INDEX({_stored(kept, index)},FoundRow)"
        style = book.add_format(_RULED | {"num_format": _pattern(column), "align": "right"})
        write_cell(sheet, row, 0, name, ruled)
        _formula(sheet, row, 1, f'IF(FoundRow=0,"",IF(ISNUMBER({cell}),{cell},"none"))', style)

    for index, column in enumerate(totals):
        show(top + index, column.heading if index else "Nearest row (MW)", column, index)
    top += len(totals) + 1
    indented = {"align": "left", "indent": 1}
    headings = ("Unit", "Output (MW)", "Min (MW)", "Max (MW)", "Forbidden zones (MW)")
    sides: list[dict[str, Any]] = [{}, *[{"align": "right"}] * 3, indented]
    for index, side in enumerate(sides):
        write_cell(sheet, top, index, headings[index], book.add_format(HEADING_STYLE | side))
    zone_style = book.add_format(_RULED | indented)
    for index, unit in enumerate(kept.header.system.units):
        row = top + 1 + index
        show(row, unit.name, units[index], len(totals) + index)
        for place, limit in enumerate(unit.limits_mw(), 2):
            write_cell(sheet, row, place, limit, ruled)
        zones = ", ".join(f"{mw(low)} to {mw(high)}" for low, high in unit.forbidden_ranges_mw())
        write_cell(sheet, row, 4, zones, zone_style)


def _message(kept: SolutionMap, totals: list[Column]) -> str:
    row_mw = f"INDEX({_stored(kept, 0)},FoundRow)"
    gap = f"INDEX({_stored(kept, [column.name for column in totals].index('Gap'))},FoundRow)"
    offset = f"ROUND({row_mw}-Demand,6)"
    place = (
        f'IF({offset}=0,"",", the nearest row: "&ABS({offset})&" MW "&'
        f'IF({offset}>0,"above","below")&" the "&ROUND(Demand,6)&" MW requested")'
    )
    proof = f'IF({gap}>Tolerance,"Feasible but not proven optimal","Proven optimal")'
    return f'IF(FoundRow=0,Refusal,{proof}&" at "&{row_mw}&" MW"&{place}&".")'


def _fill_about(book: Workbook, sheet: Worksheet, about: Sequence[tuple[str, str]]) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 16)
    sheet.set_column(1, 1, 100)
    sheet.fit_to_pages(1, 0)
    write_cell(sheet, 0, 0, "Where this table came from", book.add_format(_TITLE))
    styles = [book.add_format(_RULED | _WRAPPED | {"bold": bold}) for bold in (True, False)]
    for row, fact in enumerate(about, 2):
        for column, text in enumerate(fact):
            write_cell(sheet, row, column, text, styles[column])


def _fill_rules(book: Workbook, sheet: Worksheet, kept: SolutionMap, bands: list[Band]) -> None:
    """The working of the first sheet: find the demand's band, and only then its row."""
    top, demands = 9, _stored(kept, 0)
    starts, *wording = (xl_range_abs(top + 1, c, top + len(bands), c) for c in range(4))
    refusal, limit, ending = (f"INDEX({cells},FoundBand)" for cells in wording)
    distance = f"ABS(Demand-{limit})"
    shortfall = f"ROUND({distance},IF(ROUND({distance},3)=0,6,3))"
    working: dict[str, tuple[str, Any]] = {
        "Reach": ("Half a step (MW)", kept.reach_mw),
        "Tolerance": ("Gap that counts as proven", kept.header.settings.tolerance),
        "FoundBand": ("Band", f"IF(ISNUMBER(Demand),IFERROR(MATCH(Demand,{starts},1),1),0)"),
        "Candidate": (
            "Last row within reach",
            f'IF(FoundBand=0,0,IF({refusal}="",IFERROR(MATCH(Demand+Reach,{demands},1),0),0))',
        ),
        # MATCH goes astray without a word in a table that has been sorted another way.
        "FoundRow": (
            "Row, checked",
            f"IF(Candidate=0,0,IF(ABS(INDEX({demands},Candidate)-Demand)<=Reach,Candidate,0))",
        ),
        "Refusal": (
            "Why there is no row",
            'IF(FoundRow>0,"",IF(FoundBand=0,"The demand must be a number.",'
            f'IF({refusal}="","The Table sheet has been sorted or edited. Export it again.",'
            f'ROUND(Demand,6)&{refusal}&IF(ISNUMBER({limit}),{shortfall},"")&{ending})))',
        ),
    }
    sheet.set_column(0, 3, 26)
    sheet.set_column(1, 1, 110, book.add_format({"align": "left"}))
    sheet.protect()
    sheet.hide()
    write_cell(sheet, 0, 0, "How the Lookup sheet finds its row", book.add_format(_TITLE))
    for row, (name, (label, content)) in enumerate(working.items(), 2):
        book.define_name(name, f"=Rules!$B${row + 1}")
        write_cell(sheet, row, 0, label)
        (_formula if isinstance(content, str) else write_cell)(sheet, row, 1, content)
    headings = ("Band from (MW)", "Refusal; blank where a row answers", "Limit (MW)", "Ending")
    for column, heading in enumerate(headings):
        write_cell(sheet, top, column, heading, book.add_format(HEADING_STYLE))
    for row, band in enumerate(bands, top + 1):
        for column, value in enumerate(band):
            write_cell(sheet, row, column, None if value == "" else value)
