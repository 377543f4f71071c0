"""Moth-flame optimization (Mirjalili 2015). The flames F are the N best points so far, in order.

With k = round(N - t (N - 1) / T) and r = 1 - (2 + s) U, moth i moves to

    x = |F_i - x| exp(r) cos(2 pi r) + F_min(i, k)
"""

from typing import Any

from solvermap.jit import inlined
from solvermap.search.draws import single_uniforms
from solvermap.search.elementary import cos_turns, exp
from solvermap.search.lanes import clip, packed, widen
from solvermap.search.swarm import Swarm, copy_row, evaluate


def iterate(swarm: Swarm, problem: Any, t: int, iterations: int) -> None:
    x, flames, ranked = packed(swarm.points), packed(swarm.memory), swarm.order
    low, high = packed(swarm.lower), packed(swarm.upper)
    agents, s = len(swarm.costs), t / iterations
    # In whole numbers, so that a half is always rounded up.
    k = agents + (iterations - 2 * t * (agents - 1)) // (2 * iterations)
    _merge_into_flames(swarm, t == 1)

    for i in range(agents):
        own, centre = ranked[i], ranked[min(i, k - 1)]
        for d in range(swarm.blocks):
            r = 1 - (2 + s) * single_uniforms(swarm.stream)
            spiral = abs(flames[own, d] - x[i, d]) * widen(exp(r) * cos_turns(r))
            x[i, d] = clip(spiral + flames[centre, d], low[d], high[d])
    evaluate(swarm, problem, swarm.points, swarm.costs)


@inlined
def _merge_into_flames(swarm: Swarm, afresh: bool) -> None:
    """Flames stay in their rows of `memory`; `order` and `memory_costs` list them best first."""
    ranked, costs, last = swarm.order, swarm.memory_costs, len(swarm.costs) - 1
    for i in range(last + 1):
        cost = swarm.costs[i]
        if afresh or cost < costs[last]:
            rank, row = (i, i) if afresh else (last, ranked[last])
            copy_row(swarm.points, i, swarm.memory, row)
            while rank and cost < costs[rank - 1]:
                ranked[rank], costs[rank] = ranked[rank - 1], costs[rank - 1]
                rank -= 1
            ranked[rank], costs[rank] = row, cost
