"""Choosing the reference dispatch: the optimum of a node's convex relaxation, with its losses.

The Lagrangian bound is tightest there. The model is only a guide, so it may be approximate.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.bnb.lagrangian import MINIMISER, OVER, SHORT, TRIED, Relaxation, evaluate_dual
from solvermap.exact.curves import TOUCH_MW, copy_values
from solvermap.exact.problem import SEGMENT, Problem, Records
from solvermap.jit import lean
from solvermap.model.fleet import Floats

# The convex envelopes are sampled at lambda changed by these shares: finely where units are tied.
_LADDER = np.array([-0.5, -0.06, -0.012, -0.002, 0.002, 0.012, 0.06, 0.5])
# Near a lambda of 0, the shares are of this share of the steepest slope.
_LEAST_SCALE = 0.01


class ConvexModel(NamedTuple):
    """The same network, with each unit's cost running through its `vertices`."""

    problem: Problem
    vertices: Records  # (ladder, units) of MINIMISER


def new_convex_model(problem: Problem) -> ConvexModel:
    vertices = np.empty((len(_LADDER), len(problem.b)), MINIMISER)
    first, segments = np.zeros_like(problem.first), np.zeros(vertices.size, SEGMENT)
    return ConvexModel(problem._replace(first=first, segments=segments), vertices)


@lean
def fit_model(problem: Problem, relaxation: Relaxation, lambda_: float, model: ConvexModel) -> None:
    """Overwrite `model` with the convex envelope of piece(P) + lambda d P^2, less lambda d P^2."""
    vertices, segments, pieces = model.vertices, model.problem.segments, relaxation.pieces
    scale = max(abs(lambda_), _LEAST_SCALE * problem.steepest_slope)
    for rung in range(len(vertices)):
        evaluate_dual(problem, relaxation, 0.0, lambda_ + scale * _LADDER[rung])
        copy_values(relaxation.minimisers[TRIED], vertices[rung])
    count, d = 0, problem.loss_diagonals[int(lambda_ < 0)]
    for unit in range(len(d)):
        start = 0
        for rung in range(1, len(vertices)):
            one, other = vertices[start, unit], vertices[rung, unit]
            is_last = rung == len(vertices) - 1
            if not is_last and one.piece == other.piece == vertices[rung + 1, unit].piece:
                continue
            is_fixed = is_last and count == model.problem.first[unit]
            if abs(other.output - one.output) > TOUCH_MW or is_fixed:
                _join(one, other, pieces[one.piece], lambda_ * d[unit], segments[count])
                count += 1
            start = rung
        model.problem.first[unit + 1] = count


@lean
def _join(one: Any, other: Any, piece: Any, loss_c2: float, segment: Any) -> None:
    """Overwrite `segment` to join two vertices: along their piece, or by a chord of cost + loss."""
    segment.low, segment.high = min(one.output, other.output), max(one.output, other.output)
    segment.c2 = max(piece.quadratic, -loss_c2) if one.piece == other.piece else -loss_c2
    width = other.output - one.output
    chord = (other.cost - one.cost) / width if abs(width) > TOUCH_MW else 0.0
    segment.c1 = chord - segment.c2 * (one.output + other.output)
    segment.c0 = one.cost - (segment.c1 + segment.c2 * one.output) * one.output


@lean
def bracket_outputs(model: ConvexModel, relaxation: Relaxation, outputs: Floats) -> None:
    """Overwrite minimisers[SHORT] and [OVER] with the vertices on either side of each output."""
    for unit in range(len(outputs)):
        below, above = -math.inf, math.inf
        for rung in range(len(model.vertices)):
            vertex = model.vertices[rung, unit]
            if below < vertex.output <= outputs[unit] + TOUCH_MW:
                below, relaxation.minimisers[SHORT, unit] = vertex.output, vertex
            if outputs[unit] - TOUCH_MW <= vertex.output < above:
                above, relaxation.minimisers[OVER, unit] = vertex.output, vertex
