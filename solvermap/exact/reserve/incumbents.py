"""The cheapest dispatch found so far at each demand that holds the reserve."""

from typing import Any

import numpy as np

from solvermap.exact.curves import TOUCH_MW
from solvermap.exact.problem import Problem
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, Integers, capacities_mw
from solvermap.model.unit import SLACK_MW

# The reserve may fall this far short, since 1.1 x 900 is above 990 in floating point.
RESERVE_SLACK_MW = SLACK_MW / 4
# Commitments are set aside at this share of the tolerance: it costs little, and leaves a margin.
_PRUNING_SHARE = 0.5


def cutoff_below(cost_per_h: Any, gap: float) -> Any:
    """The bound that leaves this relative gap under finite costs."""
    return cost_per_h - gap * np.maximum(np.abs(cost_per_h), 1)


class Incumbents:
    """A row with none has an infinite cost and a dispatch of nan."""

    def __init__(self, fleet: Fleet, problem: Problem, demands_mw: Floats, tolerance: float):
        self.fleet, self.problem = fleet, problem
        self.demands_mw, self.tolerance = demands_mw, tolerance
        self.capacities_mw = capacities_mw(fleet)
        self.costs = np.full(len(demands_mw), np.inf)
        self.dispatches = np.full((len(demands_mw), len(fleet.b0)), np.nan)
        self.running = np.zeros(self.dispatches.shape, bool)

    def generation_limits_mw(self, running: Booleans, rows: Integers) -> Floats:
        """The most that one commitment can generate at these rows and still hold the reserve."""
        capacities = self.capacities_mw * running
        required = self.fleet.reserve.required_mw(self.demands_mw[rows], capacities.max())
        return capacities.sum() - required + RESERVE_SLACK_MW

    def cutoffs(self, rows: Integers) -> Floats:
        """The bounds at which nothing is left worth finding."""
        ceiling = self.problem.cost_upper_bound
        costs = np.minimum(self.costs[rows], ceiling)
        return np.where(
            costs < ceiling, cutoff_below(costs, self.tolerance * _PRUNING_SHARE), costs
        )

    def offer(self, rows: Integers, dispatches: Floats, running: Booleans | None = None) -> None:
        """Check and price dispatches, and keep those that are feasible and cheaper."""
        demands = self.demands_mw[rows]
        checked = evaluate(self.fleet, demands, dispatches, running, slack_mw=TOUCH_MW)
        holds = checked.reserve_mw >= checked.required_reserve_mw - RESERVE_SLACK_MW
        holds &= np.abs(checked.mismatch_mw) <= SLACK_MW / 2
        self.keep(rows, np.where(holds, checked.cost_per_h, np.inf), dispatches, checked.running)

    def keep(self, rows: Integers, costs: Floats, dispatches: Floats, running: Booleans) -> None:
        """Keep those of some feasible dispatches that are cheaper by more than rounding."""
        better = costs < self.costs[rows] - self.problem.cost_rounding
        rows = rows[better]
        self.costs[rows], self.dispatches[rows] = costs[better], dispatches[better]
        self.running[rows] = np.broadcast_to(running, dispatches.shape)[better]
