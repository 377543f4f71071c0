"""Runs of any optimizer on any problem, many to a call so that the GIL stays released."""

import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from solvermap.jit import kernel, lean
from solvermap.model.fleet import Floats, Integers
from solvermap.search import Settings
from solvermap.search.draws import Stream, below, uniform, uniforms
from solvermap.search.lanes import clip, keep_small, packed
from solvermap.search.objective import INFEASIBLE
from solvermap.search.swarm import Swarm, copy_row, evaluate, new_swarm

# A warm run stops when this many evaluations save less than this share of its cost.
_PATIENCE_EVALUATIONS = 960
_STALLED_SHARE = 1e-8


class Runs(NamedTuple):
    """One row for each run. A cost is infinite while nothing feasible has been found."""

    points: Floats  # the best point
    costs: Floats
    evaluations: Integers
    history: Floats  # the best cost after each of the iterations asked for


class _Plan(NamedTuple):
    iterations: int
    starts: Stream
    shifts: Floats  # nan for a cold run
    checkpoints: Integers


def run_swarms(
    problem: Any,
    lower: Floats,
    upper: Floats,
    settings: Settings,
    starts: Stream,
    *,
    shifts: Floats | None = None,
    checkpoints: Integers | None = None,
) -> Runs:
    """Minimise `problem` over a box, once for each random stream in `starts`.

    Runs start cold and spend their whole budget, unless `shifts` says how far the sum of the
    coordinates should move from each run to the next. A run then starts around the last one's
    result, if that was feasible, and stops once it stalls.
    `checkpoints` are rising iteration numbers for `history`; 0 is the starting population.
    """
    count = len(starts)
    plan = _Plan(
        settings.iterations,
        np.array(starts, dtype=np.uint64),
        np.full(count, np.nan) if shifts is None else np.append(np.nan, shifts),
        np.array(() if checkpoints is None else checkpoints, dtype=np.int64),
    )
    runs = Runs(
        np.zeros((count, len(lower))),
        np.zeros(count),
        np.zeros(count, dtype=np.int64),
        np.zeros((count, len(plan.checkpoints))),
    )
    kind: type = type(problem)
    with _choosing:
        compiled = _compiled_runner(settings.optimizer, kind)
    compiled(new_swarm(lower, upper, settings.population), problem, plan, runs)
    for costs in runs.costs, runs.history:
        costs[costs >= INFEASIBLE] = np.inf
    return runs


_choosing = threading.Lock()
_iterate: Any = None  # an optimizer's `iterate`, in each copy of `_run_all`


@cache
def _compiled_runner(optimizer: str, kind: type) -> Callable[[Swarm, Any, _Plan, Runs], None]:
    """A copy of `_run_all` for this optimizer. As an argument it would miss numba's cache."""
    module = f"solvermap.search.optimizers.{optimizer}"
    iterate = lean(import_module(module).iterate)
    run_all = FunctionType(_run_all.__code__, globals() | {"_iterate": iterate})
    # A cache file for each pair, so that processes compiling different pairs cannot collide.
    run_all.__qualname__ = f"{optimizer}_on_{kind.__name__}"
    return kernel(run_all, _nrt=False, also_from=(module, kind.__module__))


def _run_all(swarm: Swarm, problem: Any, plan: _Plan, runs: Runs) -> None:
    keep_small()
    for run in range(len(plan.starts)):
        shift = plan.shifts[run]
        warm = shift == shift and swarm.best_cost[0] < INFEASIBLE
        swarm.run[0], swarm.stream[0], swarm.evaluations[0] = run, plan.starts[run], 0
        _scatter(swarm)
        if warm:
            _gather_round_best(swarm, shift)
        swarm.best_cost[0] = np.inf
        evaluate(swarm, problem, swarm.points, swarm.costs)
        recorded, mark, marked_at = 0, np.inf, 0
        for t in range(plan.iterations + 1):
            if t:
                copy_row(swarm.best, 0, swarm.leader, 0)
                _iterate(swarm, problem, t, plan.iterations)
            cost = swarm.best_cost[0]
            if recorded < len(plan.checkpoints) and plan.checkpoints[recorded] == t:
                runs.history[run, recorded] = cost
                recorded += 1
            if warm and swarm.evaluations[0] - marked_at >= _PATIENCE_EVALUATIONS:
                if mark - cost <= _STALLED_SHARE * abs(cost):
                    break
                mark, marked_at = cost, swarm.evaluations[0]
            elif t == 0:
                mark, marked_at = cost, swarm.evaluations[0]
        for later in range(recorded, len(plan.checkpoints)):
            runs.history[run, later] = swarm.best_cost[0]
        for d in range(swarm.dimensions):
            runs.points[run, d] = swarm.best[0, d]
        runs.costs[run], runs.evaluations[run] = swarm.best_cost[0], swarm.evaluations[0]


@lean
def _scatter(swarm: Swarm) -> None:
    x, low, high = packed(swarm.points), packed(swarm.lower), packed(swarm.upper)
    for i in range(len(swarm.costs)):
        for d in range(swarm.blocks):
            x[i, d] = clip(low[d] + uniforms(swarm.stream) * (high[d] - low[d]), low[d], high[d])


@lean
def _gather_round_best(swarm: Swarm, shift: float) -> None:
    """Restart agents at the last result, with the whole shift given to one coordinate."""
    points, population = swarm.points, len(swarm.costs)
    for i in range(population):
        copy_row(swarm.best, 0, points, i)
        if i == 0:
            continue
        d = below(swarm.stream, swarm.dimensions)
        points[i, d] = min(max(points[i, d] + shift, swarm.lower[d]), swarm.upper[d])
        if i % 2:
            d = below(swarm.stream, swarm.dimensions)
            points[i, d] = swarm.lower[d] + uniform(swarm.stream) * (
                swarm.upper[d] - swarm.lower[d]
            )
