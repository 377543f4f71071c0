"""The guard against a false proof: no lower bound may exceed the cost of a feasible dispatch."""

import numpy as np

from solvermap.errors import InternalError
from solvermap.exact.problem import Problem
from solvermap.model.feasibility import Evaluation, evaluate
from solvermap.model.fleet import Fleet, Floats
from solvermap.text import mw

# A unit that delivers less of its next MW is too poor a lever to restore the balance with.
_LEAST_DELIVERY_FACTOR = 0.01


def check_bounds(
    fleet: Fleet,
    problem: Problem,
    demands_mw: Floats,
    dispatches: Floats,
    checked: Evaluation,
    bounds: Floats,
) -> None:
    """Raise InternalError if a bound is above its dispatch's cost by more than slack explains.

    Bounds are for dispatches that keep every rule exactly. So a suspect is priced with no slack at
    limits or jumps, and with the unit moved that restores its balance most cheaply.
    """
    for row in np.flatnonzero(checked.feasible & (bounds > checked.cost_per_h)):
        demand, outputs, running = demands_mw[row], dispatches[row], checked.running[row]
        factors = 1 - fleet.b0 - (2 * fleet.b @ outputs if fleet.b.size else 0)
        factors[np.abs(factors) < _LEAST_DELIVERY_FACTOR] = np.nan
        moved = outputs - np.diag(checked.mismatch_mw[row] / factors)
        exact = evaluate(fleet, demand, moved, np.broadcast_to(running, moved.shape), slack_mw=0.0)
        holds = (exact.reserve_mw >= exact.required_reserve_mw) | (not fleet.reserve.is_asked)
        rounding = problem.steepest_slope * problem.power_rounding / np.abs(factors)
        costs = exact.cost_per_h + problem.cost_rounding + rounding
        if (holds & (bounds[row] > costs)).any():
            bound, cost = float(bounds[row]), float(checked.cost_per_h[row])
            raise InternalError(
                f"At {mw(demand)} MW the lower bound, {bound!r} $/h, is above the cost of a "
                f"feasible dispatch, {cost!r} $/h, so it proves nothing.",
                demand_mw=float(demand),
                lower_bound_per_h=bound,
                cost_per_h=cost,
            )
