"""The MILP of a whole problem: a relaxation that every feasible schedule meets at no more cost."""

from dataclasses import dataclass, field

import numpy as np

from solvermap.model.fleet import Booleans, Floats
from solvermap.schedule.commitment.costs import (
    Underestimate,
    first_underestimate,
    typical_cost_per_h,
)
from solvermap.schedule.commitment.groups import identical_units, members_running
from solvermap.schedule.commitment.limits import AIM_MW, limits_of
from solvermap.schedule.commitment.merit_order import loss_range_mw
from solvermap.schedule.commitment.milp import Linear, Milp, terms, total
from solvermap.schedule.commitment.problem import Problem, UnitSchedule
from solvermap.schedule.commitment.unit_rows import UnitRows

# The first planes beneath the loss touch it with every unit at these shares of its pmax.
_FIRST_LOSS_PLANES = (0.3, 0.6, 0.9)


@dataclass
class Approximation:
    """How the MILP stands in for what is not linear. `refine` brings it nearer the truth."""

    problem: Problem
    relative_error: float
    groups: list[list[int]]
    # For each group, in each period.
    costs: list[list[Underestimate]]
    # (periods, units) outputs at which planes touch the loss.
    loss_points_mw: list[Floats]
    # Sets of running units that a period may not have. They need every group to be one unit.
    excluded: list[tuple[int, Booleans]] = field(default_factory=list)

    def refine(self, schedule: UnitSchedule) -> bool:
        """Mend it wherever it is too low at this schedule, and say whether it was anywhere."""
        changed = self.refine_losses(schedule.thermal_mw)
        for group, costs in zip(self.groups, self.costs, strict=True):
            error_per_h = self.relative_error / 4 * typical_cost_per_h(costs[0].unit)
            running = schedule.running[:, group].sum(axis=1)
            for period in np.flatnonzero(running):
                output_mw = float(schedule.thermal_mw[period, group].sum() / running[period])
                if costs[period].shortfall_per_h(output_mw) > error_per_h:
                    costs[period], changed = costs[period].refined_at(output_mw, error_per_h), True
        return changed

    def refine_losses(self, output_mw: Floats) -> bool:
        fleet = self.problem.fleet
        if not fleet.b.size:
            return False
        steps = output_mw - np.array(self.loss_points_mw)
        error_mw = np.abs(((steps @ fleet.b) * steps).sum(axis=-1)).min(axis=0)
        if (error_mw <= self.relative_error / 4 * np.abs(self.problem.demand_mw) + AIM_MW).all():
            return False
        self.loss_points_mw.append(output_mw)
        return True


def first_approximation(
    problem: Problem, relative_error: float, grouped: bool = True
) -> Approximation:
    groups = [[index] for index in range(len(problem.units))]
    if grouped:
        groups = identical_units(problem, limits_of(problem))
    costs = [
        [first_underestimate(problem.units[group[0]], relative_error)] * problem.periods
        for group in groups
    ]
    points = [share * problem.available_mw for share in _FIRST_LOSS_PLANES]
    return Approximation(problem, relative_error, groups, costs, points)


class Formulation:
    """`may_miss` lets the last period have unserved demand, surplus output or missing reserve.

    The sum of those three, the variables `misses`, is then the only cost.
    """

    def __init__(self, approximation: Approximation, may_miss: list[bool] | None = None) -> None:
        self.problem = problem = approximation.problem
        self.groups = approximation.groups
        self.milp = milp = Milp()
        self._limits = limits = limits_of(problem)
        self._units = [
            UnitRows(milp, problem, limits, group, costs)
            for group, costs in zip(self.groups, approximation.costs, strict=True)
        ]
        # (periods, groups): the variables that count the running units.
        self.running = np.column_stack([unit.running for unit in self._units])
        self._renewable = milp.add_variables(problem.least_renewable_mw, problem.most_renewable_mw)
        prices = problem.hours[:, None] * problem.renewable_price_per_mwh
        milp.add_cost(terms(self._renewable, prices))

        # All that meets the demand besides thermal output.
        others = terms(self._renewable)
        if problem.losses:
            others -= self._add_losses(approximation.loss_points_mw)
        reserve_relief = others * 0.0
        if may_miss:
            most_mw = np.zeros((problem.periods, 3))
            most_mw[-1, may_miss] = np.inf
            misses = milp.add_variables(0.0, most_mw)
            self.misses = misses[-1]
            others += terms(misses, [1.0, -1.0, 0.0])
            reserve_relief = terms(misses[:, 2])
            milp.minimise_only(terms(misses))
        milp.require_equal(total(u.output_mw for u in self._units) + others, problem.demand_mw)
        self._add_reserve(others + reserve_relief)
        for period, running in approximation.excluded:
            differences = terms(self.running[[period]], np.where(running, -1.0, 1.0))
            milp.require(differences, at_least=1.0 - running.sum())

    def schedule(self, values: Floats) -> UnitSchedule:
        """The schedule at an integer point. A group's output is shared evenly."""
        schedule = self.problem.blank_schedule()
        for group, unit in zip(self.groups, self._units, strict=True):
            running, starts, stops = (
                terms(variables).value(values).round().astype(int)
                for variables in (unit.running, unit.starts, unit.stops)
            )
            members = members_running(self.problem, group, running, starts, stops)
            each_mw = unit.output_mw.value(values) / np.maximum(running, 1)
            schedule.running[:, group] = members
            schedule.thermal_mw[:, group] = members * each_mw[:, None]
        schedule.renewable_mw[:] = values[self._renewable]
        return schedule

    def counts(self, schedule: UnitSchedule) -> Floats:
        """(periods, groups): the values of `running` in a schedule."""
        return np.column_stack([schedule.running[:, g].sum(axis=1) for g in self.groups]) + 0.0

    def _add_reserve(self, others: Linear) -> None:
        """Capacity covers demand and reserve. In this form it is a knapsack, which cuts well."""
        problem, milp = self.problem, self.milp
        if problem.covers_largest:
            others -= self._add_largest_capacity()
        if problem.holds_reserve:
            capacity = total(unit.capacity_mw for unit in self._units)
            milp.require(capacity + others, at_least=problem.demand_mw + problem.reserve_mw)
        if any(unit.capacity_mw is not unit.rated_mw for unit in self._units):
            rated = total(unit.rated_mw for unit in self._units)
            needed_mw = problem.demand_mw + np.maximum(problem.reserve_mw, 0)
            milp.require(rated + others, at_least=needed_mw)

    def _add_largest_capacity(self) -> Linear:
        milp, capacity_mw = self.milp, self._limits.capacity_mw
        largest = terms(milp.add_variables(0.0, np.maximum(capacity_mw.max(axis=1), 0)))
        for group, unit in zip(self.groups, self._units, strict=True):
            one_member = unit.capacity_mw
            if len(group) > 1:
                any_running = milp.add_variables(0, np.ones(largest.size), integer=True)
                milp.require(terms(any_running, len(group)) - terms(unit.running), at_least=0.0)
                one_member = terms(any_running, capacity_mw[:, group[0]])
            milp.require(largest - one_member, at_least=0.0)
        return largest

    def _add_losses(self, points_mw: list[Floats]) -> Linear:
        """The loss lies between planes. With losses, every group is one unit."""
        problem, fleet = self.problem, self.problem.fleet
        least_mw, most_mw = loss_range_mw(problem)
        loss = terms(self.milp.add_variables(np.full(problem.periods, least_mw), most_mw))
        b = fleet.b if fleet.b.size else np.zeros((fleet.b0.size, fleet.b0.size))
        # B less the first diagonal is positive semidefinite; less the second, negative.
        least = min(np.linalg.eigvalsh(b)[0] - 1e-12 * np.abs(b).sum(), 0.0)
        greatest = np.maximum(b.diagonal() + np.abs(b).sum(axis=1) - np.abs(b.diagonal()), 0.0)
        for point_mw in points_mw if fleet.b.size else points_mw[:1]:
            plane, level_mw = self._loss_plane(b, np.full(len(b), least), point_mw)
            self.milp.require(loss - plane, at_least=level_mw)
            plane, level_mw = self._loss_plane(b, greatest, point_mw)
            self.milp.require(loss - plane, at_most=level_mw)
        return loss

    def _loss_plane(self, b: Floats, diagonal: Floats, point_mw: Floats) -> tuple[Linear, Floats]:
        """P'BP = P'(B - D)P + sum of D P^2, with the first term's tangent and the squares' chords.

        A square is at most (pmin + pmax) P - pmin pmax while the unit runs, and 0 while it is off.
        """
        fleet, rules = self.problem.fleet, self.problem.rules
        half_slopes = point_mw @ (b - np.diag(diagonal))
        slopes = fleet.b0 + 2 * half_slopes + diagonal * (rules.pmin_mw + rules.pmax_mw)
        plane = total(u.output_mw * slope for u, slope in zip(self._units, slopes.T, strict=True))
        plane -= terms(self.running, diagonal * rules.pmin_mw * rules.pmax_mw)
        return plane, fleet.b00 - (half_slopes * point_mw).sum(axis=1)
