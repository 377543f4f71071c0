"""Slow, obvious dispatch arithmetic. It reads a system's fields and calls none of its code."""

import math

import numpy as np

SLACK = 1e-6


def limits(unit):
    low, high = unit.pmin_mw, unit.pmax_mw
    if unit.p0_mw is not None:
        if unit.ramp_down_mw_per_h is not None:
            low = max(low, unit.p0_mw - unit.ramp_down_mw_per_h)
        if unit.ramp_up_mw_per_h is not None:
            high = min(high, unit.p0_mw + unit.ramp_up_mw_per_h)
    return low, high


def unit_cost(unit, output, slack=SLACK):
    """The cost of one output or an array of them; infinite where the output is forbidden."""
    output = np.asarray(output, dtype=float)
    best = np.full(output.shape, math.inf)
    for c in unit.curves:
        ripple = np.abs(c.e * np.sin(c.f * (c.pmin_mw - output)))
        cost = c.c0 + c.c1 * output + c.c2 * output**2 + ripple
        burns = (output >= c.pmin_mw - slack) & (output <= c.pmax_mw + slack)
        best = np.where(burns, np.minimum(best, cost), best)
    low, high = limits(unit)
    allowed = (output >= low - slack) & (output <= high + slack)
    for zone_low, zone_high in unit.zones_mw:
        allowed &= (output <= zone_low + slack) | (output >= zone_high - slack)
    return np.where(allowed, best, math.inf)


def capacity(unit):
    """The greatest allowed output."""
    edges = [limits(unit)[1], *(low for low, _ in unit.zones_mw), *(c.pmax_mw for c in unit.curves)]
    return max(edge for edge in edges if np.isfinite(unit_cost(unit, edge, slack=1e-9)))


def cost(system, outputs, slack=SLACK):
    """`outputs` holds a number, or an array, for each unit."""
    return sum(unit_cost(u, p, slack) for u, p in zip(system.units, outputs, strict=True))


def loss(system, outputs):
    if system.losses is None:
        return 0.0
    total = system.losses.b00_mw
    for i, p in enumerate(outputs):
        total = total + system.losses.b0[i] * p
        for j, q in enumerate(outputs):
            total = total + p * system.losses.b_per_mw[i][j] * q
    return total


def assert_sound(system, demand, outputs, stated_cost, stated_loss=None, bound=None):
    """The check behind every solver test: balance, limits, zones, cost, loss and bound."""
    true_loss, true_cost = loss(system, outputs), cost(system, outputs)
    assert np.all(np.abs(sum(outputs) - true_loss - demand) <= SLACK), "unbalanced"
    assert np.all(np.isfinite(true_cost)), "forbidden output"
    np.testing.assert_allclose(stated_cost, true_cost, rtol=1e-9, atol=1e-8)
    if stated_loss is not None:
        np.testing.assert_allclose(stated_loss, true_loss, atol=SLACK)
    if bound is not None:
        assert np.all(bound <= stated_cost), "bound above cost"
