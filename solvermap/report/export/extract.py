"""The part of a map that is exported."""

import math
from collections.abc import Callable
from typing import NamedTuple

from solvermap.errors import InputError, Message, Option
from solvermap.lookup.memory_rows import MemoryRows
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.demands import MissingRun, demand_range, demands_in_steps, missing_runs
from solvermap.report.text.dispatch import Line
from solvermap.report.text.summary import summary_lines
from solvermap.store.source import source_warning
from solvermap.text import mw

THINNING = Message(Option("step_mw"), ", ", Option("min_mw"), " or ", Option("max_mw"))


class Extract(NamedTuple):
    """`kept` has the rows of `whole` at multiples of its step, from `low_mw` to `high_mw`."""

    whole: SolutionMap
    kept: SolutionMap
    low_mw: float
    high_mw: float
    # Spells the keywords in a message as the file's reader would type them.
    worded: Callable[[Message], str]

    def missing_runs(self) -> list[MissingRun]:
        """Those that reach into the exported range."""
        runs = missing_runs(self.whole)
        return [run for run in runs if run.last_mw >= self.low_mw and run.first_mw <= self.high_mw]

    def warning(self) -> str | None:
        return source_warning(self.whole.path, self.whole.header)

    def about(self) -> list[Line]:
        """Where the export came from."""
        whole, kept, header = self.whole, self.kept, self.whole.header
        # A file's name need not be valid UTF-8.
        file_name = whole.path.name.encode(errors="replace").decode()
        summary = summary_lines(whole.info())
        lines = [
            ("This export", f"{len(kept):,} of the map's rows, {demand_range(kept)}"),
            *((label, self.worded(Message(value))) for label, value in summary),
            ("Map", f"{file_name}, written by solvermap {header.solvermap_version}"),
            ("Digest", header.digest),
            ("Gap", "(cost - bound) / max(|cost|, 1); no dispatch costs less than the bound"),
        ]
        warning = self.warning()
        return [("Out of date", warning), *lines] if warning else lines


def extract_rows(
    whole: SolutionMap,
    step_mw: float | None,
    min_mw: float | None,
    max_mw: float | None,
    worded: Callable[[Message], str],
) -> Extract:
    for keyword, value in ("step_mw", step_mw), ("min_mw", min_mw), ("max_mw", max_mw):
        if value is not None and not math.isfinite(value):
            raise InputError(Option(keyword), f" must be a finite number, not {value}.")
    low_mw = -math.inf if min_mw is None else min_mw
    high_mw = math.inf if max_mw is None else max_mw
    if low_mw > high_mw:
        low, high = Option("min_mw", low_mw), Option("max_mw", high_mw)
        raise InputError(low, " is above ", high, ". Swap them.")
    step_mw, demands = whole.step_mw if step_mw is None else step_mw, whole.column("demand_mw")
    keep = demands_in_steps(whole) % _stride(step_mw, whole.step_mw) == 0
    keep &= (demands >= low_mw) & (demands <= high_mw)
    if not keep.any():
        runs = f"No row is left to export: the map runs {demand_range(whole)}. Change "
        raise InputError(runs, THINNING, ".")
    header = whole.header._replace(
        settings=whole.header.settings._replace(step_mw=step_mw),
        summary=whole.header.summary._replace(rows=int(keep.sum())),
    )
    kept = SolutionMap(
        whole.path, header, MemoryRows(whole.rows if keep.all() else whole.rows[keep])
    )
    return Extract(whole, kept, low_mw, high_mw, worded)


def _stride(step_mw: float, map_step_mw: float) -> int:
    if step_mw <= 0:
        raise InputError(Option("step_mw"), f" must be above 0, not {step_mw:g}.")
    ratio = min(step_mw / map_step_mw, 2.0**62)
    if round(ratio) < 1 or not math.isclose(ratio, round(ratio), rel_tol=1e-12):
        below = max(math.floor(ratio), 1) * map_step_mw
        raise InputError(
            Option("step_mw", step_mw),
            f" is not a multiple of the map's step of {mw(map_step_mw)} MW. "
            f"Use {mw(below)} or {mw(below + map_step_mw)}, or build the map with that step.",
        )
    return round(ratio)
