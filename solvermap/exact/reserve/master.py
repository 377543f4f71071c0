"""Choosing the commitments that are worth dispatching: the cuts, the knapsacks and the search."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvermap.exact.problem import Problem, Records
from solvermap.exact.reserve.cuts import Multipliers, make_cuts, pieces_of
from solvermap.exact.reserve.enumeration import ROW, Search, find_candidates
from solvermap.exact.reserve.incumbents import RESERVE_SLACK_MW
from solvermap.exact.reserve.knapsack import OFF, solve_knapsacks
from solvermap.exact.reserve.shortfall import least_generation_mw
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, Integers, capacities_mw

# So many of the multipliers met so far become cuts. Losses need more, as references differ too.
_CUTS, _CUTS_WITH_LOSSES = 16, 48
# These multiples of the steepest slope always do. The outer two rule out commitments whose least
# output is too high, or whose greatest is too low.
_STANDING_LAMBDAS = (-1e6, 0.0, 1e6)
# The frontiers of all cuts may hold this many points together, and each at most so many.
_MOST_POINTS, _FRONTIER_POINTS = 6_000_000, 4096
# At an effort of 1, a search may open this many nodes for each commitment that it is to choose.
_NODES_PER_PLACE = 2500
# Bounds that differ by less than this share of the tolerance count as equal.
_TIE_SHARE = 0.05


class Choice(NamedTuple):
    """Commitments for some rows, each row's best first, and a bound on all that were left out."""

    bounds: Floats  # [row, place]; infinite where there is no commitment
    running: Booleans  # [row, place, unit]
    others_bounds: Floats

    def by_commitment(self) -> Iterator[tuple[Booleans, Integers, Floats]]:
        """Each commitment with the rising rows that chose it, and its bounds there."""
        places_of: dict[bytes, list[tuple[int, int]]] = {}
        for place, row in np.argwhere(np.isfinite(self.bounds.T)).tolist():
            places_of.setdefault(self.running[row, place].tobytes(), []).append((row, place))
        for chosen in places_of.values():
            rows, places = np.array(sorted(chosen)).T
            yield self.running[rows[0], places[0]], rows, self.bounds[rows, places]


class MasterProblem:
    """The choice of running units, with cuts in place of the cost of dispatching them."""

    def __init__(self, fleet: Fleet, problem: Problem, tolerance: float, effort: float) -> None:
        self.tolerance, self.effort = tolerance, effort
        self.fleet, self.problem, self.capacities_mw = fleet, problem, capacities_mw(fleet)
        self.has_losses = bool(fleet.b.size or fleet.b0.any())
        units, twins = np.arange(len(fleet.b0)), problem.next_identical
        eldest = units.copy()
        for unit in np.flatnonzero(twins >= 0).tolist():
            if np.array_equal(self._states(unit), self._states(twins[unit])):
                eldest[twins[unit]] = eldest[unit]
        self.order = np.lexsort((eldest, -self.capacities_mw))
        self.follows_twin = (eldest != units)[self.order]

    def _states(self, unit: int) -> Booleans:
        return self.fleet.running[self.fleet.first[unit] : self.fleet.first[unit + 1]]

    @cached_property
    def _pieces(self) -> Records:
        return pieces_of(self.problem)

    @cached_property
    def _never_stops(self) -> Booleans:
        """The units that can idle at 0 MW for no more than being off costs."""
        idle = evaluate(self.fleet, 0.0, np.zeros(len(self.order)), slack_mw=0.0)
        return idle.running & np.isfinite(idle.unit_costs_per_h)

    def choose(
        self,
        demands_mw: Floats,
        cutoffs: Floats,
        multipliers: list[Multipliers],
        places: int,
    ) -> Choice:
        """For each rising demand, up to `places` commitments that might cost under its cutoff."""
        units, reserves = len(self.order), self.fleet.reserve.required_mw(demands_mw, 0.0)
        reserves -= RESERVE_SLACK_MW
        rows = np.zeros(len(demands_mw), ROW)
        rows["need"] = least_generation_mw(self.fleet, demands_mw, effort=0) + reserves
        rows["cutoff"] = cutoffs

        sample = self._sample(multipliers)
        cuts = make_cuts(
            self.problem, self._pieces, self.capacities_mw, sample, demands_mw, reserves
        )
        cuts.terms[self._never_stops, OFF] = np.inf
        terms, capacities = cuts.terms[self.order], self.capacities_mw[self.order]
        size = int(np.clip(_MOST_POINTS // (len(sample) * (units + 1)), 2, _FRONTIER_POINTS))
        search = Search(
            capacities=capacities,
            follows_twin=self.follows_twin,
            covers_largest=self.fleet.reserve.largest,
            terms=terms,
            constants=cuts.constants,
            reserve_prices=cuts.reserve_prices,
            is_concave=not self.has_losses,
            knapsacks=solve_knapsacks(terms, capacities, float(rows["need"].max()), size),
        )
        node_limit = units + int(min(self.effort, 1) * _NODES_PER_PLACE * places)
        found = find_candidates(search, rows, places, node_limit, self.tolerance * _TIE_SHARE)
        ranks = np.arange(len(rows))[:, None], np.argsort(found.bounds, axis=1, kind="stable")
        running = found.running[ranks][:, :, np.argsort(self.order)]
        return Choice(found.bounds[ranks], running, rows["others_bound"])

    def _sample(self, multipliers: list[Multipliers]) -> list[Multipliers]:
        """Multipliers in rising order of lambda: an even sample of these, and the standing ones."""
        by_prices = {(each.lambda_, each.reserve_price): each for each in multipliers}
        prices, count = sorted(by_prices), _CUTS_WITH_LOSSES if self.has_losses else _CUTS
        chosen = {prices[index] for index in np.linspace(0, len(prices) - 1, count).astype(int)}
        for multiple in _STANDING_LAMBDAS:
            standing = multipliers[-1]._replace(
                lambda_=multiple * self.problem.steepest_slope, reserve_price=0.0
            )
            by_prices[standing.lambda_, 0.0] = standing
            chosen.add((standing.lambda_, 0.0))
        return [by_prices[key] for key in sorted(chosen)]
