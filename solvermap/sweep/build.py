"""Building a map: the sequence of steps."""

import logging
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from solvermap.arguments import thread_count
from solvermap.errors import InfeasibleError, InputError, Message, Option
from solvermap.model import System
from solvermap.outputs import check_output
from solvermap.store.format import describe
from solvermap.store.header import Settings
from solvermap.store.locate import MAPS_FOLDER
from solvermap.sweep.job import ChunkTime, Job, Task, job_of
from solvermap.sweep.join import final_rows, join_chunks
from solvermap.sweep.outages import build_outage_maps, remove_other_outage_maps
from solvermap.sweep.progress import solve_missing
from solvermap.sweep.resume import Chunks, resume_folder
from solvermap.sweep.settings import check_settings, parse_premium
from solvermap.sweep.workers import workers

# The swarm is worth a word once it takes this long, summed over the cores, and this share.
_LONG_SWARM_S, _MOST_OF_THE_WORK = 6.0, 0.6

_log = logging.getLogger(__name__)


class MapInfo(dict[str, Any]):
    """What `build_map` returns: the dict of `SolutionMap.info`, with the map's `path`."""

    # Whether the swarm took most of a long build in which every row was proven.
    exact_is_sooner = False

    @property
    def path(self) -> str:
        return str(self["path"])

    @property
    def digest(self) -> str:
        return str(self["digest"])

    def __repr__(self) -> str:
        return f"<MapInfo of {self['system']}: {self['summary']['rows']:,} rows in {self.path}>"


def build_map(
    system: System | str | os.PathLike[str],
    path: str | os.PathLike[str] | None = None,
    *,
    commit: bool = False,
    reserve: float | str | None = None,
    steady: float | str | None = None,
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
    force: bool = False,
    progress: bool = False,
) -> MapInfo:
    """Solve a system at every step of demand, and store the map.

    An old map stays whole until the new one is complete, and an interrupted build goes on from
    its finished chunks.

    Parameters
    ----------
    system
        From `load_system` or `make_system`, or a name or path to load.
    path
        The default is maps/<system>.parquet.
    commit
        Let each row choose which units run.
    reserve
        Spinning reserve: MW, a share of the demand such as "10%", or "largest".
    steady
        A premium such as "0.5%" that each row may pay over its bound, so that units move less.
    optimizer, raw, population, iterations, seed
        The swarm that runs before the proof, or "exact" for none. `raw` stores its result alone.
    min_mw, max_mw, step_mw
        The demands to map: the multiples of the step within the fleet's range and these limits.
    tolerance, effort
        The relative gap to which rows are proven, and a factor on the work that one may take.
    outages
        Also build a map for the loss of each unit.
    jobs, scheduler
        The number of threads, or the address of a Dask scheduler.
    force
        Replace a file at `path` that is not a map.
    progress
        Draw a bar on stderr.

    Raises
    ------
    InputError
        For a bad option or path.
    InfeasibleError
        If no demand of the grid can be met.
    """
    if not isinstance(system, System):
        from solvermap.readers import load_system

        system = load_system(system)
    system = system.with_rules(commit, reserve)
    settings = check_settings(
        Settings(
            optimizer=optimizer,
            raw=raw,
            min_mw=min_mw,
            max_mw=max_mw,
            step_mw=step_mw,
            population=population,
            iterations=iterations,
            seed=seed,
            tolerance=tolerance,
            effort=effort,
            steady=parse_premium(steady),
        )
    )
    target = _default_path(system) if path is None else Path(path)
    check_output(target, "map", force=force, sources=system.source.files() if system.source else ())
    if outages and len(system.units) == 1:
        nothing_left = f"{system.name} has one unit, so nothing is left of it."
        raise InputError(nothing_left, " Drop ", Option("outages"), ".")
    if system.reservoirs:
        _log.info("The map covers the thermal units; a schedule runs the reservoirs too.")
    job = job_of(system, settings)

    with workers(jobs, scheduler) as solve, resume_folder(target) as folder:
        tasks, chunks = [Task(job, chunk) for chunk in job.grid.chunks()], Chunks(folder, job)
        times = solve_missing(tasks, folder, solve, system.name if progress else None)
        _require_a_row(system, job, chunks)
        entries = {}
        if outages:
            threads = thread_count(jobs)
            entries = build_outage_maps(target, system, job, folder, solve, threads, progress)
        header = join_chunks(target, system, job, final_rows(job, chunks), folder, entries)
        remove_other_outage_maps(target, header)
    info = MapInfo(describe(header), path=str(target))
    is_proven = not (raw or header.summary.rows_over_tolerance or header.summary.undecided_mw)
    info.exact_is_sooner = is_proven and _swarm_dominates(times)
    return info


def _swarm_dominates(times: list[ChunkTime]) -> bool:
    # By the median chunk, since the first ones also wait for the compiler.
    swarm_s, proof_s = np.median(times or [ChunkTime(0, 0)], axis=0) * len(times)
    return bool(swarm_s > max(_LONG_SWARM_S, _MOST_OF_THE_WORK * (swarm_s + proof_s)))


def _default_path(system: System) -> Path:
    stem = re.sub(r"[/\\\0]", "_", system.name).lstrip(".")
    return MAPS_FOLDER / f"{stem or 'system'}.parquet"


def _require_a_row(system: System, job: Job, chunks: Chunks) -> None:
    undecided, shortfalls = False, []
    for rows in chunks.in_order():
        if np.isfinite(rows[:, job.columns["cost_per_h"]]).any():
            return
        undecided |= bool(np.isnan(rows[:, job.columns["lower_bound_per_h"]]).any())
        shortfalls += [-reserve for reserve in rows[:, job.columns["reserve_mw"]] if reserve < 0]
    chunks.discard()
    if undecided:
        remedy = Message("a higher ", Option("effort"))
    elif shortfalls:
        missing = f", of which {min(shortfalls):,.3f} MW or more are missing"
        remedy = Message("less ", Option("reserve"), missing)
    else:
        limits = Message(Option("min_mw"), ", ", Option("max_mw"))
        remedy = Message("another ", limits, " or ", Option("step_mw"))
    least, most = job.deliverable_mw
    raise InfeasibleError(
        f"No dispatch was found at any multiple of {job.settings.step_mw:g} MW that was asked. "
        f"{system.name} delivers from {least:.3f} to {most:.3f} MW; try ",
        remedy,
        ".",
    )
