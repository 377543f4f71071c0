"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

MapFile = Annotated[
    Path | None,
    typer.Option(
        "--map", metavar="FILE", help="The map. Default: SOLVERMAP_MAP, or the only map in maps/."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the swarm's random numbers.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")]
Wind = Annotated[float, typer.Option(metavar="MW", help="Wind output, taken off the demand.")]
Solar = Annotated[float, typer.Option(metavar="MW", help="Solar output, taken off the demand.")]
Commit = Annotated[bool, typer.Option("--commit", help="Let the solver choose which units run.")]
ReserveRule = Annotated[
    str | None,
    typer.Option(
        "--reserve",
        metavar="RULE",
        help="Spinning reserve: MW (400), a share of the demand (10%), or largest.",
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that is not an earlier output of this kind.")
]
