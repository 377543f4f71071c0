"""Where a map's rows lie along the demand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvermap.errors import InputError, Option
from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Integers
from solvermap.text import mw

CANNOT_BE_MET, SHORT_OF_RESERVE, UNDECIDED = "Cannot be met", "Short of reserve", "Undecided"


class MissingRun(NamedTuple):
    """Neighbouring steps that have no row, for one reason."""

    first_mw: float
    last_mw: float
    reason: str

    def __str__(self) -> str:
        first, last = mw(self.first_mw), mw(self.last_mw)
        return f"{self.reason} {f'at {first}' if first == last else f'from {first} to {last}'} MW"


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


def missing_runs(solution_map: SolutionMap) -> list[MissingRun]:
    """The holes and the undecided demands, rising, with those that only want reserve told apart."""
    summary, step_mw = solution_map.header.summary, solution_map.step_mw

    def steps_of(runs: Sequence[Sequence[float]]) -> Integers:
        spans = [np.arange(round(run[0] / step_mw), round(run[1] / step_mw) + 1) for run in runs]
        return np.concatenate([np.empty(0, np.int64), *spans])

    wanting = steps_of(summary.reserve_shortfalls_mw)
    reasons = {
        SHORT_OF_RESERVE: wanting,
        CANNOT_BE_MET: np.setdiff1d(steps_of(summary.holes_mw), wanting),
        UNDECIDED: steps_of(summary.undecided_mw),
    }
    return sorted(
        MissingRun(float(run[0] * step_mw), float(run[-1] * step_mw), reason)
        for reason, steps in reasons.items()
        for run in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)
        if len(run)
    )


def opening_demand_mw(solution_map: SolutionMap) -> float:
    """A stored demand near the middle, and round if the map allows."""
    demands = solution_map.column("demand_mw")
    grain = 10 ** math.floor(math.log10(np.ptp(demands) or 1)) / 2
    wanted = round((demands[0] + demands[-1]) / 2 / grain) * grain
    return float(demands[np.abs(demands - wanted).argmin()])
