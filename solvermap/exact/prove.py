"""Sharing the effort between branch and bound and the dynamic programme."""

import numpy as np

from solvermap.exact.bnb.branching import PROVEN_SHARE, STATE, new_tree, prove_rows
from solvermap.exact.dp.windows import bound_by_windows
from solvermap.exact.problem import Problem, Records
from solvermap.model.fleet import Floats, Integers

# At an effort of 1, a demand may open this many nodes divided by the number of units.
_NODES_TIMES_UNITS, _FEWEST_NODES = 200_000, 200
# A second attempt at a row gets up to this many times the effort of the first.
_SECOND_ATTEMPT = 16


def new_states(demands_mw: Floats) -> Records:
    """A STATE for each demand, of which nothing is known yet."""
    states = np.zeros(len(demands_mw), STATE)
    states["demand"], states["cost"], states["bound"] = demands_mw, np.inf, -np.inf
    return states


def close_gaps(
    problem: Problem,
    states: Records,
    dispatches: Floats,
    starts: Floats,
    tolerance: float,
    effort: float,
    raw: bool,
) -> None:
    """Improve, in place, the `states` and `dispatches` of rising demands, leaving reserve aside.

    `dispatches` and `starts` are (demands, units), nan where there is none. With `raw`, branch and
    bound stops at the root node once it has a dispatch.
    """
    node_limit = max(int(effort * max(_NODES_TIMES_UNITS / len(problem.b0), _FEWEST_NODES)), 1)

    def branch(hints: Floats, limit: int) -> Integers:
        tree = new_tree(problem, limit)
        prove_rows(problem, tree, states, dispatches, hints, tolerance, 1 if raw else limit)
        return open_rows(states, tolerance)

    if problem.b.size:
        rows = branch(starts, node_limit)
    else:
        # The root node settles a convex row, and gives the others a lambda for the programme.
        rows = branch(starts, 1)
        lambdas = states["lambda_"].copy()
        # Either method can be slow where the other is quick, so each has a short turn first.
        for share, limit in ((1, node_limit // _SECOND_ATTEMPT + 1), (_SECOND_ATTEMPT, node_limit)):
            if len(rows):
                states["lambda_"] = lambdas
                hints = bound_by_windows(problem, states, rows, tolerance, effort * share)
                rows = branch(hints, limit)
    # A few hard rows among many easy ones get some of the effort that those did not need.
    spare = min(len(states) / (2 * max(len(rows), 1)), _SECOND_ATTEMPT / max(effort, 1))
    if len(rows) and spare >= 2 and not raw:
        branch(np.full_like(starts, np.nan), int(spare * node_limit))


def open_rows(states: Records, tolerance: float) -> Integers:
    """The rows that are neither proven nor holes."""
    with np.errstate(invalid="ignore"):
        gaps = (states["cost"] - states["bound"]) / np.maximum(np.abs(states["cost"]), 1)
    return np.flatnonzero(~(gaps <= tolerance * PROVEN_SHARE) & np.isfinite(states["bound"]))
