"""Commitment by plain loops, sharing nothing with the solver: a replay, and an enumeration."""

import itertools
import math

import numpy as np
from oracles import naive

SLACK = 1e-5


def switching_cost(unit, states, hours):
    """The start and stop costs of one unit's states; infinite if they break a rule."""
    if unit.must_run and not all(states):
        return math.inf
    was_on, since, cost = unit.initial_hours > 0, abs(unit.initial_hours), 0.0
    for on in states:
        if on != was_on:
            if since < (unit.min_up_h if was_on else unit.min_down_h) - 1e-9:
                return math.inf
            passed = [cost for after, cost in unit.start_costs if since > after + 1e-9]
            cost += (
                unit.stop_cost
                if was_on
                else (passed or [c for _, c in unit.start_costs[:1]] or [0])[-1]
            )
            was_on, since = on, 0.0
        since += hours
    return cost


def running_cost(unit, output):
    if any(low + SLACK < output < high - SLACK for low, high in unit.zones_mw):
        return math.inf
    costs = (
        c.c0 + c.c1 * output + c.c2 * output**2 + abs(c.e * math.sin(c.f * (c.pmin_mw - output)))
        for c in unit.curves
        if c.pmin_mw - 1e-9 <= output <= c.pmax_mw + 1e-9
    )
    return min(costs, default=math.inf)


def replay(system, rows, demands, hours=1.0, reserve_share=0.0):
    """Assert every rule on a schedule's table, and return its whole cost."""
    cost, capacities = 0.0, np.zeros(len(rows))
    outputs = np.array([[row[f"p_{unit.name}_mw"] for unit in system.units] for row in rows])
    for unit, own in zip(system.units, outputs.T, strict=True):
        states = [bool(row[f"on_{unit.name}"]) for row in rows]
        cost += switching_cost(unit, states, hours)
        was_on, before = unit.initial_hours > 0, unit.p0_mw
        for period, (on, output) in enumerate(zip(states, own, strict=True)):
            most = unit.pmax_mw * on
            if on and not was_on and unit.start_limit_mw is not None:
                most = min(most, unit.start_limit_mw)
            if on and was_on and before is not None and unit.ramp_up_mw_per_h is not None:
                most = min(most, before + unit.ramp_up_mw_per_h * hours)
                assert output >= before - unit.ramp_down_mw_per_h * hours - SLACK
            if was_on and not on and before is not None and unit.stop_limit_mw is not None:
                assert before <= unit.stop_limit_mw + SLACK
            assert output <= most + SLACK and (on or output == 0)
            cost += hours * running_cost(unit, output) if on else 0
            capacities[period] += most
            was_on, before = on, output
    generation = outputs.sum(axis=1)
    np.testing.assert_allclose(generation - naive.loss(system, outputs.T), demands, atol=SLACK)
    assert (capacities - generation >= reserve_share * np.array(demands) - SLACK).all()
    assert cost < math.inf
    return cost


def least_cost(system, demands, period_cost):
    """Over every commitment of a fleet without ramps. `period_cost(states, demand)` may be inf."""
    count, periods = len(system.units), len(demands)
    each = {
        (states, period): period_cost(states, demands[period])
        for states in itertools.product((False, True), repeat=count)
        for period in range(periods)
    }
    trajectories = [
        {t: switching_cost(unit, t, 1.0) for t in itertools.product((False, True), repeat=periods)}
        for unit in system.units
    ]
    return min(
        sum(own[t] for own, t in zip(trajectories, chosen, strict=True))
        + sum(each[states, period] for period, states in enumerate(zip(*chosen, strict=True)))
        for chosen in itertools.product(*trajectories)
    )
