"""A lower bound that takes no solver and no time, so that every schedule comes with one."""

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.schedule.commitment.costs import first_underestimate
from solvermap.schedule.commitment.problem import Problem

_PRICES_TRIED = 100
_RELATIVE_ERROR = 1e-4


def merit_order_bounds(problem: Problem) -> Floats:
    """(periods,): the Lagrangian dual of each period's balance, with no rule across periods.

    At any system lambda, cost >= lambda x (demand + loss) + the sum of min (cost - lambda P).
    """
    nodes = [
        np.hstack(first_underestimate(unit, _RELATIVE_ERROR).regions) for unit in problem.units
    ]
    averages = [cost[output != 0] / output[output != 0] for output, cost in nodes]
    slopes = [np.diff(c)[np.diff(p) > 0] / np.diff(p)[np.diff(p) > 0] for p, c in nodes]
    known = np.concatenate([*averages, *slopes, problem.renewable_price_per_mwh, [0.0]])
    lambdas = np.append(np.quantile(known, np.linspace(0, 1, _PRICES_TRIED)), 0.0)

    # (units, lambdas): the least that a running unit's cost can exceed its pay.
    net_costs = np.array([(c[:, None] - p[:, None] * lambdas).min(axis=0) for p, c in nodes])
    is_free = ~problem.held_on & ~problem.held_off
    duals = problem.held_on @ net_costs + is_free @ np.minimum(net_costs, 0)
    margins = problem.renewable_price_per_mwh[:, None] - lambdas
    duals += problem.least_renewable_mw @ np.maximum(margins, 0)
    duals += problem.most_renewable_mw @ np.minimum(margins, 0)
    duals += problem.demand_mw[:, None] * lambdas
    duals += np.outer(loss_range_mw(problem), lambdas).min(axis=0)
    return problem.hours * duals.max(axis=1)


def loss_range_mw(problem: Problem) -> tuple[float, float]:
    """Limits that the loss of every dispatch lies between."""
    fleet, rules = problem.fleet, problem.rules
    reach_mw = np.maximum(np.abs(rules.pmin_mw), np.abs(rules.pmax_mw))
    linear_mw = np.abs(fleet.b0) @ reach_mw
    least, most = fleet.b00 - linear_mw, fleet.b00 + linear_mw
    if fleet.b.size:
        least += min(np.linalg.eigvalsh(fleet.b)[0], 0.0) * (reach_mw @ reach_mw)
        most += reach_mw @ np.abs(fleet.b) @ reach_mw
    return float(least), float(most)
