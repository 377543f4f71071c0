import sys
from typing import Annotated

import typer

from solvermap.cli.options import Json, MapFile, Solar, Wind
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.errors import InfeasibleError
from solvermap.lookup.dispatch import Dispatch
from solvermap.model import System
from solvermap.text import mw, printed_bound


def lookup(
    demands: Annotated[list[float], typer.Argument(metavar="DEMAND...", help="Demands in MW.")],
    map_file: MapFile = None,
    as_json: Json = False,
    wind: Wind = 0.0,
    solar: Solar = 0.0,
    solar_cap: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Solar's greatest share of the demand, such as 0.8."),
    ] = None,
    rebalance: Annotated[
        bool, typer.Option("--rebalance", help="Solve the exact demand, not the nearest row.")
    ] = False,
    without: Annotated[
        str | None, typer.Option(metavar="UNIT", help="A unit that is out; needs build --outages.")
    ] = None,
) -> None:
    """Give the schedule for a demand.

    Example: solvermap lookup 2500
    """
    from solvermap.lookup.on_disk import DiskMap
    from solvermap.store.locate import find_map
    from solvermap.store.reader import MapReader

    reader = MapReader(find_map(map_file))
    solution_map, shown = DiskMap(reader), 0
    for demand in demands:
        try:
            answer = solution_map.lookup(
                demand,
                wind_mw=wind,
                solar_mw=solar,
                solar_cap=solar_cap,
                rebalance=rebalance,
                without=without,
            )
        except InfeasibleError as error:
            print(printable(str(error)), file=sys.stderr)
            continue
        if as_json:
            print_json(answer.to_dict())
        else:
            print(("\n" if shown else "") + printable(_title(answer, reader.header.system)) + "\n")
            _print_units(answer, reader.header.system)
            print()
            _print_totals(answer, reader.header.settings.tolerance)
        shown += 1
    if shown < len(demands):
        raise typer.Exit(InfeasibleError.exit_code)


def _title(answer: Dispatch, system: System) -> str:
    title = system.name + ("" if answer.without is None else f" without unit {answer.without}")
    title += f" at {mw(answer.demand_mw)} MW"
    offset = answer.demand_mw - answer.net_mw
    if abs(offset) >= 1e-6:
        asked = "requested" if answer.net_mw == answer.requested_mw else "left by wind and solar"
        title += f", the nearest row: {mw(abs(offset))} MW {'above' if offset > 0 else 'below'}"
        title += f" the {mw(answer.net_mw)} MW {asked}"
    return title


def _print_units(answer: Dispatch, system: System) -> None:
    from solvermap.lookup.status import unit_status

    rows = [("Unit", "Output MW", "Change MW", "Min MW", "Max MW", "Fuel", "Status")]
    for unit in system.units:
        output = answer.dispatch_mw.get(unit.name)
        status = unit_status(unit, output)
        change = f"{answer.change_mw[unit.name]:+z,.3f}" if answer.change_mw else ""
        limits = mw(status.min_mw), mw(status.max_mw)
        rows.append((unit.name, f"{output or 0:z,.3f}", change, *limits, status.fuel, status.at))
    used = [column for column in range(len(rows[0])) if any(row[column] for row in rows[1:])]
    print_table([[row[c] for c in used] for row in rows], "".join("<>>>><<"[c] for c in used))


def _print_totals(answer: Dispatch, tolerance: float) -> None:
    rows = []
    if answer.wind_mw or answer.solar_mw or answer.curtailed_mw:
        powers = (
            ("Wind", answer.wind_mw),
            ("Solar", answer.solar_mw),
            ("Curtailed", answer.curtailed_mw),
        )
        rows += [(name, f"{power:,.2f} MW") for name, power in powers]
    rows += [("Loss", f"{answer.loss_mw:z,.2f} MW"), ("Cost", f"{answer.cost_per_h:z,.2f} $/h")]
    if answer.extra_cost_per_h is not None:
        rows.append(("Extra cost", f"{answer.extra_cost_per_h:+z,.2f} $/h"))
    price = answer.marginal_cost_per_mwh
    rows.append(
        ("Marginal cost", "none: no unit can rise" if price is None else f"{price:z,.4f} $/MWh")
    )
    bound = printed_bound(answer.lower_bound_per_h)
    gap = f"{answer.gap:.1e}: no schedule costs less than {bound} $/h"
    rows.append(("Gap", gap + (" (not proven optimal)" if answer.gap > tolerance else "")))
    print_table(rows, "<<")
