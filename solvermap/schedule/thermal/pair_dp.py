"""Kernels that improve a feasible schedule two units at a time, without leaving feasibility.

With the other units held, one unit's output fixes its partner's through the power balance. So
the pair's best path through a run of periods is a dynamic programme over a few outputs a period.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solvermap.jit import inlined, kernel
from solvermap.model.fleet import Fleet, Floats, Integers

if TYPE_CHECKING:
    from solvermap.schedule.horizon import Horizon

# The size of a move. Larger ones find more each, and fewer of them fit the time.
_MOST_PERTURBED, _MOST_MARGIN = 10, 4  # periods with a false price, and free ones on each side
_GROUP, _MOST_PARTNERS = 10, 3  # units that may move, and those that answer the perturbed one
_SWEEPS = 3  # over the group's pairs, once the false price is lifted
_LEAST_PRICE = 0.1  # of the largest false price
# The candidates of one period: the present outputs, two small steps, a lattice, and for each
# unit four ramp ends and its breakpoints.
_MOST_BREAKPOINTS, _FINEST_LATTICE, _RAMPLESS_LATTICE = 8, 12, 4
_CANDIDATES = 3 + (_FINEST_LATTICE + 2) + 2 * (4 + _MOST_BREAKPOINTS)
_LONGEST_STEP, _STEP_SPREAD = 0.1, 0.01  # a share of the range, times a log-uniform factor
_SLACK_MW, _SEGMENT_SLACK_MW = 1e-9, 1e-10  # the second is inside what `fuel_costs` allows
_LEAST_SAVING = 1e-9  # relative; any less is rounding


class Chain(NamedTuple):
    """One annealing chain: the horizon's arrays, its present outputs, and its workspace."""

    fleet: Fleet
    low_mw: Floats  # (units)
    high_mw: Floats
    breakpoints_mw: Floats  # unit i owns first_breakpoint[i] to first_breakpoint[i + 1] - 1
    first_breakpoint: Integers
    movable: Integers  # units that are not fixed; shuffled in place
    hours: Floats
    ramp_up_mw: Floats  # (periods, units)
    ramp_down_mw: Floats
    initial_mw: Floats  # (units)
    output_mw: Floats  # (periods, units)
    saved_mw: Floats  # (periods, group): the outputs before a move
    false_price: Floats  # (periods): $/MWh, on the first unit of a pair
    candidates_mw: Floats  # (2, stages, candidates), for each unit of the pair
    path_costs: Floats  # (stages, candidates): the cheapest way to each candidate
    parents: Integers  # (stages, candidates): the candidate before it on that way
    random_state: Integers


class Pair(NamedTuple):
    """Units i and j over periods start to stop - 1, and the grid of outputs that i tries."""

    i: int
    j: int
    start: int
    stop: int
    step_mw: float
    anchor_mw: float  # a point of the lattice
    spacing_mw: float


def new_chain(horizon: "Horizon", output_mw: Floats, random: np.random.Generator) -> Chain:
    curves, shape = horizon.curves, (_MOST_PERTURBED + 2 * _MOST_MARGIN, _CANDIDATES)
    return Chain(
        fleet=horizon.fleet,
        low_mw=curves.low_mw,
        high_mw=curves.high_mw,
        breakpoints_mw=np.concatenate(curves.breakpoints_mw),
        first_breakpoint=np.cumsum([0, *map(len, curves.breakpoints_mw)]),
        movable=np.flatnonzero(curves.high_mw > curves.low_mw),
        hours=horizon.hours,
        ramp_up_mw=horizon.ramp_up_mw,
        ramp_down_mw=horizon.ramp_down_mw,
        initial_mw=horizon.initial_mw,
        output_mw=output_mw.copy(),
        saved_mw=np.zeros((len(output_mw), _GROUP)),
        false_price=np.zeros(len(output_mw)),
        candidates_mw=np.zeros((2, *shape)),
        path_costs=np.zeros(shape),
        parents=np.zeros(shape, dtype=np.int64),
        random_state=random.integers(2**62, size=1),
    )


@kernel(_nrt=False)
def run_chain(chain: Chain, centres: Integers, temperatures: Floats, push: float) -> None:
    """For each period in `centres`: perturb a unit near it, re-optimise pairs, and keep or undo.

    The perturbation is a false price of up to `push` $/MWh. A result that costs more is kept with
    probability exp(-increase / temperature). Overwrites `chain.output_mw`.
    """
    movable, output, periods = chain.movable, chain.output_mw, len(chain.hours)
    group = min(movable.size, _GROUP)
    for move in range(centres.size):
        length = 1 + int(_uniform(chain) ** 2 * _MOST_PERTURBED)
        first = centres[move] - int(_uniform(chain) * length)
        margin = 1 + int(_uniform(chain) * _MOST_MARGIN)
        start, stop = max(first - margin, 0), min(first + length + margin, periods)
        # Shuffle a random group of units to the front, and save their outputs for an undo.
        for a in range(group):
            b = a + int(_uniform(chain) * (movable.size - a))
            movable[a], movable[b] = movable[b], movable[a]
            for t in range(start, stop):
                chain.saved_mw[t, a] = output[t, movable[a]]
        before = _group_cost(chain, group, start, stop)
        price = push * (_LEAST_PRICE + (1 - _LEAST_PRICE) * _uniform(chain))
        price = price if _uniform(chain) < 0.5 else -price
        for t in range(max(first, 0), min(first + length, periods)):
            chain.false_price[t] = price
        _perturb_and_settle(chain, group, start, stop)
        increase = _group_cost(chain, group, start, stop) - before
        if not increase <= -temperatures[move] * np.log(1 - _uniform(chain)):
            for t in range(start, stop):
                for a in range(group):
                    output[t, movable[a]] = chain.saved_mw[t, a]


@inlined
def _perturb_and_settle(chain: Chain, group: int, start: int, stop: int) -> None:
    """Move the group's first unit under the false price; lift it; re-optimise what has moved."""
    movable, moved = chain.movable, 0  # a bit for each unit whose pairs are due another look
    for b in range(1, min(group, 2 + int(_uniform(chain) * _MOST_PARTNERS))):
        if _optimise_pair(chain, movable[0], movable[b], start, stop):
            moved |= 1 | 1 << b
    for t in range(start, stop):
        chain.false_price[t] = 0.0
    for _ in range(_SWEEPS):
        for a in range(group - 1, -1, -1):
            if moved >> a & 1:
                moved ^= 1 << a
                for b in range(group - 1, -1, -1):
                    is_settled = b != a and not moved >> b & 1
                    if is_settled and _optimise_pair(chain, movable[a], movable[b], start, stop):
                        moved |= 1 << b


@inlined
def _optimise_pair(chain: Chain, i: int, j: int, start: int, stop: int) -> bool:
    """Move units i and j to their cheapest path from `start` to `stop`, if that saves anything."""
    pair, count, best, present = _draw_grid(chain, i, j, start, stop), 0, 0, 0.0
    for t in range(start, stop):
        listed = _list_candidates(chain, pair, t, best)
        count, best, present_in_period = _link_cheapest_predecessors(chain, pair, t, listed, count)
        present += present_in_period
    if not present - chain.path_costs[stop - start - 1, best] > _LEAST_SAVING * abs(present):
        return False
    for stage in range(stop - start - 1, -1, -1):
        chain.output_mw[start + stage, i] = chain.candidates_mw[0, stage, best]
        chain.output_mw[start + stage, j] = chain.candidates_mw[1, stage, best]
        best = chain.parents[stage, best]
    return True


@inlined
def _draw_grid(chain: Chain, i: int, j: int, start: int, stop: int) -> Pair:
    """A small step; and a lattice through a breakpoint, spaced by a ramp so that climbs fit it."""
    range_mw = chain.high_mw[i] - chain.low_mw[i]
    step_mw = range_mw * _LONGEST_STEP * _STEP_SPREAD ** _uniform(chain)
    first, last = chain.first_breakpoint[i], chain.first_breakpoint[i + 1]
    anchor_mw = chain.breakpoints_mw[first + int(_uniform(chain) * (last - first))]
    ramp_mw = chain.ramp_up_mw[start, i] if _uniform(chain) < 0.5 else chain.ramp_down_mw[start, i]
    widest_mw = range_mw / (2 if ramp_mw < range_mw else _RAMPLESS_LATTICE + _uniform(chain))
    spacing_mw = min(max(ramp_mw, range_mw / _FINEST_LATTICE), widest_mw)
    return Pair(i, j, start, stop, step_mw, anchor_mw, spacing_mw)


@inlined
def _list_candidates(chain: Chain, pair: Pair, t: int, best_before: int) -> int:
    """List balanced outputs to try in period t, the present ones first. Returns the count."""
    fleet, i, j, stage = chain.fleet, pair.i, pair.j, t - pair.start
    of_i, of_j = chain.candidates_mw[0, stage], chain.candidates_mw[1, stage]
    p_i, p_j = chain.output_mw[t, i], chain.output_mw[t, j]
    delivery_i, delivery_j = 1 - fleet.b0[i], 1 - fleet.b0[j]
    for unit in range(len(fleet.b)):
        delivery_i -= 2 * fleet.b[i, unit] * chain.output_mw[t, unit]
        delivery_j -= 2 * fleet.b[j, unit] * chain.output_mw[t, unit]
    of_i[0], of_i[1], of_i[2], count = p_i, p_i - pair.step_mw, p_i + pair.step_mw, 3
    below = np.floor((pair.anchor_mw - chain.low_mw[i]) / pair.spacing_mw)
    p = pair.anchor_mw - pair.spacing_mw * below
    while p < chain.high_mw[i]:
        of_i[count], count, p = p, count + 1, p + pair.spacing_mw
    led_by_i = _add_unit_candidates(chain, pair, 0, t, best_before, count)
    count = _add_unit_candidates(chain, pair, 1, t, best_before, led_by_i)
    for c in range(led_by_i):
        of_j[c] = p_j + _balancing_move(fleet, i, j, of_i[c] - p_i, delivery_i, delivery_j)
    for c in range(led_by_i, count):
        of_i[c] = p_i + _balancing_move(fleet, j, i, of_j[c] - p_j, delivery_j, delivery_i)
    return count


@inlined
def _add_unit_candidates(chain: Chain, pair: Pair, side: int, t: int, best: int, count: int) -> int:
    """Append one unit's ramp ends and breakpoints; if those are many, some at a random stride."""
    unit, stage = pair.j if side else pair.i, t - pair.start
    after = min(t + 1, len(chain.hours) - 1)
    tried, breakpoints = chain.candidates_mw[side, stage], chain.breakpoints_mw
    before = chain.candidates_mw[side, stage - 1, best] if stage else _before_mw(chain, t, unit)
    tried[count] = before + chain.ramp_up_mw[t, unit]
    tried[count + 1] = before - chain.ramp_down_mw[t, unit]
    tried[count + 2] = chain.output_mw[after, unit] - chain.ramp_up_mw[after, unit]
    tried[count + 3] = chain.output_mw[after, unit] + chain.ramp_down_mw[after, unit]
    count += 4
    first, last, stride = chain.first_breakpoint[unit], chain.first_breakpoint[unit + 1], 1
    if last - first > _MOST_BREAKPOINTS:
        stride = int(((last - first) / _MOST_BREAKPOINTS) ** _uniform(chain) + 0.5)
        below, above, present = first, last, chain.output_mw[t, unit]
        while above - below > 1:
            middle = (below + above) // 2
            below, above = (middle, above) if breakpoints[middle] <= present else (below, middle)
        first = max(first, below - stride * (_MOST_BREAKPOINTS // 2 - 1))
    last = min(last, first + stride * _MOST_BREAKPOINTS)
    while first < last:
        tried[count], count, first = breakpoints[first], count + 1, first + stride
    return count


@inlined
def _link_cheapest_predecessors(
    chain: Chain, pair: Pair, t: int, listed: int, predecessors: int
) -> tuple[int, int, float]:
    """One stage: path cost = the period's cost + the least path cost within ramping reach.

    Packs the reachable candidates. Returns their count, the best, and the present outputs' cost.
    """
    i, j, stage, path_costs = pair.i, pair.j, t - pair.start, chain.path_costs
    of_i, of_j = chain.candidates_mw[0], chain.candidates_mw[1]
    up_i, down_i = chain.ramp_up_mw[t, i] + _SLACK_MW, chain.ramp_down_mw[t, i] + _SLACK_MW
    up_j, down_j = chain.ramp_up_mw[t, j] + _SLACK_MW, chain.ramp_down_mw[t, j] + _SLACK_MW
    kept, best, present, present_mw = 0, 0, 0.0, chain.output_mw[t, i]
    for c in range(listed):
        p, q = of_i[stage, c], of_j[stage, c]
        is_new = abs(p - present_mw) >= _SLACK_MW
        if c and not (is_new and _fits(chain, pair, t, i, p) and _fits(chain, pair, t, j, q)):
            continue
        arrival, parent = 0.0, 0
        if stage:
            # Candidate 0 is the present schedule, which stays open even if rounding breaks a ramp.
            arrival = np.inf if c else path_costs[stage - 1, 0]
        for r in range(predecessors):
            step_i, step_j = p - of_i[stage - 1, r], q - of_j[stage - 1, r]
            fits = (step_i <= up_i) & (-step_i <= down_i) & (step_j <= up_j) & (-step_j <= down_j)
            through = path_costs[stage - 1, r] if fits else np.inf
            parent = r if through < arrival else parent
            arrival = through if through < arrival else arrival
        if arrival == np.inf:
            continue
        per_h = _cost_per_h(chain.fleet, i, p) + _cost_per_h(chain.fleet, j, q)
        cost = chain.hours[t] * (per_h + chain.false_price[t] * p)
        if c == 0:
            present = cost
        elif cost == np.inf:
            continue
        of_i[stage, kept], of_j[stage, kept] = p, q
        path_costs[stage, kept], chain.parents[stage, kept] = arrival + cost, parent
        best = kept if arrival + cost < path_costs[stage, best] else best
        kept += 1
    return kept, best, present


@inlined
def _fits(chain: Chain, pair: Pair, t: int, unit: int, p: float) -> bool:
    """Whether an output is within the unit's limits, and its ramps to the periods not moved."""
    if not chain.low_mw[unit] - _SLACK_MW <= p <= chain.high_mw[unit] + _SLACK_MW:
        return False
    if t == pair.start and _breaks_ramp(chain, t, unit, p - _before_mw(chain, t, unit)):
        return False
    is_tied = t + 1 == pair.stop < len(chain.hours)
    return not (is_tied and _breaks_ramp(chain, t + 1, unit, chain.output_mw[t + 1, unit] - p))


@inlined
def _before_mw(chain: Chain, t: int, unit: int) -> float:
    return chain.output_mw[t - 1, unit] if t else chain.initial_mw[unit]


@inlined
def _breaks_ramp(chain: Chain, t: int, unit: int, step: float) -> bool:
    """Whether a step into period t is over a ramp limit. A step from an unknown p0 never is."""
    up, down = chain.ramp_up_mw[t, unit], chain.ramp_down_mw[t, unit]
    return step > up + _SLACK_MW or -step > down + _SLACK_MW


@inlined
def _balancing_move(fleet: Fleet, i: int, j: int, x: float, d_i: float, d_j: float) -> float:
    """Unit j's move y for unit i's move x, given their delivery factors d.

    It is the root nearer zero of d_i x + d_j y = B_ii x^2 + 2 B_ij x y + B_jj y^2.
    """
    if not fleet.b.size:
        return -(d_i * x) / d_j
    delivered, slope = (d_i - fleet.b[i, i] * x) * x, d_j - 2 * fleet.b[i, j] * x
    root = np.sqrt(slope * slope + 4 * fleet.b[j, j] * delivered)
    return -2 * delivered / (slope + math.copysign(root, slope))


@inlined
def _group_cost(chain: Chain, group: int, start: int, stop: int) -> float:
    cost = 0.0
    for t in range(start, stop):
        for unit in chain.movable[:group]:
            cost += chain.hours[t] * _cost_per_h(chain.fleet, unit, chain.output_mw[t, unit])
    return cost


@inlined
def _cost_per_h(fleet: Fleet, unit: int, p: float) -> float:
    """Infinite if forbidden. A series in w = x (1 - x), good to 3e-5, stands in for sin(pi x)."""
    best = np.inf
    for s in range(fleet.first[unit], fleet.first[unit + 1]):
        if fleet.low[s] - _SEGMENT_SLACK_MW <= p <= fleet.high[s] + _SEGMENT_SLACK_MW:
            x = (p - fleet.origin[s]) * fleet.f[s] * (1 / math.pi)
            x -= np.floor(x)
            w = x * (1 - x)
            sine = w * (math.pi + w * (math.pi + w * (1.11547 + w * 0.21006)))
            best = min(best, fleet.c0[s] + (fleet.c1[s] + fleet.c2[s] * p) * p + fleet.e[s] * sine)
    return best


@inlined
def _uniform(chain: Chain) -> float:
    """A number in [0, 1) from a 64-bit linear congruential generator (Knuth's MMIX constants)."""
    chain.random_state[0] = chain.random_state[0] * 6364136223846793005 + 1442695040888963407
    return ((chain.random_state[0] >> 11) & (2**53 - 1)) / 2**53
