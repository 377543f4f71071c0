from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.options import Force, Jobs, Json, Seed, Solar, Wind
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.system_options import takes_system
from solvermap.model import System
from solvermap.search import DEFAULT_EVALUATIONS, DEFAULT_POPULATION, OPTIMIZERS


@takes_system()
def compare(
    system: System,
    demand: Annotated[
        float | None,
        typer.Option(metavar="MW", help="The demand to meet. Leave it out for a hydrothermal day."),
    ] = None,
    optimizers: Annotated[
        list[str] | None,
        typer.Option(
            "--optimizer",
            metavar="NAME",
            help=f"One of {', '.join(OPTIMIZERS)}; may be repeated. Default: all.",
        ),
    ] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Runs of each optimizer.")] = 50,
    population: Annotated[
        int | None, typer.Option(metavar="N", help=f"Agents. Default: {DEFAULT_POPULATION}.")
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(
            metavar="N", help=f"Default: as many as fit {DEFAULT_EVALUATIONS:,} evaluations."
        ),
    ] = None,
    wind: Wind = 0.0,
    solar: Solar = 0.0,
    spill: Annotated[bool, typer.Option("--spill", help="Let reservoirs spill water.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    effort: Annotated[
        float, typer.Option(metavar="FACTOR", help="Scales the work of proving the optimum.")
    ] = 1.0,
    as_json: Json = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw convergence and spread: .png, .svg or .pdf."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save every run: .csv or .xlsx."),
    ] = None,
    force: Force = False,
) -> None:
    """Score runs of swarm optimizers against the proven optimum.

    Example: solvermap compare su_lin_20 --demand 2500 --plot convergence.png
    """
    from solvermap.api import compare as api
    from solvermap.api.inputs import source_files
    from solvermap.outputs import check_output
    from solvermap.report.plots.convergence import draw_convergence
    from solvermap.report.spreadsheet import write_table
    from solvermap.report.text import compare as text

    if output:
        check_output(output, "comparison", force=force, sources=source_files(system))
    if plot:
        check_output(plot, "picture", force=force, sources=source_files(system))
    comparison = api.compare(
        system,
        demand,
        optimizers=optimizers,
        runs=runs,
        population=population,
        iterations=iterations,
        wind_mw=wind,
        solar_mw=solar,
        spill=spill,
        seed=seed,
        jobs=jobs,
        effort=effort,
        progress=True,
    )
    if as_json:
        print_json(comparison.to_dict())
    else:
        print(*map(printable, text.title_lines(comparison)), sep="\n", end="\n\n")
        rows = text.optimizer_rows(comparison)
        print_table(rows, "<" + ">" * (len(rows[0]) - 1))
        if text.has_failed_runs(comparison):
            print("\nRuns that found nothing feasible are left out of the costs.")
    if output:
        columns = comparison.run_columns()
        write_table(output, list(columns), zip(*columns.values(), strict=True), "Runs")
    if plot:
        draw_convergence(comparison, plot)
