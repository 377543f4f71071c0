"""The convex envelope of a unit's cost: the highest convex curve that is nowhere above it."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, pairwise, starmap
from typing import NamedTuple

import numpy as np

from solvermap.model import Curve, Segment
from solvermap.model.fleet import Fleet

# Where a valve-point term leaves the cost convex, it is followed by this many parabolas from one
# valve point to the next. The error in slope is about e f / (the number squared).
FINE_PIECES, COARSE_PIECES = 128, 8
# A unit with very many valve points gets fewer pieces for each.
_MOST_PIECES = 4096
_UNITS_REMEMBERED = 1024


class Piece(NamedTuple):
    """A convex part of a cost curve, along which the incremental cost rises in a straight line."""

    low_mw: float
    high_mw: float
    cost_at_low: float
    slope_at_low: float
    slope_at_high: float

    @property
    def curvature(self) -> float:
        width = self.high_mw - self.low_mw
        return (self.slope_at_high - self.slope_at_low) / width if width else 0.0

    def slope(self, output_mw: float) -> float:
        return self.slope_at_low + self.curvature * (output_mw - self.low_mw)

    def cost(self, output_mw: float) -> float:
        mean_slope = (self.slope_at_low + self.slope(output_mw)) / 2
        return self.cost_at_low + mean_slope * (output_mw - self.low_mw)

    def output_at(self, price: float) -> float:
        """The output that earns most at this price."""
        if price <= self.slope_at_low:
            return self.low_mw
        if price >= self.slope_at_high:
            return self.high_mw
        return self.low_mw + (price - self.slope_at_low) / self.curvature

    def profit(self, price: float) -> float:
        output = self.output_at(price)
        return price * output - self.cost(output)

    def part(self, low_mw: float, high_mw: float) -> "Piece":
        return Piece(low_mw, high_mw, self.cost(low_mw), self.slope(low_mw), self.slope(high_mw))


class Envelope(NamedTuple):
    """Pieces that join end to end, with rising slopes. A fixed unit has one, of no width."""

    pieces: tuple[Piece, ...]
    # Whether the unit's own cost is this very curve.
    is_exact: bool


def envelopes_of(fleet: Fleet, pieces_per_valve_point: int = FINE_PIECES) -> list[Envelope]:
    return [_envelope(segments, pieces_per_valve_point) for segments in segments_of(fleet)]


def segments_of(fleet: Fleet) -> list[tuple[Segment, ...]]:
    """Each unit's segments as plain values again."""
    low, high, running = fleet.low.tolist(), fleet.high.tolist(), fleet.running.tolist()
    terms = np.column_stack(
        [fleet.origin, fleet.high, fleet.c0, fleet.c1, fleet.c2, fleet.e, fleet.f]
    )
    segments = list(map(Segment, low, high, starmap(Curve, terms.tolist()), running))
    return [tuple(segments[start:stop]) for start, stop in pairwise(fleet.first.tolist())]


def valve_points_mw(segment: Segment) -> list[float]:
    """The valve points strictly inside a segment."""
    curve = segment.curve
    if not (curve.e and curve.f):
        return []
    first, last = ((mw - curve.pmin_mw) * curve.f / math.pi for mw in segment[:2])
    turns = range(math.floor(first) + 1, math.ceil(last))
    points = (curve.pmin_mw + turn * math.pi / curve.f for turn in turns)
    return [point for point in points if segment.low_mw < point < segment.high_mw]


@lru_cache(_UNITS_REMEMBERED)
def _envelope(segments: tuple[Segment, ...], pieces_per_valve_point: int) -> Envelope:
    """As the price rises, the most profitable piece moves to the right; find where it changes."""
    convex = [piece for s in segments for piece in _convex_pieces(s, pieces_per_valve_point)]
    chosen: list[tuple[float, Piece]] = []  # each with the price from which it is the best
    for piece in _without_overlaps(convex):
        price = -math.inf
        while chosen and (price := _price_of_change(chosen[-1][1], piece)) <= chosen[-1][0]:
            chosen.pop()
        if price < math.inf:
            chosen.append((price, piece))

    pieces: list[Piece] = []
    for (price, piece), (next_price, following) in pairwise([*chosen, (math.inf, chosen[-1][1])]):
        low, high = piece.output_at(price), piece.output_at(next_price)
        if high > low:
            pieces.append(piece.part(low, high))
        if (resumes := following.output_at(next_price)) > high:
            pieces.append(Piece(high, resumes, piece.cost(high), next_price, next_price))
    is_exact = pieces == convex and not any(segment.curve.e for segment in segments)
    return Envelope(tuple(pieces or [chosen[0][1]]), is_exact or not pieces)


def _convex_pieces(segment: Segment, pieces_per_valve_point: int) -> Iterator[Piece]:
    """All of a segment that can touch the envelope: convex stretches, and the ends of others."""
    low, high, curve = segment.low_mw, segment.high_mw, segment.curve
    edges = [low, *valve_points_mw(segment), high]
    # The valve-point term bends the cost down by e f^2 |sin|, which is nothing at a valve point.
    bending = curve.e * curve.f**2
    if not bending and curve.c2 >= 0:
        yield _parabola(curve, low, high)
        return
    yield from (Piece(mw, mw, curve.cost_per_h(mw), 0.0, 0.0) for mw in edges)
    if curve.c2 <= 0:
        return
    spacing = math.pi / curve.f
    convex_mw = math.asin(min(2 * curve.c2 / bending, 1)) / curve.f
    width = min(spacing, high - low) / max(
        min(pieces_per_valve_point, _MOST_PIECES / len(edges)), 1
    )
    intervals = list(pairwise(edges))
    if bending >= math.pi * curve.c2:
        # The cost then lies above its chord from one valve point to the next.
        intervals = sorted({intervals[0], intervals[-1]})
    for left, right in intervals:
        point = curve.pmin_mw + math.floor(((left + right) / 2 - curve.pmin_mw) / spacing) * spacing
        for start in (point, point + spacing - convex_mw):
            start, stop = max(start, left), min(start + convex_mw, right)
            count = math.ceil((stop - start) / width) if stop > start else 0
            cuts = [start + (stop - start) * index / count for index in range(count)]
            yield from (_parabola(curve, a, b) for a, b in pairwise([*cuts, stop]))


def _parabola(curve: Curve, low_mw: float, high_mw: float) -> Piece:
    """The parabola with the curve's cost at both ends, and its curvature in the middle."""
    middle, half_width = (low_mw + high_mw) / 2, (high_mw - low_mw) / 2
    term = curve.e * abs(math.sin(curve.f * (middle - curve.pmin_mw)))
    slope, curvature = curve.c1 + 2 * curve.c2 * middle, max(2 * curve.c2 - term * curve.f**2, 0)
    if term and half_width:
        # The chord's slope, in a form that keeps its digits however narrow the piece is.
        cotangent = 1 / math.tan(curve.f * (middle - curve.pmin_mw))
        slope += term * cotangent * math.sin(curve.f * half_width) / half_width
    rise = curvature * half_width
    return Piece(low_mw, high_mw, curve.cost_per_h(low_mw), slope - rise, slope + rise)


def _without_overlaps(pieces: list[Piece]) -> list[Piece]:
    """The pieces in rising order. Where fuels overlap, the cheapest is kept."""
    pieces = sorted(pieces)
    if all(left.high_mw <= right.low_mw for left, right in pairwise(pieces)):
        return pieces
    kept = [piece for piece in pieces if piece.low_mw == piece.high_mw]
    waiting, covering = pieces[::-1], list[Piece]()
    for low, high in pairwise(sorted({mw for piece in pieces for mw in piece[:2]})):
        while waiting and waiting[-1].low_mw <= low:
            covering.append(waiting.pop())
        covering = [piece for piece in covering if piece.high_mw >= high]
        crossings = [mw for a, b in combinations(covering, 2) for mw in _crossings(a, b, low, high)]
        for start, stop in pairwise(sorted([low, *crossings, high])) if covering else ():
            costs = [piece.cost((start + stop) / 2) for piece in covering]
            kept.append(covering[costs.index(min(costs))].part(start, stop))
    return sorted(kept)


def _crossings(one: Piece, other: Piece, low_mw: float, high_mw: float) -> list[float]:
    a = (one.curvature - other.curvature) / 2
    b, c = one.slope(low_mw) - other.slope(low_mw), one.cost(low_mw) - other.cost(low_mw)
    if b * b < 4 * a * c:
        return []
    q = -(b + math.copysign(math.sqrt(b * b - 4 * a * c), b)) / 2
    roots = [top / bottom for top, bottom in ((q, a), (c, q)) if bottom]
    return [low_mw + root for root in roots if 0 < root < high_mw - low_mw]


def _price_of_change(left: Piece, right: Piece) -> float:
    """The price above which `right` earns more than `left`: the slope of their common tangent."""

    def advantage(price: float) -> float:
        return right.profit(price) - left.profit(price)

    # The advantage rises with the price, along a parabola between any two of these.
    kinks = sorted((left.slope_at_low, left.slope_at_high, right.slope_at_low, right.slope_at_high))
    below, at_below = kinks[0], advantage(kinks[0])
    if at_below >= 0:
        distance = right.low_mw - left.low_mw
        return below - at_below / distance if distance else -math.inf
    for above in kinks[1:]:
        if (at_above := advantage(above)) >= 0:
            middle = advantage((below + above) / 2)
            a, b = 2 * (at_below + at_above - 2 * middle), 4 * middle - 3 * at_below - at_above
            divisor = b + math.sqrt(max(b * b - 4 * a * at_below, 0))
            share = min(-2 * at_below / divisor, 1) if divisor > 0 else 1
            return below + share * (above - below)
        below, at_below = above, at_above
    distance = right.high_mw - left.high_mw
    return below - at_below / distance if distance else math.inf
