"""Exporting a map as a table: CSV, a workbook, or one offline page."""

from pathlib import Path

import numpy as np

from solvermap.report.extract import Extract, demand_range
from solvermap.report.loaded import LoadedMap
from solvermap.report.spreadsheet import write_csv
from solvermap.report.targets import check_target
from solvermap.report.text.summary import summary_lines

EXPORT_SUFFIXES = (".xlsx", ".csv", ".html")


def export_map(
    map_path: Path,
    path: Path,
    *,
    step_mw: float | None = None,
    min_mw: float | None = None,
    max_mw: float | None = None,
) -> Extract:
    """Write the chosen rows to `path`."""
    suffix = check_target(path, EXPORT_SUFFIXES, map_path)
    extract = Extract(LoadedMap.open(map_path), step_mw, min_mw, max_mw)
    header = extract.whole.header
    about = [
        ("This export", f"{len(extract):,} of the map's rows, {demand_range(extract)}"),
        *((label, str(value)) for label, value in summary_lines(extract.whole.info())),
        ("Map", f"{_readable(map_path.name)}, written by solvermap {header.solvermap_version}"),
        ("Digest", header.digest),
        ("Gap", "(cost - bound) / max(|cost|, 1); no feasible schedule costs less than the bound"),
    ]
    if suffix == ".csv":
        write_csv(path, extract.columns.names, map(np.ndarray.tolist, extract.rows))
    elif suffix == ".xlsx":
        from solvermap.report.workbook import write_workbook

        write_workbook(path, extract, about)
    else:
        from solvermap.report.page.offline import write_offline_page

        write_offline_page(path, extract, about)
    return extract


def _readable(file_name: str) -> str:
    """A file's name need not be valid UTF-8."""
    return file_name.encode(errors="replace").decode()
