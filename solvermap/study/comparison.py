"""The result of comparing optimizers, under the names that JSON and tables use."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from solvermap.frames import data_frame
from solvermap.model.fleet import Floats, Integers
from solvermap.model.gap import relative_gap
from solvermap.text import counted

if TYPE_CHECKING:
    import pandas

_PROVEN_GAP = 1e-6
_COSTS = ("best", "mean", "worst", "std", "best_excess", "mean_excess")
Cost = TypeVar("Cost")


class _PerHour(Generic[Cost]):
    """`x_per_h` is the attribute `x`, where the costs are those of one demand and not of a day."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name.removesuffix("_per_h")

    def __get__(self, result: Any, owner: type) -> Cost:
        if result is not None and result.cost_unit != "$/h":
            raise AttributeError(f"A day's costs are not per hour. Use {self._name}.")
        return self if result is None else getattr(result, self._name)  # type: ignore[return-value]


class RunTable(NamedTuple):
    """One optimizer's runs, a row for each. A run that found nothing feasible has nan."""

    points: Floats
    costs: Floats
    evaluations_so_far: Integers
    history: Floats  # the best cost after each of `evaluations_so_far`; infinite until feasible

    @property
    def feasible_costs(self) -> Floats:
        return self.costs[np.isfinite(self.costs)]


@dataclass(frozen=True, kw_only=True, repr=False)
class OptimizerResult:
    """How one optimizer did: an entry of `results` in `compare --json`.

    Attributes
    ----------
    optimizer, population, iterations
        Its name and settings.
    best_per_h, mean_per_h, worst_per_h, std_per_h, best_excess_per_h, mean_excess_per_h
        The costs of its feasible runs, their sample standard deviation, and their excess over the
        optimum; None if no run was feasible. For a hydrothermal day, leave out `_per_h`.
    feasible_runs, evaluations, seconds
        How many runs were feasible; and the evaluations and processor time of one run.
    by_run
        The arrays behind `Comparison.to_pandas`. Their names may change between versions.
    """

    optimizer: str
    population: int
    iterations: int
    best: float | None = None
    mean: float | None = None
    worst: float | None = None
    std: float | None = None
    best_excess: float | None = None
    mean_excess: float | None = None
    feasible_runs: int
    evaluations: int
    seconds: float
    cost_unit: str
    by_run: RunTable

    best_per_h = _PerHour[float | None]()
    mean_per_h = _PerHour[float | None]()
    worst_per_h = _PerHour[float | None]()
    std_per_h = _PerHour[float | None]()
    best_excess_per_h = _PerHour[float | None]()
    mean_excess_per_h = _PerHour[float | None]()

    def to_dict(self) -> dict[str, Any]:
        names = ["optimizer", "population", "iterations", *_cost_keys(self.cost_unit, *_COSTS)]
        names += ["feasible_runs", "evaluations", "seconds"]
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        best = "no feasible run" if self.best is None else f"best {self.best:,.4f} {self.cost_unit}"
        return f"<OptimizerResult {self.optimizer}: {best}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """Runs of several optimizers on one problem. It has the keys of `compare --json`.

    Attributes
    ----------
    optimum_per_h, lower_bound_per_h
        The least cost known, and a proven bound. For a hydrothermal day, leave out `_per_h`.
    runs, seed
        The runs of each optimizer, and the seed of their random numbers.
    results
        An `OptimizerResult` for each optimizer.
    title, cost_unit, coordinates
        The problem in words, "$/h" or "$", and the name of each coordinate of a run's point.
    """

    optimum: float
    lower_bound: float
    runs: int
    seed: int
    results: list[OptimizerResult]
    title: str
    cost_unit: str
    coordinates: list[str]

    optimum_per_h = _PerHour[float]()
    lower_bound_per_h = _PerHour[float]()

    @property
    def gap(self) -> float:
        return relative_gap(self.optimum, self.lower_bound)

    @property
    def reference(self) -> str:
        """What may honestly be said of `optimum`."""
        return "optimum" if self.gap <= _PROVEN_GAP else "best known"

    def to_dict(self) -> dict[str, Any]:
        """The object that `compare --json` prints."""
        names = [*_cost_keys(self.cost_unit, "optimum", "lower_bound"), "runs", "seed"]
        results = [result.to_dict() for result in self.results]
        return {name: getattr(self, name) for name in names} | {"results": results}

    def to_pandas(self, *, each_run: bool = False) -> "pandas.DataFrame":
        """A row for each optimizer; or with `each_run`, the table that `compare -o` writes."""
        if each_run:
            return data_frame(self.run_columns())
        rows = [result.to_dict() for result in self.results]
        return data_frame({name: [row[name] for row in rows] for name in rows[0]})

    def run_columns(self) -> dict[str, list[Any]]:
        costs = np.concatenate([result.by_run.costs for result in self.results])
        points = np.concatenate([result.by_run.points for result in self.results])
        cost, excess = _cost_keys(self.cost_unit, "cost", "excess")
        return {
            "optimizer": [own.optimizer for own in self.results for _ in range(self.runs)],
            "run": list(range(1, self.runs + 1)) * len(self.results),
            cost: costs.tolist(),
            excess: (costs - self.optimum).tolist(),
            "evaluations": [own.evaluations for own in self.results for _ in range(self.runs)],
        } | dict(zip(self.coordinates, points.T.tolist(), strict=True))

    def __repr__(self) -> str:
        size = f"{counted(self.runs, 'run')} of {counted(len(self.results), 'optimizer')}"
        return f"<Comparison on {self.title}: {size}>"


def _cost_keys(cost_unit: str, *names: str) -> list[str]:
    return [f"{name}_per_h" if cost_unit == "$/h" else name for name in names]
