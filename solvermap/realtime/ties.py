"""Among dispatches of equal cost, the one that moves the units least."""

from itertools import combinations

import numpy as np

from solvermap.model import SLACK_MW, System
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats

# Costs that differ by this share are equal but for rounding.
_SAME_COST = 1e-12
# A trade may not use the slack of a limit, or trades would pile up to a real breach.
_TRADE_SLACK_MW = SLACK_MW / 10
# Trades are sought among this many of the units that rise most, and of those that fall most.
_ENDS = 6


def without_idle_trades(
    system: System,
    fleet: Fleet,
    demand_mw: float,
    present_mw: Floats,
    dispatch_mw: Floats,
    running: Booleans,
) -> tuple[Floats, Booleans]:
    """Undo what units of equal incremental cost trade for nothing. `present_mw` is nan if unknown.

    Two such units may swap their outputs and states, or both go back towards where they are.
    """
    groups: dict[object, list[int]] = {}
    for index, unit in enumerate(system.units):
        slopes = frozenset((curve.c1, curve.c2, curve.e, curve.f) for curve in unit.curves)
        if not np.isnan(present_mw[index]):
            groups.setdefault(slopes, []).append(index)
    for group in (group for group in groups.values() if len(group) > 1):
        # Every trade moves less, and seldom is more than one a unit needed.
        for _ in range(2 * len(group)):
            trades = _trades(group, present_mw, dispatch_mw, running)
            if not trades:
                break
            outputs = np.array([dispatch_mw, *(outputs for outputs, _ in trades)])
            states = np.array([running, *(states for _, states in trades)])
            found = evaluate(fleet, demand_mw, outputs, states, _TRADE_SLACK_MW)
            cost = found.cost_per_h[0]
            free = found.feasible & (found.cost_per_h <= cost + _SAME_COST * abs(cost))
            movement = np.where(free, np.nansum(np.abs(outputs - present_mw), axis=1), np.inf)
            best = int(movement.argmin())
            if best == 0 or not free[0]:
                break
            dispatch_mw, running = outputs[best], states[best]
    return dispatch_mw, running


def _trades(
    group: list[int], present_mw: Floats, dispatch_mw: Floats, running: Booleans
) -> list[tuple[Floats, Booleans]]:
    """Some trades that would move the group less: those among its furthest risers and fallers."""
    change = dispatch_mw - present_mw
    by_change = sorted(group, key=change.__getitem__)
    trades = []
    for one, other in combinations(sorted({*by_change[:_ENDS], *by_change[-_ENDS:]}), 2):
        if change[one] * change[other] >= -(SLACK_MW**2):
            continue
        swapped, states, undone = dispatch_mw.copy(), running.copy(), dispatch_mw.copy()
        swapped[[one, other]], states[[one, other]] = swapped[[other, one]], states[[other, one]]
        back = np.copysign(min(abs(change[one]), abs(change[other])), change[one])
        undone[[one, other]] += [-back, back]
        trades += [(swapped, states), (undone, running)]
    return trades
