"""The state of a run, and the steps that the optimizers share."""

from typing import Any, NamedTuple

import numpy as np

from solvermap.jit import inlined, lean
from solvermap.model.fleet import Floats, Integers
from solvermap.search.draws import Stream
from solvermap.search.lanes import (
    LANES,
    Singles,
    aligned_zeros,
    keep_small,
    packed,
    unpadded_singles,
)
from solvermap.search.objective import objective


class Swarm(NamedTuple):
    """Points are rows, padded with coordinates whose bounds are both zero.

    `trials`, `memory`, `spare`, `order` and the draws are the optimizer's own to set up.
    """

    dimensions: int
    blocks: int  # of LANES coordinates, in a row
    lower: Floats
    upper: Floats
    unpadded: Floats  # 1 at a coordinate, 0 in the padding
    points: Floats
    costs: Floats
    trials: Floats
    trial_costs: Floats
    memory: Floats  # a row for each agent, and one more
    memory_costs: Floats
    spare: Floats  # a row for each agent
    draws: Singles  # a row for each agent, without padding
    more_draws: Singles  # the same
    agent_draws: Singles  # one row, with a draw for each agent
    order: Integers  # one for each agent
    winners: Integers  # scratch, one for each agent
    best: Floats  # one row: the best point evaluated so far
    best_cost: Floats  # one number
    leader: Floats  # one row: `best` as it stood when the iteration began
    stream: Stream
    run: Integers  # one number
    evaluations: Integers  # one number


def new_swarm(lower: Floats, upper: Floats, population: int) -> Swarm:
    dimensions = len(lower)
    box = aligned_zeros(3, dimensions)
    box[:, :dimensions] = lower, upper, np.ones(dimensions)
    return Swarm(
        dimensions=dimensions,
        blocks=box.shape[1] // LANES,
        lower=box[0],
        upper=box[1],
        unpadded=box[2],
        points=aligned_zeros(population, dimensions),
        costs=np.zeros(population),
        trials=aligned_zeros(population, dimensions),
        trial_costs=np.zeros(population),
        memory=aligned_zeros(population + 1, dimensions),
        memory_costs=np.zeros(population + 1),
        spare=aligned_zeros(population, dimensions),
        draws=unpadded_singles(population, dimensions),
        more_draws=unpadded_singles(population, dimensions),
        agent_draws=unpadded_singles(1, population),
        order=np.zeros(population, dtype=np.int64),
        winners=np.zeros(population, dtype=np.int64),
        best=aligned_zeros(1, dimensions),
        best_cost=np.zeros(1),
        leader=aligned_zeros(1, dimensions),
        stream=np.zeros(1, dtype=np.uint64),
        run=np.zeros(1, dtype=np.int64),
        evaluations=np.zeros(1, dtype=np.int64),
    )


@inlined
def copy_row(source: Floats, i: int, target: Floats, j: int) -> None:
    rows, copies = packed(source), packed(target)
    for d in range(source.shape[1] // LANES):
        copies[j, d] = rows[i, d]


@inlined
def evaluate(swarm: Swarm, problem: Any, points: Floats, costs: Floats) -> None:
    """Repair and price the points, count them, and keep `best` current."""
    keep_small()
    objective(problem, swarm.run[0], points, costs)
    swarm.evaluations[0] += len(costs)
    winner, least = -1, swarm.best_cost[0]
    for i in range(len(costs)):
        if costs[i] < least:
            winner, least = i, costs[i]
    if winner >= 0:
        swarm.best_cost[0] = least
        copy_row(points, winner, swarm.best, 0)


@inlined
def try_moves(swarm: Swarm, problem: Any, first: int, stop: int, ties: bool) -> None:
    """Evaluate the trials of agents first to stop - 1; each agent takes its own if it is better."""
    keep_small()
    costs, trial_costs = swarm.costs, swarm.trial_costs
    evaluate(swarm, problem, swarm.trials[first:stop], trial_costs[first:stop])
    # The winners are listed first, as the processor cannot foresee who they are.
    winners, count = swarm.winners, 0
    for i in range(first, stop):
        winners[count] = i
        count += (trial_costs[i] < costs[i]) | (ties & (trial_costs[i] == costs[i]))
    for k in range(count):
        costs[winners[k]] = trial_costs[winners[k]]
        copy_row(swarm.trials, winners[k], swarm.points, winners[k])


@lean
def remember(swarm: Swarm, everything: bool) -> None:
    """Keep each agent's best point so far in its row of `memory`."""
    keep_small()
    for i in range(len(swarm.costs)):
        if everything or swarm.costs[i] < swarm.memory_costs[i]:
            swarm.memory_costs[i] = swarm.costs[i]
            copy_row(swarm.points, i, swarm.memory, i)


@lean
def appoint_leaders(swarm: Swarm, count: int) -> None:
    """Put the best `count` agents, best first, in the first rows of `memory`."""
    keep_small()
    for rank in range(count):
        winner = -1
        for i in range(len(swarm.costs)):
            free = True
            for earlier in range(rank):
                free &= swarm.order[earlier] != i
            if free and (winner < 0 or swarm.costs[i] < swarm.costs[winner]):
                winner = i
        swarm.order[rank] = winner
        swarm.memory_costs[rank] = swarm.costs[winner]
        copy_row(swarm.points, winner, swarm.memory, rank)


@lean
def offer_to_leaders(swarm: Swarm, count: int, points: Floats, costs: Floats) -> None:
    """Each point in turn overwrites the first leader that it beats, unless it ties with one."""
    keep_small()
    for i in range(len(costs)):
        if costs[i] >= swarm.memory_costs[count - 1]:
            continue
        for rank in range(count):
            if costs[i] <= swarm.memory_costs[rank]:
                if costs[i] < swarm.memory_costs[rank]:
                    swarm.memory_costs[rank] = costs[i]
                    copy_row(points, i, swarm.memory, rank)
                break
