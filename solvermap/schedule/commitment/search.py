"""The search for one window's schedule and bound.

Each round solves the MILP's linear relaxation, searches near that and near the best schedule, and
lets HiGHS branch on the whole MILP. Only the relaxation and the whole MILP give bounds. Where the
MILP's costs or losses prove too low, they are refined for another round.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvermap.model.fleet import Booleans, Floats
from solvermap.model.gap import relative_gap
from solvermap.schedule.commitment import neighbourhoods
from solvermap.schedule.commitment.clock import Clock
from solvermap.schedule.commitment.costs import is_piecewise_linear
from solvermap.schedule.commitment.dispatch import dispatch_by_slp
from solvermap.schedule.commitment.formulation import Formulation, first_approximation
from solvermap.schedule.commitment.merit_order import merit_order_bounds
from solvermap.schedule.commitment.milp import Solution
from solvermap.schedule.commitment.problem import Problem, UnitSchedule
from solvermap.schedule.commitment.replay import replay

_MOST_ROUNDS = 30
# Shares of the time left: for the search near the relaxation, for a first turn at the whole MILP,
# and for each search near the best schedule.
_NEAR_RELAXATION_SHARE, _FIRST_TURN_SHARE, _NEIGHBOURHOOD_SHARE = 0.3, 0.3, 0.15
# At an effort of 1, a search with most states fixed may open this many nodes.
_NEIGHBOURHOOD_NODES = 300
# A MILP with no more states than this is given to HiGHS whole, at once.
_FEW_STATES = 600
_EXACT_MODEL_SHARE, _ROUNDING = 0.99, 1e-10


class Settings(NamedTuple):
    tolerance: float
    effort: float
    seed: int

    @property
    def aimed_gap(self) -> float:
        """The tolerance, or what HiGHS's own tolerances allow if that is more."""
        return max(self.tolerance, 1e-8)


class Search:
    """`best` is a true schedule. `_point` is the best of the present round's `_model`."""

    _model: Formulation
    _point: Solution

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        clock: Clock,
        on_change: Callable[[float, float], None] | None = None,
    ) -> None:
        self.problem, self._settings, self._clock = problem, settings, clock
        self._on_change = on_change
        self.best: UnitSchedule | None = None
        self.cost = np.inf
        # Infinite once it is proven that no schedule exists.
        self.bound = float(merit_order_bounds(problem).sum())
        # Polylines are exact for piecewise-linear costs. Otherwise they take half the tolerance.
        is_exact = not problem.fleet.b.size and all(map(is_piecewise_linear, problem.units))
        self._milp_gap = settings.tolerance * (_EXACT_MODEL_SHARE if is_exact else 0.5)
        self._approximation = first_approximation(problem, max(settings.tolerance / 2, 1e-9))

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound) if self.best else np.inf

    @property
    def is_done(self) -> bool:
        return self.bound == np.inf or self.gap <= self._settings.tolerance or self._clock.is_up()

    def offer(self, schedule: UnitSchedule) -> float:
        """Keep a schedule if it is the best so far. Returns its cost, infinite if infeasible."""
        cost = replay(self.problem, schedule).cost
        if cost < self.cost:
            self.best, self.cost = schedule, cost
            self._raise_bound(self.bound)
        return cost

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self._on_change:
            self._on_change(self.cost, self.bound)

    def run(self) -> None:
        if not self.problem.is_convex:
            from solvermap.schedule.commitment.periods import committed_map

            rows = committed_map(self.problem, self._clock)
            self.offer(rows.schedule)
            self._raise_bound(rows.bounds.sum())
        for _ in range(_MOST_ROUNDS):
            if self.is_done:
                return
            self._model = Formulation(self._approximation)
            self._point = Solution(None, np.inf, -np.inf, False, 0)
            self._search_model()
            if self._point.values is None or self.is_done:
                return
            guess = self._model.schedule(self._point.values)
            if not (self._approximation.refine(guess) | self._exclude_unbalanced(guess)):
                return

    def bound_only(self) -> float:
        """The bound of the linear relaxation, with no search for a schedule."""
        relaxation = Formulation(self._approximation).milp.solve(self._clock, relaxed=True)
        return max(self.bound, relaxation.bound)

    def _search_model(self) -> None:
        model, clock = self._model, self._clock
        if self.best:
            self._solve(model.counts(self.best), np.zeros(model.running.shape, bool))
        if model.running.size > _FEW_STATES:
            relaxation = model.milp.solve(clock, relaxed=True)
            self._raise_bound(relaxation.bound)
            if relaxation.values is None:
                return
            relaxed = relaxation.values[model.running]
            for free in neighbourhoods.around_fractions(relaxed):
                with clock.share(_NEAR_RELAXATION_SHARE):
                    self._solve(relaxed.round(), free)
                if self._point.values is not None:
                    break
            with clock.share(_FIRST_TURN_SHARE):
                if self._solve():
                    return
            self._improve(relaxed)
        self._solve()

    def _improve(self, relaxed: Floats) -> None:
        """Search neighbourhoods of the best point in turn, until a whole turn finds nothing."""
        objective = np.inf
        while self._point.values is not None and self._point.objective < objective:
            objective = self._point.objective - self._settings.tolerance / 10 * abs(self.cost)
            counts = self._point.values[self._model.running].round()
            for free in neighbourhoods.around_schedule(counts, relaxed):
                with self._clock.share(_NEIGHBOURHOOD_SHARE):
                    self._solve(self._point.values[self._model.running].round(), free)

    def _solve(self, counts: Floats | None = None, free: Booleans | None = None) -> bool:
        """Solve the MILP, with the states that are not `free` fixed at `counts`, and dispatch it.

        Returns whether nothing is left to find in it.
        """
        if self.is_done:
            return True
        model, fixed = self._model, None
        options = {
            "mip_rel_gap": self._milp_gap,
            "random_seed": self._settings.seed % 2**31,
        }
        # On a small MILP, restarts and this heuristic cost more than they save.
        for option in "mip_allow_restart", "mip_heuristic_run_root_reduced_cost":
            options[option] = model.running.size > _FEW_STATES
        if counts is not None and free is not None:
            fixed = model.running[~free], counts[~free]
            options["mip_max_nodes"] = max(int(self._settings.effort * _NEIGHBOURHOOD_NODES), 1)

        def is_enough(bound: float) -> bool:
            if fixed is None and np.isfinite(bound):
                self._raise_bound(bound)
            return self.gap <= self._milp_gap

        def offer_as_it_is(values: Floats) -> None:
            self.offer(model.schedule(values))

        found = model.milp.solve(
            self._clock,
            fixed=fixed,
            start=self._point.values,
            options=options,
            on_solution=offer_as_it_is,
            is_enough=is_enough,
        )
        if fixed is None:
            self._raise_bound(found.bound)
        if found.values is not None and found.objective < self._point.objective - _ROUNDING * abs(
            found.objective
        ):
            self._point = found
            self._dispatch(model.schedule(found.values))
        return found.finished

    def _exclude_unbalanced(self, guess: UnitSchedule) -> bool:
        """Forbid a period's running units if, with the true loss, they cannot meet its demand."""
        if not self.problem.fleet.b.size:
            return False
        from solvermap.schedule.commitment.periods import unbalanced_periods

        periods = unbalanced_periods(self.problem, guess.running, self._clock)
        self._approximation.excluded += [(period, guess.running[period]) for period in periods]
        return bool(periods)

    def _dispatch(self, guess: UnitSchedule) -> float:
        schedule = dispatch_by_slp(self.problem, guess)
        cost = self.offer(schedule)
        if self.problem.is_convex:
            return cost
        from solvermap.schedule.commitment.periods import dispatch_decoupled, redispatch_in_turn

        decoupled = dispatch_decoupled(self.problem, guess.running, self._clock)
        if np.isfinite(own := self.offer(decoupled.schedule)):
            return min(cost, own)
        return min(cost, self.offer(redispatch_in_turn(self.problem, schedule, self._clock)))
