"""Lower bounds on a day's fuel cost. docs/schedule.md says why each is valid."""

import numpy as np

from solvermap.exact import solve_demands
from solvermap.model import Unit
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Day, Plan
from solvermap.schedule.lp.formulation import relaxed_model
from solvermap.schedule.thermal.decoupled import Alone, system_in
from solvermap.schedule.thermal.ramps import WINDOW, dear_windows

# At an effort of 1, how many periods may be solved again with the ramps priced in.
_PRICED_PERIODS = 200


def thermal_bound(day: Day, output_mw: Floats, alone: Alone, effort: float) -> float:
    """The periods' own bounds, raised wherever allowing for the ramps proves more."""
    # A period that the engine left undecided counts for the least that its units can cost.
    least = day.hours * day.curves.least_cost_per_h
    own = np.where(np.isfinite(alone.bound), alone.bound, least)
    windows = dear_windows(day, output_mw, alone)
    few = sum(stop - start for start, stop in windows) <= effort * _PRICED_PERIODS
    bound = float(own.sum())
    for start, stop in windows:
        part, near = day.part(start, stop), output_mw[start:stop]
        proven, prices = relaxation_bound(part, near, 64 if few else 12, 3 if few else 1)
        if few and prices.any():
            proven = max(proven, _priced_bound(part, prices, own[start:stop], effort))
        bound += max(proven - own[start:stop].sum(), 0.0)
    return bound


def coupled_bound(day: Day, plan: Plan, saving_per_mwh: Floats) -> float:
    """A bound on fuel less contract savings, over all plans that curtail no more than this one."""
    periods, most_mwh = day.hours.size, float(day.hours @ plan.curtailed_mw)
    # Dropping the ramps between runs of periods can only lower the cost; water cannot be split.
    length, bound = periods if day.cascade else WINDOW, 0.0
    detail = (32, 3) if periods <= WINDOW else (16, 1 + bool(day.cascade))
    for start in range(0, periods, length):
        run = slice(start, start + length)
        part, curtailment = day.part(run.start, run.stop), (most_mwh, saving_per_mwh[run])
        proven, _ = relaxation_bound(part, plan.output_mw[run], *detail, curtailment)
        floor = part.hours.sum() * day.curves.least_cost_per_h
        bound += max(proven, floor - most_mwh * saving_per_mwh.max(initial=0.0))
    return bound


def relaxation_bound(
    day: Day,
    near_mw: Floats,
    pieces: int,
    rounds: int,
    curtailment: tuple[float, Floats] | None = None,
) -> tuple[float, Floats]:
    """The bound from the linear relaxation, and the prices that it puts on the ramps.

    Each round tightens the relaxation around the optimum of the round before.
    """
    near, best, prices, plan = [near_mw], -np.inf, np.zeros_like(near_mw), None
    for _ in range(rounds):
        model = relaxed_model(day, near, pieces, water=plan)
        if curtailment:
            model.allow_curtailment(*curtailment)
        if not (plan := model.solve()):
            break
        if (bound := model.programme.proven_bound()) > best:
            best, prices = bound, model.ramp_prices()
        near.append(plan.output_mw)
    return best, prices


def _priced_bound(day: Day, prices: Floats, own_bounds: Floats, effort: float) -> float:
    """Lagrangian relaxation: charge for each ramp in place of its limit, and solve periods alone.

    For any price y on a step P(t) - P(t-1), y times the step is at least y times one of its limits.
    """
    limit = np.where(prices > 0, -day.fall_mw, day.rise_mw)
    prices = np.where(np.isfinite(limit), prices, 0.0)
    bound = float((prices * np.where(prices != 0, limit, 0.0)).sum())
    surcharges = np.diff(prices, axis=0, append=0.0) / day.hours[:, None]

    def charged(unit: Unit, per_mwh: float) -> Unit:
        return unit._replace(curves=tuple(c._replace(c1=c.c1 + per_mwh) for c in unit.curves))

    for period, surcharge in enumerate(surcharges):
        if not surcharge.any():
            bound += own_bounds[period]
            continue
        system = system_in(day, period)
        system = system._replace(units=tuple(map(charged, system.units, surcharge.tolist())))
        found = solve_demands(system, day.demand_mw[[period]], effort=effort / 4)
        bound += day.hours[period] * found.lower_bound_per_h[0]
    return bound if np.isfinite(bound) else -np.inf
