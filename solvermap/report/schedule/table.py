"""A schedule as a CSV file or a workbook."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.report.spreadsheet import (
    HEADING_STYLE,
    SHEET_COLUMNS,
    fill_sheet,
    write_cell,
    write_table,
    writing_workbook,
)
from solvermap.report.text.schedule import period_labels, title, total_lines
from solvermap.schedule.result import Periods, ScheduleResult

if TYPE_CHECKING:
    from xlsxwriter import Workbook

_RUNNING_STYLE = {"bg_color": "#BBD6EE", "num_format": "0", "align": "center"}
_STARTING_STYLE = _RUNNING_STYLE | {"bg_color": "#1F6FB2", "font_color": "#FFFFFF"}


def write_schedule(result: ScheduleResult, path: Path) -> None:
    """A row for each period. With commitment, a workbook also shows which unit runs when."""
    table, columns = result.by_period, result.by_period.columns()
    rows = zip(*columns.values(), strict=True)
    if path.suffix.lower() != ".xlsx" or not table.system.commit:
        write_table(path, list(columns), rows, sheet="Schedule")
        return
    with writing_workbook(path) as book:
        fill_sheet(book, book.add_worksheet("Schedule"), list(columns), rows)
        if result.periods < SHEET_COLUMNS:
            _add_running_chart(book, table)
        headings = ["period", *(["time"] if table.profile.times else []), "unit", "event"]
        events = book.add_worksheet("Starts and stops")
        fill_sheet(book, events, headings, _events(table))
        events.set_column(1, len(headings) - 1, 20, book.add_format({"align": "right"}))
        about = book.add_worksheet("About")
        about.set_column(0, 0, 14, book.add_format({"bold": True}))
        for row, line in enumerate([("Schedule", title(result)), *total_lines(result)]):
            for column, text in enumerate(line):
                write_cell(about, row, column, text)


def _events(table: Periods) -> Iterator[list[Any]]:
    names, times = table.system.unit_names, table.profile.times
    for period, unit in np.argwhere(table.starts | table.stops).tolist():
        event = "start" if table.starts[period, unit] else "stop"
        yield [period + 1, *times[period : period + 1], names[unit], event]


def _add_running_chart(book: "Workbook", table: Periods) -> None:
    """A row for each unit and a column for each period: its MW, shaded while it runs."""
    sheet = book.add_worksheet("Running")
    names, labels = table.system.unit_names, period_labels(table)
    running, starting = book.add_format(_RUNNING_STYLE), book.add_format(_STARTING_STYLE)
    turned = {"rotation": 90} if table.profile.times else {}
    period_style = book.add_format(HEADING_STYLE | {"align": "center"} | turned)
    sheet.set_column(0, 0, min(max(map(len, ["MW; dark is a start", *names])) + 2, 40))
    sheet.set_column(1, len(labels), 5)
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.set_row(0, 6 * max(map(len, labels)) if turned else None)
    write_cell(sheet, 0, 0, "MW; dark is a start", book.add_format(HEADING_STYLE))
    for column, label in enumerate(labels, 1):
        write_cell(sheet, 0, column, label, period_style)
    for unit, name in enumerate(names):
        write_cell(sheet, unit + 1, 0, name)
        for period in np.flatnonzero(table.running[:, unit]).tolist():
            style = starting if table.starts[period, unit] else running
            write_cell(sheet, unit + 1, period + 1, float(table.thermal_mw[period, unit]), style)
    reserve_style = book.add_format({"num_format": "0", "align": "center", "top": 1})
    write_cell(sheet, len(names) + 1, 0, "Reserve", book.add_format({"bold": True, "top": 1}))
    for column, reserve_mw in enumerate(table.reserve_mw.tolist(), 1):
        write_cell(sheet, len(names) + 1, column, reserve_mw, reserve_style)
