"""Reservoirs in a linear programme: exact water balances, and two linear models of power."""

from typing import NamedTuple

import numpy as np

from solvermap.model.cascade import Cascade, power_mw, routes, volume_limits, volumes
from solvermap.model.fleet import Floats, Integers
from solvermap.schedule.horizon import Schedule
from solvermap.schedule.lp.highs import LinearProgramme

_Range = tuple[Floats, Floats]
_TANGENT_REACH = 0.6  # how far tangents spread round a given point, as a share of the range


class WaterIndices(NamedTuple):
    """Indices into a programme, each (hours, plants)."""

    discharge: Integers
    spill: Integers
    volume: Integers
    power: Integers
    balance: Integers


def add_relaxed_water(
    lp: LinearProgramme, cascade: Cascade, pieces: int, near: Schedule | None = None
) -> WaterIndices:
    """Add the reservoirs, allowing each plant any power up to an over-estimate of its curve.

    The curve's quadratic part is a sum of two squares w u^2, with u linear in V and Q. A square
    with w < 0 lies under its tangents, and one with w > 0 under its chord: no shape is assumed.
    The tangents are evenly spread, or crowd round the volumes and discharges of `near`.
    """
    volume, discharge = volume_limits(cascade), (cascade.discharge_min, cascade.discharge_max)
    water = _add_balances(lp, cascade, volume, discharge)
    c1, c2, c3, c4, c5, c6 = cascade.coefficients
    weights, axes = np.linalg.eigh(np.array([[c1, c3 / 2], [c3 / 2, c2]]).transpose(2, 0, 1))
    ceiling, terms = np.tile(c6, (len(cascade.inflows), 1)), []
    for weight, (on_v, on_q) in zip(weights.T, axes.T, strict=True):
        ends_v, ends_q = on_v * np.array(volume), on_q * np.array(discharge)
        low, high = ends_v.min(axis=0) + ends_q.min(axis=0), ends_v.max(axis=0) + ends_q.max(axis=0)
        touch = np.linspace(low, high, pieces)
        if near is not None:
            spread = np.linspace(-1, 1, pieces | 1)[:, None, None]
            offsets = _TANGENT_REACH * (high - low) * spread * np.abs(spread)
            centre = on_v * volumes(cascade, near.discharge + near.spill) + on_q * near.discharge
            touch = np.clip(centre + offsets, low, high)
        widths = np.diff([low, *(touch[1:] + touch[:-1]) / 2, high], axis=0)
        steps = lp.add_columns(0.0, widths)
        link = lp.add_rows(low, low)
        lp.add_terms(link, water.volume, on_v)
        lp.add_terms(link, water.discharge, on_q)
        lp.add_terms(link, steps, -1.0)
        terms.append((steps, weight * np.where(weight < 0, 2 * touch, low + high)))
        ceiling += weight * np.where(weight < 0, touch[0] * (2 * low - touch[0]), low**2)
    under = lp.add_rows(-np.inf, ceiling)
    lp.add_terms(under, water.power)
    for columns, slopes in [(water.volume, c4), (water.discharge, c5), *terms]:
        lp.add_terms(under, columns, -slopes)
    return water


def add_local_water(
    lp: LinearProgramme, cascade: Cascade, schedule: Schedule, radius: float, penalty: float
) -> WaterIndices:
    """Add the reservoirs near a schedule, with each plant's power on its tangent plane."""

    def near(value: Floats, low: Floats, high: Floats) -> _Range:
        reach = radius * (high - low)
        return np.clip(value - reach, low, high), np.clip(value + reach, low, high)

    volume, discharge = volumes(cascade, schedule.discharge + schedule.spill), schedule.discharge
    discharges = near(discharge, cascade.discharge_min, cascade.discharge_max)
    water = _add_balances(lp, cascade, near(volume, *volume_limits(cascade)), discharges)
    c1, c2, c3, c4, c5, _ = cascade.coefficients
    on_v, on_q = 2 * c1 * volume + c3 * discharge + c4, 2 * c2 * discharge + c3 * volume + c5
    level = power_mw(cascade, volume, discharge) - on_v * volume - on_q * discharge
    tangent = lp.add_rows(level, level)
    lp.add_terms(tangent, water.power)
    lp.add_terms(tangent, water.volume, -on_v)
    lp.add_terms(tangent, water.discharge, -on_q)
    lp.add_slacks(tangent, penalty)
    return water


def _add_balances(
    lp: LinearProgramme, cascade: Cascade, volume_range: _Range, discharge_range: _Range
) -> WaterIndices:
    """V(t) = V(t-1) + inflow - discharge - spill + what arrives from upstream."""
    hourly = np.zeros_like(cascade.inflows)
    discharge = lp.add_columns(hourly + discharge_range[0], discharge_range[1])
    spill = lp.add_columns(hourly, cascade.spill_max)
    volume = lp.add_columns(*volume_range)
    power = lp.add_columns(hourly + cascade.pmin_mw, cascade.pmax_mw)
    given = cascade.inflows.copy()
    given[0] += cascade.volume_start
    balance = lp.add_rows(given, given)
    lp.add_terms(balance, volume)
    lp.add_terms(balance[1:], volume[:-1], -1.0)
    for released in (discharge, spill):
        lp.add_terms(balance, released)
        for plant, below, delay in routes(cascade):
            lp.add_terms(balance[delay:, below], released[: len(given) - delay, plant], -1.0)
    return WaterIndices(discharge, spill, volume, power, balance)
