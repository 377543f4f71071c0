import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from solvermap.cli.options import Commit, Force, Json, ReserveRule, Seed
from solvermap.cli.printing import print_json, print_notes, print_table, printable
from solvermap.cli.profile_options import takes_profile_options
from solvermap.cli.system_options import SystemSource, numbers_by_name, takes_system

if TYPE_CHECKING:
    from solvermap.schedule.commitment import Progress
    from solvermap.schedule.result import ScheduleResult

_READ_BY_BOTH = ("fields", "scales", "encoding")
_QUIET_S = 0.5  # a search that ends sooner shows no progress
# Seconds between lines of progress: a terminal's line is rewritten, and a log's are kept.
_TERMINAL_INTERVAL_S, _LOG_INTERVAL_S = 0.2, 5.0


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


@takes_system(load=False)
@takes_profile_options
def schedule(
    source: SystemSource,
    profile_options: dict[str, Any],
    profile: Annotated[
        str | None,
        typer.Argument(
            metavar="[PROFILE]",
            help="A table of demand, wind and solar, or a bundled name. Default: the system's own.",
        ),
    ] = None,
    commit: Commit = False,
    reserve: ReserveRule = None,
    tolerance: Annotated[
        float | None, _option("GAP", "With --commit, stop at this gap. Default: 1e-4.")
    ] = None,
    time_limit: Annotated[
        float | None, _option("SECONDS", "With --commit, stop with the best schedule so far.")
    ] = None,
    output: Annotated[
        Path | None, _option("FILE", "Write a .csv or .xlsx.", "--output", "-o")
    ] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw it: .png, .svg or .pdf.")] = None,
    force: Force = False,
    as_json: Json = False,
    price: Annotated[
        list[str] | None, _option("PLANT=PRICE", "A plant's contract price per MWh.")
    ] = None,
    solar_cap: Annotated[
        float | None, _option("SHARE", "Solar's greatest share of the demand, such as 0.8.")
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
    """Schedule a day or a year: starts and stops, reserve, renewables, ramps and hydro.

    Example: solvermap schedule kazarlis_10 --commit --reserve 10%
    """
    from solvermap.api.inputs import source_files
    from solvermap.api.profiles import divide_options, profile_files
    from solvermap.api.schedule import schedule_day
    from solvermap.outputs import check_output
    from solvermap.report.schedule.figure import draw_schedule
    from solvermap.report.schedule.table import write_schedule

    shared = {name: source.keywords.pop(name) for name in _READ_BY_BOTH if name in source.keywords}
    for_system, reading = divide_options(profile, **profile_options, **shared)
    system = source._replace(keywords=source.keywords | shared | for_system).load()
    sources = source_files(system) + profile_files(profile, **reading)
    if output:
        check_output(output, "schedule", force=force, sources=sources)
    if plot:
        check_output(plot, "picture", force=force, sources=sources)
    with _ProgressLine() as show_progress:
        result = schedule_day(
            system,
            profile,
            commit=commit,
            reserve=reserve,
            tolerance=tolerance,
            time_limit_s=time_limit,
            solar_cap=solar_cap,
            prices_per_mwh=numbers_by_name("prices_per_mwh", price or [], "PLANT=PRICE"),
            spill=spill,
            optimizer=optimizer,
            population=population,
            iterations=iterations,
            effort=effort,
            seed=seed,
            progress=show_progress,
            **reading,
        )
    # Printed first, so that a file that cannot be written after all does not lose the answer.
    if as_json:
        print_json(result.to_dict())
    else:
        _print_schedule(result, saved=output is not None)
    if output:
        write_schedule(result, output)
    if plot:
        draw_schedule(result, plot)


class _ProgressLine:
    """Shows a search's cost, bound and time on stderr."""

    def __init__(self) -> None:
        self._is_terminal, self._due_s, self._width = sys.stderr.isatty(), _QUIET_S, 0

    def __enter__(self) -> "_ProgressLine":
        return self

    def __call__(self, progress: "Progress") -> None:
        from solvermap.report.text.schedule import progress_line

        if progress.seconds < self._due_s:
            return
        line = progress_line(progress)
        if self._is_terminal:
            # The cursor goes back, so that a notice overwrites the line.
            print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
            self._due_s, self._width = progress.seconds + _TERMINAL_INTERVAL_S, len(line)
        else:
            print(line, file=sys.stderr, flush=True)
            self._due_s = progress.seconds + _LOG_INTERVAL_S

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)


def _print_schedule(result: "ScheduleResult", saved: bool) -> None:
    from solvermap.report.text import schedule as text

    hint = "" if saved or text.shows_every_output(result) else ". For every output, pass -o FILE."
    if result.periods > text.MOST_PERIODS:
        print(printable(text.title(result)) + hint)
    else:
        print(f"{printable(text.title(result))}, in MW{hint}\n")
        rows = text.period_rows(result)
        print_table(rows, "<" + ">" * (len(rows[0]) - 1))
        if result.starts or result.stops:
            print()
            print_table(text.switching_rows(result), "<<<")
    print()
    print_table(text.total_lines(result), "<<")
    print_notes(text.notes(result))
