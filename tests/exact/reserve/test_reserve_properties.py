"""The proofs under reserve against every on/off set, on seeded random fleets."""

import math

import numpy as np
import pytest
from oracles import on_off
from oracles.exhaustive import FEATURES, random_system

from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.exact.reserve import master, reserve_shortfall_mw
from solvermap.model import Curve, System, Unit
from solvermap.model.fleet import fleet_of

RULES = (25, "15%", "largest")


def with_odd_units(system, seed):
    """Some units must run, are marked off, can idle at 0 MW, or can pump."""
    random, units = np.random.default_rng(seed), []
    for unit in system.units:
        kind = random.choice(["plain", "must run", "off", "idles", "pumps"], p=[0.6, *[0.1] * 4])
        if kind in ("idles", "pumps") and unit.p0_mw is None:
            low = 0.0 if kind == "idles" else -30.0
            first = unit.curves[0]._replace(pmin_mw=low)
            unit = unit._replace(pmin_mw=low, curves=(first, *unit.curves[1:]))
        units.append(unit._replace(must_run=kind == "must run", marked_off=kind == "off"))
    return system._replace(units=tuple(units))


def random_case(seed, features, units=3):
    system = with_odd_units(random_system(seed, features, units), seed)
    return system.with_rules(commit=seed % 5 != 4, reserve=RULES[seed % 3])


def compare_with_every_set(system, seed, effort=1.0):
    least, most = deliverable_range_mw(system)
    demands = np.arange(math.floor(least) - 2, math.ceil(most) + 3, 2) + 0.37 * (seed % 2)
    found = solve_demands(system, demands, effort=effort)
    on_off.assert_sound(system, demands, found)

    # A false bound or hole is likeliest where the reserve is only just held, or just cannot be.
    limits = [
        on_off.usable_capacity(system, *both) for both in zip(demands, found.running, strict=True)
    ]
    tightest = np.argsort(limits - found.dispatch_mw.sum(axis=1))[:2]
    edges = np.flatnonzero(np.diff(found.solved))[-2:]
    for row in {np.random.default_rng(seed).integers(len(demands)), *tightest, *(edges + 1)}:
        best, size = on_off.least_cost(system, demands[row]), max(abs(found.cost_per_h[row]), 1)
        if found.solved[row]:
            assert found.lower_bound_per_h[row] <= best + 1e-10 * size, "false bound"
        elif not found.undecided[row]:
            assert best == math.inf, "a feasible demand was called a hole"
    if effort == 1:
        cost, bound = found.cost_per_h[found.solved], found.lower_bound_per_h[found.solved]
        assert (cost - bound <= 1e-6 * np.maximum(abs(cost), 1)).all()
        assert not found.undecided.any()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_valve_points_zones_and_losses(rule, seed):
    system = random_system(seed, ("valves", "zones", "losses"))
    compare_with_every_set(system.with_rules(commit=True, reserve=rule), seed)


@pytest.mark.parametrize("seed", range(100, 145))
def test_random_mixes(seed):
    random = np.random.default_rng(seed)
    features = [feature for feature in FEATURES if random.random() < 0.35]
    compare_with_every_set(random_case(seed, features), seed)


@pytest.mark.parametrize("seed", range(200, 209))
def test_bounds_hold_when_the_effort_runs_out(seed):
    compare_with_every_set(random_case(seed, FEATURES[: 4 + seed % 4]), seed, effort=4e-5)


@pytest.mark.parametrize("seed", range(300, 312))
def test_the_least_shortfall(seed):
    system = random_case(seed, ("zones", "ramps", "losses")[: 1 + seed % 4])
    least, most = deliverable_range_mw(system)
    demands = np.linspace(most + 1, least + 1, 5)
    for demand, found in zip(demands, reserve_shortfall_mw(fleet_of(system), demands), strict=True):
        best = on_off.least_shortfall(system, demand)
        assert math.isnan(found) if best == math.inf else best - 1e-3 <= found <= best + 1e-6


def convex_fleet(seed, count):
    random, units = np.random.default_rng(seed), []
    for index in range(count):
        high = random.uniform(20, 400)
        low, c1 = high * random.uniform(0.1, 0.7), random.uniform(15, 30)
        curve = Curve(low, high, high * random.uniform(1, 6), c1, random.uniform(0.1, 3) / high)
        unit = units[-1] if units and random.random() < 0.3 else Unit("", low, high, (curve,))
        units.append(unit._replace(name=f"G{index}", must_run=random.random() < 0.1))
    return System("convex", tuple(units))


@pytest.mark.parametrize("frontier_points", [4096, 12, 3])
@pytest.mark.parametrize("seed", range(6))
def test_ten_units(seed, frontier_points, monkeypatch):
    # Small frontiers stand in for a fleet so large that its knapsacks are relaxed.
    monkeypatch.setattr(master, "_FRONTIER_POINTS", frontier_points)
    system = convex_fleet(seed, 10).with_rules(True, (150, "10%", "largest")[seed % 3])
    demands = np.linspace(1, deliverable_range_mw(system)[1], 30)
    found, best = solve_demands(system, demands), on_off.least_convex_costs(system, demands)
    np.testing.assert_array_equal(found.solved, np.isfinite(best))
    assert not found.undecided.any()
    best = best[found.solved]
    np.testing.assert_allclose(found.cost_per_h[found.solved], best, rtol=1e-6)
    np.testing.assert_allclose(found.lower_bound_per_h[found.solved], best, rtol=1e-6)
    assert (found.lower_bound_per_h[found.solved] <= best * (1 + 1e-11)).all()
