"""Kernels that improve a feasible day two units at a time, without ever leaving feasibility.

With the other units held, one unit's output fixes its partner's through the power balance. So
the pair's best path through a run of periods is a shortest path over a few outputs a period.
"""

import math
from typing import NamedTuple

import numpy as np

from solvermap.jit import inlined, kernel
from solvermap.model.fleet import Fleet, Floats, Integers

_MOST_CORNERS = 8  # tried for one unit in one period
_STATES = 2 * _MOST_CORNERS + 40
_LONGEST = 20  # periods in one move
_PARTNERS = 9
_EDGE = 1e-9


class Arena(NamedTuple):
    """A day, and the arrays that the search works in."""

    fleet: Fleet
    low: Floats  # [units]
    high: Floats
    corners: Floats  # unit i owns corner_first[i] to corner_first[i + 1] - 1
    corner_first: Integers
    movable: Integers  # units that are not fixed; shuffled in place
    hours: Floats
    rise: Floats  # [periods, units]
    fall: Floats
    before: Floats  # [units]
    states: Floats  # [3, _LONGEST, _STATES]: the two outputs, and the cheapest way there
    parents: Integers  # [_LONGEST, _STATES]
    tilt: Floats  # [periods]: a false price on the first unit of a pair


def workspace(periods: int) -> tuple[Floats, Integers, Floats]:
    """The last three fields of an arena."""
    shape = (_LONGEST, _STATES)
    return np.zeros((3, *shape)), np.zeros(shape, dtype=np.int64), np.zeros(periods)


@inlined
def _cost(fleet: Fleet, unit: int, p: float) -> float:
    """Cost per hour, infinite if forbidden. A series good to 3e-5 stands in for the slow sine."""
    best = np.inf
    for s in range(fleet.first[unit], fleet.first[unit + 1]):
        if fleet.low[s] - 1e-10 <= p <= fleet.high[s] + 1e-10:
            turn = (p - fleet.origin[s]) * fleet.f[s] * (1 / math.pi)
            turn -= np.floor(turn)
            w = turn * (1 - turn)
            ripple = w * (math.pi + w * (math.pi + w * (1.11547 + w * 0.21006)))
            best = min(
                best, fleet.c0[s] + (fleet.c1[s] + fleet.c2[s] * p) * p + fleet.e[s] * ripple
            )
    return best


@inlined
def _answer(move: float, own: float, other: float, bii: float, bij: float, bjj: float) -> float:
    """The partner's move that keeps the balance; `own` and `other` are 1 less the loss slopes."""
    gained, slope = (own - bii * move) * move, other - 2 * bij * move
    if bjj == 0:
        return -gained / slope
    return -2 * gained / (slope + math.copysign(np.sqrt(slope * slope + 4 * bjj * gained), slope))


@inlined
def _draw(seed: Integers) -> float:
    """A uniform number from a 64-bit linear congruential generator (Knuth's MMIX constants)."""
    seed[0] = seed[0] * 6364136223846793005 + 1442695040888963407
    return ((seed[0] >> 11) & (2**53 - 1)) / 2**53


@inlined
def _breaks(arena: Arena, t: int, unit: int, step: float) -> bool:
    """Whether a step into period t is over a ramp limit. A step from an unknown p0 never is."""
    return step > arena.rise[t, unit] + _EDGE or -step > arena.fall[t, unit] + _EDGE


@inlined
def _best_path(
    arena: Arena, x: Floats, i: int, j: int, start: int, stop: int, seed: Integers
) -> float:
    """Move units i and j to their cheapest path from `start` to `stop`. Returns the saving.

    Tried in each period: the present outputs, small steps from them, both units' corners, the
    ends of their ramps, and a lattice spaced by a ramp, on which long climbs lie exactly.
    """
    fleet, rise, fall, corners = arena.fleet, arena.rise, arena.fall, arena.corners
    own, other, total = arena.states[0], arena.states[1], arena.states[2]
    span = arena.high[i] - arena.low[i]
    nudge = span * 0.1 * 0.01 ** _draw(seed)
    first, last = arena.corner_first[i], arena.corner_first[i + 1]
    anchor = corners[first + int(_draw(seed) * (last - first))]
    spacing = rise[start, i] if _draw(seed) < 0.5 else fall[start, i]
    spacing = min(max(spacing, span / 12), span / (2 if spacing < span else 4 + _draw(seed)))
    bii = bij = bjj = present = 0.0
    if fleet.b.size:
        bii, bij, bjj = fleet.b[i, i], fleet.b[i, j], fleet.b[j, j]
    earlier = best = 0
    for t in range(start, stop):
        k, xi, xj = t - start, x[t, i], x[t, j]
        gi, gj = 1 - fleet.b0[i], 1 - fleet.b0[j]
        for unit in range(fleet.b.shape[0]):
            gi -= 2 * fleet.b[i, unit] * x[t, unit]
            gj -= 2 * fleet.b[j, unit] * x[t, unit]
        past, future = x[t - 1] if t else arena.before, x[min(t + 1, len(x) - 1)]
        after = min(t + 1, len(x) - 1)
        count = 0
        for side in range(2):
            unit, tried = (j, other[k]) if side else (i, own[k])
            first = count
            if side == 0:
                tried[0], tried[1], tried[2] = xi, xi - nudge, xi + nudge
                count = 3
                p = anchor - spacing * np.floor((anchor - arena.low[i]) / spacing)
                while p < arena.high[i]:
                    tried[count] = p
                    count, p = count + 1, p + spacing
            lead = (other if side else own)[k - 1, best] if k else past[unit]
            tried[count], tried[count + 1] = lead + rise[t, unit], lead - fall[t, unit]
            tried[count + 2] = future[unit] - rise[after, unit]
            tried[count + 3] = future[unit] + fall[after, unit]
            count = _add_corners(arena, unit, x[t, unit], tried, count + 4, seed)
            for s in range(first, count):
                if side:
                    own[k, s] = xi + _answer(tried[s] - xj, gj, gi, bjj, bij, bii)
                else:
                    other[k, s] = xj + _answer(tried[s] - xi, gi, gj, bii, bij, bjj)
        up_i, down_i = rise[t, i] + _EDGE, fall[t, i] + _EDGE
        up_j, down_j = rise[t, j] + _EDGE, fall[t, j] + _EDGE
        kept = best = 0
        for s in range(count):
            p, q = own[k, s], other[k, s]
            if s:
                if not (arena.low[i] - _EDGE <= p <= arena.high[i] + _EDGE) or abs(p - xi) < _EDGE:
                    continue
                if not arena.low[j] - _EDGE <= q <= arena.high[j] + _EDGE:
                    continue
                if k == 0 and (
                    _breaks(arena, t, i, p - past[i]) or _breaks(arena, t, j, q - past[j])
                ):
                    continue
                if t + 1 == stop < len(x) and (
                    _breaks(arena, stop, i, future[i] - p) or _breaks(arena, stop, j, future[j] - q)
                ):
                    continue
            # State 0 is the present plan, which stays open even if rounding breaks a ramp.
            way, parent = (np.inf if s else total[k - 1, 0]) if k else 0.0, 0
            for r in range(earlier):
                step_i, step_j = p - own[k - 1, r], q - other[k - 1, r]
                fits = (
                    (step_i <= up_i) & (-step_i <= down_i) & (step_j <= up_j) & (-step_j <= down_j)
                )
                value = total[k - 1, r] if fits else np.inf
                parent = r if value < way else parent
                way = value if value < way else way
            if way == np.inf:
                continue
            cost = arena.hours[t] * (_cost(fleet, i, p) + _cost(fleet, j, q) + arena.tilt[t] * p)
            if s == 0:
                present += cost
            elif cost == np.inf:
                continue
            own[k, kept], other[k, kept], total[k, kept] = p, q, way + cost
            arena.parents[k, kept] = parent
            if way + cost < total[k, best]:
                best = kept
            kept += 1
        earlier = kept
    saving = present - total[stop - start - 1, best]
    if not saving > 1e-9 * abs(present):
        return 0.0
    for k in range(stop - start - 1, -1, -1):
        x[start + k, i], x[start + k, j] = own[k, best], other[k, best]
        best = arena.parents[k, best]
    return saving


@inlined
def _add_corners(
    arena: Arena, unit: int, output: float, tried: Floats, count: int, seed: Integers
) -> int:
    """Append a unit's corners; if they are many, some around `output` at a random stride."""
    first, last, stride = arena.corner_first[unit], arena.corner_first[unit + 1], 1
    if last - first > _MOST_CORNERS:
        stride = int(((last - first) / _MOST_CORNERS) ** _draw(seed) + 0.5)
        near, far = first, last
        while far - near > 1:
            middle = (near + far) // 2
            near, far = (middle, far) if arena.corners[middle] <= output else (near, middle)
        first = max(first, near - stride * (_MOST_CORNERS // 2 - 1))
    last = min(last, first + stride * _MOST_CORNERS)
    while first < last:
        tried[count] = arena.corners[first]
        count, first = count + 1, first + stride
    return count


@kernel(_nrt=False)
def anneal(
    arena: Arena,
    x: Floats,
    saved: Floats,
    centres: Integers,
    heats: Floats,
    push: float,
    seed: Integers,
) -> None:
    """Kick one unit around each of `centres`, settle the pairs, and keep or undo the result.

    A kick is a false price of up to `push` on the unit. A result that costs more is kept with
    probability exp(-rise / heat). Overwrites `x`; `saved` is scratch of the same shape.
    """
    movable, tilt = arena.movable, arena.tilt
    group = min(movable.size, _PARTNERS + 1)
    for move in range(centres.size):
        length = 1 + int(_draw(seed) ** 2 * 10)
        first = centres[move] - int(_draw(seed) * length)
        margin = 1 + int(_draw(seed) * 4)
        start, stop = max(first - margin, 0), min(first + length + margin, len(x))
        for a in range(group):
            b = a + int(_draw(seed) * (movable.size - a))
            movable[a], movable[b] = movable[b], movable[a]
        rise = 0.0
        for t in range(start, stop):
            for a in range(group):
                saved[t, a] = x[t, movable[a]]
                rise -= arena.hours[t] * _cost(arena.fleet, movable[a], saved[t, a])
        price = push * (0.1 + 0.9 * _draw(seed)) * (1 if _draw(seed) < 0.5 else -1)
        for t in range(max(first, 0), min(first + length, len(x))):
            tilt[t] = price
        # One bit for each unit of the group whose pairs are due another look.
        due = 0
        for b in range(1, min(group, 2 + int(_draw(seed) * 3))):
            if _best_path(arena, x, movable[0], movable[b], start, stop, seed) > 0:
                due |= 1 | 1 << b
        for t in range(start, stop):
            tilt[t] = 0.0
        for _ in range(3):
            for a in range(group - 1, -1, -1):
                if due >> a & 1:
                    due ^= 1 << a
                    for b in range(group - 1, -1, -1):
                        if b == a or (due >> b & 1):
                            continue
                        if _best_path(arena, x, movable[a], movable[b], start, stop, seed) > 0:
                            due |= 1 << b
        for t in range(start, stop):
            for a in range(group):
                rise += arena.hours[t] * _cost(arena.fleet, movable[a], x[t, movable[a]])
        if not rise <= -heats[move] * np.log(1 - _draw(seed)):
            for t in range(start, stop):
                for a in range(group):
                    x[t, movable[a]] = saved[t, a]
