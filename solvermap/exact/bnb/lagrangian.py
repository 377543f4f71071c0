"""Kernels for the Lagrangian bound on the cost of every dispatch in a node.

Take any lambda and any reference dispatch r, with delivery factors g at r, and let d be the row of
Problem.loss_diagonals for lambda's sign. With x = P - r, each balanced P has

    cost(P) >= lambda mismatch(r) + sum of [piece(P_i) + lambda (d_i x_i^2 - g_i x_i)].

The right side splits by unit, so its least value in the node, the dual function, is found exactly.
How lambda and r are chosen affects only how tight the bound is, never whether it holds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.curves import copy_values, cut_into_pieces, minimise_quadratic, new_pieces
from solvermap.exact.problem import Problem, Records, record_type
from solvermap.jit import lean
from solvermap.model.fleet import Floats, Integers

# A node has one for each unit: its range of output, its reference, and its run of segments.
BOUNDS = record_type("low high reference", "first last", "i4")
# The output at which a unit's term of the dual is least, its piece's cost there, and that term.
MINIMISER = record_type("output cost term", "piece")
# The minimisers at the last lambda tried, at one that gives too little power, and too much.
TRIED, SHORT, OVER = 0, 1, 2

_MOST_LAMBDAS = 80
# Until the best lambda is bracketed, the step starts at this share of lambda plus that of the
# steepest slope, and grows by a factor.
_FIRST_STEP, _LEAST_STEP, _STEP_GROWTH = 0.004, 1e-4, 5
# A root of a quadratic is pulled in by this share, which is far more than its rounding error.
_ROOT_MARGIN = 1e-6


class Relaxation(NamedTuple):
    """Unit i owns pieces[starts[i]:starts[i + 1]]. The delivery factors are the reference's."""

    pieces: Records
    starts: Integers
    reference: Floats
    delivery_factors: Floats
    minimisers: Records  # (TRIED, SHORT or OVER, units)


def new_relaxation(problem: Problem) -> Relaxation:
    units = len(problem.b0)
    starts, minimisers = np.zeros(units + 1, np.int64), np.empty((3, units), MINIMISER)
    return Relaxation(new_pieces(problem), starts, np.empty(units), np.empty(units), minimisers)


@lean
def fit_pieces(problem: Problem, node: Records, relaxation: Relaxation) -> bool:
    """Overwrite the pieces and the reference to fit a node. False if a unit has no output in it."""
    count, pieces = relaxation.starts[0], relaxation.pieces
    for unit in range(len(node)):
        own = node[unit]
        for index in range(own.first, own.last + 1):
            count = cut_into_pieces(problem.segments, index, own.low, own.high, pieces, count)
        if count == relaxation.starts[unit]:
            return False
        relaxation.starts[unit + 1] = count
        relaxation.reference[unit] = min(max(own.reference, own.low), own.high)
    return True


@lean
def _dual_term(piece: Any, lambda_: float, r: float, g: float, d: float) -> tuple[float, ...]:
    """piece(P) + lambda (d x^2 - g x), as value, slope and quadratic coefficient at piece.low."""
    x = piece.low - r
    value, slope = piece.value + lambda_ * x * (d * x - g), piece.slope + lambda_ * (2 * d * x - g)
    return value, slope, piece.quadratic + lambda_ * d


@lean
def evaluate_dual(
    problem: Problem, relaxation: Relaxation, mismatch: float, lambda_: float
) -> tuple[float, float]:
    """The proven bound at one lambda, and its slope: the MW by which the minimisers fall short.

    `mismatch` is the reference's. Overwrites minimisers[TRIED].
    """
    pieces, starts, r = relaxation.pieces, relaxation.starts, relaxation.reference
    g, d = relaxation.delivery_factors, problem.loss_diagonals[int(lambda_ < 0)]
    bound = lambda_ * mismatch
    for unit in range(len(r)):
        least, best, where = math.inf, starts[unit], 0.0
        for index in range(starts[unit], starts[unit + 1]):
            piece = pieces[index]
            value, slope, quadratic = _dual_term(piece, lambda_, r[unit], g[unit], d[unit])
            t = minimise_quadratic(slope, quadratic, piece.high - piece.low)
            value += (slope + quadratic * t) * t
            if value < least:
                least, best, where = value, index, t
        piece, minimiser = pieces[best], relaxation.minimisers[TRIED, unit]
        minimiser.output = piece.high if where == piece.high - piece.low else piece.low + where
        minimiser.cost = piece.value + (piece.slope + piece.quadratic * where) * where
        minimiser.term, minimiser.piece = least, best
        x = minimiser.output - r[unit]
        mismatch += x * (d[unit] * x - g[unit])
        bound += least
    return bound - problem.cost_rounding - 4 * abs(lambda_) * problem.power_rounding, mismatch


@lean
def maximise_dual(
    problem: Problem,
    relaxation: Relaxation,
    mismatch: float,
    lambda_: float,
    cutoff: float,
    precision: float,
) -> tuple[float, float, float]:
    """Search from a lambda for the top of the concave dual, stopping early at `cutoff`.

    Overwrites the minimisers. Returns the bound, its lambda, and the weight w for which
    (1 - w) minimisers[SHORT] + w minimisers[OVER] balances.
    """
    minimisers = relaxation.minimisers
    best, best_lambda = -math.inf, lambda_
    low, low_bound, low_slope = -math.inf, 0.0, 0.0
    high, high_bound, high_slope = math.inf, 0.0, 0.0
    step = _FIRST_STEP * abs(lambda_) + _LEAST_STEP * problem.steepest_slope
    for attempt in range(_MOST_LAMBDAS):
        bound, slope = evaluate_dual(problem, relaxation, mismatch, lambda_)
        if bound > best:
            best, best_lambda = bound, lambda_
        if best >= cutoff or abs(slope) <= 5 * problem.power_rounding:
            break
        if slope > 0:
            low, low_bound, low_slope = lambda_, bound, slope
        else:
            high, high_bound, high_slope = lambda_, bound, slope
        copy_values(minimisers[TRIED], minimisers[SHORT if slope > 0 else OVER])
        if math.isinf(high - low):
            lambda_, step = lambda_ + math.copysign(step, slope), step * _STEP_GROWTH
            continue
        # The two tangents meet above the best bound there is.
        meeting = (high_bound - low_bound - high_slope * (high - low)) / (low_slope - high_slope)
        weight = low_slope / (low_slope - high_slope)
        if low_bound + low_slope * meeting - best <= precision or attempt == _MOST_LAMBDAS - 2:
            return best, best_lambda, weight
        # The meeting point finds a kink at once, and the secant a smooth top.
        lambda_ = low + (meeting if attempt % 3 else weight * (high - low))
        if not low < lambda_ < high:
            lambda_ = (low + high) / 2
    copy_values(minimisers[TRIED], minimisers[SHORT])
    copy_values(minimisers[TRIED], minimisers[OVER])
    return best, best_lambda, 0.0


@lean
def _first_root(value: float, slope: float, quadratic: float) -> float:
    """At most the least t >= 0 with value + slope t + quadratic t^2 <= 0, given that one exists."""
    if value <= 0:
        return 0.0
    divisor = math.sqrt(max(slope * slope - 4 * quadratic * value, 0.0)) - slope
    return 2 * value / divisor * (1 - _ROOT_MARGIN) if divisor > _ROOT_MARGIN * abs(slope) else 0.0


@lean
def tighten_bounds(
    problem: Problem, relaxation: Relaxation, node: Records, lambda_: float, room: float
) -> None:
    """Narrow `node` by reduced cost: drop each output that alone lifts the dual by over `room`.

    minimisers[TRIED] must come from the same lambda.
    """
    pieces, starts, r = relaxation.pieces, relaxation.starts, relaxation.reference
    g, d = relaxation.delivery_factors, problem.loss_diagonals[int(lambda_ < 0)]
    for unit in range(len(node)):
        own, minimiser = node[unit], relaxation.minimisers[TRIED, unit]
        own.low = own.high = minimiser.output
        own.first = own.last = pieces[minimiser.piece].segment
        for index in range(starts[unit], starts[unit + 1]):
            piece = pieces[index]
            excess, slope, quadratic = _dual_term(piece, lambda_, r[unit], g[unit], d[unit])
            excess -= minimiser.term + room
            width = piece.high - piece.low
            t = minimise_quadratic(slope, quadratic, width)
            if excess + (slope + quadratic * t) * t <= 0:
                far_excess = excess + (slope + quadratic * width) * width
                inset = _first_root(far_excess, -slope - 2 * quadratic * width, quadratic)
                own.low = min(own.low, piece.low + min(t, _first_root(excess, slope, quadratic)))
                own.high = max(own.high, piece.high - min(width - t, inset))
                own.first, own.last = min(own.first, piece.segment), max(own.last, piece.segment)
