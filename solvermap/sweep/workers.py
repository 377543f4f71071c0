"""Where chunks are solved: on this machine's threads through joblib, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from joblib import Parallel, delayed

from solvermap.arguments import thread_count
from solvermap.errors import Option, require_extra
from solvermap.sweep.compiling import compile_side_by_side
from solvermap.sweep.job import SolvedChunk, Task, Workers, solve_chunk


def workers(jobs: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    threads = thread_count(jobs)
    if scheduler is None:
        return nullcontext(partial(_on_threads, threads))
    require_extra("dask", Option("scheduler"), "dask", "distributed")
    from solvermap.sweep.cluster import cluster_workers

    return cluster_workers(scheduler)


def _on_threads(threads: int, tasks: Sequence[Task]) -> Iterator[tuple[Task, SolvedChunk]]:
    if threads > 1 and tasks:
        compile_side_by_side(tasks[0].job.settings.optimizer, tasks[0].job.fleet)
    # The kernels release the GIL, and threads spare each worker the loading of numba.
    parallel = Parallel(threads, backend="threading", return_as="generator_unordered")
    return parallel(delayed(_solve)(task) for task in tasks)


def _solve(task: Task) -> tuple[Task, SolvedChunk]:
    return task, solve_chunk(task)
