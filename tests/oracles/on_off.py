"""Dispatch under reserve by trying every on/off set. Shares no code with the solver."""

import itertools
import math

import numpy as np
from oracles import naive
from oracles.exhaustive import special_outputs

# Decimal inputs such as 10 % of 900 MW are not exact in floating point.
ROUNDING_MW = 1e-9


def as_run(unit):
    """Ramps do not bind a unit that is started: one that may be off and whose p0 says so."""
    started = unit.committable and unit.p0_mw == 0 and not unit.pmin_mw <= 0 <= unit.pmax_mw
    return unit._replace(p0_mw=None) if started else unit


def capacity(unit):
    """The greatest allowed output, or None if the unit cannot run."""
    outputs = special_outputs(as_run(unit))
    allowed = outputs[np.isfinite(naive.unit_cost(as_run(unit), outputs, ROUNDING_MW))]
    return allowed.max() if len(allowed) else None


def on_off_sets(system):
    def states(unit):
        if capacity(unit) is None or (unit.marked_off and not unit.committable):
            return [False]
        return [False, True] if unit.committable else [True]

    return itertools.product(*map(states, system.units))


def usable_capacity(system, demand, running):
    """The most that these units may generate while they hold the reserve."""
    sizes = [capacity(u) if on else 0.0 for u, on in zip(system.units, running, strict=True)]
    rule = system.reserve
    return sum(sizes) - rule.mw - rule.share * demand - (max(sizes) if rule.largest else 0)


def cost(system, running, outputs, slack=naive.SLACK):
    total = 0.0
    for unit, on, output in zip(system.units, running, outputs, strict=True):
        off_cost = np.where(np.abs(output) <= slack, 0.0, math.inf)
        total = total + (naive.unit_cost(as_run(unit), output, slack) if on else off_cost)
    return total


def assert_sound(system, demands, found):
    """Each dispatch balances, keeps its limits, holds the reserve and costs what it says."""
    allowed, limits = set(on_off_sets(system)), {}
    for row in np.flatnonzero(found.solved):
        outputs, running = found.dispatch_mw[row], tuple(found.running[row].tolist())
        assert running in allowed
        assert abs(outputs.sum() - naive.loss(system, outputs) - demands[row]) <= naive.SLACK
        if running not in limits:
            limits[running] = usable_capacity(system, 0.0, running)
        limit = limits[running] - system.reserve.share * demands[row]
        assert outputs.sum() <= limit + naive.SLACK, "short of reserve"
    stated = found.cost_per_h[found.solved]
    true = np.zeros(len(stated))
    for index, unit in enumerate(system.units):
        outputs, on = found.dispatch_mw[found.solved, index], found.running[found.solved, index]
        assert (outputs[~on] == 0).all()
        true[on] += naive.unit_cost(as_run(unit), outputs[on])
    np.testing.assert_allclose(stated, true, rtol=1e-9, atol=1e-8)
    assert (found.lower_bound_per_h[found.solved] <= stated).all()


def least_cost(system, demand, points=24):
    """The cheapest dispatch that holds the reserve, on ever finer grids; infinite if none."""

    def score(running, outputs, spare):
        return np.where(spare >= -ROUNDING_MW, cost(system, running, outputs, 1e-11), math.inf)

    return _least(system, demand, score, points)


def least_shortfall(system, demand, points=24):
    """The fewest MW of reserve missing; infinite if the demand cannot be met at all."""

    def score(running, outputs, spare):
        allowed = np.isfinite(cost(system, running, outputs, 1e-11))
        return np.where(allowed, np.maximum(-spare, 0), math.inf)

    return _least(system, demand, score, points)


def _least(system, demand, score, points):
    best = math.inf
    for running in on_off_sets(system):
        limit, on = usable_capacity(system, demand, running), np.flatnonzero(running)
        if not len(on):
            zeros = [0.0] * len(running)
            if abs(demand + naive.loss(system, zeros)) <= ROUNDING_MW:
                best = min(best, float(score(running, zeros, limit)))
        for last in on:
            spans = {i: naive.limits(as_run(system.units[i])) for i in on if i != last}
            for _ in range(3):
                outputs = _balanced_grid(system, demand, spans, last, points)
                scores = score(running, outputs, limit - sum(outputs))
                if not np.isfinite(scores.min()):
                    break
                best, at = min(best, scores.min()), scores.argmin()
                for i, (low, high) in spans.items():
                    width = 2 * (high - low) / points
                    spans[i] = outputs[i][at] - width, outputs[i][at] + width
    return best


def _balanced_grid(system, demand, spans, last, points):
    """Outputs on a grid over the spans, with both roots of the balance for the last unit."""
    axes = [
        np.append(np.linspace(*spans[i], points), special_outputs(as_run(unit)))
        if i in spans
        else [0.0]
        for i, unit in enumerate(system.units)
    ]
    grid = [axis.ravel() for axis in np.meshgrid(*axes)]

    def surplus(output):
        outputs = [*grid[:last], output, *grid[last + 1 :]]
        return sum(outputs) - naive.loss(system, outputs) - demand + 0 * grid[last]

    a = -system.losses.b_per_mw[last][last] if system.losses else 0.0
    b, c = (surplus(100.0) - surplus(-100.0)) / 200, surplus(0.0)
    with np.errstate(all="ignore"):
        q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        roots = (c / q, q / a) if a else (c / q,)
    outputs = [np.tile(axis, len(roots)) for axis in grid]
    outputs[last] = np.concatenate(roots)
    return outputs


def least_convex_costs(system, demands):
    """The same by equal incremental cost, for lossless units with one strictly convex curve."""
    curves = [unit.curves[0] for unit in system.units]
    low, high, c0, c1, c2 = np.array([(c.pmin_mw, c.pmax_mw, c.c0, c.c1, c.c2) for c in curves]).T
    running, best = np.array(list(on_off_sets(system))), []
    sizes, rule = running * high, system.reserve
    usable = sizes.sum(axis=1) - rule.mw - (sizes.max(axis=1) if rule.largest else 0)
    for demand in demands:
        able = running[(running @ low <= demand) & (usable >= (1 + rule.share) * demand - 1e-9)]
        below, above = np.full((len(able), 1), -1e4), np.full((len(able), 1), 1e4)
        for _ in range(64):
            middle = (below + above) / 2
            outputs = able * np.clip((middle - c1) / (2 * c2), low, high)
            short = outputs.sum(axis=1, keepdims=True) < demand
            below, above = np.where(short, middle, below), np.where(short, above, middle)
        costs = (able * (c0 + c1 * outputs + c2 * outputs**2)).sum(axis=1)
        best.append(costs.min(initial=math.inf))
    return np.array(best)
