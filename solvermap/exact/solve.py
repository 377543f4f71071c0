"""Proven dispatch at any set of demands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvermap.exact.branching import STATE, new_tree, prove_rows
from solvermap.exact.finishing import finish_rows
from solvermap.exact.moves import new_position
from solvermap.exact.problem import Problem, Records, gain_limits, problem_of
from solvermap.model import Curve, System
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Fleet, Floats, Integers, fleet_of, loss_mw, output_limits_mw

# At an effort of 1, a demand may open this many boxes divided by the number of units.
_BOXES_TIMES_UNITS = 200_000
_ROWS_PER_BATCH = 1024
# A second attempt at a row gets up to this many times the effort of the first.
_SECOND_ATTEMPT = 16


class Solutions(NamedTuple):
    """One entry a demand, nan unless solved. Neither solved nor undecided means infeasible."""

    dispatch_mw: Floats
    cost_per_h: Floats
    loss_mw: Floats
    lower_bound_per_h: Floats
    marginal_cost_per_mwh: Floats
    running: NDArray[np.bool_]
    solved: NDArray[np.bool_]
    undecided: NDArray[np.bool_]

    def as_rows(self, demands_mw: Floats, search_cost_per_h: Floats) -> Floats:
        """The solutions laid out as a map's rows."""
        fields = (self.cost_per_h, self.loss_mw, self.lower_bound_per_h, self.marginal_cost_per_mwh)
        return np.column_stack([demands_mw, *fields, search_cost_per_h, self.dispatch_mw])


def solve_demands(
    system: System | Fleet,
    demands_mw: ArrayLike,
    *,
    tolerance: float = 1e-6,
    effort: float = 1.0,
    starts_mw: Floats | None = None,
) -> Solutions:
    """Solve finite demands, given in any order. `starts_mw` may suggest a schedule for each."""
    fleet = system if isinstance(system, Fleet) else fleet_of(system)
    problem = problem_of(fleet)
    demands, first, places = np.unique(np.asarray(demands_mw, float), True, True)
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
) -> Solutions:
    """Solve rising demands. With `raw`, a start is kept as it is, and only given a bound."""
    units = len(fleet.b0)
    states = np.zeros(len(demands_mw), STATE)
    states["demand"], states["cost"], states["bound"] = demands_mw, np.inf, -np.inf
    schedules = np.full((len(states), units), np.nan)
    starts = schedules.copy() if starts_mw is None else np.array(starts_mw, float, order="C")
    box_limit = max(int(effort * max(_BOXES_TIMES_UNITS / units, 200)), 1)

    def branch(hints: Floats, limit: int) -> Integers:
        tree = new_tree(problem, limit)
        prove_rows(problem, tree, states, schedules, hints, tolerance, 1 if raw else limit)
        return _open_rows(states, tolerance)

    if fleet.b.size:
        rows = branch(starts, box_limit)
    else:
        # One box settles a convex row, and gives the others a price for the programme.
        rows = branch(starts, 1)
        prices = states["price"].copy()
        # Either method can be slow where the other is quick, so each has a short turn first.
        for share, limit in ((1, box_limit // _SECOND_ATTEMPT + 1), (_SECOND_ATTEMPT, box_limit)):
            if len(rows):
                states["price"] = prices
                hints = _run_programme(problem, states, rows, tolerance, effort * share)
                rows = branch(hints, limit)
    # A few hard rows among many easy ones get some of the effort that those did not need.
    spare = min(len(states) / (2 * max(len(rows), 1)), _SECOND_ATTEMPT / max(effort, 1))
    if len(rows) and spare >= 2 and not raw:
        branch(np.full_like(starts, np.nan), int(spare * box_limit))

    if raw:
        found = ~np.isnan(starts[:, 0])
        schedules[found] = starts[found]
    marginal_costs = np.empty(len(states))
    finish_rows(problem, new_position(problem), schedules, marginal_costs, not raw)
    return _checked(fleet, states, schedules, marginal_costs)


def _open_rows(states: Records, tolerance: float) -> Integers:
    """The rows that are neither proven nor holes."""
    with np.errstate(invalid="ignore"):
        gaps = (states["cost"] - states["bound"]) / np.maximum(np.abs(states["cost"]), 1)
    return np.flatnonzero(~(gaps <= tolerance * 0.99) & np.isfinite(states["bound"]))


def _run_programme(
    problem: Problem, states: Records, rows: Integers, tolerance: float, effort: float
) -> Floats:
    if (problem.b0 > 0.5).any():
        return np.full((len(states), len(problem.b0)), np.nan)
    from solvermap.exact.windows import bound_by_windows

    return bound_by_windows(problem, states, rows, tolerance, effort)


def _checked(fleet: Fleet, states: Records, schedules: Floats, marginal_costs: Floats) -> Solutions:
    """Price the schedules again outside the kernels. One that fails is undecided, not returned."""
    checked = evaluate(fleet, states["demand"], schedules)
    cost, loss, solved = checked.cost_per_h, checked.loss_mw, checked.feasible
    # A schedule that uses the slack in the balance can cost less than any exact one.
    bound = np.minimum(states["bound"], cost)
    for values in (schedules, cost, loss, bound, marginal_costs):
        values[~solved] = np.nan
    undecided = ~solved & (states["bound"] < np.inf)
    return Solutions(
        schedules, cost, loss, bound, marginal_costs, checked.running, solved, undecided
    )


def deliverable_range_mw(system: System) -> tuple[float, float]:
    """The least and the most that the fleet can deliver after losses."""
    fleet = fleet_of(system)
    if system.losses is None or gain_limits(fleet)[0].min() >= 0:
        least, most = (float(p.sum() - loss_mw(fleet, p)) for p in output_limits_mw(fleet))
        return least, most

    # More output may deliver less. Let a dummy unit absorb what the others deliver, and bound it.
    reach = np.abs(output_limits_mw(fleet)).max(axis=0)
    size = float(reach @ (1 + np.abs(fleet.b0)) + abs(fleet.b00) + 1)
    size += float(reach @ np.abs(fleet.b) @ reach) if fleet.b.size else 0.0
    free = tuple(
        unit._replace(curves=tuple(Curve(c.pmin_mw, c.pmax_mw, 0, 0, 0) for c in unit.curves))
        for unit in system.units
    )
    ends = []
    for sign in (-1, 1):
        absorbed = system._replace(units=free).with_sink(-size, size, sign)
        found = solve_demands(absorbed, [0.0], tolerance=1e-9)
        ends.append(-sign * float(np.nan_to_num(found.lower_bound_per_h[0], nan=-size)))
    return ends[0], ends[1]
