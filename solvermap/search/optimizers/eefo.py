"""Electric eel foraging (Zhao et al. 2024). Here b and the mean xm change from eel to eel.

An eel's energy is E = 4 sin(1 - s) ln(1 / u). With h = 2 (e - exp(s)) sin(2 pi u), its resting
place is R = W + h |W - b|, for a point W on the box's diagonal, and its prey H = b + h |xm - b|.

    E > 1      interact  y = better + n M (v - worse)     of x and another eel; v is xm or random
    else 1/3   rest      y = R + n (R - k x)              k is 0 or 1
         2/9   migrate   y = -u R + u H - 0.01 |Levy| (H - x)
         4/9   hunt      y = H + exp(r (1 - t) / T) cos(2 pi r) (H - k x)      r = u

M marks ceil((1 - s) u (D - 2) + 2) coordinates. Those of y that leave the box are drawn again.
"""

import math
from typing import Any

from solvermap.jit import inlined
from solvermap.search.draws import below, fill_levy_steps, normal, uniform, uniforms
from solvermap.search.lanes import clip, packed, where, widen
from solvermap.search.swarm import Swarm, try_moves

MEAN, MARKS, REST, PREY = range(4)  # rows of `spare`


def iterate(swarm: Swarm, problem: Any, t: int, iterations: int) -> None:
    x, y, spare = packed(swarm.points), packed(swarm.trials), packed(swarm.spare)
    low, high, stream = packed(swarm.lower), packed(swarm.upper), swarm.stream
    agents, s = len(swarm.costs), t / iterations
    # E > 1 exactly when u is below this, which spares a logarithm for each eel.
    energetic = math.exp(-1 / (4 * math.sin(1 - s)))
    reach = 2 * (math.e - math.exp(s))
    for d in range(swarm.blocks):
        spare[MEAN, d] = 0.0
    _shift_mean(swarm, 0, agents, 1)

    waiting = 0  # the first eel whose trial is not yet evaluated
    for i in range(agents):
        interacts, to_mean = 1 - uniform(stream) < energetic, uniform(stream) < 0.5
        j = below(stream, agents - 1)
        j += j >= i
        # Trials wait to be evaluated together, until an eel's move depends on their outcome.
        if waiting < i and (not interacts or to_mean or waiting <= j < i):
            _shift_mean(swarm, waiting, i, -1)
            try_moves(swarm, problem, waiting, i, False)
            _shift_mean(swarm, waiting, i, 1)
            waiting = i
        if interacts:
            _interact(swarm, i, j, to_mean, s)
        elif uniform(stream) < 1 / 3:
            _find_rest(swarm, reach)
            n, k = normal(stream), below(stream, 2)
            for d in range(swarm.blocks):
                y[i, d] = spare[REST, d] + n * (spare[REST, d] - k * x[i, d])
        elif uniform(stream) > 2 / 3:
            _find_rest(swarm, reach)
            _find_prey(swarm, reach)
            away, toward = uniform(stream), uniform(stream)
            fill_levy_steps(stream, swarm.draws[:1], swarm.more_draws[:1])
            for d in range(swarm.blocks):
                flight = 0.01 * abs(widen(packed(swarm.draws)[0, d])) * (spare[PREY, d] - x[i, d])
                y[i, d] = toward * spare[PREY, d] - away * spare[REST, d] - flight
        else:
            _find_prey(swarm, reach)
            r, k = uniform(stream), below(stream, 2)
            curl = math.exp(r * (1 - t) / iterations) * math.cos(2 * math.pi * r)
            for d in range(swarm.blocks):
                y[i, d] = spare[PREY, d] + curl * (spare[PREY, d] - k * x[i, d])

        for d in range(swarm.blocks):
            inside = (y[i, d] >= low[d]) & (y[i, d] <= high[d])
            fresh = low[d] + uniforms(stream) * (high[d] - low[d])
            y[i, d] = clip(where(inside, y[i, d], fresh), low[d], high[d])
    try_moves(swarm, problem, waiting, agents, False)


@inlined
def _shift_mean(swarm: Swarm, first: int, stop: int, sign: int) -> None:
    share = sign / len(swarm.costs)
    for i in range(first, stop):
        for d in range(swarm.blocks):
            packed(swarm.spare)[MEAN, d] += share * packed(swarm.points)[i, d]


@inlined
def _interact(swarm: Swarm, i: int, j: int, to_mean: bool, s: float) -> None:
    x, y, spare = packed(swarm.points), packed(swarm.trials), packed(swarm.spare)
    low, high, stream = packed(swarm.lower), packed(swarm.upper), swarm.stream
    size = swarm.dimensions
    marks = min(math.ceil((1 - s) * uniform(stream) * (size - 2) + 2), size)
    for d in range(swarm.blocks):
        spare[MARKS, d] = 0.0
    # Floyd's way to draw a subset.
    for top in range(size - marks, size):
        k = below(stream, top + 1)
        swarm.spare[MARKS, top if swarm.spare[MARKS, k] else k] = 1
    better, worse = (j, i) if swarm.costs[j] < swarm.costs[i] else (i, j)
    n = normal(stream)
    for d in range(swarm.blocks):
        v = spare[MEAN, d] if to_mean else low[d] + uniforms(stream) * (high[d] - low[d])
        y[i, d] = x[better, d] + n * spare[MARKS, d] * (v - x[worse, d])


@inlined
def _find_rest(swarm: Swarm, reach: float) -> None:
    low, high, b = packed(swarm.lower), packed(swarm.upper), packed(swarm.best)
    eel, k = below(swarm.stream, len(swarm.costs)), below(swarm.stream, swarm.dimensions)
    width = swarm.upper[k] - swarm.lower[k]
    z = (swarm.points[eel, k] - swarm.lower[k]) / width if width else 0.0
    h = reach * math.sin(2 * math.pi * uniform(swarm.stream))
    for d in range(swarm.blocks):
        w = low[d] + z * (high[d] - low[d])
        packed(swarm.spare)[REST, d] = w + h * abs(w - b[0, d])


@inlined
def _find_prey(swarm: Swarm, reach: float) -> None:
    spare, b = packed(swarm.spare), packed(swarm.best)
    h = reach * math.sin(2 * math.pi * uniform(swarm.stream))
    for d in range(swarm.blocks):
        spare[PREY, d] = b[0, d] + h * abs(spare[MEAN, d] - b[0, d])
