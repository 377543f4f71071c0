"""Hydrothermal schedules: several ways to use the water, each made feasible and improved."""

import math
from contextlib import suppress

import numpy as np

from solvermap.schedule.horizon import (
    Horizon,
    NoSchedule,
    Schedule,
    cheapest,
    penalised_cost,
    thermal_demand_mw,
)
from solvermap.schedule.hydro.cost_table import CostTable, find_valleys, tabulate_costs
from solvermap.schedule.hydro.swarm import WaterSearch
from solvermap.schedule.hydro.valleys import ValleySearch
from solvermap.schedule.infeasibility import explain_window
from solvermap.schedule.lp.formulation import ScheduleLP, proportional_outputs_mw, relaxed_lp
from solvermap.schedule.lp.slp import descend, find_feasible, restore_feasibility
from solvermap.schedule.thermal.decoupled import solve_decoupled
from solvermap.schedule.thermal.ramps import improve
from solvermap.search import Settings

_PIECES = 16  # of each curve in the convex problem
# Rounds and finalists of the valley search for a day of four plants; larger problems get fewer.
_ROUNDS, _FEWEST_ROUNDS, _FINALISTS, _PLANT_HOURS = 12, 2, 4, 96
# The convex optimum may be far from a local one. A draft is near one, and must stay in its valleys.
_CONVEX_RADIUS, _CONVEX_STEPS = 0.3, 25
_DRAFT_RADIUS, _DRAFT_STEPS, _FINAL_STEPS = 0.05, 12, 30
_DRAFT_EFFORT = 0.1  # a draft's thermal dispatch is only a starting point
_TURNS, _LEAST_GAIN = 4, 1e-4  # of scheduling the thermal units afresh, then moving the water
_DESCENTS, _LEAST_RECOVERY_MW = 8, 1e-3  # while each still curtails this much less


def solve_hydrothermal(
    horizon: Horizon, settings: Settings | None, effort: float, seed: int
) -> tuple[Schedule, float | None]:
    """The best schedule found, and the fuel cost of the swarm alone. Raises NoSchedule."""
    relaxation = _solve_convex(horizon)
    if relaxation.lp.uses_slack() and (failure := explain_window(horizon)).proven:
        raise failure
    schedules, curtailed_mw, swarm_cost = [], relaxation.schedule().curtailed_mw, None
    if found := _local_optimum(horizon, relaxation):
        schedules, curtailed_mw = [found], found.curtailed_mw
    # The searches keep that curtailment, as its penalty would distort the value of water.
    fixed = horizon.with_demand(horizon.demand_mw + curtailed_mw)
    if horizon.curtailable_mw.any():
        relaxation = _solve_convex(fixed)
    table = tabulate_costs(fixed)
    drafts = _search_valleys(fixed, table, relaxation, effort, seed)
    if not schedules:
        drafts += _extreme_discharges(horizon, relaxation.schedule())
    if settings and (point := (swarm := WaterSearch(fixed, table)).run(settings, seed)) is not None:
        drafts.append(swarm.schedule_at(point))
        cost = float(swarm.exact_costs(point[None])[0])
        swarm_cost = None if np.isnan(cost) else cost
    for water in drafts:
        draft = _add_dispatch(fixed, water, effort)._replace(curtailed_mw=curtailed_mw)
        if found := restore_feasibility(horizon, draft):
            schedules.append(descend(horizon, found, radius=_DRAFT_RADIUS, steps=_DRAFT_STEPS))
    if not schedules:
        raise explain_window(horizon)
    return _alternate(horizon, cheapest(horizon, *schedules), effort, seed), swarm_cost


def _solve_convex(horizon: Horizon) -> ScheduleLP:
    """The convex problem, solved twice: the second time around the first optimum."""
    first = relaxed_lp(horizon, [proportional_outputs_mw(horizon)], _PIECES, tangent=True)
    if not (relaxed := first.solve()):
        raise explain_window(horizon)
    second = relaxed_lp(horizon, [relaxed.output_mw], _PIECES, tangent=True, water=relaxed)
    return second if second.solve() else first


def _local_optimum(horizon: Horizon, relaxation: ScheduleLP) -> Schedule | None:
    """A feasible schedule near the relaxation's optimum, improved by SLP."""
    cascade = horizon.cascade
    found = find_feasible(horizon, relaxation)
    found = found and _descend_fully(horizon, found)
    if cascade and cascade.spill_max.any() and (not found or found.curtailed_mw.any()):
        # Making too little power is not a convex problem, and a start without spill may do better.
        tight = horizon._replace(cascade=cascade._replace(spill_max=0 * cascade.spill_max))
        with suppress(NoSchedule):
            if other := _local_optimum(tight, _solve_convex(tight)):
                return cheapest(horizon, found, _descend_fully(horizon, other))
    return found


def _descend_fully(horizon: Horizon, schedule: Schedule) -> Schedule:
    """Descend; and again for as long as that saves wind or solar, which can take many steps."""
    for _ in range(_DESCENTS):
        before_mw = schedule.curtailed_mw.sum()
        schedule = descend(horizon, schedule, radius=_CONVEX_RADIUS, steps=_CONVEX_STEPS)
        if not 0 < schedule.curtailed_mw.sum() <= before_mw - _LEAST_RECOVERY_MW:
            break
    return schedule


def _search_valleys(
    horizon: Horizon, table: CostTable, relaxation: ScheduleLP, effort: float, seed: int
) -> list[Schedule]:
    """Uses of the water that leave the thermal units at local minima of their cost."""
    if not (valleys := find_valleys(horizon, table)):
        return []
    start = relaxation.schedule()
    water_value = float(np.median(relaxation.lp.duals[relaxation.balance]))
    share = min(_PLANT_HOURS / start.discharge.size, 1.0)
    rounds, count = int(effort * share * _ROUNDS) + _FEWEST_ROUNDS, math.ceil(share * _FINALISTS)
    return ValleySearch(horizon, valleys, start, water_value, seed).run(rounds, count)


def _extreme_discharges(horizon: Horizon, schedule: Schedule) -> list[Schedule]:
    """The same releases at the least discharge, and at the most.

    Power falls on both sides of a curve's top, and short steps towards less of it see only one.
    """
    assert horizon.cascade is not None
    released = schedule.discharge + schedule.spill
    least = np.maximum(horizon.cascade.discharge_min, released - horizon.cascade.spill_max)
    most = np.minimum(horizon.cascade.discharge_max, released)
    return [schedule._replace(discharge=end, spill=released - end) for end in (least, most)]


def _thermal_part(horizon: Horizon, schedule: Schedule) -> Horizon:
    return horizon.with_demand(thermal_demand_mw(horizon, schedule))._replace(cascade=None)


def _add_dispatch(horizon: Horizon, water: Schedule, effort: float) -> Schedule:
    """This use of the water, with each hour's thermal units dispatched by themselves."""
    thermal = _thermal_part(horizon, water)
    found_mw = solve_decoupled(thermal, effort * _DRAFT_EFFORT).output_mw
    guess_mw = proportional_outputs_mw(thermal)
    return water._replace(output_mw=np.where(np.isnan(found_mw), guess_mw, found_mw))


def _alternate(horizon: Horizon, best: Schedule, effort: float, seed: int) -> Schedule:
    """In turn, schedule the thermal units afresh for the same water, and move the water to suit."""
    for turn in range(_TURNS):
        before, thermal = penalised_cost(horizon, best), _thermal_part(horizon, best)
        decoupled = solve_decoupled(thermal, effort)
        output_mw = improve(thermal, best.output_mw, decoupled, effort / 2, seed + turn)
        best = cheapest(horizon, best, best._replace(output_mw=output_mw))
        best = descend(horizon, best, radius=_DRAFT_RADIUS, steps=_FINAL_STEPS)
        if before - penalised_cost(horizon, best) < _LEAST_GAIN * abs(before):
            break
    return best
