"""The price of energy in each period of a finished schedule."""

import numpy as np

from solvermap.hull import hull_prices
from solvermap.model import NO_RESERVE, System, Unit
from solvermap.model.fleet import Floats, fleet_of_segments
from solvermap.model.unit import OFF, Segment


def thermal_prices(system: System, demand_mw: Floats, available_mw: Floats | None) -> Floats:
    """The convex-hull price of what the thermal units serve, as a map of each period has it.

    Like a map it leaves aside ramps between periods, reserve, start costs and minimum times.
    """
    units = system.without_ramps().units
    if available_mw is None:
        available_mw = np.full((1, len(units)), np.inf)
    ratings_mw, rating_of = np.unique(available_mw, axis=0, return_inverse=True)
    prices = np.empty(demand_mw.size)
    for index, rating_mw in enumerate(ratings_mw.tolist()):
        periods = np.broadcast_to(rating_of.ravel() == index, prices.shape)
        segments = list(map(_derated, units, rating_mw))
        fleet = fleet_of_segments(segments, system.losses, NO_RESERVE)
        prices[periods] = hull_prices(fleet, demand_mw[periods])
    return prices


def _derated(unit: Unit, available_mw: float) -> list[Segment]:
    return unit._replace(pmax_mw=min(unit.pmax_mw, available_mw)).segments() or [OFF]
