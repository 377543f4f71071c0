"""The proofs on fleets that are legal but unlike any bundled one."""

import itertools

import numpy as np
import pytest
from exact.test_exact import gaps, plain, sound, with_losses
from oracles.exhaustive import least_cost

from solvermap import load_system
from solvermap.exact import solve_demands
from solvermap.model import Curve, Losses, System, Unit

pytestmark = pytest.mark.filterwarnings("error")


def with_curves(system, change):
    units = (unit._replace(curves=tuple(map(change, unit.curves))) for unit in system.units)
    return system._replace(units=tuple(units))


@pytest.mark.parametrize("lossy", [False, True])
def test_free_power_is_proven_in_a_currency_of_large_numbers(lossy):
    units = plain("wind", 0, 300, 0), plain("coal", 0, 4000, 9e5, 40), plain("gas", 0, 900, 2e6)
    system = System("rupiah", units)
    found = sound(with_losses(system, 0.02) if lossy else system, [0, 1, 250, 301])
    assert found.cost_per_h[:3].tolist() == found.lower_bound_per_h[:3].tolist() == [0, 0, 0]
    assert gaps(found).max() <= 1e-6


def test_every_sum_of_all_or_nothing_units_is_decided():
    random = np.random.default_rng(0)
    tenths, prices = random.integers(500, 4000, 18), random.uniform(15, 25, 18)
    units = tuple(
        plain(f"G{index}", 0, size, prices[index], zones_mw=((0, size),))
        for index, size in enumerate((tenths / 10).tolist())
    )
    totals, costs = np.zeros(1, int), np.zeros(1)
    for size, price in zip(tenths, prices, strict=True):
        totals, costs = (
            np.append(totals, totals + size),
            np.append(costs, costs + price * size / 10),
        )
    demands = np.arange(2000, 2004)
    found = sound(System("blocks", units), demands)
    optima = [costs[totals == 10 * demand].min() for demand in demands]
    np.testing.assert_allclose(found.cost_per_h, optima, rtol=1e-9)
    assert gaps(found).max() <= 1e-6


def test_odd_demands_are_holes_where_every_unit_is_even():
    sizes = (2 * np.random.default_rng(0).integers(5, 40, 30)).tolist()
    units = (plain(f"G{i}", 0, size, 10, zones_mw=((0, size),)) for i, size in enumerate(sizes))
    found = solve_demands(System("even", tuple(units)), np.arange(600, 604))
    assert found.solved.tolist() == [True, False, True, False]
    assert not found.undecided.any()


def test_hundreds_of_valve_points_leave_a_small_gap():
    system = with_curves(load_system("sinha_3"), lambda curve: curve._replace(f=5.0))
    found = sound(system, [700], effort=0.4)
    assert gaps(found)[0] <= 1e-3
    assert found.lower_bound_per_h[0] <= least_cost(system, 700)


def test_a_hard_row_gets_the_effort_that_easy_rows_left():
    system, easy = with_losses(load_system("sinha_40"), 0.02), np.arange(10500, 10531)
    alone = {demand: gaps(sound(system, [demand], effort=0.02))[0] for demand in range(7000, 7016)}
    hard = max(alone, key=alone.get)
    assert alone[hard] > 2e-6
    assert gaps(sound(system, [hard, *easy], effort=0.02))[0] < alone[hard] / 2


def test_linear_units_with_an_indefinite_b():
    system = with_curves(load_system("su_lin_20"), lambda curve: curve._replace(c2=0.0))
    assert gaps(sound(system, [1500], effort=0.2))[0] <= 1e-6


def test_a_tolerance_below_rounding_keeps_a_true_bound():
    units = plain("A", 0, 50, 10, 0.01), plain("B", 0, 50, 10, 0.03), plain("shed", 0, 1e4, 1e9)
    found = sound(System("penalty", units), [40], tolerance=1e-10)
    assert found.lower_bound_per_h[0] <= 412 <= found.lower_bound_per_h[0] + 1
    assert found.cost_per_h[0] == pytest.approx(412, abs=1)


@pytest.mark.parametrize(("f", "b"), [(1e-320, 0.0), (0.0, 1e-200)])
def test_coefficients_too_small_to_matter(f, b):
    units = Unit("A", 0, 50, (Curve(0, 50, 0, 10, 0.01, 100, f),)), plain("B", 0, 50, 10, 0.03)
    found = sound(System("tiny", units, Losses(((b, 0), (0, b)), (0, 0), 0)), [40])
    assert found.cost_per_h[0] == pytest.approx(412)
    assert gaps(found)[0] <= 1e-6


def test_a_fleet_whose_rounding_nears_the_slack_still_balances():
    random = np.random.default_rng(0)
    sizes, prices = random.uniform(1e4, 3e4, 1500), random.uniform(10, 40, 1500)
    units = map(plain, map(str, itertools.count()), np.zeros(1500), sizes, prices)
    demands = 9e6 + 1e-6 * np.arange(4)
    assert gaps(sound(System("vast", tuple(units)), demands)).max() <= 1e-6
