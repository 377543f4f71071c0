"""Rounds of choosing commitments by their bounds, and dispatching each with its units fixed."""

from collections import defaultdict

import numpy as np

from solvermap.exact.local.marginal_cost import finish_dispatches
from solvermap.exact.problem import Problem
from solvermap.exact.prove import close_gaps, new_states, open_rows
from solvermap.exact.reserve.cuts import Multipliers
from solvermap.exact.reserve.generation_limit import GenerationLimit
from solvermap.exact.reserve.incumbents import RESERVE_SLACK_MW, Incumbents
from solvermap.exact.reserve.master import MasterProblem
from solvermap.exact.reserve.shortfall import most_reserve
from solvermap.exact.reserve.subproblems import committed, solve_below
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, Integers, capacities_mw
from solvermap.model.unit import SLACK_MW

# The first round chooses one commitment for a row, the second two, and then the number grows by
# this factor. Early rounds are small because their cuts are poor.
_GROWTH = 4
# At an effort of 1, a round may choose this many commitments for each row of the batch. Open rows
# share what the others do not need, and that of a few rows more, so that a lone demand gets plenty.
_COMMITMENTS_PER_ROW, _SPARE_ROWS, _MOST_COMMITMENTS = 128, 32, 4096
# A row at which some commitment has resisted proof gets no round larger than this, and this share
# of the effort for each further commitment: only its cost can still improve.
_UNPROVABLE_COMMITMENTS, _UNPROVABLE_EFFORT = 8, 1 / 16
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
    proof.solve_without_reserve(starts)
    running = _running_for_reserve(fleet, demands_mw, starts)
    started = np.flatnonzero(evaluate(fleet, demands_mw, starts, running).feasible)
    proof.polish_starts(np.intersect1d(started, proof.open_rows()), starts, running)
    proof.run_rounds()
    proof.settle_undecided()

    best = proof.incumbents
    best.offer(started, starts[started], running[started])
    if raw:
        best.dispatches[started], best.running[started] = starts[started], running[started]
    marginal_costs = _finish(problem, best.dispatches, best.running, break_ties=not raw)
    return best.dispatches, best.running, proof.bounds, marginal_costs


def _running_for_reserve(fleet: Fleet, demands_mw: Floats, dispatches: Floats) -> Booleans:
    """Each unit's cheaper state; but units idle at 0 MW, cheapest first, while reserve is short."""
    running, capacities = evaluate(fleet, demands_mw, dispatches).running, capacities_mw(fleet)
    idling = evaluate(fleet, 0.0, np.zeros(len(capacities)), np.ones(len(capacities), bool))
    able = np.flatnonzero(np.isfinite(idling.unit_costs_per_h) & (capacities > 0))
    for unit in able[np.argsort(idling.unit_costs_per_h[able] / capacities[able], kind="stable")]:
        sizes = capacities * running
        required = fleet.reserve.required_mw(demands_mw, sizes.max(axis=1))
        spare = sizes.sum(axis=1) - dispatches.sum(axis=1) - required
        running[spare < -SLACK_MW, unit] = True
    return running


def _rows_by_commitment(rows: Integers, running: Booleans) -> list[Integers]:
    groups = defaultdict(list)
    for row in rows:
        groups[running[row].tobytes()].append(row)
    return [np.array(group) for group in groups.values()]


def _finish(problem: Problem, dispatches: Floats, running: Booleans, break_ties: bool) -> Floats:
    """The marginal costs with the running units fixed. Ties among those are broken in place."""
    marginal_costs = np.full(len(dispatches), np.nan)
    for rows in _rows_by_commitment(np.flatnonzero(~np.isnan(dispatches[:, 0])), running):
        fixed, own = committed(problem, running[rows[0]]), dispatches[rows]
        marginal_costs[rows] = finish_dispatches(fixed, own, break_ties)
        dispatches[rows] = own
    return marginal_costs


class _Proof:
    """What is known at each row. Its bound is the least over all commitments, tried or not."""

    def __init__(
        self, fleet: Fleet, problem: Problem, demands_mw: Floats, tolerance: float, effort: float
    ) -> None:
        self.fleet, self.problem, self.demands_mw = fleet, problem, demands_mw
        self.tolerance, self.effort = tolerance, effort
        self.incumbents = Incumbents(fleet, problem, demands_mw, tolerance)
        self.bounds = np.full(len(demands_mw), -np.inf)
        # The least bounds of the commitments that have been chosen, and of all the others.
        self.tried_bounds = np.full(len(demands_mw), np.inf)
        self.untried_bounds = np.full(len(demands_mw), -np.inf)
        # The rows at which each commitment has been dispatched, and those at which one resisted.
        self.tried_rows: dict[bytes, set[int]] = defaultdict(set)
        self.unprovable = np.zeros(len(demands_mw), bool)
        self.multipliers: list[list[Multipliers]] = [[] for _ in demands_mw]

    def open_rows(self) -> Integers:
        """The rows at which an untried commitment might still matter."""
        return self._rows_with_gap(np.maximum(self.bounds, self.untried_bounds))

    def solve_without_reserve(self, starts: Floats) -> None:
        """That bounds every row, and settles those whose optimum holds the reserve anyway."""
        states, dispatches = new_states(self.demands_mw), np.full_like(starts, np.nan)
        close_gaps(self.problem, states, dispatches, starts, self.tolerance, self.effort, raw=False)
        self.bounds, rows = states["bound"].copy(), np.arange(len(states))
        self.incumbents.offer(rows, dispatches)
        self._note_multipliers(rows, states["lambda_"], dispatches)

    def polish_starts(self, rows: Integers, starts: Floats, running: Booleans) -> None:
        """Bring the starts at these rows to local optima, each with its own running units."""
        for own in _rows_by_commitment(rows, running):
            fixed, ceilings = committed(self.problem, running[own[0]]), self.incumbents.costs[own]
            _, dispatches = solve_below(
                fixed, self.demands_mw[own], starts[own], ceilings, self.tolerance, effort=0.0
            )
            self.incumbents.offer(own, dispatches, running[own])

    def run_rounds(self) -> None:
        """Choose and dispatch more commitments, until no row is open or the effort is spent."""
        master = MasterProblem(self.fleet, self.problem, self.tolerance, self.effort)
        budget = self.effort * _COMMITMENTS_PER_ROW * (len(self.demands_mw) + _SPARE_ROWS)
        rows, count = self.open_rows(), 1
        while len(rows):
            for window in np.array_split(rows, len(rows) // _ROWS_PER_WINDOW + 1):
                self._run_round(master, window, count)
            self.unprovable = np.isin(
                np.arange(len(self.bounds)), self._rows_with_gap(self.tried_bounds)
            )
            self.unprovable &= self.incumbents.costs < np.inf
            rows, count = self.open_rows(), 2 if count == 1 else count * _GROWTH
            if count > _UNPROVABLE_COMMITMENTS * self.effort:
                rows = rows[~self.unprovable[rows]]
            if count * len(rows) > budget or count > self.effort * _MOST_COMMITMENTS:
                break

    def settle_undecided(self) -> None:
        """Where the effort ran out with no dispatch, seek the one with the most reserve."""
        rows = np.flatnonzero((self.incumbents.costs == np.inf) & (self.bounds < np.inf))
        if len(rows):
            most = most_reserve(self.fleet, self.demands_mw[rows], self.effort)
            self.incumbents.offer(rows, most.dispatches, most.running)
            self.bounds[rows[most.upper_bound_mw < -RESERVE_SLACK_MW]] = np.inf

    def _run_round(self, master: MasterProblem, rows: Integers, count: int) -> None:
        """Dispatch the `count` commitments with the least bounds at each row, the best first."""
        multipliers = [each for row in rows for each in self.multipliers[row]]
        cutoffs = self.incumbents.cutoffs(rows)
        choice = master.choose(self.demands_mw[rows], cutoffs, multipliers, count)
        for running, indices, bounds in choice.by_commitment():
            tried = self.tried_rows[running.tobytes()]
            is_new = np.array([row not in tried for row in rows[indices].tolist()])
            own, bounds = rows[indices[is_new]], bounds[is_new]
            # An earlier commitment of this round may have lowered the cutoff.
            useful = bounds < self.incumbents.cutoffs(own)
            if useful.any():
                bounds[useful] = self._dispatch(running, own[useful], bounds[useful])
                tried.update(own[useful].tolist())
            self.tried_bounds[own] = np.minimum(self.tried_bounds[own], bounds)
        self.untried_bounds[rows] = choice.others_bounds
        for bounds in (self.tried_bounds, self.untried_bounds):
            bounds[bounds >= self.problem.cost_upper_bound] = np.inf
        self.bounds = np.maximum(self.bounds, np.minimum(self.tried_bounds, self.untried_bounds))

    def _dispatch(self, running: Booleans, rows: Integers, bounds: Floats) -> Floats:
        """Solve one commitment at rising rows. Returns its `bounds` there, raised."""
        best, fixed = self.incumbents, committed(self.problem, running)
        effort = self.effort * (_UNPROVABLE_EFFORT if self.unprovable[rows].all() else 1)
        no_starts, ceilings = np.full((len(rows), len(running)), np.nan), best.costs[rows]
        states, dispatches = solve_below(
            fixed, self.demands_mw[rows], no_starts, ceilings, self.tolerance, effort
        )
        self._note_multipliers(rows, states["lambda_"], dispatches)
        bounds = np.maximum(bounds, states["bound"])
        holds = dispatches.sum(axis=1) <= best.generation_limits_mw(running, rows)
        best.keep(rows[holds], states["cost"][holds], dispatches[holds], running)
        # Only losses can leave a chosen commitment short of reserve.
        for index in np.flatnonzero(~holds & (states["cost"] < ceilings)):
            search = GenerationLimit(best, rows[index], running, effort)
            bounds[index] = search.prove(fixed, dispatches[index], bounds[index])
            if search.multipliers:
                self.multipliers[rows[index]].append(search.multipliers)
        return bounds

    def _rows_with_gap(self, bounds: Floats) -> Integers:
        states = new_states(self.demands_mw)
        states["cost"], states["bound"] = self.incumbents.costs, bounds
        return open_rows(states, self.tolerance)

    def _note_multipliers(self, rows: Integers, lambdas: Floats, dispatches: Floats) -> None:
        for row, lambda_, reference in zip(rows, lambdas, np.nan_to_num(dispatches), strict=True):
            self.multipliers[row].append(Multipliers(float(lambda_), 0.0, reference))
