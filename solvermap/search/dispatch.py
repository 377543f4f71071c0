"""The objective of thermal dispatch: repair dispatches, then price them, eight at a time."""

from typing import Any, NamedTuple

import numpy as np

from solvermap.jit import inlined
from solvermap.model.fleet import Fleet, Floats, Integers
from solvermap.search.commitment import Switching, commit_units, missing_reserve_mw, switching_of
from solvermap.search.elementary import abs_sin_pi
from solvermap.search.lanes import (
    LANES,
    Lanes,
    aligned_zeros,
    columns_to_rows,
    keep_out_of_line,
    minimum,
    packed,
    padded,
    rows_to_columns,
    spread,
    where,
)
from solvermap.search.objective import INFEASIBLE, objective_of
from solvermap.search.repair import BALANCED_MW, Region, region_of, repair

_LOW, _HIGH, _C0, _C1, _C2, _E, _HALF_TURNS_PER_MW, _ORIGIN = range(8)


class Dispatch(NamedTuple):
    """A fleet, with the demand of each run. It holds scratch space, so give each thread its own."""

    demands_mw: Floats
    region: Region
    switching: Switching
    first: Integers
    segments: Floats
    outputs: Floats  # scratch: LANES dispatches, unit by unit
    lane_costs: Floats  # scratch


def dispatch_problem(fleet: Fleet, demands_mw: Floats) -> Dispatch:
    columns = (fleet.low, fleet.high, fleet.c0, fleet.c1, fleet.c2, fleet.e)
    return Dispatch(
        np.array(demands_mw, dtype=float),
        region_of(fleet),
        switching_of(fleet),
        np.array(fleet.first),
        np.column_stack((*columns, fleet.f / np.pi, fleet.origin)),
        aligned_zeros(padded(len(fleet.b0)) * LANES),
        aligned_zeros(LANES),
    )


@objective_of(Dispatch)
def _repaired_costs(problem: Dispatch, run: int, points: Floats, costs: Floats) -> None:
    keep_out_of_line()
    rows, outputs, last = packed(points), packed(problem.outputs), len(costs) - 1
    blocks, rules, demand_mw = points.shape[1] // LANES, problem.switching, problem.demands_mw[run]
    for first in range(0, len(costs), LANES):
        for block in range(blocks):
            rows_to_columns(rows, first, last, block, outputs)
        if len(rules.units):
            commit_units(rules, problem.outputs, demand_mw)
        missed_mw = repair(problem.region, outputs, demand_mw)
        if rules.holds_reserve:
            missed_mw += missing_reserve_mw(rules, outputs, len(problem.first) - 1, demand_mw)
        for block in range(blocks):
            columns_to_rows(rows, first, last, block, outputs)
        packed(problem.lane_costs)[0] = where(
            missed_mw <= BALANCED_MW,
            _cost_per_h(problem.first, problem.segments, outputs),
            INFEASIBLE * (1 + minimum(missed_mw, INFEASIBLE)),
        )
        for lane in range(min(LANES, len(costs) - first)):
            costs[first + lane] = problem.lane_costs[lane]


@inlined
def _cost_per_h(first: Integers, segments: Floats, outputs: Any) -> Lanes:
    """The sum over units of the cheapest segment that holds the output."""
    cost = spread(0.0)
    if len(segments) == len(first) - 1:
        for unit in range(len(segments)):
            cost += _on_segment(segments, unit, outputs[unit])
        return cost
    for unit in range(len(first) - 1):
        p, least = outputs[unit], spread(INFEASIBLE)
        for k in range(first[unit], first[unit + 1]):
            holds = (p >= segments[k, _LOW]) & (p <= segments[k, _HIGH])
            least = where(holds, minimum(_on_segment(segments, k, p), least), least)
        cost += least
    return cost


@inlined
def _on_segment(segments: Floats, k: int, p: Lanes) -> Lanes:
    cost = segments[k, _C0] + (segments[k, _C1] + segments[k, _C2] * p) * p
    if segments[k, _E]:
        phase = segments[k, _HALF_TURNS_PER_MW] * (p - segments[k, _ORIGIN])
        cost += segments[k, _E] * abs_sin_pi(phase)
    return cost
