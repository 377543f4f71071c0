"""The convex-hull price (Gribik, Hogan and Pope 2007): system lambda of the units' envelopes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvermap.hull.envelope import COARSE_PIECES, Envelope, Piece, envelopes_of
from solvermap.model import NO_RESERVE, SLACK_MW, Curve, Segment
from solvermap.model.fleet import Fleet, Floats, fleet_of_segments

# A piece whose slope rises by less than this share counts as having one price.
_FLAT = 1e-7
# The envelopes are convex, so a local optimum serves, and no effort goes into proving it.
_LOOSE_TOLERANCE, _LEAST_EFFORT = 1e-3, 1e-6


class SupplyCurve(NamedTuple):
    """The MW that a lossless fleet offers at each price, as points joined by straight lines."""

    supply_mw: Floats
    prices: Floats

    def prices_at(self, demands_mw: Floats) -> Floats:
        """Where the price jumps at a demand, the price of the next MW."""
        if not len(self.prices):
            return np.full(len(demands_mw), np.nan)
        above = np.searchsorted(self.supply_mw, demands_mw + SLACK_MW / 10, side="right")
        above = above.clip(1, len(self.prices) - 1)
        start, width = self.supply_mw[above - 1], np.diff(self.supply_mw)[above - 1]
        share = np.divide(demands_mw - start, width, out=np.ones(len(above)), where=width > 0)
        return self.prices[above - 1] + share.clip(0, 1) * np.diff(self.prices)[above - 1]


class RelaxedFleet(NamedTuple):
    """A fleet with its losses, but with each unit's cost replaced by its envelope."""

    fleet: Fleet
    # Whether that changes nothing, so that the price is the optimum's marginal cost.
    is_exact: bool

    def prices_at(self, demands_mw: Floats) -> Floats:
        from solvermap.exact import solve_demands

        found = solve_demands(
            self.fleet, demands_mw, tolerance=_LOOSE_TOLERANCE, effort=_LEAST_EFFORT
        )
        return found.marginal_cost_per_mwh


def hull_of(fleet: Fleet) -> SupplyCurve | RelaxedFleet:
    """All that is needed to price any demand of a fleet. Reserve is left aside."""
    if not (fleet.b.size or fleet.b0.any()):
        return _supply_curve(envelopes_of(fleet), fleet.b00)
    envelopes = envelopes_of(fleet, COARSE_PIECES)
    segments = [[_segment(piece) for piece in envelope.pieces] for envelope in envelopes]
    relaxed = fleet_of_segments(segments, None, NO_RESERVE)
    is_exact = all(envelope.is_exact for envelope in envelopes) and not fleet.reserve.is_asked
    return RelaxedFleet(relaxed._replace(b=fleet.b, b0=fleet.b0, b00=fleet.b00), is_exact)


def hull_prices(fleet: Fleet, demands_mw: ArrayLike) -> Floats:
    """The price at each demand, in any order; nan where the fleet cannot move."""
    return hull_of(fleet).prices_at(np.asarray(demands_mw, dtype=float))


def _supply_curve(envelopes: list[Envelope], constant_loss_mw: float) -> SupplyCurve:
    least_mw = sum(envelope.pieces[0].low_mw for envelope in envelopes) - constant_loss_mw
    pieces = [piece for envelope in envelopes for piece in envelope.pieces]
    low, high, _, first, last = (
        np.array([p for p in pieces if p.high_mw > p.low_mw]).reshape(-1, 5).T
    )
    flat = last - first <= _FLAT * np.maximum(np.abs(first), 1)
    prices = np.unique(np.concatenate([first, last[~flat]]))

    def total_at(own_prices: Floats, amounts: Floats) -> Floats:
        return np.bincount(np.searchsorted(prices, own_prices), amounts, len(prices)).astype(float)

    mw_per_price = (high - low)[~flat] / (last - first)[~flat]
    rates = np.cumsum(total_at(first[~flat], mw_per_price) - total_at(last[~flat], mw_per_price))
    rises_before = np.append(0, rates[:-1].clip(min=0) * np.diff(prices))[: len(prices)]
    jumps_at = total_at(first[flat], (high - low)[flat])
    supply = least_mw + np.cumsum(np.column_stack([rises_before, jumps_at]))
    return SupplyCurve(supply, np.repeat(prices, 2))


def _segment(piece: Piece) -> Segment:
    low, high, c2 = piece.low_mw, piece.high_mw, piece.curvature / 2
    c1 = piece.slope_at_low - 2 * c2 * low
    return Segment(low, high, Curve(low, high, piece.cost_at_low - (c1 + c2 * low) * low, c1, c2))
