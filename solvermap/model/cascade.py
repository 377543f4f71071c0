"""Cascaded reservoirs as arrays: how water moves, and the power that it makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvermap.model.fleet import Floats, Integers
from solvermap.model.system import Reservoir


class Cascade(NamedTuple):
    """One entry for each plant, along the last axis. A `downstream` of -1 is the sea."""

    coefficients: Floats  # (6, plants)
    volume_min: Floats
    volume_max: Floats
    volume_start: Floats
    volume_end: Floats
    discharge_min: Floats
    discharge_max: Floats
    pmin_mw: Floats
    pmax_mw: Floats
    spill_max: Floats
    inflows: Floats  # (hours, plants)
    downstream: Integers
    delay_h: Integers
    upstream_first: Integers


def cascade_of(reservoirs: Sequence[Reservoir], spill: bool) -> Cascade:
    """Flatten reservoirs. With `spill`, a plant may spill all the water that can reach it."""
    place = {plant.name.casefold(): index for index, plant in enumerate(reservoirs)}
    downstream = [place[r.downstream.casefold()] if r.downstream else -1 for r in reservoirs]

    def plants_below(plant: int) -> int:
        return 0 if downstream[plant] < 0 else 1 + plants_below(downstream[plant])

    def field(name: str) -> Floats:
        return np.ascontiguousarray(np.array([getattr(r, name) for r in reservoirs], float).T)

    order = sorted(range(len(reservoirs)), key=plants_below, reverse=True)
    released = field("volume_start") - field("volume_end") + field("inflows").sum(axis=0)
    for plant in order:
        if downstream[plant] >= 0:
            released[downstream[plant]] += released[plant]
    return Cascade(
        **{name: field(name) for name in Cascade._fields[: Cascade._fields.index("spill_max")]},
        spill_max=np.maximum(released, 0.0) if spill else np.zeros_like(released),
        inflows=field("inflows"),
        downstream=np.array(downstream, dtype=np.int64),
        delay_h=field("delay_h").astype(np.int64),
        upstream_first=np.array(order, dtype=np.int64),
    )


def routes(cascade: Cascade) -> list[tuple[int, int, int]]:
    """(plant, the plant below it, hours on the way) for water that can arrive in time."""
    pairs = enumerate(zip(cascade.downstream.tolist(), cascade.delay_h.tolist(), strict=True))
    hours = len(cascade.inflows)
    return [
        (plant, below, delay) for plant, (below, delay) in pairs if below >= 0 and delay < hours
    ]


def volumes(cascade: Cascade, released: Floats) -> Floats:
    """The volume at the end of each hour, given discharge plus spill."""
    net_inflow = cascade.inflows - released
    for plant, below, delay in routes(cascade):
        net_inflow[delay:, below] += released[: len(net_inflow) - delay, plant]
    return cascade.volume_start + net_inflow.cumsum(axis=0)


def volume_limits(cascade: Cascade) -> tuple[Floats, Floats]:
    """The least and the most water at the end of each hour; the last hour's is fixed."""
    low = np.tile(cascade.volume_min, (len(cascade.inflows), 1))
    high = np.tile(cascade.volume_max, (len(cascade.inflows), 1))
    low[-1] = high[-1] = cascade.volume_end
    return low, high


def power_mw(cascade: Cascade, volume: Floats, discharge: Floats) -> Floats:
    c1, c2, c3, c4, c5, c6 = cascade.coefficients
    return (c1 * volume + c3 * discharge + c4) * volume + (c2 * discharge + c5) * discharge + c6
