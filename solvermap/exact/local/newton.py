"""Newton's method on the coordination equations: incremental cost = lambda x delivery factor.

It moves the free units, which run inside a segment that has no valve points. Losses couple those
units, so exchanges between pairs would need hundreds of steps to settle them.
"""

import math

from solvermap.exact.curves import power_mismatch
from solvermap.exact.local.moves import DOWN, UP, LocalSearch, place_unit
from solvermap.exact.problem import ZERO, Problem
from solvermap.jit import lean
from solvermap.model.fleet import Floats

_MOST_STEPS = 12
# After a step this small, what is left is its square times a loss coefficient.
_SETTLED_MW = 1e-4
_LEAST_PIVOT = 1e-12


@lean
def settle_free_units(problem: Problem, demand: float, local: LocalSearch, lambda_: float) -> None:
    """Bring the free units to one lambda. Overwrites `local`, and may leave it a little unbalanced.

    With H = diag(curvature) + 2 lambda B, the step is H^-1 (new lambda x factors - slopes).
    """
    outputs, factors, moves = local.outputs, local.delivery_factors, local.moves
    free, matrix = local.free, local.matrix
    for _ in range(_MOST_STEPS):
        count = ZERO
        for unit in range(len(outputs)):
            if moves[unit, UP].slope == moves[unit, DOWN].slope and moves[unit, UP].e == 0:
                free[count] = unit
                count += 1
        if count < 3:  # One exchange settles two units.
            return
        mismatch = power_mismatch(problem, demand, outputs, factors)
        for row in range(count):
            unit = free[row]
            for column in range(count):
                matrix[row, column] = 2 * lambda_ * problem.b[unit, free[column]]
            matrix[row, row] += moves[unit, UP].curvature
            matrix[row, count], matrix[row, count + 1] = moves[unit, UP].slope, factors[unit]
        if not _solve_two_sides(matrix, count):
            return

        response = 0.0  # MW delivered per unit of lambda; the balance fixes the new lambda.
        for row in range(count):
            mismatch += factors[free[row]] * matrix[row, count]
            response += factors[free[row]] * matrix[row, count + 1]
        lambda_ = mismatch / response
        if not math.isfinite(lambda_):
            return
        share, largest = 1.0, 0.0
        for row in range(count):
            step = matrix[row, 0] = lambda_ * matrix[row, count + 1] - matrix[row, count]
            room = abs(moves[free[row], UP if step > 0 else DOWN].end - outputs[free[row]])
            share, largest = min(share, room / abs(step)), max(largest, abs(step))
        for row in range(count):
            place_unit(problem, local, free[row], outputs[free[row]] + share * matrix[row, 0])
        if largest < _SETTLED_MW:
            return


@lean
def _solve_two_sides(matrix: Floats, n: int) -> bool:
    """In [H | u v], (n, n + 2), put H^-1 u and H^-1 v. False unless H is positive definite."""
    for pivot in range(n):
        if not matrix[pivot, pivot] > _LEAST_PIVOT:
            return False
        for row in range(pivot + 1, n):
            factor = matrix[pivot, row] / matrix[pivot, pivot]
            for column in range(row, n + 2):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(n - 1, -1, -1):
        for side in range(n, n + 2):
            value = matrix[row, side]
            for column in range(row + 1, n):
                value -= matrix[row, column] * matrix[column, side]
            matrix[row, side] = value / matrix[row, row]
    return True
