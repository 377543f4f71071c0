"""The proofs on the bundled systems, and on cases small enough to work out by hand."""

import csv
from pathlib import Path

import numpy as np
import pytest
from oracles import naive
from oracles.exhaustive import random_system

from solvermap import load_system
from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model import Curve, Losses, System, Unit

# Costs of feasible schedules that were found by other means, rounded to six decimals.
with (Path(__file__).parents[1] / "data" / "known_costs.csv").open() as file:
    KNOWN = list(csv.DictReader(file))


def plain(name, low, high, c1, c2=0.0, **more):
    return Unit(name, low, high, (Curve(low, high, 0.0, c1, c2),), **more)


def gaps(found):
    return (found.cost_per_h - found.lower_bound_per_h) / np.maximum(abs(found.cost_per_h), 1)


def sound(system, demands, **options):
    found, demands = solve_demands(system, demands, **options), np.asarray(demands, float)
    assert found.solved.all()
    fields = found.cost_per_h, found.loss_mw, found.lower_bound_per_h
    naive.assert_sound(system, demands, found.dispatch_mw.T, *fields)
    return found


def whole_range(system):
    least, most = deliverable_range_mw(system)
    return np.arange(np.ceil(least), np.floor(most) + 1)


def with_losses(system, share, indefinite=False):
    """A made-up B that loses about this share of the power at four fifths of capacity."""
    random, units = np.random.default_rng(1), len(system.units)
    places = random.random((units, 2))
    b = np.exp(-4 * np.linalg.norm(places[:, None] - places, axis=2)) + np.eye(units)
    if indefinite:
        b = random.normal(size=b.shape) + 2 * np.eye(units)
    outputs = np.array([0.8 * unit.pmax_mw for unit in system.units])
    b *= share * outputs.sum() / (outputs @ b @ outputs)
    return system._replace(losses=Losses(tuple(map(tuple, b.tolist())), (0.0,) * units, 0.0))


@pytest.mark.parametrize(
    ("name", "demand", "optimum", "decimals"),
    [
        ("su_lin_20", 2500, 62_456.6331, 4),
        ("multifuel_10", 2400, 481.7226, 4),
        ("multifuel_10", 2700, 623.8092, 4),
        ("multifuel_10_valve", 2700, 623.8266, 4),
        ("gaing_6", 1263, 15_449.8995, 4),
        ("gaing_15", 2630, 32_704.4501, 4),
        ("sinha_3", 850, 8_234.0717, 4),
        ("sinha_40", 10500, 121_412.5355, 4),
        ("korea_140", 49342, 1_658_002.73, 2),
    ],
)
def test_published_optima(name, demand, optimum, decimals):
    found = sound(
        load_system(name), [demand], tolerance=1e-9 if name != "multifuel_10_valve" else 1e-7
    )
    assert found.cost_per_h[0] == pytest.approx(optimum, abs=10.0**-decimals)


@pytest.mark.parametrize("name", sorted({row["system"] for row in KNOWN}))
def test_no_known_schedule_is_cheaper_than_the_bound(name):
    demands, costs = np.array(
        [(row["demand_mw"], row["cost_per_h"]) for row in KNOWN if row["system"] == name], float
    ).T
    found = sound(load_system(name), demands)
    assert (found.lower_bound_per_h <= costs + 1e-6).all()
    assert (found.cost_per_h <= costs * (1 + 1e-6)).all()
    assert gaps(found).max() <= 1e-6


@pytest.mark.parametrize("name", ["su_lin_20", "gaing_15", "multifuel_10", "sinha_40"])
def test_every_demand_is_proven(name):
    system = load_system(name)
    assert gaps(sound(system, whole_range(system))).max() <= 1e-6


@pytest.mark.parametrize(
    ("name", "units", "indefinite"),
    [
        ("sinha_3", slice(3), False),
        ("sinha_40", slice(0, 40, 7), False),
        ("dynamic_10", slice(5), True),
        ("multifuel_10_valve", slice(4), False),
    ],
)
def test_valve_points_with_losses_are_proven_over_the_whole_range(name, units, indefinite):
    system = load_system(name)
    system = with_losses(System("part", system.units[units]), 0.03, indefinite)
    assert gaps(sound(system, whole_range(system))).max() <= 1e-6


def test_forty_units_with_valve_points_and_losses():
    system = with_losses(load_system("sinha_40"), 0.02)
    found = gaps(sound(system, whole_range(system)[::97]))
    assert found.max() <= 1e-3
    assert (found <= 1e-6).mean() > 0.9


@pytest.mark.parametrize("lossy", [False, True])
def test_too_little_effort_leaves_a_true_bound_and_an_honest_gap(lossy):
    system = with_losses(load_system("sinha_40"), 0.02) if lossy else load_system("sinha_40")
    demands = np.arange(6000, 12000, 250)
    hurried, full = sound(system, demands, effort=1e-4), sound(system, demands)
    assert gaps(hurried).max() > 1e-5
    assert (hurried.lower_bound_per_h <= full.cost_per_h).all()
    assert (full.lower_bound_per_h <= hurried.cost_per_h).all()


def test_a_search_that_gives_up_is_undecided_and_never_a_hole():
    sizes = [13, 29, 37, 53, 71, 89, 101, 131]
    units = [plain(f"G{size}", 0, size, 10 + size % 7, zones_mw=((0, size),)) for size in sizes]
    system, demands = System("all or nothing", tuple(units)), np.arange(sum(sizes) + 1)
    sums = {0}
    for size in sizes:
        sums |= {total + size for total in sums}
    possible = np.isin(demands, list(sums))
    full, hurried = solve_demands(system, demands), solve_demands(system, demands, effort=1e-6)
    assert (full.solved == possible).all()
    assert not full.undecided.any()
    assert (hurried.undecided & possible).any()
    assert (hurried.solved | hurried.undecided)[possible].all()


def test_marginal_cost_is_the_slope_of_the_map_with_loss_factors():
    demands = np.array([1200.0, 2500, 3400])
    here, above = (sound(load_system("su_lin_20"), demands + step) for step in (0, 1e-3))
    slope = (above.cost_per_h - here.cost_per_h) / 1e-3
    np.testing.assert_allclose(here.marginal_cost_per_mwh, slope, rtol=1e-5)


def test_marginal_cost_is_that_of_the_next_mw_and_null_when_no_unit_can_rise():
    system = System("merit", (plain("paid", 0, 10, -4), plain("dear", 0, 10, 30)))
    prices = sound(system, [0, 5, 10, 20]).marginal_cost_per_mwh
    np.testing.assert_array_equal(prices, [-4, -4, 30, np.nan])


def test_identical_units_never_swap_outputs():
    system = load_system("sinha_40")
    outputs = sound(system, np.arange(9000, 9400)).dispatch_mw
    twins = [
        (i, j)
        for j, later in enumerate(system.units)
        for i, earlier in enumerate(system.units[:j])
        if earlier.curves == later.curves
    ]
    assert len(twins) > 5
    assert all((outputs[:, i] >= outputs[:, j] - 1e-9).all() for i, j in twins)


def test_units_with_one_price_fill_in_the_order_given():
    system = System("tie", (plain("A", 0, 10, 7), plain("B", 0, 30, 7), plain("C", 0, 20, 7)))
    outputs = sound(system, [4, 25, 47], starts_mw=np.full((3, 3), 9.0)).dispatch_mw
    np.testing.assert_allclose(outputs, [[4, 0, 0], [10, 15, 0], [10, 30, 7]], atol=1e-9)


def test_the_range_peaks_inside_the_limits_when_more_output_delivers_less():
    # P - P^2 / 200 is greatest, 50, at P = 100, and least, -22, at P = 220.
    system = System("heavy", (plain("A", 10, 220, 5),), Losses(((1 / 200,),), (0.0,), 0.0))
    assert deliverable_range_mw(system) == pytest.approx((-22, 50), abs=1e-6)
    assert sound(system, [32, 5]).dispatch_mw[:, 0] == pytest.approx([40, 100 + 9000**0.5])


def test_demands_come_back_in_the_order_asked():
    system = random_system(3, ("valves",), units=4)
    least, most = deliverable_range_mw(system)
    demands = np.array([most - 1, least + 1, most + 1, least + 1])
    found = solve_demands(system, demands)
    assert found.solved.tolist() == [True, True, False, True]
    np.testing.assert_allclose(found.dispatch_mw.sum(axis=1)[[0, 1, 3]], demands[[0, 1, 3]])
