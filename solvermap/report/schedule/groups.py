"""Plants summed into a few groups, for schedules with too many to show one by one."""

from typing import NamedTuple

import numpy as np

from solvermap.model.fleet import Booleans, Floats
from solvermap.schedule.result import Periods

MOST_FUELS = 6  # with more, a column or a colour for each would be no easier to read than units
_RENEWABLE_KINDS = {"other": "Other", "wind": "Wind", "solar": "Solar"}


class Plants(NamedTuple):
    """All the plants of one kind or fuel. `output_mw` is (periods, plants)."""

    label: str
    names: list[str]
    output_mw: Floats


def units_by_fuel(table: Periods) -> dict[str, Booleans]:
    """The units that burn each fuel, base load first. Empty unless each has one, of a few."""
    units = table.system.units
    burnt = [{curve.fuel for curve in unit.curves} for unit in units]
    if any(len(own) > 1 or not all(own) for own in burnt):
        return {}
    fuels = np.array([unit.curves[0].fuel for unit in units])
    groups = {fuel: fuels == fuel for fuel in dict.fromkeys(fuels.tolist())}
    if not 1 < len(groups) <= MOST_FUELS:
        return {}
    energy_mwh = table.profile.hours @ table.thermal_mw
    capacity_mw = np.array([unit.pmax_mw for unit in units])

    def full_load_hours(fuel: str) -> float:
        return energy_mwh[groups[fuel]].sum() / max(capacity_mw[groups[fuel]].sum(), 1.0)

    ranked = sorted(groups, key=full_load_hours, reverse=True)
    return {f"Fuel {fuel}" if fuel.isdigit() else fuel: groups[fuel] for fuel in ranked}


def other_plants(table: Periods) -> list[Plants]:
    """The hydro plants and each kind of renewable one, where the schedule has any."""
    kinds = [Plants("Hydro", [plant.name for plant in table.system.reservoirs], table.hydro_mw)]
    plants = table.profile.renewables
    for kind, label in _RENEWABLE_KINDS.items():
        own = [index for index, plant in enumerate(plants) if plant.kind == kind]
        kinds.append(Plants(label, [plants[i].name for i in own], table.renewable_mw[:, own]))
    return [kind for kind in kinds if kind.names]


def summed_outputs_mw(table: Periods) -> list[tuple[str, Floats]]:
    """The output of each fuel that is burnt, or of all thermal units; then of each other kind."""
    fuels = units_by_fuel(table)
    sums = [(fuel, table.thermal_mw[:, units].sum(axis=1)) for fuel, units in fuels.items()]
    sums = [(fuel, own) for fuel, own in sums if own.any()]
    sums = sums or [("Thermal", table.thermal_mw.sum(axis=1))]
    return sums + [(kind.label, kind.output_mw.sum(axis=1)) for kind in other_plants(table)]
