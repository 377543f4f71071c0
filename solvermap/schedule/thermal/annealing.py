"""Improving a feasible thermal schedule where valve points, fuels or zones make it hard."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.horizon import Day, period_costs
from solvermap.schedule.thermal.pair_dp import Arena, anneal, workspace

_CHAINS = 2
_KICKS_PER_UNIT_AND_PERIOD = 50
_MOST_KICKS = 25_000
_FEWEST_KICKS_PER_PERIOD = 4
# Kernels cannot be interrupted, so they return this often.
_KICKS_PER_CALL = 1000


def annealed(day: Day, output_mw: Floats, periods: Integers, effort: float, seed: int) -> Floats:
    """The best that annealing around `periods` finds, with each period's demand unchanged."""
    curves, fleet = day.curves, day.fleet
    movable = np.flatnonzero(curves.high_mw > curves.low_mw)
    if movable.size < 2 or not periods.size:
        return output_mw
    kicks = min(_KICKS_PER_UNIT_AND_PERIOD * movable.size * periods.size, _MOST_KICKS)
    kicks = int(effort * max(kicks, _FEWEST_KICKS_PER_PERIOD * periods.size)) + 1
    # A kick must be able to push a unit over a ripple, or across a zone.
    spans = (fleet.high - fleet.low).mean()
    push = (fleet.e * fleet.f).mean() + np.abs(fleet.c2).mean() * spans
    push += 0.03 * curves.steepest_per_mwh
    barrier = fleet.e.mean() + np.abs(fleet.c2).mean() * (spans / 10) ** 2
    heats = barrier * day.hours.mean() * np.geomspace(0.2, 0.01, kicks)
    corners = np.concatenate(curves.corners_mw)
    first = np.cumsum([0, *map(len, curves.corners_mw)])
    limits = day.hours, day.rise_mw, day.fall_mw, day.before_mw

    def chain(number: int) -> tuple[Arena, Floats, Integers, Integers]:
        random = np.random.default_rng([seed, number])
        units = curves.low_mw, curves.high_mw, corners, first, movable.copy()
        arena = Arena(fleet, *units, *limits, *workspace(day.hours.size))
        return (
            arena,
            output_mw.copy(),
            random.choice(periods, kicks),
            random.integers(2**62, size=1),
        )

    chains = [chain(number) for number in range(_CHAINS)]
    best = output_mw
    calls = np.array_split(np.arange(kicks), min(kicks // _KICKS_PER_CALL + 1, 50))
    with ThreadPoolExecutor(_CHAINS) as pool:
        for call in calls:
            running = [
                pool.submit(anneal, arena, x, x.copy(), centres[call], heats[call], push, state)
                for arena, x, centres, state in chains
            ]
            for future in running:
                future.result()
            best = spliced(day, [best, *(x for _, x, _, _ in chains)])
    return best


def spliced(day: Day, schedules_mw: list[Floats]) -> Floats:
    """The cheapest schedule that takes each period from one of those given, within the ramps.

    The first must keep the ramps itself; the others need only be feasible period by period.
    """
    options = np.stack(schedules_mw, axis=1)
    costs = np.stack([period_costs(day, outputs) for outputs in schedules_mw], axis=1)
    step = options[1:, :, None] - options[:-1, None, :]
    rise, fall = day.rise_mw[1:, None, None] + 1e-8, day.fall_mw[1:, None, None] + 1e-8
    tolls = np.where(((step <= rise) & (-step <= fall)).all(axis=-1), 0.0, np.inf)
    tolls[:, 0, 0] = 0.0
    total, parents = costs[0], []
    for toll, cost in zip(tolls, costs[1:], strict=True):
        ways = toll + total
        parents.append(ways.argmin(axis=1))
        total = ways.min(axis=1) + cost
    path = [total.argmin()]
    for parent in reversed(parents):
        path.append(parent[path[-1]])
    return options[np.arange(len(options)), path[::-1]]
