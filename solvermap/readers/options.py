"""The choices that say how to read a system or a profile."""

from collections.abc import Callable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from solvermap.arguments import number_within
from solvermap.errors import InputError, Option
from solvermap.tables.cells import tidy
from solvermap.tables.headings import parse_heading

_QUADRATIC = ("a", "c", "alpha", "gamma", "a0", "a2")
_VALVE_POINTS = ("e,f", "d,e", "none")
# Far above any price, in any currency.
_MAX_PRICE = 1e9
_MAX_SCALE = 1e12
_NOTHING: Mapping[str, Any] = MappingProxyType({})
Value = TypeVar("Value")


class Options(NamedTuple):
    """The keyword arguments of `load_system`. A profile takes `encoding`, `fields` and `scales`."""

    ramps: bool = True
    losses: bool = True
    base_mva: float | None = None
    quadratic: str | None = None
    valve_points: str | None = None
    encoding: str | None = None
    # A heading for each field; "" says that no column holds the field.
    fields: Mapping[str, str] = _NOTHING
    scales: Mapping[str, float] = _NOTHING
    fuel_prices: Mapping[str, float] = _NOTHING
    co2_price: float | None = None

    def checked(self) -> "Options":
        """The same choices in their plain spelling, or an InputError."""
        base: object = self.base_mva
        if base is not None and not (isinstance(base, Real) and 1e-3 <= float(base) <= 1e6):
            raise InputError(
                Option("base_mva"), f" is {base!r}. Give 0.001 to 1,000,000; 100 is usual."
            )
        quadratic = valve_points = co2_price = None
        if self.quadratic is not None:
            quadratic = parse_heading(str(self.quadratic)).key.removesuffix("i")
            if quadratic not in _QUADRATIC:
                raise InputError(
                    Option("quadratic"),
                    f" is {self.quadratic!r}. Give the column that multiplies P^2, "
                    f"one of: {', '.join(_QUADRATIC)}.",
                )
        if self.valve_points is not None:
            valve_points = str(self.valve_points).replace(" ", "").lower()
            if valve_points not in _VALVE_POINTS:
                raise InputError(
                    Option("valve_points"),
                    f" is {self.valve_points!r}. Give {' or '.join(_VALVE_POINTS)}.",
                )
        if self.co2_price is not None:
            co2_price = number_within("co2_price", self.co2_price, 0, _MAX_PRICE)
        fields = _checked_pairs("fields", self.fields, _heading)
        return self._replace(
            quadratic=quadratic,
            valve_points=valve_points,
            fields={field.lower(): heading for field, heading in fields.items()},
            scales=_checked_pairs("scales", self.scales, _scale),
            fuel_prices=_checked_pairs("fuel_prices", self.fuel_prices, _fuel_price),
            co2_price=co2_price,
        )


def _checked_pairs(name: str, pairs: object, check: Callable[[Any], Value]) -> dict[str, Value]:
    if pairs is None:
        return {}
    if not isinstance(pairs, Mapping):
        raise InputError(Option(name), f" is a {type(pairs).__name__}. Give a dict.")
    checked: dict[str, Value] = {}
    for key, value in pairs.items():
        if tidy(str(key)).casefold() in map(str.casefold, checked):
            raise InputError(Option(name), f" is given twice for {key!r}. Give it once.")
        checked[tidy(str(key))] = check(value)
    return checked


def _heading(value: object) -> str:
    return "" if value is None else tidy(str(value))


def _scale(value: object) -> float:
    if factor := number_within("scales", value, -_MAX_SCALE, _MAX_SCALE):
        return factor
    raise InputError(Option("scales"), " is 0, which would erase the column. Give another factor.")


def _fuel_price(value: object) -> float:
    return number_within("fuel_prices", value, -_MAX_PRICE, _MAX_PRICE)
