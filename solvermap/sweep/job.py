"""One map's work, and the solving of one chunk of it."""

import hashlib
import json
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import solvermap
from solvermap.code_digest import source_digest
from solvermap.exact import deliverable_range_mw
from solvermap.exact.problem import Problem, problem_of
from solvermap.exact.solve import solve_rising
from solvermap.model import System
from solvermap.model.fleet import Fleet, Floats, fleet_of
from solvermap.store.format import BOUND, Settings
from solvermap.sweep.grid import Grid, grid_of
from solvermap.sweep.settings import EXACT


class Job(NamedTuple):
    """Made once, by the process that owns the build, so that all workers start from equal bits."""

    fleet: Fleet
    problem: Problem
    settings: Settings
    grid: Grid
    deliverable_mw: tuple[float, float]
    # Differs between any two jobs whose rows could.
    fingerprint: str


# Yields each chunk with its rows, in the order of finishing.
Workers = Callable[[Job, list[range]], Iterator[tuple[range, Floats]]]


def solver_version() -> str:
    return f"{solvermap.__version__}+{source_digest('search', 'exact', 'sweep')}"


def job_of(system: System, settings: Settings) -> Job:
    least, most = deliverable_range_mw(system)
    grid = grid_of(settings, least, most, len(system.units))
    inputs = json.dumps(
        [tuple(system._replace(profile=None, source=None)), settings, solver_version()]
    )
    fleet = fleet_of(system)
    fingerprint = hashlib.sha256(inputs.encode()).hexdigest()[:24]
    return Job(fleet, problem_of(fleet), settings, grid, (least, most), fingerprint)


def solve_chunk(job: Job, chunk: range) -> Floats:
    """A row for each demand. One with no schedule has a nan cost; if proven, an infinite bound."""
    settings, demands = job.settings, job.grid.demands_mw(chunk)
    found, search_costs = None, np.full(len(demands), np.nan)
    if settings.optimizer != EXACT:
        from solvermap.search.rows import search_rows

        found, search_costs = search_rows(
            job.fleet,
            demands,
            settings.optimizer,
            population=settings.population,
            iterations=settings.iterations,
            seed=settings.seed,
            raw=settings.raw,
        )
    solutions = solve_rising(
        job.fleet, job.problem, demands, found, settings.tolerance, settings.effort, settings.raw
    )
    rows = solutions.as_rows(demands, search_costs)
    rows[~solutions.solved & ~solutions.undecided, BOUND] = np.inf
    return rows
