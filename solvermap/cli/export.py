from pathlib import Path
from typing import Annotated

import typer

from solvermap.cli.flags import for_the_command_line
from solvermap.cli.options import Force, MapFile
from solvermap.cli.printing import printable
from solvermap.errors import InputError


def export(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .xlsx, .csv or .html file."),
    ] = None,
    map_file: MapFile = None,
    step: Annotated[
        float | None, typer.Option(metavar="MW", help="Keep only the multiples of this demand.")
    ] = None,
    min_mw: Annotated[
        float | None, typer.Option("--min", metavar="MW", help="The lowest demand to keep.")
    ] = None,
    max_mw: Annotated[
        float | None, typer.Option("--max", metavar="MW", help="The highest demand to keep.")
    ] = None,
    order: Annotated[
        bool, typer.Option("--order", help="Write the loading order; by default to order.html.")
    ] = False,
    force: Force = False,
) -> None:
    """Write a map as a workbook, a CSV table or an offline page; or its loading order.

    Example: solvermap export -o table.xlsx --step 10
    """
    from solvermap.report.demands import demand_range
    from solvermap.report.export.export import export_map

    if output is None and not order:
        raise InputError("Name the file to write, as in -o table.xlsx.")
    output = output or Path("order.html")
    extract = export_map(
        map_file,
        output,
        step_mw=step,
        min_mw=min_mw,
        max_mw=max_mw,
        order=order,
        force=force,
        worded=for_the_command_line,
    )
    rows = f"{len(extract.kept):,} of {len(extract.whole):,} rows"
    what = "the loading order" if order else rows
    print(printable(f"Wrote {output}: {what}, {demand_range(extract.kept)}."))
