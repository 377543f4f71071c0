"""Improving a feasible thermal schedule where valve points, fuels or zones make it hard."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.horizon import Horizon, fuel_costs
from solvermap.schedule.thermal.pair_dp import new_chain, run_chain

_CHAINS = 2  # each on a thread; fixed, so that the result does not depend on the machine
# Perturbations in a chain, at an effort of 1. A long horizon still gets a few in each period.
_MOVES_PER_UNIT_AND_PERIOD, _MOST_MOVES, _FEWEST_MOVES_PER_PERIOD = 50, 25_000, 4
# The kernel returns this often, to let Ctrl-C in and to keep the best periods found so far.
_MOVES_PER_CALL, _MOST_CALLS = 1000, 50
_LEAST_PUSH = 0.03  # of the steepest incremental cost, for fleets that are linear between zones
_TYPICAL_MOVE = 10  # a unit moves by its range over this, which sets a quadratic's barrier
_HOT, _COLD = 0.2, 0.01  # the first and last temperature, as shares of the barrier
_RAMP_SLACK_MW = 1e-8  # above the rounding that the kernel and the LP leave on a ramp


def anneal(
    horizon: Horizon, output_mw: Floats, periods: Integers, effort: float, seed: int
) -> Floats:
    """The best outputs that simulated annealing around `periods` finds, at the same demands."""
    curves, fleet = horizon.curves, horizon.fleet
    movable = int(np.count_nonzero(curves.high_mw > curves.low_mw))
    if movable < 2 or not periods.size:
        return output_mw
    moves = min(_MOVES_PER_UNIT_AND_PERIOD * movable * periods.size, _MOST_MOVES)
    moves = int(effort * max(moves, _FEWEST_MOVES_PER_PERIOD * periods.size)) + 1
    # A price perturbation must be able to push a unit to its next valve point, or across a zone.
    range_mw, curvature = (fleet.high - fleet.low).mean(), np.abs(fleet.c2).mean()
    push = (fleet.e * fleet.f).mean() + curvature * range_mw + _LEAST_PUSH * curves.steepest_per_mwh
    barrier_per_h = fleet.e.mean() + curvature * (range_mw / _TYPICAL_MOVE) ** 2
    temperatures = barrier_per_h * horizon.hours.mean() * np.geomspace(_HOT, _COLD, moves)
    randoms = [np.random.default_rng([seed, number]) for number in range(_CHAINS)]
    centres = np.array([random.choice(periods, moves) for random in randoms])
    chains = [new_chain(horizon, output_mw, random) for random in randoms]
    with ThreadPoolExecutor(_CHAINS) as pool:
        for call in np.array_split(range(moves), min(moves // _MOVES_PER_CALL + 1, _MOST_CALLS)):
            running = [
                pool.submit(run_chain, chain, own[call], temperatures[call], push)
                for chain, own in zip(chains, centres, strict=True)
            ]
            for future in running:
                future.result()
            output_mw = best_combination(horizon, [output_mw, *(c.output_mw for c in chains)])
    return output_mw


def best_combination(horizon: Horizon, schedules_mw: list[Floats]) -> Floats:
    """The cheapest outputs that take each period from one of those given: a shortest path.

    The first must keep the ramps itself; the others need only be feasible period by period.
    """
    options = np.stack(schedules_mw, axis=1)
    costs = np.stack([fuel_costs(horizon, outputs) for outputs in schedules_mw], axis=1)
    step = options[1:, :, None] - options[:-1, None, :]
    fits = step <= horizon.ramp_up_mw[1:, None, None] + _RAMP_SLACK_MW
    fits &= -step <= horizon.ramp_down_mw[1:, None, None] + _RAMP_SLACK_MW
    transitions = np.where(fits.all(axis=-1), 0.0, np.inf)
    transitions[:, 0, 0] = 0.0
    path_costs, parents = costs[0], []
    for transition, cost in zip(transitions, costs[1:], strict=True):
        arrivals = transition + path_costs
        parents.append(arrivals.argmin(axis=1))
        path_costs = arrivals.min(axis=1) + cost
    path = [path_costs.argmin()]
    for parent in reversed(parents):
        path.append(parent[path[-1]])
    return options[np.arange(len(options)), path[::-1]]
