"""Lower bounds on a horizon's fuel cost. docs/schedule.md says why each is valid."""

from typing import NamedTuple

import numpy as np

from solvermap.exact import solve_demands
from solvermap.model import Unit
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Horizon, Schedule
from solvermap.schedule.lp.formulation import relaxed_lp
from solvermap.schedule.thermal.decoupled import Decoupled, system_in_period
from solvermap.schedule.thermal.ramps import WINDOW, ramp_constrained_windows


class Resolution(NamedTuple):
    pieces: int  # of each curve
    rounds: int  # each tightens the relaxation around the optimum of the round before


# A short horizon can afford a finer relaxation than a long one, or than one with water in it.
_FINE, _COARSE = Resolution(pieces=64, rounds=3), Resolution(pieces=12, rounds=1)
_COUPLED, _LONG_HYDRO, _LONG_CURTAILED = Resolution(32, 3), Resolution(16, 2), Resolution(16, 1)
_FEW_PERIODS = 200  # at an effort of 1; so many get the fine relaxation and the Lagrangian one
_LAGRANGIAN_EFFORT = 0.25  # each period is then a fleet of its own, with no work to share


def thermal_bound(horizon: Horizon, output_mw: Floats, static: Decoupled, effort: float) -> float:
    """The periods' own bounds, raised wherever allowing for the ramps proves more."""
    # An undecided period counts for the least that its units can cost.
    least = horizon.hours * horizon.curves.least_cost_per_h
    own = np.where(np.isfinite(static.bound), static.bound, least)
    windows = ramp_constrained_windows(horizon, output_mw, static)
    few = sum(stop - start for start, stop in windows) <= effort * _FEW_PERIODS
    bound = float(own.sum())
    for start, stop in windows:
        window = horizon.window(start, stop)
        proven, duals = _lp_bound(window, output_mw[start:stop], _FINE if few else _COARSE)
        if few and duals.any():
            proven = max(proven, _lagrangian_bound(window, duals, own[start:stop], effort))
        bound += max(proven - own[start:stop].sum(), 0.0)
    return bound


def coupled_bound(horizon: Horizon, schedule: Schedule, saving_per_mwh: Floats) -> float:
    """A bound on fuel less contract savings, over all schedules that curtail no more than this."""
    periods, most_mwh = horizon.hours.size, float(horizon.hours @ schedule.curtailed_mw)
    # Dropping the ramps between windows can only lower the cost; water cannot be split.
    length, if_long = (periods, _LONG_HYDRO) if horizon.cascade else (WINDOW, _LONG_CURTAILED)
    resolution, bound = _COUPLED if periods <= WINDOW else if_long, 0.0
    for start in range(0, periods, length):
        run, window = slice(start, start + length), horizon.window(start, start + length)
        curtailment = most_mwh, saving_per_mwh[run]
        proven, _ = _lp_bound(window, schedule.output_mw[run], resolution, curtailment)
        least = window.hours.sum() * horizon.curves.least_cost_per_h
        bound += max(proven, least - most_mwh * saving_per_mwh.max(initial=0.0))
    return bound


def _lp_bound(
    horizon: Horizon,
    near_mw: Floats,
    resolution: Resolution,
    curtailment: tuple[float, Floats] | None = None,
) -> tuple[float, Floats]:
    """The bound from the linear relaxation, and the duals of its ramp limits."""
    near, best, duals, relaxed = [near_mw], -np.inf, np.zeros_like(near_mw), None
    for _ in range(resolution.rounds):
        model = relaxed_lp(horizon, near, resolution.pieces, water=relaxed)
        if curtailment:
            model.allow_curtailment(*curtailment)
        if not (relaxed := model.solve()):
            break
        if (bound := model.lp.dual_bound()) > best:
            best, duals = bound, model.ramp_duals()
        near.append(relaxed.output_mw)
    return best, duals


def _lagrangian_bound(horizon: Horizon, duals: Floats, own_bounds: Floats, effort: float) -> float:
    """Charge for each ramp in place of its limit, and bound each period by itself.

    For any multiplier y on a step P(t) - P(t-1), y times the step is at least y times one limit.
    """
    limit = np.where(duals > 0, -horizon.ramp_down_mw, horizon.ramp_up_mw)
    duals = np.where(np.isfinite(limit), duals, 0.0)
    bound = float((duals * np.where(duals != 0, limit, 0.0)).sum())
    surcharges = np.diff(duals, axis=0, append=0.0) / horizon.hours[:, None]

    def charge(unit: Unit, per_mwh: float) -> Unit:
        return unit._replace(curves=tuple(c._replace(c1=c.c1 + per_mwh) for c in unit.curves))

    for t, surcharge in enumerate(surcharges):
        if not surcharge.any():
            bound += own_bounds[t]
            continue
        system = system_in_period(horizon, t)
        system = system._replace(units=tuple(map(charge, system.units, surcharge.tolist())))
        found = solve_demands(system, horizon.demand_mw[[t]], effort=effort * _LAGRANGIAN_EFFORT)
        bound += horizon.hours[t] * found.lower_bound_per_h[0]
    return bound if np.isfinite(bound) else -np.inf
