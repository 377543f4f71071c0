"""Independent raw runs of several optimizers, scored against the proven optimum."""

import logging
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from solvermap.arguments import check_seed, thread_count, whole_number
from solvermap.model.fleet import Floats, Integers
from solvermap.model.gap import relative_gap
from solvermap.search import OPTIMIZERS, Settings, resolve_settings
from solvermap.search.draws import Stream, stream_starts
from solvermap.search.runner import Runs, run_swarms
from solvermap.study.contest import Contest

PROVEN_GAP = 1e-6
MAX_RUNS = 10_000
_CHECKPOINTS = 200
# Enough to hide the cost of a call, and few enough to share the cores and to stop on Ctrl-C.
_EVALUATIONS_PER_BATCH = 500_000
_log = logging.getLogger(__name__)


class Result(NamedTuple):
    """One optimizer's runs, a row for each. A run that found nothing feasible has nan."""

    settings: Settings
    points: Floats
    costs: Floats
    evaluations: int  # a run
    seconds: float  # of processor time, a run
    evaluations_so_far: Integers
    history: Floats  # the best cost after each of `evaluations_so_far`; infinite until feasible

    @property
    def feasible_costs(self) -> Floats:
        return self.costs[np.isfinite(self.costs)]

    def statistics(self) -> dict[str, float | None]:
        """Best, mean, worst and sample standard deviation of the feasible runs, if any."""
        costs = self.feasible_costs
        if not len(costs):
            return dict.fromkeys(("best", "mean", "worst", "std"))
        best, worst = float(costs.min()), float(costs.max())
        # Measured from the best, so that rounding cannot put the mean of equal costs below it.
        above = costs - best
        std = float(above.std(ddof=1)) if len(costs) > 1 else 0.0
        return {"best": best, "mean": best + float(above.mean()), "worst": worst, "std": std}


class Comparison(NamedTuple):
    contest: Contest
    seed: int
    results: list[Result]

    @property
    def runs(self) -> int:
        return len(self.results[0].costs)

    @property
    def gap(self) -> float:
        return relative_gap(self.contest.optimum, self.contest.lower_bound)

    @property
    def reference(self) -> str:
        """What may honestly be said of `contest.optimum`."""
        return "optimum" if self.gap <= PROVEN_GAP else "best known"

    def to_dict(self) -> dict[str, Any]:
        suffix, optimum = self._cost_suffix, self.contest.optimum
        results = []
        for result in self.results:
            figures = result.statistics()
            for name in "best", "mean":
                cost = figures[name]
                figures[f"{name}_excess"] = None if cost is None else cost - optimum
            results.append(
                result.settings._asdict()
                | {name + suffix: value for name, value in figures.items()}
                | {"feasible_runs": len(result.feasible_costs)}
                | {"evaluations": result.evaluations, "seconds": result.seconds}
            )
        return {
            "optimum" + suffix: optimum,
            "lower_bound" + suffix: self.contest.lower_bound,
            "runs": self.runs,
            "seed": self.seed,
            "results": results,
        }

    def run_headings(self) -> list[str]:
        costs = [name + self._cost_suffix for name in ("cost", "excess")]
        return ["optimizer", "run", *costs, "evaluations", *self.contest.coordinates]

    def run_rows(self) -> Iterator[list[Any]]:
        """A row for each run of each optimizer, under `run_headings`."""
        for result in self.results:
            for run, cost in enumerate(result.costs.tolist()):
                score = cost, cost - self.contest.optimum, result.evaluations
                yield [result.settings.optimizer, run + 1, *score, *result.points[run].tolist()]

    @property
    def _cost_suffix(self) -> str:
        return "_per_h" if self.contest.cost_unit.endswith("/h") else ""


def choose_settings(
    optimizers: Sequence[str] | None = None,
    population: int | None = None,
    iterations: int | None = None,
) -> list[Settings]:
    """Settings for each named optimizer, or for all. Without `iterations`, budgets are equal."""
    chosen = [resolve_settings(name, population, iterations) for name in optimizers or OPTIMIZERS]
    return list(dict.fromkeys(chosen))


def compare_optimizers(
    contest: Contest,
    entrants: Sequence[Settings] | None = None,
    *,
    runs: int = 50,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> Comparison:
    """Run each entrant `runs` times, cold and for its whole budget.

    A run's random numbers depend only on the seed and its number, so optimizers of one population
    size start each run from the same points, and nothing but the times depends on `jobs`.
    """
    entrants = entrants or choose_settings()
    runs, seed = whole_number("runs", runs, 1, MAX_RUNS), check_seed(seed)
    starts = stream_starts(seed, np.arange(runs))
    batches = [
        (entrant, starts[first : first + size])
        for entrant, settings in enumerate(entrants)
        for size in [max(_EVALUATIONS_PER_BATCH // settings.evaluations, 1)]
        for first in range(0, runs, size)
    ]
    # The kernels release the GIL.
    parallel = Parallel(thread_count(jobs), backend="threading", return_as="generator")
    finished = parallel(delayed(_run_batch)(contest, entrants[e], part) for e, part in batches)
    timed: list[list[tuple[Runs, float]]] = [[] for _ in entrants]
    hidden = None if progress else True  # None hides the bar unless stderr is a terminal.
    with tqdm(total=runs * len(entrants), unit="run", delay=1, leave=False, disable=hidden) as bar:
        for (entrant, part), batch in zip(batches, finished, strict=True):
            timed[entrant].append(batch)
            bar.update(len(part))
    results = [_result(contest, *pair) for pair in zip(entrants, timed, strict=True)]
    return Comparison(_with_best_run(contest, results), seed, results)


def _checkpoints(settings: Settings) -> Integers:
    return np.unique(np.linspace(0, settings.iterations, _CHECKPOINTS).round().astype(np.int64))


def _run_batch(contest: Contest, settings: Settings, starts: Stream) -> tuple[Runs, float]:
    task = contest.new_problem(len(starts)), contest.lower, contest.upper, settings
    # No runs: this only compiles or loads the kernel, off the clock.
    run_swarms(*task, starts[:0])
    began = time.thread_time()
    runs = run_swarms(*task, starts, checkpoints=_checkpoints(settings))
    return runs, time.thread_time() - began


def _result(contest: Contest, settings: Settings, timed: list[tuple[Runs, float]]) -> Result:
    batches, seconds = zip(*timed, strict=True)
    runs = Runs._make(map(np.concatenate, zip(*batches, strict=True)))
    costs = contest.true_costs(runs.points)
    return Result(
        settings,
        np.where(np.isfinite(costs)[:, None], runs.points, np.nan),
        costs,
        int(runs.evaluations.max()),
        sum(seconds) / len(costs),
        np.array([settings._replace(iterations=t).evaluations for t in _checkpoints(settings)]),
        runs.history,
    )


def _with_best_run(contest: Contest, results: list[Result]) -> Contest:
    """A run may land between the best point known and the bound, and is then the best known."""
    best = min(float(result.feasible_costs.min(initial=contest.optimum)) for result in results)
    # The bound is for an exact balance, and a run's is only good to rounding.
    if contest.lower_bound - best > 1e-9 * max(abs(best), 1):
        _log.warning(
            "A run costs %r, less than the bound of %r. Do not rely on this bound.",
            best,
            contest.lower_bound,
        )
    return contest._replace(optimum=best, lower_bound=min(contest.lower_bound, best))
