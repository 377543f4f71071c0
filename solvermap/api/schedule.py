"""`schedule_day`."""

import logging
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from solvermap.api.inputs import SystemLike, system_of, with_added_rules
from solvermap.api.profiles import profile_for
from solvermap.errors import Message, Option
from solvermap.schedule.result import ScheduleResult
from solvermap.text import plain

if TYPE_CHECKING:
    from solvermap.schedule.commitment import Progress

_log = logging.getLogger(__name__)


def schedule_day(
    system: SystemLike,
    profile: Any = None,
    *,
    commit: bool = False,
    reserve: float | str | None = None,
    tolerance: float | None = None,
    time_limit_s: float | None = None,
    solar_cap: float | None = None,
    prices_per_mwh: Mapping[str, float] | None = None,
    spill: bool = False,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: "Callable[[Progress], None] | None" = None,
    **reading: Any,
) -> ScheduleResult:
    """Meet each period's demand at the least cost that can be found, and bound that cost.

    Parameters
    ----------
    system
        A `System`, or a bundled name or path to give to `load_system`.
    profile
        Demand, wind and solar in each period: a path, a bundled name, a DataFrame, a dict of
        columns, or a sequence of hourly demands in MW. Default: the system's own. A pglib-uc or
        PyPSA source's own horizon is scheduled under its own rules, commitment included.
    commit
        Whether units may start and stop, at their start costs and within their minimum times.
    reserve
        Spinning reserve: MW (400), a share of each period's demand ("10%"), or "largest".
    tolerance, time_limit_s
        With `commit`: stop at this relative gap (1e-4), or after so many seconds with the best
        schedule so far. Ctrl-C does the same.
    solar_cap
        Solar's greatest share of each period's demand, from 0 to 1.
    prices_per_mwh
        Contract prices of wind and solar plants, by name.
    spill
        Whether reservoirs may release water without generating.
    optimizer, population, iterations
        The swarm that searches the reservoirs' water: GEO by default, or none for "exact".
    effort, seed
        `effort` scales every count of search steps. Unless time ends the search, the same inputs
        and seed give the same schedule.
    progress
        With `commit`, called as the search goes with its `cost`, `lower_bound` and `seconds`.
    **reading
        How to read the profile: `columns`, `wind_columns`, `solar_columns`, `wind_files`,
        `solar_files`, `rated_mw`, `demand_mw`, `peak_mw`, `start`, `end`, `day_first`,
        `period_minutes`, `fields`, `scales` and `encoding`.

    Raises
    ------
    InputError
        If a file or a keyword cannot be used.
    InfeasibleError
        Naming the period and the limit, and saying whether no schedule exists or none was found.
    """
    system = system_of(system)
    brings_rules = profile is None and system.profile is not None
    if brings_rules and not commit and not all(unit.must_run for unit in system.units):
        notice = f"{plain(system.name)} lets units start and stop, so it is scheduled as with "
        _log.info(Message(notice, Option("commit", True), "."))
        commit = True
    system = with_added_rules(system, commit, reserve)
    periods = profile_for(system, profile, **reading)
    # After the reading, so that a faulty file is refused without waiting for the solver.
    from solvermap.schedule.solve import solve_schedule

    return solve_schedule(
        system,
        periods,
        tolerance=tolerance,
        time_limit_s=time_limit_s,
        solar_cap=solar_cap,
        prices_per_mwh=prices_per_mwh,
        spill=spill,
        optimizer=optimizer,
        population=population,
        iterations=iterations,
        effort=effort,
        seed=seed,
        progress=progress,
    )
