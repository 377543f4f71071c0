"""Kernels that bring a dispatch onto the power balance and down to a local optimum."""

import math

from solvermap.exact.curves import TOUCH_MW, cheapest_segment, power_mismatch
from solvermap.exact.local.moves import (
    DOWN,
    UP,
    LocalSearch,
    cost_change,
    marginal_unit,
    place_unit,
    shift_unit,
)
from solvermap.exact.local.newton import settle_free_units
from solvermap.exact.problem import NONE, Problem
from solvermap.jit import lean
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats

# Units whose lambdas agree to this share of the steepest slope have nothing left to exchange.
_LAMBDA_PRECISION = 1e-10
# Generous limits on loops that rounding could otherwise keep going.
_EXCHANGES_PER_UNIT, _BALANCING_STEPS_PER_UNIT, _BACKTRACKS = 50, 4, 30


@lean
def polish(
    problem: Problem, demand: float, start: Floats, local: LocalSearch, least_saving: float
) -> float:
    """Overwrite `local` with a local optimum near `start`. Returns its cost; inf if unbalanced.

    It stops when no exchange between two units promises more than `least_saving`, in $/h.
    """
    outputs = local.outputs
    for unit in range(len(outputs)):
        place_unit(problem, local, unit, start[unit])
    if not _restore_balance(problem, demand, local):
        return math.inf
    if len(problem.b):
        settle_free_units(problem, demand, local, lambda_of(local))
        _restore_balance(problem, demand, local)
    for _ in range(_EXCHANGES_PER_UNIT * (len(outputs) + 10)):
        up, down, power = _best_exchange(problem, local, least_saving)
        if down < 0 or not _exchange(problem, local, up, down, power):
            break
    if not _restore_balance(problem, demand, local):
        return math.inf
    cost = 0.0
    for unit in range(len(outputs)):
        first, stop = problem.first[unit], problem.first[unit + 1]
        cost += cheapest_segment(problem.segments, first, stop, outputs[unit], TOUCH_MW)[1]
    return cost


@lean
def lambda_of(local: LocalSearch) -> float:
    """A system lambda at which no unit of a local optimum gains by moving."""
    more, less = marginal_unit(local, 1.0)[1], marginal_unit(local, -1.0)[1]
    if math.isfinite(more):
        return (more + less) / 2 if math.isfinite(less) else more
    return less if math.isfinite(less) else 0.0


@lean
def _b(problem: Problem, i: int, j: int) -> float:
    return problem.b[i, j] if len(problem.b) else 0.0


@lean
def _step_delivering(power: float, factor: float, b: float) -> float:
    """The smaller s with factor s - b s^2 = power, or nan."""
    root = math.sqrt(factor * factor - 4 * b * power)
    return 2 * power / (factor + math.copysign(root, factor))


@lean
def _restore_balance(problem: Problem, demand: float, local: LocalSearch) -> bool:
    """Meet the demand by moving units in merit order. False if they cannot without a jump."""
    mismatch = power_mismatch(problem, demand, local.outputs, local.delivery_factors)
    for _ in range(_BALANCING_STEPS_PER_UNIT * (len(local.outputs) + 25)):
        if abs(mismatch) <= min(problem.power_rounding, SLACK_MW) / 8:
            break
        unit = marginal_unit(local, math.copysign(1.0, mismatch))[0]
        if unit < 0:
            break
        output, factor = local.outputs[unit], local.delivery_factors[unit]
        end = local.moves[unit, UP if factor * mismatch > 0 else DOWN].end
        step = _step_delivering(mismatch, factor, _b(problem, unit, unit))
        if math.isnan(step):
            step = factor / (2 * _b(problem, unit, unit))  # The most that it can deliver.
        target = output + step if abs(step) < abs(end - output) else end
        delivered = shift_unit(problem, local, unit, target)
        if delivered == 0:
            break
        mismatch -= delivered
    return abs(mismatch) <= min(20 * TOUCH_MW + 8 * problem.power_rounding, SLACK_MW / 2)


@lean
def _best_exchange(
    problem: Problem, local: LocalSearch, least_saving: float
) -> tuple[int, int, float]:
    """The cheapest unit to raise, the one to lower (or -1), and the MW delivered to exchange.

    Exchanging p MW saves about spread p - curvature p^2 / 2, where the spread is the difference
    of the two units' lambdas. The partner is the one whose Newton step saves most.
    """
    outputs, factors = local.outputs, local.delivery_factors
    up, lambda_ = marginal_unit(local, 1.0)
    down, most, power = NONE, least_saving, 0.0
    if up < 0:
        return up, down, power
    rise = local.moves[up, UP if factors[up] > 0 else DOWN]
    own = (rise.curvature + 2 * lambda_ * _b(problem, up, up)) / (factors[up] * factors[up])
    for unit in range(len(outputs)):
        factor = factors[unit]
        fall = local.moves[unit, UP if factor < 0 else DOWN]
        spread = fall.slope / factor - lambda_
        if unit != up and factor != 0 and spread > _LAMBDA_PRECISION * problem.steepest_slope:
            partner = (fall.curvature + 2 * lambda_ * _b(problem, unit, unit)) / factor
            curvature = own + (partner - 4 * lambda_ * _b(problem, up, unit) / factors[up]) / factor
            room = min((outputs[unit] - fall.end) * factor, (rise.end - outputs[up]) * factors[up])
            # Where the step does not fit, ask for more than the room, so as to reach the limit.
            amount = spread / curvature if curvature * room > spread else 2 * room
            saving = min(amount, room) * (spread - curvature * min(amount, room) / 2)
            if saving > most:
                down, most, power = unit, saving, amount
    return up, down, power


@lean
def _exchange(problem: Problem, local: LocalSearch, up: int, down: int, power: float) -> bool:
    """Shift up to `power` from one unit to another, on the balance. False if nothing is saved."""
    outputs, factors = local.outputs, local.delivery_factors
    rise = local.moves[up, UP if factors[up] > 0 else DOWN]
    fall = local.moves[down, UP if factors[down] < 0 else DOWN]
    b_up, b_down, b_cross = _b(problem, up, up), _b(problem, down, down), _b(problem, up, down)
    room = (rise.end - outputs[up]) * factors[up]
    for _ in range(_BACKTRACKS):
        up_end = rise.end if power >= room else outputs[up] + power / factors[up]
        up_step, down_step, down_end = up_end - outputs[up], fall.end - outputs[down], fall.end
        surplus = up_step * (factors[up] - b_up * up_step)
        step = _step_delivering(-surplus, factors[down] - 2 * b_cross * up_step, b_down)
        if 0 <= step / down_step < 1:
            down_step, down_end = step, outputs[down] + step
        else:  # The falling unit reaches its end first, and so sets the other's step.
            surplus = down_step * (factors[down] - b_down * down_step)
            step = _step_delivering(-surplus, factors[up] - 2 * b_cross * down_step, b_up)
            up_step = step if 0 <= step / up_step <= 1 + 1e-9 else math.nan
            up_end = outputs[up] + step
        if cost_change(rise, up_step) + cost_change(fall, down_step) < 0:
            shift_unit(problem, local, up, up_end)
            shift_unit(problem, local, down, down_end)
            return True
        power = min(power, room) / 3
    return False
