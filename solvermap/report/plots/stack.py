"""The shape of a map's chart, for the picture and the page alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Floats, Integers
from solvermap.report.demands import stretch_ends
from solvermap.report.plots.style import label, unit_colours

MOST_COLOURS = 20


class Group(NamedTuple):
    """Neighbouring units that share a colour; a single unit in all but large fleets."""

    name: str
    colour: str
    units: range


class Outline(NamedTuple):
    """Where to draw which row. A nan, with row -1, ends each stretch, so that holes stay blank."""

    demands_mw: Floats
    rows: Integers

    def of(self, values: Floats) -> Floats:
        """A column, or several side by side, along the outline."""
        taken = values[self.rows]
        taken[self.rows < 0] = np.nan
        return taken


def unit_groups(names: list[str]) -> list[Group]:
    size = next(size for size in round_numbers() if size * MOST_COLOURS >= len(names))
    spans = [range(len(names))[start : start + size] for start in range(0, len(names), size)]
    return [
        Group(_group_name(names[span.start : span.stop]), colour, span)
        for span, colour in zip(spans, unit_colours(len(spans)), strict=True)
    ]


def round_numbers() -> Iterator[int]:
    """1, 2, 5, 10, 20, 50 and so on."""
    return (digit * 10**power for power in range(18) for digit in (1, 2, 5))


def outline(solution_map: SolutionMap, points: int) -> Outline:
    """About this many rows, and the ends of every stretch, each reaching half a step further."""
    demands, (firsts, lasts) = solution_map.column("demand_mw"), stretch_ends(solution_map)
    if len(firsts) > points:
        # So many holes are each narrower than a dot.
        wide = demands[firsts[1:]] - demands[lasts[:-1]] > np.ptp(demands) / points
        firsts, lasts = firsts[np.r_[True, wide]], lasts[np.r_[wide, True]]
    sampled = np.unique(np.r_[firsts, lasts, : len(demands) : max(len(demands) // points, 1)])
    half = solution_map.step_mw / 2
    places = np.r_[demands[sampled], demands[firsts] - half, np.tile(demands[lasts] + half, 2)]
    order = np.argsort(places, kind="stable")
    rows = np.r_[sampled, firsts, lasts, np.full(len(lasts), -1)][order]
    return Outline(np.where(rows < 0, np.nan, places[order]), rows)


def layers(outputs_mw: Floats) -> Iterator[tuple[int, Floats, Floats]]:
    """Each column's index and its band's two edges. Negative outputs stack downwards from zero."""
    for part in np.maximum(outputs_mw, 0), np.minimum(outputs_mw, 0):
        edges = part.cumsum(axis=1)
        for index in np.flatnonzero((np.abs(part) > 0).any(axis=0)).tolist():
            yield index, edges[:, index] - part[:, index], edges[:, index]


def _group_name(names: list[str]) -> str:
    if len(names) == 1:
        return label(names[0])
    return f"{label(names[0], 16)} to {label(names[-1], 16)}"
