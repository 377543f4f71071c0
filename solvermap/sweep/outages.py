"""The outage maps of a build: one for the loss of each unit."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from solvermap.files import writing_to
from solvermap.model import System
from solvermap.store.format import outage_folder
from solvermap.store.header import Header
from solvermap.store.verify import sound_header
from solvermap.sweep.job import Job, Task, Workers, job_of
from solvermap.sweep.join import join_chunks
from solvermap.sweep.progress import solve_missing
from solvermap.sweep.resume import Chunks

_OUTAGE_FILE = re.compile(r"\d+-[0-9a-f]{16}\.parquet")


def build_outage_maps(
    path: Path, system: System, main: Job, folder: Path, solve: Workers, progress: bool
) -> dict[str, dict[str, Any]]:
    """Put each unit's outage map beside `path`, and return the entries for its header."""
    drafts = {}
    for index in range(len(system.units)):
        rest = system.without_units(index)._replace(source=None)
        job = job_of(rest, main.settings)
        draft, chunks = folder / f"{job.fingerprint}.outage", Chunks(folder, job)
        header = sound_header(draft)
        if header is None:
            label = f"outage {index + 1} of {len(system.units)}"
            tasks = [Task(job, chunk) for chunk in job.grid.chunks()]
            solve_missing(tasks, folder, solve, label if progress else None)
            header = join_chunks(draft, rest, job, chunks.in_order(), folder, {})
            chunks.discard()
        drafts[index] = draft, header
    return {
        system.units[index].name: _install(path, index, draft, header)
        for index, (draft, header) in sorted(drafts.items())
    }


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
