"""A schedule in an operator's words, for the terminal and the workbook."""

from typing import TYPE_CHECKING

import numpy as np

from solvermap.errors import Message, Option
from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.report.schedule.groups import summed_outputs_mw
from solvermap.report.text.dispatch import Line, percent
from solvermap.schedule.result import Periods, ScheduleResult
from solvermap.text import counted, listed, printed_bound

if TYPE_CHECKING:
    from solvermap.schedule.commitment import Progress

MOST_PERIODS = 300  # a longer schedule shows only its totals
_MOST_PLANTS = 12  # with more, the table shows the sum of each fuel or kind
_MOST_NAMES = 4  # of the units that start, or stop, in one period
_PROVEN_GAP = 1e-6


def title(result: ScheduleResult) -> str:
    return f"{result.system}: {counted(result.periods, 'period')} over {result.duration_h:,.6g} h"


def shows_every_output(result: ScheduleResult) -> bool:
    return result.periods <= MOST_PERIODS and len(result.energy_mwh) <= _MOST_PLANTS


def period_labels(table: Periods) -> list[str]:
    return list(table.profile.times) or [str(period + 1) for period in range(len(table.cost))]


def period_rows(result: ScheduleResult) -> list[list[str]]:
    """A heading, a row of MW, price and cost for each period, and a row of totals."""
    table = result.by_period
    system, hours, outputs = table.system, table.profile.hours, table.outputs_mw()

    def power(name: str, values_mw: Floats) -> list[str]:
        return [name, *(f"{mw:z,.1f}" for mw in (*values_mw, hours @ values_mw))]

    columns = [["Period", *period_labels(table), "Total MWh"]]
    columns.append(power("Demand", table.profile.demand_mw))
    if shows_every_output(result):
        plants = [power(name, own) for name, own in outputs.items()]
        for period, unit in np.argwhere(~table.running):
            plants[unit][period + 1] = "off"
        columns += plants
    else:
        columns += [power(kind, own) for kind, own in summed_outputs_mw(table)]
        if system.commit:
            columns.append(["Units on", *map(str, table.running.sum(axis=1)), ""])
    extras = {"Loss": table.loss_mw, "Curtailed": table.curtailed_mw.sum(axis=1)}
    columns += [power(name, own) for name, own in extras.items() if own.round(1).any()]
    if table.shows_reserve:
        columns.append(["Reserve", *(f"{mw:z,.1f}" for mw in table.reserve_mw), ""])
    if table.co2_t is not None:
        columns.append(["CO2 t", *(f"{t:z,.1f}" for t in (*table.co2_t, result.co2_t))])
    prices = (f"{price:z,.2f}" if price == price else "" for price in table.hull_price_per_mwh)
    columns.append(["Price $/MWh", *prices, ""])
    columns.append(["Cost $", *(f"{cost:z,.2f}" for cost in (*table.cost, result.total_cost))])
    return [list(row) for row in zip(*columns, strict=True)]


def switching_rows(result: ScheduleResult) -> list[list[str]]:
    """A heading, and the units that start and stop in each period in which any does."""
    table, rows = result.by_period, [["Period", "Starts", "Stops"]]
    names = np.array(table.system.unit_names, dtype=object)
    for label, *switches in zip(period_labels(table), table.starts, table.stops, strict=True):
        if np.any(switches):
            rows.append([label, *(listed(names[units], _MOST_NAMES) for units in switches)])
    return rows


def total_lines(result: ScheduleResult) -> list[Line]:
    """Energy, reserve, price and cost; and last, the proof."""
    table = result.by_period
    system, hours = table.system, table.profile.hours
    energies = [("Demand", result.demand_mwh)]
    if len(kinds := summed_outputs_mw(table)) > 1:
        energies += [(kind, float(hours @ own)) for kind, own in kinds]
    if table.profile.renewables:
        energies.append(("Curtailed", result.curtailed_mwh))
    if system.losses:
        energies.append(("Loss", result.loss_mwh))
    lines = [(name, f"{energy:z,.2f} MWh") for name, energy in energies]
    if table.spill.any():
        lines.append(("Spilled water", f"{table.spill.sum():,.2f}"))
    if table.shows_reserve:
        lines.append(("Reserve", _reserve_text(table)))
    if result.co2_t is not None:
        charge = f", charged in the cost at {system.co2_price:g} $/t" if system.co2_price else ""
        lines.append(("CO2", f"{result.co2_t:z,.2f} t{charge}"))
    if (prices := table.hull_price_per_mwh[np.isfinite(table.hull_price_per_mwh)]).size:
        ends = dict.fromkeys(f"{price:z,.2f}" for price in (prices.min(), prices.max()))
        lines.append(("Price", f"{' to '.join(ends)} $/MWh"))
    if system.commit or result.contract_cost:
        lines.append(("Fuel", f"{result.fuel_cost:z,.2f} $"))
    if result.contract_cost:
        lines.append(("Contracts", f"{result.contract_cost:z,.2f} $"))
    if system.commit:
        count = f"{counted(result.starts, 'start')} and {counted(result.stops, 'stop')}"
        lines.append(("Starts", f"{result.start_cost:z,.2f} $ for {count}"))
    lines.append(("Total cost", f"{result.total_cost:z,.2f} $"))
    if result.search_cost is not None:
        lines.append(("Swarm alone", f"{result.search_cost:z,.2f} $"))
    within = f"within {percent(result.gap)} of the optimum"
    verdict = "optimal" if result.gap <= _PROVEN_GAP else within
    bound = f"no schedule costs less than {printed_bound(result.lower_bound)} $"
    if result.curtailed_mwh > 0 and not system.commit:
        bound += " without curtailing more"
    return [*lines, ("Proof", f"{verdict}: {bound}")]


def notes(result: ScheduleResult) -> list[Message]:
    """Why the search ended, if that was before its tolerance."""
    best = "this is the best schedule so far."
    if result.stopped_by == "time limit":
        remedy = Message(" A longer ", Option("time_limit_s"), " may narrow the gap.")
        return [f"The time ran out, and {best}" + remedy]
    return [Message(f"Interrupted, and {best}")] if result.stopped_by == "interrupt" else []


def progress_line(progress: "Progress") -> str:
    cost, bound = progress.cost, progress.lower_bound
    parts = ["no schedule yet" if cost is None else f"cost {cost:z,.2f} $"]
    if progress.periods_done < progress.periods and progress.periods_done:
        parts = [f"{progress.periods_done:,} of {progress.periods:,} periods"]
    if bound is not None:
        parts.append(f"bound {printed_bound(bound)} $")
    if cost is not None and bound is not None:
        parts.append(f"gap {percent(max(relative_gap(cost, bound), 0.0))}")
    return f"{progress.seconds:5.0f} s  {', '.join(parts)}"


def _reserve_text(table: Periods) -> str:
    least, rule = f"at least {table.reserve_mw.min():z,.2f} MW", table.system.reserve
    if rule.is_asked:
        return f"{least}; the rule is {rule.describe()}"
    return f"{least}; the rule is the source's own" if table.required_reserve_mw.any() else least
