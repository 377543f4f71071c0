"""Where a map's rows lie along the demand."""

import math

import numpy as np

from solvermap.errors import InputError, Option
from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Integers
from solvermap.text import mw


def require_rows(solution_map: SolutionMap) -> SolutionMap:
    """Only an outage map can be empty."""
    if not len(solution_map):
        remedy = "Name another map with "
        raise InputError(f"{solution_map.path} has no rows. ", remedy, Option("map_path"), ".")
    return solution_map


def demand_range(solution_map: SolutionMap) -> str:
    first, last = solution_map.column("demand_mw")[[0, -1]]
    return f"from {mw(first)} to {mw(last)} MW in steps of {mw(solution_map.step_mw)} MW"


def demands_in_steps(solution_map: SolutionMap) -> Integers:
    return np.rint(solution_map.column("demand_mw") / solution_map.step_mw).astype(np.int64)


def stretch_ends(solution_map: SolutionMap) -> tuple[Integers, Integers]:
    """The first and the last row of each stretch that has no demand missing."""
    steps = np.diff(demands_in_steps(solution_map).astype(float), prepend=-np.inf, append=np.inf)
    breaks = np.flatnonzero(steps > 1)
    return breaks[:-1], breaks[1:] - 1


def opening_demand_mw(solution_map: SolutionMap) -> float:
    """A stored demand near the middle, and round if the map allows."""
    demands = solution_map.column("demand_mw")
    grain = 10 ** math.floor(math.log10(np.ptp(demands) or 1)) / 2
    wanted = round((demands[0] + demands[-1]) / 2 / grain) * grain
    return float(demands[np.abs(demands - wanted).argmin()])
