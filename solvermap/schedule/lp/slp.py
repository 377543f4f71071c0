"""Successive linear programming: from a relaxed schedule to a feasible one, and a local optimum."""

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import SOLVER_SLACK_MW, Horizon, Schedule, cheapest, violation
from solvermap.schedule.lp.envelopes import ROUNDING_MW
from solvermap.schedule.lp.formulation import ScheduleLP, local_lp, relaxed_lp

START_PIECES = 12  # of each cost curve, in a programme that need only give a starting point
_LOSS_ROUNDS = 3  # of moving the loss's tangent plane to the last solution
_NEWTON_STEPS = 40  # a few are the rule; this stops a cycle
_FIRST_REACH = 2.0  # the trust radius of a Newton step, as a multiple of the violation
_REACH_GROWTH = 4  # after a step that could not close the balance
_FULL_RANGE_TRIES = 3  # of steps that fail with no trust region left to widen
_FINAL_RADIUS = 1e-5  # of the descent: the linear models are then exact to the solver's slack


def find_feasible(horizon: Horizon, relaxation: ScheduleLP) -> Schedule | None:
    """A feasible schedule near the optimum of a solved relaxation, if one can be found."""
    relaxed, rounded = relaxation.schedule(), _round_past_zones(relaxation)
    if found := rounded and restore_feasibility(horizon, rounded):
        # Rounding past a zone may have cost wind or solar that another choice would keep.
        curtails_more = found.curtailed_mw.sum() > relaxed.curtailed_mw.sum() + SOLVER_SLACK_MW
        if not (curtails_more and horizon.curves.zones_mw):
            return found
    for _ in range(_LOSS_ROUNDS if horizon.fleet.b.size else 1):
        model = relaxed_lp(horizon, [relaxed.output_mw], START_PIECES, tangent=True)
        model.forbid_zones()
        relaxed = model.solve() or relaxed
        if branched := restore_feasibility(horizon, relaxed):
            return cheapest(horizon, found, branched)
    return found


def restore_feasibility(horizon: Horizon, schedule: Schedule) -> Schedule | None:
    """Newton's method: short steps on tangent planes until every balance and limit holds."""
    schedule = schedule._replace(output_mw=_nearest_allowed_mw(horizon, schedule.output_mw))
    widest_range_mw = max(float((horizon.curves.high_mw - horizon.curves.low_mw).max()), 1.0)
    reach, tries = _FIRST_REACH, 0
    for _ in range(_NEWTON_STEPS):
        if (miss := violation(horizon, schedule)) <= SOLVER_SLACK_MW:
            return schedule
        radius = min(reach * miss / widest_range_mw, 1.0)
        model = local_lp(horizon, schedule, radius)
        step = model.solve()
        if step and not model.lp.uses_slack():
            schedule = step
        elif radius < 1:
            reach *= _REACH_GROWTH
        elif step and tries < _FULL_RANGE_TRIES:
            schedule, tries = step, tries + 1
        else:
            return None
    return None


def descend(horizon: Horizon, schedule: Schedule, *, radius: float, steps: int) -> Schedule:
    """Step through ever smaller trust regions. The schedule is kept unless this improves on it."""
    trial = schedule
    for shrunk in np.geomspace(radius, _FINAL_RADIUS, steps):
        trial = local_lp(horizon, trial, shrunk).solve() or trial
    return cheapest(horizon, schedule, restore_feasibility(horizon, trial))


def _nearest_allowed_mw(horizon: Horizon, output_mw: Floats) -> Floats:
    moved = np.clip(output_mw, horizon.curves.low_mw, horizon.curves.high_mw)
    for unit, low, high in horizon.curves.zones_mw:
        own = moved[:, unit]
        inside = (own > low) & (own < high)
        own[inside] = np.where(own[inside] < (low + high) / 2, low, high)
    return moved


def _round_past_zones(model: ScheduleLP) -> Schedule | None:
    """Hold every output that is in a zone to the nearer side, and solve again until none is."""
    schedule: Schedule | None = model.schedule()
    low, high = model.low_mw.copy(), model.high_mw.copy()
    while schedule:
        output, moved = schedule.output_mw, _nearest_allowed_mw(model.horizon, schedule.output_mw)
        up, down = moved > output + ROUNDING_MW, moved < output - ROUNDING_MW
        if not (up | down).any():
            break
        low[up], high[down] = moved[up], moved[down]
        model.lp.set_limits(model.output, low, high)
        schedule = model.solve()
    return schedule
