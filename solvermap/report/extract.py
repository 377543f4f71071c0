"""The part of a map that is exported, and what its look-up must say of every demand.

A workbook and an offline page cannot call the look-up rules. So the rules are asked here, once for
each band of demand over which their verdict is the same, and the file only has to find the band.
"""

import math
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvermap.errors import InfeasibleError, InputError
from solvermap.model.fleet import Floats
from solvermap.report.loaded import LoadedMap
from solvermap.store.reader import MapReader
from solvermap.text import mw

LOWEST_MW = -1e300
_SHORTFALL = re.compile(r"(.*, )\S+( MW (short|too much)\..*)")


class Band(NamedTuple):
    """From `from_mw` up to the next band, the nearest row answers if `refusal` is empty.

    Otherwise the message is the demand and `refusal`, then, if there is a `limit_mw`, the demand's
    distance from it and `ending`.
    """

    from_mw: float
    refusal: str = ""
    limit_mw: float | None = None
    ending: str = ""


class _Thinned(MapReader):
    """Some rows of a map, read as if they were a map with a larger step."""

    def __init__(self, whole: LoadedMap, rows: Floats, step_mw: float) -> None:
        self.path, self.stamp, self._kept = whole.path, whole.stamp, rows
        settings = whole.header.settings._replace(step_mw=step_mw)
        self.header = whole.header._replace(
            settings=settings, summary=whole.header.summary._replace(rows=len(rows))
        )

    def all_rows(self) -> Floats:
        return self._kept


class Extract(LoadedMap):
    """The rows of `whole` at multiples of `step_mw`, from `min_mw` to `max_mw`."""

    def __init__(
        self,
        whole: LoadedMap,
        step_mw: float | None = None,
        min_mw: float | None = None,
        max_mw: float | None = None,
    ) -> None:
        whole.require_rows()
        for option, value in ("--step", step_mw), ("--min", min_mw), ("--max", max_mw):
            if value is not None and not math.isfinite(value):
                raise InputError(f"{option} must be a finite number, not {value}.")
        self.whole = whole
        self._low_mw = -math.inf if min_mw is None else min_mw
        self._high_mw = math.inf if max_mw is None else max_mw
        if self._low_mw > self._high_mw:
            raise InputError(f"--min {min_mw:g} is above --max {max_mw:g}. Swap them.")
        step_mw = whole.step_mw if step_mw is None else step_mw
        keep = whole.multiples() % _stride(step_mw, whole.step_mw) == 0
        keep &= (whole.demands_mw >= self._low_mw) & (whole.demands_mw <= self._high_mw)
        if not keep.any():
            raise InputError(
                f"No row is left to export: the map runs {demand_range(whole)}. "
                "Change --step, --min or --max."
            )
        super().__init__(_Thinned(whole, whole.rows if keep.all() else whole.rows[keep], step_mw))

    def bands(self) -> list[Band]:
        """Every demand's verdict. What the whole map refuses, no nearby row may answer."""
        edges = sorted({*_row_edges(self.whole), *_row_edges(self), *self._wording_edges()})
        probes = [edges[0] - 1, *((low + high) / 2 for low, high in pairwise(edges)), edges[-1] + 1]
        bands: list[Band] = []
        for start, probe in zip([LOWEST_MW, *edges], probes, strict=True):
            band = self._band(start, probe)
            if not bands or band[1:] != bands[-1][1:]:
                bands.append(band)
        return bands

    def _wording_edges(self) -> list[float]:
        """Where the cause of a refusal can change. A range ends just past its last demand."""
        summary, settings = self.whole.header.summary, self.whole.header.settings
        half = settings.step_mw / 2
        ranges = [
            (summary.least_deliverable_mw, summary.most_deliverable_mw),
            (settings.min_mw, settings.max_mw),
            (self._low_mw, self._high_mw),
            *((first - half, last + half) for first, last in summary.undecided_mw),
        ]
        edges = [low for low, _ in ranges]
        edges += [high + 1e-13 * max(abs(high), 1) for _, high in ranges if high is not None]
        return [edge for edge in edges if edge is not None and abs(edge) < 1e15]

    def _band(self, from_mw: float, probe_mw: float) -> Band:
        try:
            self.whole.lookup(probe_mw)
        except InfeasibleError as error:
            refusal = str(error).removeprefix(mw(probe_mw))
            if not (parts := _SHORTFALL.fullmatch(refusal)):
                return Band(from_mw, refusal)
            summary = self.header.summary
            short = parts[3] == "short"
            limit_mw = summary.most_deliverable_mw if short else summary.least_deliverable_mw
            return Band(from_mw, parts[1], limit_mw, parts[2])
        if self.refusal(probe_mw) is None:
            return Band(from_mw)
        option = "--min" if probe_mw < self._low_mw else "--max"
        option = "--step" if self._low_mw <= probe_mw <= self._high_mw else option
        around = [
            f"{mw(row)} MW" for row in self.memory_rows.demands_around(probe_mw) if row is not None
        ]
        return Band(
            from_mw,
            f" MW is outside this export, which was thinned with {option}; the whole map has it. "
            f"Nearest here: {' and '.join(around)}.",
        )


def demand_range(loaded: LoadedMap) -> str:
    first, last = loaded.demands_mw[[0, -1]]
    return f"from {mw(first)} to {mw(last)} MW in steps of {mw(loaded.step_mw)} MW"


def _stride(step_mw: float, map_step_mw: float) -> int:
    if step_mw <= 0:
        raise InputError(f"--step must be above 0, not {step_mw:g}.")
    ratio = min(step_mw / map_step_mw, 2.0**62)
    if round(ratio) < 1 or not math.isclose(ratio, round(ratio), rel_tol=1e-12):
        below = max(math.floor(ratio), 1) * map_step_mw
        raise InputError(
            f"--step {step_mw:.12g} is not a multiple of the map's step of {mw(map_step_mw)} MW. "
            f"Use {mw(below)} or {mw(below + map_step_mw)}, or build the map with that step."
        )
    return round(ratio)


def _row_edges(loaded: LoadedMap) -> list[float]:
    """Where the rows' reach begins and ends, a hair inside, so that rounding loses no row."""
    firsts, lasts = loaded.run_ends()
    reach_mw = loaded.reach_mw * (1 - 1e-8)
    demands = loaded.demands_mw
    return np.concatenate([demands[firsts] - reach_mw, demands[lasts] + reach_mw]).tolist()
