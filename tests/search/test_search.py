"""The swarm on dispatch: repair, pricing, and the rows that it gives a map."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from oracles import exhaustive, naive

from solvermap import load_system
from solvermap.exact import solve_demands
from solvermap.model import Curve, Losses, System, Unit
from solvermap.model.fleet import fleet_of
from solvermap.search import OPTIMIZERS, resolve_settings
from solvermap.search.dispatch import dispatch_problem
from solvermap.search.draws import stream_starts
from solvermap.search.lanes import aligned_zeros
from solvermap.search.objective import INFEASIBLE, objective
from solvermap.search.rows import audited, search_rows
from solvermap.search.runner import run_swarms

MIXES = [
    mix
    for count in range(len(exhaustive.FEATURES) + 1)
    for mix in itertools.combinations(exhaustive.FEATURES, count)
]


@numba.njit
def call_objective(problem, points, costs):
    objective(problem, 0, points, costs)


def repaired(system, demand, points):
    rows, costs = aligned_zeros(*points.shape), np.full(len(points), np.nan)
    rows[:, : points.shape[1]] = points
    call_objective(dispatch_problem(fleet_of(system), [demand]), rows, costs)
    assert not rows[:, points.shape[1] :].any()
    return rows[:, : points.shape[1]], costs


def box(system):
    fleet = fleet_of(system)
    spans = list(itertools.pairwise(fleet.first))
    return np.array([(fleet.low[a:b].min(), fleet.high[a:b].max()) for a, b in spans]).T


def feasible_schedule(system, random):
    """A schedule of allowed outputs, and the demand that it meets."""
    outputs = []
    for unit in system.units:
        choices = np.append(
            random.uniform(*naive.limits(unit), 20), exhaustive.special_outputs(unit)
        )
        outputs.append(random.choice(choices[np.isfinite(naive.unit_cost(unit, choices, 0))]))
    return np.array(outputs), sum(outputs) - naive.loss(system, outputs)


def test_repair_and_price_on_every_mix_of_features():
    repairable = []
    for seed, mix in enumerate(MIXES):
        random = np.random.default_rng(seed)
        system = exhaustive.random_system(seed, mix, units=1 + seed % 13)
        low, high = box(system)
        _, demand = feasible_schedule(system, random)
        points = np.vstack([low, high, random.uniform(low, high, (19, len(low)))])

        points, costs = repaired(system, demand, points)

        sound = costs < INFEASIBLE
        assert not np.isnan(costs).any() and (points >= low).all() and (points <= high).all()
        outputs = list(points.T)
        np.testing.assert_allclose(
            costs[sound], naive.cost(system, outputs, 1e-11)[sound], 1e-11, 1e-8
        )
        missed = abs(sum(outputs) - naive.loss(system, outputs) - demand)
        assert (missed[sound] <= 1e-7).all(), mix
        # What cannot be repaired is ranked by how far it misses.
        np.testing.assert_allclose(costs[~sound] / INFEASIBLE - 1, missed[~sound], atol=1e-8)
        assert sound.all() or {"zones", "fuels", "heavy"} & set(mix), mix
        repairable.append(sound.mean())
    assert np.mean(repairable) > 0.8


def test_repair_leaves_a_feasible_schedule_alone():
    for seed, mix in enumerate(MIXES):
        system = exhaustive.random_system(seed, mix, units=2 + seed % 9)
        schedule, demand = feasible_schedule(system, np.random.default_rng(seed))
        points, costs = repaired(system, demand, schedule[None])
        np.testing.assert_allclose(points[0], schedule, atol=1e-6, err_msg=str(mix))
        assert costs[0] < INFEASIBLE


def test_repair_does_not_depend_on_the_neighbours():
    system = load_system("gaing_15")
    points = np.random.default_rng(0).uniform(*box(system), (21, 15))
    together, costs = repaired(system, 2700, points)
    for i, point in enumerate(points):
        alone, cost = repaired(system, 2700, point[None])
        assert alone[0].tolist() == together[i].tolist() and cost[0] == costs[i]


def test_repair_lowers_a_unit_that_loses_more_than_it_makes():
    units = tuple(Unit(name, 0, 100, (Curve(0, 100, 0, 1, 0),)) for name in "AB")
    system = System("leaky", units, Losses(((0, 0), (0, 0)), (0, 1.5), 0))
    points, costs = repaired(system, 95, np.array([[0.0, 100], [100, 100], [50, 50]]))
    naive.assert_sound(system, 95, list(points.T), costs)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_no_run_is_infeasible_or_below_the_bound(optimizer):
    found, offset = [], OPTIMIZERS.index(optimizer)
    for seed in range(offset, len(MIXES), len(OPTIMIZERS)):
        random = np.random.default_rng(seed)
        system = exhaustive.random_system(seed, MIXES[seed], units=2 + seed % 4)
        demands = np.sort([feasible_schedule(system, random)[1] for _ in range(4)])
        bounds = solve_demands(system, demands).lower_bound_per_h
        for raw in True, False:
            points, costs = search_rows(
                fleet_of(system), demands, optimizer, iterations=40, raw=raw
            )
            rows = np.isfinite(costs)
            naive.assert_sound(system, demands[rows], list(points[rows].T), costs[rows])
            # A balance good to 1e-7 MW is worth this much.
            assert not (costs < bounds - 1e-5).any(), MIXES[seed]
            found.append(rows.mean())
    assert np.mean(found) > 0.95


@pytest.mark.parametrize("optimizer", ["sboa", "eo"])
@pytest.mark.parametrize("first_mw", [995, 2450, 3552])
def test_warm_rows_come_close_to_the_optimum(optimizer, first_mw):
    system, demands = load_system("su_lin_20"), first_mw + np.arange(100.0)
    points, costs = search_rows(fleet_of(system), demands, optimizer)
    naive.assert_sound(system, demands, list(points.T), costs)
    np.testing.assert_allclose(costs, solve_demands(system, demands).cost_per_h, rtol=1e-5)


def test_a_warm_run_stops_once_it_stalls():
    system, demands = load_system("su_lin_20"), 2500 + np.arange(20.0)
    task = dispatch_problem(fleet_of(system), demands), *box(system), resolve_settings("sboa")
    runs = run_swarms(*task, stream_starts(0, demands), shifts=np.diff(demands))
    assert runs.evaluations[0] == 18_000
    assert runs.evaluations[1:].mean() < 6_000


def test_raw_sboa_meets_its_paper():
    fleet = fleet_of(load_system("su_lin_20"))
    _, costs = search_rows(fleet, [2500], "sboa", population=30, iterations=300, raw=True)
    assert costs[0] == pytest.approx(62_456.633086, abs=0.01)


@pytest.mark.parametrize("raw", [True, False])
def test_a_demand_out_of_reach_has_no_row_and_spoils_no_other(raw):
    system, demands = load_system("gaing_6"), np.array([100.0, 1263, 5000, 1264])
    points, costs = search_rows(fleet_of(system), demands, "sboa", raw=raw)
    assert np.isnan(costs[::2]).all() and np.isnan(points[::2]).all()
    naive.assert_sound(system, demands[1::2], list(points[1::2].T), costs[1::2])


def test_the_audit_drops_an_unbalanced_or_forbidden_schedule():
    unit = Unit("A", 0, 100, (Curve(0, 100, 0, 2, 0),), ((40, 60),))
    fleet = fleet_of(System("one", (unit,)))
    _, costs = audited(fleet, np.array([30.0, 30, 50]), np.array([[30], [30.00001], [50]]))
    np.testing.assert_equal(costs, [60, np.nan, np.nan])


def test_rows_depend_on_the_seed_and_not_on_threads():
    fleet, demands = fleet_of(load_system("gaing_15")), 2600 + np.arange(30.0)

    def rows(seed, demands=demands, raw=False):
        return search_rows(fleet, demands, "sboa", seed=seed, raw=raw)[0]

    with ThreadPoolExecutor(4) as pool:
        *same, other = pool.map(rows, [5, 5, 5, 6])
    np.testing.assert_array_equal(same, [rows(5)] * 3)
    assert (other != same[0]).any()
    np.testing.assert_array_equal(rows(5, raw=True)[7:9], rows(5, demands[7:9], raw=True))


@pytest.mark.parametrize("reserve", [None, 150, "10%", "largest"])
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_a_swarm_alone_commits_units_and_holds_reserve(optimizer, reserve):
    system = load_system("kazarlis_10").with_rules(True, reserve)
    demands = np.array([300.0, 700.0, 1100.0])
    outputs, costs = search_rows(fleet_of(system), demands, optimizer, raw=True)
    capacities = np.array([unit.pmax_mw for unit in system.units]) * (outputs > 0)
    required = {None: 0, 150: 150, "10%": demands / 10, "largest": capacities.max(axis=1)}[reserve]
    assert (capacities.sum(axis=1) - demands >= required - 1e-6).all()
    optima = solve_demands(system, demands).cost_per_h
    most = 1.01 if optimizer in ("sboa", "eo") else 1.1
    assert (optima - 1e-3 <= costs).all() and (costs <= most * optima).all()
