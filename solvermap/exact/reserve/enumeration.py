"""A depth-first search for the commitments whose lower bounds are least.

Units are decided in falling order of capacity, so the first to run is the largest running unit.
A node's bound is the best, over the cuts, of the terms so far plus a knapsack for the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.problem import ONE, ZERO, Records
from solvermap.exact.reserve.knapsack import OFF, ON, Knapsacks, least_price
from solvermap.jit import kernel, lean
from solvermap.model.fleet import Booleans, Floats

# `need` is the capacity still to be found, and `cut` the one that gave the bound.
NODE = np.dtype(
    [("bound", "f8"), ("need", "f8"), ("cut", "i8"), ("awaits_largest", "?")], align=True
)
# A demand's capacity to find; the cost above which no commitment is of use; and the least bound
# of the commitments that are not among its candidates, which the search sets.
ROW = np.dtype([("need", "f8"), ("cutoff", "f8"), ("others_bound", "f8")])


class Search(NamedTuple):
    """The choice of running units, as the cuts price it. Units are in the order of the search."""

    capacities: Floats
    # Whether a unit is identical to the one before, and so runs only if that one does.
    follows_twin: Booleans
    covers_largest: bool
    # [depth, OFF or ON, cut] and [row, cut]: a commitment costs at least its terms plus a constant.
    terms: Floats
    constants: Floats
    reserve_prices: Floats
    # Whether the bounds rise and then fall along the cuts, so that few need to be tried.
    is_concave: bool
    knapsacks: Knapsacks


class Candidates(NamedTuple):
    """Each row's commitments, in no order. An unused place has an infinite bound."""

    bounds: Floats  # [row, place]
    running: Booleans  # [row, place, depth]


class _Path(NamedTuple):
    """The two nodes at each depth on the way to the present one, and which was taken."""

    nodes: Records  # [depth, OFF or ON]
    sums: Floats  # [depth, OFF or ON, cut]
    states: np.ndarray


def find_candidates(
    search: Search, rows: Records, places: int, node_limit: int, tie: float
) -> Candidates:
    """The best `places` commitments under each row's cutoff. Sets the rows' `others_bound`.

    Bounds that differ by less than the share `tie` count as equal.
    """
    units, _, cuts = search.terms.shape
    candidates = Candidates(
        np.full((len(rows), places), np.inf), np.zeros((len(rows), places, units), bool)
    )
    path = _Path(
        np.zeros((units + 1, 2), NODE),
        np.zeros((units + 1, 2, cuts)),
        np.zeros(units + 1, np.int64),
    )
    _explore_rows(search, rows, candidates, path, node_limit, tie)
    return candidates


@kernel(_nrt=False)
def _explore_rows(
    search: Search, rows: Records, candidates: Candidates, path: _Path, node_limit: int, tie: float
) -> None:
    """Overwrites `candidates`, `path` and the rows' `others_bound`."""
    units, root = len(search.capacities), path.nodes[0, OFF]
    for index in range(len(rows)):
        row, bounds = rows[index], candidates.bounds[index]
        root.need, root.awaits_largest = row.need, search.covers_largest
        for cut in range(len(search.reserve_prices)):
            path.sums[0, OFF, cut] = search.constants[index, cut]
        row.others_bound, threshold, worst = math.inf, row.cutoff, ZERO
        depth, opened = ONE, 0
        _bound_children(search, path, depth, threshold)
        while depth:
            state = _next_state(path.nodes[depth])
            node = path.nodes[depth, state]
            bound, node.bound = node.bound, math.inf
            if bound == math.inf:
                depth -= 1
            elif bound >= threshold or opened > node_limit:
                row.others_bound = min(row.others_bound, bound)
            elif depth < units:
                path.states[depth] = state
                depth, opened = depth + 1, opened + 1
                _bound_children(search, path, depth, threshold)
            else:
                path.states[depth] = state
                row.others_bound = min(row.others_bound, bounds[worst])
                worst = _replace(bounds, candidates.running[index], worst, bound, path)
                if bounds[worst] < math.inf:
                    threshold = min(threshold, bounds[worst] - tie * max(abs(bounds[worst]), 1.0))


@lean
def _next_state(children: Records) -> int:
    """The child with the lower bound; but one that awaits its largest unit only seems cheap."""
    off, on = children[OFF], children[ON]
    if on.bound < math.inf and (off.awaits_largest or on.bound < off.bound):
        return ON
    return OFF


@lean
def _replace(bounds: Floats, running: Booleans, place: int, bound: float, path: _Path) -> int:
    """Put the path's commitment in this place. Returns the place that is now the worst."""
    bounds[place] = bound
    for depth in range(running.shape[1]):
        running[place, depth] = path.states[depth + 1] == ON
    for other in range(len(bounds)):
        if bounds[other] > bounds[place]:
            place = other
    return place


@lean
def _bound_children(search: Search, path: _Path, depth: int, threshold: float) -> None:
    """Set the nodes at this depth, which have unit depth - 1 off and on."""
    unit, taken = depth - 1, path.states[depth - 1]
    parent, before = path.nodes[unit, taken], path.sums[unit, taken]
    for state in range(2):
        node, sums = path.nodes[depth, state], path.sums[depth, state]
        node.need, node.cut, node.awaits_largest = parent.need, parent.cut, parent.awaits_largest
        node.bound, largest = math.inf, 0.0
        if search.terms[unit, state, 0] == math.inf:
            continue
        if state == ON:
            if search.follows_twin[unit] and taken == OFF:
                continue
            if parent.awaits_largest:
                # A unit that is off counts as 0 MW, which is more than a negative capacity.
                largest = max(search.capacities[unit], 0.0) if unit else search.capacities[0]
            node.need += largest - search.capacities[unit]
            node.awaits_largest = False
        for cut in range(len(sums)):
            term = search.terms[unit, state, cut] + search.reserve_prices[cut] * largest
            sums[cut] = before[cut] + term
        _find_best_cut(search, sums, depth, node, threshold)


@lean
def _find_best_cut(search: Search, sums: Floats, depth: int, node: Any, threshold: float) -> None:
    """Set a node's bound, trying cuts to each side of its parent's until one prunes it."""
    first = node.cut
    node.bound = sums[first] + least_price(search.knapsacks, first, depth, node.need)
    for step in range(-1, 2, 2):
        cut = first + step
        while 0 <= cut < len(sums) and node.bound < threshold:
            bound = sums[cut] + least_price(search.knapsacks, cut, depth, node.need)
            if bound >= node.bound:
                node.bound, node.cut = bound, cut
            elif search.is_concave:
                break
            cut += step
