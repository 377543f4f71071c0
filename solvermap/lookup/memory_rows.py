"""A map's rows held in memory."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from solvermap.lookup.disk_rows import Row
from solvermap.model.fleet import Floats, Integers


class MemoryRows:
    """`array` is (rows, columns), in rising order of its first column, the demand."""

    def __init__(self, array: Floats) -> None:
        self.array = array
        self.array.flags.writeable = False
        self._demands: list[float] = array[:, 0].tolist()

    def between(self, low_mw: float, high_mw: float) -> Sequence[Row]:
        first, stop = bisect_left(self._demands, low_mw), bisect_right(self._demands, high_mw)
        return self.array[first:stop].tolist()

    def demands_around(self, demand_mw: float) -> tuple[float | None, float | None]:
        index = bisect_left(self._demands, demand_mw)
        below = self._demands[index - 1] if index else None
        return below, self._demands[index] if index < len(self._demands) else None

    def nearest(self, demands_mw: Floats, reach_mw: float) -> Integers:
        """The index of each demand's row, or -1 if none is within reach. A tie goes up."""
        stored = np.append(self.array[:, 0], np.nan)
        index = np.searchsorted(stored[:-1], demands_mw + reach_mw, side="right") - 1
        return np.where(stored[index] >= demands_mw - reach_mw, index, -1)

    def columns_at(self, indices: Integers) -> list[Floats]:
        """Each column's values at these rows; nan at an index of -1."""
        return [np.append(column, np.nan).take(indices) for column in self.array.T]
