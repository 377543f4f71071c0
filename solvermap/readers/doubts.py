"""What is legal in a fleet, but often a slip."""

import logging
import re

from solvermap.model import Unit
from solvermap.text import listed, plain

_log = logging.getLogger(__name__)


def say_oddities(place: str, units: list[Unit]) -> None:
    """Give notice of what is legal but more often a slip."""
    oddities = {
        "may draw power, as pmin is negative": [u for u in units if u.pmin_mw < 0],
        "has a ramp of 0, so cannot move that way; a blank is no limit": [
            u
            for u in units
            if 0 in (u.ramp_up_mw_per_h, u.ramp_down_mw_per_h) and u.pmin_mw < u.pmax_mw
        ],
        "has a pmax of 0, yet pays its c0": [
            u for u in units if u.pmin_mw == u.pmax_mw == 0 and any(c.c0 for c in u.curves)
        ],
        "is marked off, so runs only where it may be started": [u for u in units if u.marked_off],
        "is in service, as # does not switch a row off": [
            u for u in units if re.match(r"(?:#|//|%) ?[^\W\d]", u.name)
        ],
        "cannot use every output from pmin to pmax, as the fuels leave gaps": [
            u for u in units if _has_fuel_gap(u)
        ],
    }
    for oddity, odd in oddities.items():
        if odd:
            _log.warning("%s: unit %s %s.", plain(place), listed(u.name for u in odd), oddity)


def _has_fuel_gap(unit: Unit) -> bool:
    reached = unit.pmin_mw
    for low, high in sorted(curve[:2] for curve in unit.curves):
        if low <= reached:
            reached = max(reached, high)
    return reached < unit.pmax_mw
