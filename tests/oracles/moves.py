"""The rules of `dispatch` written out plainly, and the best moves by trying a grid of outputs."""

import itertools
import math

import numpy as np
from oracles import naive


def choice_cost(unit, now, output, on, case):
    """The period's cost of one unit's choice, and its capacity; infinite if it is forbidden."""
    hours, was_on = case["minutes"] / 60, now > 0
    most = min(unit.pmax_mw, case["derates_mw"].get(unit.name, math.inf))
    is_out = unit.name in case["without"] or most < unit.pmin_mw
    held = abs(unit.initial_hours or math.inf)
    cost = case["move_cost"] * abs(output - now)
    if not on:
        may_stop = case["commit"] and not unit.must_run and held >= unit.min_up_h
        may_stop = may_stop and now <= (unit.stop_limit_mw or math.inf)
        allowed = is_out or (may_stop if was_on else True)
        return (cost + unit.stop_cost * (was_on and not is_out) if allowed else math.inf), 0
    if is_out or not (was_on or (case["commit"] and held >= unit.min_down_h)):
        return math.inf, 0
    if was_on:
        least = min(now - unit.ramp_down_mw_per_h * hours, most)
        most = min(most, now + unit.ramp_up_mw_per_h * hours)
    else:
        least, most = 0, min(most, unit.start_limit_mw or math.inf)
        hot, cold = unit.start_costs
        cost += cold.cost if held > cold.after_off_h else hot.cost
    if not least - 1e-6 <= output <= most + 1e-6:
        return math.inf, 0
    capacity = next((low for low, high in unit.zones_mw if low < most < high), most)
    return cost + hours * float(naive.unit_cost(unit, output)), capacity


def period_cost(system, outputs, states, case):
    """The cost of a whole dispatch; infinite if it breaks a rule."""
    choices = [
        choice_cost(unit, case["present"][unit.name], output, on, case)
        for unit, output, on in zip(system.units, outputs, states, strict=True)
    ]
    capacities, rule = [capacity for _, capacity in choices], case["reserve"]
    if rule == "largest":
        rule = max(capacities)
    elif isinstance(rule, str):
        rule = float(rule[:-1]) / 100 * case["demand_mw"]
    balanced = abs(sum(outputs) - case["demand_mw"]) <= 1e-6
    holds_reserve = sum(capacities) - sum(outputs) >= (rule or 0) - 1e-5
    return sum(cost for cost, _ in choices) if balanced and holds_reserve else math.inf


def least_period_cost(system, case):
    """The best of all dispatches in whole MW."""
    *others, _ = system.units
    grids = [
        [
            p
            for p in np.arange(unit.pmax_mw + 1)
            if choice_cost(unit, case["present"][unit.name], p, p > 0, case)[0] < math.inf
        ]
        for unit in others
    ]
    dispatches = (
        [*outputs, case["demand_mw"] - sum(outputs)] for outputs in itertools.product(*grids)
    )
    costs = (period_cost(system, p, [x > 0 for x in p], case) for p in dispatches if p[-1] >= 0)
    return min(costs, default=math.inf)
