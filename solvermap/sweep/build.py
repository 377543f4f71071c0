"""Building a map and its outage maps."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from solvermap import __version__
from solvermap.errors import InfeasibleError, InputError
from solvermap.files import writing_to
from solvermap.model import System
from solvermap.model.fleet import Floats
from solvermap.store.format import Header, Settings, outage_folder
from solvermap.store.locate import MAPS_FOLDER
from solvermap.store.writer import write_map
from solvermap.sweep.job import Job, Workers, job_of
from solvermap.sweep.resume import Chunks, resume_folder
from solvermap.sweep.settings import checked
from solvermap.sweep.tally import Tally
from solvermap.sweep.workers import workers

_OUTAGE_FILE = re.compile(r"\d+-[0-9a-f]{16}\.parquet")
_log = logging.getLogger(__name__)


def build_map(
    system: System | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    optimizer: str = "sboa",
    raw: bool = False,
    min_mw: float | None = None,
    max_mw: float | None = None,
    step_mw: float = 1.0,
    population: int | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    tolerance: float = 1e-6,
    effort: float = 1.0,
    outages: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Solve a system at every step of demand, and store the map at `path`.

    `system` comes from `load_system` or `make_system`, or is a name or path to load. `path`
    defaults to maps/<system>.parquet. The options are those of `solvermap build`; `progress` draws
    a bar on stderr. An old map stays whole until the new one is complete, and an interrupted build
    goes on from its finished chunks.

    Returns what `SolutionMap.info` does, and the map's `path`. Raises InputError for a bad option
    or path, and InfeasibleError if no demand of the grid can be met.
    """
    if not isinstance(system, System):
        from solvermap.readers import load_system

        system = load_system(system)
    settings = checked(
        Settings(
            optimizer, raw, min_mw, max_mw, step_mw, population, iterations, seed, tolerance, effort
        )
    )
    target = _target(system, path)
    if outages and len(system.units) == 1:
        raise InputError(f"{system.name} has one unit, so nothing is left of it. Drop --outages.")
    if system.reservoirs:
        _log.info("The map covers the thermal units; `solvermap schedule` runs the reservoirs.")
    job = job_of(system, settings)

    with workers(jobs, scheduler) as solve, resume_folder(target) as folder:
        _solve_missing(job, Chunks(folder, job), solve, system.name if progress else None)
        drafts = {}
        if outages and job.grid.multiples:
            drafts = _build_outage_maps(system, settings, folder, solve, progress)
        entries = _install_outage_maps(target, system, drafts)
        header = _write(target, system, job, folder, entries)
        _remove_other_outage_maps(target, header)
    return header.describe() | {"path": str(target)}


def _target(system: System, path: str | os.PathLike[str] | None) -> Path:
    """The map's path, checked before any work is spent on it."""
    if path is None:
        stem = re.sub(r"[/\\\0]", "_", system.name).lstrip(".")
        path = MAPS_FOLDER / f"{stem or 'system'}.parquet"
    target = Path(path)
    with writing_to(target):
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is not a file. Name one, such as maps/plant.parquet.")
        if target.is_file() and target.suffix != ".parquet":
            with target.open("rb") as file:
                if file.read(4) not in (b"PAR1", b""):
                    raise InputError(
                        f"{target} exists and is not a map, so it is left alone. "
                        "Name another file, ending in .parquet."
                    )
    return target


def _solve_missing(job: Job, chunks: Chunks, solve: Workers, label: str | None) -> None:
    every = job.grid.chunks()
    missing = [chunk for chunk in every if chunks.load(chunk) is None]
    if len(missing) < len(every):
        _log.info("Resuming: %d of %d chunks are finished.", len(every) - len(missing), len(every))
    rows = len(job.grid.multiples)
    bar: tqdm[Any] | None = None
    try:
        for chunk, solved in solve(job, missing):
            chunks.save(chunk, solved)
            if label is not None:
                # Drawn from the first chunk on, so that it follows the notice about compiling.
                if bar is None:
                    done = rows - sum(map(len, missing))
                    bar = _bar(label, done, rows)
                bar.update(len(chunk))
    finally:
        if bar is not None:
            bar.close()


def _bar(label: str, done: int, total: int) -> "tqdm[Any]":
    return tqdm(
        desc=label,
        initial=done,
        total=total,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {n:,}/{total:,} demands, {remaining} left",
        mininterval=0.1 if os.isatty(2) else 10,
    )


def _write(
    path: Path, system: System, job: Job, folder: Path, outages: dict[str, dict[str, Any]] | None
) -> Header:
    """Join a job's chunks into a map. `outages` is None for an outage map, which may be empty."""
    chunks, tally = Chunks(folder, job), Tally(system.unit_names, job.settings.tolerance)

    def blocks() -> Iterator[Floats]:
        for chunk in job.grid.chunks():
            rows = chunks.load(chunk)
            if rows is None:
                raise InputError(f"A chunk in {folder} was lost. Run the same command again.")
            yield tally.add(rows)

    def header() -> Header:
        summary = tally.summary(job.deliverable_mw)
        if outages is not None and not summary.rows:
            chunks.discard()
            remedy = (
                "a higher --effort" if summary.undecided_mw else "another --min, --max or --step"
            )
            raise InfeasibleError(
                f"No schedule was found at any multiple of {job.settings.step_mw:g} MW that was "
                f"asked. {system.name} delivers from {summary.least_deliverable_mw:.3f} to "
                f"{summary.most_deliverable_mw:.3f} MW; try {remedy}."
            )
        return Header(system, job.settings, summary, outages or {}, __version__)

    return write_map(path, system, blocks(), header, folder)


def _build_outage_maps(
    system: System, settings: Settings, folder: Path, solve: Workers, progress: bool
) -> dict[str, tuple[Path, Header]]:
    """Each unit's outage map, still in the resume folder."""
    from solvermap.store.verify import sound_header

    drafts = {}
    for index, name in enumerate(system.unit_names):
        rest = system.without_units(index)
        job = job_of(rest, settings)
        draft, chunks = folder / f"{job.fingerprint}.outage", Chunks(folder, job)
        header = sound_header(draft)
        if header is None:
            label = f"outage {index + 1} of {len(system.units)}"
            _solve_missing(job, chunks, solve, label if progress else None)
            header = _write(draft, rest, job, folder, None)
            chunks.discard()
        drafts[name] = draft, header
    return drafts


def _install_outage_maps(
    path: Path, system: System, drafts: dict[str, tuple[Path, Header]]
) -> dict[str, dict[str, Any]]:
    """Put outage maps beside the old map's. Named by digest, none replaces a different one."""
    entries = {}
    for name, (draft, header) in drafts.items():
        file = outage_folder(path) / f"{system.unit_index(name) + 1}-{header.digest[:16]}.parquet"
        with writing_to(file):
            file.parent.mkdir(exist_ok=True)
            draft.replace(file)
        summary = header.summary
        entries[name] = {
            "file": file.name,
            "digest": header.digest,
            "worst_gap": summary.worst_gap,
            "proven": not (summary.rows_over_tolerance or summary.undecided_mw),
        }
    return entries


def _remove_other_outage_maps(path: Path, header: Header) -> None:
    current = {entry["file"] for entry in header.outages.values()}
    with suppress(OSError):
        for file in list(outage_folder(path).iterdir()):
            if _OUTAGE_FILE.fullmatch(file.name) and file.name not in current:
                file.unlink()
        outage_folder(path).rmdir()
