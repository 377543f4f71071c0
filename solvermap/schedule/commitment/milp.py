"""Mixed-integer linear programmes, written as vectors of linear expressions and solved by HiGHS."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.fleet import Booleans, Floats, Integers
from solvermap.schedule.commitment.clock import Clock

# In an array of variables, a place that holds none, such as the period before the first.
ABSENT = -1

_STATUS = highspy.HighsModelStatus
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)


@dataclass(frozen=True)
class Linear:
    """`size` linear expressions: number `entries[k]` has `weights[k]` times `variables[k]`."""

    size: int
    entries: Integers
    variables: Integers
    weights: Floats

    def __add__(self, other: "Linear") -> "Linear":
        return total([self, other])

    def __sub__(self, other: "Linear") -> "Linear":
        return total([self, other * -1.0])

    def __mul__(self, factor: Floats | float) -> "Linear":
        scale = factor[self.entries] if isinstance(factor, np.ndarray) else factor
        return Linear(self.size, self.entries, self.variables, self.weights * scale)

    def summed_by(self, label: Integers, size: int) -> "Linear":
        """`size` expressions, each the sum of those that bear its label."""
        return Linear(size, label[self.entries], self.variables, self.weights)

    def previous(self) -> "Linear":
        """Each expression moved one place on; the first is then empty."""
        kept = self.entries < self.size - 1
        return Linear(self.size, self.entries[kept] + 1, self.variables[kept], self.weights[kept])

    def value(self, values: Floats) -> Floats:
        sums = np.bincount(self.entries, self.weights * values[self.variables], self.size)
        return sums.astype(float)


def terms(variables: Integers, weights: ArrayLike = 1.0) -> Linear:
    """An expression for each row of `variables`: the weighted sum along any second axis."""
    spread = np.full(variables.shape, weights, dtype=float)
    used = (variables != ABSENT) & (spread != 0)
    return Linear(len(variables), used.nonzero()[0], variables[used], spread[used])


def total(expressions: Iterable[Linear]) -> Linear:
    parts = list(expressions)
    return Linear(
        parts[0].size,
        np.concatenate([part.entries for part in parts]),
        np.concatenate([part.variables for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )


def at(variables: Integers, places: Integers) -> Integers:
    """`variables[places]`, with ABSENT for any place beyond either end."""
    inside = (places >= 0) & (places < len(variables))
    return np.where(inside, variables[places * inside], ABSENT)


class Solution(NamedTuple):
    """`values` is None and `objective` infinite if no point was found."""

    values: Floats | None
    objective: float
    # Infinite if HiGHS has shown that no point exists.
    bound: float
    # Whether HiGHS ended by itself, and not at a limit.
    finished: bool
    iterations: int


class _Arrays(NamedTuple):
    low: Floats
    high: Floats
    cost: Floats
    is_integer: Booleans
    row_low: Floats
    row_high: Floats
    row_starts: Integers
    variables: Integers
    weights: Floats


class Milp:
    """Minimise the sum of the costs. Everything is added before the first `solve`."""

    def __init__(self) -> None:
        self._variable_count = self._row_count = 0
        self._variables: list[Floats] = []
        self._rows: list[tuple[Linear, Floats, Floats]] = []
        self._costs: list[Linear] = []

    def add_variables(self, low: ArrayLike, high: ArrayLike, *, integer: bool = False) -> Integers:
        """Variables in the shape of their limits."""
        shape = np.broadcast(low, high).shape
        block = np.empty((3, *shape))
        block[0], block[1], block[2] = low, high, integer
        self._variables.append(block.reshape(3, -1))
        first, self._variable_count = self._variable_count, self._variable_count + block[0].size
        return np.arange(first, self._variable_count).reshape(shape)

    def add_cost(self, cost: Linear) -> None:
        self._costs.append(cost)

    def require(
        self,
        expression: Linear,
        *,
        at_least: ArrayLike = -np.inf,
        at_most: ArrayLike = np.inf,
        where: Booleans | None = None,
    ) -> None:
        low, high = np.full(expression.size, at_least), np.full(expression.size, at_most)
        if where is not None:
            low[~where], high[~where] = -np.inf, np.inf
        self._rows.append((expression, low, high))

    def require_equal(self, expression: Linear, value: ArrayLike = 0.0) -> None:
        self.require(expression, at_least=value, at_most=value)

    def minimise_only(self, cost: Linear) -> None:
        self._costs = [cost]

    def solve(
        self,
        clock: Clock | None = None,
        *,
        relaxed: bool = False,
        fixed: tuple[Integers, Floats] | None = None,
        start: Floats | None = None,
        options: Mapping[str, Any] | None = None,
        on_solution: Callable[[Floats], None] | None = None,
        is_enough: Callable[[float], bool] | None = None,
    ) -> Solution:
        """Solve it, or with `relaxed` its linear relaxation, with some variables `fixed` at values.

        `on_solution` hears of each better point. `is_enough` hears of the bound, and may stop it.
        """
        if clock and clock.is_up():
            return Solution(None, np.inf, -np.inf, False, 0)
        is_mixed = not relaxed and bool(self._arrays.is_integer.any())
        highs = self._loaded(is_mixed, fixed)
        for name, value in {
            "time_limit": clock.left_s if clock else np.inf,
            **(options or {}),
        }.items():
            highs.setOptionValue(name, value)
        if start is not None and is_mixed:
            highs.setSolution(start.size, np.arange(start.size, dtype=np.int32), start)
        _run(highs, clock, on_solution, is_enough)

        status, info = highs.getModelStatus(), highs.getInfo()
        work = info.simplex_iteration_count
        # Every variable is bounded, or costs something, so nothing here can be unbounded.
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Solution(None, np.inf, np.inf, True, work)
        finished = status == _STATUS.kOptimal
        bound = info.objective_function_value if finished else -np.inf
        if is_mixed and status != _STATUS.kSolveError:
            bound = info.mip_dual_bound
        if not (finished or (is_mixed and info.primal_solution_status == _FEASIBLE)):
            return Solution(None, np.inf, bound if bound < np.inf else -np.inf, False, work)
        values = np.clip(highs.getSolution().col_value, self._arrays.low, self._arrays.high)
        return Solution(values, info.objective_function_value, bound, finished, work)

    def _loaded(self, is_mixed: bool, fixed: tuple[Integers, Floats] | None) -> highspy.Highs:
        arrays = self._arrays
        low, high = arrays.low.copy(), arrays.high.copy()
        if fixed is not None:
            variables, values = fixed
            low[variables] = high[variables] = values
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.passModel(
            low.size,
            arrays.row_low.size,
            arrays.weights.size,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            arrays.cost,
            low,
            high,
            arrays.row_low,
            arrays.row_high,
            arrays.row_starts.astype(np.int32),
            arrays.variables.astype(np.int32),
            arrays.weights,
            (arrays.is_integer & is_mixed).astype(np.int32),
        )
        return highs

    @cached_property
    def _arrays(self) -> _Arrays:
        """The programme by rows. Repeated entries are summed, and free rows are left out."""
        low, high, is_integer = np.concatenate(self._variables, axis=1)
        expressions, row_lows, row_highs = zip(*self._rows, strict=True)
        firsts = np.cumsum([0, *(expression.size for expression in expressions)])
        rows = np.concatenate([e.entries + first for e, first in zip(expressions, firsts)])  # noqa: B905
        row_low, row_high = np.concatenate(row_lows), np.concatenate(row_highs)
        binds = np.isfinite(row_low) | np.isfinite(row_high)
        every, kept = total(expressions), binds[rows]
        places = (binds.cumsum() - 1)[rows[kept]] * low.size + every.variables[kept]
        places, place_of_entry = np.unique(places, return_inverse=True)
        weights = np.bincount(place_of_entry, every.weights[kept], places.size)
        rows, variables = np.divmod(places[weights != 0], low.size)
        costs = total(self._costs)
        return _Arrays(
            low=low,
            high=high,
            cost=np.bincount(costs.variables, costs.weights, low.size).astype(float),
            is_integer=is_integer > 0,
            row_low=row_low[binds],
            row_high=row_high[binds],
            row_starts=np.searchsorted(rows, np.arange(binds.sum() + 1)),
            variables=variables,
            weights=weights[weights != 0],
        )


def _run(
    highs: highspy.Highs,
    clock: Clock | None,
    on_solution: Callable[[Floats], None] | None,
    is_enough: Callable[[float], bool] | None,
) -> None:
    """Run HiGHS. Its calls back into Python are also when a Ctrl-C is noticed."""

    def check_clock(event: Any) -> None:
        if clock and clock.is_up():
            event.interrupt()

    def check_bound(event: Any) -> None:
        if is_enough and is_enough(event.data_out.mip_dual_bound):
            event.interrupt()
        check_clock(event)

    if clock:
        highs.cbSimplexInterrupt.subscribe(check_clock)
        highs.cbIpmInterrupt.subscribe(check_clock)
        highs.cbMipInterrupt.subscribe(check_bound)
    if on_solution:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution))
        )
    highs.run()
