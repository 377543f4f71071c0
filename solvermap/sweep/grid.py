"""The demands of a map, and their division into chunks."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvermap.errors import InputError, Option
from solvermap.model.fleet import Floats
from solvermap.store.header import Settings

MAX_ROWS = 10_000_000
MAX_OUTPUTS = 1_000_000_000
# A steady map is searched in memory, at about 100 bytes an output and 500 a row.
MAX_STEADY_ROWS, MAX_STEADY_OUTPUTS = 1_000_000, 20_000_000
_MIN_CHUNKS = 20
_MAX_CHUNK_ROWS = 512


class Grid(NamedTuple):
    """The demands `multiples` x `step_mw`. Chunks depend on nothing else, so builds repeat."""

    multiples: range
    step_mw: Fraction

    def chunks(self) -> list[range]:
        rows = len(self.multiples)
        size = min(max(rows // _MIN_CHUNKS, 1), _MAX_CHUNK_ROWS)
        return [self.multiples[start : start + size] for start in range(0, rows, size)]

    def demands_mw(self, chunk: range) -> Floats:
        # Exact until the one division, so that three steps of 0.1 are 0.3.
        numerator, denominator = self.step_mw.as_integer_ratio()
        return np.array([multiple * numerator / denominator for multiple in chunk])


def grid_of(settings: Settings, least_mw: float, most_mw: float, units: int) -> Grid:
    # A limit such as 0.1 + 0.2 still counts as reaching 0.3.
    rounding = 1e-13 * max(abs(least_mw), abs(most_mw), 1)
    low = max(least_mw, -math.inf if settings.min_mw is None else settings.min_mw) - rounding
    high = min(most_mw, math.inf if settings.max_mw is None else settings.max_mw) + rounding
    step = Fraction(repr(settings.step_mw))
    first, stop = math.ceil(Fraction(low) / step), math.floor(Fraction(high) / step) + 1
    limit = min(MAX_ROWS, MAX_OUTPUTS // units)
    if settings.steady:
        limit = min(MAX_STEADY_ROWS, MAX_STEADY_OUTPUTS // units)
    if stop - first > limit:
        raise InputError(
            f"A step of {settings.step_mw:g} MW makes {stop - first:,} rows, and a map of {units} "
            f"units holds at most {limit:,}. Use a larger ",
            Option("step_mw"),
            ", or give ",
            Option("min_mw"),
            " and ",
            Option("max_mw"),
            ".",
        )
    return Grid(range(first, stop), step)
