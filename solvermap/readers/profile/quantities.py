"""A series' numbers as MW: from power, energy, capacity factors or irradiance."""

import re
from typing import NamedTuple

import numpy as np

from solvermap.arguments import MAX_MW
from solvermap.errors import Message, Option
from solvermap.model.fleet import Floats
from solvermap.model.plant_names import Kind
from solvermap.model.profile import Renewable, solar_output_mw
from solvermap.readers.measures import conversion, parse_measure, units_mentioned
from solvermap.readers.profile.periods import Periods
from solvermap.readers.profile.series import Series
from solvermap.readers.reading import Reading, notify
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import quoted

# Twice what reaches the top of the atmosphere is not an irradiance in W/m2.
_MOST_IRRADIANCE = 2700
# A plant at rest draws a little power, which meters show as a negative output.
_IDLE_SHARE = 0.02
# Rounding and overload can put a capacity factor a little above 1.
_MOST_CAPACITY_FACTOR = 1.1
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# With any multiplier before it, such as "万kW", "x10 MW" or "thousand MWh".
_POWER = re.compile(
    r"(?i)(?:[万萬千百億亿만]|[x×*] ?10[\d^]* ?|'?000s? ?|(?:thousand|million|hundred)s? (?:of )?)?"
    r"(?:(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[A-Z]{2})))[kmgt]w|(?:kilo|mega|giga)watt)"
    r"(?:h|e|s|-hours?)?(?![a-z])(?:/\w+)?|%|\bp\.?u\b|percent"
)
_SCALE = re.compile(r"(?i)[x×*] ?10|000|thousand|million|[万萬千]|^w(?:h|atts?)?$|\bk?va\b|mva")


class Plant(NamedTuple):
    series: Series
    kind: Kind
    rated_mw: float | None


class Quantities:
    """Reads the series of one table, in the order of its periods."""

    def __init__(self, table: Table, periods: Periods, reading: Reading) -> None:
        self.table, self.periods, self.reading, self.faults = table, periods, reading, Faults()

    def demand_mw(self, series: Series, any_scale: bool) -> Floats:
        """With `any_scale` only the shape matters, as it is scaled to a peak."""
        return self._power_mw(series, "demand", any_scale)

    def renewable(self, plant: Plant) -> Renewable:
        series = plant.series
        if plant.rated_mw is None:
            values = self._power_mw(series, plant.kind, any_scale=False)
        else:
            values = self._numbers(series)
        idle = -_IDLE_SHARE * np.nan_to_num(values).max()
        for at in np.flatnonzero(values < min(idle, 0))[:5]:
            self.faults.add(self._cell(series, at), f"{values[at]:g} is negative. Give 0 or more.")
        if (values < 0).any() and not self.faults:
            notify(self._place(series), "small negative values are read as 0.")
        values = values.clip(min=0)
        if plant.rated_mw is not None:
            values = self._from_rating(plant, plant.rated_mw, values)
        name = re.sub(r"(?i)\s*[(（\[][^()\[\]]*w[^()\[\]]*[)）\]]|[\s_][kmg]wh?$", "", series.name)
        return Renewable(name or series.name, plant.kind, values)

    def _place(self, series: Series) -> str:
        return self.table.where(column=series.column)

    def _cell(self, series: Series, period: int) -> str:
        return self.table.where(series.rows[self.periods.order[period]], series.column)

    def _numbers(self, series: Series) -> Floats:
        rows = (series.rows[at] for at in self.periods.order.tolist())
        return np.array([self.table.number(row, series.column, self.faults) for row in rows])

    def _stated_unit(self, series: Series) -> str:
        """The unit in the heading, with any scale beside it; or else the one that notes give."""
        heading = self.table.header[series.column]
        parts = [part.strip() for part in _BRACKETED.findall(heading)]
        units = [part for part in parts if _POWER.search(part) or _SCALE.search(part)]
        units += _POWER.findall(_BRACKETED.sub(" ", heading))[-1:]
        if units:
            return " ".join(dict.fromkeys(units))
        # A note such as "electricity in kW" is about this column; any other, about all.
        own = rf"(?i)(?<!\w){re.escape(heading)}\"?(?: in |: ?| ?\()\"?([kmg]?wh?)\b"
        noted = re.findall(own, " ".join(self.table.notes)) if heading else []
        noted = noted or [unit for note in self.table.notes for unit in units_mentioned(note)]
        powers = {parse_measure(u): u for u in noted if conversion(u, "MW") or conversion(u, "MWh")}
        return " or ".join(powers.values())

    def _power_mw(self, series: Series, field: str, any_scale: bool) -> Floats:
        values, unit = self._numbers(series), self._stated_unit(series)
        scale = self.reading.scale(self.table, series.column)
        name = self.table.reference(series.column)
        per_period = conversion(unit, "MWh")
        factor = per_period or conversion(unit, "MW") if unit else 1.0
        rating = Option("rated_mw", {name: "MW"}) if field != "demand" else Option("peak_mw")
        remedy = Message("pass ", rating, ". To multiply it into MW, pass ")
        if factor is None and scale is None and not any_scale:
            problem = f"is in {quoted(unit)}, which is not MW. If it is a share, "
            self.faults.add(
                self._place(series), problem, remedy, Option("scales", {name: "FACTOR"}), "."
            )
        elif field != "demand" and not unit and scale is None and _are_shares(values):
            problem = "is never above 1. If these are capacity factors, "
            self.faults.add(self._place(series), problem, remedy, Option("scales", {name: 1}), ".")
        elif factor is not None and (per_period or factor != 1):
            notify(self._place(series), f"converted from {unit} to MW.")
        # A factor that only repeats the heading's own conversion is not applied twice.
        factor = (1.0 if factor in (None, scale) else factor or 1.0) * (scale or 1.0)
        self.reading.use(self.table, series.column, field, "MWh" if per_period else "MW", factor)
        values = values * (factor / (self.periods.hours if per_period else 1))
        if not any_scale and (beyond := np.abs(values) > MAX_MW).any():
            problem = f"is beyond the limit of {MAX_MW:,.0f} MW. Check its unit."
            self.faults.add(self._cell(series, int(beyond.argmax())), problem)
        return values

    def _from_rating(self, plant: Plant, rated_mw: float, values: Floats) -> Floats:
        series = plant.series
        factor = self.reading.scale(self.table, series.column)
        if factor is None:
            factor = 1000 if series.unit.startswith("kw/") else 0.01 if "%" in series.unit else 1
        values = values * factor
        is_share = np.nan_to_num(values).max() <= _MOST_CAPACITY_FACTOR or plant.kind == "wind"
        is_share = (is_share or factor == 0.01) and not series.is_irradiance
        most, unit = (_MOST_CAPACITY_FACTOR, "pu") if is_share else (_MOST_IRRADIANCE, "W/m2")
        for at in np.flatnonzero(values > most)[:5]:
            kind = "a capacity factor" if is_share else "in W/m2"
            self.faults.add(self._cell(series, at), f"{values[at]:g} is too high to be {kind}.")
        if not series.is_irradiance:
            notify(
                self._place(series), f"read as {'capacity factors' if is_share else 'irradiance'}."
            )
        self.reading.use(self.table, series.column, plant.kind, unit, factor)
        return rated_mw * values if is_share else solar_output_mw(values, rated_mw)


def _are_shares(values: Floats) -> bool:
    return bool(0 < np.nan_to_num(values).max() <= 1 and (values % 1).any())
