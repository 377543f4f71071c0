"""Solving chunks on a Dask cluster."""

import logging
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice

from distributed import Client, KilledWorker, as_completed

from solvermap.errors import InputError
from solvermap.sweep.job import SolvedChunk, Task, Workers, solve_chunk, solver_version

# Tasks held by the scheduler at a time: plenty, since the cluster may grow while they run.
_TASKS_PER_THREAD, _LEAST_TASKS = 4, 64
_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20
_log = logging.getLogger(__name__)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    with _connect(address) as client:
        _check_workers(client, address)
        yield partial(_on_cluster, client, address)


def _on_cluster(
    client: Client, address: str, tasks: Sequence[Task]
) -> Iterator[tuple[Task, SolvedChunk]]:
    waiting, version = iter(tasks), solver_version()
    finished, submitted = as_completed(with_results=True, loop=client.loop), {}

    def submit(count: int) -> None:
        for task in islice(waiting, count):
            # As bytes the job travels with each task, so no worker's death can lose it.
            payload = pickle.dumps(task, protocol=4)
            future = client.submit(_solve_payload, version, payload, pure=False)
            submitted[future.key] = task
            finished.add(future)

    try:
        submit(max(_LEAST_TASKS, _TASKS_PER_THREAD * sum(client.nthreads().values())))
        for future, solved in finished:
            if isinstance(solved, BaseException):
                raise solved
            submit(1)
            yield submitted.pop(future.key), solved
    except (OSError, CancelledError, KilledWorker, ImportError) as error:
        raise InputError(
            f"The cluster at {address} failed ({_first_line(error)}). Once it is back, the same "
            "command goes on from the finished chunks."
        ) from error


def _solve_payload(version: str, payload: bytes) -> SolvedChunk:
    # A worker may have joined since the check.
    if solver_version() != version:
        raise _mismatch("A worker", solver_version(), version)
    return solve_chunk(pickle.loads(payload))


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({_first_line(error)}). "
            "Start one with `dask scheduler`, and give its address, such as tcp://HOST:8786."
        ) from error


def _check_workers(client: Client, address: str) -> None:
    # Nested, so that it is sent as code and also runs where solvermap is absent.
    def version_there() -> str:
        try:
            from solvermap.sweep import job
        except ImportError as error:
            return f"none that imports ({error})"
        return job.solver_version()

    if not client.nthreads():
        _log.info("Waiting up to %d s for a worker to join %s.", _WORKER_SECONDS, address)
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    for worker, version in client.run(version_there, on_error="ignore").items():
        if version != solver_version():
            raise _mismatch(f"The worker at {worker}", version, solver_version())


def _mismatch(worker: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{worker} has another version of solvermap: {theirs}, and this machine has {ours}. "
        "Install the same version on every worker, and restart them."
    )


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0] or type(error).__name__
