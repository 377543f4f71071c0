"""Each kernel against plain NumPy, on a problem that is not dispatch and logs every evaluation."""

import math
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from oracles import naive_swarms
from scipy import special, stats

from solvermap import InputError
from solvermap.search import OPTIMIZERS, draws, elementary, resolve_settings
from solvermap.search.lanes import LANES, packed, unpadded_singles
from solvermap.search.objective import objective_of
from solvermap.search.runner import run_swarms


class Bowl(NamedTuple):
    centre: np.ndarray
    terrace: float  # costs are rounded down to multiples of this, to make ties
    tried: np.ndarray
    calls: np.ndarray


@objective_of(Bowl)
def bowl_costs(bowl, run, points, costs):
    for i in range(len(points)):
        for d in range(points.shape[1]):
            bowl.tried[run, min(bowl.calls[run], bowl.tried.shape[1] - 1), d] = points[i, d]
        bowl.calls[run] += 1
        # A repair, which the swarm must keep.
        points[i, 0] = min(points[i, 0], 30.0)
        cost = 0.0
        for d in range(len(bowl.centre)):
            cost += (points[i, d] - bowl.centre[d]) ** 2
        costs[i] = math.floor(cost / bowl.terrace) * bowl.terrace


@pytest.mark.parametrize(
    ("size", "agents", "iterations", "terrace"),
    [
        (11, 13, 12, 2**-10),
        (20, 9, 15, 2**11),
        (8, 16, 6, 2**9),
        (2, 5, 8, 2**-4),
        (1, 4, 9, 2**-4),
        (3, 4, 1, 2**-10),
    ],
)
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_every_move_follows_the_equations(optimizer, size, agents, iterations, terrace):
    random = np.random.default_rng(size)
    low, high = random.uniform(-40, 10, size), random.uniform(40, 90, size)
    low[5:6] = high[5:6]
    centre = random.uniform(low, high)
    settings, starts = (
        resolve_settings(optimizer, agents, iterations),
        draws.stream_starts(3, [0, 1, 2]),
    )
    tried = np.zeros((len(starts), settings.evaluations, LANES * math.ceil(size / LANES)))
    bowl = Bowl(centre, float(terrace), tried, np.zeros(len(starts), dtype=np.int64))

    def price(_):
        # Random moves are worked out in single precision. Going on from the kernel's own point
        # keeps that rounding from adding up, while each move is still compared with its equation.
        point = next(kernel_points).copy()
        point[0] = min(point[0], 30)
        return point, ((point - centre) ** 2).sum() // terrace * terrace

    runs = run_swarms(bowl, low, high, settings, starts, checkpoints=np.arange(iterations + 1))

    # Later runs of a call must not see what earlier ones left in the swarm.
    for run, start in enumerate(starts):
        equations, kernel_points = getattr(naive_swarms, optimizer), iter(tried[run, :, :size])
        expected = naive_swarms.Run(equations, price, low, high, agents, iterations, start)
        assert len(expected.tried) == bowl.calls[run] == runs.evaluations[run]
        assert len(expected.tried) == settings.evaluations
        np.testing.assert_allclose(tried[run, :, :size], expected.tried, atol=5e-3)
        np.testing.assert_allclose(runs.points[run], expected.best, atol=1e-6)
        assert runs.history[run].tolist() == expected.history
        assert runs.costs[run] == expected.least
    assert not tried[:, :, size:].any(), "the padding moved"


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_the_default_budget_is_spent_exactly(optimizer):
    assert resolve_settings(optimizer).evaluations == 18_000
    assert 18_000 - 2 * 35 < resolve_settings(optimizer.upper(), 35).evaluations <= 18_000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("woa",), "Choose one of: sboa, eo, geo"),
        (("eo", 3), "population is 3"),
        (("eo", 4.5), "population is 4.5"),
        (("eo", 10, 0), "iterations is 0"),
    ],
)
def test_bad_settings_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        resolve_settings(*arguments)


def test_no_optimizer_is_loaded_until_it_is_used():
    program = (
        "import sys, solvermap.search; assert 'numba' not in sys.modules\n"
        "import solvermap.search.rows\n"
        "assert not any('search.optimizers.' in name for name in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    ("function", "exact", "arguments"),
    [
        (elementary.exp, np.exp, np.linspace(-9, 9, 8000)),
        (elementary.exprel, special.exprel, np.linspace(-1, 0, 8000)),
        (elementary.log, np.log, np.geomspace(1e-30, 1e30, 8000)),
        (elementary.cos_turns, lambda x: np.cos(2 * np.pi * x), np.linspace(-2, 2, 8000)),
    ],
    ids=["exp", "exprel", "log", "cos"],
)
def test_functions_of_singles_match_numpy(function, exact, arguments):
    @numba.njit
    def in_place(values):
        for block in range(len(values) // LANES):
            packed(values)[block] = function(packed(values)[block])

    values = arguments.astype(np.float32)
    in_place(values)
    np.testing.assert_allclose(values, exact(arguments), rtol=2e-6, atol=2e-6)


def test_the_sine_of_valve_points_has_double_precision():
    @numba.njit
    def in_place(values):
        for block in range(len(values) // LANES):
            packed(values)[block] = elementary.abs_sin_pi(packed(values)[block])

    values = np.linspace(-9, 9, 8000)
    exact = abs(np.sin(np.pi * values))
    in_place(values)
    np.testing.assert_allclose(values, exact, rtol=1e-12, atol=1e-13)


def test_draws_have_their_distributions():
    @numba.njit
    def fill(stream, uniform, normal, levy, scratch):
        for row in range(len(uniform)):
            packed(uniform)[row, 0] = draws.uniforms(stream)
        draws.fill_normals(stream, normal)
        draws.fill_levy_steps(stream, levy, scratch)

    uniform = np.zeros((5001, LANES))
    normal, levy, scratch = (unpadded_singles(5001, 7) for _ in range(3))
    fill(draws.stream_starts(0, [2500.0]), uniform, normal, levy, scratch)
    z, other = np.random.default_rng(0).normal(size=(2, levy.size))
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 0.01
    assert stats.kstest(normal.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(levy.ravel(), 0.6965745 * z / abs(other) ** (1 / 1.5)).pvalue > 0.01
    for sample in uniform, normal:
        neighbours = np.hstack([sample[:-1], sample[1:]])
        assert abs(np.corrcoef(neighbours.T) - np.eye(neighbours.shape[1])).max() < 0.06


def test_streams_differ_by_seed_and_key():
    starts = [draws.stream_starts(seed, np.arange(100.0)) for seed in (0, 1, 2**64 - 1)]
    assert len(np.unique(starts)) == 300
    assert draws.stream_starts(0, [-0.0]) == starts[0][0]
