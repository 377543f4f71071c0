"""A map in memory, with the insides that tables, pictures and pages are made from."""

import math
from pathlib import Path
from typing import Self

import numpy as np

from solvermap.errors import InputError
from solvermap.lookup.memory_rows import MemoryRows
from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Floats, Integers
from solvermap.model.gap import relative_gap
from solvermap.store.reader import MapReader, read_steadily


class LoadedMap(SolutionMap):
    def __init__(self, reader: MapReader) -> None:
        super().__init__(reader.path, reader.header, MemoryRows(reader.all_rows()))
        self.stamp = reader.stamp
        self.demands_mw = self.column("demand_mw")

    @classmethod
    def in_memory(cls, reader: MapReader) -> Self:
        return cls(reader)

    @classmethod
    def open(cls, path: Path) -> Self:
        return read_steadily(path, cls)

    def gaps(self) -> Floats:
        return relative_gap(self.column("cost_per_h"), self.column("lower_bound_per_h"))

    def multiples(self) -> Integers:
        """Each row's demand, counted in steps."""
        return np.rint(self.demands_mw / self.step_mw).astype(np.int64)

    def run_ends(self) -> tuple[Integers, Integers]:
        """The first and the last row of each stretch that has no demand missing."""
        steps = np.diff(self.multiples().astype(float), prepend=-np.inf, append=np.inf)
        breaks = np.flatnonzero(steps > 1)
        return breaks[:-1], breaks[1:] - 1

    def opening_demand_mw(self) -> float:
        """A stored demand near the middle, and round if the map allows."""
        first, last = self.demands_mw[[0, -1]]
        grain = 10 ** math.floor(math.log10(last - first or 1)) / 2
        wanted = round((first + last) / 2 / grain) * grain
        return float(self.demands_mw[np.abs(self.demands_mw - wanted).argmin()])

    def require_rows(self) -> None:
        """Only an outage map can be empty."""
        if not len(self):
            raise InputError(f"{self.path} has no rows. Name another map with --map.")
