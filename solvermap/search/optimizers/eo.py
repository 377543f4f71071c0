"""Equilibrium optimizer (Faramarzi et al. 2020), with a1 = 2, a2 = 1 and GP = 0.5.

c is one of four leaders or their mean, tau = (1 - q)^(a2 q), and rate = U.

    F = a1 sign(U - 0.5) (exp(-rate tau) - 1)
    G = g (c - rate x) F                         g = 0.5 u if another u >= GP, else 0
    y = c + (x - c) F + (G / rate) (1 - F)
"""

from typing import Any

from solvermap.search.draws import below, blocks_in, fill_uniforms, single_uniforms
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

    # The sign and the size of 2U - 1 are independent, so one draw gives both the sign and the rate.
    fs, fs_per_rate = packed(swarm.draws), packed(swarm.more_draws)
    fill_uniforms(stream, swarm.draws)
    for k in range(blocks_in(swarm.draws)):
        signed = 2 * fs[0, k] - 1
        size = exprel(-tau * abs(signed)) * (A1 * tau)
        fs[0, k], fs_per_rate[0, k] = size * -signed, where(signed < 0, size, -size)
    gs = packed(swarm.agent_draws)
    for k in range(blocks_in(swarm.agent_draws)):
        gs[0, k] = where(single_uniforms(stream) >= GP, 0.5 * single_uniforms(stream), 0)
    for i in range(agents):
        chosen, g = below(stream, LEADERS + 1), swarm.agent_draws[0, i]
        for d in range(swarm.blocks):
            c, f = pool[chosen, d], fs[i, d]
            # The formula, sorted into multiples of c and of x - c.
            h = g - g * f
            of_c, of_distance = widen(h * (fs_per_rate[i, d] - f)), widen(f - f * h)
            y[i, d] = clip(c + of_c * c + of_distance * (x[i, d] - c), low[d], high[d])
    try_moves(swarm, problem, 0, agents, True)
    offer_to_leaders(swarm, LEADERS, swarm.trials, swarm.trial_costs)
