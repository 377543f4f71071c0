"""What an export's look-up must say of every demand.

A workbook and an offline page cannot call the look-up rules. So the rules are asked here, once for
each band of demand over which their verdict is the same, and the file only has to find the band.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvermap.errors import Message, Option
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.demands import stretch_ends
from solvermap.report.export.extract import Extract

_LOWEST_MW = -1e300


class Band(NamedTuple):
    """From `from_mw` up to the next band, the nearest row answers if `refusal` is empty.

    Otherwise the message is the demand, `refusal`, its distance from any `limit_mw`, and `ending`.
    """

    from_mw: float
    refusal: str = ""
    limit_mw: float | None = None
    ending: str = ""


def demand_bands(extract: Extract) -> list[Band]:
    """Every demand's verdict. What the whole map refuses, no nearby row may answer."""
    edges = sorted({*_row_edges(extract.whole), *_row_edges(extract.kept), *_cause_edges(extract)})
    probes = [edges[0] - 1, *((low + high) / 2 for low, high in pairwise(edges)), edges[-1] + 1]
    bands: list[Band] = []
    for start, probe in zip([_LOWEST_MW, *edges], probes, strict=True):
        band = _band(extract, start, probe)
        if not bands or band != bands[-1]._replace(from_mw=start):
            bands.append(band)
    return bands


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
    return [edge for edge in edges if edge is not None and abs(edge) < 1e15]


def _band(extract: Extract, from_mw: float, probe_mw: float) -> Band:
    if refusal := extract.whole.refusal(probe_mw):
        words, ending = refusal.wording()
        return Band(from_mw, extract.worded(words), refusal.limit_mw, ending)
    if (refusal := extract.kept.refusal(probe_mw)) is None:
        return Band(from_mw)
    keyword = "step_mw"
    if not extract.low_mw <= probe_mw <= extract.high_mw:
        keyword = "min_mw" if probe_mw < extract.low_mw else "max_mw"
    words = Message(" MW is outside this export, which was thinned with ", Option(keyword))
    return Band(
        from_mw, extract.worded(words), ending=f"; the whole map has it.{refusal.nearest()}"
    )
