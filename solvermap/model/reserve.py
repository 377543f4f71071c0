"""The spinning reserve that a dispatch must hold."""

import math
from typing import Any, NamedTuple

from solvermap.arguments import MAX_MW
from solvermap.errors import InputError, Option
from solvermap.text import mw


class Reserve(NamedTuple):
    """Required MW = `mw` + `share` x demand + (with `largest`) the largest running capacity."""

    mw: float = 0.0
    share: float = 0.0
    largest: bool = False

    @property
    def is_asked(self) -> bool:
        return self != NO_RESERVE

    def required_mw(self, demand_mw: Any, largest_capacity_mw: Any) -> Any:
        """Of numbers or of arrays."""
        required = self.mw + self.share * demand_mw
        return required + largest_capacity_mw if self.largest else required

    def as_given(self) -> float | str | None:
        """The rule as the `reserve` keyword takes it."""
        if self.largest:
            return "largest"
        return f"{self.share * 100:.12g}%" if self.share else self.mw or None

    def describe(self) -> str:
        if self.largest:
            return "the capacity of the largest running unit"
        return f"{self.share * 100:.12g} % of the demand" if self.share else f"{mw(self.mw)} MW"


NO_RESERVE = Reserve()


def parse_reserve(given: float | str | Reserve | None) -> Reserve:
    """A rule from MW (400, "400 MW"), a share of the demand ("10%") or "largest"."""
    if given is None or isinstance(given, Reserve):
        return NO_RESERVE if given is None else given
    text = str(given).strip().casefold()
    if text == "largest":
        return Reserve(largest=True)
    is_share = text.endswith("%")
    try:
        number = float(text.removesuffix("%" if is_share else "mw"))
    except ValueError:
        number = math.nan
    if not 0 <= number <= (100 if is_share else MAX_MW):
        raise InputError(
            Option("reserve"),
            f" is {given!r}. Give MW (400), a share of the demand up to 100% (10%), or largest.",
        )
    if 0 < number < 1 and not text.endswith(("%", "mw")):
        raise InputError(
            Option("reserve"),
            f" is {number:g}, which could be a share or MW. Give ",
            Option("reserve", f"{number * 100:g}%"),
            " or ",
            Option("reserve", f"{number:g}MW"),
            ".",
        )
    return Reserve(share=number / 100) if is_share else Reserve(mw=number)
