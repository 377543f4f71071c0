"""Joining a job's chunks into a map file."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from solvermap import __version__
from solvermap.model import System
from solvermap.model.fleet import Floats
from solvermap.store import v2
from solvermap.store.header import Header
from solvermap.store.source import relative_to_map
from solvermap.store.writer import write_map
from solvermap.sweep.job import Job
from solvermap.sweep.summary import RunningSummary


def join_chunks(
    path: Path,
    system: System,
    job: Job,
    chunks: Iterable[Floats],
    scratch: Path,
    outages: dict[str, dict[str, Any]],
) -> Header:
    """Write the rows of `chunks` that have a dispatch to `path`, with their summary."""
    running = RunningSummary(job, system.unit_names)
    price_column = job.columns["hull_price_per_mwh"]

    def rows() -> Iterator[Floats]:
        highest_price = np.nan
        for chunk in chunks:
            solved = running.add(chunk)
            # With losses the price comes from a local optimum, which alone does not rule out a dip.
            prices = np.fmax.accumulate(np.append(highest_price, solved[:, price_column]))
            solved[:, price_column], highest_price = prices[1:], prices[-1]
            yield solved

    def header() -> Header:
        return Header(
            system=system._replace(source=system.source and relative_to_map(system.source, path)),
            settings=job.settings,
            summary=running.summary(),
            outages=outages,
            solvermap_version=__version__,
            format_version=v2.VERSION,
            built_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        )

    return write_map(path, job.columns, rows(), header, scratch)
