"""Proven dispatch of one commitment whose cheapest dispatch loses too much to hold the reserve.

With the running units fixed, the rule is a limit on generation. A price on generation turns that
into a problem without a limit, whose optimum is a lower bound. The best price closes the gap on a
convex fleet; elsewhere the units' ranges are split until it does.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from solvermap.exact.curves import TOUCH_MW
from solvermap.exact.problem import Problem
from solvermap.exact.reserve.cuts import Multipliers
from solvermap.exact.reserve.incumbents import RESERVE_SLACK_MW, Incumbents, cutoff_below
from solvermap.exact.reserve.subproblems import committed, halves, solve_below, with_reserve_price
from solvermap.model.fleet import Booleans, Floats, loss_mw

# At an effort of 1, one commitment at one demand may try this many prices in all.
_PRICES, _FEWEST_PRICES = 400, 24
# Until generation is within its limit the price grows by this factor, from a share of the
# steepest slope up to a multiple of it at which a watt outweighs a megawatt's fuel.
_PRICE_GROWTH, _FIRST_PRICE, _HIGHEST_PRICE = 8, 0.25, 1e9
# The priced problems are solved to this share of the tolerance, and so is the search for a price.
_PRECISION = 0.1
# Neither half of a split range is narrower than this share of it.
_LEAST_SHARE = 0.1
_NEWTON_STEPS = 4


class _Trial(NamedTuple):
    """The cheapest dispatch at one price, its cost without the price, and its MW over the limit."""

    price: float
    dispatch: Floats
    cost: float
    excess_mw: float


class GenerationLimit:
    """The search at one row. It offers what it finds to `incumbents`."""

    def __init__(self, incumbents: Incumbents, row: int, running: Booleans, effort: float) -> None:
        self.incumbents, self.row, self.running, self.effort = incumbents, row, running, effort
        self.limit_mw = float(incumbents.generation_limits_mw(running, np.array([row]))[0])
        self.prices_left = max(int(effort * _PRICES), _FEWEST_PRICES)
        # Those of the best bound on the whole commitment, for a cut.
        self.multipliers: Multipliers | None = None

    def prove(self, problem: Problem, start: Floats, bound: float) -> float:
        """A lower bound for this commitment of the whole fleet's `problem`, given a weaker one."""
        serials, proven = itertools.count(), math.inf
        heap = [(bound, next(serials), committed(problem, self.running), 0.0, start)]
        while heap and self.prices_left > 0 and heap[0][0] < self._cutoff():
            bound, serial, node, price, start = heapq.heappop(heap)
            own, over, within = self._find_price(node, price, start, is_root=serial == 0)
            bound = max(bound, own)
            if over is None or within is None or bound >= self._cutoff():
                proven = min(proven, bound)
                continue
            for half in _split(node, over, within):
                heapq.heappush(heap, (bound, next(serials), half, within.price, within.dispatch))
        return min(proven, heap[0][0]) if heap else proven

    def _cutoff(self) -> float:
        return float(self.incumbents.cutoffs(np.array([self.row]))[0])

    def _find_price(
        self, node: Problem, price: float, start: Floats, is_root: bool
    ) -> tuple[float, _Trial | None, _Trial | None]:
        """The best bound, and the trials nearest to the limit on each side if both were found."""
        best, over, within = -math.inf, None, None
        while self.prices_left > 0 and price <= _HIGHEST_PRICE * node.steepest_slope:
            bound, lambda_, trial = self._try_price(node, price, start)
            if is_root and bound > best and trial:
                self.multipliers = Multipliers(lambda_, price, trial.dispatch)
            best = max(best, bound)
            if trial is None or best >= self._cutoff():
                break
            start = trial.dispatch
            over, within = (trial, within) if trial.excess_mw > 0 else (over, trial)
            if within is None:
                price = max(price * _PRICE_GROWTH, _FIRST_PRICE * node.steepest_slope)
            elif over is None:
                if price == 0:
                    break
                price = 0.0
            else:
                share = over.excess_mw / (over.excess_mw - within.excess_mw)
                self._offer(self._onto_limit(node, over.dispatch, within.dispatch, share))
                # No price gives a bound above the chord between the two trials.
                chord = over.cost + share * (within.cost - over.cost)
                tolerance = self.incumbents.tolerance * _PRECISION
                if best >= min(self._cutoff(), cutoff_below(chord, 2 * tolerance)):
                    break
                # The chord's slope finds a kink at once, and interpolation a smooth top.
                price = max(within.cost - over.cost, 0) / (over.excess_mw - within.excess_mw)
                if self.prices_left % 2:
                    price = over.price + share * (within.price - over.price)
                if price in (over.price, within.price):
                    break
        return best, over, within

    def _try_price(
        self, node: Problem, price: float, start: Floats
    ) -> tuple[float, float, _Trial | None]:
        """The bound at one price, its lambda, and the dispatch that comes nearest, if any."""
        self.prices_left -= 1
        best, rows = self.incumbents, [self.row]
        priced, tolerance = (
            with_reserve_price(node, price, self.limit_mw),
            best.tolerance * _PRECISION,
        )
        states, dispatches = solve_below(
            priced,
            best.demands_mw[rows],
            np.array([start]),
            best.costs[rows],
            tolerance,
            self.effort,
        )
        state, trial = states[0], None
        if state["cost"] < math.inf:
            excess = float(dispatches.sum()) - self.limit_mw
            trial = _Trial(price, dispatches[0], float(state["cost"]) - price * excess, excess)
            if excess <= 0:
                self._offer(trial.dispatch)
        return float(state["bound"]), float(state["lambda_"]), trial

    def _onto_limit(self, node: Problem, over: Floats, within: Floats, share: float) -> Floats:
        """A blend of two dispatches, moved by Newton's method onto both balance and limit."""
        outputs, weights = over + share * (within - over), np.abs(within - over)
        demand, fleet = self.incumbents.demands_mw[self.row], self.incumbents.fleet
        generation = max(self.limit_mw - RESERVE_SLACK_MW / 2, within.sum())
        for _ in range(_NEWTON_STEPS):
            factors = 1 - node.b0 - (2 * node.b @ outputs if node.b.size else 0)
            mismatch = demand + loss_mw(fleet, outputs) - outputs.sum()
            if abs(mismatch) <= node.power_rounding and outputs.sum() <= self.limit_mw:
                break
            gradients = np.array([factors, np.ones(len(outputs))]) * weights
            wanted = [mismatch, generation - outputs.sum()]
            outputs += weights * np.linalg.lstsq(gradients, wanted, rcond=None)[0]
        return outputs

    def _offer(self, dispatch: Floats) -> None:
        self.incumbents.offer(np.array([self.row]), dispatch[None], self.running[None])


def _split(node: Problem, over: _Trial, within: _Trial) -> list[Problem]:
    """Part two trials at the unit whose cost their blend understates most."""
    share = over.excess_mw / (over.excess_mw - within.excess_mw)
    moves = within.dispatch - over.dispatch
    one, other, blend = (_segment_costs(node, over.dispatch + s * moves) for s in (0, 1, share))
    at_one, at_other, at_blend = (
        np.minimum.reduceat(c, node.first[:-1]) for c in (one, other, blend)
    )
    errors = at_blend - at_one - share * (at_other - at_one)
    # What the curves do not explain comes from the loss, and is greatest where the move is.
    loss_error = (
        abs(within.price * share * (1 - share) * (moves @ node.b @ moves)) if node.b.size else 0
    )
    unit = int(np.argmax(errors if errors.max() > loss_error else np.abs(moves)))
    own = slice(node.first[unit], node.first[unit + 1])
    first, last = sorted(own.start + int(np.argmin(costs[own])) for costs in (one, other))
    at_mw = over.dispatch[unit] + np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE) * moves[unit]
    return halves(node, unit, (first + last - 1) // 2 if first < last else None, at_mw)


def _segment_costs(problem: Problem, dispatch: Floats) -> Floats:
    """Each segment's cost at its unit's output; infinite outside it."""
    s, output = problem.segments, np.repeat(dispatch, np.diff(problem.first))
    cost = s["c0"] + (s["c1"] + s["c2"] * output) * output
    cost += s["e"] * np.abs(np.sin(s["f"] * (output - s["origin"])))
    return np.where(
        (s["low"] - TOUCH_MW <= output) & (output <= s["high"] + TOUCH_MW), cost, np.inf
    )
