"""Linear programmes built from arrays and solved by HiGHS, with a bound that does not trust it."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from solvermap.model.fleet import Floats, Integers

SLACK_IN_USE = 1e-8  # a slack above this is a real miss, and not the solver's tolerance
_PROVEN_MISS = 1e-6  # a bound on the slacks above this proves that they cannot all be zero
_ROUNDING = 1e-11  # relative allowance, in the coefficients and in the sums that make a bound
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,  # well inside a schedule's slack
    "mip_feasibility_tolerance": 1e-8,
    "mip_max_nodes": 2000,  # integers only pick the sides of zones, and a good pick is enough
}


class LinearProgramme:
    """Minimise cost . x + constant, with every x and every row of A x between two limits.

    Columns and rows are arrays of indices in any shape, which `add_terms` broadcasts. Everything
    is added before the first `solve` or `set_...`; later solves start from the last basis.
    """

    def __init__(self) -> None:
        self.constant = 0.0
        self._column_blocks: list[Floats] = []
        self._row_blocks: list[Floats] = []
        self._terms: list[list[Any]] = []
        self._integers: list[int] = []
        self._slacks: Integers = np.zeros(0, dtype=int)
        self._highs: Any = None

    def add_columns(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0) -> Integers:
        return _append(self._column_blocks, low, high, cost)

    def add_binaries(self, count: int) -> Integers:
        columns = self.add_columns(np.zeros(count), 1.0)
        self._integers += columns.tolist()
        return columns

    def add_rows(self, low: ArrayLike, high: ArrayLike) -> Integers:
        return _append(self._row_blocks, low, high)

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike = 1.0) -> None:
        self._terms.append([a.ravel() for a in np.broadcast_arrays(rows, columns, factors)])

    def add_slacks(self, rows: Integers, penalty: ArrayLike) -> Integers:
        """Let rows be missed at a price. Returns the columns of shortfall and of excess."""
        slacks = self.add_columns(np.zeros((2, *rows.shape)), np.inf, penalty)
        self.add_terms(rows, slacks[0])
        self.add_terms(rows, slacks[1], -1.0)
        self._slacks = np.append(self._slacks, slacks)
        return slacks

    def set_limits(self, columns: Integers, low: ArrayLike, high: ArrayLike) -> None:
        highs, columns = self._loaded(), columns.ravel()
        self._low[columns], self._high[columns] = np.ravel(low), np.ravel(high)
        highs.changeColsBounds(columns.size, columns, self._low[columns], self._high[columns])

    def set_costs(self, columns: Integers, costs: ArrayLike) -> None:
        highs, columns = self._loaded(), columns.ravel()
        self._cost[columns] = np.ravel(costs)
        highs.changeColsCost(columns.size, columns, self._cost[columns])

    def solve(self) -> bool:
        """Whether a solution was found; if so, `values` and `objective` hold it."""
        self._loaded().run()
        if self._integers:
            return bool(self._highs.getSolution().value_valid)
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    @property
    def values(self) -> Floats:
        return np.clip(self._highs.getSolution().col_value, self._low, self._high)

    def value_of(self, column: int) -> float:
        return float(self._highs.getSolution().col_value[column])

    @property
    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue()) + self.constant

    def uses_slack(self) -> bool:
        return bool(self.values[self._slacks].max() > SLACK_IN_USE)

    def dual_bound(self) -> float:
        """No point that meets every row without slack costs less than this, by weak duality.

        For any duals y, cost . x = y . Ax + (cost - A'y) . x, and each term is least at one of
        its limits. So poor duals from the solver can weaken the bound but cannot make it false.
        """
        duals = self.duals
        limits = np.where(duals > 0, self._row_low, self._row_high)
        duals[~np.isfinite(limits)] = 0.0
        from_rows = duals * np.where(duals != 0, limits, 0.0)
        high = self._high.copy()
        high[self._slacks] = 0.0
        charges, columns = self._factors * duals[self._rows], self._columns
        reduced_costs = self._cost - np.bincount(columns, charges, self._cost.size)
        from_columns = np.minimum(reduced_costs * self._low, reduced_costs * high)
        weight = np.abs(self._cost) + np.bincount(columns, np.abs(charges), self._cost.size)
        size = (weight * np.maximum(np.abs(self._low), np.abs(high))).sum()
        size += np.abs(from_rows).sum() + abs(self.constant)
        return float(self.constant + from_rows.sum() + from_columns.sum() - _ROUNDING * size)

    def proves_infeasible(self) -> bool:
        """Minimise the slacks alone. If a cost of zero has a bound above zero, no point fits."""
        costs = np.zeros(self._cost.size)
        costs[self._slacks] = self._cost[self._slacks]
        self.set_costs(np.arange(costs.size), costs / costs[costs > 0].min())
        self.constant = 0.0
        return self.solve() and self.dual_bound() > _PROVEN_MISS

    def _loaded(self) -> Any:
        """The solver, which is given the programme on first use."""
        if self._highs is not None:
            return self._highs
        self._low, self._high, self._cost = np.concatenate(self._column_blocks, axis=1)
        self._row_low, self._row_high = np.concatenate(self._row_blocks, axis=1)
        rows, columns, factors = map(np.concatenate, zip(*self._terms, strict=True))
        # HiGHS takes the terms column by column. No two of them share a row and a column.
        order = np.argsort(columns * self._row_low.size + rows, kind="stable")
        order = order[factors[order] != 0]
        self._rows, self._columns, self._factors = rows[order], columns[order], factors[order]
        starts = np.searchsorted(self._columns, np.arange(self._low.size + 1))
        integrality = np.zeros(self._low.size, dtype=np.int32)
        integrality[self._integers] = 1
        self._highs = highspy.Highs()
        for option, value in (_OPTIONS | {"presolve": "on" if self._integers else "off"}).items():
            self._highs.setOptionValue(option, value)
        self._highs.passModel(
            *(self._low.size, self._row_low.size, order.size),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(self._cost, self._low, self._high, self._row_low, self._row_high),
            *(starts.astype(np.int32), self._rows.astype(np.int32), self._factors, integrality),
        )
        return self._highs


def _append(blocks: list[Floats], *fields: ArrayLike) -> Integers:
    """Add a block of broadcast fields, and number its entries."""
    block = np.array(np.broadcast_arrays(*fields), dtype=float)
    first = sum(earlier.shape[1] for earlier in blocks)
    blocks.append(block.reshape(len(fields), -1))
    return first + np.arange(block[0].size).reshape(block.shape[1:])
