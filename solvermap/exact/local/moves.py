"""Kernels for the ways in which each unit can move from its output without a jump in cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.curves import (
    TOUCH_MW,
    cheapest_segment,
    interval_at,
    segment_cost,
    valve_point,
)
from solvermap.exact.problem import Problem, Records, record_type
from solvermap.jit import lean
from solvermap.model.fleet import Floats, Integers

# The smooth stretch of cost from a unit's output to `end`. `slope` and `curvature` are its
# one-sided derivatives at the output, and `angle` is the phase of the valve-point term there.
MOVE = record_type("end slope curvature c2 e f angle")
DOWN, UP = 0, 1


class LocalSearch(NamedTuple):
    """A dispatch being worked on. A unit that cannot go one way has an infinite slope that way."""

    outputs: Floats
    delivery_factors: Floats  # 1 - dLoss/dP, which is 1 / penalty factor
    moves: Records  # (units, DOWN or UP)
    # Room for Newton's method: the units that it moves, and their linear system.
    free: Integers
    matrix: Floats


def new_local_search(problem: Problem) -> LocalSearch:
    units, coupled = len(problem.b0), len(problem.b)
    free, matrix = np.empty(coupled, np.int64), np.empty((coupled, coupled + 2))
    return LocalSearch(np.empty(units), np.empty(units), np.empty((units, 2), MOVE), free, matrix)


@lean
def place_unit(problem: Problem, local: LocalSearch, unit: int, output: float) -> None:
    """Put a unit at the allowed output nearest to this one. Overwrites its output and moves."""
    segments, start, stop = problem.segments, problem.first[unit], problem.first[unit + 1]
    cost = math.inf
    if stop - start == 1:
        output = min(max(output, segments[start].low), segments[start].high)
    else:
        distance = math.inf
        for index in range(start, stop):
            segment = segments[index]
            distance = min(distance, max(segment.low - output, output - segment.high, 0.0))
        reach = distance * (1 + 1e-12) + 10 * TOUCH_MW  # Of segments equally near, the cheapest.
        segment = segments[cheapest_segment(segments, start, stop, output, reach)[0]]
        output = min(max(output, segment.low), segment.high)
        cost = segment_cost(segment, output) + problem.cost_rounding
    local.outputs[unit] = output
    for direction in range(2):
        move, sign = local.moves[unit, direction], 1 if direction == UP else -1
        move.end, move.slope = output, sign * math.inf
        for index in range(start, stop):
            segment = segments[index]
            leads_on = segment.low < output + sign * TOUCH_MW < segment.high
            if leads_on and (cost == math.inf or segment_cost(segment, output) <= cost):
                _offer_move(segment, output, sign, move)


@lean
def _offer_move(segment: Any, output: float, sign: int, move: Any) -> None:
    """Overwrite `move` with this segment, if that is the cheaper way to go."""
    end, e, f, angle = segment.high if sign > 0 else segment.low, segment.e, segment.f, 0.0
    slope, curvature = segment.c1 + 2 * segment.c2 * output, 2 * segment.c2
    if e != 0:
        interval = interval_at(segment, output + sign * TOUCH_MW)
        begin = valve_point(segment, interval)
        end = min(end, valve_point(segment, interval + 1)) if sign > 0 else max(end, begin)
        angle = f * (output - begin)
        slope += e * f * math.cos(angle)
        curvature -= e * f * f * math.sin(angle)
    if sign * slope < sign * move.slope:
        move.end, move.slope, move.curvature = end, slope, curvature
        move.c2, move.e, move.f, move.angle = segment.c2, e, f, angle


@lean
def cost_change(move: Any, step: float) -> float:
    """The change in cost along a move, without the cancellation of subtracting two costs."""
    change = (move.slope + move.c2 * step) * step
    if move.e != 0:
        half = move.f * step / 2
        change += move.e * 2 * (math.cos(move.angle + half) * math.sin(half))
        change -= move.e * move.f * math.cos(move.angle) * step
    return change


@lean
def shift_unit(problem: Problem, local: LocalSearch, unit: int, output: float) -> float:
    """Place one unit, and update all delivery factors. Returns the extra MW delivered."""
    before, factor = local.outputs[unit], local.delivery_factors[unit]
    place_unit(problem, local, unit, output)
    step = local.outputs[unit] - before
    for i in range(len(problem.b)):
        local.delivery_factors[i] -= 2 * problem.b[unit, i] * step
    return step * (factor + local.delivery_factors[unit]) / 2


@lean
def marginal_unit(local: LocalSearch, sign: float) -> tuple[int, float]:
    """The best unit to deliver more (sign 1) or less (-1), and its incremental cost x penalty
    factor; or -1 and an infinite cost if no unit can."""
    best, least = -1, math.inf
    for unit in range(len(local.outputs)):
        factor = local.delivery_factors[unit]
        offer = sign * local.moves[unit, UP if factor * sign > 0 else DOWN].slope / factor
        if offer < least and factor != 0:
            best, least = unit, offer
    return best, sign * least
