"""Random small systems, and exhaustive search on them. Shares no code with the solver."""

import itertools
import math

import numpy as np
from oracles import naive

from solvermap.model import Curve, Losses, System, Unit

SHAPES = ("convex", "linear", "concave", "negative", "fixed")
FEATURES = ("valves", "fuels", "zones", "ramps", "twins", "losses", "indefinite", "heavy")


def random_system(seed, features, units=3):
    random = np.random.default_rng(seed)
    fleet = []
    for index in range(units):
        if fleet and "twins" in features and random.random() < 0.6:
            fleet.append(fleet[-1]._replace(name=f"G{index}"))
        else:
            fleet.append(random_unit(random, f"G{index}", features))
    return System("random", tuple(fleet), random_losses(random, units, features))


def random_unit(random, name, features):
    shape = random.choice(SHAPES, p=[0.45, 0.17, 0.15, 0.15, 0.08])
    low = round(random.uniform(0, 60), int(random.integers(3)))
    high = low if shape == "fixed" else round(low + random.uniform(20, 120), 1)

    def curve(pmin, pmax, fuel=None):
        c1 = random.uniform(-15, -1) if shape == "negative" else random.choice([8, 9.5, 11.25])
        c2 = {"linear": 0.0, "concave": -random.uniform(0, 0.03)}.get(
            shape, random.uniform(0, 0.05)
        )
        rippled = "valves" in features and random.random() < 0.8
        e, f = (10 ** random.uniform(0, 2.3), random.uniform(0.03, 0.3)) if rippled else (0, 0)
        return Curve(pmin, pmax, random.uniform(0, 80), float(c1), c2, e, f, fuel)

    curves, zones, ramps = (curve(low, high),), (), (None, None, None)
    if high > low and "fuels" in features and random.random() < 0.7:
        switch, overlap = (
            round(random.uniform(low + 8, high - 8)),
            float(random.choice([0, 0, 6, -3])),
        )
        curves = curve(low, switch + overlap, "coal"), curve(switch, high, "gas")
    if high > low and "zones" in features and random.random() < 0.8:
        edges = np.sort(random.uniform(low, high, 2 * random.integers(1, 3))).round(1).tolist()
        if random.random() < 0.3:
            edges = [low, high]  # Only the two ends are allowed, which makes holes.
        zones = tuple(zip(edges[::2], edges[1::2], strict=True))
    if "ramps" in features and random.random() < 0.7:
        ramps = float(random.choice([low, high])), round(random.uniform(5, 90), 1), 45.5
    return Unit(name, low, high, curves, zones, *ramps)


def random_losses(random, units, features):
    if not {"losses", "indefinite", "heavy"} & set(features):
        return None
    b = random.normal(size=(units, units))
    b = b * 1.5e-4 if "indefinite" in features else b @ b.T * 3e-4 / units
    if "heavy" in features:
        b *= 12  # So much that more output can deliver less.
    if "twins" in features:
        b = np.full_like(b, b[0, -1]) + np.eye(units) * b[0, 0]
    b0 = random.normal(size=units) * 0.01 * ("twins" not in features)
    return Losses(tuple(map(tuple, (b * (random.random() > 0.1)).tolist())), tuple(b0), 0.3)


def special_outputs(unit):
    """Every output at which the unit's cost has an end, a jump or a corner."""
    points = [*naive.limits(unit), *itertools.chain(*unit.zones_mw)]
    for curve in unit.curves:
        points += [curve.pmin_mw, curve.pmax_mw]
        if curve.e and curve.f:
            points += list(np.arange(curve.pmin_mw, curve.pmax_mw, math.pi / abs(curve.f)))
    return np.array(points, dtype=float)


def least_cost(system, demand, points=60):
    """The cheapest schedule's cost on ever finer grids, each unit in turn closing the balance."""
    best = math.inf
    for last in range(len(system.units)):
        others = [unit for index, unit in enumerate(system.units) if index != last]
        spans = [naive.limits(unit) for unit in others]
        for _ in range(4):
            axes = [
                np.append(np.linspace(*span, points), special_outputs(unit))
                for unit, span in zip(others, spans, strict=True)
            ]
            grid = [axis.ravel() for axis in np.meshgrid(*axes)]
            costs = closing_costs(system, demand, grid, last)
            if not np.isfinite(costs.min()):
                break
            best, at = min(best, costs.min()), costs.argmin()
            widths = [2 * (high - low) / points for low, high in spans]
            spans = [(axis[at] - w, axis[at] + w) for axis, w in zip(grid, widths, strict=True)]
    return best


def closing_costs(system, demand, grid, last):
    def outputs(output):
        return [*grid[:last], output, *grid[last:]]

    def surplus(output):
        return sum(outputs(output)) - naive.loss(system, outputs(output)) - demand

    # The surplus is a quadratic in the last unit's output; three values give its coefficients.
    c = surplus(0.0)
    a = system.losses.b_per_mw[last][last] * -1.0 if system.losses else 0.0
    b = (surplus(100.0) - surplus(-100.0)) / 200
    with np.errstate(all="ignore"):
        q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        roots = (c / q, q / a) if a else (c / q,)
        return np.atleast_1d(np.min([naive.cost(system, outputs(p), 1e-11) for p in roots], axis=0))
