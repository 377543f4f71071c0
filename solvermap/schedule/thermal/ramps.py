"""Thermal schedules that keep the ramp limits, worked out only where those limits bind."""

import math

import numpy as np

from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.horizon import AIM_MW, Day, Plan, period_costs, ramp_excess_mw, thermal_plan
from solvermap.schedule.infeasibility import (
    failure_of,
    in_a_hole,
    refuse_out_of_range,
    zone_failure,
)
from solvermap.schedule.lp.formulation import middle_mw, relaxed_model
from solvermap.schedule.lp.slp import START_PIECES, feasible_plan, polished
from solvermap.schedule.thermal.annealing import annealed, spliced
from solvermap.schedule.thermal.decoupled import Alone

# Periods in one linear programme; it grows beyond that only in search of a feasible plan.
WINDOW = 96
_LONGEST_LOOK_BACK = 1000


def without_holes(day: Day, alone: Alone) -> Plan:
    """Each period's own schedule, curtailing where its demand has none. Raises NoPlan."""
    plan = thermal_plan(alone.output_mw.copy())
    unsolved = np.flatnonzero(np.isnan(alone.cost)).tolist()
    refuse_out_of_range(day, unsolved)
    for period in unsolved:
        part, found = day.part(period, period + 1), None
        if day.spare_mw[period] or alone.undecided[period]:
            model = relaxed_model(part, [middle_mw(part)], START_PIECES, tangent=True)
            found = feasible_plan(part, model) if model.solve() else None
        if not found:
            raise in_a_hole(day, period, bool(alone.undecided[period]))
        plan.output_mw[period], plan.curtailed_mw[period] = found.output_mw, found.curtailed_mw[0]
    return plan


def follow_ramps(day: Day, plan: Plan) -> Plan:
    """Sweep forwards, solving afresh around each broken ramp. Overwrites `plan`; raises NoPlan."""
    periods, margin = day.hours.size, _margin(day)
    broken = ramp_excess_mw(day, plan.output_mw) > AIM_MW
    while broken.any():
        first = last = int(broken.argmax())
        for later in np.flatnonzero(broken[first : first + WINDOW]):
            if first + later - last <= 2 * margin:
                last = first + int(later)
        start, stop = max(first - margin, 0), min(last + margin, periods)
        if periods <= WINDOW:
            start, stop = 0, periods
        while not (found := _window_plan(day, plan.output_mw, start, stop)):
            start = max(start - 2 * (stop - start), 0)
        plan.output_mw[start:stop], plan.curtailed_mw[start:stop] = found[:2]
        broken[:stop] = False
        if stop < periods:
            seam = day.part(stop, stop + 1, plan.output_mw[stop - 1])
            broken[stop] = ramp_excess_mw(seam, plan.output_mw[stop : stop + 1])[0] > AIM_MW
    return plan


def improved(day: Day, output_mw: Floats, alone: Alone, effort: float, seed: int) -> Floats:
    """A cheaper schedule, if one can be found, than a feasible one."""
    output_mw = spliced(day, [output_mw, alone.output_mw])
    if not day.curves.convex:
        output_mw = annealed(day, output_mw, _dear(day, output_mw, alone), effort, seed)
        output_mw = spliced(day, [output_mw, alone.output_mw])
    windows = dear_windows(day, output_mw, alone)
    work = sum(stop - start for start, stop in windows) * output_mw.shape[1]
    steps = int(np.clip(effort * 200_000 / max(work, 1), 4, 30))
    for start, stop in windows:
        part, plan = day.between(start, stop, output_mw), thermal_plan(output_mw[start:stop])
        output_mw[start:stop] = polished(part, plan, 0.1 if day.curves.convex else 0.02, steps)[0]
    return output_mw


def dear_windows(day: Day, output_mw: Floats, alone: Alone) -> list[tuple[int, int]]:
    """Runs of periods, not overlapping, around all that cost more than they would alone."""
    periods, dear = day.hours.size, _dear(day, output_mw, alone)
    if periods <= WINDOW:
        return [(0, periods)] if dear.size else []
    covered = np.zeros(periods, dtype=int)
    covered[np.clip(dear[:, None] + np.arange(-2, 3), 0, periods - 1)] = 1
    windows: list[tuple[int, int]] = []
    for start, stop in np.flatnonzero(np.diff(covered, prepend=0, append=0)).reshape(-1, 2):
        edges = np.linspace(start, stop, math.ceil((stop - start) / WINDOW) + 1).round()
        windows += zip(edges[:-1].astype(int).tolist(), edges[1:].astype(int).tolist(), strict=True)
    return windows


def _dear(day: Day, output_mw: Floats, alone: Alone) -> Integers:
    excess = period_costs(day, output_mw) - alone.cost
    return np.flatnonzero(~(excess <= 1e-9 * np.abs(alone.cost)))


def _margin(day: Day) -> int:
    """How many periods the slowest unit needs to cross its range, within reason."""
    slowest = np.median(np.minimum(day.rise_mw, day.fall_mw), axis=0)
    crossing = (day.curves.high_mw - day.curves.low_mw) / np.maximum(slowest, 1e-9)
    return int(np.clip(np.ceil(crossing.max()), 2, WINDOW // 4))


def _window_plan(day: Day, output_mw: Floats, start: int, stop: int) -> Plan | None:
    """A plan that follows on from the period before; None if an earlier start might do better."""
    near = [output_mw[start:stop]]
    part = day.part(start, stop, output_mw[start - 1] if start else None)
    tied = relaxed_model(part, near, START_PIECES)
    relaxed = tied.solve()
    found = feasible_plan(part, tied) if relaxed and not tied.programme.misses() else None
    if found and not (start and found.curtailed_mw.any()):
        return found
    last_try = start == 0 or stop - start > _LONGEST_LOOK_BACK
    if relaxed and found:
        free = relaxed_model(day.part(start, stop), near, START_PIECES).solve() or relaxed
        avoidable = relaxed.curtailed_mw.sum() - free.curtailed_mw.sum()
        return found if last_try or avoidable < 1e-6 else None
    failure = failure_of(day.part(start, stop), start)
    if failure.proven:
        raise failure
    if last_try:
        raise zone_failure(day.part(start, stop), start) or failure
    return None
