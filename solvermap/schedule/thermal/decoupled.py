"""Static dispatch of each period by itself: the whole answer unless ramp limits bind."""

from typing import NamedTuple

import numpy as np

from solvermap.exact import solve_demands
from solvermap.model import System, Unit
from solvermap.model.fleet import Booleans, Floats
from solvermap.schedule.horizon import Horizon


class Decoupled(NamedTuple):
    """For each period. Costs are for the period's whole length, and nan where unsolved."""

    output_mw: Floats
    cost: Floats
    bound: Floats
    undecided: Booleans


def solve_decoupled(horizon: Horizon, effort: float) -> Decoupled:
    """Least-cost thermal outputs with no ramp limits, save those from p0 in the first period."""
    free, first = horizon.system.without_ramps(), system_in_period(horizon, 0)
    found = solve_demands(free, horizon.demand_mw, effort=effort)
    if first != free:
        opening = solve_demands(first, horizon.demand_mw[:1], effort=effort)
        for column, replacement in zip(found, opening, strict=True):
            column[:1] = replacement
    cost, bound = horizon.hours * found.cost_per_h, horizon.hours * found.lower_bound_per_h
    return Decoupled(found.dispatch_mw, cost, bound, found.undecided)


def system_in_period(horizon: Horizon, period: int) -> System:
    """The thermal system as one period sees it: free, or in the first, within reach of p0."""
    free = horizon.system.without_ramps()
    if period or np.isnan(horizon.initial_mw).all():
        return free

    def tie(unit: Unit, p0_mw: float, up_mw: float, down_mw: float) -> Unit:
        up, down = (None if ramp == np.inf else ramp for ramp in (up_mw, down_mw))
        tied = unit._replace(p0_mw=p0_mw, ramp_up_mw_per_h=up, ramp_down_mw_per_h=down)
        return unit if np.isnan(p0_mw) else tied

    up, down = horizon.ramp_up_mw[0].tolist(), horizon.ramp_down_mw[0].tolist()
    return free._replace(units=tuple(map(tie, free.units, horizon.initial_mw.tolist(), up, down)))
