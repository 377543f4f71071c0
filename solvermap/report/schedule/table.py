"""A schedule as a file, and as rows of text for the terminal."""

from pathlib import Path

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.report.spreadsheet import write_table
from solvermap.schedule.result import Schedule
from solvermap.text import printed_bound

# With more plants than this, the terminal shows each kind's sum.
_MOST_PLANTS = 12


def write_schedule(schedule: Schedule, path: Path) -> None:
    """A row for each period, as CSV or XLSX by the path's suffix."""
    columns = schedule.columns()
    write_table(path, list(columns), zip(*columns.values(), strict=True), sheet="Schedule")


def outputs_by_kind_mw(schedule: Schedule) -> dict[str, Floats]:
    """The summed output of each kind of plant that the schedule has."""
    kinds = np.array([plant.kind for plant in schedule.profile.renewables], dtype=str)
    groups = {
        "Thermal": schedule.thermal_mw,
        "Hydro": schedule.hydro_mw,
        "Wind": schedule.renewable_mw[:, kinds == "wind"],
        "Solar": schedule.renewable_mw[:, kinds == "solar"],
    }
    return {kind: outputs.sum(axis=1) for kind, outputs in groups.items() if outputs.size}


def period_rows(schedule: Schedule) -> list[list[str]]:
    """A heading, a row of MW and cost for each period, and a row of MWh and total cost."""
    profile, outputs = schedule.profile, schedule.outputs_mw()
    powers = [("Demand", profile.demand_mw)]
    powers += (outputs if len(outputs) <= _MOST_PLANTS else outputs_by_kind_mw(schedule)).items()
    extras = ("Loss", schedule.loss_mw), ("Curtailed", schedule.curtailed_mw.sum(axis=1))
    powers += [(name, values) for name, values in extras if values.any()]
    labels = profile.times or [str(period + 1) for period in range(profile.hours.size)]
    costs = [*(schedule.fuel_cost + schedule.contract_cost), schedule.total_cost]
    columns = [["Period", *labels, "Total MWh"]]
    for name, values in powers:
        columns.append([name, *(f"{mw:z,.1f}" for mw in (*values, profile.hours @ values))])
    columns.append(["Cost $", *(f"{cost:z,.2f}" for cost in costs)])
    return [list(row) for row in zip(*columns, strict=True)]


def total_rows(schedule: Schedule) -> list[tuple[str, str]]:
    """The totals, each a label and its value."""
    totals, hours = schedule.totals(), schedule.profile.hours
    rows = [("Demand", f"{totals['demand_mwh']:z,.2f} MWh")]
    energies = {kind: hours @ mw for kind, mw in outputs_by_kind_mw(schedule).items()}
    if len(energies) > 1:
        rows += [(kind, f"{energy:z,.2f} MWh") for kind, energy in energies.items()]
    if schedule.profile.renewables:
        rows.append(("Curtailed", f"{totals['curtailed_mwh']:z,.2f} MWh"))
    if schedule.system.losses:
        rows.append(("Loss", f"{totals['loss_mwh']:z,.2f} MWh"))
    if schedule.spill.any():
        rows.append(("Spilled water", f"{schedule.spill.sum():,.2f}"))
    if schedule.contract_cost.any():
        rows.append(("Fuel", f"{totals['fuel_cost']:z,.2f} $"))
        rows.append(("Contracts", f"{totals['contract_cost']:z,.2f} $"))
    if schedule.search_cost is not None:
        rows.append(("Swarm alone", f"{schedule.search_cost:z,.2f} $"))
    rows.append(("Total cost", f"{schedule.total_cost:z,.2f} $"))
    rows.append(
        ("Lower bound", f"{printed_bound(schedule.lower_bound)} $ (gap {schedule.gap:.1e})")
    )
    return rows
