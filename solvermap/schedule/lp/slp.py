"""From a relaxed plan to a feasible one, and on to a local optimum, by linear programmes."""

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import AIM_MW, Day, Plan, merit, violation
from solvermap.schedule.lp.formulation import Model, local_model, relaxed_model

START_PIECES = 12


def feasible_plan(day: Day, relaxation: Model) -> Plan | None:
    """A feasible plan near the optimum of a solved relaxation, if one can be found."""
    plan = relaxation.plan()
    if (rounded := _rounded(relaxation)) and (found := restored(day, rounded)):
        # Rounding past a zone may have cost wind or solar that another choice would keep.
        curtails_more = found.curtailed_mw.sum() > plan.curtailed_mw.sum() + AIM_MW
        if not (curtails_more and day.curves.gaps_mw):
            return found
    else:
        found = None
    for _ in range(3 if day.fleet.b.size else 1):
        model = relaxed_model(day, [plan.output_mw], START_PIECES, tangent=True)
        forbid_zones(model)
        plan = model.solve() or plan
        if branched := restored(day, plan):
            return branched if not found or merit(day, branched) < merit(day, found) else found
    return found


def restored(day: Day, plan: Plan) -> Plan | None:
    """Newton's method: short steps on tangent planes until every balance and limit holds."""
    plan = plan._replace(output_mw=_out_of_zones(day, plan.output_mw))
    span = max(float((day.curves.high_mw - day.curves.low_mw).max()), 1.0)
    boldness, stuck = 2.0, 0
    for _ in range(40):
        if (miss := violation(day, plan)) <= AIM_MW:
            return plan
        radius = min(boldness * miss / span, 1.0)
        model = local_model(day, plan, radius)
        step = model.solve()
        if step and not model.programme.misses():
            plan = step
        elif radius < 1:
            boldness *= 4
        elif not step or (stuck := stuck + 1) > 3:
            return None
        else:
            plan = step
    return None


def polished(day: Day, plan: Plan, radius: float, steps: int) -> Plan:
    """Descend through ever smaller trust regions. The plan is kept unless this improves on it."""
    trial = plan
    for size in np.geomspace(radius, 1e-5, steps):
        trial = local_model(day, trial, size).solve() or trial
    found = restored(day, trial)
    return found if found and merit(day, found) < merit(day, plan) else plan


def _out_of_zones(day: Day, output_mw: Floats) -> Floats:
    """Each output moved to the nearest one allowed."""
    moved = np.clip(output_mw, day.curves.low_mw, day.curves.high_mw)
    for unit, low, high in day.curves.gaps_mw:
        own = moved[:, unit]
        inside = (own > low) & (own < high)
        own[inside] = np.where(own[inside] < (low + high) / 2, low, high)
    return moved


def _rounded(model: Model) -> Plan | None:
    """Hold every output that is in a zone to the nearer side, and solve again until none is."""
    plan: Plan | None = model.plan()
    low, high = model.low_mw.copy(), model.high_mw.copy()
    while plan:
        moved = _out_of_zones(model.day, plan.output_mw)
        up, down = moved > plan.output_mw + 1e-9, moved < plan.output_mw - 1e-9
        if not (up | down).any():
            break
        low[up], high[down] = moved[up], moved[down]
        model.programme.set_limits(model.output, low, high)
        plan = model.solve()
    return plan


def forbid_zones(model: Model) -> None:
    """Make the programme mixed-integer, with a choice of side for each zone in each period."""
    programme, zeros = model.programme, np.zeros(model.day.hours.size)
    for unit, low, high in model.day.curves.gaps_mw:
        least, most = model.low_mw[:, unit], model.high_mw[:, unit]
        above = programme.columns(zeros, 1.0, whole=True)
        floor, ceiling = programme.rows(least, np.inf), programme.rows(-np.inf, zeros + low)
        programme.put([floor, ceiling], model.output[:, unit])
        programme.put([floor, ceiling], above, [least - high, low - most])
