"""A fleet with all that the proofs need to know about it in advance."""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from solvermap.model.fleet import Fleet, Floats, Integers, output_limits_mw

Records = NDArray[Any]


def record_type(floats: str, integers: str = "", integer: str = "i8") -> np.dtype[Any]:
    """A record with these fields, each list separated by spaces."""
    return np.dtype([(n, "f8") for n in floats.split()] + [(n, integer) for n in integers.split()])


SEGMENT = record_type("low high c0 c1 c2 e f origin", "running")
# A variable that starts from a literal makes numba compile its callees twice. NONE is no index.
ZERO, ONE, NONE = (cast(int, np.int64(value)) for value in (0, 1, -1))
# A valve-point term with a smaller f is far below rounding, and its period can overflow.
_LEAST_FREQUENCY = 1e-100
# A sum of n terms is off by at most n roundings of its size, and a term by fewer than this.
_ROUNDINGS_PER_TERM = 64
# Far more than the error in an eigenvalue of a matrix whose norm is at most 1.
_EIGENVALUE_MARGIN = 1e-10


class Problem(NamedTuple):
    """`first`, `segments`, `b`, `b0` and `b00` are as in Fleet."""

    first: Integers
    segments: Records
    b: Floats
    b0: Floats
    b00: float
    # (2, units): b - diag(row 0) is positive, and b - diag(row 1) negative, semidefinite.
    loss_diagonals: Floats
    # The next unit with the same cost coefficients and place in the network, or -1.
    next_equal_cost: Integers
    next_identical: Integers  # the next of those whose segments are the same too, or -1
    cost_lower_bound: float  # $/h, at any demand
    cost_upper_bound: float  # $/h, above every dispatch; a bound that reaches it proves a hole
    steepest_slope: float  # $/MWh, the greatest size of any incremental cost
    cost_rounding: float  # $/h, more than rounding can add to a sum of costs
    power_rounding: float  # MW, the same for the power balance


def problem_of(fleet: Fleet) -> Problem:
    segments = np.empty(len(fleet.low), SEGMENT)
    for name in SEGMENT.names or ():
        segments[name] = getattr(fleet, name)
    segments["e"][fleet.f < _LEAST_FREQUENCY] = 0
    starts = fleet.first[:-1]
    reach = np.maximum(np.abs(fleet.low), np.abs(fleet.high))
    size = np.abs(fleet.c0) + np.abs(fleet.c1) * reach + np.abs(fleet.c2) * reach**2 + fleet.e
    phase = fleet.e * fleet.f * (reach + np.abs(fleet.origin))
    smooth_slope = np.abs(fleet.c1) + 2 * np.abs(fleet.c2) * reach
    rounding = (len(starts) + _ROUNDINGS_PER_TERM) * float(np.finfo(float).eps)
    next_equal_cost, next_identical = _interchangeable_units(fleet, segments)
    return Problem(
        first=fleet.first,
        segments=segments,
        b=fleet.b,
        b0=fleet.b0,
        b00=fleet.b00,
        loss_diagonals=_loss_diagonals(fleet, float(smooth_slope.max())),
        next_equal_cost=next_equal_cost,
        next_identical=next_identical,
        cost_lower_bound=_least_cost(fleet, rounding),
        cost_upper_bound=float(2 * np.maximum.reduceat(size, starts).sum() + 1),
        steepest_slope=float((smooth_slope + fleet.e * fleet.f).max()) or 1.0,
        cost_rounding=float(rounding * np.maximum.reduceat(size + phase, starts).sum()),
        power_rounding=rounding * power_scale_mw(fleet),
    )


def power_scale_mw(fleet: Fleet) -> float:
    """The most that the sizes of all the terms of generation and loss can add up to."""
    outputs = np.abs(output_limits_mw(fleet)).max(axis=0)
    linear = outputs @ (1 + np.abs(fleet.b0)) + abs(fleet.b00)
    return float(linear + outputs @ np.abs(fleet.b) @ outputs if fleet.b.size else linear)


def least_delivery_factor(fleet: Fleet) -> float:
    """The least 1 - dLoss/dP of any unit, over all outputs."""
    if not fleet.b.size:
        return float((1 - fleet.b0).min())
    low, high = output_limits_mw(fleet)
    return float((1 - fleet.b0 - 2 * np.maximum(fleet.b * low, fleet.b * high).sum(axis=1)).min())


def _least_cost(fleet: Fleet, rounding: float) -> float:
    """The sum of the units' least smooth costs; exactly 0 if each can run for nothing."""
    with np.errstate(all="ignore"):
        vertex = np.nan_to_num(-fleet.c1 / (2 * fleet.c2)).clip(fleet.low, fleet.high)
    outputs = np.array([fleet.low, vertex, fleet.high])
    terms = (fleet.c0, fleet.c1 * outputs, fleet.c2 * outputs**2)
    costs = np.min(sum(term - rounding * np.abs(term) for term in terms), axis=0)
    return float(np.minimum.reduceat(costs, fleet.first[:-1]).sum())


def _loss_diagonals(fleet: Fleet, steepest_slope: float) -> Floats:
    """Diagonals that leave b, and -b, positive semidefinite over the units that can move."""
    diagonals = np.zeros((2, len(fleet.b0)))
    if not fleet.b.size:
        return diagonals
    low, high = output_limits_mw(fleet)
    moves = high > low
    b = fleet.b[np.ix_(moves, moves)]
    # A unit's own curvature can absorb this much negative diagonal, up to the highest lambda.
    highest_lambda = (steepest_slope or 1.0) / max(least_delivery_factor(fleet), 0.5)
    spare = np.minimum.reduceat(fleet.c2, fleet.first[:-1]).clip(min=0)[moves] / highest_lambda
    diagonals[0, moves] = _removable_diagonal(b, spare)
    diagonals[1, moves] = -_removable_diagonal(-b, spare)
    return diagonals


def _removable_diagonal(matrix: Floats, spare: Floats) -> Floats:
    """A d with matrix - diag(d) positive semidefinite, going below -spare only if it must."""
    diagonal = np.zeros(len(matrix))
    coupled = matrix.any(axis=1)
    if not coupled.any():
        return diagonal
    matrix, spare = matrix[np.ix_(coupled, coupled)], spare[coupled]
    for share in (0.0, 0.125, 0.25, 0.5, 0.75, 1.0):
        scale = np.abs(matrix).sum(axis=1) + share * spare
        scaled = (matrix + np.diag(share * spare)) / np.outer(scale**0.5, scale**0.5)
        least = np.linalg.eigvalsh(scaled)[0] - _EIGENVALUE_MARGIN
        if least >= -10 * _EIGENVALUE_MARGIN:
            break
    diagonal[coupled] = least * scale - share * spare
    return diagonal


def _interchangeable_units(fleet: Fleet, segments: Records) -> tuple[Integers, Integers]:
    """Chain the units that might swap outputs at no cost, and those that always can."""
    keys = segments.copy()
    keys["origin"][keys["e"] == 0] = 0
    # A constant added to the whole of a unit's cost makes no difference to a swap.
    keys["c0"] -= np.repeat(fleet.c0[fleet.first[:-1]], np.diff(fleet.first))
    shapes, wholes = keys[["c1", "c2", "e", "f", "origin"]].tolist(), keys.tolist()
    spans = list(map(slice, fleet.first[:-1], fleet.first[1:]))
    equal_cost = _chain(fleet, [frozenset(shapes[span]) for span in spans])
    return equal_cost, _chain(fleet, [tuple(wholes[span]) for span in spans])


def _chain(fleet: Fleet, keys: list[Any]) -> Integers:
    """For each unit, the next that has the same key and the same losses, or -1."""
    following = np.full(len(keys), -1, dtype=np.int64)
    tails: dict[Any, list[int]] = {}
    for unit, key in enumerate(keys):
        group = tails.setdefault((key, fleet.b0[unit]), [])
        tail = next((other for other in group if _same_losses(fleet.b, other, unit)), None)
        if tail is not None:
            following[tail] = unit
            group.remove(tail)
        group.append(unit)
    return following


def _same_losses(b: Floats, one: int, other: int) -> bool:
    if not b.size:
        return True
    swapped = b[other].copy()
    swapped[[one, other]] = swapped[[other, one]]
    return bool((b[one] == swapped).all())
