"""Compiling on two cores, the first time that a machine builds a map.

numba compiles one function at a time in a process. So this process takes branch and bound, and a
second one takes whatever else the fleet needs, and leaves it in the cache. If that fails, the
sweep compiles the rest itself.
"""

import subprocess
import sys
from contextlib import suppress

import numpy as np

from solvermap.exact.dp import windows
from solvermap.exact.dp.convolution import new_tables
from solvermap.exact.local.marginal_cost import finish_dispatches
from solvermap.exact.problem import problem_of
from solvermap.exact.prove import close_gaps, new_states
from solvermap.jit import awaits_compiling
from solvermap.model import Curve, System, Unit
from solvermap.model.fleet import Fleet, fleet_of
from solvermap.sweep.settings import EXACT

# Kernels are compiled for types, so any system serves.
_ANY_SYSTEM = System("", (Unit("", 0, 2, (Curve(0, 2, 0, 1, 0),)),))
_ANY_TOLERANCE, _ANY_STEPS = 1e-6, 1000


def compile_side_by_side(optimizer: str, fleet: Fleet) -> None:
    if not awaits_compiling("exact"):
        return
    may_need_programme = len(fleet.low) > len(fleet.b0) or fleet.e.any() or (fleet.c2 < 0).any()
    command = [sys.executable, "-P", "-m", __name__, optimizer, *["dp"] * bool(may_need_programme)]
    silent = subprocess.DEVNULL
    with suppress(OSError), subprocess.Popen(command, stdout=silent, stderr=silent):
        problem, nowhere = problem_of(fleet_of(_ANY_SYSTEM)), np.full((1, 1), np.nan)
        close_gaps(
            problem, new_states(np.ones(1)), nowhere.copy(), nowhere, _ANY_TOLERANCE, 1, False
        )


def _compile_the_rest(optimizer: str, with_programme: bool) -> None:
    fleet, demands = fleet_of(_ANY_SYSTEM), np.ones(1)
    problem = problem_of(fleet)
    finish_dispatches(problem, np.ones((1, 1)), break_ties=False)
    if optimizer != EXACT:
        from solvermap.search.rows import search_rows

        search_rows(fleet, demands, optimizer, iterations=1)
    if with_programme:
        guide, delivery = new_states(demands), windows.linear_delivery(problem)
        guide["cost"] = guide["bound"] = guide["lambda_"] = 1
        tables, exact_at = new_tables(problem), np.ones((1, 1))
        windows.bound_window(
            problem, tables, delivery, guide, demands, exact_at, _ANY_TOLERANCE, _ANY_STEPS
        )


if __name__ == "__main__":
    _compile_the_rest(sys.argv[1], "dp" in sys.argv[2:])
