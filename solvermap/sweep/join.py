"""Joining a job's chunks into a map file."""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvermap import __version__
from solvermap.model import System
from solvermap.model.fleet import Floats
from solvermap.store import v2
from solvermap.store.header import Header
from solvermap.store.source import relative_to_map
from solvermap.store.writer import write_map
from solvermap.sweep.job import Job
from solvermap.sweep.resume import Chunks
from solvermap.sweep.summary import RunningSummary


class FinalRows(NamedTuple):
    """A row for each demand of the grid, a block at a time, and amendments to their summary."""

    blocks: Callable[[], Iterable[Floats]]
    summary: dict[str, Any]


def final_rows(job: Job, chunks: Chunks) -> FinalRows:
    if not (job.settings.steady and job.grid.multiples):
        return FinalRows(chunks.in_order, {})
    from solvermap.sweep.steady import make_steady

    rows = np.concatenate(list(chunks.in_order()))
    summary = make_steady(job, rows)
    return FinalRows(lambda: [rows], summary)


def join_chunks(
    path: Path,
    system: System,
    job: Job,
    final: FinalRows,
    scratch: Path,
    outages: dict[str, dict[str, Any]],
) -> Header:
    """Write the rows that have a dispatch to `path`, with their summary."""
    running = RunningSummary(job, system.unit_names)
    price_column = job.columns["hull_price_per_mwh"]

    def rows() -> Iterator[Floats]:
        highest_price = np.nan
        for block in final.blocks():
            solved = running.add(block)
            # With losses the price comes from a local optimum, which alone does not rule out a dip.
            prices = np.fmax.accumulate(np.append(highest_price, solved[:, price_column]))
            solved[:, price_column], highest_price = prices[1:], prices[-1]
            yield solved

    def header() -> Header:
        return Header(
            system=system._replace(source=system.source and relative_to_map(system.source, path)),
            settings=job.settings,
            summary=running.summary()._replace(**final.summary),
            outages=outages,
            solvermap_version=__version__,
            format_version=v2.VERSION,
            built_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        )

    return write_map(path, v2.columns_of(system), rows(), header, scratch)
