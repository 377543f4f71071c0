import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli import INTERRUPTED
from solvermap.cli.options import Commit, Force, Jobs, ReserveRule, Seed
from solvermap.cli.printing import print_table
from solvermap.cli.system_options import takes_system
from solvermap.model import System
from solvermap.report.text.summary import build_lines
from solvermap.search import OPTIMIZERS


@takes_system(default="su_lin_20")
def build(
    system: System,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: maps/<system>.parquet."),
    ] = None,
    commit: Commit = False,
    reserve: ReserveRule = None,
    steady: Annotated[
        str | None,
        typer.Option(metavar="PREMIUM", help="Move the units less, for a premium such as 0.5%."),
    ] = None,
    optimizer: Annotated[
        str, typer.Option(metavar="NAME", help=f"{', '.join(OPTIMIZERS)}, or exact for no swarm.")
    ] = "sboa",
    raw: Annotated[
        bool, typer.Option("--raw", help="Store what a cold swarm finds alone, with its bound.")
    ] = False,
    min_mw: Annotated[
        float | None, typer.Option("--min", metavar="MW", help="The lowest demand to map.")
    ] = None,
    max_mw: Annotated[
        float | None, typer.Option("--max", metavar="MW", help="The highest demand to map.")
    ] = None,
    step: Annotated[float, typer.Option(metavar="MW", help="The distance between rows.")] = 1.0,
    population: Annotated[
        int | None, typer.Option(metavar="N", help="Agents in the swarm.")
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(metavar="N", help="The most iterations a row.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    tolerance: Annotated[
        float, typer.Option(metavar="GAP", help="The gap to which each row is proven.")
    ] = 1e-6,
    effort: Annotated[
        float, typer.Option(metavar="FACTOR", help="Scales the work that one row's proof may take.")
    ] = 1.0,
    outages: Annotated[
        bool, typer.Option("--outages", help="Also build a map for the loss of each unit.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    force: Force = False,
) -> None:
    """Solve a system at every step of demand, and store the map.

    Example: solvermap build gaing_15 --optimizer exact --outages
    """
    began = time.perf_counter()
    from solvermap.sweep.build import build_map

    try:
        info = build_map(
            system,
            output,
            commit=commit,
            reserve=reserve,
            steady=steady,
            force=force,
            optimizer=optimizer,
            raw=raw,
            min_mw=min_mw,
            max_mw=max_mw,
            step_mw=step,
            population=population,
            iterations=iterations,
            seed=seed,
            jobs=jobs,
            tolerance=tolerance,
            effort=effort,
            outages=outages,
            scheduler=scheduler,
            progress=True,
        )
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from the finished chunks.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    print_table(build_lines(info, time.perf_counter() - began, info.exact_is_sooner), "<<")
