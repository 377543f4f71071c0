"""The loading order: a map's rows, cut down to the demands at which something changes.

It is a line through the outputs with as few corners as will follow every row. Between two corners
the units either move in proportion to the demand, or jump, as when one starts or crosses a zone.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvermap.model.fleet import Floats, Integers

# The operating region of a unit that is off; those of a running unit count up from 0.
OFF = -1
# In MW of output for each MW of demand. Less than the first is the solver's rounding. More than the
# second, over all units, is more than losses can explain: the units are trading places.
_RESTING, _JUMPING = 1e-4, 2.0
# The share of a step by which two straight stretches may fail to meet, and still make one corner.
_CORNER_MISS = 0.02


class Corner(NamedTuple):
    """A dispatch at which the order turns: a row, or a point between `row` and the next."""

    row: int
    demand_mw: float
    outputs_mw: Floats


class Stage(NamedTuple):
    """From one corner to the next. A jump is made all at once, on reaching `end`."""

    start: Corner
    end: Corner
    is_jump: bool


def loading_stages(
    demands_mw: Floats, outputs_mw: Floats, regions: Integers, gaps: Integers, tolerance_mw: float
) -> list[Stage]:
    """The stages that follow each unit's output to about `tolerance_mw`, and its region exactly.

    `outputs_mw` and `regions` are (rows, units). `gaps` are the rows after which some are missing.
    """
    slopes = np.diff(outputs_mw, axis=0) / np.diff(demands_mw)[:, None]
    jumps = np.diff(regions, axis=0).any(axis=1) | (np.abs(slopes).sum(axis=1) > _JUMPING)
    jumps[gaps] = True
    directions = np.sign(slopes) * (np.abs(slopes) > _RESTING)
    turns = np.diff(directions, axis=0).any(axis=1) | jumps[1:] | jumps[:-1]
    rows = sorted({0, *(np.flatnonzero(turns) + 1).tolist(), len(demands_mw) - 1})

    def corner(row: int) -> Corner:
        return Corner(row, float(demands_mw[row]), outputs_mw[row])

    stages = [
        Stage(corner(first), corner(last), bool(jumps[first]))
        for whole in pairwise(rows)
        for first, last in _straight_parts(demands_mw, outputs_mw, whole, tolerance_mw)
    ]
    return _without_handovers(stages, slopes)


def _straight_parts(
    demands_mw: Floats, outputs_mw: Floats, ends: tuple[int, int], tolerance_mw: float
) -> Iterator[tuple[int, int]]:
    """Split at the row farthest from the chord until none is too far (Douglas and Peucker)."""
    waiting = [ends]
    while waiting:
        first, last = waiting.pop()
        demands, outputs = demands_mw[first : last + 1], outputs_mw[first : last + 1]
        shares = (demands - demands[0]) / (demands[-1] - demands[0])
        chord = outputs[0] + shares[:, None] * (outputs[-1] - outputs[0])
        errors = np.abs(outputs - chord).max(axis=1)
        if errors.max() <= tolerance_mw:
            yield first, last
        else:
            farthest = first + int(errors.argmax())
            waiting += [(farthest, last), (first, farthest)]


def _without_handovers(stages: list[Stage], slopes: Floats) -> list[Stage]:
    """Where one unit hands over to the next between two rows, that step is no stage."""
    kept: list[Stage] = []
    for stage in stages:
        if len(kept) >= 2 and not any(each.is_jump for each in (*kept[-2:], stage)):
            corner = _handover(kept[-1], slopes)
            if corner is not None:
                kept.pop()
                kept[-1] = kept[-1]._replace(end=corner)
                stage = stage._replace(start=corner)
        kept.append(stage)
    return kept


def _handover(stage: Stage, slopes: Floats) -> Corner | None:
    """The point within a stage of one step at which the slopes before and after it meet, if any."""
    row, step_mw = stage.start.row, stage.end.demand_mw - stage.start.demand_mw
    if stage.end.row != row + 1:
        return None
    before, during, after = slopes[row - 1 : row + 2]
    turn = before - after
    # Least squares for: during = share x before + (1 - share) x after.
    share = float(np.clip((during - after) @ turn / (turn @ turn or 1), 0, 1))
    if np.abs(after + share * turn - during).max() > _CORNER_MISS:
        return None
    reached_mw = stage.start.outputs_mw + before * share * step_mw
    outputs_mw = np.where(np.abs(after) > _RESTING, reached_mw, stage.end.outputs_mw)
    return Corner(row, stage.start.demand_mw + share * step_mw, outputs_mw)
