"""What the day solvers need to know of each unit's cost curve, and linear models of it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import Fleet, Floats, Integers, output_limits_mw

_SAMPLES = 2000


class Pieces(NamedTuple):
    """A convex, piecewise-linear cost per hour for each period and unit."""

    nodes_mw: Floats  # [periods, units, pieces + 1], rising
    slopes: Floats  # [periods, units, pieces]
    first_cost_per_h: Floats  # [periods, units], at the first node


class Curves:
    """Facts about a fleet's curves, each worked out when first needed."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.low_mw, self.high_mw = output_limits_mw(fleet)
        reach = np.maximum(np.abs(fleet.low), np.abs(fleet.high))
        slopes = np.abs(fleet.c1) + 2 * np.abs(fleet.c2) * reach + fleet.e * fleet.f
        self.steepest_per_mwh = float(slopes.max()) or 1.0
        self._segments = list(map(range, fleet.first[:-1], fleet.first[1:]))

    @property
    def convex(self) -> bool:
        """Whether every unit plainly has a convex cost, so that a local optimum is the best."""
        fleet = self.fleet
        return fleet.low.size == self.low_mw.size and not fleet.e.any() and fleet.c2.min() >= 0

    @cached_property
    def corners_mw(self) -> list[Floats]:
        """Each unit's valve points and the ends of its segments, in rising order."""
        return [
            np.unique(np.concatenate([self._corners(s) for s in own])) for own in self._segments
        ]

    @cached_property
    def gaps_mw(self) -> list[tuple[int, float, float]]:
        """(unit, low, high) for each stretch of forbidden output inside a unit's limits."""
        gaps = []
        for unit, own in enumerate(self._segments):
            reached = np.maximum.accumulate(self.fleet.high[own])[:-1]
            for low, high in zip(reached, self.fleet.low[own][1:], strict=True):
                if low < high:
                    gaps.append((unit, float(low), float(high)))
        return gaps

    @cached_property
    def least_cost_per_h(self) -> float:
        """No schedule costs less than this, whatever the demand."""
        return sum(min(self._samples(s)[1].min() for s in own) for own in self._segments)

    def envelope(self, near_mw: Floats, pieces: int) -> Pieces:
        """Convex costs that never exceed the true ones, and are tightest around `near_mw`."""
        periods, units = near_mw.shape
        around = np.geomspace(0.002, 0.5, max(pieces // 4, 1)) / 4
        offsets = np.concatenate((-around, [0.0], around))
        spread = np.linspace(0, 1, max(pieces - offsets.size, 2))
        nodes = np.empty((periods, units, offsets.size + spread.size + 1))
        slopes, first = np.empty_like(nodes[..., 1:]), np.empty((periods, units))
        for unit, (starts, gradients, intercepts) in enumerate(self._supports):
            low, high = self.low_mw[unit], self.high_mw[unit]
            even = np.tile(low + spread * (high - low), (periods, 1))
            touch = np.sort(np.hstack((even, near_mw[:, [unit]] + offsets * (high - low))))
            line = np.maximum(np.searchsorted(starts, touch, side="right") - 1, 0)
            slope, intercept = gradients[line], intercepts[line]
            # The nodes are where one line gives way to the next.
            turn = np.diff(slope)
            meet = np.divide(-np.diff(intercept), turn, out=np.full_like(turn, low), where=turn > 0)
            nodes[:, unit, 0], nodes[:, unit, -1] = low, high
            nodes[:, unit, 1:-1] = np.maximum.accumulate(np.clip(meet, low, high), axis=1)
            slopes[:, unit], first[:, unit] = slope, intercept[:, 0] + slope[:, 0] * low
        return Pieces(nodes, slopes, first)

    def local(self, output_mw: Floats, radius: float) -> Pieces:
        """Convex models of the costs within `radius` of each unit's range, not crossing a zone."""
        reach = radius * (self.high_mw - self.low_mw)
        low = np.maximum(output_mw - reach, self.low_mw)
        high = np.minimum(output_mw + reach, self.high_mw)
        for unit, bottom, top in self.gaps_mw:
            below = output_mw[:, unit] < (bottom + top) / 2
            high[below, unit] = np.minimum(high[below, unit], bottom)
            low[~below, unit] = np.maximum(low[~below, unit], top)
        nodes = np.stack([output_mw + share * reach for share in (-1, 1, -0.3, 0.3, 0, 0, 0)])
        for unit, corners in enumerate(self.corners_mw):
            above = np.searchsorted(corners, output_mw[:, unit])
            nodes[-2:, :, unit] = corners[np.clip([above - 1, above], 0, corners.size - 1)]
        nodes = np.sort(np.clip(nodes, low, high), axis=0)
        costs = np.moveaxis(unit_costs_per_h(self.fleet, nodes, 1e-9), 0, -1)
        nodes = np.moveaxis(nodes, 0, -1)
        return Pieces(nodes, _hull_slopes(nodes, costs), costs[..., 0])

    def _corners(self, segment: int) -> Floats:
        fleet = self.fleet
        ends = np.array([fleet.low[segment], fleet.high[segment]])
        if not fleet.f[segment]:
            return ends
        spacing = np.pi / fleet.f[segment]
        first, last = (ends - fleet.origin[segment]) / spacing
        valves = fleet.origin[segment] + spacing * np.arange(np.ceil(first), np.floor(last) + 1)
        return np.concatenate((ends, np.clip(valves, *ends)))

    @cached_property
    def _supports(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each unit, lines that lie under its cost: where each starts, slope, intercept."""
        supports = []
        for own in self._segments:
            output, cost = np.concatenate([self._samples(segment) for segment in own], axis=1)
            order = np.lexsort((cost, output))
            output, cheapest = np.unique(output[order], return_index=True)
            cost = cost[order][cheapest]
            if output.size == 1:
                supports.append((output, np.zeros(1), cost))
                continue
            starts, slopes = lower_hull(output, cost)
            supports.append((output[starts], slopes, cost[starts] - slopes * output[starts]))
        return supports

    def _samples(self, s: int) -> Floats:
        """Outputs and costs whose chords all lie under segment s's curve.

        Between valve points the ripple is concave, so above its chord, and over a width w the
        quadratic is at most c2 w^2 / 4 below its own.
        """
        fleet = self.fleet
        even, width = np.linspace(fleet.low[s], fleet.high[s], _SAMPLES, retstep=True)
        output = np.concatenate((even, self._corners(s)))
        cost = fleet.c0[s] + (fleet.c1[s] + fleet.c2[s] * output) * output
        cost += fleet.e[s] * np.abs(np.sin(fleet.f[s] * (output - fleet.origin[s])))
        return np.array([output, cost - max(fleet.c2[s], 0.0) * width**2 / 4])


def lower_hull(x: Floats, y: Floats) -> tuple[Integers, Floats]:
    """The edges of the convex hull under points in rising x: each one's first point and slope."""
    from scipy.optimize import isotonic_regression

    widths = np.diff(x)
    fit = isotonic_regression(np.diff(y) / widths, weights=widths)
    corners = fit.blocks
    return corners[:-1], np.diff(y[corners]) / np.diff(x[corners])


def _hull_slopes(x: Floats, y: Floats) -> Floats:
    """The slope of the lower hull over each interval, for many short curves at once."""
    run, rise = x[..., None, :] - x[..., None], y[..., None, :] - y[..., None]
    # Nodes so close that their chord is only rounding must not set a slope.
    chords = np.divide(rise, run, out=np.full_like(run, np.inf), where=run > 1e-9)
    least_onward = np.minimum.accumulate(chords[..., ::-1], axis=-1)[..., ::-1]
    least_onward[np.isinf(least_onward)] = -np.inf
    slopes = np.maximum.accumulate(least_onward, axis=-2).diagonal(1, -2, -1)
    return np.where(np.isfinite(slopes), slopes, 0.0)
