"""Independent raw runs of several optimizers, scored against the proven optimum."""

import time
from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from solvermap.arguments import check_seed, thread_count, whole_number
from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.result import checked_bound
from solvermap.search import OPTIMIZERS, Settings, resolve_settings
from solvermap.search.draws import Stream, stream_starts
from solvermap.search.runner import Runs, run_swarms
from solvermap.study.comparison import Comparison, OptimizerResult, RunTable
from solvermap.study.problems import BenchmarkProblem

MAX_RUNS = 10_000
_CHECKPOINTS = 200  # points of a convergence curve
# Enough to hide the cost of a call, and few enough to share the cores and to stop on Ctrl-C.
_EVALUATIONS_PER_BATCH = 500_000


def choose_settings(
    optimizers: Sequence[str] | None = None,
    population: int | None = None,
    iterations: int | None = None,
) -> list[Settings]:
    """Settings for each named optimizer, or for all. Without `iterations`, budgets are equal."""
    chosen = [resolve_settings(name, population, iterations) for name in optimizers or OPTIMIZERS]
    return list(dict.fromkeys(chosen))


def compare_optimizers(
    problem: BenchmarkProblem,
    optimizers: Sequence[Settings],
    *,
    runs: int = 50,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Run each optimizer `runs` times, cold and for its whole budget.

    A run's random numbers depend only on the seed and its number, so optimizers of one population
    size start each run from the same points, and nothing but the times depends on `jobs`.
    """
    runs, seed = whole_number("runs", runs, 1, MAX_RUNS), check_seed(seed)
    starts, batches = stream_starts(seed, np.arange(runs)), []
    for settings in optimizers:
        size = max(_EVALUATIONS_PER_BATCH // settings.evaluations, 1)
        batches += [(settings, starts[first : first + size]) for first in range(0, runs, size)]
    # The kernels release the GIL.
    parallel = Parallel(thread_count(jobs), backend="threading", return_as="generator")
    finished = parallel(delayed(_run_batch)(problem, own, part) for own, part in batches)
    found: dict[Settings, list[Runs]] = {settings: [] for settings in optimizers}
    seconds = dict.fromkeys(optimizers, 0.0)
    hidden = None if progress else True  # None hides the bar unless stderr is a terminal.
    with tqdm(total=runs * len(found), unit="run", delay=1, leave=False, disable=hidden) as bar:
        for (settings, part), (batch, batch_s) in zip(batches, finished, strict=True):
            found[settings].append(batch)
            seconds[settings] += batch_s
            bar.update(len(part))
    tables = {settings: _tabulate(problem, settings, own) for settings, own in found.items()}
    # A run may land between the best point known and the bound, and is then the best known.
    optimum = min(float(own.feasible_costs.min(initial=problem.optimum)) for own in tables.values())
    results = [
        OptimizerResult(
            optimizer=settings.optimizer,
            population=settings.population,
            iterations=settings.iterations,
            **_statistics(table.feasible_costs, optimum),
            feasible_runs=table.feasible_costs.size,
            evaluations=int(max(batch.evaluations.max() for batch in found[settings])),
            seconds=seconds[settings] / runs,
            cost_unit=problem.cost_unit,
            by_run=table,
        )
        for settings, table in tables.items()
    ]
    return Comparison(
        optimum=optimum,
        lower_bound=checked_bound(problem.lower_bound, optimum),
        runs=runs,
        seed=seed,
        results=results,
        title=problem.title,
        cost_unit=problem.cost_unit,
        coordinates=problem.coordinates,
    )


def _checkpoints(settings: Settings) -> Integers:
    return np.unique(np.linspace(0, settings.iterations, _CHECKPOINTS).round().astype(np.int64))


def _run_batch(problem: BenchmarkProblem, settings: Settings, starts: Stream) -> tuple[Runs, float]:
    """The runs, and the processor time that they took."""
    objective, lower, upper = problem.new_objective(len(starts)), problem.lower, problem.upper
    # No runs: this only compiles or loads the kernel, off the clock.
    run_swarms(objective, lower, upper, settings, starts[:0])
    began = time.thread_time()
    runs = run_swarms(objective, lower, upper, settings, starts, checkpoints=_checkpoints(settings))
    return runs, time.thread_time() - began


def _tabulate(problem: BenchmarkProblem, settings: Settings, batches: list[Runs]) -> RunTable:
    points = np.concatenate([batch.points for batch in batches])
    costs = problem.true_costs(points)
    spent = [settings._replace(iterations=t).evaluations for t in _checkpoints(settings)]
    return RunTable(
        points=np.where(np.isfinite(costs)[:, None], points, np.nan),
        costs=costs,
        evaluations_so_far=np.array(spent),
        history=np.concatenate([batch.history for batch in batches]),
    )


def _statistics(costs: Floats, optimum: float) -> dict[str, float]:
    if not costs.size:
        return {}
    best = float(costs.min())
    # Measured from the best, so that rounding cannot put the mean of equal costs below it.
    mean = best + float((costs - best).mean())
    std = float((costs - best).std(ddof=1)) if costs.size > 1 else 0.0
    excesses = {"best_excess": best - optimum, "mean_excess": mean - optimum}
    return {"best": best, "mean": mean, "worst": float(costs.max()), "std": std} | excesses
