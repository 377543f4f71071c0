import textwrap
from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.printing import print_table, printable
from solvermap.model import System


def systems(
    copy: Annotated[
        tuple[str, Path] | None,
        typer.Option(metavar="NAME PATH", help="Write one to edit, as a folder or a .xlsx file."),
    ] = None,
) -> None:
    """List the bundled systems, with their sources and caveats.

    Example: solvermap systems --copy gaing_6 my_plant.xlsx
    """
    from solvermap.data import about, bundled_folder, bundled_names
    from solvermap.data.copies import copy_system
    from solvermap.readers import load_system

    if copy:
        copy_system(*copy)
        print(printable(f"Copied {copy[0]} to {copy[1]}. Edit it, and give that path as SYSTEM."))
        return
    rows = [("System", "Units", "Capacity MW", "Features", "Source")]
    for name in bundled_names():
        system = load_system(bundled_folder(name))
        capacity = sum(unit.pmax_mw for unit in system.units)
        size = str(len(system.units)), f"{capacity:,.0f}"
        rows.append((name, *size, _features(system), about(name).source))
    print_table(rows, "<>><<")
    print("\nPublished numbers come from public copies, not from the articles. Caveats:")
    for name in bundled_names():
        if caveats := " ".join(about(name).caveats):
            print(textwrap.fill(f"- {name}: {caveats}", 100, subsequent_indent="  "))


def _features(system: System) -> str:
    units = system.units
    features = {
        "valve points": any(curve.e and curve.f for unit in units for curve in unit.curves),
        "fuels": any(len(unit.curves) > 1 for unit in units),
        "zones": any(unit.zones_mw for unit in units),
        "ramps": any(unit.ramp_up_mw_per_h is not None for unit in units),
        "starts": any(unit.start_costs for unit in units),
        "CO2": system.knows_co2,
        "losses": system.losses,
        "hydro": system.reservoirs,
        "load": system.load_mw,
    }
    return ", ".join(feature for feature, present in features.items() if present)
