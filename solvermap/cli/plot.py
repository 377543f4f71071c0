from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.options import Force, MapFile
from solvermap.cli.printing import printable


def plot(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    map_file: MapFile = None,
    force: Force = False,
) -> None:
    """Draw a map's outputs, which units run, and its cost, price and reserve.

    Example: solvermap plot -o map.png
    """
    from solvermap.report.plots.map import plot_map

    plot_map(map_file, output, force=force)
    print(printable(f"Wrote {output}."))
