"""The units' convex envelopes, and the convex-hull price of energy that follows from them."""

from solvermap.hull.prices import hull_prices

__all__ = ["hull_prices"]
