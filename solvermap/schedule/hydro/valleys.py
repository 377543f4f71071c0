"""Choosing the valley of the thermal cost in which each hour should sit.

With valve points, a good hydrothermal schedule leaves the thermal units at the bottom of a valley
in nearly every hour. Picking the valleys is a knapsack: between them they must use all the water.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.cascade import power_mw, volumes
from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.horizon import Horizon, Schedule, hydro_mw
from solvermap.schedule.hydro.cost_table import Valleys
from solvermap.schedule.lp.highs import LinearProgramme
from solvermap.schedule.lp.reservoirs import add_relaxed_water

_PIECES, _FINAL_PIECES = 13, 37  # tangents to each square in a hydro curve
_POWER_FLOOR = 0.95  # of a plant's least power at the present volumes, which may yet fall
_MOVES, _TRIALS = 56, 24  # changes of one hour, and sets of those, that each round evaluates
_BEAM, _DEPTH = 400, 7  # of the search for those sets
_PATIENCE = 1  # rounds without progress before a restart
_RESTART_HOURS = 3, 8  # a restart changes from 3 to 7 hours of the best choice
_NOISE = 0.03  # of the ripple, on a change's predicted cost, so that rounds try different ones
_ROUNDING_WEIGHT = 0.1  # of the water value, on each MW that the first choice moves an hour
# Water is worth less the more of it is moved into one hour. The first guess of that curvature is
# a multiple of the water value over the hydro output; later ones, a low quantile of those measured.
_FIRST_CURVATURE, _CURVATURE_QUANTILE = 2.5, 0.3
_INFEASIBLE = 1e30  # finite, so that differences of costs are numbers

Choice = tuple[int, ...]  # a valley for each hour


class Outcome(NamedTuple):
    cost: float  # with the energy slack bought or sold at the water value
    deficit_mwh: float  # that slack; negative for a surplus
    prices: Floats  # the dual of each hour's power balance


class WaterLP:
    """The best use of the water for a choice of valleys, solved again from the last one's basis.

    An energy slack buys or sells the same MW in every hour at the water value. It keeps a choice
    that uses too much or too little water comparable, and its size measures the mismatch.
    """

    def __init__(
        self, horizon: Horizon, valleys: Valleys, near: Schedule, water_value: float, pieces: int
    ) -> None:
        assert horizon.cascade is not None
        cascade, zeros = horizon.cascade, np.zeros(horizon.hours.size)
        self._valleys, self._near = valleys, near
        self._lp = lp = LinearProgramme()
        # The model lets a plant make less than its curve gives, so say how low it can really go.
        volume = volumes(cascade, near.discharge + near.spill)
        ends = np.array([[cascade.discharge_min], [cascade.discharge_max]])
        least_mw = _POWER_FLOOR * power_mw(cascade, volume, ends).min(axis=0)
        least_mw = np.clip(least_mw, cascade.pmin_mw, cascade.pmax_mw)
        self._water = add_relaxed_water(lp, cascade._replace(pmin_mw=least_mw), pieces, near)
        self._thermal = lp.add_columns(zeros, zeros)
        side_slopes = valleys.steepness_per_mwh + np.array([[water_value], [-water_value]])
        above, below = lp.add_columns(zeros, np.inf, side_slopes)
        peak_mw = np.abs(horizon.demand_mw).max()
        self._slack = lp.add_columns([-peak_mw], peak_mw, water_value * zeros.size)
        self._balance = lp.add_rows(horizon.demand_mw, horizon.demand_mw)
        lp.add_terms(self._balance[:, None], self._water.power)
        lp.add_terms(self._balance, [self._thermal, above, below], [[1], [1], [-1]])
        lp.add_terms(self._balance, self._slack)

    def evaluate(self, choice: Choice) -> Outcome:
        lp, bottoms_mw = self._lp, self._valleys.demand_mw[list(choice)]
        lp.set_limits(self._thermal, bottoms_mw, bottoms_mw)
        if not lp.solve():
            return Outcome(_INFEASIBLE, 0.0, np.zeros(len(choice)))
        cost = lp.objective + self._valleys.cost_per_h[list(choice)].sum()
        return Outcome(cost, len(choice) * lp.value_of(self._slack[0]), lp.duals[self._balance])

    def forbid_slack(self) -> None:
        self._lp.set_limits(self._slack, 0.0, 0.0)

    def schedule(self, choice: Choice) -> Schedule:
        if self.evaluate(choice).cost >= _INFEASIBLE:
            return self._near
        values, water = self._lp.values, self._water
        return self._near._replace(discharge=values[water.discharge], spill=values[water.spill])


class ValleySearch:
    """Local search over choices, on a model of the water that is exact at the present one."""

    def __init__(
        self, horizon: Horizon, valleys: Valleys, start: Schedule, water_value: float, seed: int
    ) -> None:
        self.horizon, self.valleys, self.water_value = horizon, valleys, water_value
        self._model = self._model_near(start, _PIECES)
        self._thermal_mw = horizon.demand_mw - hydro_mw(horizon, start).sum(axis=1)
        mean_hydro_mw = np.abs(hydro_mw(horizon, start)).sum(axis=1).mean()
        self._curvature = _FIRST_CURVATURE * abs(water_value) / (mean_hydro_mw + 1)
        self._random = np.random.default_rng(seed)
        self._outcomes: dict[Choice, Outcome] = {}
        self._visited: dict[Choice, Schedule] = {}

    def run(self, rounds: int, count: int) -> list[Schedule]:
        """`count` ways to use the water, the most promising first."""
        choice, record, stalled = self._first_choice(), np.inf, 0
        for _ in range(rounds):
            self._visit(choice)
            stalled = 0 if self._estimate(choice) < record else stalled + 1
            record = min(record, self._estimate(choice))
            neighbours = self._explore(choice) if stalled <= _PATIENCE else []
            if unvisited := [other for other in neighbours if other not in self._visited]:
                choice = min(unvisited, key=self._estimate)
            else:
                choice, record = self._restart(), np.inf
        for choice in sorted(self._outcomes, key=self._estimate)[: 2 * count]:
            self._visit(choice)
        schedules = []
        for choice in sorted(self._visited, key=self._estimate)[:count]:
            model = self._model_near(self._visited[choice], _FINAL_PIECES)
            model.forbid_slack()
            schedules.append(model.schedule(choice))
        return schedules

    def _model_near(self, schedule: Schedule, pieces: int) -> WaterLP:
        return WaterLP(self.horizon, self.valleys, schedule, self.water_value, pieces)

    def _visit(self, choice: Choice) -> None:
        """Centre the model on a choice, and evaluate that afresh."""
        self._visited[choice] = self._model.schedule(choice)
        self._model = self._model_near(self._visited[choice], _PIECES)
        self._outcomes[choice] = self._model.evaluate(choice)

    def _outcome(self, choice: Choice) -> Outcome:
        if choice not in self._outcomes:
            self._outcomes[choice] = self._model.evaluate(choice)
        return self._outcomes[choice]

    def _first_choice(self) -> Choice:
        """Deep valleys near the start's outputs, with each hour's rounding carried on."""
        bottoms_mw, choice, carried_mw = self.valleys.demand_mw, [], 0.0
        for wanted_mw in self._thermal_mw:
            moving = _ROUNDING_WEIGHT * self.water_value * abs(bottoms_mw - wanted_mw - carried_mw)
            choice.append(int((self.valleys.above_hull_per_h + moving).argmin()))
            carried_mw += wanted_mw - bottoms_mw[choice[-1]]
        return tuple(choice)

    def _restart(self) -> Choice:
        """The best choice so far, with a few of its hours moved at random."""
        best = min(self._visited, key=self._estimate)
        hours, valleys = self._promising_moves(best)
        picked = self._random.permutation(hours.size)[: self._random.integers(*_RESTART_HOURS)]
        return _with_changes(best, hours[picked], valleys[picked])

    def _promising_moves(self, choice: Choice) -> tuple[Integers, Integers]:
        """The hours and valleys of the single changes that look best at the present prices."""
        demands, costs, own = self.valleys.demand_mw, self.valleys.cost_per_h, np.array(choice)
        step_mw = demands - demands[own, None]
        extra = costs - costs[own, None] - self._outcome(choice).prices[:, None] * step_mw
        extra += self._curvature * step_mw**2
        extra += self._random.exponential(_NOISE * self.valleys.ripple_per_h, extra.shape)
        extra[np.arange(own.size), own] = np.inf
        best = np.argsort(extra, axis=None, kind="stable")[: min(_MOVES, extra.size - own.size)]
        return np.divmod(np.sort(best), demands.size)

    def _explore(self, choice: Choice) -> list[Choice]:
        """Evaluate single changes, and the sets of them that those outcomes recommend."""
        base, (hours, valleys) = self._outcome(choice), self._promising_moves(choice)
        if not hours.size:
            return []
        singles = [_with_changes(choice, [t], [v]) for t, v in zip(hours, valleys, strict=True)]
        costs, deficits, prices = map(np.array, zip(*map(self._outcome, singles), strict=True))
        # How one change moves the price in another's hour tells what the two do together.
        step = self.valleys.demand_mw[valleys] - self.valleys.demand_mw[np.array(choice)[hours]]
        cross = (base.prices - prices)[:, hours] * step
        curvatures = cross.diagonal() / (2 * step**2)
        self._curvature = max(float(np.quantile(curvatures, _CURVATURE_QUANTILE)), 0.0)
        cross = np.where(hours[:, None] == hours, np.inf, (cross + cross.T) / 2)
        sets = self._best_sets(base, costs - base.cost, deficits - base.deficit_mwh, cross)
        trials = (_with_changes(choice, hours[changes], valleys[changes]) for changes in sets)
        fresh = [trial for trial in trials if trial not in self._outcomes][:_TRIALS]
        for trial in fresh:
            self._outcome(trial)
        return singles + fresh

    def _best_sets(
        self, base: Outcome, costs: Floats, deficits: Floats, cross: Floats
    ) -> list[Integers]:
        """Beam search over sets of changes, on their predicted cost. The best come first."""
        hashes = self._random.integers(2**40, size=costs.size)  # a set's is the sum of its own
        sets = np.zeros((1, 0), dtype=int)
        cost, deficit = np.array([base.cost]), np.array([base.deficit_mwh])
        found: list[tuple[float, Integers]] = []
        for _ in range(_DEPTH):
            together = cross[sets].sum(axis=1)
            parent, move = np.nonzero(np.isfinite(together))
            _, distinct = np.unique(hashes[sets].sum(1)[parent] + hashes[move], return_index=True)
            parent, move = parent[distinct], move[distinct]
            interaction = together[parent, move]
            cost = cost[parent] + costs[move] + interaction
            deficit = deficit[parent] + deficits[move] + interaction / (self.water_value or np.inf)
            penalised = self._penalise(cost, deficit)
            closest = np.argsort(penalised, kind="stable")[: _BEAM // 2]
            # A set that leaves a large slack may yet be completed by the next change.
            kept = np.union1d(closest, np.argsort(cost, kind="stable")[: _BEAM // 2])
            sets = np.column_stack((sets[parent], move))
            found += zip(penalised[closest[: 2 * _TRIALS]], sets[closest], strict=False)
            sets, cost, deficit = sets[kept], cost[kept], deficit[kept]
        return [changes for _, changes in sorted(found, key=lambda pair: pair[0])]

    def _estimate(self, choice: Choice) -> float:
        outcome = self._outcome(choice)
        return float(self._penalise(outcome.cost, outcome.deficit_mwh))

    def _penalise(self, cost: Floats | float, deficit_mwh: Floats | float) -> Floats:
        """Charge a deficit at a valley's steepness, and a surplus at the water value or less."""
        steepness = self.valleys.steepness_per_mwh
        surplus_per_mwh = min(steepness, abs(self.water_value))
        return cost + np.maximum(steepness * deficit_mwh, -surplus_per_mwh * deficit_mwh)


def _with_changes(choice: Choice, hours: ArrayLike, valleys: ArrayLike) -> Choice:
    changed = np.array(choice)
    changed[np.asarray(hours)] = valleys
    return tuple(changed.tolist())
