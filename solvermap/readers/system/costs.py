"""A row's cost curve, from whichever form of cost it gives."""

import math
from collections.abc import Mapping, Sequence

from solvermap.errors import Message, Option
from solvermap.model import Curve
from solvermap.readers.curves import cost_curves, emissions
from solvermap.readers.measures import MWH_PER_MMBTU
from solvermap.readers.patterns import headings_of
from solvermap.readers.reading import notify
from solvermap.readers.system.columns import Columns, factor_to
from solvermap.readers.system.letters import COST_TERMS, HEAT_TERMS, bind_letters
from solvermap.readers.system.polynomials import parse_quadratic
from solvermap.tables.cells import is_number
from solvermap.text import listed, quoted

_MONEY = ("c1", "cost_curve", "fuel_cost")
_HEAT = ("h1", "heat_curve", "heat_rate", "efficiency")
_FORMS = (
    "Give a price per MWh (c1); or c0, c1 and c2; or a heat rate or heat curve with a fuel price; "
    "or a table of points."
)
Limits = tuple[float, float]


def bind_costs(columns: Columns, needs_cost: bool, has_heat_points: bool = False) -> list[str]:
    """Settle which columns make the cost. Returns the fields that take their default of 0."""
    _move_terms_in_heat(columns)
    bind_letters(columns)
    heat_rates = [columns.text(row, "heat_rate") for row in columns.rows]
    if any(not is_number(text) and parse_quadratic(text) for text in heat_rates):
        columns.bind("heat_curve", columns.unbind(["heat_rate"])[0])
    is_spare = any(name in columns for name in _HEAT[:-1]) or not _could_price_heat(columns)
    if is_spare and "efficiency" not in columns.chosen:
        columns.unbind(["efficiency"])
    has_heat = has_heat_points or any(name in columns for name in _HEAT)
    has_money = any(name in columns for name in _MONEY)
    faults_before = len(columns.faults)
    _question_rival_costs(columns, has_heat)
    if len(columns.faults) > faults_before:
        return []
    if not has_heat and columns.unbind(["co2_per_heat"]):
        notify(columns.table.place, "CO2 for each MMBtu needs a heat rate, so it is not read.")
    if "c1" in columns and all(columns.text(row, "c1") for row in columns.rows):
        for column in [] if has_heat_points else columns.unbind(["fuel_price", "fuel_cost", "vom"]):
            whole = f"the cost with {columns.label('c1')} is whole and in money"
            notify(
                columns.table.place, f"{whole}, so {columns.table.label(column)} is not applied."
            )
        return [term for term in COST_TERMS if columns.allows_default(term)]
    if not (has_heat or has_money):
        if needs_cost and "c1" not in columns.chosen:
            _refuse_for_want_of_cost(columns)
        return []
    if not (has_heat or "fuel_cost" in columns):
        return []
    absent = ("c0",) if has_heat_points or "h0" in columns or "heat_curve" in columns else ()
    return [n for n in ("c0", "vom") if n not in absent and columns.allows_default(n)]


def _move_terms_in_heat(columns: Columns) -> None:
    """A column c0 in MMBtu/h is h0, and so on."""
    for cost, heat in zip(COST_TERMS, HEAT_TERMS, strict=True):
        column = columns.bound.get(cost)
        fits = [
            column and column.unit and factor_to(columns.fields[n], column.unit)
            for n in (cost, heat)
        ]
        if fits[1] and not fits[0]:
            columns.bind(heat, columns.unbind([cost])[0])


def _could_price_heat(columns: Columns) -> bool:
    """An efficiency is read only where it would do something, as tables list it in passing."""
    priced = any(name in columns for name in ("fuel_price", "fuel_cost", "co2_per_heat"))
    return priced or "c1" not in columns


def _question_rival_costs(columns: Columns, has_heat: bool) -> None:
    """Two columns may be the cost and its part, or two parts. Only the user knows."""
    if has_heat and "fuel_cost" in columns and columns.chosen.isdisjoint(["fuel_cost", "c1"]):
        column = columns.bound["fuel_cost"].position
        if "fuel_price" in columns or "c1" in columns:
            columns.unbind(["fuel_cost"])
        else:
            columns.faults.add(
                columns.where(None, "fuel_cost"),
                "may be for a MWh of output or a MWh of fuel. Pass ",
                columns.choice("fuel_cost", column),
                " for output; or for fuel, ",
                Message(columns.choice("fuel_price", column), " "),
                columns.scaling(
                    column, round(MWH_PER_MMBTU * columns.bound["fuel_cost"].factor, 9)
                ),
                ".",
            )
    if "c1" not in columns or "c1" in columns.chosen or "c2" in columns:
        return
    column = columns.bound["c1"].position
    is_priced = "fuel_price" in columns or columns.reading.options.fuel_prices
    has_fuel_cost = "fuel_cost" in columns or (has_heat and is_priced)
    in_both = any(
        columns.text(row, "c1") and any(columns.text(row, name) for name in (*_HEAT, "fuel_cost"))
        for row in columns.rows
    )
    if has_fuel_cost and in_both and columns.table.headings[column].key != "c1":
        part = columns.choice("c1", None) if "vom" in columns else columns.choice("vom", column)
        columns.faults.add(
            columns.where(None, "c1"),
            "stands beside a cost of fuel. If it is the whole cost per MWh, pass ",
            columns.choice("c1", column),
            "; to work the cost out from the fuel, ",
            part,
            ".",
        )


def _refuse_for_want_of_cost(columns: Columns) -> None:
    spare = columns.unbind(["fuel_price", "vom"])
    spare += [c for c in columns.headed(".*(?:cost|price).*") if columns.table.is_numeric(c)]
    remedy = columns.choice("c1", spare[0]) if spare else Option("fields", {"c1": "HEADING"})
    columns.faults.add(
        columns.table.place,
        f"has no cost. {_FORMS} {headings_of(columns.table)} If a column is the whole price per "
        "MWh, name it, as in ",
        remedy,
        ".",
    )


def read_curves(
    columns: Columns, row: int, limits: Limits, fuel_prices: Mapping[str, float]
) -> tuple[Curve, ...]:
    """The one curve that a row's own cells give."""
    heat = _heat_curve(columns, row, limits)
    if columns.text(row, "cost_curve"):
        curve = Curve(*limits, *_polynomial(columns, row, "cost_curve"))
    elif "c1" in columns and (columns.text(row, "c1") or not _has_parts(columns, row)):
        c0, c1, c2 = (columns.number(row, term) if term in columns else 0.0 for term in COST_TERMS)
        curve = Curve(*limits, c0, c1, c2)
    elif columns.text(row, "fuel_cost") or (heat is None and _burns_nothing(columns, row)):
        c0, fuel, vom = (columns.optional(row, name) or 0.0 for name in ("c0", "fuel_cost", "vom"))
        curve = Curve(*limits, c0, fuel + vom, 0.0)
    elif heat is not None:
        (curve,) = priced_heat(columns, row, [heat], fuel_prices)
    else:
        name = next((name for name in (*_HEAT, *_MONEY) if name in columns), None)
        if name:
            columns.faults.add(columns.where(row, name), f"the cell is blank. {_FORMS}")
        curve = Curve(*limits, math.nan, math.nan, math.nan)
    e, f = columns.optional(row, "e"), columns.optional(row, "f")
    if (e is None and f) or (f is None and e):
        columns.faults.add(
            columns.where(row, "e" if e is None else "f"),
            "the cell is blank, but a valve point needs both terms. Fill in both or neither.",
        )
    return (curve._replace(e=e or 0.0, f=f or 0.0, co2=emissions_of(columns, row, heat)),)


def _has_parts(columns: Columns, row: int) -> bool:
    return any(columns.text(row, name) for name in (*_HEAT, "fuel_cost"))


def _burns_nothing(columns: Columns, row: int) -> bool:
    """A row such as a hydro plant's: a VOM, and neither a heat rate nor a price of fuel."""
    is_free = "fuel_price" in columns and not columns.optional(row, "fuel_price")
    return is_free and bool(columns.text(row, "vom") or columns.text(row, "fuel_price"))


def emissions_of(
    columns: Columns, row: int, heat: Curve | None
) -> tuple[float, float, float] | None:
    return emissions(heat, columns.amount(row, "co2_per_heat"), columns.amount(row, "co2_per_mwh"))


def priced_heat(
    columns: Columns, row: int, heat: Sequence[Curve], fuel_prices: Mapping[str, float]
) -> tuple[Curve, ...]:
    """Heat curves in money, at the row's fuel price and VOM, with any no-load cost added."""
    fuel = columns.text(row, "fuel")
    price = columns.reading.fuel_price(fuel)
    if price is None:
        price = columns.optional(row, "fuel_price")
    if price is None:
        price = fuel_prices.get(fuel.casefold())
    if price is None and any(any(curve[2:5]) for curve in heat):
        _refuse_for_want_of_price(columns, row, fuel)
    curves = cost_curves(
        heat,
        price or 0.0,
        vom=columns.optional(row, "vom") or 0.0,
        co2_per_heat=columns.amount(row, "co2_per_heat"),
        co2_per_mwh=columns.amount(row, "co2_per_mwh"),
    )
    no_load = columns.optional(row, "c0") or 0.0
    return tuple(curve._replace(c0=curve.c0 + no_load) for curve in curves)


def _refuse_for_want_of_price(columns: Columns, row: int, fuel: str) -> None:
    if fuel:
        remedy = Option("fuel_prices", {fuel: "PRICE"})
        problem = f"fuel {quoted(fuel)} has no price. Give it in $/MMBtu under fuel_price, or pass "
        columns.faults.add(columns.table.place, problem, remedy, ".")
    elif "fuel" in columns and "fuel_price" not in columns:
        problem = "names no fuel, so its heat has no price. Name one, or pass "
        other = Option("fields", {"fuel": "HEADING"})
        columns.faults.add(columns.where(row, "fuel"), problem, other, " for another column.")
    elif columns.require("fuel_price"):
        columns.faults.add(columns.where(row, "fuel_price"), "the cell is blank. Fill in a price.")


def _heat_curve(columns: Columns, row: int, limits: Limits) -> Curve | None:
    """Heat input in MMBtu/h, if the row gives any."""
    if columns.text(row, "heat_curve"):
        return Curve(*limits, *_polynomial(columns, row, "heat_curve"))
    h0, h1, h2 = (columns.optional(row, term) for term in HEAT_TERMS)
    if h1 is None:
        h1 = columns.amount(row, "heat_rate")
    if h1 is None and (efficiency := columns.amount(row, "efficiency")):
        h1 = 1 / (efficiency * MWH_PER_MMBTU)
    return None if h1 is None else Curve(*limits, h0 or 0.0, h1, h2 or 0.0)


def _polynomial(columns: Columns, row: int, name: str) -> tuple[float, float, float]:
    text, table = columns.text(row, name), columns.table
    unit = table.headings[columns.bound[name].position].unit
    field = columns.fields["c0" if name == "cost_curve" else "h0"]
    if not (factor := factor_to(field, unit) if unit else 1.0):
        problem = f"{quoted(unit)} is not {field.unit}. Convert the curves, and mend the heading."
        columns.faults.add(columns.where(None, name), problem)
    elif is_number(text) or not (terms := parse_quadratic(text)):
        problem = f"{quoted(text)} is not a quadratic in P. Write it as 200 + 8P + 0.002P^2."
        columns.faults.add(columns.where(row, name), problem)
    else:
        return factor * terms[0], factor * terms[1], factor * terms[2]
    return math.nan, math.nan, math.nan


def say_unknown_emissions(place: str, curves_by_unit: Mapping[str, Sequence[Curve]]) -> None:
    unknown = [name for name, own in curves_by_unit.items() if any(c.co2 is None for c in own)]
    if 0 < len(unknown) < len(curves_by_unit):
        notify(place, f"CO2 is not shown, as unit {listed(unknown, 12)} has no rate. 0 is a rate.")
