"""The water of a hydrothermal day, as a problem for any of the swarm optimizers."""

import numpy as np

from solvermap.exact import solve_demands
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import (
    Horizon,
    Schedule,
    fuel_costs,
    thermal_demand_mw,
    thermal_schedule,
    violation,
)
from solvermap.schedule.hydro.cost_table import CostTable
from solvermap.search import Settings
from solvermap.search.draws import stream_starts
from solvermap.search.hydro import Hydrothermal, price_point
from solvermap.search.runner import run_swarms

_PRICING_EFFORT = 0.1  # the dispatch found is wanted, and not its proof


class WaterSearch:
    """A point holds each plant's release in each hour. Thermal ramp limits are not seen."""

    def __init__(self, horizon: Horizon, table: CostTable) -> None:
        assert horizon.cascade is not None
        self.horizon, self.cascade, self.table = horizon, horizon.cascade, table
        cascade, hours = horizon.cascade, horizon.hours.size
        # Spill may be of any size, but a search range that large would hide the good points.
        flood = np.maximum(cascade.discharge_max, 2 * cascade.spill_max / hours)
        self._release_max = cascade.discharge_max + np.minimum(cascade.spill_max, flood)
        self.lower = cascade.discharge_min.repeat(hours)
        self.upper = self._release_max.repeat(hours)

    def problem(self) -> Hydrothermal:
        """The objective's data, with scratch space of its own."""
        hours, plants = self.cascade.inflows.shape
        return Hydrothermal(
            cascade=self.cascade,
            release_max=self._release_max,
            demand_mw=self.horizon.demand_mw,
            table_mw=self.table.demand_mw,
            table_cost_per_h=self.table.cost_per_h,
            discharge=np.zeros((plants, hours)),
            arriving=np.zeros((plants, hours)),
            hourly=np.zeros((3, hours)),
        )

    def run(self, settings: Settings, seed: int) -> Floats | None:
        """The result of one run, unless it found nothing feasible."""
        starts = stream_starts(seed, [0])
        runs = run_swarms(self.problem(), self.lower, self.upper, settings, starts)
        return runs.points[0] if np.isfinite(runs.costs[0]) else None

    def schedule_at(self, point: Floats) -> Schedule:
        """The water's part of the schedule that a point stands for."""
        problem, points = self.problem(), point[None].copy()
        price_point(problem, points, np.zeros(1))
        discharge, hours = problem.discharge.T, self.horizon.hours.size
        spill = points.reshape(-1, hours).T - discharge
        no_outputs = thermal_schedule(np.zeros((hours, len(self.horizon.system.units))))
        return no_outputs._replace(discharge=discharge, spill=spill)

    def exact_costs(self, points: Floats) -> Floats:
        """Each point's fuel cost, from exact dispatches and not the table; nan if infeasible."""
        horizon, schedules = self.horizon, [self.schedule_at(point) for point in points]
        demands = np.concatenate([thermal_demand_mw(horizon, schedule) for schedule in schedules])
        found = solve_demands(horizon.system.without_ramps(), demands, effort=_PRICING_EFFORT)
        costs = np.full(len(schedules), np.nan)
        for index, outputs in enumerate(np.split(found.dispatch_mw, len(schedules))):
            if violation(horizon, schedules[index]._replace(output_mw=outputs)) <= SLACK_MW:
                costs[index] = fuel_costs(horizon, outputs).sum()
        return costs
