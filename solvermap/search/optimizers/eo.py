"""Equilibrium optimizer (Faramarzi et al. 2020), with a1 = 2, a2 = 1 and GP = 0.5.

c is one of four leaders or their mean, tau = (1 - q)^(a2 q), and rate = U.

    F = a1 sign(U - 0.5) (exp(-rate tau) - 1)
    G = g (c - rate x) F                         g = 0.5 u if another u >= GP, else 0
    y = c + (x - c) F + (G / rate) (1 - F)
"""

from typing import Any

from solvermap.search.draws import below, single_uniforms, uniform
from solvermap.search.elementary import exprel
from solvermap.search.lanes import clip, packed, where, widen
from solvermap.search.swarm import Swarm, appoint_leaders, offer_to_leaders, try_moves

A1, A2, GP = 2.0, 1.0, 0.5
LEADERS = 4


def iterate(swarm: Swarm, problem: Any, t: int, iterations: int) -> None:
    x, y, pool = packed(swarm.points), packed(swarm.trials), packed(swarm.memory)
    low, high, stream = packed(swarm.lower), packed(swarm.upper), swarm.stream
    agents, q = len(swarm.costs), (t - 1) / iterations
    tau = (1 - q) ** (A2 * q)
    if t == 1:
        appoint_leaders(swarm, LEADERS)
    for d in range(swarm.blocks):
        pool[LEADERS, d] = (pool[0, d] + pool[1, d] + pool[2, d] + pool[3, d]) / LEADERS

    # The sign and the size of 2U - 1 are independent, so one draw gives both. Working F out
    # ahead shortens the chain of dependent steps below. `y` holds F / rate until it is needed.
    all_f, blocks = packed(swarm.spare), swarm.blocks
    # Row 0 runs on through the whole matrix.
    for k in range(agents * blocks):
        signed = 2 * single_uniforms(stream) - 1
        size = A1 * tau * exprel(-tau * abs(signed))
        all_f[0, k], y[0, k] = widen(-size * signed), widen(where(signed < 0, size, -size))
    for i in range(agents):
        chosen = below(stream, LEADERS + 1)
        g = 0.5 * uniform(stream) * (uniform(stream) >= GP)
        for d in range(blocks):
            c, f = pool[chosen, d], all_f[i, d]
            g_per_rate = g * (c * y[i, d] - x[i, d] * f)
            y[i, d] = clip(c + (x[i, d] - c) * f + g_per_rate * (1 - f), low[d], high[d])
    try_moves(swarm, problem, 0, agents, True)
    offer_to_leaders(swarm, LEADERS, swarm.trials, swarm.trial_costs)
