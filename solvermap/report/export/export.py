"""Exporting a map as a table: CSV, a workbook, or one offline page."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from solvermap.errors import Message
from solvermap.report.export.extract import Extract, extract_rows
from solvermap.report.origin import open_for_report
from solvermap.report.spreadsheet import write_csv


def export_map(
    map_path: Path | None,
    path: Path,
    *,
    step_mw: float | None = None,
    min_mw: float | None = None,
    max_mw: float | None = None,
    order: bool = False,
    force: bool = False,
    worded: Callable[[Message], str] = str,
) -> Extract:
    """Write the chosen rows, or their loading order, to `path` in the format of its suffix."""
    whole = open_for_report(map_path, path, "export", force)
    extract, suffix = extract_rows(whole, step_mw, min_mw, max_mw, worded), path.suffix.lower()
    if order:
        from solvermap.report.export.order_sheet import write_order

        write_order(path, extract)
    elif suffix == ".csv":
        write_csv(path, whole.columns.names, map(np.ndarray.tolist, extract.kept.rows))
    elif suffix == ".xlsx":
        from solvermap.report.export.workbook import write_workbook

        write_workbook(path, extract)
    else:
        from solvermap.report.export.offline_page import write_offline_page

        write_offline_page(path, extract)
    return extract
