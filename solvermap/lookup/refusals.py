"""Saying why a map has no answer for a demand."""

from solvermap.store.format import Header
from solvermap.text import mw, rounded_mw


def touches_undecided(header: Header, low_mw: float, high_mw: float) -> bool:
    return any(low_mw <= last and first <= high_mw for first, last in header.summary.undecided_mw)


def refusal(
    header: Header, demand_mw: float, below_mw: float | None, above_mw: float | None
) -> str:
    """One line: the cause, then the nearest demands on either side that the map does hold."""
    summary, settings = header.summary, header.settings
    least, most = summary.least_deliverable_mw, summary.most_deliverable_mw
    half_step = settings.step_mw / 2
    cut_below = settings.min_mw is not None and demand_mw < settings.min_mw
    cut_above = settings.max_mw is not None and demand_mw > settings.max_mw
    if demand_mw > most:
        short = rounded_mw(demand_mw - most)
        cause = (
            f"is outside the map: the fleet delivers at most {rounded_mw(most)} MW, "
            f"{short} MW short"
        )
    elif demand_mw < least:
        over = rounded_mw(least - demand_mw)
        cause = (
            f"is outside the map: the fleet delivers at least {rounded_mw(least)} MW, "
            f"{over} MW too much"
        )
    elif touches_undecided(header, demand_mw - half_step, demand_mw + half_step):
        cause = (
            "is undecided: the build neither found a schedule nor ruled one out "
            "(build with a higher --effort)"
        )
    elif cut_below or cut_above:
        option = "--min" if cut_below else "--max"
        cause = f"is outside the map, which was built with {option}"
    elif below_mw is None or above_mw is None:
        cause = "is more than half a step outside the map (--rebalance solves it exactly)"
    else:
        cause = "is in a hole of the map: no schedule meets the grid's demands there"
    nearest = [f"{mw(value)} MW" for value in (below_mw, above_mw) if value is not None]
    if len(nearest) == 2:
        return (
            f"{mw(demand_mw)} MW {cause}. The nearest that can be met are {' and '.join(nearest)}."
        )
    if nearest:
        return f"{mw(demand_mw)} MW {cause}. The nearest that can be met is {nearest[0]}."
    return f"{mw(demand_mw)} MW {cause}."
