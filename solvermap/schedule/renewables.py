"""Which wind and solar plants give way, and what their contracts cost."""

from collections.abc import Mapping

import numpy as np

from solvermap.arguments import number_within
from solvermap.errors import InputError, Option
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats
from solvermap.model.profile import Profile
from solvermap.text import listed, quoted

_MOST_PRICE = 1e9


def contract_prices(profile: Profile, given: Mapping[str, float]) -> Floats:
    """Each plant's price per MWh: the one given for its name, or else its source's."""
    names = [plant.name for plant in profile.renewables]
    places = {name.casefold(): place for place, name in enumerate(names)}
    prices = np.array([plant.price_per_mwh for plant in profile.renewables], dtype=float)
    for name, price in given.items():
        if name.casefold() not in places:
            raise InputError(
                Option("prices_per_mwh"),
                f" names {quoted(name)}, which is not a wind or solar plant of the profile. "
                f"It has: {listed(names) or 'none'}.",
            )
        price = number_within("prices_per_mwh", price, -_MOST_PRICE, _MOST_PRICE)
        prices[places[name.casefold()]] = price
    return prices


def offered_mw(profile: Profile) -> Floats:
    """(periods, plants): all that the weather allows."""
    offers = [plant.available_mw for plant in profile.renewables]
    return np.array(offers, dtype=float).reshape(-1, profile.hours.size).T


def usable_mw(profile: Profile, prices_per_mwh: Floats, solar_cap: float | None) -> Floats:
    """What is on offer, less any solar above its share of the demand."""
    usable = offered_mw(profile)
    if solar_cap is None:
        return usable
    solar_cap = number_within("solar_cap", solar_cap, 0, 1)
    solar = np.array([plant.kind == "solar" for plant in profile.renewables], dtype=bool)
    excess = usable[:, solar].sum(axis=1) - solar_cap * np.maximum(profile.demand_mw, 0)
    usable[:, solar] = curtail(usable[:, solar], prices_per_mwh[solar], excess)
    for plant, own in zip(profile.renewables, usable.T, strict=True):
        if plant.least_mw is not None and (short := own < plant.least_mw - SLACK_MW).any():
            raise InputError(
                Option("solar_cap"),
                f" would cut plant {quoted(plant.name)} below what its source says must be taken "
                f"in {profile.describe(int(short.argmax()))}. Raise it, or leave it out.",
            )
    return usable


def curtail(output_mw: Floats, prices_per_mwh: Floats, cut_mw: Floats) -> Floats:
    """The outputs after a cut: the dearest contracts first, and equal ones in proportion."""
    kept, left = output_mw.copy(), np.maximum(cut_mw, 0.0)
    for price in np.unique(prices_per_mwh)[::-1]:
        group = prices_per_mwh == price
        total = kept[:, group].sum(axis=1)
        cut = np.minimum(left, total)
        kept[:, group] *= 1 - np.divide(cut, total, out=np.zeros_like(cut), where=cut > 0)[:, None]
        left = left - cut
    return kept


def dearest_per_mwh(output_mw: Floats, prices_per_mwh: Floats) -> Floats:
    """For each period, the most that curtailing one more MWh could save."""
    dearest = np.where(output_mw > 0, prices_per_mwh, -np.inf).max(axis=1, initial=-np.inf)
    return np.where(np.isfinite(dearest), dearest, 0.0)


def cheapest_per_mwh(curtailed_mw: Floats, prices_per_mwh: Floats) -> Floats:
    """For each period, what one more MWh from a curtailed plant would cost; nan if none is."""
    prices = np.where(curtailed_mw > SLACK_MW, prices_per_mwh, np.nan)
    return np.fmin.reduce(prices, axis=1, initial=np.nan)
