"""From a system and a profile to a checked schedule with its lower bound."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvermap.arguments import check_seed, number_within
from solvermap.errors import InfeasibleError, InputError, SolvermapError
from solvermap.exact import deliverable_range_mw
from solvermap.model import SLACK_MW, System
from solvermap.model.cascade import volumes
from solvermap.model.fleet import Floats, loss_mw
from solvermap.model.profile import Profile, profile_of
from solvermap.schedule import renewables
from solvermap.schedule.horizon import (
    Horizon,
    NoSchedule,
    fuel_costs,
    horizon_of,
    hydro_mw,
    violation,
)
from solvermap.schedule.result import Schedule
from solvermap.schedule.thermal.decoupled import system_in_period
from solvermap.schedule.thermal.solve import solve_thermal
from solvermap.search import Settings, resolve_settings
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)


def schedule(
    system: System,
    profile: Profile | None = None,
    *,
    solar_cap: float | None = None,
    prices_per_mwh: Mapping[str, float] | None = None,
    spill: bool = False,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Schedule:
    """Meet each period's exact demand at the least cost that can be found, and bound that cost.

    Parameters
    ----------
    profile
        Demand, wind and solar in each period. Default: the system's own load table.
    solar_cap
        Solar's greatest share of each period's demand, from 0 to 1.
    prices_per_mwh
        Contract prices of wind and solar plants, by name. Any other is free.
    spill
        Whether reservoirs may release water without generating.
    optimizer, population, iterations
        The swarm that searches the reservoirs' water: GEO by default, or none for "exact".
    effort
        Scales every count of search steps. The same inputs and seed give the same schedule.

    Raises
    ------
    InfeasibleError
        Naming the period and the limit, and saying whether no schedule exists or none was found.
    """
    profile = own_profile(system) if profile is None else profile
    _check_fit(system, profile)
    effort, seed = number_within("effort", effort, 0.001, 1000), check_seed(seed)
    settings = None
    if str(optimizer).lower() != "exact":
        settings = resolve_settings(optimizer or "geo", population, iterations)
    if not system.reservoirs and (spill or (settings and (optimizer or population or iterations))):
        _log.warning(
            "%s has no reservoirs, so spill and the swarm play no part.", plain(system.name)
        )
    if solar_cap is not None:
        solar_cap = number_within("solar_cap", solar_cap, 0, 1)
    prices = _prices(profile, prices_per_mwh or {})

    usable = renewables.usable_mw(profile, prices, solar_cap)
    spare = usable.sum(axis=1)
    horizon = horizon_of(system, profile.hours, profile.demand_mw - spare, spare, spill)
    _check_start(horizon, profile)
    forced = forced_curtailment_mw(horizon)
    horizon = horizon._replace(
        demand_mw=horizon.demand_mw + forced, curtailable_mw=np.maximum(spare - forced, 0)
    )
    usable = renewables.curtail(usable, prices, forced)
    try:
        savings = renewables.dearest_per_mwh(usable, prices)
        plan, bound, search_cost = _solve(horizon, savings, settings, effort, seed)
    except NoSchedule as failure:
        raise _refusal(profile, failure) from None

    taken = renewables.curtail(usable, prices, plan.curtailed_mw)
    fuel, contracts = fuel_costs(horizon, plan.output_mw), profile.hours * (taken @ prices)
    bound += float(profile.hours @ (usable @ prices))
    released = plan.discharge + plan.spill
    return Schedule(
        system,
        profile,
        thermal_mw=plan.output_mw,
        hydro_mw=hydro_mw(horizon, plan),
        renewable_mw=taken,
        curtailed_mw=renewables.offered_mw(profile) - taken,
        loss_mw=loss_mw(horizon.fleet, plan.output_mw),
        discharge=plan.discharge,
        spill=plan.spill,
        volume=volumes(horizon.cascade, released) if horizon.cascade else released,
        fuel_cost=fuel,
        contract_cost=contracts,
        lower_bound=_not_above(bound, float(fuel.sum() + contracts.sum())),
        search_cost=None if search_cost is None else search_cost + float(contracts.sum()),
    )


def own_profile(system: System) -> Profile:
    """A system's load table, as a profile of hours."""
    if not system.load_mw:
        raise InputError(
            f"{plain(system.name)} has no load table. Give a PROFILE: a file with a demand column, "
            "or a bundled one such as solar_day."
        )
    return profile_of(system.load_mw)


def forced_curtailment_mw(horizon: Horizon) -> Floats:
    """The wind and solar that no schedule can take, as the thermal units cannot go lower."""
    least = np.full(horizon.hours.size, deliverable_range_mw(horizon.system.without_ramps())[0])
    least[0] = deliverable_range_mw(system_in_period(horizon, 0))[0]
    if horizon.cascade is not None:
        least += horizon.cascade.pmin_mw.sum()
    return np.clip(least - horizon.demand_mw, 0.0, horizon.curtailable_mw)


def _solve(
    horizon: Horizon, savings_per_mwh: Floats, settings: Settings | None, effort: float, seed: int
) -> tuple[Any, float, float | None]:
    """A checked plan, a bound on fuel less contract savings, and the swarm's own cost."""
    search_cost = None
    if horizon.cascade is None:
        plan, bound = solve_thermal(horizon, effort, seed)
    else:
        from solvermap.schedule.hydro.solve import solve_hydrothermal

        plan, search_cost = solve_hydrothermal(horizon, settings, effort, seed)
    if not violation(horizon, plan) <= SLACK_MW:
        raise NoSchedule(
            None, "The one found failed its final check. Try another --seed.", proven=False
        )
    if horizon.cascade is not None or plan.curtailed_mw.any():
        from solvermap.schedule.bounds import coupled_bound

        bound = coupled_bound(horizon, plan, savings_per_mwh)
    return plan, bound, search_cost


def _not_above(bound: float, cost: float) -> float:
    """A schedule that uses the slack in its balance may cost a trifle less than any exact one."""
    if bound > cost + 1e-6 * max(abs(cost), 1e3):
        raise SolvermapError(
            f"The bound {bound!r} is above the cost {cost!r} of a schedule, so neither is given. "
            "This is a fault in solvermap; please report it with the system and the profile."
        )
    return min(bound, cost)


def _refusal(profile: Profile, failure: NoSchedule) -> InfeasibleError:
    opening = "No schedule exists." if failure.proven else "No schedule was found; one may exist."
    place = "" if failure.period is None else f"In {profile.describe(failure.period)}, "
    return InfeasibleError(opening, " ", place, failure.reason)


def _check_start(horizon: Horizon, profile: Profile) -> None:
    """In less than an hour, a unit whose p0 is forbidden may reach no output that is allowed."""
    for unit in system_in_period(horizon, 0).units:
        if not unit.segments():
            reason = (
                f"unit {quoted(unit.name)} cannot ramp from p0 = {unit.p0_mw:g} MW to an allowed "
                f"output in {60 * horizon.hours[0]:g} minutes. Change its p0, or use --no-ramps."
            )
            raise _refusal(profile, NoSchedule(0, reason, proven=True))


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


def _prices(profile: Profile, given: Mapping[str, float]) -> Floats:
    names = [plant.name for plant in profile.renewables]
    places, prices = {name.casefold(): i for i, name in enumerate(names)}, np.zeros(len(names))
    for name, price in given.items():
        if name.casefold() not in places:
            raise InputError(
                f"There is a price for {quoted(name)}, which is not a wind or solar plant of the "
                f"profile. It has: {listed(names) or 'none'}."
            )
        prices[places[name.casefold()]] = number_within(
            f"The price of {quoted(name)}", price, -1e9, 1e9
        )
    return prices
