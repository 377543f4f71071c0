"""Which states to leave free in a search with all others fixed. Arrays are (periods, groups)."""

from collections.abc import Iterator

import numpy as np

from solvermap.model.fleet import Booleans, Floats

_WHOLE = 1e-6
# A start or a stop may move by this many periods.
_SHIFT_PERIODS = 2
# Every unit is freed over so many periods at a time, in spans that overlap by half.
_SPAN_PERIODS = 12


def around_fractions(relaxed: Floats) -> Iterator[Booleans]:
    """Ever more of the states near those that the linear relaxation leaves undecided."""
    undecided = np.abs(relaxed - relaxed.round()) > _WHOLE
    yield _widened(undecided)
    switching = undecided.any(axis=0) | (np.ptp(relaxed, axis=0) > _WHOLE)
    yield np.broadcast_to(switching, relaxed.shape)


def around_schedule(counts: Floats, relaxed: Floats) -> Iterator[Booleans]:
    """Where a schedule differs from the relaxation, or switches; and then each span of periods."""
    differs = np.abs(counts - relaxed) > _WHOLE
    yield _widened(differs | (np.diff(counts, axis=0, prepend=counts[:1]) != 0))
    for start in range(0, len(counts) - _SPAN_PERIODS // 2, _SPAN_PERIODS // 2):
        free = np.zeros_like(differs)
        free[start : start + _SPAN_PERIODS] = True
        yield free


def _widened(free: Booleans) -> Booleans:
    wide = free.copy()
    for shift in range(1, _SHIFT_PERIODS + 1):
        wide[shift:] |= free[:-shift]
        wide[:-shift] |= free[shift:]
    return wide
