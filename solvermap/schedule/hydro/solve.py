"""Hydrothermal plans: several ways to use the water, each completed and polished."""

import math
from contextlib import suppress

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Day, NoPlan, Plan, hydro_mw, merit
from solvermap.schedule.hydro.cost_table import CostTable, cost_table, valleys_of
from solvermap.schedule.hydro.swarm import WaterSearch
from solvermap.schedule.hydro.valleys import ValleySearch
from solvermap.schedule.infeasibility import failure_of
from solvermap.schedule.lp.formulation import Model, middle_mw, relaxed_model
from solvermap.schedule.lp.slp import feasible_plan, polished, restored
from solvermap.schedule.thermal.decoupled import solve_alone
from solvermap.schedule.thermal.ramps import improved
from solvermap.search import Settings

_PIECES = 16
# Rounds and finalists of the valley search for a day of four plants; larger problems get fewer.
_ROUNDS, _FINALISTS, _PLANT_HOURS = 12, 4, 96
_TURNS = 4  # of scheduling the thermal units afresh, then moving the water to suit


def plan_water(
    day: Day, settings: Settings | None, effort: float, seed: int
) -> tuple[Plan, float | None]:
    """The best plan found, and the fuel cost that the swarm alone reached. Raises NoPlan."""
    relaxation = _relaxation(day)
    if relaxation.programme.misses() and (failure := failure_of(day)).proven:
        raise failure
    plans, curtailed, swarm_cost = [], relaxation.plan().curtailed_mw, None
    if found := _local_optimum(day, relaxation):
        plans, curtailed = [found], found.curtailed_mw
    settled = day.serving(day.demand_mw + curtailed)
    if day.spare_mw.any():
        # The penalty on curtailment would distort the value of water.
        relaxation = _relaxation(settled)
    table = cost_table(settled)
    drafts = _from_valleys(settled, table, relaxation, effort, seed)
    if not plans:
        drafts += [_dispatched(settled, end, effort) for end in _extremes(day, relaxation.plan())]
    if settings:
        search = WaterSearch(settled, table)
        if (point := search.best_point(settings, seed)) is not None:
            drafts.append(_dispatched(settled, search.plan(point), effort))
            cost = float(search.exact_costs(point[None])[0])
            swarm_cost = None if np.isnan(cost) else cost
    for draft in drafts:
        if plan := restored(day, draft._replace(curtailed_mw=curtailed)):
            plans.append(polished(day, plan, 0.05, 12))
    if not plans:
        raise failure_of(day)
    best = min(plans, key=lambda plan: merit(day, plan))
    for turn in range(_TURNS):
        before = merit(day, best)
        best = polished(day, _redispatched(day, best, effort, seed + turn), 0.05, 30)
        if before - merit(day, best) < 1e-4 * abs(before):
            break
    return best, swarm_cost


def _relaxation(day: Day) -> Model:
    """The convex problem, solved twice: the second time around the first optimum."""
    first = relaxed_model(day, [middle_mw(day)], _PIECES, tangent=True)
    if not (plan := first.solve()):
        raise failure_of(day)
    second = relaxed_model(day, [plan.output_mw], _PIECES, tangent=True, water=plan)
    return second if second.solve() else first


def _local_optimum(day: Day, relaxation: Model) -> Plan | None:
    """A feasible plan near the relaxation's optimum, polished."""
    assert day.cascade is not None
    found = feasible_plan(day, relaxation)
    found = found and _descended(day, found)
    if day.cascade.spill_max.any() and (not found or found.curtailed_mw.any()):
        # Making too little power is not a convex problem, and a start without spill may do better.
        dry = day._replace(cascade=day.cascade._replace(spill_max=0 * day.cascade.spill_max))
        with suppress(NoPlan):
            if other := _local_optimum(dry, _relaxation(dry)):
                other = _descended(day, other)
                return min(found or other, other, key=lambda plan: merit(day, plan))
    return found


def _descended(day: Day, plan: Plan) -> Plan:
    """Polish; and again for as long as that saves wind or solar, which can take many steps."""
    for _ in range(8):
        before, plan = plan.curtailed_mw.sum(), polished(day, plan, 0.3, 25)
        if before - plan.curtailed_mw.sum() < 1e-3 or not plan.curtailed_mw.any():
            break
    return plan


def _from_valleys(
    day: Day, table: CostTable, relaxation: Model, effort: float, seed: int
) -> list[Plan]:
    """Nearly feasible plans that leave the thermal units at the bottom of their valleys."""
    if not (valleys := valleys_of(day, table)):
        return []
    start = relaxation.plan()
    price = float(np.median(relaxation.programme.prices[relaxation.balance]))
    share = min(_PLANT_HOURS / start.discharge.size, 1.0)
    search = ValleySearch(day, valleys, start, price, seed)
    waters = search.best_plans(int(effort * share * _ROUNDS) + 2, math.ceil(share * _FINALISTS))
    return [_dispatched(day, water, effort) for water in waters]


def _extremes(day: Day, plan: Plan) -> list[Plan]:
    """The same releases at the least discharge, and at the most.

    Power falls on both sides of a curve's top, and short steps towards less of it see only one.
    """
    assert day.cascade is not None
    released = plan.discharge + plan.spill
    least = np.maximum(day.cascade.discharge_min, released - day.cascade.spill_max)
    most = np.minimum(day.cascade.discharge_max, released)
    return [plan._replace(discharge=end, spill=released - end) for end in (least, most)]


def _thermal_part(day: Day, plan: Plan) -> Day:
    """What a plan's water and curtailment leave for the thermal units."""
    demand: Floats = day.demand_mw + plan.curtailed_mw - hydro_mw(day, plan).sum(axis=1)
    return day.serving(demand)._replace(cascade=None)


def _dispatched(day: Day, water: Plan, effort: float) -> Plan:
    """This use of the water, with each hour's thermal units dispatched alone."""
    thermal = _thermal_part(day, water)
    outputs = solve_alone(thermal, effort / 10).output_mw
    return water._replace(output_mw=np.where(np.isnan(outputs), middle_mw(thermal), outputs))


def _redispatched(day: Day, plan: Plan, effort: float, seed: int) -> Plan:
    """The same water, with the thermal units scheduled afresh."""
    thermal = _thermal_part(day, plan)
    outputs = improved(thermal, plan.output_mw, solve_alone(thermal, effort), effort / 2, seed)
    return min(plan, plan._replace(output_mw=outputs), key=lambda plan: merit(day, plan))
