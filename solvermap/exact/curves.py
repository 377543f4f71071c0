"""Kernels for one unit's cost curve, and for the power balance.

An interval is the part of a segment between neighbouring valve points, where the cost is smooth.
"""

import math
from typing import Any

import numpy as np

from solvermap.exact.problem import Problem, Records, record_type
from solvermap.jit import lean
from solvermap.model.fleet import Floats

# Outputs this close are the same point: a valve point, or the end of a segment.
TOUCH_MW = 1e-9
# An underestimator: on [low, high], value + slope t + quadratic t^2 <= cost, with t = P - low.
PIECE = record_type("low high value slope quadratic", "segment")
# Over a smaller angle, in radians, a difference of cosines is mostly rounding.
_SMALL_ANGLE = 1e-3


def new_pieces(problem: Problem) -> Records:
    """Room for a piece on every interval of every segment."""
    angles = (problem.segments["high"] - problem.segments["low"]) * problem.segments["f"]
    return np.empty(int((np.ceil(angles / np.pi) + 3).sum()), PIECE)


@lean
def segment_cost(segment: Any, output: float) -> float:
    cost = segment.c0 + (segment.c1 + segment.c2 * output) * output
    if segment.e != 0:
        cost += segment.e * abs(math.sin(segment.f * (output - segment.origin)))
    return cost


@lean
def cheapest_segment(
    segments: Records, start: int, stop: int, output: float, reach: float
) -> tuple[int, float]:
    """The cheapest of segments[start:stop] within reach of an output, and its cost; or -1, inf."""
    best, least = -1, math.inf
    for index in range(start, stop):
        if segments[index].low - reach <= output <= segments[index].high + reach:
            cost = segment_cost(segments[index], output)
            if cost < least:
                best, least = index, cost
    return best, least


@lean
def valve_point(segment: Any, interval: float) -> float:
    """Where an interval begins. Always computed here, so that neighbours meet exactly."""
    return segment.origin + interval * (math.pi / segment.f)


@lean
def interval_at(segment: Any, output: float) -> float:
    """The whole number k with valve_point(k) <= output < valve_point(k + 1)."""
    k = np.floor((output - segment.origin) * segment.f / math.pi)
    if valve_point(segment, k) > output:
        return k - 1
    return k + 1 if valve_point(segment, k + 1) <= output else k


@lean
def underestimate(segment: Any, low: float, high: float, piece: Any) -> float:
    """Overwrite `piece` to lie under the cost on [low, high], in one interval; exact at both ends.

    The valve-point term is its chord plus e f^2 k(P) (P - low) (high - P), where k is a mean of
    half the sine. k is concave, so it is least at an end. Returns the piece's greatest error.
    """
    piece.low, piece.high, piece.quadratic = low, high, segment.c2
    piece.value = segment.c0 + (segment.c1 + segment.c2 * low) * low
    piece.slope = segment.c1 + 2 * segment.c2 * low
    if segment.e == 0:
        return 0.0
    e, f = segment.e, segment.f
    angle = f * (low - valve_point(segment, interval_at(segment, (low + high) / 2)))
    turn = f * (high - low)
    left, right = math.sin(angle), math.sin(angle + turn)
    piece.value += e * left
    if high == low:
        return 0.0
    chord = 2 * math.cos(angle + turn / 2) * math.sin(turn / 2) / turn
    if turn > _SMALL_ANGLE:
        k = max(min(math.cos(angle) - chord, chord - math.cos(angle + turn)) / turn, 0.0)
    else:
        k = max(min(left, right) / 2, 0.0)
    piece.slope += e * f * (chord + k * turn)
    piece.quadratic -= e * f * f * k
    peak = 1.0 if angle < math.pi / 2 < angle + turn else max(left, right)
    return e * max(peak / 2 - k, 0.0) * turn * turn / 4


@lean
def cut_into_pieces(
    segments: Records, index: int, low: float, high: float, pieces: Records, count: int
) -> int:
    """Append a piece for each interval of a segment within [low, high]. Returns the new count."""
    segment = segments[index]
    low, high = max(low, segment.low), min(high, segment.high)
    while low <= high:
        end = high
        if segment.e != 0:
            end = min(high, valve_point(segment, interval_at(segment, low) + 1))
        underestimate(segment, low, end, pieces[count])
        pieces[count].segment = index
        count += 1
        if end == high:
            break
        low = end
    return count


@lean
def minimise_quadratic(slope: float, quadratic: float, width: float) -> float:
    """The t in [0, width] at which slope t + quadratic t^2 is least."""
    if quadratic > 0:
        return min(max(-slope / (2 * quadratic), 0.0), width)
    return width if slope + quadratic * width < 0 else 0.0


@lean
def power_mismatch(problem: Problem, demand: float, outputs: Floats, factors: Floats) -> float:
    """Demand + loss - generation. Overwrites the delivery `factors` with 1 - dLoss/dP."""
    units, delivered = len(outputs), 0.0
    for i in range(units):
        factors[i] = 0.0
    for j in range(len(problem.b)):
        output = outputs[j]
        for i in range(units):
            factors[i] += problem.b[j, i] * output
    for i in range(units):
        delivered += outputs[i] * (1 - problem.b0[i] - factors[i])
        factors[i] = 1 - problem.b0[i] - 2 * factors[i]
    return demand + problem.b00 - delivered


@lean
def copy_values(source: Any, target: Any) -> None:
    for i in range(len(source)):
        target[i] = source[i]
