"""Moving dispatches out of prohibited zones and onto the power balance, eight at a time.

A band is an unbroken range of a unit's allowed outputs. Along a straight line the surplus
(output - loss - demand) is a quadratic, so each step is solved exactly. The steps, until one works:

1. Take each unit to its nearest band. Share the imbalance in proportion to
   (P - low) (high - P) / (high - low), which leaves a unit that is at a limit there.
2. Head for the dispatch that delivers the most, or the least, whatever zones lie between.
3. If there are zones, take the first step again.
4. Take the second within the bands.

Where units may be off, the fourth step also comes second, so that the same units go on running.
"""

from typing import Any, NamedTuple

import numpy as np

from solvermap.jit import inlined
from solvermap.model.fleet import Fleet, Floats, Integers, output_limits_mw
from solvermap.search.lanes import (
    LANES,
    Lanes,
    aligned_zeros,
    any_lane,
    clip,
    packed,
    padded,
    spread,
    sqrt,
    where,
)

BALANCED_MW = 5e-8

# Rows of the loss matrix that are multiplied together: as many as AVX2's registers can hold.
_PANEL = 2
_LOW, _HIGH, _PER_RANGE, _LEAST, _MOST, _DELIVERED = range(6)
_STEP, _BAND_LOW, _BAND_HIGH = range(3)


class Region(NamedTuple):
    """The dispatches that a fleet allows."""

    units: Floats  # limits, 1 / range, output when the fleet delivers least and most, 1 - B0
    first_band: Integers
    bands: Floats  # low, high, 1 / range
    panels: Floats  # the loss tables, laid out by `_panels`; empty without a matrix
    fixed_loss_mw: float
    steps: Integers  # which of the four steps to take, counted from 0
    scratch: Floats


def region_of(fleet: Fleet) -> Region:
    low, high = output_limits_mw(fleet)
    first_band, bands = _bands(fleet)
    extremes = _extreme_dispatch(fleet, -1), _extreme_dispatch(fleet, 1)
    steps = [0, 1] if len(bands) == len(low) else [0, 1, 2, 3]
    if len(bands) > len(low) and not fleet.running.all():
        steps.insert(1, 3)
    return Region(
        np.column_stack((low, high, _reciprocal(high - low), *extremes, 1 - fleet.b0)),
        first_band,
        np.column_stack((bands, _reciprocal(bands[:, 1] - bands[:, 0]))),
        _panels(fleet),
        float(fleet.b00),
        np.array(steps, dtype=np.int64),
        aligned_zeros(3, padded(len(low)) * LANES),
    )


def _reciprocal(ranges: Floats) -> Floats:
    return np.divide(1, ranges, out=np.zeros_like(ranges), where=ranges > 1e-100)


def _bands(fleet: Fleet) -> tuple[Integers, Floats]:
    first, bands = [0], list[list[float]]()
    segments = np.column_stack((fleet.low, fleet.high)).tolist()
    for start, stop in zip(fleet.first[:-1], fleet.first[1:], strict=True):
        bands.append(segments[start])
        for low, high in segments[start + 1 : stop]:
            if low <= bands[-1][1]:
                bands[-1][1] = max(bands[-1][1], high)
            else:
                bands.append([low, high])
        first.append(len(bands))
    return np.array(first, dtype=np.int64), np.array(bands)


def _panels(fleet: Fleet) -> Floats:
    """For each _PANEL rows: B0 - 1, then their columns of B folded into a lower triangle."""
    units = len(fleet.b)
    size = -(-units // _PANEL) * _PANEL
    folded = np.zeros((size, 1 + size))
    folded[:units, 0] = fleet.b0[:units] - 1
    folded[:units, 1 : 1 + units] = np.tril(fleet.b) + np.tril(fleet.b, -1)
    panels = [folded[row : row + _PANEL, : 1 + row + _PANEL].T for row in range(0, size, _PANEL)]
    return np.concatenate([np.zeros(0), *(panel.ravel() for panel in panels)])


def _extreme_dispatch(fleet: Fleet, sign: int) -> Floats:
    """A dispatch that delivers the most (sign 1) or the least (-1), by coordinate search.

    It is every unit at a limit, unless losses are so heavy that more output delivers less.
    """
    low, high = output_limits_mw(fleet)
    dispatch = np.array(high if sign > 0 else low)
    if not fleet.b.size:
        return np.where(fleet.b0 > 1, low if sign > 0 else high, dispatch)
    for _ in range(200):
        before = dispatch.copy()
        for unit, row in enumerate(fleet.b):
            p, curvature = dispatch[unit], row[unit]
            slope = 1 - fleet.b0[unit] - 2 * (row * dispatch).sum()
            options = [p, low[unit], high[unit]]
            if curvature:
                options.append(min(max(p + slope / (2 * curvature), low[unit]), high[unit]))
            improvements = [sign * (slope - curvature * (to - p)) * (to - p) for to in options]
            dispatch[unit] = options[improvements.index(max(improvements))]
        if np.abs(dispatch - before).max() < 1e-9:
            break
    return dispatch


@inlined
def repair(region: Region, outputs: Any, demand_mw: float) -> Lanes:
    """Overwrite `outputs`, a vector for each unit, and return the MW by which each still misses."""
    units, work = region.units, packed(region.scratch)
    zoned = len(region.bands) > len(units)
    surplus, missed = spread(0.0), spread(np.inf)
    for turn in range(len(region.steps)):
        stage = region.steps[turn]
        banded = zoned and stage != 1
        if banded and stage != 3:
            _snap_to_bands(region, outputs)
        elif stage == 0:
            for i in range(len(units)):
                p = outputs[i]
                work[_STEP, i] = (p - units[i, _LOW]) * (units[i, _HIGH] - p) * units[i, _PER_RANGE]
        if stage % 2:
            for i in range(len(units)):
                goal = where(surplus < 0, units[i, _MOST], units[i, _LEAST])
                if banded:
                    goal = clip(goal, work[_BAND_LOW, i], work[_BAND_HIGH, i])
                work[_STEP, i] = goal - outputs[i]

        surplus, slope, curvature = _surplus_along(region, outputs, demand_mw)
        root = sqrt(clip(slope * slope + 4 * curvature * surplus, 0.0, np.inf))
        distance = -2 * surplus / (slope + where(slope < 0, -root, root))
        if stage % 2:
            # Where the nearer root lies behind, the other may lie ahead.
            distance = where(distance < 0, -surplus / (curvature * distance), distance)
        distance = clip(distance, 0.0 if stage % 2 else -1.0, 1.0)
        # A dispatch that is done stays put, so that it never depends on its neighbours.
        distance = where((missed <= BALANCED_MW) | (abs(surplus) <= 0), 0.0, distance)
        for i in range(len(units)):
            p = outputs[i] + distance * work[_STEP, i]
            if banded:
                outputs[i] = clip(p, work[_BAND_LOW, i], work[_BAND_HIGH, i])
            else:
                outputs[i] = clip(p, units[i, _LOW], units[i, _HIGH])
        surplus += (slope - curvature * distance) * distance
        if banded or not zoned:
            missed = abs(surplus)
            if not any_lane(missed > BALANCED_MW):
                break
    return missed


@inlined
def _snap_to_bands(region: Region, outputs: Any) -> None:
    """Take each output to its nearest band; note that band and the unit's share of a step."""
    bands, work = region.bands, packed(region.scratch)
    for i in range(len(region.units)):
        p, k = outputs[i], region.first_band[i]
        low, high = spread(bands[k, _LOW]), spread(bands[k, _HIGH])
        per_range = spread(bands[k, _PER_RANGE])
        for k in range(region.first_band[i] + 1, region.first_band[i + 1]):
            nearer = p > (bands[k - 1, _HIGH] + bands[k, _LOW]) / 2
            low, high = where(nearer, bands[k, _LOW], low), where(nearer, bands[k, _HIGH], high)
            per_range = where(nearer, bands[k, _PER_RANGE], per_range)
        outputs[i] = p = clip(p, low, high)
        work[_BAND_LOW, i], work[_BAND_HIGH, i] = low, high
        work[_STEP, i] = (p - low) * (high - p) * per_range


@inlined
def _surplus_along(region: Region, p: Any, demand_mw: float) -> tuple[Lanes, Lanes, Lanes]:
    """At p + t step, the surplus is surplus + slope t - curvature t^2."""
    work, panels = packed(region.scratch), region.panels
    surplus, slope, curvature = spread(-demand_mw - region.fixed_loss_mw), spread(0), spread(0)
    if not len(panels):
        for i in range(len(region.units)):
            surplus += region.units[i, _DELIVERED] * p[i]
            slope += region.units[i, _DELIVERED] * work[_STEP, i]
    at, row = 0, 0
    while at < len(panels):
        # u and v: rows of the folded matrix times p and times the step.
        u0, u1 = _spread_two(panels, at)
        v0 = v1 = spread(0)
        at += _PANEL
        for j in range(row + 1):
            b0, b1 = _spread_two(panels, at)
            at += _PANEL
            x, step = p[j], work[_STEP, j]
            u0, u1, v0, v1 = u0 + b0 * x, u1 + b1 * x, v0 + b0 * step, v1 + b1 * step
        # The last column, without the zero above the diagonal.
        x0, x1, s0, s1 = p[row], p[row + 1], work[_STEP, row], work[_STEP, row + 1]
        _, b1 = _spread_two(panels, at)
        u1, v1 = u1 + b1 * x1, v1 + b1 * s1
        surplus = surplus - u0 * x0 - u1 * x1
        slope = slope - u0 * s0 - v0 * x0 - u1 * s1 - v1 * x1
        curvature = curvature + v0 * s0 + v1 * s1
        at, row = at + _PANEL, row + _PANEL
    return surplus, slope, curvature


@inlined
def _spread_two(values: Floats, at: int) -> tuple[Lanes, Lanes]:
    # Unsigned indices spare the test for a negative one.
    k = np.uint64(at)
    return spread(values[k]), spread(values[k + np.uint64(1)])
