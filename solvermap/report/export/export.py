"""Exporting a map as a table: CSV, a workbook, or one offline page."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from solvermap.errors import Message
from solvermap.lookup.solution_map import open_map
from solvermap.outputs import check_output
from solvermap.report.demands import demand_range, require_rows
from solvermap.report.export.extract import Extract, extract_rows
from solvermap.report.spreadsheet import write_csv
from solvermap.report.text.summary import summary_lines


def export_map(
    map_path: Path,
    path: Path,
    *,
    step_mw: float | None = None,
    min_mw: float | None = None,
    max_mw: float | None = None,
    worded: Callable[[Message], str] = str,
) -> Extract:
    """Write the chosen rows to `path`."""
    suffix = check_output(path, "export", force=True, sources=[map_path])
    extract = extract_rows(require_rows(open_map(map_path)), step_mw, min_mw, max_mw, worded)
    header, kept = extract.whole.header, extract.kept
    about = [
        ("This export", f"{len(kept):,} of the map's rows, {demand_range(kept)}"),
        *((label, worded(Message(value))) for label, value in summary_lines(extract.whole.info())),
        ("Map", f"{_readable(map_path.name)}, written by solvermap {header.solvermap_version}"),
        ("Digest", header.digest),
        ("Gap", "(cost - bound) / max(|cost|, 1); no feasible schedule costs less than the bound"),
    ]
    if suffix == ".csv":
        write_csv(path, kept.columns.names, map(np.ndarray.tolist, kept.rows))
    elif suffix == ".xlsx":
        from solvermap.report.export.workbook import write_workbook

        write_workbook(path, extract, about)
    else:
        from solvermap.report.export.offline_page import write_offline_page

        write_offline_page(path, extract, about)
    return extract


def _readable(file_name: str) -> str:
    """A file's name need not be valid UTF-8."""
    return file_name.encode(errors="replace").decode()
