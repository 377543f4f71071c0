import sys
from typing import Annotated

import typer

from solvermap.cli.flags import for_the_command_line
from solvermap.cli.options import Json, MapFile, Solar, Wind
from solvermap.cli.printing import print_json, print_notes, print_table, printable
from solvermap.errors import InfeasibleError, InputError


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
        list[str] | None,
        typer.Option(metavar="UNIT", help="One unit that is out; needs build --outages."),
    ] = None,
) -> None:
    """Give the dispatch for a demand.

    Example: solvermap lookup 2500
    """
    from solvermap.lookup.solution_map import open_on_disk

    if without and without[1:]:
        raise InputError(
            "--without is given twice, but an outage map leaves out one unit. "
            "For several, use: solvermap dispatch MAP DEMAND --without A --without B"
        )
    solution_map, shown = open_on_disk(map_file), 0
    system, settings = solution_map.header.system, solution_map.header.settings
    for demand in demands:
        try:
            answer = solution_map.lookup(
                demand,
                wind_mw=wind,
                solar_mw=solar,
                solar_cap=solar_cap,
                rebalance=rebalance,
                without=without[0] if without else None,
            )
        except InfeasibleError as error:
            print(printable(for_the_command_line(error.message)), file=sys.stderr)
            continue
        if as_json:
            print_json(answer.to_dict())
        else:
            from solvermap.report.text.dispatch import notes, title, total_lines, unit_table

            print(("\n" if shown else "") + printable(title(system, answer)) + "\n")
            print_table(*unit_table(system, answer))
            print()
            print_table(total_lines(system, settings, answer), "<<")
            print_notes(notes(system, settings, answer))
        shown += 1
    if shown < len(demands):
        raise typer.Exit(InfeasibleError.exit_code)
