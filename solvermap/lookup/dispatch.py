"""The answer to a look-up."""

from typing import Any

from solvermap.model.gap import relative_gap
from solvermap.store.format import FIELDS


class Dispatch:
    """A schedule, and the request that it answers. A field that does not apply is None.

    `demand_mw` is what the thermal units deliver. It differs from `net_mw`, the request less the
    renewables taken, by at most half the map's step.
    """

    requested_mw: float
    demand_mw: float
    cost_per_h: float
    loss_mw: float
    lower_bound_per_h: float
    marginal_cost_per_mwh: float | None
    search_cost_per_h: float | None
    dispatch_mw: dict[str, float]

    # Renewables taken, and what was offered but could not be.
    wind_mw: float = 0.0
    solar_mw: float = 0.0
    curtailed_mw: float = 0.0

    # The unit that is out, and the differences from the normal schedule if there is one.
    without: str | None = None
    change_mw: dict[str, float] | None = None
    extra_cost_per_h: float | None = None

    def __init__(self, **fields: Any) -> None:
        self.__dict__ = fields

    @property
    def gap(self) -> float:
        """The most by which the cost can exceed the optimum, as a share of the cost."""
        return relative_gap(self.cost_per_h, self.lower_bound_per_h)

    @property
    def net_mw(self) -> float:
        return self.requested_mw - self.wind_mw - self.solar_mw

    def to_dict(self) -> dict[str, Any]:
        """The object that `lookup --json` prints."""
        names = ["requested_mw", *FIELDS, "gap", "dispatch_mw"]
        if self.wind_mw or self.solar_mw or self.curtailed_mw:
            names += ["wind_mw", "solar_mw", "curtailed_mw", "net_mw"]
        if self.without is not None:
            names += ["without", "change_mw", "extra_cost_per_h"]
        return {name: getattr(self, name) for name in names}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dispatch) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"Dispatch({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"
