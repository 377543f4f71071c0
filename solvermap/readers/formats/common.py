"""Rules that several formats share."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from solvermap.arguments import MAX_MW
from solvermap.model.unit import StartCost
from solvermap.tables.limits import MAX_MAGNITUDE

# Turns "at least so many hours" into "more than". It is shorter than any period, at 0.36 s.
_INSTANT_H = 1e-4


def start_costs_from_lags(steps: Iterable[tuple[float, float]]) -> tuple[StartCost, ...]:
    """From pairs (lag in h, cost). A start costs the step with the largest lag that has passed."""
    by_lag = sorted(dict(steps).items())
    return tuple(
        StartCost(lag_h - _INSTANT_H if index else 0.0, cost)
        for index, (lag_h, cost) in enumerate(by_lag)
    )


def limits_fault(pmin_mw: float, pmax_mw: float) -> str | None:
    """What is wrong with a unit's limits, if anything."""
    if pmin_mw > pmax_mw:
        return f"the minimum, {pmin_mw:g} MW, is above the maximum, {pmax_mw:g} MW. Correct one."
    if max(-pmin_mw, pmax_mw) > MAX_MW:
        return f"{pmin_mw:g} to {pmax_mw:g} MW is beyond the limit of {MAX_MW:,.0f} MW. Lower it."
    return None


def points_fault(
    points: Sequence[tuple[float, float]], pmin_mw: float, pmax_mw: float
) -> str | None:
    """What keeps points (MW, $/h) from being a cost curve, if anything."""
    if not points or (len(points) == 1 and pmin_mw < pmax_mw):
        return "the cost needs two points, unless the unit's output is fixed. Add one."
    for (left_mw, left), (right_mw, right) in pairwise(points):
        if right_mw <= left_mw or abs(right - left) > MAX_MAGNITUDE * (right_mw - left_mw):
            return (
                f"the point at {right_mw:g} MW follows {left_mw:g} MW. List them in rising order."
            )
    return None
