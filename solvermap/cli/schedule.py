from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from solvermap.cli.options import Json, Seed
from solvermap.cli.printing import print_json, print_table, printable
from solvermap.cli.system_options import takes_system
from solvermap.errors import InputError
from solvermap.model import System

if TYPE_CHECKING:
    from solvermap.schedule.result import Schedule

# A longer schedule shows only its totals.
_MOST_PERIODS_SHOWN = 300
Names = list[str] | None


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


@takes_system()
def schedule(
    system: System,
    context: typer.Context,
    profile: Annotated[
        str | None,
        typer.Argument(
            metavar="[PROFILE]",
            help="A table of demand, wind and solar, or a bundled name. Default: the load table.",
        ),
    ] = None,
    output: Annotated[
        Path | None, _option("FILE", "Write a .csv or .xlsx.", "--output", "-o")
    ] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw it: .png, .svg or .pdf.")] = None,
    as_json: Json = False,
    column: Annotated[Names, _option("NAME", "The demand column; repeat to add several.")] = None,
    peak: Annotated[float | None, _option("MW", "Scale the profile to this peak demand.")] = None,
    demand: Annotated[float | None, _option("MW", "A flat demand, for a file of weather.")] = None,
    wind_column: Annotated[Names, _option("NAME", "A wind plant's column; repeatable.")] = None,
    solar_column: Annotated[Names, _option("NAME", "A solar plant's column; repeatable.")] = None,
    rated: Annotated[
        Names, _option("COLUMN=MW", "A column of irradiance in W/m2, and its plant's rated power.")
    ] = None,
    price: Annotated[Names, _option("PLANT=PRICE", "A plant's contract price per MWh.")] = None,
    solar_cap: Annotated[
        float | None, _option("SHARE", "Solar's greatest share of the demand, such as 0.8.")
    ] = None,
    day_first: Annotated[
        bool | None,
        _option("", "How to read dates such as 01/02/2024.", "--day-first/--month-first"),
    ] = None,
    period_minutes: Annotated[
        float | None, _option("N", "Every row lasts this long, whatever its time stamp.")
    ] = None,
    spill: Annotated[bool, typer.Option("--spill", help="Let reservoirs spill water.")] = False,
    optimizer: Annotated[
        str | None, _option("NAME", "The swarm for reservoirs (default geo), or exact for none.")
    ] = None,
    population: Annotated[int | None, _option("N", "Agents in the swarm.")] = None,
    iterations: Annotated[int | None, _option("N", "Iterations of the swarm.")] = None,
    effort: Annotated[
        float, typer.Option(metavar="FACTOR", help="Scale the search's length.")
    ] = 1.0,
    seed: Seed = 0,
) -> None:
    """Schedule a day or a year, with renewables, ramps and hydro.

    Example: solvermap schedule su_lin_20 solar_day
    """
    from solvermap.model.profile import scaled
    from solvermap.readers.load import source_files
    from solvermap.readers.profile.read import profile_path, read_profile
    from solvermap.report.plots.style import FIGURE_SUFFIXES
    from solvermap.report.schedule.figure import draw_schedule
    from solvermap.report.schedule.table import write_schedule
    from solvermap.report.spreadsheet import TABLE_SUFFIXES
    from solvermap.report.targets import check_target
    from solvermap.schedule import solve

    sources = source_files(context.params["system"]) + ([profile_path(profile)] if profile else [])
    for target, suffixes in (output, TABLE_SUFFIXES), (plot, FIGURE_SUFFIXES):
        if target:
            check_target(target, suffixes, *sources)
    reading: dict[str, Any] = {
        "columns": column,
        "wind_columns": wind_column,
        "solar_columns": solar_column,
        "rated_mw": rated and _named_numbers(rated, "--rated", "GHI=50"),
        "demand_mw": demand,
        "date_order": None if day_first is None else "day-first" if day_first else "month-first",
        "period_minutes": period_minutes,
    }
    reading = {name: value for name, value in reading.items() if value not in (None, [])}
    if profile is not None:
        reading |= {"hourly_demand_mw": system.load_mw, "encoding": context.params["encoding"]}
        periods = read_profile(profile, peak_mw=peak, **reading)
    elif reading:
        raise InputError("Options about columns and times need a PROFILE. Name its file.")
    else:
        periods = solve.own_profile(system)
        periods = periods if peak is None else scaled(periods, peak)
    result = solve.schedule(
        system,
        periods,
        solar_cap=solar_cap,
        prices_per_mwh=_named_numbers(price or [], "--price", "solar_1=35"),
        spill=spill,
        optimizer=optimizer,
        population=population,
        iterations=iterations,
        effort=effort,
        seed=seed,
    )
    if output:
        write_schedule(result, output)
    if plot:
        draw_schedule(result, plot)
    if as_json:
        print_json(result.totals())
    else:
        _print_schedule(result, saved=output is not None)


def _named_numbers(pairs: list[str], option: str, example: str) -> dict[str, float]:
    numbers = {}
    for pair in pairs:
        name, _, value = pair.rpartition("=")
        try:
            numbers[name.strip()] = float(value if name else "")
        except ValueError:
            raise InputError(
                f"{option} is {pair!r}. Give a name and a number, such as {option} {example}."
            ) from None
    return numbers


def _print_schedule(result: "Schedule", saved: bool) -> None:
    from solvermap.report.schedule.table import period_rows, total_rows

    hours = result.profile.hours
    title = f"{result.system.name}: {hours.size:,} period{'s' * (hours.size > 1)}"
    title += f" over {hours.sum():,.6g} h"
    if hours.size <= _MOST_PERIODS_SHOWN:
        print(printable(f"{title}, in MW") + "\n")
        rows = period_rows(result)
        print_table(rows, "<" + ">" * (len(rows[0]) - 1))
    else:
        print(printable(title) + ("" if saved else ". To see each period, pass -o FILE."))
    print()
    print_table(total_rows(result), "<<")
