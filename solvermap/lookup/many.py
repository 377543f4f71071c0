"""Many look-ups at once, as a table."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from solvermap.arguments import finite_number
from solvermap.errors import InfeasibleError, InputError
from solvermap.model.fleet import Floats
from solvermap.store.arrow import arrow_column

if TYPE_CHECKING:
    from solvermap.lookup.solution_map import SolutionMap

_PRICES = ("marginal_cost_per_mwh", "hull_price_per_mwh")


def lookup_many(
    solution_map: "SolutionMap",
    demands_mw: ArrayLike,
    null_rows: bool,
    wind_mw: ArrayLike | None,
    solar_mw: ArrayLike | None,
    solar_cap: float | None,
    without: str | None,
) -> pa.Table:
    requested = _numbers(demands_mw, "The demands")
    if requested.ndim != 1:
        raise InputError("The demands must be a flat list of numbers; for one, use lookup.")
    wind, solar = _offer(wind_mw, "Wind", requested), _offer(solar_mw, "Solar", requested)
    taken = {"wind_mw": wind.copy(), "solar_mw": solar.copy()}
    if solar_cap is not None:
        share = finite_number(solar_cap, "The solar cap", 0, 1)
        taken["solar_mw"] = np.minimum(solar, share * requested.clip(min=0))
    source = solution_map if without is None else solution_map.outage_map(without)
    usable = taken["wind_mw"] + taken["solar_mw"]
    indices = source.memory_rows.nearest(requested - usable, source.reach_mw)

    # `lookup` alone knows how to curtail, and how to word a refusal.
    curtailed = {}
    for i in np.flatnonzero((indices < 0) & ((usable > 0) | (not null_rows))):
        with suppress(*((InfeasibleError, InputError) if null_rows else ())):
            curtailed[i] = solution_map.lookup(
                requested[i].item(),
                wind_mw=wind[i].item(),
                solar_mw=solar[i].item(),
                solar_cap=solar_cap,
                without=without,
            )
    delivered = np.array([answer.demand_mw for answer in curtailed.values()])
    indices[list(curtailed)] = source.memory_rows.nearest(delivered, source.reach_mw)

    table = dict(zip(source.columns.names, source.memory_rows.columns_at(indices), strict=True))
    if wind_mw is not None or solar_mw is not None:
        table |= {name: np.where(indices < 0, np.nan, values) for name, values in taken.items()}
        for name in table.keys() & {*taken, *_PRICES}:
            table[name][list(curtailed)] = [getattr(one, name) for one in curtailed.values()]
        table["curtailed_mw"] = (wind - table["wind_mw"]) + (solar - table["solar_mw"])
    table = {"requested_mw": requested} | table
    return pa.Table.from_arrays([*map(arrow_column, table.values())], names=list(table))


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a list of numbers: {error}.") from error


def _offer(values: ArrayLike | None, what: str, requested: Floats) -> Floats:
    offer = _numbers(0.0 if values is None else values, what)
    if offer.shape not in ((), requested.shape):
        raise InputError(
            f"{what} needs one number, or one for each of the {len(requested)} demands."
        )
    if (offer < 0).any():
        raise InputError(f"{what} must be at least 0, not {offer[offer < 0].min():g}.")
    return np.broadcast_to(offer, requested.shape)
