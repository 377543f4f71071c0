"""Each period solved by itself, by the map's engine: the whole answer unless ramps bind."""

from typing import NamedTuple

import numpy as np

from solvermap.exact import Solutions, solve_demands
from solvermap.model import System, Unit
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Day


class Alone(NamedTuple):
    """For each period. Costs are for the period's whole length, and nan where unsolved."""

    output_mw: Floats
    cost: Floats
    bound: Floats
    undecided: np.ndarray


def solve_alone(day: Day, effort: float) -> Alone:
    """Least-cost thermal outputs with no ramp limits, save those from p0 in the first period."""
    free, first = day.system.without_ramps(), system_in(day, 0)
    found = solve_demands(free, day.demand_mw, effort=effort)
    if first != free:
        opening = solve_demands(first, day.demand_mw[:1], effort=effort)
        found = Solutions._make(
            np.concatenate((a, b[1:])) for a, b in zip(opening, found, strict=True)
        )
    costs = day.hours * found.cost_per_h, day.hours * found.lower_bound_per_h
    return Alone(found.dispatch_mw, *costs, found.undecided)


def system_in(day: Day, period: int) -> System:
    """The thermal system as one period sees it: free, or in the first, within reach of p0."""
    free = day.system.without_ramps()
    if period or np.isnan(day.before_mw).all():
        return free

    def tied(unit: Unit, before: float, rise: float, fall: float) -> Unit:
        up, down = (None if ramp == np.inf else ramp for ramp in (rise, fall))
        if np.isnan(before):
            return unit
        return unit._replace(p0_mw=before, ramp_up_mw_per_h=up, ramp_down_mw_per_h=down)

    reach = day.before_mw.tolist(), day.rise_mw[0].tolist(), day.fall_mw[0].tolist()
    return free._replace(units=tuple(map(tied, free.units, *reach)))
