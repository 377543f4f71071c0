"""Proven dispatch of one commitment whose cheapest dispatch loses too much to hold the reserve.

With the running units fixed, the rule is a limit on generation. Put a price on generation in its
place, and the optimum is a lower bound. The best price closes the gap on a convex fleet; elsewhere
the units' ranges are split until it does.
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
from solvermap.exact.reserve.subproblems import (
    solve_below,
    split_after_segment,
    split_at_output,
    with_reserve_price,
)
from solvermap.model.fleet import Booleans, Floats, loss_mw

# At an effort of 1, one commitment at one demand may try this many prices in all.
_PRICES, _FEWEST_PRICES = 400, 24
# Until generation is within its limit the price grows by a factor, from one multiple of the
# steepest slope up to another, at which the slack in the reserve outweighs all fuel.
_PRICE_GROWTH, _FIRST_PRICE, _HIGHEST_PRICE = 8, 0.25, 1e9
# The search for a price, and the proof at that price, each leave this share of the tolerance.
_PRECISION = 0.2
# Neither part of a split range is narrower than this share of it.
_LEAST_SHARE = 0.1
# The balance is nearly linear, so each step squares the mismatch.
_NEWTON_STEPS = 4


class _Trial(NamedTuple):
    """The cheapest dispatch at one price, its cost without the price, and its MW over the limit."""

    price: float
    dispatch: Floats
    cost: float
    excess_mw: float

    @property
    def priced_cost(self) -> float:
        return self.cost + self.price * self.excess_mw


class _Bracket(NamedTuple):
    """Trials on the two sides of the limit."""

    over: _Trial
    within: _Trial

    @property
    def share(self) -> float:
        """How far from `over` to `within` the generation is at its limit."""
        return self.over.excess_mw / (self.over.excess_mw - self.within.excess_mw)

    @property
    def moves_mw(self) -> Floats:
        return self.within.dispatch - self.over.dispatch

    @property
    def chord_cost(self) -> float:
        """No price gives a higher bound than this."""
        return self.over.cost + self.share * (self.within.cost - self.over.cost)

    def next_price(self, by_chord: bool) -> float:
        """The chord's slope finds a kink in the dual at once, and interpolation a smooth top."""
        over, within = self
        # Prices out of order mean that one trial was only a local optimum.
        if by_chord or over.price >= within.price:
            return max(within.cost - over.cost, 0) / (over.excess_mw - within.excess_mw)
        return over.price + self.share * (within.price - over.price)


class GenerationLimit:
    """The search at one row. It offers the dispatches that it finds to `incumbents`."""

    def __init__(self, incumbents: Incumbents, row: int, running: Booleans, effort: float) -> None:
        self.incumbents, self.running, self.effort = incumbents, running, effort
        self.rows = np.array([row])
        self.limit_mw = float(incumbents.generation_limits_mw(running, self.rows)[0])
        self.tolerance = incumbents.tolerance * _PRECISION
        self.prices_left = max(int(effort * _PRICES), _FEWEST_PRICES)
        # Those of the latest trial, from which a cut can be made.
        self.multipliers: Multipliers | None = None

    def prove(self, problem: Problem, start: Floats, bound: float) -> float:
        """Raise a lower bound on the commitment's `problem`, by branch and bound."""
        serials, proven = itertools.count(), math.inf
        heap = [(bound, next(serials), problem, 0.0, start)]
        while heap and self.prices_left > 0 and heap[0][0] < self._cutoff():
            bound, _, node, price, start = heapq.heappop(heap)
            own, bracket = self._maximise_dual(node, price, start)
            bound = max(bound, own)
            if bracket is None or bound >= self._cutoff():
                proven = min(proven, bound)
                continue
            price, start = bracket.within.price, bracket.within.dispatch
            for part in _split(node, bracket):
                heapq.heappush(heap, (bound, next(serials), part, price, start))
        return min(proven, heap[0][0]) if heap else proven

    def _cutoff(self) -> float:
        return float(self.incumbents.cutoffs(self.rows)[0])

    def _maximise_dual(
        self, node: Problem, price: float, start: Floats
    ) -> tuple[float, _Bracket | None]:
        """The best bound over the prices, and a bracket if splitting the node could raise it.

        Local optima steer the search. Only a price that seems to be the last is given a proof.
        """
        best, effort = -math.inf, 0.0
        over = within = bracket = None
        while self.prices_left > 0:
            bound, trial = self._try_price(node, price, start, effort)
            best, goal = max(best, bound), self._cutoff()
            if trial:
                start = trial.dispatch
                over, within = (trial, within) if trial.excess_mw > 0 else (over, trial)
            if over and within:
                bracket = _Bracket(over, within)
                self._offer(self._blend_onto_limit(node, bracket))
                goal = min(self._cutoff(), cutoff_below(bracket.chord_cost, 2 * self.tolerance))
                following = bracket.next_price(by_chord=self.prices_left % 2 == 0)
            elif over:
                following = max(price * _PRICE_GROWTH, _FIRST_PRICE * node.steepest_slope)
                following = min(following, _HIGHEST_PRICE * node.steepest_slope)
            else:
                following = 0.0

            if best >= goal:
                return best, bracket
            if (
                trial
                and cutoff_below(trial.priced_cost, self.tolerance) < goal
                and following != price
            ):
                price, effort = following, 0.0
            elif effort == 0:
                effort = self.effort
            else:
                break  # The proof ran out of effort, as it would on each part of the node.
        return best, None

    def _try_price(
        self, node: Problem, price: float, start: Floats, effort: float
    ) -> tuple[float, _Trial | None]:
        """The bound at one price, and the cheapest dispatch found there."""
        self.prices_left -= 1
        states, dispatches = solve_below(
            with_reserve_price(node, price, self.limit_mw),
            self.incumbents.demands_mw[self.rows],
            starts=np.array([start]),
            ceilings=self.incumbents.costs[self.rows],
            tolerance=self.tolerance,
            effort=effort,
        )
        state, dispatch = states[0], dispatches[0]
        if state["cost"] == math.inf:
            return float(state["bound"]), None
        self.multipliers = Multipliers(float(state["lambda_"]), price, dispatch)
        excess = float(dispatch.sum()) - self.limit_mw
        if excess <= 0:
            self._offer(dispatch)
        cost = float(state["cost"]) - price * excess
        return float(state["bound"]), _Trial(price, dispatch, cost, excess)

    def _blend_onto_limit(self, node: Problem, bracket: _Bracket) -> Floats:
        """A blend of the two dispatches, moved by Newton's method onto both balance and limit."""
        outputs = bracket.over.dispatch + bracket.share * bracket.moves_mw
        demand, weights = self.incumbents.demands_mw[self.rows[0]], np.abs(bracket.moves_mw)
        generation = max(self.limit_mw - RESERVE_SLACK_MW / 2, bracket.within.dispatch.sum())
        for _ in range(_NEWTON_STEPS):
            mismatch = demand + loss_mw(self.incumbents.fleet, outputs) - outputs.sum()
            if abs(mismatch) <= node.power_rounding and outputs.sum() <= self.limit_mw:
                break
            delivery_factors = 1 - node.b0 - (2 * node.b @ outputs if node.b.size else 0)
            gradients = np.array([delivery_factors * weights, weights])
            wanted = [mismatch, generation - outputs.sum()]
            outputs += weights * np.linalg.lstsq(gradients, wanted, rcond=None)[0]
        return outputs

    def _offer(self, dispatch: Floats) -> None:
        self.incumbents.offer(self.rows, dispatch[None], self.running[None])


def _split(node: Problem, bracket: _Bracket) -> list[Problem]:
    """Part the two trials, at the unit whose cost their chord understates most."""
    start, moves, share = bracket.over.dispatch, bracket.moves_mw, bracket.share
    costs = np.array([_segment_costs(node, start + step * moves) for step in (0, 1, share)])
    over, within, blend = np.minimum.reduceat(costs, node.first[:-1], axis=1)
    errors = blend - (over + share * (within - over))
    # The rest of the gap comes from the curvature of the loss, which the longest move spans.
    loss_error = share * (1 - share) * abs(moves @ node.b @ moves) if node.b.size else 0.0
    curves_dominate = errors.max() > bracket.within.price * loss_error
    unit = int(np.argmax(errors if curves_dominate else np.abs(moves)))

    first, stop = node.first[unit : unit + 2]
    lower, upper = sorted(first + costs[:2, first:stop].argmin(axis=1))
    if lower < upper:
        return split_after_segment(node, unit, (lower + upper) // 2)
    share = min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)
    return split_at_output(node, unit, start[unit] + share * moves[unit])


def _segment_costs(problem: Problem, dispatch: Floats) -> Floats:
    """Each segment's cost at its unit's output; infinite outside it."""
    segments, output = problem.segments, np.repeat(dispatch, np.diff(problem.first))
    cost = segments["c0"] + (segments["c1"] + segments["c2"] * output) * output
    cost += segments["e"] * np.abs(np.sin(segments["f"] * (output - segments["origin"])))
    inside = (segments["low"] - TOUCH_MW <= output) & (output <= segments["high"] + TOUCH_MW)
    return np.where(inside, cost, np.inf)
