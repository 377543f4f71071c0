"""The verdicts on given dispatches, in words."""

from collections.abc import Sequence

from solvermap.model import System
from solvermap.model.gap import relative_gap
from solvermap.study.check import CheckResult

_PROVEN_GAP = 1e-6
_LEAST_PRINTED_COST = 5e-5  # $/h; costs are printed to four decimals


def title(system: System, demand_mw: float, result: CheckResult) -> str:
    text = f"{system.name} at {demand_mw:.12g} MW"
    if system.reserve.is_asked:
        text += f", with a reserve of {system.reserve.describe()}"
    cost, bound = result.optimum_per_h, result.lower_bound_per_h
    if cost is None or bound is None:
        return f"{text}: no optimum"
    if relative_gap(cost, bound) <= _PROVEN_GAP:
        return f"{text}: the optimum is {cost:z,.4f} $/h"
    return f"{text}: the best found costs {cost:z,.4f} $/h, and the proven bound is {bound:z,.4f}"


def summary_rows(system: System, results: Sequence[CheckResult]) -> list[list[str]]:
    """A heading, and a row for each dispatch."""
    rows = []
    for result in results:
        excess = result.excess_per_h
        row = {
            "Dispatch": result.name,
            "Cost $/h": f"{result.cost_per_h:z,.4f}",
            "Over optimum $/h": "" if excess is None else f"{excess:+z,.4f}",
            "Loss MW": f"{result.loss_mw:z,.4f}",
            "Surplus MW": f"{result.surplus_mw:+z,.4f}",
        }
        if system.commit:
            row["Units off"] = str(len(result.off))
        if system.commit or system.reserve.is_asked:
            row["Reserve MW"] = f"{result.reserve_mw:z,.2f}"
        rows.append(row | {"Verdict": "feasible" if result.feasible else "infeasible"})
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def fault_lines(result: CheckResult) -> list[str]:
    """What a dispatch breaks; or, if it seems to beat the optimum, why."""
    lines = [violation.message for violation in result.violations]
    side = "too much" if result.surplus_mw > 0 else "too little"
    imbalance, bound = f"delivers {abs(result.surplus_mw):.4g} MW {side}", result.lower_bound_per_h
    if not result.balanced:
        return [imbalance, *lines]
    if result.feasible and bound is not None and result.cost_per_h < bound - _LEAST_PRINTED_COST:
        if result.reserve_shortfall_mw:
            imbalance += f" and lacks {result.reserve_shortfall_mw:.4g} MW of reserve"
        return [f"is below the optimum only by using the tolerances: it {imbalance}"]
    return lines
