"""A comparison of optimizers, in words."""

from solvermap.study.comparison import Comparison
from solvermap.text import counted

_LEAST_DECIMAL = 1e-3  # a smaller cost is printed with an exponent


def title_lines(comparison: Comparison) -> list[str]:
    reference = f"{comparison.reference.capitalize()} {comparison.optimum:z,.4f}"
    return [
        f"{comparison.title}: {counted(comparison.runs, 'run')} of each",
        f"{reference} {comparison.cost_unit}, with a proven gap of {comparison.gap:.1e}",
    ]


def has_failed_runs(comparison: Comparison) -> bool:
    return any(result.feasible_runs < comparison.runs for result in comparison.results)


def optimizer_rows(comparison: Comparison) -> list[list[str]]:
    """A heading, and a row for each optimizer."""
    costs = "Best", "Mean", "Worst", "Std dev", "Best excess", "Mean excess"
    rows = [["Optimizer", *costs, "Evaluations", "ms a run", "Feasible"]]
    for result in comparison.results:
        found = result.best, result.mean, result.worst
        cells = ["-" if cost is None else f"{cost:z,.4f}" for cost in found]
        cells += map(_small, (result.std, result.best_excess, result.mean_excess))
        spent = f"{result.evaluations:,}", f"{result.seconds * 1e3:,.2f}"
        rows.append([result.optimizer, *cells, *spent, f"{result.feasible_runs:,}"])
    return rows if has_failed_runs(comparison) else [row[:-1] for row in rows]


def _small(cost: float | None) -> str:
    if cost is None:
        return "-"
    return f"{cost:.1e}" if 0 < cost < _LEAST_DECIMAL else f"{cost:,.4f}"
