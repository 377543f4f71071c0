"""The part of a map that is exported."""

import math
from collections.abc import Callable
from typing import NamedTuple

from solvermap.errors import InputError, Message, Option
from solvermap.lookup.memory_rows import MemoryRows
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.demands import demand_range, demands_in_steps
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
