"""Re-simulating a schedule from its table, by loops that share nothing with the solver."""

import csv
import math

import numpy as np
from oracles import naive

TOLERANCE = 1e-5


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return [{k: v if k == "time" else float(v) for k, v in row.items()} for row in rows]


def rows_of(result):
    columns = result.by_period.columns()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def assert_between(low, value, high, what):
    assert low - TOLERANCE <= value <= high + TOLERANCE, f"{what}: {value} not in {low}, {high}"


def replay(system, rows, demands, hours=None, offers=None, spill=False):
    """Assert every balance and limit, and return the fuel cost."""
    hours, offers = hours or [1.0] * len(demands), offers or {}
    assert len(rows) == len(demands) == len(hours)
    hydro = replay_water(system, rows, spill)
    before, cost = [unit.p0_mw for unit in system.units], 0.0
    for t, row in enumerate(rows):
        outputs = [row[f"p_{unit.name}_mw"] for unit in system.units]
        elapsed = hours[max(t - 1, 0)]
        for unit, earlier, output in zip(system.units, before, outputs, strict=True):
            cost += hours[t] * float(naive.unit_cost(unit._replace(p0_mw=None), output, 1e-9))
            if earlier is not None:
                ramps = unit.ramp_down_mw_per_h, unit.ramp_up_mw_per_h
                down, up = (math.inf if ramp is None else ramp * elapsed for ramp in ramps)
                assert_between(-down, output - earlier, up, f"ramp of {unit.name} at {t}")
        served = sum(outputs) + hydro[t] - naive.loss(system, outputs)
        for name, offer in offers.items():
            assert_between(0, row[f"p_{name}_mw"], offer[t], f"{name} at {t}")
            served += row[f"p_{name}_mw"]
        assert_between(demands[t], served, demands[t], f"balance at {t}")
        assert_between(demands[t], row["demand_mw"], demands[t], f"demand at {t}")
        before = outputs
    assert math.isfinite(cost), "forbidden output"
    return cost


def replay_water(system, rows, spill):
    """Assert the reservoirs' limits, and return each hour's hydro power."""

    def released(plant, t):
        return rows[t][f"discharge_{plant.name}"] + rows[t][f"spill_{plant.name}"] if t >= 0 else 0

    hydro = [0.0] * len(rows)
    for plant in system.reservoirs:
        v, (c1, c2, c3, c4, c5, c6) = plant.volume_start, plant.coefficients
        above = [other for other in system.reservoirs if other.downstream == plant.name]
        for t, row in enumerate(rows):
            q, where = row[f"discharge_{plant.name}"], f"{plant.name} at {t}"
            v += plant.inflows[t] - released(plant, t)
            v += sum(released(other, t - other.delay_h) for other in above)
            power = c1 * v * v + c2 * q * q + c3 * v * q + c4 * v + c5 * q + c6
            assert_between(plant.discharge_min, q, plant.discharge_max, f"discharge of {where}")
            assert_between(0, row[f"spill_{plant.name}"], math.inf if spill else 0, where)
            assert_between(plant.volume_min, v, plant.volume_max, f"volume of {where}")
            assert_between(plant.pmin_mw, power, plant.pmax_mw, f"power of {where}")
            if "demand_mw" in row:  # A schedule's table states these; a swarm's point does not.
                assert_between(v, row[f"volume_{plant.name}"], v, f"stated volume of {where}")
                assert_between(power, row[f"p_{plant.name}_mw"], power, f"stated power of {where}")
            hydro[t] += power
        assert_between(plant.volume_end, v, plant.volume_end, f"end volume of {plant.name}")
    return hydro


def assert_sound(result, spill=False):
    """Replay a schedule against its own system and profile, and check its cost and bound."""
    system, profile = result.by_period.system, result.by_period.profile
    offers = {plant.name: plant.available_mw for plant in profile.renewables}
    fuel = replay(system, rows_of(result), profile.demand_mw, list(profile.hours), offers, spill)
    assert math.isclose(fuel, result.fuel_cost, rel_tol=1e-9, abs_tol=1e-6)
    assert result.lower_bound <= result.total_cost


def best_on_a_grid(system, demands, points=400):
    """The least cost of two units over a day, with the first on a grid; infinite if none fits."""
    first, second = system.units
    p = np.linspace(first.pmin_mw, first.pmax_mw, points + 1)
    total, before = np.zeros(1), [np.array([unit.p0_mw], dtype=float) for unit in system.units]
    for demand in demands:
        q = demand - p
        for _ in range(60):
            q = demand - p + naive.loss(system, [p, q])
        fits = np.ones((p.size, total.size), dtype=bool)
        for unit, now, earlier in zip(system.units, (p, q), before, strict=True):
            step = now[:, None] - earlier
            fits &= ~(step > unit.ramp_up_mw_per_h) & ~(-step > unit.ramp_down_mw_per_h)
        cost = naive.unit_cost(first._replace(p0_mw=None), p, 0)
        cost = cost + naive.unit_cost(second._replace(p0_mw=None), q, 0)
        total, before = cost + np.where(fits, total, np.inf).min(axis=1), [p, q]
    return float(total.min())
