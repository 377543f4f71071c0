"""Benchmark problems for the optimizers, each with its optimum or the best cost known."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solvermap.arguments import number_within
from solvermap.errors import InfeasibleError, InputError, Option
from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model import SLACK_MW, System
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Floats, fleet_of, output_limits_mw
from solvermap.model.profile import profile_of
from solvermap.search.dispatch import dispatch_problem
from solvermap.text import mw, plain, rounded_mw

# Papers compete in the fourth decimal of the cost, so a study needs a tighter gap than a map.
STUDY_GAP = 1e-9
LARGEST_MW = 1e12
_RUN_SLACK_MW = SLACK_MW / 10  # or a run could beat the optimum by leaving demand unmet
_EFFORTS = 1e-6, 1000
_log = logging.getLogger(__name__)


class BenchmarkProblem(NamedTuple):
    """All that a comparison knows of its problem."""

    title: str
    cost_unit: str
    coordinates: list[str]  # a column name for each
    lower: Floats
    upper: Floats
    optimum: float  # the cost of the best point known
    lower_bound: float
    # The objective for this many runs of `run_swarms`, with scratch space of its own.
    new_objective: Callable[[int], Any]
    # The cost of each point, by arithmetic that the search does not share; nan if infeasible.
    true_costs: Callable[[Floats], Floats]


def dispatch_benchmark(
    system: System, demand_mw: float, wind_mw: float = 0, solar_mw: float = 0, effort: float = 1
) -> BenchmarkProblem:
    """Thermal dispatch at one demand, less wind and solar, which are taken in full."""
    demand_mw = number_within("demand_mw", demand_mw, -LARGEST_MW, LARGEST_MW)
    renewables_mw = number_within("wind_mw", wind_mw, 0, LARGEST_MW)
    renewables_mw += number_within("solar_mw", solar_mw, 0, LARGEST_MW)
    effort = number_within("effort", effort, *_EFFORTS)
    net_mw = demand_mw - renewables_mw
    asked = f"{mw(net_mw)} MW"
    if renewables_mw:
        asked += f" ({mw(demand_mw)} MW less {mw(renewables_mw)} MW of wind and solar)"
    if system.reservoirs:
        _log.info("At one demand, only the thermal units of %s take part.", plain(system.name))
    solution = solve_demands(system, [net_mw], tolerance=STUDY_GAP, effort=effort)
    if not solution.solved[0]:
        raise _unmet(system, asked, net_mw, solution.undecided[0])
    fleet = fleet_of(system)
    lower, upper = output_limits_mw(fleet)

    def true_costs(points: Floats) -> Floats:
        checked = evaluate(fleet, net_mw, points, slack_mw=_RUN_SLACK_MW)
        return np.where(checked.feasible, checked.cost_per_h, np.nan)

    return BenchmarkProblem(
        title=f"{system.name} at {asked}",
        cost_unit="$/h",
        coordinates=[f"p_{name}_mw" for name in system.unit_names],
        lower=lower,
        upper=upper,
        optimum=float(solution.cost_per_h[0]),
        lower_bound=float(solution.lower_bound_per_h[0]),
        new_objective=lambda runs: dispatch_problem(fleet, np.full(runs, net_mw)),
        true_costs=true_costs,
    )


def hydrothermal_benchmark(system: System, spill: bool, effort: float) -> BenchmarkProblem:
    """The system's own day. The best point known is the schedule found without a swarm."""
    from solvermap.schedule.horizon import horizon_of
    from solvermap.schedule.hydro.cost_table import tabulate_costs
    from solvermap.schedule.hydro.swarm import WaterSearch
    from solvermap.schedule.solve import solve_schedule

    name, hours = plain(system.name), len(system.load_mw)
    if not (system.reservoirs and hours):
        only = "Only a system with reservoirs and a load table is compared over its day"
        raise InputError("Give ", Option("demand_mw"), f". {only}, and {name} is not one.")
    if system != system.without_ramps():
        _log.warning("Swarms do not see ramp limits; a run that breaks one counts as infeasible.")
    day = profile_of(system.load_mw)
    known = solve_schedule(system, day, spill=spill, optimizer="exact", effort=effort)
    horizon = horizon_of(system, day.hours, day.demand_mw, np.zeros(hours), spill)
    search = WaterSearch(horizon, tabulate_costs(horizon))
    return BenchmarkProblem(
        title=f"{name} over {hours} hours, {'with' if spill else 'without'} spill",
        cost_unit="$",
        coordinates=[f"release_{r.name}_{t + 1}" for r in system.reservoirs for t in range(hours)],
        lower=search.lower,
        upper=search.upper,
        optimum=known.total_cost,
        lower_bound=known.lower_bound,
        new_objective=lambda runs: search.problem(),
        true_costs=search.exact_costs,
    )


def _unmet(system: System, asked: str, net_mw: float, undecided: bool) -> InfeasibleError:
    if undecided:
        why = " is undecided: no dispatch was found, and none ruled out. Give a higher "
        return InfeasibleError(asked, why, Option("effort"), ".")
    least, most = deliverable_range_mw(system)
    if least <= net_mw <= most:
        why = " is in a gap between the outputs that the units allow. Choose another "
        return InfeasibleError(asked, why, Option("demand_mw"), ".")
    why = f" cannot be met: the fleet delivers {rounded_mw(least)} to {rounded_mw(most)} MW. "
    return InfeasibleError(asked, why, "Choose a ", Option("demand_mw"), " in that range.")
