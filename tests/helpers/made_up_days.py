"""Random fleets with every feature, and days that a known schedule is sure to meet."""

import numpy as np
from oracles import naive

from solvermap import make_system


def random_system(random, count):
    units, fuels, zones = [], [], []
    valves, zoned, lossy, started = random.random(4) < (0.6, 0.5, 0.5, 0.4)
    for name in map(str, range(count)):
        low = float(random.integers(0, 100))
        span = float(random.integers(80, 300))

        def curve(low, high):
            cost = {"c0": random.uniform(0, 300), "c1": random.uniform(-2, 20)}
            cost["c2"] = random.choice([0, -0.002, 0.003, 0.02])
            if valves:
                cost |= {"e": random.uniform(20, 300), "f": random.uniform(0.03, 0.1)}
            return cost | {"pmin": low, "pmax": high}

        up, down = np.round(span * random.uniform(0.15, 0.5, 2))
        unit = curve(low, low + span) | {"unit": name, "ramp_up": up, "ramp_down": down}
        if random.random() < 0.2:
            split = low + span // 2
            for fuel, ends in enumerate([(low, split), (split, low + span)]):
                fuels.append(curve(*ends) | {"unit": name, "fuel": str(fuel)})
            unit = {k: v for k, v in unit.items() if k not in ("c0", "c1", "c2", "e", "f")}
        if started:
            unit["p0"] = low + span // 10
        if zoned:
            edge = low + round(span * random.uniform(0.2, 0.6))
            zones.append({"unit": name, "low": edge, "high": edge + round(span * 0.14)})
        units.append(unit)
    b = random.uniform(-3e-5, 6e-5, (count, count)) * 2 / count + np.eye(count) * 4e-5
    return make_system(units, fuels=fuels, zones=zones, loss_b=b if lossy else None)


def planted_day(random, system, hours):
    """Demands that a random walk of the units meets, often at their ramp limits, and its cost."""
    now = [u.pmin_mw if u.p0_mw is None else u.p0_mw for u in system.units]
    demands, cost = [], 0.0
    for t, length in enumerate(hours):
        trend, elapsed = random.uniform(-1.1, 1.4), hours[max(t - 1, 0)]
        for i, unit in enumerate(system.units):
            share = np.clip(trend + random.normal(0, 0.4), -1, 1)
            step = (
                elapsed * share * (unit.ramp_up_mw_per_h if share > 0 else unit.ramp_down_mw_per_h)
            )
            moved = float(np.clip(now[i] + step, unit.pmin_mw, unit.pmax_mw))
            if not any(low < moved < high for low, high in unit.zones_mw):
                now[i] = moved
            cost += length * float(naive.unit_cost(unit._replace(p0_mw=None), now[i], 0))
        demands.append(sum(now) - naive.loss(system, now))
    return demands, cost
