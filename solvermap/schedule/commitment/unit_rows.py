"""The variables and constraints of one unit, or of one group of identical units.

It is the tight three-binary formulation: Rajan and Takriti's minimum times, the start and stop
limits of Gentile and others, Damci-Kurt's ramps, and the start costs by matching of Knueven,
Ostrowski and Watson. For a group, the three binaries count its members.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.fleet import Booleans, Floats, Integers
from solvermap.schedule.commitment.costs import Underestimate
from solvermap.schedule.commitment.limits import AIM_MW, Limits
from solvermap.schedule.commitment.milp import ABSENT, Linear, Milp, at, terms, total
from solvermap.schedule.commitment.problem import Problem, Rules, rounded_h


class UnitRows:
    """`running`, `starts` and `stops` are variables, and the MW are expressions, by period."""

    def __init__(
        self,
        milp: Milp,
        problem: Problem,
        limits: Limits,
        group: list[int],
        costs: Sequence[Underestimate],
    ) -> None:
        self._milp, self._problem = milp, problem
        self._index, self._count = group[0], len(group)
        self._rules = Rules._make(array[self._index] for array in problem.rules)
        self._limits = Limits._make(array[:, self._index] for array in limits)
        self._periods = np.arange(problem.periods)
        self._add_states()
        self._add_start_costs()
        self.output_mw = self._add_output(costs)
        # What the unit could make but for its ramp from the period before.
        self.rated_mw = self._band(self._limits.capacity_mw)[0]
        self.capacity_mw = self._add_capacity() if problem.holds_reserve else self.output_mw
        if problem.ramp_limited[self._index]:
            self._add_ramps()

    def _add_states(self) -> None:
        """running(t) - running(t-1) = starts(t) - stops(t), and the minimum times."""
        milp, rules, count = self._milp, self._rules, self._count
        must_run, may_run = self._limits.must_run, self._limits.may_run
        history = self._problem.history
        known, was_running = history.known[self._index], history.running[self._index]
        may_start = may_run & np.append(known and not was_running, ~must_run[:-1])
        may_stop = ~must_run & np.append(known and was_running, may_run[:-1])
        may_start &= rules.start_limit_mw >= rules.pmin_mw - AIM_MW
        may_stop[1:] &= rules.stop_limit_mw >= rules.pmin_mw - AIM_MW
        self.running = milp.add_variables(count * must_run, count * may_run, integer=True)
        self.starts, self.stops = self._add_switches(may_start), self._add_switches(may_stop)

        running = terms(self.running)
        before = np.where(self._periods == 0, count * was_running, 0.0)
        milp.require(
            running - running.previous() - terms(self.starts) + terms(self.stops),
            at_least=before,
            at_most=before,
            where=(self._periods > 0) | known,
        )
        if may_start.any():
            milp.require(self._within(self.starts, rules.min_up_h) - running, at_most=0.0)
        if may_stop.any():
            milp.require(self._within(self.stops, rules.min_down_h) + running, at_most=count)
            milp.add_cost(terms(self.stops, rules.stop_cost))

    def _add_switches(self, possible: Booleans) -> Integers:
        switches = np.full(possible.size, ABSENT)
        most = np.full(possible.sum(), self._count)
        switches[possible] = self._milp.add_variables(0, most, integer=True)
        return switches

    def _within(self, switches: Integers, hours: ArrayLike) -> Linear:
        """For each period, the switches at its start or less than `hours` before it."""
        times = self._problem.times_h[:-1]
        since_h = rounded_h(times[:, None] - times)
        recent = (since_h == 0) | ((since_h > 0) & (since_h < np.asarray(hours)))
        return terms(np.where(recent, switches, ABSENT))

    def _add_start_costs(self) -> None:
        """Every start is charged as cold, and earns a rebate if matched to a recent stop."""
        problem, milp = self._problem, self._milp
        steps = problem.units[self._index].start_costs
        if not steps or (self.starts == ABSENT).all():
            return
        # Should a colder start be cheaper, its cost is a lower bound for the hotter ones.
        step_costs = np.minimum.accumulate([step.cost for step in reversed(steps)])[::-1]
        milp.add_cost(terms(self.starts, step_costs[-1]))

        # Spell 0 is that of the members off since before the first period; spell t + 1 begins in t.
        times = problem.times_h[:-1]
        off_h = rounded_h(times[:, None] - np.append(-problem.history.hours[self._index], times))
        step = np.searchsorted([step.after_off_h for step in steps[1:]], off_h)
        rebate = step_costs[-1] - step_costs[step]
        can_end = (off_h >= self._rules.min_down_h) & (off_h > 0) & np.append(0, self.stops >= 0)
        can_end[:, 0] = not problem.history.running[self._index]
        matchable = (can_end > 0) & (rebate > 0) & (self.starts != ABSENT)[:, None]
        if not matchable.any():
            return
        matches = np.full(off_h.shape, ABSENT)
        matches[matchable] = milp.add_variables(0, np.full(matchable.sum(), self._count))
        milp.add_cost(terms(matches, -rebate))
        by_start, by_spell = matchable.any(axis=1), matchable.any(axis=0)
        milp.require(terms(matches) - terms(self.starts), at_most=0.0, where=by_start)
        milp.require(terms(matches.T[1:]) - terms(self.stops), at_most=0.0, where=by_spell[1:])
        if by_spell[0]:
            off_at_first = terms(self.starts[:1]) - terms(self.running[:1])
            milp.require(terms(matches.T[:1]) - off_at_first, at_most=self._count)

    def _add_output(self, costs: Sequence[Underestimate]) -> Linear:
        """Output is the foot of one region, plus a part of each of that region's pieces."""
        milp, rules, limits = self._milp, self._rules, self._limits
        periods, hours = self._problem.periods, self._problem.hours
        regions = [region for cost in costs for region in cost.regions]
        region_period = np.repeat(self._periods, [len(cost.regions) for cost in costs])
        nodes_mw = np.concatenate([region.output_mw for region in regions])
        node_costs = np.concatenate([region.cost_per_h for region in regions])
        node_region = np.repeat(np.arange(len(regions)), [r.output_mw.size for r in regions])
        is_foot = np.diff(node_region, prepend=-1) > 0
        # A piece runs from one node to the next of the same region.
        tops = np.flatnonzero(~is_foot)
        widths = nodes_mw[tops] - nodes_mw[tops - 1]
        slopes = (node_costs[tops] - node_costs[tops - 1]) / widths
        piece_period = region_period[node_region[tops]]
        pieces = milp.add_variables(0.0, widths * self._count)

        if len(regions) == periods:
            chosen = self.running
            for room in self._room(piece_period, nodes_mw[tops - 1], nodes_mw[tops], falling=True):
                milp.require(terms(pieces) - room, at_most=0.0)
        else:
            chosen = milp.add_variables(0, np.ones(len(regions)), integer=True)
            milp.require_equal(
                terms(chosen).summed_by(region_period, periods) - terms(self.running)
            )
            milp.require(terms(pieces) - terms(chosen[node_region[tops]], widths), at_most=0.0)
        milp.add_cost(terms(chosen, hours[region_period] * node_costs[is_foot]))
        milp.add_cost(terms(pieces, hours[piece_period] * slopes))
        output = terms(chosen, nodes_mw[is_foot]).summed_by(region_period, periods)
        output += terms(pieces).summed_by(piece_period, periods)

        needs_ceiling = (limits.high_mw < rules.pmax_mw) | (len(regions) > periods)
        if needs_ceiling.any():
            for ceiling in self._band(limits.high_mw, falling=True):
                milp.require(output - ceiling, at_most=0.0, where=needs_ceiling)
        if (raised := limits.low_mw > rules.pmin_mw).any():
            milp.require(output - terms(self.running, limits.low_mw), at_least=0.0, where=raised)
        return output

    def _add_capacity(self) -> Linear:
        """Output and reserve together: an output that the unit could reach in the period."""
        milp, rules, problem = self._milp, self._rules, self._problem
        ceilings = self._band(self._limits.capacity_mw)
        zones = [(low, high) for unit, low, high in problem.zones_mw if unit == self._index]
        is_limited = min(rules.start_limit_mw, rules.stop_capacity_mw) < rules.pmax_mw
        may_end_in_zone = zones and is_limited
        if len(ceilings) == 1 and not (self._ramps_up_slowly.any() or may_end_in_zone):
            return ceilings[0]
        span_mw = self._count * (rules.pmax_mw - rules.pmin_mw)
        capacity = self.output_mw + terms(milp.add_variables(np.zeros(problem.periods), span_mw))
        for ceiling in ceilings:
            milp.require(capacity - ceiling, at_most=0.0)
        for low, high in zones:
            above = milp.add_variables(0, np.ones(problem.periods), integer=True)
            floor = terms(self.running, rules.pmin_mw) + terms(above, high - rules.pmin_mw)
            ceiling = terms(self.running, low) + terms(above, rules.pmax_mw - low)
            milp.require(capacity - floor, at_least=0.0)
            milp.require(capacity - ceiling, at_most=0.0)
        return capacity

    @property
    def _ramps_up_slowly(self) -> Booleans:
        rules = self._rules
        reach_mw = rules.ramp_up_mw_per_h * self._problem.ramp_hours
        return (reach_mw < rules.pmax_mw - rules.pmin_mw) & (self._periods > 0)

    def _add_ramps(self) -> None:
        """Ramps bind where the unit runs in both periods. The first period's are in its limits."""
        milp, rules = self._milp, self._rules
        span_mw, ramp_hours = rules.pmax_mw - rules.pmin_mw, self._problem.ramp_hours
        up_mw = np.minimum(rules.ramp_up_mw_per_h * ramp_hours, span_mw)
        down_mw = np.minimum(rules.ramp_down_mw_per_h * ramp_hours, span_mw)
        runs_in_both = terms(self.running) - terms(self.starts)
        before = self.output_mw.previous()

        most_rise = runs_in_both * up_mw - terms(self.stops, rules.pmin_mw)
        most_rise += terms(self.starts, min(rules.start_limit_mw, rules.pmax_mw))
        milp.require(
            self.capacity_mw - before - most_rise, at_most=0.0, where=self._ramps_up_slowly
        )
        most_fall = runs_in_both * down_mw - terms(self.starts, rules.pmin_mw)
        most_fall += terms(self.stops, min(rules.stop_limit_mw, rules.pmax_mw))
        binds = (down_mw < span_mw) & (self._periods > 0)
        milp.require(before - self.output_mw - most_fall, at_most=0.0, where=binds)

    def _band(self, top_mw: Floats, falling: bool = False) -> list[Linear]:
        """Ceilings on MW in each period: `top_mw`, or less near a start or a stop."""
        foot = terms(self.running, self._rules.pmin_mw)
        bottom_mw = np.full(top_mw.size, self._rules.pmin_mw)
        return [foot + room for room in self._room(self._periods, bottom_mw, top_mw, falling)]

    def _room(
        self, periods: Integers, bottom_mw: Floats, top_mw: Floats, falling: bool
    ) -> list[Linear]:
        """Ceilings on the part of the MW between `bottom_mw` and `top_mw`, in the given periods.

        Each is the width while running, less what a start i periods ago, or a stop j periods
        ahead, puts out of reach. With `falling` they are ceilings on output, which must ramp down
        to the stop limit; without, on capacity, which only the last period's stop capacity limits.
        """
        rules, longest_h = self._rules, self._problem.ramp_hours.max()
        whole = terms(self.running[periods], top_mw - bottom_mw)
        after_start = self._trajectory(rules.start_limit_mw, rules.ramp_up_mw_per_h * longest_h)
        before_stop = self._trajectory(rules.stop_capacity_mw, np.inf)
        if falling:
            before_stop = self._trajectory(
                rules.stop_limit_mw, rules.ramp_down_mw_per_h * longest_h
            )
        if not (after_start.size or before_stop.size):
            return [whole]
        bottom, top = bottom_mw[:, None], top_mw[:, None]
        start_cuts = top - np.clip(after_start, bottom, top)
        stop_cuts = top - np.clip(before_stop, bottom, top)

        def less(start_cuts: Floats, stop_cuts: Floats) -> Linear:
            starts = at(self.starts, periods[:, None] - np.arange(start_cuts.shape[1]))
            stops = at(self.stops, periods[:, None] + 1 + np.arange(stop_cuts.shape[1]))
            return total([whole, terms(starts, -start_cuts), terms(stops, -stop_cuts)])

        # No run is shorter than this many periods, so no two switches within them can both happen.
        shortest = max(math.ceil(rules.min_up_h / self._problem.hours.max() - 1e-4), 1)
        if shortest == 1 and after_start.size and before_stop.size:
            start_cuts, stop_cuts = start_cuts[:, :1], stop_cuts[:, :1]
            return [
                less(start_cuts, np.maximum(stop_cuts - start_cuts, 0)),
                less(np.maximum(start_cuts - stop_cuts, 0), stop_cuts),
            ]
        if after_start.size + before_stop.size <= shortest:
            return [less(start_cuts, stop_cuts)]
        most_starts = min(after_start.size, shortest - min(before_stop.size, 1))
        most_stops = min(before_stop.size, shortest - min(after_start.size, 1))
        return [
            less(start_cuts[:, :count], stop_cuts[:, : shortest - count])
            for count in sorted({most_starts, shortest - most_stops})
        ]

    def _trajectory(self, limit_mw: Floats, step_mw: ArrayLike) -> Floats:
        """The most MW at 0, 1, 2... periods from a start or a stop, while that is below pmax."""
        if limit_mw >= self._rules.pmax_mw:
            return np.zeros(0)
        reach_mw = limit_mw + np.append(0.0, np.full(self._problem.periods - 1, step_mw)).cumsum()
        return reach_mw[reach_mw < self._rules.pmax_mw]
