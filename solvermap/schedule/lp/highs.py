"""Linear programmes built from arrays and solved by HiGHS, with a bound that does not trust it."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from solvermap.model.fleet import Floats, Integers

_MOST_NODES = 2000
# Relative allowance for rounding, in the coefficients and in the sums that make a bound.
_ROUNDING = 1e-11


class Programme:
    """Minimise cost . x + constant, with every x and every row of A x between two limits.

    Columns and rows come as arrays of indices in any shape, and `put` broadcasts them. Everything
    is added before the first `solve` or `set_...`; later solves start from the last basis.
    """

    def __init__(self) -> None:
        self.constant = 0.0
        self._column_blocks: list[Floats] = []
        self._row_blocks: list[Floats] = []
        self._entries: list[list[Any]] = []
        self._whole: list[Integers] = []
        self._slacks: list[Integers] = []
        self._highs: Any = None

    def columns(
        self, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, *, whole: bool = False
    ) -> Integers:
        indices = _append(self._column_blocks, low, high, cost)
        if whole:
            self._whole.append(indices.ravel())
        return indices

    def rows(self, low: ArrayLike, high: ArrayLike) -> Integers:
        return _append(self._row_blocks, low, high)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        self._entries.append([a.ravel() for a in np.broadcast_arrays(rows, columns, values)])

    def soften(self, rows: Integers, penalty: ArrayLike) -> Integers:
        """Let rows be missed at a price. Returns the columns of shortfall and of excess."""
        slacks = self.columns(np.zeros((2, *rows.shape)), np.inf, penalty)
        self.put(rows, slacks[0])
        self.put(rows, slacks[1], -1.0)
        self._slacks.append(slacks.ravel())
        return slacks

    def set_limits(self, columns: Integers, low: ArrayLike, high: ArrayLike) -> None:
        if self._highs is None:
            self._load()
        columns = columns.ravel()
        self._low[columns], self._high[columns] = np.ravel(low), np.ravel(high)
        self._highs.changeColsBounds(columns.size, columns, self._low[columns], self._high[columns])

    def set_costs(self, columns: Integers, costs: ArrayLike) -> None:
        if self._highs is None:
            self._load()
        columns = columns.ravel()
        self._cost[columns] = np.ravel(costs)
        self._highs.changeColsCost(columns.size, columns, self._cost[columns])

    def solve(self) -> bool:
        """Whether a solution was found; if so, `values` and `objective` hold it."""
        if self._highs is None:
            self._load()
        self._highs.run()
        if self._whole:
            return bool(self._highs.getSolution().value_valid)
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    @property
    def values(self) -> Floats:
        return np.clip(self._highs.getSolution().col_value, self._low, self._high)

    def value_of(self, column: int) -> float:
        return float(self._highs.getSolution().col_value[column])

    @property
    def prices(self) -> Floats:
        """The dual value of each row."""
        return np.array(self._highs.getSolution().row_dual)

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue()) + self.constant

    def misses(self) -> bool:
        """Whether the solution misses a softened row."""
        return bool(self.values[np.concatenate(self._slacks)].max() > 1e-8)

    def proven_bound(self) -> float:
        """No point that meets every row, softened or not, costs less than this.

        For any prices y, cost . x = y . Ax + (cost - A'y) . x, and each term is least at one of
        its limits. So poor prices from the solver can weaken the bound but cannot make it false.
        """
        prices = self.prices
        side = np.where(prices > 0, self._row_low, self._row_high)
        prices[~np.isfinite(side)] = 0.0
        from_rows = prices * np.where(prices != 0, side, 0.0)
        high = self._high.copy()
        high[np.concatenate(self._slacks)] = 0.0
        reduced = self._cost - self._matrix.T @ prices
        from_columns = np.minimum(reduced * self._low, reduced * high)
        weight = np.abs(self._cost) + abs(self._matrix).T @ np.abs(prices)
        size = (weight * np.maximum(np.abs(self._low), np.abs(high))).sum()
        size += np.abs(from_rows).sum() + abs(self.constant)
        return float(self.constant + from_rows.sum() + from_columns.sum() - _ROUNDING * size)

    def proves_infeasible(self) -> bool:
        """Minimise the misses alone. If a cost of zero has a bound above zero, no point fits."""
        costs = np.zeros(self._cost.size)
        costs[np.concatenate(self._slacks)] = self._cost[np.concatenate(self._slacks)]
        self.set_costs(np.arange(costs.size), costs / costs[costs > 0].min())
        self.constant = 0.0
        return self.solve() and self.proven_bound() > 1e-6

    def _load(self) -> None:
        self._low, self._high, self._cost = np.concatenate(self._column_blocks, axis=1)
        self._row_low, self._row_high = np.concatenate(self._row_blocks, axis=1)
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = (self._row_low.size, self._low.size)
        self._matrix = matrix = coo_array((values, (rows, columns)), shape=shape).tocsc()
        matrix.eliminate_zeros()
        whole = np.zeros(self._low.size, dtype=np.int32)
        for indices in self._whole:
            whole[indices] = 1
        self._highs = highspy.Highs()
        for option, value in {
            "output_flag": False,
            "presolve": "on" if self._whole else "off",
            "primal_feasibility_tolerance": 1e-9,
            "mip_feasibility_tolerance": 1e-8,
            "mip_max_nodes": _MOST_NODES,
        }.items():
            self._highs.setOptionValue(option, value)
        self._highs.passModel(
            *(shape[1], shape[0], matrix.nnz),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(self._cost, self._low, self._high, self._row_low, self._row_high),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, whole),
        )


def _append(blocks: list[Floats], *fields: ArrayLike) -> Integers:
    """Add a block of broadcast fields, and number its entries."""
    block = np.array(np.broadcast_arrays(*fields), dtype=float)
    first = sum(earlier.shape[1] for earlier in blocks)
    blocks.append(block.reshape(len(fields), -1))
    return first + np.arange(block[0].size).reshape(block.shape[1:])
