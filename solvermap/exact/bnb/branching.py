"""Branch and bound: the kernel that proves a demand's optimum, or that it has no dispatch."""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.bnb import lagrangian, splitting
from solvermap.exact.bnb.convex_model import (
    ConvexModel,
    bracket_outputs,
    fit_model,
    new_convex_model,
)
from solvermap.exact.bnb.heap import ENTRY, drop_first, push
from solvermap.exact.bnb.lagrangian import BOUNDS, Relaxation
from solvermap.exact.curves import copy_values, power_mismatch
from solvermap.exact.local.moves import LocalSearch, new_local_search
from solvermap.exact.local.polish import lambda_of, polish
from solvermap.exact.problem import ONE, Problem, Records, record_type
from solvermap.jit import kernel, lean
from solvermap.model.fleet import Floats, Integers

# What is known at one demand. No incumbent yet is an infinite cost; a hole, an infinite bound.
STATE = record_type("demand cost bound lambda_")

# A row is proven at this share of the tolerance, so that pricing it again cannot reopen it.
PROVEN_SHARE = 0.99
# Nodes are pruned at this share of the tolerance: it costs little, and leaves a margin.
_PRUNING_SHARE = 0.25
# The dual is maximised to within this share of the gap that prunes a node.
_DUAL_PRECISION = 0.02
# After a row that ends this many tolerances wide, the next get fewer nodes, down to a fraction.
_OUT_OF_REACH, _MOST_CUTBACK = 100.0, 16
# A node counts once more against the limit for each time that it holds this many pieces a unit.
_PIECES_PER_UNIT = 32
# The most times that the loss is linearised in one node.
_LINEARISATIONS = 4
# Branch on a cost curve unless the error in the priced loss is this many times the curves'.
_LOSS_DOMINATES = 8
# The convex model is solved to this share of what is left to prove.
_MODEL_PRECISION = 1e-6
# A loss error under this share of the other errors is not worth a new reference.
_FUTILE = 0.5


class Tree(NamedTuple):
    """The memory of one search, which can open len(heap) - 2 nodes."""

    heap: Records
    nodes: Records  # (slots, units) of BOUNDS
    relaxation: Relaxation
    local: LocalSearch
    relaxed: Floats  # the dispatch that solves the latest node's relaxation
    model: ConvexModel


def new_tree(problem: Problem, node_limit: int) -> Tree:
    units = len(problem.b0)
    return Tree(
        heap=np.empty(node_limit + 2, ENTRY),
        nodes=np.empty((node_limit + 2, units), BOUNDS),
        relaxation=lagrangian.new_relaxation(problem),
        local=new_local_search(problem),
        relaxed=np.empty(units),
        model=new_convex_model(problem),
    )


@kernel(_nrt=False)
def prove_rows(
    problem: Problem,
    tree: Tree,
    states: Records,
    dispatches: Floats,
    rows: Integers,
    starts: Floats,
    tolerance: float,
    node_limit: int,
) -> None:
    """Improve, in place, the `states` and `dispatches` of rising demands that are not yet proven.

    `dispatches` and `starts` are (rows, units), nan where there is none. A search stops after
    `node_limit` nodes if it has an incumbent, and otherwise goes on until the tree is full.
    """
    limit = node_limit
    for index in range(len(rows)):
        row = rows[index]
        state, incumbent = states[row], dispatches[row]
        if state.bound == math.inf or _is_proven(state, tolerance):
            continue
        if not math.isnan(starts[index, 0]):
            _try_start(problem, tree.local, starts[index], state, incumbent)
        if row > 0 and states[row - 1].cost < math.inf and not _is_proven(state, tolerance):
            _try_start(problem, tree.local, dispatches[row - 1], state, incumbent)
        before = state.bound
        if node_limit and not _is_proven(state, tolerance):
            _search(problem, tree, state, incumbent, tolerance * _PRUNING_SHARE, limit)
        # Where a proof is far out of reach, so is its neighbour's: spend less until that changes.
        reach = _OUT_OF_REACH if state.bound > before else 1.0
        hopeless = state.cost < math.inf and not _is_proven(state, tolerance * reach)
        limit = max(limit // 2, node_limit // _MOST_CUTBACK, 1) if hopeless else node_limit


@lean
def _is_proven(state: Any, tolerance: float) -> bool:
    return (state.cost - state.bound) / max(abs(state.cost), 1.0) <= tolerance * PROVEN_SHARE


@lean
def _try_start(
    problem: Problem, local: LocalSearch, start: Floats, state: Any, incumbent: Floats
) -> None:
    """Polish `start`, and overwrite `state` and `incumbent` if that is cheaper."""
    cost = polish(problem, state.demand, start, local, 0.0)
    if cost < state.cost - problem.cost_rounding:
        state.cost, state.lambda_ = cost, lambda_of(local)
        copy_values(local.outputs, incumbent)


@lean
def _cutoff(problem: Problem, state: Any, tolerance: float) -> float:
    """The bound at which a node is pruned."""
    if state.cost == math.inf:
        return problem.cost_upper_bound
    # No bound comes closer than its allowance for rounding, however many nodes are opened.
    lambda_ = min(abs(state.lambda_), 2 * problem.steepest_slope)
    rounding = 3 * problem.cost_rounding + 6 * lambda_ * problem.power_rounding
    return state.cost - max(tolerance * max(abs(state.cost), 1.0), rounding)


@lean
def _search(
    problem: Problem, tree: Tree, state: Any, incumbent: Floats, tolerance: float, node_limit: int
) -> None:
    """Open nodes, least bound first, until all are pruned or the effort runs out."""
    heap, nodes, units = tree.heap, tree.nodes, len(incumbent)
    for unit in range(units):
        root = nodes[0, unit]
        root.low, root.high = -math.inf, math.inf
        root.first, root.last = problem.first[unit], problem.first[unit + 1] - 1
        lowest = problem.segments[root.first].low
        root.reference = incumbent[unit] if state.cost < math.inf else lowest
    heap[0].bound, heap[0].lambda_, heap[0].slot = state.bound, state.lambda_, 0
    size, slots, opened, work = ONE, ONE, 0, 0
    proven = math.inf  # the least that a dispatch in any discarded region could cost
    while size and opened < len(heap) - 2 and (work < node_limit or state.cost == math.inf):
        bound, lambda_, slot = heap[0].bound, heap[0].lambda_, heap[0].slot
        size = drop_first(heap, size)
        if bound < _cutoff(problem, state, tolerance):
            opened += 1
            own, lambda_, branched = _open_node(
                problem, tree, nodes[slot], nodes[slots], state, incumbent, lambda_, tolerance
            )
            work += 1 + tree.relaxation.starts[units] // (_PIECES_PER_UNIT * units)
            bound = max(bound, own, problem.cost_lower_bound)
            cutoff = _cutoff(problem, state, tolerance)
            if opened == 1:
                state.lambda_ = lambda_
            if branched and bound < cutoff:
                # Depth first while there is no incumbent: any dispatch will do.
                key = bound if state.cost < math.inf else -problem.cost_upper_bound * (2 + opened)
                size = push(heap, size, key, bound, lambda_, slot)
                size = push(heap, size, key, bound, lambda_, slots)
                proven, slots = min(proven, cutoff), slots + 1
                continue
        proven = min(proven, bound)
    for index in range(size):
        proven = min(proven, heap[index].bound)
    state.bound = math.inf if proven >= problem.cost_upper_bound else max(state.bound, proven)


@lean
def _open_node(
    problem: Problem,
    tree: Tree,
    node: Records,
    sibling: Records,
    state: Any,
    incumbent: Floats,
    lambda_: float,
    tolerance: float,
) -> tuple[float, float, bool]:
    """Bound a node and look in it for a dispatch. Unless that prunes it, overwrite `node` and
    `sibling` with its two halves. Returns the bound, its lambda, and whether it branched."""
    relaxation, relaxed, demand = tree.relaxation, tree.relaxed, state.demand
    is_root = node[0].low == -math.inf
    splitting.break_symmetry(problem, node)
    if not lagrangian.fit_pieces(problem, node, relaxation):
        return math.inf, lambda_, False
    bound, model_cost = -math.inf, math.inf
    for attempt in range(_LINEARISATIONS):
        cutoff = _cutoff(problem, state, tolerance)
        precision = _DUAL_PRECISION * (state.cost - cutoff if state.cost < math.inf else tolerance)
        precision += problem.cost_rounding
        mismatch = power_mismatch(
            problem, demand, relaxation.reference, relaxation.delivery_factors
        )
        dual, lambda_, weight = lagrangian.maximise_dual(
            problem, relaxation, mismatch, lambda_, cutoff, precision
        )
        bound = max(bound, dual)
        if bound >= cutoff:
            return bound, lambda_, False
        splitting.combine_minimisers(relaxation, weight, relaxed)
        loss_error, factors = 0.0, tree.local.delivery_factors
        if len(problem.b):
            loss_error = abs(lambda_ * power_mismatch(problem, demand, relaxed, factors))
        if model_cost - dual < loss_error:
            loss_error = max(model_cost - dual, 0.0)
            copy_values(relaxation.reference, relaxed)
            bracket_outputs(tree.model, relaxation, relaxed)
        worst, cost_error = splitting.most_understated_unit(
            problem, relaxation, node, lambda_, relaxed
        )
        if dual + cost_error <= state.cost or state.cost == math.inf:
            _try_start(problem, tree.local, relaxed, state, incumbent)
            cutoff = _cutoff(problem, state, tolerance)
            if bound >= cutoff:
                return bound, lambda_, False
        # A better reference can raise the bound by the loss error at most.
        futile = (
            dual + loss_error < cutoff and loss_error <= min(cost_error, cutoff - dual) * _FUTILE
        )
        if (
            not len(problem.b)
            or (futile and (attempt or not is_root))
            or attempt == _LINEARISATIONS - 1
        ):
            break
        fit_model(problem, relaxation, lambda_, tree.model)
        least_saving = _MODEL_PRECISION * min(cutoff - dual, loss_error)
        model_cost = polish(
            tree.model.problem, demand, relaxation.reference, tree.local, least_saving
        )
        copy_values(tree.local.outputs if model_cost < math.inf else relaxed, relaxation.reference)
        if model_cost < math.inf:
            lambda_ = lambda_of(tree.local)

    lagrangian.evaluate_dual(problem, relaxation, mismatch, lambda_)
    lagrangian.tighten_bounds(problem, relaxation, node, lambda_, cutoff - dual)
    for unit in range(len(node)):
        node[unit].reference = relaxed[unit]
    copy_values(node, sibling)
    if cost_error > max(precision, loss_error / _LOSS_DOMINATES):
        splitting.split_cost_curve(
            problem.segments, relaxation, worst, relaxed[worst], node, sibling
        )
    elif not splitting.split_widest(problem, node, sibling):
        _try_start(problem, tree.local, relaxed, state, incumbent)
        return min(bound, cutoff), lambda_, False
    return bound, lambda_, True
