"""Choosing the valley of the thermal cost in which each hour should sit.

With valve points, a good hydrothermal schedule leaves the thermal units at the bottom of a valley
in nearly every hour. Picking the valleys is a knapsack: between them they must use all the water.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.cascade import power_mw, volumes
from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.horizon import Day, Plan, hydro_mw
from solvermap.schedule.hydro.cost_table import Valleys
from solvermap.schedule.lp.highs import Programme
from solvermap.schedule.lp.reservoirs import add_relaxed_water

_PIECES = 13  # tangents to each square in a hydro curve
_FINAL_PIECES = 37
_MOVES = 56  # changes of one hour that are measured in each round
_TRIALS = 24  # combinations of those that are measured
_BEAM, _DEPTH = 400, 7
_PATIENCE = 1  # rounds without progress before the search starts afresh

Choice = tuple[int, ...]


class Outcome(NamedTuple):
    cost: float  # with the bank open
    drawn_mwh: float
    prices: Floats  # of each hour's power


class BankedDay:
    """One programme, solved again for each choice of valleys from the last one's basis.

    A bank buys or sells the same MW in every hour at the water's value. It keeps a choice that
    uses too much or too little water comparable, and what it holds measures the mismatch.
    """

    def __init__(
        self, day: Day, valleys: Valleys, near: Plan, price: float, pieces: int = _PIECES
    ) -> None:
        assert day.cascade is not None
        cascade, zeros = day.cascade, np.zeros(day.hours.size)
        self._valleys, self._near = valleys, near
        self.programme = programme = Programme()
        # The model lets a plant make less than its curve gives, so say how low it can really go.
        volume = volumes(cascade, near.discharge + near.spill)
        ends = [
            power_mw(cascade, volume, q) for q in (cascade.discharge_min, cascade.discharge_max)
        ]
        least = np.clip(0.95 * np.minimum(*ends), cascade.pmin_mw, cascade.pmax_mw)
        cascade = cascade._replace(pmin_mw=least)
        self._water = add_relaxed_water(programme, cascade, pieces, (volume, near.discharge))
        self._thermal = programme.columns(zeros, zeros)
        sides = np.array([[valleys.steepness + price], [valleys.steepness - price]])
        strays = programme.columns(zeros, np.inf, sides)
        span = np.abs(day.demand_mw).max()
        self._bank = programme.columns([-span], span, price * zeros.size)
        self._balance = programme.rows(day.demand_mw, day.demand_mw)
        programme.put(self._balance[:, None], self._water.power)
        programme.put(self._balance, [self._thermal, *strays], [[1], [1], [-1]])
        programme.put(self._balance, self._bank)

    def measure(self, choice: Choice) -> Outcome:
        programme, bottoms = self.programme, self._valleys.demand_mw[list(choice)]
        programme.set_limits(self._thermal, bottoms, bottoms)
        if not programme.solve():
            return Outcome(1e30, 0.0, np.zeros(len(choice)))
        cost = programme.objective + self._valleys.cost_per_h[list(choice)].sum()
        drawn_mwh = len(choice) * programme.value_of(self._bank[0])
        return Outcome(cost, drawn_mwh, programme.prices[self._balance])

    def shut_bank(self) -> None:
        self.programme.set_limits(self._bank, 0.0, 0.0)

    def plan(self, choice: Choice) -> Plan:
        """The best use of the water for a choice."""
        if self.measure(choice).cost >= 1e30:
            return self._near
        values = self.programme.values
        discharge, spill = values[self._water.discharge], values[self._water.spill]
        return self._near._replace(discharge=discharge, spill=spill)


class ValleySearch:
    """Local search over choices, on a model of the water that is exact at the present one."""

    def __init__(self, day: Day, valleys: Valleys, start: Plan, price: float, seed: int) -> None:
        self.day, self.valleys, self.price = day, valleys, price
        self._model = BankedDay(day, valleys, start, price)
        self._thermal_mw = day.demand_mw - hydro_mw(day, start).sum(axis=1)
        # Water is worth less the more of it is moved into one hour. Each round measures how much.
        self._curvature = 2.5 * abs(price) / (np.abs(hydro_mw(day, start)).sum(axis=1).mean() + 1)
        self._random = np.random.default_rng(seed)
        self._outcomes: dict[Choice, Outcome] = {}
        self._visited: dict[Choice, Plan] = {}

    def best_plans(self, rounds: int, count: int) -> list[Plan]:
        """Ways to use the water, the most promising first."""
        choice, record, stalled = self._rounded(), np.inf, 0
        for _ in range(rounds):
            self._visit(choice)
            stalled = 0 if self._estimate(choice) < record else stalled + 1
            record = min(record, self._estimate(choice))
            onward = self._explore(choice) if stalled <= _PATIENCE else []
            if onward := [other for other in onward if other not in self._visited]:
                choice = min(onward, key=self._estimate)
            else:
                choice, record = self._shaken(), np.inf
        for choice in sorted(self._outcomes, key=self._estimate)[: 2 * count]:
            self._visit(choice)
        plans = []
        for choice in sorted(self._visited, key=self._estimate)[:count]:
            model = BankedDay(
                self.day, self.valleys, self._visited[choice], self.price, _FINAL_PIECES
            )
            model.shut_bank()
            plans.append(model.plan(choice))
        return plans

    def _visit(self, choice: Choice) -> None:
        """Centre the model on a choice, and measure that afresh."""
        self._visited[choice] = self._model.plan(choice)
        self._model = BankedDay(self.day, self.valleys, self._visited[choice], self.price)
        self._outcomes[choice] = self._model.measure(choice)

    def _measure(self, choice: Choice) -> Outcome:
        if choice not in self._outcomes:
            self._outcomes[choice] = self._model.measure(choice)
        return self._outcomes[choice]

    def _rounded(self) -> Choice:
        """Deep valleys near the start's outputs, with each hour's rounding carried on."""
        demands, choice, carried = self.valleys.demand_mw, [], 0.0
        for wanted in self._thermal_mw:
            cost = self.valleys.depth + 0.1 * self.price * np.abs(demands - wanted - carried)
            choice.append(int(cost.argmin()))
            carried += wanted - demands[choice[-1]]
        return tuple(choice)

    def _shaken(self) -> Choice:
        """The best choice so far, with a few of its hours moved at random."""
        best = min(self._visited, key=self._estimate)
        hours, valleys = self._moves(best)
        picked = self._random.permutation(hours.size)[: self._random.integers(3, 8)]
        return _changed(best, hours[picked], valleys[picked])

    def _moves(self, choice: Choice) -> tuple[Integers, Integers]:
        """The hours and valleys of the single changes that look best at the present prices."""
        demands, costs, own = self.valleys.demand_mw, self.valleys.cost_per_h, np.array(choice)
        step = demands - demands[own, None]
        gain = costs - costs[own, None] - self._measure(choice).prices[:, None] * step
        gain += self._curvature * step**2
        gain += self._random.exponential(0.03 * self.valleys.ripple, gain.shape)
        gain[np.arange(own.size), own] = np.inf
        best = np.argsort(gain, axis=None, kind="stable")[: min(_MOVES, gain.size - own.size)]
        return np.divmod(np.sort(best), demands.size)

    def _explore(self, choice: Choice) -> list[Choice]:
        """Measure single changes, and the combinations that those measurements recommend."""
        base, (hours, valleys) = self._measure(choice), self._moves(choice)
        if not hours.size:
            return []
        singles = [_changed(choice, [t], [v]) for t, v in zip(hours, valleys, strict=True)]
        costs, drawn, prices = map(np.array, zip(*map(self._measure, singles), strict=True))
        # How one change moves the price in another's hour tells what the two do together.
        step = self.valleys.demand_mw[valleys] - self.valleys.demand_mw[np.array(choice)[hours]]
        cross = (base.prices - prices)[:, hours] * step
        self._curvature = max(float(np.quantile(cross.diagonal() / (2 * step**2), 0.3)), 0.0)
        cross = np.where(hours[:, None] == hours, np.inf, (cross + cross.T) / 2)
        groups = self._best_groups(base, costs - base.cost, drawn - base.drawn_mwh, cross)
        trials = (_changed(choice, hours[group], valleys[group]) for group in groups)
        fresh = [trial for trial in trials if trial not in self._outcomes][:_TRIALS]
        for trial in fresh:
            self._measure(trial)
        return singles + fresh

    def _best_groups(
        self, base: Outcome, costs: Floats, drawn: Floats, cross: Floats
    ) -> list[Integers]:
        """Beam search over sets of changes, on their predicted cost. The best come first."""
        tags = self._random.integers(2**40, size=costs.size)
        groups, cost = np.zeros((1, 0), dtype=int), np.array([base.cost])
        bank = np.array([base.drawn_mwh])
        found: list[tuple[float, Integers]] = []
        for _ in range(_DEPTH):
            together = cross[groups].sum(axis=1)
            parent, move = np.nonzero(np.isfinite(together))
            distinct = np.unique(tags[groups].sum(axis=1)[parent] + tags[move], True)[1]
            parent, move = parent[distinct], move[distinct]
            cost = cost[parent] + costs[move] + together[parent, move]
            bank = bank[parent] + drawn[move] + together[parent, move] / (self.price or np.inf)
            settled = self._settled(cost, bank)
            closest = np.argsort(settled, kind="stable")[: _BEAM // 2]
            # A set that leaves the bank far out may yet be completed by the next change.
            kept = np.union1d(closest, np.argsort(cost, kind="stable")[: _BEAM // 2])
            groups = np.column_stack((groups[parent], move))
            found += zip(settled[closest[: 2 * _TRIALS]], groups[closest], strict=False)
            groups, cost, bank = groups[kept], cost[kept], bank[kept]
        return [group for _, group in sorted(found, key=lambda pair: pair[0])]

    def _estimate(self, choice: Choice) -> float:
        cost, drawn_mwh, _ = self._measure(choice)
        return float(self._settled(cost, drawn_mwh))

    def _settled(self, cost: Floats | float, drawn_mwh: Floats | float) -> Floats:
        """The cost once one hour has left its valley to settle the bank, or water is wasted."""
        steepness = self.valleys.steepness
        over = min(steepness, abs(self.price))
        return cost + np.maximum(steepness * drawn_mwh, -over * drawn_mwh)


def _changed(choice: Choice, hours: ArrayLike, valleys: ArrayLike) -> Choice:
    changed = np.array(choice)
    changed[np.asarray(hours)] = valleys
    return tuple(changed.tolist())
