"""A hydrothermal day, set up for optimizers to be compared on."""

import logging

from solvermap.errors import InputError
from solvermap.model import System
from solvermap.schedule.horizon import horizon_of
from solvermap.schedule.hydro.cost_table import tabulate_costs
from solvermap.schedule.hydro.swarm import WaterSearch
from solvermap.schedule.solve import schedule
from solvermap.study.contest import Contest
from solvermap.text import plain

_log = logging.getLogger(__name__)


def water_contest(system: System, *, spill: bool = False, effort: float = 1.0) -> Contest:
    """The system's own day. The best point known is what `schedule` finds without a swarm."""
    name = plain(system.name)
    if not (system.reservoirs and system.load_mw):
        raise InputError(
            f"Give --demand MW. Only a system with reservoirs and a load table is compared over "
            f"its day, and {name} is not one."
        )
    if system != system.without_ramps():
        _log.warning("Swarms do not see ramp limits; a run that breaks one counts as infeasible.")
    known = schedule(system, spill=spill, optimizer="exact", effort=effort)
    hours, demand = known.profile.hours, known.profile.demand_mw
    day = horizon_of(system, hours, demand, 0 * demand, spill)
    search = WaterSearch(day, tabulate_costs(day))
    return Contest(
        f"{name} over {hours.size} hours, {'with' if spill else 'without'} spill",
        "$",
        [f"release_{r.name}_{hour + 1}" for r in system.reservoirs for hour in range(hours.size)],
        search.lower,
        search.upper,
        known.total_cost,
        known.lower_bound,
        new_problem=lambda runs: search.problem(),
        true_costs=search.exact_costs,
    )
