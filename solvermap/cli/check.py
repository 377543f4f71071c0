from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.options import Json, ReserveRule
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.system_options import takes_system
from solvermap.errors import InfeasibleError
from solvermap.model import System


@takes_system()
def check(
    system: System,
    dispatches: Annotated[
        Path,
        typer.Argument(metavar="DISPATCHES", help="A table: a unit a row, a dispatch a column."),
    ],
    demand: Annotated[float, typer.Option(metavar="MW", help="The demand that they should meet.")],
    commit: Annotated[bool, typer.Option("--commit", help="A unit at 0 MW is off.")] = False,
    reserve: ReserveRule = None,
    tolerance: Annotated[
        float, typer.Option(metavar="MW", help="The imbalance or lack of reserve to overlook.")
    ] = 0.01,
    as_json: Json = False,
    encoding: str | None = None,
) -> None:
    """Check given dispatches: their true cost, and the rules they break.

    Example: solvermap check gaing_15 paper.csv --demand 2630
    """
    from solvermap.api import check as api
    from solvermap.report.text import check as text

    system = system.with_rules(commit, reserve)
    results = api.check(system, dispatches, demand, tolerance_mw=tolerance, encoding=encoding)
    if as_json:
        for result in results:
            print_json(result.to_dict())
    else:
        print(printable(text.title(system, demand, results[0])) + "\n")
        rows = text.summary_rows(system, results)
        print_table(rows, "<" + ">" * (len(rows[0]) - 2) + "<")
        for result in results:
            if lines := text.fault_lines(result):
                print(f"\n{printable(result.name)}:")
                print("\n".join(f"  {printable(line)}" for line in lines))
    if not all(result.feasible for result in results):
        raise typer.Exit(InfeasibleError.exit_code)
