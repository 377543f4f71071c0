from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.options import Commit, Json, ReserveRule, Solar, Wind
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.system_options import SystemSource, numbers_by_name, takes_system


@takes_system(load=False, help="A fleet as for build, or a map file, whose rules are then taken.")
def dispatch(
    system: SystemSource,
    demand: Annotated[float, typer.Argument(metavar="DEMAND", help="The demand in MW.")],
    present: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="NOW", help="A table of unit and output, or an earlier --json answer."
        ),
    ] = None,
    minutes: Annotated[
        float, typer.Option(metavar="N", help="The period, over which ramps act.")
    ] = 60.0,
    without: Annotated[
        list[str] | None, typer.Option(metavar="UNIT", help="A unit that is out. Repeatable.")
    ] = None,
    derate: Annotated[
        list[str] | None,
        typer.Option(metavar="UNIT=MW", help="The most that a unit can make. Repeatable."),
    ] = None,
    move_cost: Annotated[
        float, typer.Option(metavar="PRICE", help="A charge in $ for each MW moved.")
    ] = 0.0,
    commit: Commit = False,
    reserve: ReserveRule = None,
    wind: Wind = 0.0,
    solar: Solar = 0.0,
    effort: Annotated[
        float, typer.Option(metavar="FACTOR", help="Scales the work that the proof may take.")
    ] = 1.0,
    as_json: Json = False,
    encoding: str | None = None,
) -> None:
    """Give the best moves from the present outputs to a demand.

    Example: solvermap dispatch gaing_6 1200 --minutes 30 --without 6
    """
    from solvermap.realtime import redispatch
    from solvermap.report.text import moves

    answer = redispatch.dispatch(
        redispatch.open_system(system.text, **system.keywords),
        demand,
        present=present,
        minutes=minutes,
        without=without or (),
        derates_mw=numbers_by_name("derates_mw", derate or (), "UNIT=MW"),
        move_cost=move_cost,
        commit=commit or None,
        reserve=reserve,
        wind_mw=wind,
        solar_mw=solar,
        effort=effort,
        encoding=encoding,
    )
    if as_json:
        print_json(answer.to_dict())
        return
    print(printable(moves.title(answer)) + "\n")
    print_table(*moves.move_table(answer))
    print()
    print_table(moves.total_lines(answer), "<<")
