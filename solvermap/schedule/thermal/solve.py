"""Dynamic dispatch without reservoirs: each period by itself, then together where ramps bind."""

import logging

import numpy as np

from solvermap.schedule.horizon import (
    SOLVER_SLACK_MW,
    Horizon,
    Schedule,
    ramp_excess_mw,
    thermal_schedule,
)
from solvermap.schedule.thermal.decoupled import solve_decoupled

_QUICK_PERIODS = 2000  # a longer horizon whose ramps bind gets a notice about the wait
_log = logging.getLogger(__name__)


def solve_thermal(horizon: Horizon, effort: float, seed: int) -> tuple[Schedule, float]:
    """A schedule, and a bound on the fuel cost of any that curtails the same. Raises NoSchedule."""
    decoupled = solve_decoupled(horizon, effort)
    keeps_ramps = ramp_excess_mw(horizon, decoupled.output_mw).max() <= SOLVER_SLACK_MW
    if keeps_ramps and np.isfinite(decoupled.cost).all():
        return thermal_schedule(decoupled.output_mw), float(decoupled.bound.sum())
    # Imported late, as most long profiles never need HiGHS.
    from solvermap.schedule.bounds import thermal_bound
    from solvermap.schedule.thermal.ramps import complete_periods, improve, repair_ramps

    if horizon.hours.size > _QUICK_PERIODS:
        _log.info("Not every period can be solved alone; a profile this long may take a minute.")
    schedule = repair_ramps(horizon, complete_periods(horizon, decoupled))
    horizon = horizon.with_demand(horizon.demand_mw + schedule.curtailed_mw)
    if schedule.curtailed_mw.any():
        decoupled = solve_decoupled(horizon, effort)
    output_mw = improve(horizon, schedule.output_mw, decoupled, effort, seed)
    bound = thermal_bound(horizon, output_mw, decoupled, effort)
    return schedule._replace(output_mw=output_mw), bound
