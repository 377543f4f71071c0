"""The shape of each unit's cost curve, and convex piecewise-linear models of it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvermap.model import System
from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import Floats, Integers, fleet_of, output_limits_mw

# Outputs this close are the same. With more slack, a fuel could be used just outside its range.
ROUNDING_MW = 1e-9
_SAMPLES = 2000  # of each segment; the chord error falls with the square of this
# Of an envelope's lines, half touch it near a given output: from this share of the range, to this.
_NEAREST_TANGENT, _FARTHEST_TANGENT = 0.0005, 0.125
_STEEPEST_EDGE = 50  # times the steepest incremental cost; below the penalty on curtailment
_LOCAL_NODES = (-1, 1, -0.3, 0.3, 0)  # of a local model, as shares of the trust radius


class PiecewiseCosts(NamedTuple):
    """A convex, piecewise-linear cost per hour for each period and unit."""

    nodes_mw: Floats  # (periods, units, pieces + 1), rising
    slopes: Floats  # (periods, units, pieces)
    first_cost_per_h: Floats  # (periods, units), at the first node


class CostCurves:
    """Facts about a fleet's curves, each worked out when first needed."""

    def __init__(self, system: System) -> None:
        self.fleet = fleet = fleet_of(system)
        # (unit, low, high) for each prohibited zone, or range that none of a unit's fuels covers.
        self.zones_mw = [
            (index, float(low), float(high))
            for index, unit in enumerate(system.units)
            for low, high in unit.forbidden_ranges_mw()
            if not unit.marked_off
        ]
        self.low_mw, self.high_mw = output_limits_mw(fleet)
        largest_mw = np.maximum(np.abs(fleet.low), np.abs(fleet.high))
        slopes = np.abs(fleet.c1) + 2 * np.abs(fleet.c2) * largest_mw + fleet.e * fleet.f
        self.steepest_per_mwh = float(slopes.max()) or 1.0
        self._segments = list(map(range, fleet.first[:-1], fleet.first[1:]))
        one_segment_each = fleet.low.size == self.low_mw.size
        self.is_convex = one_segment_each and not fleet.e.any() and fleet.c2.min() >= 0

    @cached_property
    def breakpoints_mw(self) -> list[Floats]:
        """Each unit's valve points and the ends of its segments, in rising order."""
        return [np.unique(np.hstack([*map(self._breakpoints, own)])) for own in self._segments]

    @cached_property
    def least_cost_per_h(self) -> float:
        """No dispatch costs less than this, whatever the demand."""
        return sum(min(self._samples(s)[1].min() for s in own) for own in self._segments)

    def envelope(self, near_mw: Floats, pieces: int) -> PiecewiseCosts:
        """Convex costs that never exceed the true ones, and are tightest around `near_mw`."""
        periods, units = near_mw.shape
        around = np.geomspace(_NEAREST_TANGENT, _FARTHEST_TANGENT, max(pieces // 4, 1))
        offsets = np.concatenate((-around, [0.0], around))
        spread = np.linspace(0, 1, max(pieces - offsets.size, 2))
        nodes = np.empty((periods, units, offsets.size + spread.size + 1))
        slopes, first = np.empty_like(nodes[..., 1:]), np.empty((periods, units))
        for unit, (starts_mw, all_slopes, intercepts) in enumerate(self._supporting_lines):
            low, high = self.low_mw[unit], self.high_mw[unit]
            even = np.tile(low + spread * (high - low), (periods, 1))
            touch_mw = np.sort(np.hstack((even, near_mw[:, [unit]] + offsets * (high - low))))
            line = np.maximum(np.searchsorted(starts_mw, touch_mw, side="right") - 1, 0)
            slope, intercept = all_slopes[line], intercepts[line]
            # The nodes are where one line meets the next.
            turn = np.diff(slope)
            meet = np.divide(-np.diff(intercept), turn, out=np.full_like(turn, low), where=turn > 0)
            nodes[:, unit, 0], nodes[:, unit, -1] = low, high
            nodes[:, unit, 1:-1] = np.maximum.accumulate(np.clip(meet, low, high), axis=1)
            slopes[:, unit], first[:, unit] = slope, intercept[:, 0] + slope[:, 0] * low
        return PiecewiseCosts(nodes, slopes, first)

    def local_costs(self, output_mw: Floats, radius: float) -> PiecewiseCosts:
        """Convex models of the costs within `radius` of each unit's range, not crossing a zone."""
        reach_mw = radius * (self.high_mw - self.low_mw)
        low = np.maximum(output_mw - reach_mw, self.low_mw)
        high = np.minimum(output_mw + reach_mw, self.high_mw)
        for unit, bottom, top in self.zones_mw:
            below = output_mw[:, unit] < (bottom + top) / 2
            high[below, unit] = np.minimum(high[below, unit], bottom)
            low[~below, unit] = np.maximum(low[~below, unit], top)
        neighbours = np.empty((2, *output_mw.shape))
        for unit, breakpoints in enumerate(self.breakpoints_mw):
            above = np.searchsorted(breakpoints, output_mw[:, unit])
            neighbours[..., unit] = breakpoints.take([above - 1, above], mode="clip")
        nodes = np.stack([*(output_mw + share * reach_mw for share in _LOCAL_NODES), *neighbours])
        nodes = np.sort(np.clip(nodes, low, high), axis=0)
        costs = np.moveaxis(unit_costs_per_h(self.fleet, nodes, ROUNDING_MW), 0, -1)
        nodes = np.moveaxis(nodes, 0, -1)
        return PiecewiseCosts(nodes, _hull_slopes(nodes, costs), costs[..., 0])

    def _breakpoints(self, segment: int) -> Floats:
        fleet = self.fleet
        ends = np.array([fleet.low[segment], fleet.high[segment]])
        if not fleet.f[segment]:
            return ends
        spacing = np.pi / fleet.f[segment]
        first, last = (ends - fleet.origin[segment]) / spacing
        valves = fleet.origin[segment] + spacing * np.arange(np.ceil(first), np.floor(last) + 1)
        return np.concatenate((ends, np.clip(valves, *ends)))

    @cached_property
    def _supporting_lines(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each unit, lines along its convex envelope: where each starts, slope, intercept.

        Where a cheap fuel starts just above pmin, an edge is all but vertical, and its intercept
        is lost to rounding. So slopes are capped, which only lowers the lines.
        """
        lines, cap = [], _STEEPEST_EDGE * self.steepest_per_mwh
        for own in self._segments:
            output, cost = np.concatenate([self._samples(segment) for segment in own], axis=1)
            order = np.lexsort((cost, output))
            output, cheapest = np.unique(output[order], return_index=True)
            cost = cost[order][cheapest]
            if output.size == 1:
                lines.append((output, np.zeros(1), cost))
                continue
            vertices = lower_hull(output, cost)
            output, cost = output[vertices], cost[vertices]
            slopes = np.diff(cost) / np.diff(output)
            # A capped line touches the hull where the edges within the cap begin or end.
            touch = np.arange(slopes.size).clip((slopes < -cap).sum(), (slopes <= cap).sum())
            slopes = slopes.clip(-cap, cap)
            lines.append((output[:-1], slopes, cost[touch] - slopes * output[touch]))
        return lines

    def _samples(self, s: int) -> Floats:
        """Outputs and costs whose chords all lie under segment s's curve.

        Between valve points the valve-point term is concave, so above its chord, and over a width
        w the quadratic is at most c2 w^2 / 4 below its own.
        """
        fleet = self.fleet
        even, width = np.linspace(fleet.low[s], fleet.high[s], _SAMPLES, retstep=True)
        output = np.concatenate((even, self._breakpoints(s)))
        cost = fleet.c0[s] + (fleet.c1[s] + fleet.c2[s] * output) * output
        cost += fleet.e[s] * np.abs(np.sin(fleet.f[s] * (output - fleet.origin[s])))
        return np.array([output, cost - max(fleet.c2[s], 0.0) * width**2 / 4])


def lower_hull(x: Floats, y: Floats) -> Integers:
    """The vertices of the convex hull under points in rising x (Andrew's monotone chain)."""
    if (np.diff(np.diff(y) / np.diff(x)) > 0).all():
        return np.arange(x.size)
    xs, ys, vertices, slopes = x.tolist(), y.tolist(), [0], [np.nan]
    for new in range(1, x.size):
        while (slope := (ys[new] - ys[vertices[-1]]) / (xs[new] - xs[vertices[-1]])) <= slopes[-1]:
            del vertices[-1], slopes[-1]
        vertices.append(new)
        slopes.append(slope)
    return np.array(vertices)


def _hull_slopes(x: Floats, y: Floats) -> Floats:
    """The slope of the lower hull over each interval, for many short curves at once."""
    run, rise = x[..., None, :] - x[..., None], y[..., None, :] - y[..., None]
    # Nodes so close that their chord is only rounding must not set a slope.
    chords = np.divide(rise, run, out=np.full_like(run, np.inf), where=run > ROUNDING_MW)
    least_onward = np.minimum.accumulate(chords[..., ::-1], axis=-1)[..., ::-1]
    least_onward[np.isinf(least_onward)] = -np.inf
    slopes = np.maximum.accumulate(least_onward, axis=-2).diagonal(1, -2, -1)
    return np.where(np.isfinite(slopes), slopes, 0.0)
