"""The answer of `dispatch`."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from solvermap.frames import unit_frame
from solvermap.model import System
from solvermap.text import mw

if TYPE_CHECKING:
    import pandas

_WITH_RENEWABLES = ("wind_mw", "solar_mw", "curtailed_mw", "net_mw")


@dataclass(frozen=True, kw_only=True, repr=False)
class Redispatch:
    """The best moves from the present outputs. The attributes are the keys of `dispatch --json`.

    Attributes
    ----------
    requested_mw, demand_mw, minutes
        The demand asked, what the thermal units deliver of it, and the period's length.
    dispatch_mw, change_mw, movement_mw
        Each unit's new output; its move, if its present output is known; the moves' total size.
    off, starts, stops, without
        The names of the units that will be off, that start, that stop, and that are out.
    status
        What holds each unit, such as "at ramp-up limit", or "".
    period_cost, lower_bound, gap
        In $: the cost per hour over the period, plus `start_cost` and the charge for moving; a
        proven bound under that of any other moves; and their relative difference.
    start_cost
        The cost of the starts and the stops.
    cost_per_h, lower_bound_per_h
        The running cost. Its own bound is None where starts, stops or moves are charged.
    marginal_cost_per_mwh
        The cost of the next MW, with the charge for moving; None if no running unit can rise.
    loss_mw, reserve_mw, co2_t_per_h
        Network loss, the reserve that the units could reach in the period, and emissions.
    wind_mw, solar_mw, curtailed_mw, net_mw
        Renewables taken, what was offered but could not be, and the demand that they leave.
    """

    requested_mw: float
    demand_mw: float
    minutes: float
    dispatch_mw: dict[str, float]
    change_mw: dict[str, float]
    movement_mw: float
    off: list[str]
    starts: list[str]
    stops: list[str]
    without: list[str]
    status: dict[str, str]
    period_cost: float
    lower_bound: float
    gap: float
    start_cost: float
    cost_per_h: float
    lower_bound_per_h: float | None
    marginal_cost_per_mwh: float | None
    loss_mw: float
    reserve_mw: float
    co2_t_per_h: float | None
    wind_mw: float
    solar_mw: float
    curtailed_mw: float
    net_mw: float
    # The fleet under the rules that were used. It is no key of the JSON.
    system: System = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `dispatch --json` prints."""
        absent = {"system"}
        if self.co2_t_per_h is None:
            absent.add("co2_t_per_h")
        if not (self.wind_mw or self.solar_mw or self.curtailed_mw):
            absent.update(_WITH_RENEWABLES)
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in absent}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each unit: `unit`, `output_mw`, `on`, and `change_mw` if there is any."""
        return unit_frame(self.dispatch_mw, self.off, self.change_mw)

    def __repr__(self) -> str:
        moved = f"{self.movement_mw:,.1f} MW moved, {self.period_cost:,.2f} $"
        return f"<Redispatch to {mw(self.requested_mw)} MW in {self.minutes:g} minutes: {moved}>"
