"""A system as flat arrays: all that a kernel ever sees of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvermap.model.reserve import Reserve
from solvermap.model.system import Losses, System
from solvermap.model.unit import Segment

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


class Fleet(NamedTuple):
    """Unit i owns segments first[i] to first[i + 1] - 1, sorted by `low`.

    On a segment, cost = c0 + c1 P + c2 P^2 + e |sin(f (P - origin))|, with e and f both positive
    or both zero. Loss = P'bP + b0'P + b00; b is symmetric, and 0 x 0 if it would be all zero.
    """

    first: Integers
    low: Floats
    high: Floats
    c0: Floats
    c1: Floats
    c2: Floats
    e: Floats
    f: Floats
    origin: Floats
    # False for the segment [0, 0] on which a unit is off. Its c0 is a cost of stopping, if any.
    running: Booleans
    # (3, segments): t/h = co2[0] + co2[1] P + co2[2] P^2. It is (3, 0) unless all are known.
    co2: Floats
    b: Floats
    b0: Floats
    b00: float
    reserve: Reserve


def fleet_of(system: System) -> Fleet:
    """Flatten a system's thermal units, losses and reserve rule."""
    segments = [unit.segments() for unit in system.units]
    return fleet_of_segments(segments, system.losses, system.reserve)


def fleet_of_segments(
    units: Sequence[Sequence[Segment]], losses: Losses | None, reserve: Reserve
) -> Fleet:
    """A fleet from each unit's segments, of which it has one or more, in rising order."""
    segments = [segment for unit in units for segment in unit]
    curves = [segment.curve for segment in segments]
    b, b0, b00 = np.zeros((0, 0)), np.zeros(len(units)), 0.0
    if losses:
        b0, b00 = np.array(losses.b0, dtype=float), float(losses.b00_mw)
        given = np.array(losses.b_per_mw, dtype=float)
        if (given + given.T).any():
            b = np.ascontiguousarray((given + given.T) / 2)
    emissions = [curve.co2 for curve in curves]
    return Fleet(
        first=np.cumsum([0, *map(len, units)], dtype=np.int64),
        low=np.array([segment.low_mw for segment in segments], float),
        high=np.array([segment.high_mw for segment in segments], float),
        c0=np.array([curve.c0 for curve in curves], float),
        c1=np.array([curve.c1 for curve in curves], float),
        c2=np.array([curve.c2 for curve in curves], float),
        e=np.array([abs(curve.e) if curve.f else 0 for curve in curves], float),
        f=np.array([abs(curve.f) if curve.e else 0 for curve in curves], float),
        origin=np.array([curve.pmin_mw for curve in curves], float),
        running=np.array([segment.running for segment in segments], bool),
        co2=np.array([] if None in emissions else emissions, float).reshape(-1, 3).T.copy(),
        b=b,
        b0=b0,
        b00=b00,
        reserve=Reserve(float(reserve.mw), float(reserve.share), bool(reserve.largest)),
    )


def output_limits_mw(fleet: Fleet) -> tuple[Floats, Floats]:
    """Each unit's least and greatest allowed output, off included."""
    return fleet.low[fleet.first[:-1]], np.maximum.reduceat(fleet.high, fleet.first[:-1])


def capacities_mw(fleet: Fleet) -> Floats:
    """The most that each unit could make while running; 0 for one that cannot run."""
    most = np.maximum.reduceat(np.where(fleet.running, fleet.high, -np.inf), fleet.first[:-1])
    return np.where(np.isfinite(most), most, 0.0)


def loss_mw(fleet: Fleet, dispatch_mw: Floats) -> Floats:
    """The loss of each dispatch. Units run along the last axis."""
    # einsum, unlike BLAS, gives the same digits however many threads a worker has.
    loss = np.einsum("...i,i->...", dispatch_mw, fleet.b0) + fleet.b00
    if fleet.b.size:
        loss = loss + (np.einsum("...i,ij->...j", dispatch_mw, fleet.b) * dispatch_mw).sum(axis=-1)
    return loss
