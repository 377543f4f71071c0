"""The outage maps of a build: one for the loss of each unit."""

import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvermap.files import writing_to
from solvermap.model import System
from solvermap.model.fleet import Floats
from solvermap.store.format import outage_folder
from solvermap.store.header import Header
from solvermap.store.verify import sound_header
from solvermap.sweep.job import Job, KnownRows, Task, Workers, job_of
from solvermap.sweep.join import FinalRows, final_rows, join_chunks
from solvermap.sweep.progress import solve_missing
from solvermap.sweep.resume import Chunks
from solvermap.sweep.shared_rows import rows_without

_OUTAGE_FILE = re.compile(r"\d+-[0-9a-f]{16}\.parquet")
# Maps share one pool of chunks until they hold this many outputs, which bounds memory and disk.
_OUTPUTS_PER_POOL = 16_000_000


class _Outage(NamedTuple):
    """The job without the first of some identical units, which serves for them all."""

    units: list[int]
    job: Job


def build_outage_maps(
    path: Path,
    system: System,
    main: Job,
    folder: Path,
    solve: Workers,
    threads: int,
    progress: bool,
) -> dict[str, dict[str, Any]]:
    """Put each unit's outage map beside `path`, and return the entries for its header."""
    count, main_rows = len(system.units), _rows_to_share(main, folder)
    drafts = [folder / f"{main.fingerprint}-{index}.outage" for index in range(count)]
    headers = {i: header for i, draft in enumerate(drafts) if (header := sound_header(draft))}

    def write(outage: _Outage) -> None:
        chunks = Chunks(folder, outage.job)
        final = final_rows(outage.job, chunks)
        for index in outage.units:
            rest, own = _without(system, index), _renamed(final, outage, index)
            headers[index] = join_chunks(drafts[index], rest, outage.job, own, folder, {})
        chunks.discard()

    unfinished = [units for units in _identical_units(system, main) if set(units) - headers.keys()]
    for pool in _pools(system, main, unfinished):
        tasks = [task for outage in pool for task in _tasks(system, main, main_rows, outage)]
        done = len(headers)
        label = f"outages {done + 1} to {done + sum(len(o.units) for o in pool)} of {count}"
        solve_missing(tasks, folder, solve, label if progress else None)
        with ThreadPoolExecutor(threads) as writers:
            list(writers.map(write, pool))
    return {
        name: _install(path, index, drafts[index], headers[index])
        for index, name in enumerate(system.unit_names)
    }


def _without(system: System, index: int) -> System:
    return system.without_units(index)._replace(source=None)


def _identical_units(system: System, main: Job) -> list[list[int]]:
    """Groups of units that have the same segments, and the same place in the network."""
    fleet, groups = main.fleet, dict[object, list[list[int]]]()

    def have_equal_losses(one: int, other: int) -> bool:
        order = np.arange(len(fleet.b))
        order[[one, other]] = other, one
        return bool((fleet.b[one] == fleet.b[other, order]).all())

    for index, unit in enumerate(system.units):
        knows_co2 = all(curve.co2 for curve in unit.curves)
        alike = groups.setdefault((*unit.segments(), knows_co2, fleet.b0[index]), [])
        same = (g for g in alike if not fleet.b.size or have_equal_losses(g[0], index))
        if group := next(same, None):
            group.append(index)
        else:
            alike.append([index])
    return sorted(group for alike in groups.values() for group in alike)


def _pools(system: System, main: Job, groups: list[list[int]]) -> Iterator[list[_Outage]]:
    outputs_each = (len(main.grid.multiples) + len(system.units)) * len(system.units)
    size = max(_OUTPUTS_PER_POOL // outputs_each, 1)
    for start in range(0, len(groups), size):
        yield [
            _Outage(units, job_of(_without(system, units[0]), main.settings))
            for units in groups[start : start + size]
        ]


def _rows_to_share(main: Job, folder: Path) -> Floats | None:
    if main.settings.raw or len(main.grid.multiples) * len(main.fleet.b0) > _OUTPUTS_PER_POOL:
        return None
    rows = np.concatenate(list(Chunks(folder, main).in_order()))
    return rows[~np.isnan(rows[:, main.columns["cost_per_h"]])]


def _tasks(system: System, main: Job, main_rows: Floats | None, outage: _Outage) -> Iterator[Task]:
    job, index = outage.job, outage.units[0]
    known = None
    if main_rows is not None:
        known = rows_without(main, main_rows, index, system.units[index], job)
    for chunk in job.grid.chunks():
        own = slice(chunk.start - job.grid.multiples.start, chunk.stop - job.grid.multiples.start)
        if known is None or np.isinf(known.bounds_per_h[own]).all():
            yield Task(job, chunk)
        else:
            yield Task(job, chunk, KnownRows(known.dispatch_mw[own], known.bounds_per_h[own]))


def _renamed(final: FinalRows, outage: _Outage, lost: int) -> FinalRows:
    """The rows for the loss of another of the identical units. The rest keep their order."""
    first, columns = outage.units[0], outage.job.columns
    if lost == first:
        return final
    stands_for = dict(zip([u for u in outage.units if u != lost], outage.units[1:], strict=True))
    left = [
        stands_for.get(unit, unit) for unit in range(len(outage.job.fleet.b0) + 1) if unit != lost
    ]
    places = np.array([unit - 1 if unit > first else unit for unit in left])
    order = np.arange(len(columns))
    for part in filter(None, (columns.outputs, columns.states)):
        order[part] = part.start + places
    return final._replace(blocks=lambda: (block[:, order] for block in final.blocks()))


def _install(path: Path, index: int, draft: Path, header: Header) -> dict[str, Any]:
    """Move a draft beside the old map's outage maps. Named by digest, it replaces no other."""
    file = outage_folder(path) / f"{index + 1}-{header.digest[:16]}.parquet"
    with writing_to(file):
        file.parent.mkdir(exist_ok=True)
        draft.replace(file)
    summary = header.summary
    return {
        "file": file.name,
        "digest": header.digest,
        "worst_gap": summary.worst_gap,
        "proven": not (summary.rows_over_tolerance or summary.undecided_mw),
    }


def remove_other_outage_maps(path: Path, header: Header) -> None:
    current = {entry["file"] for entry in header.outages.values()}
    with suppress(OSError):
        for file in list(outage_folder(path).iterdir()):
            if _OUTAGE_FILE.fullmatch(file.name) and file.name not in current:
                file.unlink()
        outage_folder(path).rmdir()
