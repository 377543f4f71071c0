"""The hull price, against an envelope that is worked out by brute force."""

import numpy as np
import pytest
from oracles import naive
from oracles.exhaustive import FEATURES, random_system

from solvermap import build_map, load_system, open_map
from solvermap.hull import hull_prices
from solvermap.model.fleet import fleet_of


def sampled_curve(unit, commit):
    """Dense points of the cost, with every corner among them."""
    outputs = [*np.linspace(unit.pmin_mw, unit.pmax_mw, 20_001), *naive.limits(unit)]
    outputs += [edge for zone in unit.zones_mw for edge in zone]
    for curve in unit.curves:
        outputs += [curve.pmin_mw, curve.pmax_mw]
        if curve.e and curve.f:
            outputs += list(np.arange(curve.pmin_mw, curve.pmax_mw, np.pi / abs(curve.f)))
    outputs = np.array(outputs)
    costs = naive.unit_cost(unit, outputs, slack=1e-10)
    outputs, costs = outputs[np.isfinite(costs)], costs[np.isfinite(costs)]
    return (np.append(outputs, 0), np.append(costs, 0)) if commit else (outputs, costs)


def dual_price(curves, demand):
    """The price at which the units' most profitable outputs pass the demand."""
    low, high = -1e5, 1e5
    for _ in range(45):
        price = (low + high) / 2
        supply = sum(outputs[np.argmax(price * outputs - costs)] for outputs, costs in curves)
        low, high = (price, high) if supply <= demand else (low, price)
    return price


def assert_matches_brute_force(system, count):
    curves = [sampled_curve(unit, system.commit) for unit in system.units]
    least, most = (sum(end(outputs) for outputs, _ in curves) for end in (np.min, np.max))
    demands = np.random.default_rng(0).uniform(least, most, count)
    expected = [dual_price(curves, demand) for demand in demands]
    if most > least:
        np.testing.assert_allclose(hull_prices(fleet_of(system), demands), expected, 2e-4, 2e-3)


@pytest.mark.parametrize("seed", range(40))
def test_the_price_is_the_slope_of_the_envelope_on_random_fleets(seed):
    system = random_system(seed, FEATURES, 3)._replace(losses=None)
    assert_matches_brute_force(system.with_rules(commit=seed % 2), 6)


@pytest.mark.parametrize("name", ["sinha_40", "multifuel_10_valve", "dynamic_10"])
def test_and_on_published_fleets(name):
    assert_matches_brute_force(load_system(name), 8)


def prices_of(tmp_path, system, **options):
    path = build_map(system, tmp_path / "m.parquet", optimizer="exact", **options)["path"]
    return open_map(path).to_pandas().set_index("demand_mw")


@pytest.mark.parametrize("losses", [False, True])
def test_on_a_convex_fleet_it_is_the_marginal_cost(tmp_path, losses):
    system = load_system("su_lin_20", losses=losses)
    rows = prices_of(tmp_path, system, step_mw=7)
    np.testing.assert_allclose(rows.hull_price_per_mwh, rows.marginal_cost_per_mwh, rtol=1e-7)
    solved_apart = hull_prices(fleet_of(system), rows.index)
    np.testing.assert_allclose(solved_apart, rows.marginal_cost_per_mwh, rtol=1e-7)


@pytest.mark.parametrize(("name", "commit"), [("sinha_13", False), ("gaing_6", True)])
def test_it_never_falls_and_does_not_depend_on_the_range_mapped(tmp_path, name, commit):
    whole = prices_of(tmp_path, name, step_mw=10, commit=commit).hull_price_per_mwh
    part = prices_of(tmp_path, name, step_mw=10, commit=commit, min_mw=900, max_mw=1200)
    assert (np.diff(whole) >= 0).all()
    np.testing.assert_allclose(part.hull_price_per_mwh, whole.loc[900:1200], rtol=1e-7)
