"""A redispatch in an operator's words, with the moves first."""

from solvermap.realtime.redispatch import TOLERANCE
from solvermap.realtime.result import Redispatch
from solvermap.report.text.dispatch import (
    Line,
    co2_text,
    marginal_cost_text,
    proof_verdict,
    renewable_lines,
    reserve_text,
    without_empty_columns,
)
from solvermap.text import counted, mw, printed_bound

# A smaller move prints as 0.000 MW.
_LEAST_MOVE_MW = 5e-4


def title(answer: Redispatch) -> str:
    return f"{answer.system.name} to {mw(answer.requested_mw)} MW in {answer.minutes:g} minutes"


def action(answer: Redispatch, unit: str) -> str:
    """What to do with a unit: start, stop, raise, lower or hold; "" if there is nothing to say."""
    change = answer.change_mw.get(unit)
    if unit in answer.starts or unit in answer.stops:
        return "start" if unit in answer.starts else "stop"
    if change is None or (unit in answer.off and abs(change) < _LEAST_MOVE_MW):
        return ""
    if unit in answer.without:
        return "lost"
    if abs(change) < _LEAST_MOVE_MW:
        return "hold"
    return "raise" if change > 0 else "lower"


def move_table(answer: Redispatch) -> tuple[list[list[str]], str]:
    """A heading and a row for each unit, largest move first, with the columns' alignment."""
    rows = [["Unit", "Move", "By MW", "From MW", "To MW", "Status"]]
    for unit in sorted(answer.dispatch_mw, key=lambda unit: _order(answer, unit)):
        output, change = answer.dispatch_mw[unit], answer.change_mw.get(unit)
        by = f"{change:+,.3f}" if change and abs(change) >= _LEAST_MOVE_MW else ""
        before = "" if change is None else f"{output - change:z,.3f}"
        rows.append(
            [unit, action(answer, unit), by, before, f"{output:z,.3f}", answer.status[unit]]
        )
    return without_empty_columns(rows, "<<>>><")


def total_lines(answer: Redispatch) -> list[Line]:
    system, lines = answer.system, []
    if answer.change_mw:
        movers = sum(abs(change) >= _LEAST_MOVE_MW for change in answer.change_mw.values())
        lines.append(("Moved", f"{answer.movement_mw:,.2f} MW, on {counted(movers, 'unit')}"))
    lines.append(("Cost", f"{answer.cost_per_h:z,.2f} $/h"))
    if answer.start_cost:
        lines.append(("Starts and stops", f"{answer.start_cost:,.2f} $"))
    lines.append(("Period cost", f"{answer.period_cost:z,.2f} $"))
    lines.append(("Marginal cost", marginal_cost_text(answer.marginal_cost_per_mwh)))
    lines.append(("Reserve", reserve_text(answer.reserve_mw, system.reserve)))
    lines += renewable_lines(answer.wind_mw, answer.solar_mw, answer.curtailed_mw)
    if system.losses:
        lines.append(("Loss", f"{answer.loss_mw:z,.2f} MW"))
    if answer.co2_t_per_h is not None:
        lines.append(("CO2", co2_text(answer.co2_t_per_h, system.co2_price)))
    bound = f"no moves cost less than {printed_bound(answer.lower_bound)} $"
    return [*lines, ("Proof", f"{proof_verdict(answer.gap, TOLERANCE)}: {bound}")]


def _order(answer: Redispatch, unit: str) -> tuple[float, bool]:
    return -round(abs(answer.change_mw.get(unit, 0.0)), 3), unit in answer.off
