"""Kernels that choose where to branch, and split a node. Each overwrites the nodes it is given."""

import math

from solvermap.exact.bnb.lagrangian import OVER, SHORT, Relaxation
from solvermap.exact.curves import TOUCH_MW, cheapest_segment
from solvermap.exact.problem import Problem, Records
from solvermap.jit import lean
from solvermap.model.fleet import Floats

# Each side of a split keeps at least this share of the range, so that both shrink.
_LEAST_SHARE = 0.02
# Lets a unit that causes no loss be split too, when no other can.
_LEAST_LOSS_COEFFICIENT = 1e-12


@lean
def combine_minimisers(relaxation: Relaxation, weight: float, relaxed: Floats) -> None:
    """Overwrite `relaxed`, (units,), with (1 - weight) minimisers[SHORT] + weight [OVER]."""
    for unit in range(len(relaxed)):
        short, over = relaxation.minimisers[SHORT, unit], relaxation.minimisers[OVER, unit]
        relaxed[unit] = short.output + weight * (over.output - short.output)


@lean
def most_understated_unit(
    problem: Problem, relaxation: Relaxation, node: Records, lambda_: float, relaxed: Floats
) -> tuple[int, float]:
    """The unit whose cost the relaxation most understates, and the total for all units, in $/h.

    Each output of `relaxed` lies between its unit's minimisers[SHORT] and [OVER], a share w
    of the way. The relaxation prices it on the chord between them, less quadratic w (1 - w)
    spread^2, where the quadratic comes from the cost or from d, the kept diagonal of B.
    """
    minimisers, d = relaxation.minimisers, problem.loss_diagonals[int(lambda_ < 0)]
    worst, most, total, weight = 0, -math.inf, 0.0, 0.0
    for unit in range(len(node)):
        short, over, own = minimisers[SHORT, unit], minimisers[OVER, unit], node[unit]
        output, spread, quadratic = relaxed[unit], over.output - short.output, -lambda_ * d[unit]
        if short.piece == over.piece:
            quadratic = max(quadratic, relaxation.pieces[short.piece].quadratic)
        w = (output - short.output) / spread if abs(spread) > TOUCH_MW else 0.0
        error = cheapest_segment(problem.segments, own.first, own.last + 1, output, TOUCH_MW)[1]
        error -= short.cost + w * (over.cost - short.cost - quadratic * (1 - w) * spread * spread)
        total += max(error, 0.0)
        if error > most:
            worst, most, weight = unit, error, w

    # Identical units get equal outputs. Splitting the one at that weight settles how many go up.
    count, other = 1, problem.next_identical[worst]
    while other >= 0 and relaxed[other] == relaxed[worst]:
        count, other = count + 1, problem.next_identical[other]
    for _ in range(min(int(weight * count), count - 1)):
        worst = problem.next_identical[worst]
    return worst, total


@lean
def split_cost_curve(
    segments: Records, relaxation: Relaxation, unit: int, at: float, left: Records, right: Records
) -> None:
    """Make two copies of a node into halves that both price this unit better near output `at`."""
    one = relaxation.pieces[relaxation.minimisers[SHORT, unit].piece]
    other = relaxation.pieces[relaxation.minimisers[OVER, unit].piece]
    if one.segment == other.segment:
        low, high = min(one.low, other.low), max(one.high, other.high)
        margin = _LEAST_SHARE * (high - low)
        left[unit].high = right[unit].low = min(max(at, low + margin), high - margin)
        return
    last, nearest = 0, math.inf
    for index in range(min(one.segment, other.segment), max(one.segment, other.segment)):
        distance = max(segments[index].high - at, at - segments[index + 1].low)
        if distance < nearest:
            last, nearest = index, distance
    left[unit].last, right[unit].first = last, last + 1


@lean
def split_widest(problem: Problem, left: Records, right: Records) -> bool:
    """Halve the range that leaves the loss least certain. False if the node is a point."""
    widest, most, d = -1, 0.0, problem.loss_diagonals
    for unit in range(len(left)):
        width = left[unit].high - left[unit].low
        loss_error = (d[1, unit] - d[0, unit] + _LEAST_LOSS_COEFFICIENT) * width * width
        if width > TOUCH_MW and loss_error > most:
            widest, most = unit, loss_error
    if widest >= 0:
        left[widest].high = right[widest].low = (left[widest].low + left[widest].high) / 2
    return widest >= 0


@lean
def break_symmetry(problem: Problem, node: Records) -> None:
    """Narrow a node to its segments, and so that no unit makes more than an earlier identical."""
    for unit in range(len(node)):
        own, top, other = node[unit], -math.inf, problem.next_identical[unit]
        for index in range(own.first, own.last + 1):
            top = max(top, problem.segments[index].high)
        own.low, own.high = max(own.low, problem.segments[own.first].low), min(own.high, top)
        if other >= 0:
            node[other].high = min(node[other].high, own.high)
    for unit in range(len(node) - 1, -1, -1):
        if problem.next_identical[unit] >= 0:
            node[unit].low = max(node[unit].low, node[problem.next_identical[unit]].low)
