"""Where a unit stands in a dispatch, in an operator's words."""

from typing import NamedTuple

from solvermap.model import SLACK_MW, Unit


class Status(NamedTuple):
    """The limits after ramps, the fuel in use, and what holds the unit; "" where there is none."""

    min_mw: float
    max_mw: float
    fuel: str
    at: str


def unit_status(unit: Unit, output_mw: float | None, running: bool = True) -> Status:
    """`output_mw` is None for a unit that is out."""
    low, high = unit.limits_mw()
    if output_mw is None:
        return Status(low, high, "", "out")
    if not running:
        return Status(low, high, "", "off")
    segment, at = unit.segment_at(output_mw), ""
    if low == high:
        at = "fixed"
    elif output_mw <= low + SLACK_MW:
        at = "at ramp-down limit" if low > unit.pmin_mw else "at minimum"
    elif output_mw >= high - SLACK_MW:
        at = "at ramp-up limit" if high < unit.pmax_mw else "at maximum"
    elif any(abs(output_mw - edge) <= SLACK_MW for zone in unit.zones_mw for edge in zone):
        at = "at zone edge"
    return Status(low, high, (segment and segment.curve.fuel) or "", at)
