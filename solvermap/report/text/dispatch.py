"""A dispatch in an operator's words, for the terminal, the page and the workbook alike."""

import math
from collections.abc import Sequence

from solvermap.errors import Message, Option
from solvermap.lookup.answer import Dispatch
from solvermap.lookup.status import unit_status
from solvermap.lookup.stopping import plain_saving
from solvermap.model import SLACK_MW, Reserve, System
from solvermap.store.header import Settings
from solvermap.text import listed, mw, printed_bound

HULL_PRICE_EXPLAINED = (
    "The marginal cost prices only the next MW from these outputs, so it jumps at valve points, "
    "zones and starts. The hull price spreads those costs over the MW that they bring, and never "
    "falls as demand rises."
)
# Prices that print alike to the cent are the same price to an operator.
_SAME_PRICE = 0.005

Line = tuple[str, str]


def title(system: System, answer: Dispatch) -> str:
    """The demand that was asked, then the row that answers if that is another."""
    text = system.name + ("" if answer.without is None else f" without unit {answer.without}")
    offset = answer.demand_mw - answer.net_mw
    if answer.wind_mw or answer.solar_mw or answer.curtailed_mw:
        text += f" at {mw(answer.requested_mw)} MW: {mw(answer.demand_mw)} MW from the units"
        asked = "left by wind and solar"
    else:
        text += f" at {mw(answer.demand_mw)} MW"
        asked = "requested"
    if abs(offset) >= SLACK_MW:
        text += f", the nearest row: {mw(abs(offset))} MW {'above' if offset > 0 else 'below'}"
        text += f" the {mw(answer.net_mw)} MW {asked}"
    return text


def unit_table(system: System, answer: Dispatch) -> tuple[list[list[str]], str]:
    """A heading and a row for each unit, with the columns' alignment."""
    rows = [["Unit", "Output MW", "Change MW", "Min MW", "Max MW", "Fuel", "Status"]]
    for unit in system.units:
        output = answer.dispatch_mw.get(unit.name)
        status = unit_status(unit, output, running=unit.name not in answer.off)
        state = status.at
        if unit.name in (answer.starts or ()):
            state = f"starts, {state}" if state else "starts"
        elif unit.name in (answer.stops or ()):
            state = "stops"
        change = f"{answer.change_mw[unit.name]:+z,.3f}" if answer.change_mw else ""
        limits = mw(status.min_mw), mw(status.max_mw)
        rows.append([unit.name, f"{output or 0:z,.3f}", change, *limits, status.fuel, state])
    return without_empty_columns(rows, "<>>>><<")


def without_empty_columns(rows: Sequence[Sequence[str]], align: str) -> tuple[list[list[str]], str]:
    used = [column for column in range(len(align)) if any(row[column] for row in rows[1:])]
    return [[row[column] for column in used] for row in rows], "".join(align[c] for c in used)


def total_lines(system: System, settings: Settings, answer: Dispatch) -> list[Line]:
    lines = [("Cost", f"{answer.cost_per_h:z,.2f} $/h")]
    if answer.extra_cost_per_h is not None:
        lines.append(("Extra cost", f"{answer.extra_cost_per_h:+z,.2f} $/h"))
    lines.append(("Marginal cost", marginal_cost_text(answer.marginal_cost_per_mwh)))
    if shows_hull_price(answer.marginal_cost_per_mwh, answer.hull_price_per_mwh):
        lines.append(("Hull price", f"{answer.hull_price_per_mwh:z,.4f} $/MWh"))
    if answer.reserve_mw is not None:
        lines.append(("Reserve", reserve_text(answer.reserve_mw, system.reserve)))
    if system.commit:
        running = len(answer.dispatch_mw) - len(answer.off)
        lines.append(("Running", f"{running} of {len(system.units)} units"))
    for label, names in (("Starts", answer.starts), ("Stops", answer.stops)):
        if names:
            lines.append((label, listed(names)))
    lines += renewable_lines(answer.wind_mw, answer.solar_mw, answer.curtailed_mw)
    if system.losses:
        lines.append(("Loss", f"{answer.loss_mw:z,.2f} MW"))
    if answer.co2_t_per_h is not None:
        lines.append(("CO2", co2_text(answer.co2_t_per_h, system.co2_price)))
    bound = f"no dispatch costs less than {printed_bound(answer.lower_bound_per_h)} $/h"
    verdict = proof_verdict(answer.gap, settings.tolerance, settings.steady)
    return [*lines, ("Proof", f"{verdict}: {bound}")]


def notes(system: System, settings: Settings, answer: Dispatch) -> list[Message]:
    """Sentences on whatever in the answer would surprise an operator."""
    found = []
    if shows_hull_price(answer.marginal_cost_per_mwh, answer.hull_price_per_mwh):
        found.append(Message(HULL_PRICE_EXPLAINED))
    commit = Option("commit", True)
    if answer.extra_cost_per_h is not None and round(answer.extra_cost_per_h, 2) < 0:
        if not system.commit:
            why = "the normal map keeps this unit on, though it costs more than it saves here. "
            remedy = Message(why, "Build with ", commit, " to let units stop.")
        elif system.units[system.unit_index(answer.without or "")].must_run:
            remedy = Message("this unit must run, though it costs more than it saves here.")
        else:
            allowed = percent(max(settings.allowed_gap, answer.gap))
            remedy = Message(f"the normal row is only held within {allowed} of its optimum.")
        found.append(Message("The outage saves money because ", remedy))
    elif saving := plain_saving(system, answer):
        found.append(
            Message(
                f"This map keeps every unit on. Stopping unit {saving.unit} would save about ",
                f"{saving.per_h:,.0f} $/h or more; build with ",
                commit,
                " to let units stop.",
            )
        )
    return found


def proof_verdict(gap: float, tolerance: float, steady: float | None = None) -> str:
    """Optimal; within its premium, for a steady row; or not proven."""
    if gap <= tolerance:
        return "optimal"
    within = f"within {percent(gap)} of the optimum"
    return within if gap <= (steady or 0) else f"not proven optimal, but {within}"


def percent(share: float) -> str:
    """Rounded up to two digits, so that "within" stays true."""
    if not 0 < share < math.inf:
        return f"{share * 100:g} %"
    decimals = max(1 - math.floor(math.log10(share * 100)), 0)
    # The inner rounding keeps a share such as 0.005 from becoming 0.51 %.
    rounded = math.ceil(round(share * 100 * 10**decimals, 9)) / 10**decimals
    text = f"{rounded:.{decimals}f}"
    return f"{text.rstrip('0').rstrip('.') if decimals else text} %"


def shows_hull_price(marginal_cost: float | None, hull_price: float | None) -> bool:
    if hull_price is None:
        return False
    return marginal_cost is None or abs(hull_price - marginal_cost) >= _SAME_PRICE


def marginal_cost_text(price: float | None) -> str:
    return "none: no running unit can rise" if price is None else f"{price:z,.4f} $/MWh"


def reserve_text(reserve_mw: float, rule: Reserve) -> str:
    return f"{reserve_mw:z,.2f} MW" + (f" (at least {rule.describe()})" if rule.is_asked else "")


def co2_text(t_per_h: float, price: float) -> str:
    return f"{t_per_h:z,.2f} t/h" + (f", charged in the cost at {price:g} $/t" if price else "")


def renewable_lines(wind_mw: float, solar_mw: float, curtailed_mw: float) -> list[Line]:
    powers = {"Wind": wind_mw, "Solar": solar_mw, "Curtailed": curtailed_mw}
    return [(name, f"{p:z,.2f} MW") for name, p in powers.items() if any(powers.values())]
