"""The search for one window's schedule and bound.

Each round solves the MILP's linear relaxation, searches near that and near the best schedule, and
then lets HiGHS branch on the whole MILP. Only the first and the last give bounds. Where the MILP's
costs or losses prove too low, they are refined for another round.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvermap.model.gap import relative_gap
from solvermap.schedule.commitment.clock import Clock
from solvermap.schedule.commitment.dispatch import dispatch_by_slp
from solvermap.schedule.commitment.formulation import Formulation, first_approximation
from solvermap.schedule.commitment.merit_order import merit_order_bounds
from solvermap.schedule.commitment.problem import Problem, UnitSchedule
from solvermap.schedule.commitment.replay import replay

_MOST_ROUNDS = 30


class Settings(NamedTuple):
    tolerance: float
    effort: float
    seed: int

    @property
    def aimed_gap(self) -> float:
        """The tolerance, or what HiGHS's own tolerances allow if that is more."""
        return max(self.tolerance, 1e-8)


class Search:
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
            model = Formulation(self._approximation)
            found = model.milp.solve(
                self._clock, options={"mip_rel_gap": self._settings.tolerance / 2}
            )
            self._raise_bound(found.bound)
            if found.values is None:
                return
            guess = model.schedule(found.values)
            self._dispatch(guess)
            if not self._approximation.refine(guess):
                return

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
