"""One map's work, and the solving of one chunk of it."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import solvermap
from solvermap.code_digest import source_digest
from solvermap.exact import Solutions, deliverable_range_mw
from solvermap.exact.problem import Problem, problem_of
from solvermap.exact.solve import solve_rising
from solvermap.hull.prices import RelaxedFleet, SupplyCurve, hull_of
from solvermap.model import System
from solvermap.model.fleet import Fleet, Floats, fleet_of
from solvermap.store import v2
from solvermap.store.columns import Columns
from solvermap.store.header import Settings
from solvermap.store.rows import make_rows
from solvermap.sweep.grid import Grid, grid_of
from solvermap.sweep.settings import EXACT


class Job(NamedTuple):
    """Made once, by the process that owns the build, so that all workers start from equal bits."""

    fleet: Fleet
    problem: Problem
    hull: SupplyCurve | RelaxedFleet
    columns: Columns
    settings: Settings
    grid: Grid
    deliverable_mw: tuple[float, float]
    # Differs between any two jobs whose rows could.
    fingerprint: str


class KnownRows(NamedTuple):
    """Dispatches and proven bounds that another map gives for a chunk; nan and -inf for none."""

    dispatch_mw: Floats
    bounds_per_h: Floats


class Task(NamedTuple):
    job: Job
    chunk: range
    known: KnownRows | None = None


class ChunkTime(NamedTuple):
    swarm_s: float
    proof_s: float


class SolvedChunk(NamedTuple):
    rows: Floats
    time: ChunkTime


# Yields each task with its result, in the order of finishing.
Workers = Callable[[Sequence[Task]], Iterator[tuple[Task, SolvedChunk]]]


def solver_version() -> str:
    return f"{solvermap.__version__}+{source_digest('search', 'exact', 'hull', 'steady', 'sweep')}"


def job_of(system: System, settings: Settings) -> Job:
    least, most = deliverable_range_mw(system)
    inputs = [v2.stored_system(system), v2.stored_rules(system), settings, solver_version()]
    fleet = fleet_of(system)
    return Job(
        fleet=fleet,
        problem=problem_of(fleet),
        hull=hull_of(fleet),
        columns=v2.columns_of(system),
        settings=settings,
        grid=grid_of(settings, least, most, len(system.units)),
        deliverable_mw=(least, most),
        fingerprint=hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:24],
    )


def solve_chunk(task: Task) -> SolvedChunk:
    """A row for each demand. One with no dispatch has a nan cost.

    If that is proven, its bound is infinite; if only reserve is wanting, its reserve is negative.
    """
    job, began = task.job, time.perf_counter()
    settings, demands = job.settings, job.grid.demands_mw(task.chunk)
    starts, search_costs = None, np.full(len(demands), np.nan)
    if settings.optimizer != EXACT:
        from solvermap.search.rows import search_rows

        starts, search_costs = search_rows(
            job.fleet,
            demands,
            settings.optimizer,
            population=settings.population,
            iterations=settings.iterations,
            seed=settings.seed,
            raw=settings.raw,
        )
    bounds, searched = None, time.perf_counter()
    if task.known is not None:
        known, bounds = task.known
        starts = known if starts is None else np.where(np.isnan(known), starts, known)
    found = solve_rising(
        job.fleet,
        job.problem,
        demands,
        starts,
        settings.tolerance,
        settings.effort,
        settings.raw,
        bounds,
    )
    rows = make_rows(
        job.columns,
        job.fleet,
        demands,
        found.dispatch_mw,
        found.running,
        lower_bound_per_h=found.lower_bound_per_h,
        marginal_cost_per_mwh=found.marginal_cost_per_mwh,
        search_cost_per_h=search_costs,
        hull_price_per_mwh=_hull_prices(job, demands, found),
    )
    holes = ~found.solved & ~found.undecided
    rows[holes, job.columns["lower_bound_per_h"]] = np.inf
    if job.fleet.reserve.is_asked and holes.any():
        from solvermap.exact.reserve import reserve_shortfall_mw

        rows[holes, job.columns["reserve_mw"]] = -reserve_shortfall_mw(job.fleet, demands[holes])
    return SolvedChunk(rows, ChunkTime(searched - began, time.perf_counter() - searched))


def _hull_prices(job: Job, demands_mw: Floats, found: Solutions) -> Floats:
    if isinstance(job.hull, RelaxedFleet) and job.hull.is_exact and not job.settings.raw:
        return found.marginal_cost_per_mwh
    return job.hull.prices_at(demands_mw)
