"""The units as the search for a steady path sees them: their segments and their breakpoints."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvermap.hull.envelope import segments_of, valve_points_mw
from solvermap.jit import inlined
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Fleet, Floats, Integers, capacities_mw

Records = np.ndarray

_SEGMENT = np.dtype(
    [(name, "f8") for name in ("low", "high", "c0", "c1", "c2", "e", "f", "origin")]
)
# An output at which it pays to leave a unit: off, the end of a segment, or a valve point.
_BREAKPOINT = np.dtype([("mw", "f8"), ("cost", "f8"), ("running", "?")], align=True)
# Outputs are kept well inside the slack of the final check.
ROUNDING_MW = SLACK_MW / 100


class Units(NamedTuple):
    """Unit i owns entries first[i] to first[i + 1] - 1. Only running segments are listed."""

    first_segment: Integers
    segments: Records
    first_breakpoint: Integers
    breakpoints: Records
    # A random label for each breakpoint and the range above it, alike for identical units.
    labels: Integers
    capacity_mw: Floats
    b: Floats
    b0: Floats


def units_of(fleet: Fleet) -> Units:
    segments = np.empty(fleet.running.sum(), _SEGMENT)
    for name in _SEGMENT.names or ():
        segments[name] = getattr(fleet, name)[fleet.running]
    random, labels_of_kind = np.random.default_rng(0), dict[object, Integers]()
    breakpoints, labels, first = list[tuple[float, float, bool]](), [], [0]
    for own in segments_of(fleet):
        costs: dict[tuple[float, bool], float] = {}
        for segment in own:
            for mw in (segment.low_mw, *valve_points_mw(segment), segment.high_mw):
                known = costs.get((mw, segment.running), math.inf)
                costs[mw, segment.running] = min(known, segment.curve.cost_per_h(mw))
        breakpoints += [(mw, cost, running) for (mw, running), cost in sorted(costs.items())]
        labels.append(labels_of_kind.setdefault(own, random.integers(2**48, size=2 * len(costs))))
        first.append(len(breakpoints))
    running_counts = [fleet.running[start:stop].sum() for start, stop in pairwise(fleet.first)]
    return Units(
        first_segment=np.cumsum([0, *running_counts]),
        segments=segments,
        first_breakpoint=np.array(first),
        breakpoints=np.array(breakpoints, _BREAKPOINT),
        labels=np.concatenate(labels),
        capacity_mw=capacities_mw(fleet),
        b=fleet.b,
        b0=fleet.b0,
    )


@inlined
def running_cost(units: Units, unit: int, output_mw: float, ceiling: float) -> float:
    """The cost while running; infinite if the output is forbidden or costs over `ceiling`."""
    least = math.inf
    for index in range(units.first_segment[unit], units.first_segment[unit + 1]):
        segment = units.segments[index]
        if segment.low - ROUNDING_MW <= output_mw <= segment.high + ROUNDING_MW:
            cost = segment.c0 + (segment.c1 + segment.c2 * output_mw) * output_mw
            if segment.e and cost <= ceiling:
                cost += segment.e * abs(math.sin(segment.f * (output_mw - segment.origin)))
            least = min(least, cost)
    return least if least <= ceiling else math.inf


@inlined
def region_of(units: Units, unit: int, output_mw: float, running: bool) -> int:
    """2k if the unit is at breakpoint k, and 2k + 1 if it is between that and the next."""
    low, high = units.first_breakpoint[unit], units.first_breakpoint[unit + 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        point = units.breakpoints[middle]
        # At 0 MW, off comes before running.
        if point.mw <= output_mw + ROUNDING_MW and (running or point.mw < 0 or not point.running):
            low = middle
        else:
            high = middle - 1
    return 2 * low if output_mw <= units.breakpoints[low].mw + ROUNDING_MW else 2 * low + 1


@inlined
def is_between_breakpoints(region: int) -> bool:
    return region % 2 == 1
