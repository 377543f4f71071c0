"""The exported page: the look-up with its rows inside, above a table to print."""

from pathlib import Path
from typing import Any

import numpy as np

from solvermap.errors import InputError
from solvermap.files import replacing
from solvermap.lookup.status import unit_status
from solvermap.model import Unit
from solvermap.model.fleet import Booleans, Floats
from solvermap.report.columns import operator_columns, row_verdicts, total_columns, with_nulls
from solvermap.report.export.bands import demand_bands
from solvermap.report.export.extract import THINNING, Extract
from solvermap.report.export.printed_table import printed_table
from solvermap.report.page.document import asset, render_page
from solvermap.report.page.model import page_model

MOST_NUMBERS = 10_000_000


def write_offline_page(path: Path, extract: Extract) -> None:
    kept = extract.kept
    if kept.rows.size > MOST_NUMBERS:
        raise InputError(
            f"{len(kept):,} rows are too many for a browser: a page of this system holds "
            f"{MOST_NUMBERS // kept.rows.shape[1]:,}. Thin them with ",
            THINNING,
            ", or use `solvermap serve`.",
        )
    system, outputs = kept.header.system, kept.rows.T[kept.columns.outputs]
    totals = total_columns(kept)
    totals.pop("hull_price_per_mwh", None)
    totals |= operator_columns(kept)
    verdicts, verdict_rows = np.unique(row_verdicts(kept), return_inverse=True)
    data = {
        "map": page_model(kept, extract.whole),
        "warning": extract.warning(),
        "reach_mw": kept.reach_mw,
        "whole_step_mw": extract.whole.step_mw,
        "bands": [band._asdict() for band in demand_bands(extract)],
        "totals": {name: with_nulls(column.values) for name, column in totals.items()},
        "verdicts": {"words": verdicts.tolist(), "rows": verdict_rows.tolist()},
        "units": list(map(_states, system.units, outputs, kept.running().T)),
    }
    page = render_page(
        system.name,
        asset("offline.js", __package__),
        data,
        printed_table(extract),
        asset("table.css", __package__),
    )
    with replacing(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))


def _states(unit: Unit, outputs_mw: Floats, running: Booleans) -> dict[str, Any]:
    """Each distinct state once, as [MW, status], and each row's place in that list."""
    # All the rows in which the unit is off are one state, at infinity.
    distinct, rows = np.unique(np.where(running, outputs_mw, np.inf), return_inverse=True)
    statuses: dict[tuple[str, str], int] = {}
    states = []
    for value in distinct.tolist():
        output = value if value < np.inf else 0.0
        status = unit_status(unit, output, running=value < np.inf)
        place = statuses.setdefault((status.fuel, status.at), len(statuses))
        states.append((round(output, 3), place))
    return {"statuses": list(statuses), "states": states, "rows": rows.tolist()}
