"""The steadiest path of dispatches that can be found through a map's rows."""

from typing import NamedTuple

import numpy as np

from solvermap.hull.envelope import COARSE_PIECES, envelopes_of
from solvermap.model import SLACK_MW
from solvermap.model.feasibility import evaluate
from solvermap.model.fleet import Booleans, Fleet, Floats, output_limits_mw
from solvermap.steady.beam import Rows, Weights, new_beam
from solvermap.steady.search import search_path, trace_path
from solvermap.steady.units import Units, units_of

# A wider beam takes time in proportion, and finds paths that are only about 1 % shorter.
_BEAM_WIDTH = 16
# Charges are in mean unit ranges. A start is worse than any one unit's move; each change of
# the moving unit is a line of the loading order; and premium that buys nothing is not paid.
_WEIGHTS = Weights(start_or_stop=2.0, new_mover=0.03, premium=3e-4, premium_outlook=0.1)
# A sloping piece of an envelope is loaded in this many blocks, among other units' blocks.
_BLOCKS_PER_PIECE = 8
# Rows are kept this share of their cost under their ceiling, for rounding.
_ROUNDING = 1e-10


class Path(NamedTuple):
    """A dispatch for each row. Both arrays are (rows, units)."""

    outputs_mw: Floats
    running: Booleans

    def moved_mw(self) -> float:
        return float(np.abs(np.diff(self.outputs_mw, axis=0)).sum())


def steady_path(
    fleet: Fleet, demands_mw: Floats, optimal: Path, bounds_per_h: Floats, premium: float
) -> Path:
    """A path within `premium` of the bounds that moves no more MW than the optimal one."""
    least_cost = evaluate(fleet, demands_mw, optimal.outputs_mw, optimal.running).cost_per_h
    # The premium is a share of the bound or of the cost, whichever is the smaller in size.
    size = np.where(bounds_per_h < 0, -bounds_per_h / (1 + premium), bounds_per_h).clip(min=1)
    highest_cost = bounds_per_h + premium * size

    def allowed(path: Path) -> Path:
        """The path, with the optimal dispatch in each row that breaks a rule or costs too much."""
        found = evaluate(fleet, demands_mw, path.outputs_mw, path.running, SLACK_MW / 10)
        kept = (found.feasible & (found.cost_per_h <= highest_cost))[:, None]
        outputs = np.where(kept, path.outputs_mw, optimal.outputs_mw)
        return Path(outputs, np.where(kept, path.running, optimal.running))

    units, merit_order = units_of(fleet), _merit_order(fleet, optimal.outputs_mw.sum(axis=1))
    low, high = output_limits_mw(fleet)
    mean_range_mw = float((high - low).mean())
    weights = Weights._make(weight * mean_range_mw for weight in _WEIGHTS)
    guide = allowed(Path(merit_order, evaluate(fleet, demands_mw, merit_order).running))
    best, most_mw = optimal, optimal.moved_mw() + SLACK_MW
    # Going up, the search cannot see what lies ahead. Coming down along that path, it can.
    for order in (slice(None), slice(None, None, -1)):
        rows = Rows(
            demand_mw=demands_mw[order].copy(),
            least_cost=least_cost[order].copy(),
            highest_cost=(highest_cost - _ROUNDING * size)[order].copy(),
            guide_mw=np.array([optimal.outputs_mw[order], guide.outputs_mw[order]]),
            guide_running=np.array([optimal.running[order], guide.running[order]]),
            target_mw=merit_order[order].copy(),
            reserve=fleet.reserve,
        )
        found = _search(units, rows, weights, fleet.b00, most_mw)
        guide = allowed(Path(found.outputs_mw[order], found.running[order]))
        if guide.moved_mw() <= most_mw:
            best = guide
    return best


def _search(units: Units, rows: Rows, weights: Weights, b00: float, most_mw: float) -> Path:
    beam = new_beam(units, rows, b00, _BEAM_WIDTH)
    search_path(units, rows, weights, beam)
    last = beam.totals[(len(rows.demand_mw) - 1) % 2]
    slots = np.empty(len(rows.demand_mw), np.int64)
    unfit = (last["moved_mw"] > most_mw) | np.isinf(last["score"])
    slots[-1] = np.lexsort((last["score"], unfit))[0]
    path = Path(np.empty(rows.target_mw.shape), np.empty(rows.target_mw.shape, bool))
    trace_path(units, rows, beam.steps, slots, path.outputs_mw, path.running)
    return path


def _merit_order(fleet: Fleet, generation_mw: Floats) -> Floats:
    """(rows, units): the outputs from loading the units' envelopes, cheapest block first."""
    envelopes, blocks = envelopes_of(fleet, COARSE_PIECES), []
    for unit, envelope in enumerate(envelopes):
        for piece in envelope.pieces:
            count = _BLOCKS_PER_PIECE if piece.curvature else 1
            width = (piece.high_mw - piece.low_mw) / count
            middles = (piece.low_mw + (block + 0.5) * width for block in range(count))
            blocks += [(piece.slope(middle), unit, width) for middle in middles]
    _, owners, widths = np.array(sorted(blocks, key=lambda block: block[:2])).T
    least_mw = [envelope.pieces[0].low_mw for envelope in envelopes]
    totals = sum(least_mw) + np.cumsum([0, *widths])
    return np.column_stack(
        [
            np.interp(
                generation_mw, totals, least + np.cumsum(np.append(0, widths * (owners == unit)))
            )
            for unit, least in enumerate(least_mw)
        ]
    )
