"""The exported page: the look-up with its rows inside, above a table to print."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from solvermap.errors import InputError
from solvermap.files import replacing
from solvermap.lookup.status import unit_status
from solvermap.model import Unit
from solvermap.model.fleet import Floats
from solvermap.report.columns import total_columns
from solvermap.report.export.bands import demand_bands
from solvermap.report.export.extract import THINNING, Extract
from solvermap.report.export.printed_table import printed_table
from solvermap.report.page.document import asset, render_page
from solvermap.report.page.model import page_model, plain

MOST_NUMBERS = 10_000_000


def write_offline_page(path: Path, extract: Extract, about: Sequence[tuple[str, str]]) -> None:
    kept = extract.kept
    if kept.rows.size > MOST_NUMBERS:
        raise InputError(
            f"{len(kept):,} rows are too many for a browser: a page of this system holds "
            f"{MOST_NUMBERS // kept.rows.shape[1]:,}. Thin them with ",
            THINNING,
            ", or use `solvermap serve`.",
        )
    system, outputs = kept.header.system, kept.rows.T[kept.columns.outputs]
    data = {
        "map": page_model(kept, extract.whole),
        "reach_mw": kept.reach_mw,
        "bands": [band._asdict() for band in demand_bands(extract)],
        "totals": {name: plain(column.values) for name, column in total_columns(kept).items()},
        "units": [_states(*pair) for pair in zip(system.units, outputs, strict=True)],
    }
    page = render_page(
        system.name,
        asset("offline.js", __package__),
        data,
        printed_table(kept, about),
        asset("table.css", __package__),
    )
    with replacing(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))


def _states(unit: Unit, outputs_mw: Floats) -> dict[str, Any]:
    """Each distinct output once, as [MW, status], and each row's place in that list."""
    distinct, rows = np.unique(outputs_mw, return_inverse=True)
    statuses: dict[tuple[str, str], int] = {}
    states = []
    for output in distinct.tolist():
        status = unit_status(unit, output)
        place = statuses.setdefault((status.fuel, status.at), len(statuses))
        states.append((round(output, 3), place))
    return {"statuses": list(statuses), "states": states, "rows": rows.tolist()}
