"""The swarm's part in a map: a dispatch for each demand of a chunk."""

import numpy as np

from solvermap.arguments import check_seed
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Fleet, Floats, output_limits_mw
from solvermap.search import resolve_settings
from solvermap.search.dispatch import dispatch_problem
from solvermap.search.draws import stream_starts
from solvermap.search.runner import run_swarms


def search_rows(
    fleet: Fleet,
    demands_mw: Floats,
    optimizer: str,
    *,
    population: int | None = None,
    iterations: int | None = None,
    seed: int = 0,
    raw: bool = False,
) -> tuple[Floats, Floats]:
    """The best dispatch that a swarm finds at each demand, and its cost; nan if it finds none.

    Each row starts from the one before and stops once it stalls; a `raw` row starts cold and
    spends the whole budget. The result depends only on the arguments, and threads may share them.
    """
    settings = resolve_settings(optimizer, population, iterations)
    demands_mw = np.asarray(demands_mw, dtype=float)
    runs = run_swarms(
        dispatch_problem(fleet, demands_mw),
        *output_limits_mw(fleet),
        settings,
        stream_starts(check_seed(seed), demands_mw),
        shifts=None if raw else np.diff(demands_mw),
    )
    return audited(fleet, demands_mw, runs.points)


def audited(fleet: Fleet, demands_mw: Floats, dispatch_mw: Floats) -> tuple[Floats, Floats]:
    """Dispatches and their costs by the model's own arithmetic; nan for any that is infeasible."""
    checked = evaluate(fleet, demands_mw, dispatch_mw)
    sound = checked.feasible
    return np.where(sound[:, None], dispatch_mw, np.nan), np.where(
        sound, checked.cost_per_h, np.nan
    )
