"""How much reserve a fleet can hold at best, whatever that costs.

Reserve is a sum over the units, of capacity less output while running. So the most reserve is the
least cost of a fleet whose running units cost their output less their capacity.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.exact.problem import problem_of
from solvermap.exact.prove import close_gaps, new_states
from solvermap.exact.reserve.incumbents import RESERVE_SLACK_MW
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, capacities_mw, output_limits_mw

_TOLERANCE = 1e-9
# The greatest demand is sought on a grid of so many steps, and then within its best step.
_GRID_STEPS, _REFINEMENTS = 64, 6


class MostReserve(NamedTuple):
    """The MW held beyond the rule: by the best dispatch found, and at most. -inf if none."""

    spare_mw: Floats
    upper_bound_mw: Floats
    dispatches: Floats
    running: Booleans


def reserve_shortfall_mw(fleet: Fleet, demands_mw: ArrayLike) -> Floats:
    """The least MW by which a dispatch that meets each demand misses the fleet's reserve rule.

    It is 0 where the rule can be held, and nan where no dispatch was found even without it.
    """
    demands, places = np.unique(np.asarray(demands_mw, float), return_inverse=True)
    spare = most_reserve(fleet, demands).spare_mw[places]
    return np.select([spare == -np.inf, spare < -RESERVE_SLACK_MW], [np.nan, -spare], 0.0)


def greatest_demand_mw(fleet: Fleet) -> float | None:
    """The greatest demand found that can be met under the rule, or None if there is none."""
    low, high = (float(outputs.sum()) for outputs in output_limits_mw(fleet))
    # Losses can carry the deliverable range beyond that of the outputs.
    low, high, greatest = low - (high - low) - 1, high + (high - low) + 1, None
    for steps in (16 * _GRID_STEPS, *[_GRID_STEPS] * _REFINEMENTS):
        demands = np.linspace(low, high, steps + 1)
        met = np.flatnonzero(most_reserve(fleet, demands).spare_mw[:-1] >= 0)
        if not len(met):
            break
        low, high = demands[met[-1]], demands[met[-1] + 1]
        greatest = float(low)
    return greatest


def most_reserve(fleet: Fleet, demands_mw: Floats, effort: float = 1.0) -> MostReserve:
    """The dispatch with the most reserve beyond the rule, at each rising demand."""
    capacities, shape = capacities_mw(fleet), (len(demands_mw), len(fleet.b0))
    spare, upper_bound = np.full((2, len(demands_mw)), -np.inf)
    best = MostReserve(spare, upper_bound, np.full(shape, np.nan), np.zeros(shape, bool))
    rows = np.arange(len(demands_mw))
    # Under `largest`, try each size as the largest running unit, from the top down.
    for size in _largest_sizes_mw(fleet):
        required = fleet.reserve.required_mw(demands_mw[rows], size)
        allowed = capacities <= size
        ceiling = capacities[allowed].clip(min=0).sum() - required
        ceiling -= least_generation_mw(fleet, demands_mw[rows], effort=0)
        rows, required = rows[ceiling > spare[rows]], required[ceiling > spare[rows]]
        if not len(rows):
            break
        scored = _scored_by(fleet, allowed, -np.repeat(capacities, np.diff(fleet.first)))
        bounds, dispatches = _solve(scored, demands_mw[rows], effort)
        upper_bound[rows] = np.maximum(upper_bound[rows], -bounds - required)
        checked = evaluate(scored, demands_mw[rows], dispatches)
        found = np.nan_to_num(checked.reserve_mw - checked.required_reserve_mw, nan=-np.inf)
        better = found > spare[rows]
        spare[rows[better]], best.dispatches[rows[better]] = found[better], dispatches[better]
        best.running[rows[better]] = checked.running[better]
        # A demand that these units cannot meet is out of reach of fewer.
        rows = rows[bounds < np.inf]
    return best


def least_generation_mw(fleet: Fleet, demands_mw: Floats, effort: float) -> Floats:
    """A lower bound on demand plus loss, whichever units run; infinite at a known hole."""
    if not fleet.b.size and not fleet.b0.any():
        return demands_mw + fleet.b00
    return _solve(_scored_by(fleet, np.ones(len(fleet.b0), bool), 0.0), demands_mw, effort)[0]


def _largest_sizes_mw(fleet: Fleet) -> Floats:
    """What the largest running capacity could be, falling; only infinity if the rule ignores it."""
    if not fleet.reserve.largest:
        return np.array([np.inf])
    capacities = capacities_mw(fleet)
    may_stop = np.logical_or.reduceat(~fleet.running, fleet.first[:-1])
    least = np.where(may_stop, np.minimum(capacities, 0), capacities).max()
    sizes = np.append(capacities, [0.0] if may_stop.any() else [])
    return np.unique(sizes[sizes >= least])[::-1]


def _scored_by(fleet: Fleet, allowed: Booleans, running_cost: Floats | float) -> Fleet:
    """The fleet whose allowed units cost their output plus `running_cost`; the others are off."""
    kept = np.repeat(allowed, np.diff(fleet.first)) | ~fleet.running
    zeros = np.zeros(kept.sum())
    return fleet._replace(
        first=np.concatenate([[0], np.cumsum(kept)])[fleet.first],
        low=fleet.low[kept],
        high=fleet.high[kept],
        running=fleet.running[kept],
        c0=np.where(fleet.running, running_cost, 0.0)[kept],
        c1=zeros + 1,
        c2=zeros,
        e=zeros,
        f=zeros,
        origin=zeros,
    )


def _solve(fleet: Fleet, demands_mw: Floats, effort: float) -> tuple[Floats, Floats]:
    states = new_states(demands_mw)
    dispatches, starts = np.full((2, len(demands_mw), len(fleet.b0)), np.nan)
    close_gaps(problem_of(fleet), states, dispatches, starts, _TOLERANCE, effort, raw=effort == 0)
    return states["bound"], dispatches
