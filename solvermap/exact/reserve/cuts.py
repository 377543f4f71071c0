"""Lagrangian cuts: lower bounds on cost that are linear in the units' on/off states.

Take any lambda, any reserve price mu >= 0 and any reference dispatch r, with delivery factors g at
r, and let d be the row of Problem.loss_diagonals for lambda's sign. With x = P - r, a dispatch that
balances and holds R MW of reserve costs at least

    lambda mismatch(r) + mu R + sum of [piece(P) + lambda (d x^2 - g x) + mu (P - capacity)],

where a unit that is off has no capacity. A unit's *term* is the least value of its bracket.
"""

import math
from typing import NamedTuple

import numpy as np

from solvermap.exact.curves import cut_into_pieces, new_pieces
from solvermap.exact.problem import ZERO, Problem, Records
from solvermap.exact.reserve.knapsack import OFF, ON
from solvermap.jit import kernel
from solvermap.model.fleet import Floats


class Multipliers(NamedTuple):
    """What makes a cut. Any values give a true bound; a commitment's own make it tight there."""

    lambda_: float
    reserve_price: float
    reference: Floats


class Cuts(NamedTuple):
    terms: Floats  # [unit, OFF or ON, cut]; infinite for a state that the unit does not have
    constants: Floats  # [row, cut]
    reserve_prices: Floats


def pieces_of(problem: Problem) -> Records:
    """Quadratics that lie under all the units' cost curves."""
    pieces = new_pieces(problem)
    return pieces[: _cut_all(problem.segments, pieces)]


@kernel(_nrt=False)
def _cut_all(segments: Records, pieces: Records) -> int:
    count = ZERO
    for index in range(ZERO, len(segments)):
        count = cut_into_pieces(segments, index, -math.inf, math.inf, pieces, count)
    return count


def make_cuts(
    problem: Problem,
    pieces: Records,
    capacities_mw: Floats,
    multipliers: list[Multipliers],
    demands_mw: Floats,
    reserves_mw: Floats,
) -> Cuts:
    """A cut for each set of multipliers, at each demand and its required reserve."""
    lambdas = np.array([each.lambda_ for each in multipliers])
    mus = np.array([each.reserve_price for each in multipliers])
    references = np.array([each.reference for each in multipliers])
    coupling = np.einsum("ci,ij->cj", references, problem.b) if problem.b.size else 0.0
    diagonals = problem.loss_diagonals[(lambdas < 0).astype(int)]
    factors = 1 - problem.b0 - 2 * coupling

    # Multiplied out, a bracket is piece(P) + linear P + quadratic P^2, plus a constant.
    linear = mus - lambdas * (factors + 2 * diagonals * references).T
    terms = _least_terms(problem, pieces, linear, lambdas * diagonals.T)
    terms[:, ON] -= np.outer(capacities_mw, mus)
    offsets = problem.b00 + ((diagonals * references - coupling) * references).sum(axis=1)
    # Capacities and reserves are no larger than the outputs that `power_rounding` allows for.
    rounding = problem.cost_rounding + 8 * (np.abs(lambdas) + mus) * problem.power_rounding
    constants = lambdas * (demands_mw[:, None] + offsets) + np.outer(reserves_mw, mus) - rounding
    return Cuts(terms, constants, mus)


def _least_terms(problem: Problem, pieces: Records, linear: Floats, quadratic: Floats) -> Floats:
    """The least piece(P) + linear P + quadratic P^2 in each state. Both are [unit, cut]."""
    units = np.searchsorted(problem.first, pieces["segment"], "right") - 1
    states = np.where(problem.segments["running"][pieces["segment"]], ON, OFF)
    own = pieces[:, None]
    low, width = own["low"], own["high"] - own["low"]
    value = own["value"] + (linear[units] + quadratic[units] * low) * low
    slope = own["slope"] + linear[units] + 2 * quadratic[units] * low
    curvature = own["quadratic"] + quadratic[units]
    with np.errstate(all="ignore"):
        vertex = np.where(curvature > 0, -slope / (2 * curvature), width).clip(0, width)
    terms = np.full((len(linear), 2, linear.shape[1]), np.inf)
    np.minimum.at(
        terms, (units, states), value + ((slope + curvature * vertex) * vertex).clip(max=0)
    )
    return terms
