"""From a system and a profile to a checked schedule: choosing the solver, and pricing it."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.arguments import check_seed, number_within
from solvermap.errors import InfeasibleError, InputError, Message, Option
from solvermap.model import SLACK_MW, System
from solvermap.model.cascade import volumes
from solvermap.model.feasibility import co2_t_per_h
from solvermap.model.fleet import Booleans, Floats, fleet_of, loss_mw
from solvermap.model.profile import Profile
from solvermap.schedule import renewables
from solvermap.schedule.all_on import AllOn, solve_all_on
from solvermap.schedule.horizon import capacities_mw, fuel_costs, hydro_mw
from solvermap.schedule.prices import thermal_prices
from solvermap.schedule.result import Periods, ScheduleResult, summarise
from solvermap.search import Settings, resolve_settings
from solvermap.text import plain, quoted

if TYPE_CHECKING:
    from solvermap.schedule.commitment import Commitment, Progress

DEFAULT_TOLERANCE = 1e-4
_EFFORTS = 0.001, 1000
_log = logging.getLogger(__name__)


def solve_schedule(
    system: System,
    profile: Profile,
    *,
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
) -> ScheduleResult:
    """Schedule a system under its own rules. `schedule_day` describes the keywords."""
    system = profile.starting(system)
    _check_fit(system, profile)
    effort, seed = number_within("effort", effort, *_EFFORTS), check_seed(seed)
    swarm = _swarm_settings(system, spill, optimizer, population, iterations)
    prices = renewables.contract_prices(profile, prices_per_mwh or {})
    usable_mw = renewables.usable_mw(profile, prices, solar_cap)
    tabulate = partial(_tabulate, system, profile, usable_mw, prices)

    def commit(profile: Profile) -> ScheduleResult:
        from solvermap.schedule.commitment import commit_units

        found = commit_units(
            system,
            profile,
            usable_mw,
            prices,
            tolerance=DEFAULT_TOLERANCE if tolerance is None else tolerance,
            time_limit_s=time_limit_s,
            effort=effort,
            seed=seed,
            progress=progress,
        )
        table = tabulate(**_committed_columns(found))
        return summarise(table, found.lower_bound, None, found.stopped_by)

    if system.commit or _has_source_rules(system, profile):
        return commit(profile)
    if not system.reserve.is_asked and (tolerance, time_limit_s) != (None, None):
        given = Option("time_limit_s" if tolerance is None else "tolerance")
        _log.warning(Message(given, " plays no part without ", Option("commit", True), "."))
    found = solve_all_on(
        system, profile, usable_mw, prices, spill=spill, swarm=swarm, effort=effort, seed=seed
    )
    table = tabulate(**_all_on_columns(found, system, profile, prices))
    short = table.reserve_mw < table.required_reserve_mw - SLACK_MW
    if not (system.reserve.is_asked and short.any()):
        swarm_cost, contracts = found.swarm_fuel_cost, float(table.contract_cost.sum())
        return summarise(table, found.lower_bound, swarm_cost and swarm_cost + contracts, None)
    if system.reservoirs:
        raise InputError(
            f"The thermal units lack the reserve in {profile.describe(int(short.argmax()))}, and "
            "the search over reservoirs cannot make room for it. Lower ",
            Option("reserve"),
            ", or leave it out.",
        )
    if profile.renewables:
        # Wind and solar are still taken in full, unless that leaves no room for the reserve.
        plants = zip(profile.renewables, found.renewable_mw.T, strict=True)
        taken = tuple(plant._replace(least_mw=own) for plant, own in plants)
        with suppress(InfeasibleError):
            return commit(profile._replace(renewables=taken))
    return commit(profile)


def _has_source_rules(system: System, profile: Profile) -> bool:
    """Whether the horizon has rules that only the commitment solver knows, even with all on."""
    limits = profile.reserve_mw, profile.available_mw, *(p.least_mw for p in profile.renewables)
    return system.profile is not None or any(limit is not None for limit in limits)


def _swarm_settings(
    system: System, spill: bool, name: str | None, population: int | None, iterations: int | None
) -> Settings | None:
    is_exact = str(name).lower() == "exact"
    if not system.reservoirs and (spill or (not is_exact and (name or population or iterations))):
        _log.warning("%s has no reservoirs: spill and the swarm play no part.", plain(system.name))
    return None if is_exact else resolve_settings(name or "geo", population, iterations)


def _check_fit(system: System, profile: Profile) -> None:
    taken = {name.casefold() for name in system.unit_names + [r.name for r in system.reservoirs]}
    for plant in profile.renewables:
        if plant.name.casefold() in taken:
            raise InputError(f"Two plants are called {quoted(plant.name)}. Rename the column.")
        taken.add(plant.name.casefold())
    if system.reservoirs:
        hours = len(system.reservoirs[0].inflows)
        if profile.hours.size != hours or (profile.hours != 1).any():
            raise InputError(
                f"{plain(system.name)} has inflows for {hours:,} hours, but the profile has "
                f"{profile.hours.size:,} periods over {profile.hours.sum():,g} hours. "
                "Give it one row for each hour of the inflows."
            )


def _all_on_columns(
    found: AllOn, system: System, profile: Profile, prices_per_mwh: Floats
) -> dict[str, Any]:
    horizon, schedule = found.horizon, found.schedule
    output_mw, released = schedule.output_mw, schedule.discharge + schedule.spill
    capacity_mw, reserve = capacities_mw(horizon, output_mw), system.reserve
    return {
        "running": np.tile([not u.marked_off for u in system.units], (len(output_mw), 1)),
        "starts": np.zeros(output_mw.shape, bool),
        "stops": np.zeros(output_mw.shape, bool),
        "thermal_mw": output_mw,
        "hydro_mw": hydro_mw(horizon, schedule),
        "renewable_mw": found.renewable_mw,
        "loss_mw": loss_mw(horizon.fleet, output_mw),
        "reserve_mw": (capacity_mw - output_mw).sum(axis=1),
        "required_reserve_mw": reserve.required_mw(profile.demand_mw, capacity_mw.max(axis=1)),
        "discharge": schedule.discharge,
        "spill": schedule.spill,
        "volume": volumes(horizon.cascade, released) if horizon.cascade else released,
        "fuel_cost": fuel_costs(horizon, output_mw),
        "contract_cost": profile.hours * (found.renewable_mw @ prices_per_mwh),
        "start_cost": np.zeros(len(output_mw)),
    }


def _committed_columns(found: "Commitment") -> dict[str, Any]:
    shared = {name: getattr(found, name) for name in Periods._fields if name in found._fields}
    del shared["co2_t"]
    no_water = np.zeros((len(found.thermal_mw), 0))
    return shared | dict.fromkeys(("hydro_mw", "discharge", "spill", "volume"), no_water)


def _tabulate(
    system: System, profile: Profile, usable_mw: Floats, prices_per_mwh: Floats, **columns: Any
) -> Periods:
    """Add to a solver's own columns those that follow from them."""
    thermal_mw, taken_mw = columns["thermal_mw"], columns["renewable_mw"]
    served_mw = thermal_mw.sum(axis=1) - columns["loss_mw"]
    price = np.fmin(
        thermal_prices(system, served_mw, profile.available_mw),
        renewables.cheapest_per_mwh(usable_mw - taken_mw, prices_per_mwh),
    )
    return Periods(
        system=system,
        profile=profile,
        curtailed_mw=renewables.offered_mw(profile) - taken_mw,
        co2_t=_co2_t(system, profile.hours, thermal_mw, columns["running"]),
        hull_price_per_mwh=price,
        **columns,
    )


def _co2_t(system: System, hours: Floats, thermal_mw: Floats, running: Booleans) -> Floats | None:
    if not system.knows_co2:
        return None
    # A derate can put even a unit that must run out, so every unit needs its off segment.
    units = tuple(unit._replace(committable=True) for unit in system.without_ramps().units)
    return hours * co2_t_per_h(fleet_of(system._replace(units=units)), thermal_mw, running)
