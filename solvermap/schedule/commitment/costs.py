"""Piecewise-linear costs that never exceed a unit's true cost, and can be refined towards it.

A unit's range is cut into regions, of which it runs in one. On each region the cost is replaced by
a convex polyline beneath it. The MILP pays one binary a region, so regions are added only at
zones, at non-convex steps, and where a solution has shown that the polyline is too low.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.model.unit import Curve, Unit

# A quadratic starts with no more tangents than this; refinement adds those that matter.
_MOST_TANGENT_INTERVALS = 12
# Outputs closer than this are one node.
_SAME_MW = 1e-7


class Region(NamedTuple):
    """The nodes of a convex polyline, in rising order; a single node is a single output."""

    output_mw: Floats
    cost_per_h: Floats


@dataclass(frozen=True)
class Underestimate:
    unit: Unit
    # The outputs, besides the corners, at which the polyline touches a convex curve.
    tangents_mw: tuple[float, ...]
    # The outputs, besides the zones, at which one region ends and the next begins.
    splits_mw: tuple[float, ...] = ()

    @cached_property
    def regions(self) -> list[Region]:
        unit = self.unit
        edges = [unit.pmin_mw, *(x for zone in unit.forbidden_ranges_mw() for x in zone)]
        regions = []
        for low, high in np.reshape([*edges, unit.pmax_mw], (-1, 2)).tolist():
            inside = sorted(split for split in self.splits_mw if low < split < high)
            regions += [_lower_hull(self._nodes(*ends)) for ends in pairwise([low, *inside, high])]
        return regions

    def shortfall_per_h(self, output_mw: float) -> float:
        """How far below the true cost it lies at an output, or at the nearest allowed one."""
        segments = self.unit.segments()
        nearest = (min(max(output_mw, s.low_mw), s.high_mw) for s in segments)
        output_mw = min(nearest, key=lambda allowed: abs(allowed - output_mw))
        true = min(
            s.curve.cost_per_h(output_mw) for s in segments if s.low_mw <= output_mw <= s.high_mw
        )
        return true - min(
            float(np.interp(output_mw, nodes, costs))
            for nodes, costs in self.regions
            if nodes[0] - _SAME_MW <= output_mw <= nodes[-1] + _SAME_MW
        )

    def refined_at(self, output_mw: float, error_per_h: float) -> "Underestimate":
        """One within the error at this output: by a tangent if that does, else by splits."""
        tangents = (*self.tangents_mw, output_mw)
        corners = corners_mw(self.unit)
        above = int(np.searchsorted(corners, output_mw))
        at_corners = tuple({*self.splits_mw, *corners[max(above - 1, 0) : above + 1].tolist()})
        for splits in (self.splits_mw, at_corners):
            refined = Underestimate(self.unit, tangents, splits)
            if refined.shortfall_per_h(output_mw) <= error_per_h:
                return refined
        return Underestimate(self.unit, tangents, (*at_corners, output_mw))

    def _nodes(self, low_mw: float, high_mw: float) -> list[tuple[float, float]]:
        """(output, cost) points whose lower hull is beneath the true cost over a region.

        Between two neighbouring outputs w apart, with no valve point between them, the valve-point
        term is concave, and the quadratic's two tangents meet c2 w^2 / 4 beneath its middle.
        """
        nodes = []
        for segment in self.unit.segments():
            low, high = max(segment.low_mw, low_mw), min(segment.high_mw, high_mw)
            # A segment that only touches this region is covered by the next.
            if low > high or (low == high and segment.low_mw < segment.high_mw):
                continue
            curve = segment.curve
            inside = (x for x in (*self.tangents_mw, *_valve_points(curve)) if low < x < high)
            outputs = sorted({low, high, *inside})
            nodes += [(output, curve.cost_per_h(output)) for output in outputs]
            for left, right in pairwise(outputs):
                middle, dip = (left + right) / 2, max(curve.c2, 0) * (right - left) ** 2 / 4
                nodes.append((middle, curve.cost_per_h(middle) - dip))
        return nodes


def first_underestimate(unit: Unit, relative_error: float) -> Underestimate:
    """One within about this share of the cost, apart from valve points and concave curves."""
    error_per_h = relative_error * typical_cost_per_h(unit)
    tangents: list[float] = []
    for segment in unit.segments():
        if segment.curve.c2 > 0:
            width_mw = 2 * math.sqrt(error_per_h / segment.curve.c2)
            count = min((segment.high_mw - segment.low_mw) / width_mw, _MOST_TANGENT_INTERVALS)
            evenly = np.linspace(segment.low_mw, segment.high_mw, math.ceil(count) + 1)
            tangents += evenly[1:-1].tolist()
    is_smooth = not any(curve.e and curve.f for curve in unit.curves)
    steps = tuple(_non_convex_steps(unit)) if is_smooth else ()
    return Underestimate(unit, tuple(tangents), steps)


def typical_cost_per_h(unit: Unit) -> float:
    costs = [abs(s.curve.cost_per_h((s.low_mw + s.high_mw) / 2)) for s in unit.segments()]
    return max(sum(costs) / len(costs), 1e-6)


def is_convex(unit: Unit) -> bool:
    """Whether the cost is convex over one unbroken range."""
    bends_down = any(curve.c2 < 0 or (curve.e and curve.f) for curve in unit.curves)
    return not (bends_down or unit.forbidden_ranges_mw() or _non_convex_steps(unit))


def is_piecewise_linear(unit: Unit) -> bool:
    return not any(curve.c2 or (curve.e and curve.f) for curve in unit.curves)


def corners_mw(unit: Unit) -> Floats:
    """The valve points and the ends of the segments, in rising order."""
    corners = set()
    for low, high, curve, _ in unit.segments():
        corners |= {low, high, *(x for x in _valve_points(curve) if low < x < high)}
    return np.array(sorted(corners))


def _valve_points(curve: Curve) -> list[float]:
    if not (curve.e and curve.f):
        return []
    return np.arange(curve.pmin_mw, curve.pmax_mw, math.pi / abs(curve.f)).tolist()


def _non_convex_steps(unit: Unit) -> set[float]:
    """The ends of segments at which the cost jumps, its slope falls, or two fuels overlap."""
    steps = set()
    for below, above in pairwise(unit.segments()):
        at = above.low_mw
        jump = above.curve.cost_per_h(at) - below.curve.cost_per_h(at)
        turn = above.curve.c1 - below.curve.c1 + 2 * (above.curve.c2 - below.curve.c2) * at
        is_joined = abs(jump) <= 1e-9 * abs(above.curve.cost_per_h(at)) + 1e-9
        if below.high_mw != at or not is_joined or turn < -1e-9:
            steps |= {at, below.high_mw}
    return steps


def _lower_hull(nodes: list[tuple[float, float]]) -> Region:
    """Andrew's monotone chain. Nodes that lie on a straight line, to rounding, are dropped."""
    hull: list[tuple[float, float]] = []
    for output, cost in sorted(nodes):
        if hull and output - hull[-1][0] <= _SAME_MW:
            # The last node must stay at the region's end, and the first at its start.
            earlier, earlier_cost = hull.pop()
            output, cost = output if hull else earlier, min(cost, earlier_cost)
        while len(hull) > 1:
            (left, left_cost), (middle, middle_cost) = hull[-2:]
            on_chord = left_cost + (cost - left_cost) * (middle - left) / (output - left)
            if middle_cost < on_chord - 1e-13 * abs(on_chord):
                break
            hull.pop()
        hull.append((output, cost))
    outputs, costs = np.array(hull).T
    return Region(outputs, costs)
