"""A profile: the demand, wind and solar of each period."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.arguments import MAX_MW, number_within
from solvermap.errors import InputError, Message, Option
from solvermap.model.fleet import Floats
from solvermap.model.plant_names import Kind
from solvermap.model.system import System
from solvermap.text import plain, quoted

_log = logging.getLogger(__name__)


# The usual constants; the papers that give the formula state none.
STANDARD_IRRADIANCE_W_PER_M2 = 1000.0
KNEE_IRRADIANCE_W_PER_M2 = 150.0


class Renewable(NamedTuple):
    """A plant whose output is given for each period, and may be curtailed."""

    name: str
    kind: Kind
    available_mw: Floats
    # What must be taken, where a source says so. None is 0 MW.
    least_mw: Floats | None = None
    price_per_mwh: float = 0.0


class Profile(NamedTuple):
    """One entry for each period. `times` are the file's time stamps as written, if it has any."""

    hours: Floats
    demand_mw: Floats
    renewables: tuple[Renewable, ...] = ()
    times: tuple[str, ...] = ()
    # The spinning reserve that the source itself asks for.
    reserve_mw: Floats | None = None
    # (periods, thermal units): the most that each can make, where the source derates any.
    available_mw: Floats | None = None
    # Each thermal unit's output before the first period, where the source gives it. It belongs to
    # this horizon and not to the fleet, so it does not narrow a map.
    initial_mw: tuple[float | None, ...] = ()

    def starting(self, system: System) -> System:
        """The system as it stands before the first period: `initial_mw` becomes each p0."""
        if not self.initial_mw:
            return system
        pairs = zip(system.units, self.initial_mw, strict=True)
        return system._replace(units=tuple(unit._replace(p0_mw=mw) for unit, mw in pairs))

    def describe(self, period: int) -> str:
        """A period's name for a message; `period` counts from 0."""
        return f"period {period + 1}" + (f" ({plain(self.times[period])})" if self.times else "")


def profile_of(
    demand_mw: ArrayLike,
    *,
    hours: ArrayLike = 1.0,
    wind_mw: Mapping[str, ArrayLike] | None = None,
    solar_mw: Mapping[str, ArrayLike] | None = None,
) -> Profile:
    """A validated profile from plain values. Wind and solar plants are keyed by their names."""
    demand = _series(demand_mw, "The demand", -MAX_MW, None)
    given: dict[Kind, Mapping[str, ArrayLike]] = {"wind": wind_mw or {}, "solar": solar_mw or {}}
    renewables = tuple(
        Renewable(str(name), kind, _series(values, f"Plant {quoted(str(name))}", 0, demand.size))
        for kind, plants in given.items()
        for name, values in plants.items()
    )
    return Profile(_series(hours, "A period's length", 1e-6, demand.size), demand, renewables)


def scaled(profile: Profile, peak_mw: float) -> Profile:
    """The same shape with its greatest demand at `peak_mw`. Wind and solar keep their share."""
    peak, present = number_within("peak_mw", peak_mw, 1e-6, MAX_MW), profile.demand_mw.max()
    if present <= 0:
        raise InputError(
            "The demand is never above zero, so it has no peak. Leave out ", Option("peak_mw"), "."
        )
    if profile.renewables:
        factor = f" scales wind and solar with the demand, by {peak / present:.6g}."
        _log.info(Message(Option("peak_mw"), factor))

    def resized(series: Floats | None) -> Any:
        return None if series is None else series / present * peak

    plants = [
        plant._replace(available_mw=resized(plant.available_mw), least_mw=resized(plant.least_mw))
        for plant in profile.renewables
    ]
    return profile._replace(
        demand_mw=resized(profile.demand_mw),
        renewables=tuple(plants),
        reserve_mw=resized(profile.reserve_mw),
    )


def solar_output_mw(irradiance_w_per_m2: Floats, rated_mw: float) -> Floats:
    """Output rises with the square of the irradiance up to the knee, and in proportion above."""
    share = irradiance_w_per_m2 / STANDARD_IRRADIANCE_W_PER_M2
    return rated_mw * share * np.minimum(irradiance_w_per_m2 / KNEE_IRRADIANCE_W_PER_M2, 1.0)


def _series(values: ArrayLike, what: str, least: float, periods: int | None) -> Floats:
    try:
        series = np.array(values if periods is None else np.broadcast_to(values, periods), float)
    except (TypeError, ValueError):
        series = np.zeros(0)
    if series.ndim != 1 or not series.size:
        raise InputError(f"{what} needs one number for each period.")
    if (outside := ~((series >= least) & (series <= MAX_MW))).any():
        raise InputError(
            f"{what} is {series[outside][0]:g} in period {outside.argmax() + 1}. "
            f"Give a number from {least:g} to {MAX_MW:g}."
        )
    return series
