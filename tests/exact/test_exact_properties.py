"""The proofs against exhaustive search, on seeded random systems of every mix of features."""

import math
from itertools import product

import numpy as np
import pytest
from oracles import naive
from oracles.exhaustive import FEATURES, least_cost, random_system

from solvermap.exact import deliverable_range_mw, prove, solve_demands
from solvermap.exact.problem import problem_of
from solvermap.model.fleet import fleet_of

MIXES = [(), *((feature,) for feature in FEATURES), ("valves", "losses"), FEATURES[:-1], FEATURES]


def compare_with_exhaustive_search(system, seed, effort=1.0):
    least, most = deliverable_range_mw(system)
    # A whole grid, so that the dynamic programme has windows to work on, and a sample of it.
    demands = np.arange(math.floor(least) - 2, math.ceil(most) + 3) + 0.37 * (seed % 2)
    found = solve_demands(system, demands, effort=effort)
    solved = found.solved
    fields = found.cost_per_h[solved], found.loss_mw[solved], found.lower_bound_per_h[solved]
    naive.assert_sound(system, demands[solved], found.dispatch_mw[solved].T, *fields)
    assert not (solved & ((demands < least - 1e-6) | (demands > most + 1e-6))).any()

    random = np.random.default_rng(seed)
    edges = np.flatnonzero(np.diff(solved))[:2]
    for row in {*random.integers(len(demands), size=3), *edges, *(edges + 1)}:
        best = least_cost(system, demands[row], points=40 if len(system.units) < 4 else 16)
        size = max(abs(found.cost_per_h[row]), 1)
        if found.undecided[row]:
            assert effort < 1
        elif not solved[row]:
            assert best == math.inf, "a feasible demand was called a hole"
        else:
            assert best < math.inf, "exhaustive search misses a schedule"
            assert found.lower_bound_per_h[row] <= best + 1e-11 * size, "false bound"
            if effort == 1:
                assert found.cost_per_h[row] <= best + 1e-6 * size
    if effort == 1:
        assert (fields[0] - fields[2] <= 1e-6 * np.maximum(abs(fields[0]), 1)).all()
        assert not found.undecided.any()


@pytest.mark.parametrize("features", MIXES, ids="+".join)
def test_each_feature(features):
    for seed in range(6):
        compare_with_exhaustive_search(random_system(seed, features, units=2 + seed % 2), seed)


@pytest.mark.parametrize("seed", range(100, 160))
def test_random_mixes(seed):
    random = np.random.default_rng(seed)
    features = [feature for feature in FEATURES if random.random() < 0.4]
    compare_with_exhaustive_search(random_system(seed, features, 3 + (seed % 4 == 0)), seed)


@pytest.mark.parametrize("seed", range(300, 324))
def test_the_programme_alone_bounds_a_fleet_with_losses(seed):
    features = [
        "valves",
        "losses",
        *(["zones"] if seed % 2 else []),
        *FEATURES[-1:] * (seed % 5 == 0),
    ]
    system = random_system(seed, features, 3).with_rules(seed % 3 == 0, None)
    demands = np.linspace(*deliverable_range_mw(system), 7)[1:-1]
    states, rows = prove.new_states(demands), np.arange(len(demands))
    outputs = np.full((len(demands), 3), np.nan)
    proof = prove._Proof(problem_of(fleet_of(system)), states, outputs, 1e-9, raw=False)
    rows = proof.branch(rows, 1)
    if proof.problem.b.size:
        proof.convolve_with_losses(rows, effort=1.0)
    for demand, bound in zip(demands, states["bound"], strict=True):
        best = min(least_cost(running, demand, points=40) for running in running_sets(system))
        assert bound <= best + 1e-11 * max(abs(best), 1), "false bound"


@pytest.mark.parametrize("seed", range(400, 416))
def test_the_programme_alone_bounds_steep_units_between_their_valve_points(seed):
    system, random = random_system(seed, ["losses"] * (seed % 2)), np.random.default_rng(seed)
    units = []
    for unit in system.units:
        c2, e, f = random.uniform((0.1, 50, 0.04), (0.7, 200, 0.1))
        curve = unit.curves[0]._replace(pmax_mw=unit.pmin_mw + 140, c1=5, c2=c2, e=e, f=f)
        units.append(unit._replace(pmax_mw=curve.pmax_mw, curves=(curve,)))
    system = system._replace(units=tuple(units))
    demands = np.linspace(*deliverable_range_mw(system), 6)[1:-1]
    states, outputs = prove.new_states(demands), np.full((len(demands), 3), np.nan)
    proof = prove._Proof(problem_of(fleet_of(system)), states, outputs, 1e-6, raw=False)
    rows = proof.branch(np.arange(len(demands)), 1)
    if proof.problem.b.size:
        proof.convolve_with_losses(rows, effort=1.0)
    else:
        proof.convolve(rows, states.copy(), effort=1.0, tolerance=1e-6)
        assert not len(prove.open_rows(states, 1e-6))
    for demand, bound in zip(demands, states["bound"], strict=True):
        assert bound <= least_cost(system, demand, points=40) * (1 + 1e-11), "false bound"


def running_sets(system):
    for states in product(*([True, False] if u.committable else [True] for u in system.units)):
        if any(states):
            off = [index for index, on in enumerate(states) if not on]
            yield system.with_rules(False, None).without_units(*off)


@pytest.mark.parametrize("seed", range(200, 215))
def test_bounds_hold_when_the_effort_runs_out(seed):
    system = random_system(seed, FEATURES[: 4 + seed % 4])
    compare_with_exhaustive_search(system, seed, effort=4e-5)
