"""The exported workbook: a look-up by formulas alone, the rows, and where they came from."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from solvermap.errors import Message
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.columns import (
    Column,
    operator_columns,
    row_verdicts,
    total_columns,
    unit_columns,
)
from solvermap.report.demands import opening_demand_mw
from solvermap.report.export.bands import Band, demand_bands
from solvermap.report.export.extract import THINNING, Extract
from solvermap.report.origin import origin_line
from solvermap.report.plots.style import ALERT, INK, MUTED
from solvermap.report.spreadsheet import (
    HEADING_STYLE,
    check_sheet_size,
    fill_sheet,
    write_cell,
    writing_workbook,
)
from solvermap.report.text.dispatch import HULL_PRICE_EXPLAINED, Line
from solvermap.text import mw

log = logging.getLogger(__name__)

_SLOW_CELLS = 1_000_000
_COLUMNS_A_PAGE = 14
TITLE_STYLE = {"bold": True, "font_size": 16, "font_color": INK}
_RULED = {"bottom": 1, "bottom_color": "#DDE3E9", "valign": "top"}
_INPUT = {"bold": True, "font_size": 14, "bg_color": "#FFF6D6", "border": 1, "locked": False}
_WRAPPED = {"text_wrap": True, "valign": "top"}
_MUTED, _ALARM = {"font_color": MUTED}, {"font_color": ALERT, "bold": True}
_OFF = _MUTED | {"num_format": '"off"'}
# The rows, from 0, at which the Lookup sheet's totals and the Rules sheet's bands begin.
_TOTALS_TOP, _BANDS_TOP = 6, 9


# The Table sheet starts with these, in every release, and the units' outputs follow.
_LEADING = (
    "demand_mw",
    "cost_per_h",
    "loss_mw",
    "marginal_cost_per_mwh",
    "lower_bound_per_h",
    "gap",
)
_PROOF = "proof"


def write_workbook(path: Path, extract: Extract) -> None:
    kept, bands = extract.kept, demand_bands(extract)
    columns = _table_columns(kept)
    check_sheet_size(max(len(kept), len(bands) + _BANDS_TOP), len(columns))
    if kept.rows.size > _SLOW_CELLS:
        log.info(Message(f"{kept.rows.size:,} cells take a while; ", THINNING, " makes fewer."))
    cells = {key: f"INDEX({_stored(kept, place)},FoundRow)" for place, key in enumerate(columns)}
    with writing_workbook(path) as book:
        lookup, table, about, rules = map(book.add_worksheet, ("Lookup", "Table", "About", "Rules"))
        _fill_question(book, lookup, extract, cells)
        top = _fill_totals(book, lookup, kept, cells)
        _fill_units(book, lookup, kept, cells, top + 1)
        _fill_table(book, table, kept, columns)
        fill_about(book, about, extract.about())
        _fill_rules(book, rules, extract, bands)


def _table_columns(kept: SolutionMap) -> dict[str, Column]:
    """Under the map's own names for them. Only if some unit is off are there columns of states."""
    totals, units = total_columns(kept), unit_columns(kept, 3)
    names, running = kept.header.system.unit_names, kept.running()
    columns = {key: totals[key] for key in _LEADING}
    columns |= {f"p_{name}_mw": unit for name, unit in zip(names, units, strict=True)}
    columns |= totals
    columns[_PROOF] = Column("Proof", "", 0, np.array(row_verdicts(kept), dtype=object))
    if not running.all():
        for name, unit, states in zip(names, units, running.T, strict=True):
            columns[f"on_{name}"] = Column(f"{unit.name} on", "", 0, states.astype(float))
    return columns


def _fill_table(
    book: Workbook, sheet: Worksheet, kept: SolutionMap, columns: dict[str, Column]
) -> None:
    headings = [column.heading for column in columns.values()]
    rows = zip(*(column.values for column in columns.values()), strict=True)
    fill_sheet(book, sheet, headings, rows, list(map(_pattern, columns.values())))
    proof, outputs = list(columns).index(_PROOF), kept.columns.outputs
    sheet.set_column(proof, proof, 28, book.add_format({"indent": 1}))
    if len(columns) > proof + 1:
        # The cell still holds its 0, for sums.
        off = {"type": "formula", "criteria": f"={xl_rowcol_to_cell(1, proof + 1)}=0"}
        off["format"] = book.add_format(_OFF)
        sheet.conditional_format(1, outputs.start, len(kept), outputs.stop - 1, off)
    sheet.print_area(0, 0, len(kept), proof)
    sheet.fit_to_pages(math.ceil((proof + 1) / _COLUMNS_A_PAGE), 0)
    sheet.set_margins(0.4, 0.4, 0.5, 0.7)
    sheet.set_footer(f"&LMap {kept.header.digest[:12]}&RPage &P of &N")


def _pattern(column: Column) -> str:
    if column.decimals is None:
        return "0.0E+00"
    return f"#,##0.{'0' * column.decimals}".rstrip(".")


def _stored(kept: SolutionMap, column: int) -> str:
    return f"Table!{xl_range_abs(1, column, len(kept), column)}"


def _formula(sheet: Worksheet, row: int, column: int, formula: str, style: Any = None) -> None:
    # With no stored result, every program has to calculate it on opening.
    sheet.write_formula(row, column, "=" + formula, style, "")


def _fill_question(
    book: Workbook, sheet: Worksheet, extract: Extract, cells: dict[str, str]
) -> None:
    """`cells` holds the formula for each column's value in the row that was found."""
    kept, system = extract.kept, extract.kept.header.system
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, min(max(26, *(len(name) + 2 for name in system.unit_names)), 50))
    sheet.set_column(1, 3, 15)
    sheet.set_column(4, 4, 36)
    sheet.set_column(5, 5, 9)
    sheet.fit_to_pages(1, 0)
    # No password: this only stops a slip of the hand from replacing a formula.
    sheet.protect(options={"format_columns": True, "format_rows": True})
    write_cell(sheet, 0, 0, system.name, book.add_format(TITLE_STYLE))
    hint = "Type a demand in the yellow cell to see the dispatch of the nearest row."
    write_cell(sheet, 1, 0, hint, book.add_format(_MUTED))
    warning = extract.warning()
    origin_style = book.add_format(_WRAPPED | (_ALARM if warning else _MUTED))
    sheet.set_row(2, 48 if warning else 32)
    sheet.merge_range("A3:F3", "", origin_style)
    write_cell(sheet, 2, 0, warning or origin_line(kept), origin_style)
    sheet.set_row(3, 24)
    write_cell(sheet, 3, 0, "Demand (MW)", book.add_format({"bold": True, "font_size": 14}))
    write_cell(sheet, 3, 1, opening_demand_mw(kept), book.add_format(_INPUT))
    book.define_name("Demand", "=Lookup!$B$4")
    sheet.set_selection("B4")
    sheet.set_row(4, 36)
    message_style = book.add_format(_WRAPPED | {"valign": "vcenter"})
    sheet.merge_range("A5:F5", "", message_style)
    _formula(sheet, 4, 0, _message(cells), message_style)
    # A conditional format may not refer to another sheet, so it goes by the cost's cell.
    alarm = {"type": "formula", "criteria": '=$B$8=""', "format": book.add_format(_ALARM)}
    sheet.conditional_format("A5", alarm)
    sheet.freeze_panes(5, 0)


def _message(cells: dict[str, str]) -> str:
    offset = f"ROUND({cells['demand_mw']}-Demand,6)"
    place = (
        f'IF({offset}=0,"",", the nearest row: "&ABS({offset})&" MW "&'
        f'IF({offset}>0,"above","below")&" the "&ROUND(Demand,6)&" MW requested")'
    )
    return f'IF(FoundRow=0,Refusal,"Dispatch at "&{cells["demand_mw"]}&" MW"&{place}&".")'


def _show(
    book: Workbook, sheet: Worksheet, row: int, name: str, formula: str, style: dict[str, Any]
) -> None:
    """A line of the answer, which is blank while there is no row."""
    write_cell(sheet, row, 0, name, book.add_format(_RULED))
    _formula(sheet, row, 1, f'IF(FoundRow=0,"",{formula})', book.add_format(_RULED | style))


def _fill_totals(book: Workbook, sheet: Worksheet, kept: SolutionMap, cells: dict[str, str]) -> int:
    """Returns the first row that is left free."""
    system, row = kept.header.system, _TOTALS_TOP
    remarks = {"hull_price_per_mwh": HULL_PRICE_EXPLAINED}
    if system.reserve.is_asked:
        remarks["reserve_mw"] = f"At least {system.reserve.describe()}."
    if system.co2_price:
        remarks["co2_t_per_h"] = f"Charged in the cost at {system.co2_price:g} $/t."
    remark_style = book.add_format(_WRAPPED | _MUTED | {"indent": 1, "font_size": 9})
    for key, column in operator_columns(kept).items():
        name = "Nearest row (MW)" if key == "demand_mw" else column.heading
        formula = f'IF(ISNUMBER({cells[key]}),{cells[key]},"none")'
        if key == "hull_price_per_mwh":
            sheet.set_row(row, 40)
        _show(book, sheet, row, name, formula, {"num_format": _pattern(column), "align": "right"})
        if key in remarks:
            sheet.merge_range(row, 2, row, 5, remarks[key], remark_style)
        row += 1
    bound = f"FIXED(INT({cells['lower_bound_per_h']}*100)/100,2)"
    proof = f'{cells[_PROOF]}&": no dispatch costs less than "&{bound}&" $/h"'
    _show(book, sheet, row, "Proof", proof, {})
    return row + 1


def _fill_units(
    book: Workbook, sheet: Worksheet, kept: SolutionMap, cells: dict[str, str], top: int
) -> None:
    units = kept.header.system.units
    indented, right = {"align": "left", "indent": 1}, {"align": "right"}
    headings: dict[str, dict[str, Any]] = {"Unit": {}}
    headings |= dict.fromkeys(("Output (MW)", "Min (MW)", "Max (MW)"), right)
    headings["Forbidden zones (MW)"] = indented
    if has_states := f"on_{units[0].name}" in cells:
        headings["Status"] = {}
        off = {"type": "formula", "criteria": f'=$F{top + 2}="off"'}
        off["format"] = book.add_format(_OFF)
        sheet.conditional_format(top + 1, 1, top + len(units), 1, off)
    for place, (heading, side) in enumerate(headings.items()):
        write_cell(sheet, top, place, heading, book.add_format(HEADING_STYLE | side))
    ruled, zone_style = book.add_format(_RULED), book.add_format(_RULED | indented)
    output_style = right | {"num_format": "#,##0.000"}
    for row, unit in enumerate(units, top + 1):
        _show(book, sheet, row, unit.name, cells[f"p_{unit.name}_mw"], output_style)
        for place, limit in enumerate(unit.limits_mw(), 2):
            write_cell(sheet, row, place, limit, ruled)
        zones = ", ".join(f"{mw(low)} to {mw(high)}" for low, high in unit.forbidden_ranges_mw())
        write_cell(sheet, row, 4, zones, zone_style)
        if has_states:
            state = f'IF(FoundRow=0,"",IF({cells[f"on_{unit.name}"]}=0,"off","on"))'
            _formula(sheet, row, 5, state, ruled)


def fill_about(book: Workbook, sheet: Worksheet, about: Sequence[Line]) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 16)
    sheet.set_column(1, 1, 100)
    sheet.fit_to_pages(1, 0)
    write_cell(sheet, 0, 0, "Where this table came from", book.add_format(TITLE_STYLE))
    styles = [book.add_format(_RULED | _WRAPPED | {"bold": bold}) for bold in (True, False)]
    for row, fact in enumerate(about, 2):
        for column, text in enumerate(fact):
            write_cell(sheet, row, column, text, styles[column])


def _fill_rules(book: Workbook, sheet: Worksheet, extract: Extract, bands: list[Band]) -> None:
    """The working of the first sheet: find the demand's band, and only then its row."""
    top, demands = _BANDS_TOP, _stored(extract.kept, 0)
    starts, *others = (xl_range_abs(top + 1, c, top + len(bands), c) for c in range(len(bands[0])))
    refusal, on_step, ending, missing, per_mw_asked, per_mw_of_step = (
        f"INDEX({cells},FoundBand)" for cells in others
    )
    step = "INT(Demand/MapStep+0.5)*MapStep"
    words = f"IF(ABS(Demand-{step})<=ABS(Demand)/10^12,{on_step},{refusal})"
    distance = f"{missing}+{per_mw_asked}*Demand+{per_mw_of_step}*{step}"
    shortfall = f"ROUND({distance},IF(ROUND({distance},3)=0,6,3))"
    working: dict[str, tuple[str, Any]] = {
        "Reach": ("Half a step (MW)", extract.kept.reach_mw),
        "MapStep": ("The whole map's step (MW)", extract.whole.step_mw),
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
            f'ROUND(Demand,6)&{words}&IF(ISNUMBER({missing}),{shortfall},"")&{ending})))',
        ),
    }
    sheet.set_column(0, 6, 26)
    sheet.set_column(1, 3, 110, book.add_format({"align": "left"}))
    sheet.protect()
    sheet.hide()
    write_cell(sheet, 0, 0, "How the Lookup sheet finds its row", book.add_format(TITLE_STYLE))
    for row, (name, (label, content)) in enumerate(working.items(), 2):
        book.define_name(name, f"=Rules!$B${row + 1}")
        write_cell(sheet, row, 0, label)
        (_formula if isinstance(content, str) else write_cell)(sheet, row, 1, content)
    headings = ["Band from (MW)", "Refusal; blank where a row answers", "Refusal on a step"]
    headings += ["Ending", "MW missing", "plus, per MW asked", "plus, per MW of the step"]
    for column, heading in enumerate(headings):
        write_cell(sheet, top, column, heading, book.add_format(HEADING_STYLE))
    for row, band in enumerate(bands, top + 1):
        for column, value in enumerate(band):
            write_cell(sheet, row, column, None if value == "" else value)
