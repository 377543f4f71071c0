"""Cost curves from heat curves, points and prices. A `Curve` may hold heat, in MMBtu/h."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from solvermap.model import Curve, System


def lines_through(
    points: Sequence[tuple[float, float]], pmin_mw: float, pmax_mw: float
) -> tuple[Curve, ...]:
    """Straight lines from pmin to pmax through points (MW, value per hour), in rising order of MW.

    The first and last lines run on to the limits. One point alone gives a constant.
    """
    if len(points) == 1:
        return (Curve(pmin_mw, pmax_mw, points[0][1], 0.0, 0.0),)
    lines: list[Curve] = []
    for index, ((left_mw, left), (right_mw, right)) in enumerate(pairwise(points)):
        low = pmin_mw if index == 0 else max(left_mw, pmin_mw)
        high = pmax_mw if index == len(points) - 2 else min(right_mw, pmax_mw)
        slope = (right - left) / (right_mw - left_mw)
        if low < high or (low == high and pmin_mw == pmax_mw and not lines):
            lines.append(Curve(low, high, left - slope * left_mw, slope, 0.0))
    return tuple(lines)


def points_of_steps(
    outputs_mw: Sequence[float], rates_per_mwh: Sequence[float]
) -> list[tuple[float, float]]:
    """Points (MW, total per hour), where each rate holds from the output before, or from 0 MW."""
    points = [(0.0, 0.0)]
    for output_mw, rate in zip(outputs_mw, rates_per_mwh, strict=True):
        last_mw, total = points[-1]
        points.append((output_mw, total + rate * (output_mw - last_mw)))
    return points[1:]


def cost_curves(
    heat_curves: Iterable[Curve],
    fuel_price: float,
    *,
    vom: float = 0.0,
    co2_per_heat: float | None = None,
    co2_per_mwh: float | None = None,
) -> tuple[Curve, ...]:
    """Cost = fuel price x heat + VOM x P, with the emissions if either rate is given.

    The units are MMBtu/h, $/MMBtu, $/MWh, t/MMBtu and t/MWh. `with_co2_price` adds the charge.
    """
    return tuple(
        heat._replace(
            c0=fuel_price * heat.c0,
            c1=fuel_price * heat.c1 + vom,
            c2=fuel_price * heat.c2,
            co2=emissions(heat, co2_per_heat, co2_per_mwh),
        )
        for heat in heat_curves
    )


def emissions(
    heat: Curve | None, co2_per_heat: float | None, co2_per_mwh: float | None
) -> tuple[float, float, float] | None:
    """A curve's `co2`, from whichever rate can be used."""
    if heat is not None and co2_per_heat is not None:
        return co2_per_heat * heat.c0, co2_per_heat * heat.c1, co2_per_heat * heat.c2
    return None if co2_per_mwh is None else (0.0, co2_per_mwh, 0.0)


def with_co2_price(system: System, price_per_t: float) -> System:
    """The same system with the charge for its emissions added to every cost curve."""

    def charged(curve: Curve) -> Curve:
        k0, k1, k2 = (price_per_t * term for term in curve.co2 or (0.0, 0.0, 0.0))
        return curve._replace(c0=curve.c0 + k0, c1=curve.c1 + k1, c2=curve.c2 + k2)

    units = tuple(unit._replace(curves=tuple(map(charged, unit.curves))) for unit in system.units)
    return system._replace(units=units, co2_price=price_per_t)
