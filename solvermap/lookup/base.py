"""The rules of a look-up, whichever way the rows are held."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from solvermap.errors import InfeasibleError, InputError
from solvermap.lookup.dispatch import Dispatch
from solvermap.lookup.refusals import refusal, touches_undecided
from solvermap.store.format import DEMAND, FIELDS, FIRST_OUTPUT
from solvermap.store.outages import open_outage_map
from solvermap.store.reader import MapReader
from solvermap.text import mw

Row = Sequence[Any]


class BaseMap(ABC):
    def __init__(self, reader: MapReader) -> None:
        self.path: Path = reader.path
        self._header = reader.header
        self._names = reader.header.system.unit_names
        self._outage_maps: dict[str, Self] = {}
        # Decimal steps are inexact in binary; this much is still "exactly half a step".
        self._reach_mw = reader.header.settings.step_mw * (0.5 + 1e-7)

    @abstractmethod
    def _rows_near(self, demand_mw: float) -> Sequence[Row]:
        """The rows within reach of a demand, rising: none, one, or the two of a tie."""

    @abstractmethod
    def _demands_around(self, demand_mw: float) -> tuple[float | None, float | None]:
        """The nearest stored demands below, and at or above, this one."""

    def lookup(
        self,
        demand_mw: float,
        *,
        wind_mw: float = 0.0,
        solar_mw: float = 0.0,
        solar_cap: float | None = None,
        rebalance: bool = False,
        without: str | None = None,
    ) -> Dispatch:
        """The schedule of the row nearest to a demand; a tie goes up.

        Wind and solar come off the demand, and are curtailed only as far as feasibility and
        `solar_cap` (solar's greatest share of the demand, 0 to 1) require. `rebalance` solves the
        exact demand instead of taking a row. `without` names a unit that is out.

        Raises InfeasibleError if no row is within half a step, and InputError for a bad argument.
        """
        requested = _number(demand_mw, "The demand")
        if not (wind_mw or solar_mw or rebalance) and without is None and solar_cap is None:
            return self._answer(requested, self._row(requested))
        wind, solar = _number(wind_mw, "Wind", 0), _number(solar_mw, "Solar", 0)
        usable_solar = solar
        if solar_cap is not None:
            share = _number(solar_cap, "The solar cap", 0, 1)
            usable_solar = min(solar, share * max(requested, 0))
        unit = None if without is None else self._unit_name(without)
        source = self if unit is None else self._outage_map(unit)
        usable = wind + usable_solar
        try:
            net, row = source._take_renewables(requested, usable, rebalance)
        except InfeasibleError as error:
            context = [] if unit is None else [f"Without unit {unit}"]
            context += [f"{mw(requested)} MW less {mw(usable)} MW of renewables"] * (usable > 0)
            raise InfeasibleError(": ".join([*context, str(error)])) from None
        answer = source._answer(requested, row)
        # Wind and solar give way in proportion.
        taken = 1.0 if net == requested - usable else (requested - net) / usable
        answer.wind_mw, answer.solar_mw = wind * taken, usable_solar * taken
        answer.curtailed_mw = (wind - answer.wind_mw) + (solar - answer.solar_mw)
        if unit is not None:
            self._compare_with_normal(answer, unit, rebalance)
        return answer

    def _take_renewables(self, requested: float, offered: float, exact: bool) -> tuple[float, Row]:
        """The least net demand that the fleet can meet with this much on offer, and its row."""
        net = requested - offered
        try:
            return net, self._row(net, exact)
        except InfeasibleError:
            least, settings = self._header.summary.least_deliverable_mw, self._header.settings
            if exact and net < least <= requested:
                return least, self._row(least, exact)
            above = self._demands_around(net)[1]
            if above is None or above > requested + (0 if exact else self._reach_mw):
                raise
            # Curtailing is right only where no schedule exists, not where the map is silent.
            unmapped = settings.min_mw is not None and settings.min_mw > max(net, least)
            if unmapped or touches_undecided(self._header, net, above):
                raise
            return min(above, requested), self._row(above)

    def _row(self, demand_mw: float, exact: bool = False) -> Row:
        rows = self._rows_near(demand_mw)
        if exact and not (rows and rows[-1][DEMAND] == demand_mw):
            from solvermap.lookup.rebalance import solve_row

            return solve_row(
                self._header, demand_mw, rows[-1] if rows else None, self._demands_around(demand_mw)
            )
        if not rows:
            raise self._refuse(demand_mw)
        return rows[-1]

    def _refuse(self, demand_mw: float) -> InfeasibleError:
        return InfeasibleError(refusal(self._header, demand_mw, *self._demands_around(demand_mw)))

    def _answer(self, requested_mw: float, row: Row) -> Dispatch:
        fields = {name: None if v != v else v for name, v in zip(FIELDS, row, strict=False)}
        outputs = dict(zip(self._names, row[FIRST_OUTPUT:], strict=True))
        return Dispatch(requested_mw=requested_mw, dispatch_mw=outputs, **fields)

    def _unit_name(self, name: object) -> str:
        return self._names[self._header.system.unit_index(str(name))]

    def _outage_map(self, unit: str) -> Self:
        # Two threads may both open it; either copy serves.
        if unit not in self._outage_maps:
            self._outage_maps[unit] = type(self)(open_outage_map(self.path, self._header, unit))
        return self._outage_maps[unit]

    def _compare_with_normal(self, answer: Dispatch, unit: str, exact: bool) -> None:
        answer.without = unit
        try:
            normal = self._answer(answer.demand_mw, self._row(answer.demand_mw, exact))
        except InfeasibleError:
            return  # A smaller fleet can go lower than the whole one.
        answer.extra_cost_per_h = answer.cost_per_h - normal.cost_per_h
        answer.change_mw = {
            name: answer.dispatch_mw.get(name, 0.0) - output
            for name, output in normal.dispatch_mw.items()
        }


def _number(value: Any, what: str, least: float = -math.inf, most: float = math.inf) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    if not least <= number <= most:
        rule = f"at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"
        raise InputError(f"{what} must be {rule}, not {number:g}.")
    return number
