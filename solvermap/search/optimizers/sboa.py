"""Secretary bird optimization (Fu et al. 2024). Each agent hunts, then escapes.

hunt    t < T/3     y = x + U (x_j - x_k)                  j and k are any two agents
        t < 2T/3    y = b + exp(s^4) (Z - 0.5) (b - x)
        later       y = b + (1 - s)^(2s) 0.5 Levy x
escape  by a coin   y = b + (1 - s)^2 (2U - 1) x           one coin and one agent z for all
        or          y = x + U (z - K x)                    K is 1 or 2
"""

import math
from typing import Any

from solvermap.search.draws import below, fill_levy_steps, fill_normals, fill_uniforms, uniform
from solvermap.search.lanes import clip, packed, widen
from solvermap.search.swarm import Swarm, copy_row, try_moves


def iterate(swarm: Swarm, problem: Any, t: int, iterations: int) -> None:
    x, y, b = packed(swarm.points), packed(swarm.trials), packed(swarm.leader)
    low, high, stream = packed(swarm.lower), packed(swarm.upper), swarm.stream
    agents, s, spare = len(swarm.costs), t / iterations, packed(swarm.spare)

    blocks, draws = swarm.blocks, packed(swarm.draws)
    waiting = 0  # the first agent whose trial is not yet evaluated
    if 3 * t < iterations:
        fill_uniforms(stream, swarm.draws)
        for i in range(agents):
            j, k = below(stream, agents), below(stream, agents)
            # Trials are evaluated in batches, but an agent must see its partners' latest moves.
            if waiting <= j < i or waiting <= k < i:
                try_moves(swarm, problem, waiting, i, True)
                waiting = i
            for d in range(blocks):
                step = widen(draws[i, d]) * (x[j, d] - x[k, d])
                y[i, d] = clip(x[i, d] + step, low[d], high[d])
    elif 3 * t < 2 * iterations:
        reach = math.exp(s**4)
        fill_normals(stream, swarm.draws)
        for i in range(agents):
            for d in range(blocks):
                step = widen(reach * (draws[i, d] - 0.5)) * (b[0, d] - x[i, d])
                y[i, d] = clip(b[0, d] + step, low[d], high[d])
    else:
        reach = (1 - s) ** (2 * s) * 0.5
        fill_levy_steps(stream, swarm.draws, swarm.more_draws)
        for i in range(agents):
            for d in range(blocks):
                y[i, d] = clip(b[0, d] + widen(reach * draws[i, d]) * x[i, d], low[d], high[d])
    try_moves(swarm, problem, waiting, agents, True)

    hides = uniform(stream) < 0.5
    copy_row(swarm.points, below(stream, agents), swarm.spare, 0)
    fill_uniforms(stream, swarm.draws)
    for i in range(agents):
        if hides:
            for d in range(blocks):
                step = widen((1 - s) ** 2 * (2 * draws[i, d] - 1)) * x[i, d]
                y[i, d] = clip(b[0, d] + step, low[d], high[d])
        else:
            k = 1 + below(stream, 2)
            for d in range(blocks):
                step = widen(draws[i, d]) * (spare[0, d] - k * x[i, d])
                y[i, d] = clip(x[i, d] + step, low[d], high[d])
    try_moves(swarm, problem, 0, agents, True)
