from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.options import MapFile
from solvermap.cli.printing import printable


def plot(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    map_file: MapFile = None,
) -> None:
    """Draw a map's outputs, cost, loss, marginal cost and gap.

    Example: solvermap plot -o map.png
    """
    from solvermap.report.plots.map import plot_map
    from solvermap.store.locate import find_map

    plot_map(find_map(map_file), output)
    print(printable(f"Wrote {output}."))
