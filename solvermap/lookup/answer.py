"""The answer to a look-up."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from solvermap.frames import unit_frame
from solvermap.model.gap import relative_gap
from solvermap.store.columns import LEADING
from solvermap.text import mw

if TYPE_CHECKING:
    import pandas


@dataclass(kw_only=True, repr=False)
class Dispatch:
    """The units' outputs at one demand. The attributes are the keys of `lookup --json`.

    Attributes
    ----------
    requested_mw, net_mw, demand_mw
        The demand asked; that less the wind and solar taken; and what the thermal units deliver,
        which is within half the map's step of `net_mw`.
    dispatch_mw, off
        Each unit's output by its name, and the names of the units that are off.
    cost_per_h, lower_bound_per_h, gap
        The cost; a proven bound under every feasible dispatch; and their relative difference.
    marginal_cost_per_mwh, hull_price_per_mwh
        The cost of the next MW from this dispatch, and the convex-hull price of energy.
    loss_mw, reserve_mw, co2_t_per_h
        Network loss, spinning reserve and emissions.
    search_cost_per_h
        What the swarm alone reached.
    wind_mw, solar_mw, curtailed_mw
        Renewables taken, and what was offered but could not be.
    without, change_mw, extra_cost_per_h, starts, stops
        The unit that is out, and the differences from the normal dispatch if there is one.

    An attribute is None where it does not apply, or where a map of format 1 lacks it.
    """

    requested_mw: float
    demand_mw: float
    cost_per_h: float
    loss_mw: float
    lower_bound_per_h: float
    marginal_cost_per_mwh: float | None
    search_cost_per_h: float | None
    dispatch_mw: dict[str, float]
    off: list[str] = field(default_factory=list)
    reserve_mw: float | None = None
    hull_price_per_mwh: float | None = None
    co2_t_per_h: float | None = None

    wind_mw: float = 0.0
    solar_mw: float = 0.0
    curtailed_mw: float = 0.0

    without: str | None = None
    change_mw: dict[str, float] | None = None
    extra_cost_per_h: float | None = None
    starts: list[str] | None = None
    stops: list[str] | None = None

    @property
    def gap(self) -> float:
        """The most by which the cost can exceed the optimum, as a share of the cost."""
        return float(relative_gap(self.cost_per_h, self.lower_bound_per_h))

    @property
    def net_mw(self) -> float:
        return self.requested_mw - self.wind_mw - self.solar_mw

    def to_dict(self) -> dict[str, Any]:
        """The object that `lookup --json` prints."""
        names = ["requested_mw", *LEADING, "gap", "dispatch_mw", "off"]
        names += ["reserve_mw", "hull_price_per_mwh"]
        if self.co2_t_per_h is not None:
            names.append("co2_t_per_h")
        if self.wind_mw or self.solar_mw or self.curtailed_mw:
            names += ["wind_mw", "solar_mw", "curtailed_mw", "net_mw"]
        if self.without is not None:
            names += ["without", "change_mw", "extra_cost_per_h", "starts", "stops"]
        return {name: getattr(self, name) for name in names}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each unit: `unit`, `output_mw`, `on`, and `change_mw` if there is any."""
        return unit_frame(self.dispatch_mw, self.off, self.change_mw)

    def __repr__(self) -> str:
        return f"<Dispatch at {mw(self.demand_mw)} MW: {self.cost_per_h:,.2f} $/h>"
