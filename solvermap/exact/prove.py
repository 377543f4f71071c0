"""Sharing the effort between branch and bound and the dynamic programme."""

import math
from functools import cached_property

import numpy as np

from solvermap.exact.bnb.branching import PROVEN_SHARE, STATE, new_tree, prove_rows
from solvermap.exact.dp import windows
from solvermap.exact.dp.convolution import Tables, new_tables
from solvermap.exact.problem import Problem, Records
from solvermap.model.fleet import Floats, Integers

# At an effort of 1, a demand may open this many nodes divided by the number of units.
_NODES_TIMES_UNITS, _FEWEST_NODES = 200_000, 200
# A second attempt at a row gets up to this many times the effort of the first.
_SECOND_ATTEMPT = 16
# The root node is tried on one row in so many, and between them only where it proves one.
_ROWS_PER_PROBE = 16
# A window that runs out of steps is tried again with this many times the tolerance.
_COARSER = 1000
# The programme's first attempt gets this share of the effort, and starts no finer than this.
_FIRST_ATTEMPT, _COARSE_TOLERANCE = 1 / 8, 1e-6
# Each further pass makes the lines exact round the last one's dispatches, at distances that grow
# by this factor.
_REFINEMENTS, _GRADING = 5, 3.0
# Lines that are rougher than this do not locate an optimum, so they are not refined.
_ROUGHEST_REFINED = 1e-5
# With losses, a window shares one linearisation, so it is this many times narrower.
_NARROWER = 4
# The loss is linearised anew this often, and each pass resolves this share of the present gap.
_LINEARISATIONS, _GAP_SHARE = 6, 0.1
# The reference is an average of the passes' solutions, in which the root's counts this many times.
_ROOT_WEIGHT = 3
# The programme is given up if its first bound is below the known one by this share of the gap.
_HOPELESS = 0.25
# Stands for the gap of a row that has no dispatch yet.
_UNKNOWN_GAP = 1e-2


def new_states(demands_mw: Floats) -> Records:
    """A STATE for each demand, of which nothing is known yet."""
    states = np.zeros(len(demands_mw), STATE)
    states["demand"], states["cost"], states["bound"] = demands_mw, np.inf, -np.inf
    return states


def open_rows(states: Records, tolerance: float) -> Integers:
    """The rows that are neither proven nor holes."""
    return np.flatnonzero(~(_gaps(states) <= tolerance * PROVEN_SHARE) & (states["bound"] < np.inf))


def _gaps(states: Records) -> Floats:
    with np.errstate(invalid="ignore"):
        return (states["cost"] - states["bound"]) / np.maximum(np.abs(states["cost"]), 1)


def close_gaps(
    problem: Problem,
    states: Records,
    dispatches: Floats,
    starts: Floats,
    tolerance: float,
    effort: float,
    raw: bool,
) -> None:
    """Improve, in place, the `states` and `dispatches` of rising demands, leaving reserve aside.

    `dispatches` and `starts` are (demands, units), nan where there is none. With `raw`, branch and
    bound stops at the root node once it has a dispatch.
    """
    proof = _Proof(problem, states, dispatches, tolerance, raw)
    nodes = max(int(effort * max(_NODES_TIMES_UNITS / len(problem.b0), _FEWEST_NODES)), 1)
    few_nodes, every_row = nodes // _SECOND_ATTEMPT + 1, np.arange(len(states))
    # Either method can be slow where the other is quick, so each has a short turn first.
    if problem.b.size:
        rows = proof.branch(every_row, few_nodes, starts)
        if len(rows):
            proof.convolve_with_losses(rows, effort)
            rows = proof.branch(rows, nodes)
    else:
        guide = proof.probe(starts)
        rows = open_rows(states, tolerance)
        for share, limit in ((_FIRST_ATTEMPT, few_nodes), (_SECOND_ATTEMPT, nodes)):
            if len(rows):
                coarse = max(tolerance, _COARSE_TOLERANCE) if share < 1 else tolerance
                proof.convolve(rows, guide, effort * share, coarse)
                rows = proof.branch(rows, limit)
    # A few hard rows among many easy ones get some of the effort that those did not need.
    spare = min(len(states) / (2 * max(len(rows), 1)), _SECOND_ATTEMPT / max(effort, 1))
    if len(rows) and spare >= 2 and not raw:
        for row in rows if problem.b.size and len(states) > 1 else ():
            proof.convolve_with_losses(np.array([row]), effort)
        proof.branch(rows, int(spare * nodes))


class _Proof:
    """The states and incumbents of some rising demands, and the steps that improve them."""

    def __init__(
        self, problem: Problem, states: Records, dispatches: Floats, tolerance: float, raw: bool
    ) -> None:
        self.problem, self.states, self.dispatches = problem, states, dispatches
        self.tolerance, self.raw = tolerance, raw

    @cached_property
    def tables(self) -> Tables:
        return new_tables(self.problem)

    def branch(self, rows: Integers, node_limit: int, starts: Floats | None = None) -> Integers:
        """Polish these rows' `starts` and open nodes. Returns all the rows that are still open."""
        tree = new_tree(self.problem, node_limit)
        if starts is None:
            starts = np.full((len(rows), len(self.problem.b0)), np.nan)
        limit = min(node_limit, 1) if self.raw else node_limit
        prove_rows(
            self.problem, tree, self.states, self.dispatches, rows, starts, self.tolerance, limit
        )
        return open_rows(self.states, self.tolerance)

    def probe(self, starts: Floats) -> Records:
        """Open root nodes, which prove convex rows. Returns states to guide the programme.

        Between two rows that their roots leave open, the guide is interpolated.
        """
        states, demands = self.states, self.states["demand"]
        rows = np.arange(len(states))
        probes = np.append(rows[:-1:_ROWS_PER_PROBE], rows[-1:])
        self.branch(probes, 1, starts[probes])
        if len(probes) == len(rows):
            return states.copy()
        gaps = _gaps(states[probes])
        is_hard = np.isfinite(gaps) & (gaps > self.tolerance)
        is_near = np.diff(demands[probes]) <= windows.window_width_mw(self.problem)
        is_skipped = (is_hard[:-1] & is_hard[1:] & is_near)[rows[:-1] // _ROWS_PER_PROBE]
        between = rows[:-1] % _ROWS_PER_PROBE > 0
        tried, skipped = np.flatnonzero(between & ~is_skipped), np.flatnonzero(between & is_skipped)
        self.branch(tried, 1, starts[tried])
        started = skipped[~np.isnan(starts[skipped, 0])]
        self.branch(started, 0, starts[started])
        guide, known = states.copy(), states[probes[is_hard]]
        for field in ("cost", "bound", "lambda_") if len(skipped) else ():
            guide[field][skipped] = np.interp(demands[skipped], known["demand"], known[field])
        return guide

    def convolve(self, rows: Integers, guide: Records, effort: float, tolerance: float) -> None:
        """Raise the bounds of these rows of a fleet with no B, and polish what reaches them.

        `tolerance` is that of the lines. A tighter proof comes from making them exact near optima.
        """
        problem, delivery = self.problem, windows.linear_delivery(self.problem)
        width_mw = windows.window_width_mw(problem)
        for window in windows.split_into_windows(guide["demand"], rows, width_mw):
            steps = windows.step_limit(problem, len(window), effort)
            exact_at, own_tolerance = np.empty((0, len(problem.b0))), tolerance
            for refinement in range(_REFINEMENTS):
                found = self._raise_bounds(
                    window, delivery, guide[window], exact_at, own_tolerance, steps
                )
                window = window[open_rows(self.states[window], self.tolerance)]
                is_last = found.steps_left < 0 or own_tolerance > _ROUGHEST_REFINED
                if not len(window) or (is_last and own_tolerance > tolerance):
                    break
                if found.steps_left < 0:
                    own_tolerance *= _COARSER
                    continue
                for field in "cost", "bound":
                    guide[field][window] = self.states[field][window]
                near = (
                    self._around_incumbents(window, own_tolerance)
                    if refinement
                    else [self.dispatches[window]]
                )
                exact_at = np.concatenate([exact_at, *near])

    def _around_incumbents(self, window: Integers, line_tolerance: float) -> list[Floats]:
        """Dispatches on both sides of the incumbents, out to where the coarse lines serve."""
        segments, size = self.problem.segments, np.abs(self.states["bound"][window]).min()
        curvatures = 2 * np.abs(segments["c2"]) + segments["e"] * segments["f"] ** 2
        curvatures = np.maximum.reduceat(curvatures, self.problem.first[:-1])
        # A tangent is off by curvature x distance^2 / 2, which here is an eighth of the tolerance.
        nearest_mw = np.sqrt(self.tolerance * size / 4 / curvatures.clip(min=1e-30))
        grades = math.log(line_tolerance / max(self.tolerance, 1e-15), _GRADING) / 2 + 1
        multiples = _GRADING ** np.arange(grades)
        return [self.dispatches[window] + m * nearest_mw for m in (0, *multiples, *-multiples)]

    def convolve_with_losses(self, rows: Integers, effort: float) -> None:
        """As `convolve`, with the loss replaced by a separable function that lies under it."""
        problem = self.problem
        width_mw = windows.window_width_mw(problem) / _NARROWER
        for window in windows.split_into_windows(self.states["demand"], rows, width_mw):
            middle, steps = len(window) // 2, windows.step_limit(problem, len(window), effort)
            reference, lambda_ = self._solve_root(window[middle])
            exact_at, steps_left = np.empty((0, len(reference))), steps
            for turn in range(_LINEARISATIONS):
                guide, tolerance = self._guide(window, lambda_)
                if not len(open_rows(guide, self.tolerance)):
                    break
                exact_at = np.concatenate([exact_at, self.dispatches[window]])
                delivery = windows.tangent_delivery(problem, reference, problem.loss_diagonals[0])
                found = self._raise_bounds(window, delivery, guide, exact_at, tolerance, steps_left)
                steps_left, solution = found.steps_left, found.dispatches[middle]
                far_below = guide["bound"] - _HOPELESS * (guide["cost"] - guide["bound"])
                is_hopeless = not turn and (found.bounds < far_below).all()
                if steps_left < 0 or np.isnan(solution[0]) or is_hopeless:
                    break
                reference = reference + (solution - reference) / (turn + 1 + _ROOT_WEIGHT)
            self._seek_dispatches(window, lambda_, exact_at, steps)

    def _seek_dispatches(
        self, window: Integers, lambda_: float, exact_at: Floats, steps: int
    ) -> None:
        """With B's whole diagonal kept, the programme proves nothing, but finds good dispatches."""
        problem, incumbent = self.problem, self.dispatches[window[len(window) // 2]]
        guide, tolerance = self._guide(window, lambda_)
        if len(open_rows(guide, self.tolerance)) and np.isfinite(incumbent).all():
            delivery = windows.tangent_delivery(problem, incumbent, np.diag(problem.b).copy())
            found = windows.bound_window(
                problem, self.tables, delivery, guide, guide["cost"], exact_at, tolerance, steps
            )
            self.branch(window, 0, found.dispatches)

    def _guide(self, window: Integers, lambda_: float) -> tuple[Records, float]:
        """The window's states at one lambda, and the tolerance that suits their gaps."""
        guide = self.states[window]
        guide["lambda_"] = lambda_
        gap = float(np.median(np.nan_to_num(_gaps(guide), nan=_UNKNOWN_GAP)))
        return guide, max(self.tolerance, gap * _GAP_SHARE)

    def _raise_bounds(
        self,
        window: Integers,
        delivery: windows.Delivery,
        guide: Records,
        exact_at: Floats,
        tolerance: float,
        steps: int,
    ) -> windows.Pass:
        """One pass of the programme. Its bounds are kept, and its dispatches polished."""
        costs = self.states["cost"][window]
        found = windows.bound_window(
            self.problem, self.tables, delivery, guide, costs, exact_at, tolerance, steps
        )
        self.states["bound"][window] = np.maximum(self.states["bound"][window], found.bounds)
        self.branch(window, 0, found.dispatches)
        return found

    def _solve_root(self, row: int) -> tuple[Floats, float]:
        """The dispatch at which a row's root node linearises the loss, and its lambda."""
        tree, state, dispatch = (
            new_tree(self.problem, 1),
            self.states[[row]],
            self.dispatches[[row]],
        )
        only_row, no_start = np.zeros(1, np.int64), np.full_like(dispatch, np.nan)
        prove_rows(self.problem, tree, state, dispatch, only_row, no_start, 0.0, 1)
        return tree.relaxation.reference, float(state["lambda_"][0])
