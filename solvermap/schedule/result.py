"""A finished schedule, and its rows and totals under the names that files and JSON use."""

from typing import Any, NamedTuple

import numpy as np

from solvermap.model import System
from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.model.profile import Profile


class Schedule(NamedTuple):
    """Arrays have a row for each period, and a column for each plant of their kind.

    Costs are for a period's whole length. No feasible schedule that curtails no more energy than
    this one costs less than `lower_bound`. `search_cost` is what the swarm alone reached, if any.
    """

    system: System
    profile: Profile
    thermal_mw: Floats
    hydro_mw: Floats
    renewable_mw: Floats
    curtailed_mw: Floats
    loss_mw: Floats
    discharge: Floats
    spill: Floats
    volume: Floats
    fuel_cost: Floats
    contract_cost: Floats
    lower_bound: float
    search_cost: float | None

    @property
    def total_cost(self) -> float:
        return float(self.fuel_cost.sum() + self.contract_cost.sum())

    @property
    def gap(self) -> float:
        """The most by which the cost can exceed the optimum, as a share of the cost."""
        return relative_gap(self.total_cost, self.lower_bound)

    def outputs_mw(self) -> dict[str, Floats]:
        """Each plant's output by its name: thermal, then hydro, then wind and solar."""
        names = self.system.unit_names + [plant.name for plant in self.system.reservoirs]
        names += [plant.name for plant in self.profile.renewables]
        outputs = np.hstack((self.thermal_mw, self.hydro_mw, self.renewable_mw))
        return dict(zip(names, outputs.T, strict=True))

    def columns(self) -> dict[str, list[Any]]:
        """The table that `-o` writes."""
        profile = self.profile
        numbers = {
            "duration_h": profile.hours,
            "demand_mw": profile.demand_mw,
            "loss_mw": self.loss_mw,
            "curtailed_mw": self.curtailed_mw.sum(axis=1),
            "cost": self.fuel_cost + self.contract_cost,
        }
        numbers |= {f"p_{name}_mw": output for name, output in self.outputs_mw().items()}
        for field in ("discharge", "spill", "volume"):
            for plant, values in zip(self.system.reservoirs, getattr(self, field).T, strict=True):
                numbers[f"{field}_{plant.name}"] = values
        leading: dict[str, list[Any]] = {"period": list(range(1, profile.hours.size + 1))}
        if profile.times:
            leading["time"] = list(profile.times)
        return leading | {name: (values + 0.0).tolist() for name, values in numbers.items()}

    def totals(self) -> dict[str, Any]:
        """The object that `schedule --json` prints."""
        hours = self.profile.hours
        return {
            "system": self.system.name,
            "periods": hours.size,
            "duration_h": float(hours.sum()),
            "total_cost": self.total_cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "fuel_cost": float(self.fuel_cost.sum()),
            "contract_cost": float(self.contract_cost.sum()),
            "search_cost": self.search_cost,
            "demand_mwh": float(hours @ self.profile.demand_mw),
            "loss_mwh": float(hours @ self.loss_mw),
            "curtailed_mwh": float(hours @ self.curtailed_mw.sum(axis=1)),
            "energy_mwh": {name: float(hours @ own) for name, own in self.outputs_mw().items()},
        }
