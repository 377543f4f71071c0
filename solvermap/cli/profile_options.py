"""The options that say how to read a PROFILE, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from solvermap.cli.system_options import numbers_by_name

Names = list[str] | None


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(
        *flags, metavar=metavar, help=text, show_default=False, rich_help_panel="Reading a profile"
    )


def _keywords(
    *,
    column: Annotated[Names, _option("NAME", "The demand column; repeat to add several.")] = None,
    peak: Annotated[float | None, _option("MW", "Scale the profile to this peak demand.")] = None,
    demand: Annotated[float | None, _option("MW", "A flat demand, for a file of weather.")] = None,
    wind_column: Annotated[Names, _option("NAME", "A wind plant's column; repeatable.")] = None,
    solar_column: Annotated[Names, _option("NAME", "A solar plant's column; repeatable.")] = None,
    wind_file: Annotated[
        Names, _option("FILE", "Wind plants, matched by time; repeatable.")
    ] = None,
    solar_file: Annotated[Names, _option("FILE", "Solar plants, likewise; repeatable.")] = None,
    rated: Annotated[
        Names,
        _option("COLUMN=MW", "A column of capacity factors or irradiance, and its plant's rating."),
    ] = None,
    start: Annotated[str | None, _option("DATE", "The first day, such as 2020-07-06.")] = None,
    end: Annotated[str | None, _option("DATE", "The last day, which is included.")] = None,
    day_first: Annotated[
        bool | None,
        _option("", "How to read dates such as 01/02/2024.", "--day-first/--month-first"),
    ] = None,
    period_minutes: Annotated[
        float | None, _option("N", "Every row lasts this long, whatever its time stamp.")
    ] = None,
) -> dict[str, Any]:
    keywords = {
        "columns": column,
        "peak_mw": peak,
        "demand_mw": demand,
        "wind_columns": wind_column,
        "solar_columns": solar_column,
        "wind_files": wind_file,
        "solar_files": solar_file,
        "rated_mw": rated and numbers_by_name("rated_mw", rated, "COLUMN=MW"),
        "start": start,
        "end": end,
        "day_first": day_first,
        "period_minutes": period_minutes,
    }
    return {name: value for name, value in keywords.items() if value not in (None, [])}


def takes_profile_options(command: Callable[..., None]) -> Any:
    """Give a command the options; its `profile_options` receives those that were typed.

    They arrive as keywords of `read_profile`. Write this decorator below `takes_system`.
    """
    options = inspect.signature(_keywords).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "profile_options"]

    @wraps(command)
    def run(*arguments: Any, **values: Any) -> None:
        typed = _keywords(**{name: values.pop(name) for name in options})
        command(*arguments, profile_options=typed, **values)

    parameters = [*own, *options.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
