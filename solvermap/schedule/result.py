"""A finished schedule: its totals under the names that JSON uses, and its table of periods."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from solvermap.errors import InternalError
from solvermap.frames import data_frame
from solvermap.model import System
from solvermap.model.fleet import Booleans, Floats
from solvermap.model.gap import relative_gap
from solvermap.model.profile import Profile
from solvermap.text import counted

if TYPE_CHECKING:
    import pandas

_BOUND_SLACK, _LEAST_BOUND_SLACK = 1e-6, 1e-3  # a share of the cost, and $


class Periods(NamedTuple):
    """Arrays have a row for each period, and a column for each plant of their kind.

    Costs and emissions are for a period's whole length.
    """

    system: System
    profile: Profile
    running: Booleans
    starts: Booleans
    stops: Booleans
    thermal_mw: Floats
    hydro_mw: Floats
    renewable_mw: Floats
    curtailed_mw: Floats
    loss_mw: Floats
    reserve_mw: Floats
    required_reserve_mw: Floats
    discharge: Floats
    spill: Floats
    volume: Floats
    fuel_cost: Floats
    contract_cost: Floats
    start_cost: Floats  # of starts and stops
    co2_t: Floats | None
    hull_price_per_mwh: Floats

    @property
    def cost(self) -> Floats:
        return self.fuel_cost + self.contract_cost + self.start_cost

    @property
    def shows_reserve(self) -> bool:
        return self.system.commit or bool(self.required_reserve_mw.any())

    def outputs_mw(self) -> dict[str, Floats]:
        """Each plant's output by its name: thermal, then hydro, then wind and solar."""
        names = self.system.unit_names + [plant.name for plant in self.system.reservoirs]
        names += [plant.name for plant in self.profile.renewables]
        outputs = np.hstack((self.thermal_mw, self.hydro_mw, self.renewable_mw))
        return dict(zip(names, outputs.T, strict=True))

    def columns(self) -> dict[str, list[Any]]:
        """The table that `-o` writes."""
        system, profile = self.system, self.profile
        numbers = {
            "duration_h": profile.hours,
            "demand_mw": profile.demand_mw,
            "loss_mw": self.loss_mw,
            "curtailed_mw": self.curtailed_mw.sum(axis=1),
            "cost": self.cost,
        }
        numbers |= {f"p_{name}_mw": output for name, output in self.outputs_mw().items()}
        for field in ("discharge", "spill", "volume"):
            for plant, values in zip(system.reservoirs, getattr(self, field).T, strict=True):
                numbers[f"{field}_{plant.name}"] = values
        if self.shows_reserve:
            numbers["reserve_mw"] = self.reserve_mw
        numbers["hull_price_per_mwh"] = self.hull_price_per_mwh
        if self.co2_t is not None:
            numbers["co2_t"] = self.co2_t
        columns: dict[str, list[Any]] = {"period": list(range(1, profile.hours.size + 1))}
        if profile.times:
            columns["time"] = list(profile.times)
        # Adding zero turns -0.0 into 0.0.
        columns |= {name: (values + 0.0).tolist() for name, values in numbers.items()}
        if system.commit:
            columns["starts"] = self.starts.sum(axis=1).tolist()
            columns["stops"] = self.stops.sum(axis=1).tolist()
            columns["start_cost"] = self.start_cost.tolist()
            for name, on in zip(system.unit_names, self.running.T, strict=True):
                columns[f"on_{name}"] = on.astype(int).tolist()
        return columns


@dataclass(frozen=True, kw_only=True, repr=False)
class ScheduleResult:
    """A checked schedule. The attributes but `by_period` are the keys of `schedule --json`.

    Attributes
    ----------
    system, periods, duration_h
        The system's name, and the horizon's number of periods and length.
    total_cost, fuel_cost, contract_cost, start_cost
        In $: the whole, and its parts. `start_cost` is that of starts and stops together.
    lower_bound, gap
        No feasible schedule costs less than the bound; without commitment, none that curtails no
        more than this one. The gap is their difference as a share of the cost.
    search_cost
        What the swarm alone reached on a hydrothermal day, else None.
    demand_mwh, loss_mwh, curtailed_mwh, energy_mwh
        Energies over the horizon; the last by each plant's name.
    co2_t
        Emissions, or None unless every unit's rate is known.
    starts, stops
        How many there are.
    stopped_by
        What ended the commitment solver: "tolerance", "time limit", "interrupt" or "search ended".
        None if it was not needed.
    by_period
        The arrays behind `to_pandas`. Their names may change between versions.
    """

    system: str
    periods: int
    duration_h: float
    total_cost: float
    lower_bound: float
    gap: float
    fuel_cost: float
    contract_cost: float
    start_cost: float
    search_cost: float | None
    demand_mwh: float
    loss_mwh: float
    curtailed_mwh: float
    co2_t: float | None
    starts: int
    stops: int
    stopped_by: str | None
    energy_mwh: dict[str, float]
    by_period: Periods

    def to_dict(self) -> dict[str, Any]:
        """The object that `schedule --json` prints."""
        absent = {"by_period", *(k for k in ("co2_t", "stopped_by") if getattr(self, k) is None)}
        if not self.by_period.system.commit:
            absent |= {"start_cost", "starts", "stops"}
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in absent}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each period, with the columns of `schedule -o`."""
        return data_frame(self.by_period.columns())

    def __repr__(self) -> str:
        size = counted(self.periods, "period")
        return f"<Schedule of {self.system}, {size}: {self.total_cost:,.2f} $, gap {self.gap:.1e}>"


def summarise(
    table: Periods, lower_bound: float, search_cost: float | None, stopped_by: str | None
) -> ScheduleResult:
    hours = table.profile.hours
    fuel, contracts = float(table.fuel_cost.sum()), float(table.contract_cost.sum())
    total_cost = fuel + contracts + float(table.start_cost.sum())
    lower_bound = checked_bound(lower_bound, total_cost)
    return ScheduleResult(
        system=table.system.name,
        periods=hours.size,
        duration_h=float(hours.sum()),
        total_cost=total_cost,
        lower_bound=lower_bound,
        gap=relative_gap(total_cost, lower_bound),
        fuel_cost=fuel,
        contract_cost=contracts,
        start_cost=float(table.start_cost.sum()),
        search_cost=search_cost,
        demand_mwh=float(hours @ table.profile.demand_mw),
        loss_mwh=float(hours @ table.loss_mw),
        curtailed_mwh=float(hours @ table.curtailed_mw.sum(axis=1)),
        co2_t=None if table.co2_t is None else float(table.co2_t.sum()),
        starts=int(table.starts.sum()),
        stops=int(table.stops.sum()),
        stopped_by=stopped_by,
        energy_mwh={name: float(hours @ own) for name, own in table.outputs_mw().items()},
        by_period=table,
    )


def checked_bound(bound: float, cost: float) -> float:
    """The bound, lowered to a feasible cost only by what the slack in its balances could save."""
    if not bound <= cost + max(_BOUND_SLACK * abs(cost), _LEAST_BOUND_SLACK):
        raise InternalError(
            f"The lower bound {bound!r} is above the feasible cost {cost!r}, so neither is given. "
            "This is a fault in solvermap; please report it with the system and the profile.",
            lower_bound=bound,
            cost=cost,
        )
    return float(min(bound, cost))
