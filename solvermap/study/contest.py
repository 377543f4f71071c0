"""A problem with a known optimum, set up for optimizers to be compared on."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solvermap.arguments import number_within
from solvermap.errors import InfeasibleError
from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model import System
from solvermap.model.fleet import Floats, fleet_of, output_limits_mw
from solvermap.search.dispatch import dispatch_problem
from solvermap.search.rows import audited
from solvermap.text import mw

# Good swarms come far closer than a map's one part in a million, so the referee must too.
_TOLERANCE = 1e-9
_LARGEST_MW = 1e12
_log = logging.getLogger(__name__)


class Contest(NamedTuple):
    """All that a comparison knows of its problem."""

    title: str
    cost_unit: str
    coordinates: list[str]  # a column name for each
    lower: Floats
    upper: Floats
    optimum: float  # the cost of the best point known
    lower_bound: float
    # The problem for this many runs of `run_swarms`, with scratch space of its own.
    new_problem: Callable[[int], Any]
    # The cost of each point, by arithmetic that the search does not share; nan if infeasible.
    true_costs: Callable[[Floats], Floats]


def dispatch_contest(
    system: System,
    demand_mw: float,
    *,
    wind_mw: float = 0.0,
    solar_mw: float = 0.0,
    effort: float = 1.0,
) -> Contest:
    """Thermal dispatch at one demand, less wind and solar, which are taken in full."""
    demand_mw = number_within("demand_mw", demand_mw, -_LARGEST_MW, _LARGEST_MW)
    renewables_mw = number_within("wind_mw", wind_mw, 0, _LARGEST_MW)
    renewables_mw += number_within("solar_mw", solar_mw, 0, _LARGEST_MW)
    effort = number_within("effort", effort, 1e-6, 1000)
    net_mw = demand_mw - renewables_mw
    asked = f"{mw(net_mw)} MW"
    if renewables_mw:
        asked += f" ({mw(demand_mw)} MW less {mw(renewables_mw)} MW of wind and solar)"
    if system.reservoirs:
        _log.info("At one demand, only the thermal units of %s take part.", system.name)

    solution = solve_demands(system, [net_mw], tolerance=_TOLERANCE, effort=effort)
    if not solution.solved[0]:
        raise InfeasibleError(f"{asked} {_why_unmet(system, net_mw, solution.undecided[0])}")
    fleet = fleet_of(system)
    return Contest(
        f"{system.name} at {asked}",
        "$/h",
        [f"p_{name}_mw" for name in system.unit_names],
        *output_limits_mw(fleet),
        float(solution.cost_per_h[0]),
        float(solution.lower_bound_per_h[0]),
        new_problem=lambda runs: dispatch_problem(fleet, np.full(runs, net_mw)),
        true_costs=lambda points: audited(fleet, np.full(len(points), net_mw), points)[1],
    )


def _why_unmet(system: System, net_mw: float, undecided: bool) -> str:
    if undecided:
        return "is undecided: no schedule was found, and none ruled out. Give a higher --effort."
    least, most = deliverable_range_mw(system)
    if least <= net_mw <= most:
        return "is in a gap between the outputs that the units allow. Choose another --demand."
    return (
        f"cannot be met: the fleet delivers {mw(round(least, 3))} to {mw(round(most, 3))} MW. "
        "Choose a --demand in that range."
    )
