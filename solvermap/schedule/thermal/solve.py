"""Days without reservoirs: each period alone, then together wherever the ramps bind."""

import logging

import numpy as np

from solvermap.exact import deliverable_range_mw
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import AIM_MW, Day, Plan, ramp_excess_mw, thermal_plan
from solvermap.schedule.thermal.decoupled import solve_alone, system_in

_QUICK_PERIODS = 2000
_log = logging.getLogger(__name__)


def forced_curtailment_mw(day: Day) -> Floats:
    """The wind and solar that no schedule can take, as the thermal units cannot go lower."""
    least = np.full(day.hours.size, deliverable_range_mw(day.system.without_ramps())[0])
    least[0] = deliverable_range_mw(system_in(day, 0))[0]
    if day.cascade is not None:
        least += day.cascade.pmin_mw.sum()
    return np.clip(least - day.demand_mw, 0.0, day.spare_mw)


def plan_thermal(day: Day, effort: float, seed: int) -> tuple[Plan, float]:
    """A plan, and a bound on the fuel cost of any that curtails the same. Raises NoPlan."""
    alone = solve_alone(day, effort)
    if np.isfinite(alone.cost).all() and ramp_excess_mw(day, alone.output_mw).max() <= AIM_MW:
        return thermal_plan(alone.output_mw), float(alone.bound.sum())
    # Imported late, as most long profiles never need SciPy or HiGHS.
    from solvermap.schedule.bounds import thermal_bound
    from solvermap.schedule.thermal.ramps import follow_ramps, improved, without_holes

    if day.hours.size > _QUICK_PERIODS:
        _log.info("Not every period can be solved alone; a profile this long may take a minute.")
    plan = follow_ramps(day, without_holes(day, alone))
    settled = day.serving(day.demand_mw + plan.curtailed_mw)
    if plan.curtailed_mw.any():
        alone = solve_alone(settled, effort)
    outputs = improved(settled, plan.output_mw, alone, effort, seed)
    return plan._replace(output_mw=outputs), thermal_bound(settled, outputs, alone, effort)
