"""Rounds of choosing commitments by their bounds, and dispatching each with its units fixed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from solvermap.exact.local.marginal_cost import finish_dispatches
from solvermap.exact.problem import Problem
from solvermap.exact.prove import close_gaps, new_states, open_rows
from solvermap.exact.reserve.cuts import Multipliers
from solvermap.exact.reserve.generation_limit import GenerationLimit
from solvermap.exact.reserve.incumbents import RESERVE_SLACK_MW, Incumbents
from solvermap.exact.reserve.master import Chooser
from solvermap.exact.reserve.shortfall import most_reserve
from solvermap.exact.reserve.subproblems import committed, solve_below
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, Integers, capacities_mw

# Each round may choose this many times more commitments for a row than the one before.
_GROWTH = 4
# At an effort of 1, a round may choose this many commitments for each row of the batch. Open rows
# share what the others did not need, and a few rows more, so that a lone demand gets plenty.
_COMMITMENTS_PER_ROW, _SPARE_ROWS, _MOST_COMMITMENTS = 128, 32, 4096
# Neighbouring rows have like prices, so this many share their cuts.
_ROWS_PER_WINDOW = 128


def prove_with_reserve(
    fleet: Fleet,
    problem: Problem,
    demands_mw: Floats,
    starts: Floats,
    tolerance: float,
    effort: float,
    raw: bool,
) -> tuple[Floats, Booleans, Floats, Floats]:
    """Each rising demand's dispatch (nan if none), running units, lower bound and marginal cost.

    `starts` is (demands, units), nan where there is none. With `raw`, a feasible one is returned.
    """
    proof = _Proof(fleet, problem, demands_mw, tolerance, effort)
    best, start_running = proof.incumbents, running_for_reserve(fleet, demands_mw, starts)
    feasible = np.flatnonzero(evaluate(fleet, demands_mw, starts, start_running).feasible)
    proof.solve_without_reserve(starts)
    for row in np.intersect1d(feasible, proof.open_rows()):
        proof.dispatch(start_running[row], np.array([row]), proof.bounds[[row]], starts[[row]])
    for places in proof.round_sizes():
        rows = proof.open_rows()
        for window in np.array_split(rows, len(rows) // _ROWS_PER_WINDOW + 1):
            proof.choose_and_dispatch(window, places)
    proof.settle_undecided()
    best.offer(feasible, starts[feasible], start_running[feasible])
    if raw:
        best.dispatches[feasible], best.running[feasible] = (
            starts[feasible],
            start_running[feasible],
        )
    marginal_costs = _finish(problem, best.dispatches, best.running, break_ties=not raw)
    return best.dispatches, best.running, proof.bounds, marginal_costs


def _finish(problem: Problem, dispatches: Floats, running: Booleans, break_ties: bool) -> Floats:
    """The marginal costs with the running units fixed. Ties are broken in place, among those."""
    marginal_costs, rows_of = np.full(len(dispatches), np.nan), defaultdict(list)
    for row in np.flatnonzero(~np.isnan(dispatches[:, 0])):
        rows_of[running[row].tobytes()].append(row)
    for rows in rows_of.values():
        fixed, own = committed(problem, running[rows[0]]), dispatches[rows]
        marginal_costs[rows] = finish_dispatches(fixed, own, break_ties)
        dispatches[rows] = own
    return marginal_costs


def running_for_reserve(fleet: Fleet, demands_mw: Floats, dispatches: Floats) -> Booleans:
    """Each unit's cheaper state; but units idle at 0 MW, cheapest first, while reserve is short."""
    checked = evaluate(fleet, demands_mw, dispatches)
    running, capacities = checked.running, capacities_mw(fleet)
    idling = evaluate(fleet, 0.0, np.zeros(len(capacities)), np.ones(len(capacities), bool))
    able = np.flatnonzero(np.isfinite(idling.unit_costs_per_h) & (capacities > 0))
    for unit in able[np.argsort(idling.unit_costs_per_h[able] / capacities[able], kind="stable")]:
        if not running[:, unit].all():
            running[~evaluate(fleet, demands_mw, dispatches, running).feasible, unit] = True
    return running


class _Proof:
    """What is known at each row. Its bound is the least over all commitments, tried or not."""

    def __init__(
        self, fleet: Fleet, problem: Problem, demands_mw: Floats, tolerance: float, effort: float
    ) -> None:
        self.fleet, self.problem, self.demands_mw = fleet, problem, demands_mw
        self.tolerance, self.effort = tolerance, effort
        self.incumbents = Incumbents(fleet, problem, demands_mw, tolerance)
        self.chooser = Chooser(fleet, problem)
        self.bounds = np.full(len(demands_mw), -np.inf)
        # The least bounds of the commitments that have been dispatched, and of all the others.
        self.tried_bounds = np.full(len(demands_mw), np.inf)
        self.untried_bounds = np.full(len(demands_mw), -np.inf)
        self.tried_rows: dict[bytes, set[int]] = defaultdict(set)
        self.multipliers: list[list[Multipliers]] = [[] for _ in demands_mw]

    def open_rows(self) -> Integers:
        """The rows at which an untried commitment might still matter."""
        states = new_states(self.demands_mw)
        states["cost"] = self.incumbents.costs
        states["bound"] = np.maximum(self.bounds, self.untried_bounds)
        return open_rows(states, self.tolerance)

    def round_sizes(self) -> Iterator[int]:
        """How many commitments each round may choose for a row, while the effort lasts."""
        budget = self.effort * _COMMITMENTS_PER_ROW * (len(self.demands_mw) + _SPARE_ROWS)
        places, wanted = 1, len(self.open_rows())
        while wanted:
            yield places
            places, wanted = places * _GROWTH if places > 1 else 2, len(self.open_rows())
            if places * wanted > budget or places > self.effort * _MOST_COMMITMENTS:
                return

    def solve_without_reserve(self, starts: Floats) -> None:
        """That bounds every row, and settles those whose optimum holds the reserve anyway."""
        states, dispatches = new_states(self.demands_mw), np.full_like(starts, np.nan)
        close_gaps(self.problem, states, dispatches, starts, self.tolerance, self.effort, raw=False)
        self.bounds, rows = states["bound"].copy(), np.arange(len(states))
        running = evaluate(self.fleet, self.demands_mw, dispatches).running
        self.incumbents.offer(rows, dispatches, running)
        self._note_multipliers(rows, states["lambda_"], dispatches)

    def choose_and_dispatch(self, rows: Integers, places: int) -> None:
        """Dispatch the `places` commitments with the least bounds at each row, the best first."""
        multipliers = [each for row in rows for each in self.multipliers[row]]
        cutoffs = self.incumbents.cutoffs(rows)
        choice = self.chooser.choose(
            self.demands_mw[rows], cutoffs, multipliers, places, self.tolerance, self.effort
        )
        self.untried_bounds[rows] = choice.others_bounds
        for running, indices, bounds in choice.by_commitment():
            tried = self.tried_rows[running.tobytes()]
            untried = np.array([row not in tried for row in rows[indices].tolist()])
            own, bounds = rows[indices[untried]], bounds[untried]
            useful = bounds < self.incumbents.cutoffs(own)
            self.tried_bounds[own[~useful]] = np.minimum(self.tried_bounds[own], bounds)[~useful]
            if useful.any():
                self.dispatch(running, own[useful], bounds[useful])
        untried = self.untried_bounds[rows]
        self.untried_bounds[rows] = np.where(
            untried < self.problem.cost_upper_bound, untried, np.inf
        )
        least = np.minimum(self.tried_bounds[rows], self.untried_bounds[rows])
        least[least >= self.problem.cost_upper_bound] = np.inf
        self.bounds[rows] = np.maximum(self.bounds[rows], least)

    def dispatch(
        self, running: Booleans, rows: Integers, bounds: Floats, starts: Floats | None = None
    ) -> None:
        """Solve one commitment at rising rows, where it is known to cost at least `bounds`."""
        best, fixed = self.incumbents, committed(self.problem, running)
        if starts is None:
            starts = np.full((len(rows), len(running)), np.nan)
        states, dispatches = solve_below(
            fixed, self.demands_mw[rows], starts, best.costs[rows], self.tolerance, self.effort
        )
        self._note_multipliers(rows, states["lambda_"], dispatches)
        states["bound"] = np.maximum(states["bound"], bounds)
        cheaper = states["cost"] < best.costs[rows]
        holds = dispatches.sum(axis=1) <= best.generation_limits_mw(running, rows)
        best.keep(rows, np.where(holds, states["cost"], np.inf), dispatches, running)
        for index in np.flatnonzero(cheaper & ~holds):
            search = GenerationLimit(best, rows[index], running, self.effort)
            states["bound"][index] = search.prove(
                self.problem, dispatches[index], states["bound"][index]
            )
            if search.multipliers:
                self.multipliers[rows[index]].append(search.multipliers)
        self.tried_bounds[rows] = np.minimum(self.tried_bounds[rows], states["bound"])
        self.tried_rows[running.tobytes()].update(rows.tolist())

    def settle_undecided(self) -> None:
        """Where the effort ran out with no dispatch, seek the one with the most reserve."""
        rows = np.flatnonzero((self.incumbents.costs == np.inf) & (self.bounds < np.inf))
        if len(rows):
            most = most_reserve(self.fleet, self.demands_mw[rows], self.effort)
            self.incumbents.offer(rows, most.dispatches, most.running)
            self.bounds[rows[most.upper_bound_mw < -RESERVE_SLACK_MW]] = np.inf

    def _note_multipliers(self, rows: Integers, lambdas: Floats, dispatches: Floats) -> None:
        for row, lambda_, reference in zip(rows, lambdas, np.nan_to_num(dispatches), strict=True):
            self.multipliers[row].append(Multipliers(float(lambda_), 0.0, reference))
