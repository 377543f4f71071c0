"""Proven dispatch at any set of demands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.exact.bound_check import check_bounds
from solvermap.exact.local.marginal_cost import finish_dispatches
from solvermap.exact.problem import Problem, least_delivery_factor, power_scale_mw, problem_of
from solvermap.exact.prove import close_gaps, new_states
from solvermap.model import Curve, System
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, fleet_of, loss_mw, output_limits_mw

_ROWS_PER_BATCH = 1024


class Solutions(NamedTuple):
    """One entry a demand, nan unless solved. Neither solved nor undecided means infeasible."""

    dispatch_mw: Floats
    cost_per_h: Floats
    loss_mw: Floats
    lower_bound_per_h: Floats
    marginal_cost_per_mwh: Floats
    running: Booleans
    solved: Booleans
    undecided: Booleans


def solve_demands(
    system: System | Fleet,
    demands_mw: ArrayLike,
    *,
    tolerance: float = 1e-6,
    effort: float = 1.0,
    starts_mw: Floats | None = None,
) -> Solutions:
    """Solve finite demands, given in any order. `starts_mw` may suggest a dispatch for each."""
    fleet = system if isinstance(system, Fleet) else fleet_of(system)
    problem, asked = problem_of(fleet), np.asarray(demands_mw, float)
    demands, first, places = np.unique(asked, return_index=True, return_inverse=True)
    batches = []
    for rows in np.array_split(np.arange(len(demands)), len(demands) // _ROWS_PER_BATCH + 1):
        starts = None if starts_mw is None else starts_mw[first[rows]]
        batches.append(solve_rising(fleet, problem, demands[rows], starts, tolerance, effort))
    return Solutions._make(np.concatenate(field)[places] for field in zip(*batches, strict=True))


def solve_rising(
    fleet: Fleet,
    problem: Problem,
    demands_mw: Floats,
    starts_mw: Floats | None,
    tolerance: float,
    effort: float,
    raw: bool = False,
    bounds_per_h: Floats | None = None,
) -> Solutions:
    """Solve rising demands. With `raw`, a start is kept as it is, and only given a bound.

    `bounds_per_h` are lower bounds that are already proven, or -inf.
    """
    starts = np.full((len(demands_mw), len(fleet.b0)), np.nan)
    if starts_mw is not None:
        starts[:] = starts_mw
    known = -np.inf if bounds_per_h is None else bounds_per_h
    if fleet.reserve.is_asked:
        from solvermap.exact.reserve import prove_with_reserve

        dispatches, running, bounds, marginal_costs = prove_with_reserve(
            fleet, problem, demands_mw, starts, tolerance, effort, raw
        )
        bounds = np.maximum(bounds, known)
    else:
        states, dispatches = new_states(demands_mw), np.full_like(starts, np.nan)
        states["bound"] = known
        close_gaps(problem, states, dispatches, starts, tolerance, effort, raw)
        if raw:
            dispatches = np.where(np.isnan(starts), dispatches, starts)
        running, bounds = None, states["bound"]
        marginal_costs = finish_dispatches(problem, dispatches, break_ties=not raw)

    # Price the dispatches again outside the kernels. One that fails is undecided, not returned.
    checked = evaluate(fleet, demands_mw, dispatches, running)
    check_bounds(fleet, problem, demands_mw, dispatches, checked, bounds)
    cost, loss, solved = checked.cost_per_h, checked.loss_mw, checked.feasible
    undecided, bounds = ~solved & (bounds < np.inf), np.minimum(bounds, cost)
    for values in (dispatches, cost, loss, bounds, marginal_costs):
        values[~solved] = np.nan
    return Solutions(
        dispatches, cost, loss, bounds, marginal_costs, checked.running, solved, undecided
    )


def deliverable_range_mw(system: System) -> tuple[float, float]:
    """The least and the most that the fleet can deliver after losses, leaving reserve aside."""
    fleet = fleet_of(system)
    if least_delivery_factor(fleet) >= 0:
        least, most = (float(p.sum() - loss_mw(fleet, p)) for p in output_limits_mw(fleet))
        return least, most

    # More output may deliver less. Let a dummy unit absorb what the others deliver, and bound it.
    size, ends = power_scale_mw(fleet) + 1, []
    free = tuple(
        unit._replace(curves=tuple(Curve(c.pmin_mw, c.pmax_mw, 0, 0, 0) for c in unit.curves))
        for unit in system.units
    )
    for sign in (-1, 1):
        absorbed = System(system.name, free, system.losses).with_sink(-size, size, sign)
        found = solve_demands(absorbed, [0.0], tolerance=1e-9)
        ends.append(-sign * float(np.nan_to_num(found.lower_bound_per_h[0], nan=-size)))
    return ends[0], ends[1]
