"""The water of a hydrothermal day, as a problem for any of the swarm optimizers."""

import numpy as np

from solvermap.exact import solve_demands
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Day, Plan, hydro_mw, period_costs, violation
from solvermap.schedule.hydro.cost_table import CostTable
from solvermap.search import Settings
from solvermap.search.draws import stream_starts
from solvermap.search.hydro import Hydrothermal, price_point
from solvermap.search.runner import run_swarms


class WaterSearch:
    """A point holds each plant's release in each hour. Thermal ramp limits are not seen."""

    def __init__(self, day: Day, table: CostTable) -> None:
        assert day.cascade is not None
        self.day, self.cascade, self.table = day, day.cascade, table
        cascade, hours = day.cascade, day.hours.size
        # Spill may be of any size, but a box that large would hide the good points.
        flood = np.maximum(cascade.discharge_max, 2 * cascade.spill_max / hours)
        self._release_max = cascade.discharge_max + np.minimum(cascade.spill_max, flood)
        self.lower, self.upper = (
            cascade.discharge_min.repeat(hours),
            self._release_max.repeat(hours),
        )

    def problem(self) -> Hydrothermal:
        """The objective's data, with scratch space of its own."""
        hours, plants = self.cascade.inflows.shape
        scratch = np.zeros((plants, hours)), np.zeros((plants, hours)), np.zeros((3, hours))
        return Hydrothermal(
            self.cascade, self._release_max, self.day.demand_mw, *self.table, *scratch
        )

    def best_point(self, settings: Settings, seed: int) -> Floats | None:
        """The result of one run, unless it found nothing feasible."""
        starts = stream_starts(seed, [0])
        runs = run_swarms(self.problem(), self.lower, self.upper, settings, starts)
        return runs.points[0] if np.isfinite(runs.costs[0]) else None

    def plan(self, point: Floats) -> Plan:
        """The water's part of the plan that a point stands for."""
        problem, points = self.problem(), point[None].copy()
        price_point(problem, points, np.zeros(1))
        discharge, hours = problem.discharge.T, self.day.hours.size
        spill = points.reshape(-1, hours).T - discharge
        return Plan(
            np.zeros((hours, len(self.day.system.units))), np.zeros(hours), discharge, spill
        )

    def exact_costs(self, points: Floats) -> Floats:
        """Each point's fuel cost, from the map's engine and not the table; nan if infeasible."""
        day, plans = self.day, [self.plan(point) for point in points]
        demands = np.concatenate(
            [day.demand_mw - hydro_mw(day, plan).sum(axis=1) for plan in plans]
        )
        found = solve_demands(day.system.without_ramps(), demands, effort=0.1)
        costs = np.full(len(plans), np.nan)
        for index, outputs in enumerate(np.split(found.dispatch_mw, len(plans))):
            if violation(day, plans[index]._replace(output_mw=outputs)) <= SLACK_MW:
                costs[index] = period_costs(day, outputs).sum()
        return costs
