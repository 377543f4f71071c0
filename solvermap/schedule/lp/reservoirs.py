"""Reservoirs in a linear programme: exact water balances, and two linear models of power."""

from typing import NamedTuple

import numpy as np

from solvermap.model.cascade import Cascade, power_mw, routes, volume_limits
from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.lp.highs import Programme


class Water(NamedTuple):
    """Indices into a programme, each [hours, plants]."""

    discharge: Integers
    spill: Integers
    volume: Integers
    power: Integers
    balance: Integers


def add_relaxed_water(
    programme: Programme, cascade: Cascade, pieces: int, near: tuple[Floats, Floats] | None = None
) -> Water:
    """Add the reservoirs, allowing each plant any power up to an over-estimate of its curve.

    The curve's quadratic part is a sum of two squares w u^2, with u linear in V and Q. A square
    with w < 0 lies under its tangents, and one with w > 0 under its chord: no shape is assumed.
    The tangents are evenly spread, or crowd round the volumes and discharges in `near`.
    """
    volume, discharge = volume_limits(cascade), (cascade.discharge_min, cascade.discharge_max)
    water = _add_balances(programme, cascade, volume, discharge)
    c1, c2, c3, c4, c5, c6 = cascade.coefficients
    weights, axes = np.linalg.eigh(np.array([[c1, c3 / 2], [c3 / 2, c2]]).transpose(2, 0, 1))
    ceiling, terms = np.tile(c6, (len(cascade.inflows), 1)), []
    for weight, (on_v, on_q) in zip(weights.T, axes.T, strict=True):
        ends_v, ends_q = on_v * np.array(volume), on_q * np.array(discharge)
        low, high = ends_v.min(axis=0) + ends_q.min(axis=0), ends_v.max(axis=0) + ends_q.max(axis=0)
        touch = np.linspace(low, high, pieces)
        if near is not None:
            spread = np.linspace(-1, 1, pieces | 1)[:, None, None]
            offsets = 0.6 * (high - low) * spread * np.abs(spread)
            touch = np.clip(on_v * near[0] + on_q * near[1] + offsets, low, high)
        widths = np.diff([low, *(touch[1:] + touch[:-1]) / 2, high], axis=0)
        steps = programme.columns(0.0, widths)
        link = programme.rows(low, low)
        programme.put(link, water.volume, on_v)
        programme.put(link, water.discharge, on_q)
        programme.put(link, steps, -1.0)
        terms.append((steps, weight * np.where(weight < 0, 2 * touch, low + high)))
        ceiling += weight * np.where(weight < 0, touch[0] * (2 * low - touch[0]), low**2)
    under = programme.rows(-np.inf, ceiling)
    programme.put(under, water.power)
    for columns, slopes in [(water.volume, c4), (water.discharge, c5), *terms]:
        programme.put(under, columns, -slopes)
    return water


def add_local_water(
    programme: Programme,
    cascade: Cascade,
    volume: Floats,
    discharge: Floats,
    radius: float,
    penalty: float,
) -> Water:
    """Add the reservoirs near a plan, with each plant's power on its tangent plane."""

    def near(value: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        reach = radius * (high - low)
        return np.clip(value - reach, low, high), np.clip(value + reach, low, high)

    water = _add_balances(
        programme,
        cascade,
        near(volume, *volume_limits(cascade)),
        near(discharge, cascade.discharge_min, cascade.discharge_max),
    )
    c1, c2, c3, c4, c5, _ = cascade.coefficients
    on_v, on_q = 2 * c1 * volume + c3 * discharge + c4, 2 * c2 * discharge + c3 * volume + c5
    level = power_mw(cascade, volume, discharge) - on_v * volume - on_q * discharge
    tangent = programme.rows(level, level)
    programme.put(tangent, water.power)
    programme.put(tangent, water.volume, -on_v)
    programme.put(tangent, water.discharge, -on_q)
    programme.soften(tangent, penalty)
    return water


def _add_balances(
    programme: Programme,
    cascade: Cascade,
    volume_range: tuple[Floats, Floats],
    discharge_range: tuple[Floats, Floats],
) -> Water:
    hourly = np.zeros_like(cascade.inflows)
    discharge = programme.columns(hourly + discharge_range[0], discharge_range[1])
    spill = programme.columns(hourly, cascade.spill_max)
    volume = programme.columns(*volume_range)
    power = programme.columns(hourly + cascade.pmin_mw, cascade.pmax_mw)
    given = cascade.inflows.copy()
    given[0] += cascade.volume_start
    balance = programme.rows(given, given)
    programme.put(balance, volume)
    programme.put(balance[1:], volume[:-1], -1.0)
    for released in (discharge, spill):
        programme.put(balance, released)
        for plant, below, delay in routes(cascade):
            programme.put(balance[delay:, below], released[: len(given) - delay, plant], -1.0)
    return Water(discharge, spill, volume, power, balance)
