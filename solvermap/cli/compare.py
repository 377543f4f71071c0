from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from solvermap.cli.options import Jobs, Json, Seed, Solar, Wind
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.system_options import takes_system
from solvermap.errors import InputError
from solvermap.model import System
from solvermap.search import DEFAULT_EVALUATIONS, DEFAULT_POPULATION, OPTIMIZERS

if TYPE_CHECKING:
    from solvermap.study.compare import Comparison


@takes_system()
def compare(
    system: System,
    context: typer.Context,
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
) -> None:
    """Score runs of swarm optimizers against the proven optimum.

    Example: solvermap compare su_lin_20 --demand 2500 --plot convergence.png
    """
    from solvermap.readers.load import source_files
    from solvermap.report.plots.style import FIGURE_SUFFIXES
    from solvermap.report.spreadsheet import TABLE_SUFFIXES, write_table
    from solvermap.report.targets import check_target
    from solvermap.study.compare import choose_settings, compare_optimizers
    from solvermap.study.contest import dispatch_contest

    if plot:
        check_target(plot, FIGURE_SUFFIXES)
    if output:
        check_target(output, TABLE_SUFFIXES, *source_files(context.params["system"]))
    entrants = choose_settings(optimizers, population, iterations)
    if (wind or solar) if demand is None else spill:
        raise InputError("Use --wind and --solar only with --demand, and --spill only without it.")
    if demand is None:
        from solvermap.study.water import water_contest

        contest = water_contest(system, spill=spill, effort=effort)
    else:
        contest = dispatch_contest(system, demand, wind_mw=wind, solar_mw=solar, effort=effort)
    comparison = compare_optimizers(
        contest, entrants, runs=runs, seed=seed, jobs=jobs, progress=True
    )
    if as_json:
        print_json(comparison.to_dict())
    else:
        _print_comparison(comparison)
    if output:
        write_table(output, comparison.run_headings(), comparison.run_rows(), "Runs")
    if plot:
        from solvermap.report.plots.convergence import draw_convergence

        draw_convergence(comparison, plot)


def _print_comparison(comparison: "Comparison") -> None:
    contest, runs = comparison.contest, comparison.runs
    print(printable(f"{contest.title}: {runs:,} {'run' if runs == 1 else 'runs'} of each"))
    print(
        f"{comparison.reference.capitalize()} {contest.optimum:z,.4f} {contest.cost_unit}, "
        f"with a proven gap of {comparison.gap:.1e}\n"
    )
    costs = "Best", "Mean", "Worst", "Std dev", "Best excess", "Mean excess"
    rows = [["Optimizer", *costs, "Evaluations", "ms a run", "Feasible"]]
    for result in comparison.results:
        best, mean, worst, std = result.statistics().values()
        cells = ["-"] * len(costs)
        if best is not None and mean is not None and std is not None:
            cells = [f"{cost:z,.4f}" for cost in (best, mean, worst)]
            cells += map(_small, (std, best - contest.optimum, mean - contest.optimum))
        spent = f"{result.evaluations:,}", f"{result.seconds * 1e3:,.2f}"
        feasible = f"{len(result.feasible_costs):,}"
        rows.append([result.settings.optimizer, *cells, *spent, feasible])
    if all(len(result.feasible_costs) == runs for result in comparison.results):
        print_table([row[:-1] for row in rows], "<" + ">" * (len(rows[0]) - 2))
    else:
        print_table(rows, "<" + ">" * (len(rows[0]) - 1))
        print("\nRuns that found no feasible schedule are left out of the costs.")


def _small(cost: float) -> str:
    return f"{cost:.1e}" if 0 < cost < 1e-3 else f"{cost:,.4f}"
