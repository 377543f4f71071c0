"""Which wind and solar plants give way, and what their contracts cost."""

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.model.profile import Profile


def offered_mw(profile: Profile) -> Floats:
    """[periods, plants]: all that the weather allows."""
    offers = [plant.available_mw for plant in profile.renewables]
    return np.array(offers, dtype=float).reshape(-1, profile.hours.size).T


def usable_mw(profile: Profile, prices_per_mwh: Floats, solar_cap: float | None) -> Floats:
    """What is on offer, less any solar above its share of the demand."""
    usable = offered_mw(profile)
    if solar_cap is not None:
        solar = np.array([plant.kind == "solar" for plant in profile.renewables], dtype=bool)
        excess = usable[:, solar].sum(axis=1) - solar_cap * np.maximum(profile.demand_mw, 0)
        usable[:, solar] = curtail(usable[:, solar], prices_per_mwh[solar], excess)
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
