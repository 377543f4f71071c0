"""Kernels that bring a schedule onto the power balance and down to a local optimum."""

import math

from solvermap.exact.curves import TOUCH_MW, cheapest_segment, shortfall
from solvermap.exact.moves import Position, cheapest_move, cost_change, place_unit, shift_unit
from solvermap.exact.newton import settle_free_units
from solvermap.exact.problem import ZERO, Problem
from solvermap.jit import lean
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats

# Units whose prices agree to this share of the steepest slope have nothing left to trade.
_PRICE_PRECISION = 1e-10


@lean
def polish(problem: Problem, demand: float, start: Floats, position: Position) -> float:
    """Leave in `position` a local optimum near `start`. Returns its cost, or inf if unbalanced."""
    outputs = position.outputs
    for unit in range(len(outputs)):
        place_unit(problem, position, unit, start[unit])
    if not _balance(problem, demand, position):
        return math.inf
    if len(problem.b):
        settle_free_units(problem, demand, position, price_of(position))
        _balance(problem, demand, position)
    for _ in range(500 + 50 * len(outputs)):
        if not _trade(problem, position):
            break
    if not _balance(problem, demand, position):
        return math.inf
    cost = 0.0
    for unit in range(len(outputs)):
        first, stop = problem.first[unit], problem.first[unit + 1]
        cost += cheapest_segment(problem.segments, first, stop, outputs[unit], TOUCH_MW)[1]
    return cost


@lean
def price_of(position: Position) -> float:
    """A price at which no unit of a local optimum wants to move."""
    more, less = cheapest_move(position, 1.0)[1], cheapest_move(position, -1.0)[1]
    if math.isfinite(more):
        return (more + less) / 2 if math.isfinite(less) else more
    return less if math.isfinite(less) else 0.0


@lean
def _coupling(problem: Problem, one: int, other: int) -> float:
    return problem.b[one, other] if len(problem.b) else 0.0


@lean
def _step_delivering(power: float, gain: float, coupling: float) -> float:
    """The smaller s with gain s - coupling s^2 = power, or nan."""
    root = math.sqrt(gain * gain - 4 * coupling * power)
    return 2 * power / (gain + math.copysign(root, gain))


@lean
def _balance(problem: Problem, demand: float, position: Position) -> bool:
    """Meet the demand by moving units in merit order."""
    missing = shortfall(problem, demand, position.outputs, position.gain)
    for _ in range(100 + 4 * len(position.outputs)):
        if abs(missing) <= min(problem.power_rounding, SLACK_MW) / 8:
            break
        unit = cheapest_move(position, math.copysign(1.0, missing))[0]
        if unit < 0:
            break
        output, gain = position.outputs[unit], position.gain[unit]
        end = position.moves[unit, int(gain * missing > 0)].end
        step = _step_delivering(missing, gain, _coupling(problem, unit, unit))
        if math.isnan(step):
            step = gain / (2 * _coupling(problem, unit, unit))  # The most that it can deliver.
        delivered = shift_unit(
            problem, position, unit, output + step if abs(step) < abs(end - output) else end
        )
        if delivered == 0:
            break
        missing -= delivered
    return abs(missing) <= min(20 * TOUCH_MW + 8 * problem.power_rounding, SLACK_MW / 2)


@lean
def _trade(problem: Problem, position: Position) -> bool:
    """Move power from a dear unit to the cheapest one, on the balance. False if none gains."""
    outputs, gain, moves, _, _ = position
    up, price = cheapest_move(position, 1.0)
    if up < 0:
        return False
    rise = moves[up, int(gain[up] > 0)]
    own = (rise.curve + 2 * price * _coupling(problem, up, up)) / (gain[up] * gain[up])

    # The partner is the one whose Newton step saves most.
    down, best, power = ZERO - 1, 0.0, 0.0
    for unit in range(len(outputs)):
        fall = moves[unit, int(gain[unit] < 0)]
        spread = fall.slope / gain[unit] - price
        if unit != up and gain[unit] != 0 and spread > _PRICE_PRECISION * problem.steepest_slope:
            curve = (fall.curve + 2 * price * _coupling(problem, unit, unit)) / gain[unit]
            curve = own + (curve - 4 * price * _coupling(problem, up, unit) / gain[up]) / gain[unit]
            room = min((outputs[unit] - fall.end) * gain[unit], (rise.end - outputs[up]) * gain[up])
            amount = spread / curve if curve * room > spread else 2 * room
            saving = min(amount, room) * (spread - curve * min(amount, room) / 2)
            if saving > best:
                down, best, power = unit, saving, amount
    if down < 0:
        return False

    fall = moves[down, int(gain[down] < 0)]
    up_up, down_down = _coupling(problem, up, up), _coupling(problem, down, down)
    cross = _coupling(problem, up, down)
    for _ in range(30):
        up_end, down_end = outputs[up] + power / gain[up], fall.end
        if power >= (rise.end - outputs[up]) * gain[up]:
            up_end = rise.end
        up_step, down_step = up_end - outputs[up], down_end - outputs[down]
        surplus = up_step * (gain[up] - up_up * up_step)
        step = _step_delivering(-surplus, gain[down] - 2 * cross * up_step, down_down)
        if 0 <= step / down_step < 1:
            down_step, down_end = step, outputs[down] + step
        else:
            surplus = down_step * (gain[down] - down_down * down_step)
            step = _step_delivering(-surplus, gain[up] - 2 * cross * down_step, up_up)
            up_step = step if 0 <= step / up_step <= 1 + 1e-9 else math.nan
            up_end = outputs[up] + step
        if cost_change(rise, up_step) + cost_change(fall, down_step) < 0:
            shift_unit(problem, position, up, up_end)
            shift_unit(problem, position, down, down_end)
            return True
        power = min(power, (rise.end - outputs[up]) * gain[up]) / 3
    return False
