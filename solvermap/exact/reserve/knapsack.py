"""Kernels for the least price at which the units still to be decided can supply some capacity.

For one cut and one depth, that is a knapsack problem over the units from that depth on. It is
solved for every capacity at once, by keeping the sets that no other beats in both capacity and
price (the method of Nemhauser and Ullmann).
"""

import math
from typing import NamedTuple

import numpy as np

from solvermap.exact.problem import ZERO, Records
from solvermap.jit import kernel, lean
from solvermap.model.fleet import Floats

OFF, ON = 0, 1

POINT = np.dtype([("capacity", "f8"), ("price", "f8")])
# points[start:stop] rise in both fields. A frontier with too many is replaced by its convex hull.
FRONTIER = np.dtype([("start", "i8"), ("stop", "i8"), ("is_hull", "?")], align=True)


class Knapsacks(NamedTuple):
    points: Records
    frontiers: Records  # [cut, depth]; the last depth has no units left


def solve_knapsacks(terms: Floats, capacities_mw: Floats, most_mw: float, size: int) -> Knapsacks:
    """Frontiers of up to `size` points, good for needs of up to `most_mw`.

    `terms` is [depth, OFF or ON, cut], and infinite for a state that a unit cannot take.
    """
    units, _, cuts = terms.shape
    knapsacks = Knapsacks(
        np.empty((cuts * (units + 1) + 2) * size, POINT), np.zeros((cuts, units + 1), FRONTIER)
    )
    # A unit whose capacity is negative adds to what is needed from the others.
    _fill_frontiers(
        knapsacks, terms, capacities_mw, most_mw - capacities_mw.clip(max=0).sum(), size
    )
    return knapsacks


@kernel(_nrt=False)
def _fill_frontiers(
    knapsacks: Knapsacks, terms: Floats, capacities: Floats, most: float, size: int
) -> None:
    """Overwrites `knapsacks`, adding units from the last depth to the first."""
    points, units, used = knapsacks.points, len(capacities), ZERO
    for cut in range(len(knapsacks.frontiers)):
        later = knapsacks.frontiers[cut, units]
        later.start, later.stop = used, used + 1
        points[used].capacity = points[used].price = 0.0
        used += 1
        for depth in range(units - 1, -1, -1):
            frontier, new = knapsacks.frontiers[cut, depth], points[used:]
            off, on = terms[depth, OFF, cut], terms[depth, ON, cut]
            count = _add_unit(points[later.start : later.stop], off, on, capacities[depth], new)
            frontier.is_hull = later.is_hull or count > size
            if frontier.is_hull:
                count = _keep_convex_hull(new, count, size)
            while count > 1 and new[count - 2].capacity >= most:
                count -= 1
            frontier.start, frontier.stop = used, used + count
            later, used = frontier, used + count


@lean
def _add_unit(old: Records, off: float, on: float, capacity: float, new: Records) -> int:
    """Merge the frontier with the unit off and with it on into `new`. Returns its length."""
    size, count = len(old), 0
    next_off = 0 if off < math.inf else size
    next_on = 0 if on < math.inf else size
    while next_off < size or next_on < size:
        if next_on == size or (
            next_off < size and old[next_off].capacity <= old[next_on].capacity + capacity
        ):
            total, price = old[next_off].capacity, old[next_off].price + off
            next_off += 1
        else:
            total, price = old[next_on].capacity + capacity, old[next_on].price + on
            next_on += 1
        while count and new[count - 1].price >= price:
            count -= 1
        if count == 0 or new[count - 1].capacity < total:
            new[count].capacity, new[count].price = total, price
            count += 1
    return count


@lean
def _keep_convex_hull(points: Records, count: int, size: int) -> int:
    """Reduce points[:count] to at most `size` corners of a convex line under them."""
    kept = 1
    for index in range(1, count):
        capacity, price = points[index].capacity, points[index].price
        while kept > 1:
            before, last = points[kept - 2], points[kept - 1]
            rise, run = price - before.price, capacity - before.capacity
            if (last.price - before.price) * run < rise * (last.capacity - before.capacity):
                break
            kept -= 1
        points[kept].capacity, points[kept].price = capacity, price
        kept += 1
    if kept > size:
        # Prolong the last edge that fits, which passes under the corners after it.
        before, last, end = points[size - 2], points[size - 1], points[kept - 1].capacity
        slope = (last.price - before.price) / (last.capacity - before.capacity)
        last.capacity, last.price = end, last.price + slope * (end - last.capacity)
    return min(kept, size)


@lean
def least_price(knapsacks: Knapsacks, cut: int, depth: int, need: float) -> float:
    """A lower bound on the terms of the units from this depth on, if they supply `need` MW."""
    points, frontier = knapsacks.points, knapsacks.frontiers[cut, depth]
    low, high = frontier.start, frontier.stop - 1
    if need <= points[low].capacity:
        return points[low].price
    if need > points[high].capacity:
        return math.inf
    while high - low > 1:
        middle = (low + high) // 2
        if points[middle].capacity < need:
            low = middle
        else:
            high = middle
    short, enough = points[low], points[high]
    if not frontier.is_hull:
        return enough.price
    share = (need - short.capacity) / (enough.capacity - short.capacity)
    return short.price + share * (enough.price - short.price)
