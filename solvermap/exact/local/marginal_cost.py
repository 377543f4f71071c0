"""Finishing a dispatch: one fixed choice among equal costs, and the marginal cost."""

import math
from typing import Any

import numpy as np

from solvermap.exact.curves import TOUCH_MW, cheapest_segment, copy_values, power_mismatch
from solvermap.exact.local.moves import (
    DOWN,
    UP,
    LocalSearch,
    marginal_unit,
    new_local_search,
    place_unit,
)
from solvermap.exact.problem import Problem
from solvermap.jit import kernel, lean
from solvermap.model.fleet import Floats


def finish_dispatches(problem: Problem, dispatches: Floats, break_ties: bool) -> Floats:
    """Each dispatch's marginal cost, or nan. `break_ties` first favours earlier units, in place."""
    marginal_costs = np.full(len(dispatches), np.nan)
    _finish_rows(problem, new_local_search(problem), dispatches, marginal_costs, break_ties)
    return marginal_costs


@kernel(_nrt=False)
def _finish_rows(
    problem: Problem, local: LocalSearch, dispatches: Floats, costs: Floats, break_ties: bool
) -> None:
    """Overwrite `costs` with each row's marginal cost, and `dispatches` if ties are broken."""
    for row in range(len(dispatches)):
        outputs = dispatches[row]
        if math.isnan(outputs[0]):
            continue
        if break_ties:
            _sort_equal_cost_units(problem, outputs)
        for unit in range(len(outputs)):
            place_unit(problem, local, unit, outputs[unit])
        if break_ties:
            _fill_linear_ties(problem, local)
            copy_values(local.outputs, outputs)
        power_mismatch(problem, 0.0, outputs, local.delivery_factors)
        unit, cost = marginal_unit(local, 1.0)
        if unit >= 0:
            costs[row] = cost


@lean
def _cost(problem: Problem, unit: int, output: float) -> float:
    start, stop = problem.first[unit], problem.first[unit + 1]
    return cheapest_segment(problem.segments, start, stop, output, 0.0)[1]


@lean
def _sort_equal_cost_units(problem: Problem, outputs: Floats) -> None:
    """Swap outputs wherever that gives an earlier unit more, at no cost."""
    for unit in range(len(outputs)):
        other = problem.next_equal_cost[unit]
        while other >= 0:
            less, more = outputs[unit], outputs[other]
            if less < more - TOUCH_MW:
                swapped = _cost(problem, unit, more) + _cost(problem, other, less)
                kept = _cost(problem, unit, less) + _cost(problem, other, more)
                if swapped <= kept + problem.cost_rounding:
                    outputs[unit], outputs[other] = more, less
            other = problem.next_equal_cost[other]


@lean
def _is_linear(problem: Problem, unit: int, move: Any) -> bool:
    """Whether both cost and loss are linear along this move."""
    linear = math.isfinite(move.slope) and move.c2 == 0 and move.e == 0
    for other in range(len(problem.b)):
        linear = linear and problem.b[unit, other] == 0
    return linear


@lean
def _fill_linear_ties(problem: Problem, local: LocalSearch) -> None:
    """Among linear units of one incremental cost, shift output to those listed first."""
    outputs, moves = local.outputs, local.moves
    for unit in range(len(outputs)):
        rise, other = moves[unit, UP], len(outputs) - 1
        while other > unit and _is_linear(problem, unit, rise):
            fall, before = moves[other, DOWN], outputs[unit] - outputs[other]
            tied = fall.slope == rise.slope and problem.b0[unit] == problem.b0[other]
            if tied and _is_linear(problem, other, fall):
                power = min(rise.end - outputs[unit], outputs[other] - fall.end)
                place_unit(problem, local, unit, outputs[unit] + power)
                place_unit(problem, local, other, outputs[other] - power)
            if outputs[unit] - outputs[other] <= before:
                other -= 1
