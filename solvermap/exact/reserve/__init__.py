"""Proven dispatch under a spinning-reserve rule. docs/reserve-method.md gives the reasoning."""

from solvermap.exact.reserve.rounds import prove_with_reserve
from solvermap.exact.reserve.shortfall import greatest_demand_mw, reserve_shortfall_mw

__all__ = ["greatest_demand_mw", "prove_with_reserve", "reserve_shortfall_mw"]
