"""What an export's look-up must say of every demand.

A workbook and an offline page cannot call the look-up rules. So the rules are asked here, once for
each band of demand over which their verdict is the same, and the file only has to find the band.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvermap.errors import Message, Option
from solvermap.lookup.refusals import Cause, Refusal
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.demands import stretch_ends
from solvermap.report.export.extract import Extract

_LOWEST_MW = -1e300
# A band is probed this far along. The share is irrational, so that the probe falls between steps.
_PROBE_SHARE = math.sqrt(2) - 1


class Band(NamedTuple):
    """From `from_mw` up to the next band, the nearest row answers if `refusal` is empty.

    Otherwise the message is the demand, `refusal`, any MW missing, and `ending`. The MW missing are
    `missing_mw` + `per_mw_asked` x the demand + `per_mw_of_step` x the map's nearest step.
    """

    from_mw: float
    refusal: str = ""
    # In place of `refusal` for a demand that is one of the map's steps, of which more is known.
    refusal_on_step: str = ""
    ending: str = ""
    missing_mw: float | None = None
    per_mw_asked: float = 0.0
    per_mw_of_step: float = 0.0


def demand_bands(extract: Extract) -> list[Band]:
    """Every demand's verdict. What the whole map refuses, no nearby row may answer."""
    edges = sorted({*_row_edges(extract.whole), *_row_edges(extract.kept), *_cause_edges(extract)})
    bands: list[Band] = []
    for low, high in pairwise([edges[0] - 1, *edges, edges[-1] + 1]):
        band = _band(extract, low, high)
        if not bands or band != bands[-1]._replace(from_mw=low):
            bands.append(band)
    return [bands[0]._replace(from_mw=_LOWEST_MW), *bands[1:]]


def _row_edges(solution_map: SolutionMap) -> list[float]:
    """Where the rows' reach begins and ends, a hair inside, so that rounding loses no row."""
    firsts, lasts = stretch_ends(solution_map)
    demands, reach_mw = solution_map.column("demand_mw"), solution_map.reach_mw * (1 - 1e-8)
    return np.concatenate([demands[firsts] - reach_mw, demands[lasts] + reach_mw]).tolist()


def _cause_edges(extract: Extract) -> list[float]:
    """Where the cause of a refusal can change. A range ends just past its last demand."""
    summary, settings = extract.whole.header.summary, extract.whole.header.settings
    half = settings.step_mw / 2
    ranges = [
        (summary.least_deliverable_mw, summary.most_deliverable_mw),
        (settings.min_mw, settings.max_mw),
        (extract.low_mw, extract.high_mw),
        *((first - half, last + half) for first, last in summary.undecided_mw),
    ]
    edges = [low for low, _ in ranges]
    edges += [high + 1e-13 * max(abs(high), 1) for _, high in ranges if high is not None]
    for first, last, *_ in summary.reserve_shortfalls_mw:
        edges += [first - half, last + half]
    return [edge for edge in edges if edge is not None and abs(edge) < 1e15]


def _band(extract: Extract, low_mw: float, high_mw: float) -> Band:
    whole, probe_mw = extract.whole, low_mw + _PROBE_SHARE * (high_mw - low_mw)
    if refusal := whole.refusal(probe_mw):
        step_mw = math.floor((low_mw + high_mw) / 2 / whole.step_mw + 0.5) * whole.step_mw
        on_step = whole.refusal(step_mw) if low_mw <= step_mw < high_mw else None
        words, ending = refusal.wording()
        return Band(
            low_mw,
            extract.worded(words),
            extract.worded((on_step or refusal).wording()[0]),
            ending,
            *_missing_mw(whole, refusal),
        )
    if (refusal := extract.kept.refusal(probe_mw)) is None:
        return Band(low_mw)
    keyword = "step_mw"
    if not extract.low_mw <= probe_mw <= extract.high_mw:
        keyword = "min_mw" if probe_mw < extract.low_mw else "max_mw"
    thinned = extract.worded(
        Message(" MW is outside this export, which was thinned with ", Option(keyword))
    )
    return Band(low_mw, thinned, thinned, f"; the whole map has it.{refusal.nearest()}")


def _missing_mw(whole: SolutionMap, refusal: Refusal) -> tuple[float | None, float, float]:
    """The last three fields of a band."""
    if refusal.limit_mw is not None:
        sign = 1.0 if refusal.cause is Cause.ABOVE_CAPACITY else -1.0
        return -sign * refusal.limit_mw, sign, 0.0
    if refusal.cause is not Cause.SHORT_OF_RESERVE:
        return None, 0.0, 0.0
    first, last, at_first, at_last = min(
        whole.header.summary.reserve_shortfalls_mw,
        key=lambda run: max(run[0] - refusal.demand_mw, refusal.demand_mw - run[1]),
    )
    slope = (at_last - at_first) / (last - first) if last > first else 0.0
    return at_first - slope * first, 0.0, slope
