"""The beam of the search for a steady path: a few unlike dispatches, and how they came about."""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.jit import inlined, lean
from solvermap.model import Reserve
from solvermap.model.fleet import Booleans, Floats, Integers
from solvermap.steady.units import Records, Units, region_of, running_cost

NONE = -1

# One unit within a dispatch. `delivery` is the MW that its next MW delivers after losses.
_UNIT = np.dtype(
    [("mw", "f8"), ("cost", "f8"), ("delivery", "f8"), ("region", "i4"), ("running", "?")],
    align=True,
)
# Dispatches with one `label` have the same units in the same regions. `mover` moved last.
_TOTALS = np.dtype(
    [(name, "f8") for name in ("cost", "delivered_mw", "reserve_mw", "score", "moved_mw")]
    + [("label", "i8"), ("mover", "i8")]
)
# How a dispatch follows from one of the row before: `pinned` goes to a breakpoint, and `mover`
# balances. For a guide's dispatch, only `parent` counts.
_STEP = np.dtype(
    [("parent", "i4"), ("pinned", "i4"), ("breakpoint", "i4"), ("mover", "i4"), ("mover_mw", "f8")]
)
_CANDIDATE = np.dtype(
    [(name, "f8") for name in ("rank", "score", "moved_mw")] + [("label", "i8")], align=True
)


class Rows(NamedTuple):
    """What each row asks, in the order of the search. Guides are (guides, rows, units)."""

    demand_mw: Floats
    least_cost: Floats
    highest_cost: Floats
    guide_mw: Floats
    guide_running: Booleans
    # (rows, units): where the units are likely to be needed. Dispatches near it rank higher.
    target_mw: Floats
    reserve: Reserve


class Weights(NamedTuple):
    """What counts against a path besides the MW that it moves, each in MW."""

    start_or_stop: float
    new_mover: float
    # For a row that pays its whole premium.
    premium: float
    # More of the same, but only to rank dispatches within the beam: a dear one must soon move.
    premium_outlook: float


class Beam(NamedTuple):
    """The guides hold the first slots. `states` and `totals` alternate between two rows."""

    states: Records  # (2, slots, units)
    totals: Records  # (2, slots)
    candidates: Records  # (slots,), for the next row
    steps: Records  # (rows, slots)
    worst: Integers  # (1,): the slot of the candidate that a better one replaces


def new_beam(units: Units, rows: Rows, constant_loss_mw: float, width: int) -> Beam:
    """A beam whose every dispatch has all its units off."""
    slots = len(rows.guide_mw) + width
    states, totals = np.zeros((2, slots, len(units.b0)), _UNIT), np.zeros((2, slots), _TOTALS)
    states["delivery"], states["region"] = 1 - units.b0, 2 * units.first_breakpoint[:-1]
    totals["delivered_mw"], totals["score"], totals["mover"] = -constant_loss_mw, np.inf, NONE
    steps = np.full((len(rows.demand_mw), slots), NONE, _STEP)
    return Beam(states, totals, np.zeros(slots, _CANDIDATE), steps, np.zeros(1, np.int64))


@lean
def claim_slot(beam: Beam, first: int, rank: float, label: int) -> int:
    """Claim the slot of a worse candidate with this label, or else the worst; or NONE."""
    candidates, slot = beam.candidates, beam.worst[0]
    if rank >= candidates[slot].rank:
        return NONE
    for other in range(first, len(candidates)):
        if candidates[other].label == label:
            slot = other
    if rank >= candidates[slot].rank:
        return NONE
    candidates[slot].rank, candidates[slot].label = rank, label
    for other in range(first, len(candidates)):
        if candidates[other].rank > candidates[beam.worst[0]].rank:
            beam.worst[0] = other
    return slot


@inlined
def copy_dispatch(beam: Beam, row: int, parent: int, slot: int) -> None:
    now, before = row % 2, (row + 1) % 2
    beam.totals[now, slot] = beam.totals[before, parent]
    for unit in range(beam.states.shape[2]):
        beam.states[now, slot, unit] = beam.states[before, parent, unit]


@lean
def move_unit(
    units: Units, state: Records, totals: Any, unit: int, output_mw: float, running: bool
) -> None:
    """Set one unit of a dispatch, and update its totals and delivery factors."""
    own = state[unit]
    move_mw, region = output_mw - own.mw, region_of(units, unit, output_mw, running)
    cost = running_cost(units, unit, output_mw, math.inf) if running else 0.0
    if cost == math.inf:
        # A guide may lie a little further outside a segment than this search goes.
        cost = units.breakpoints[region // 2].cost
    totals.cost += cost - own.cost
    totals.label += units.labels[region] - units.labels[own.region]
    totals.reserve_mw += (int(running) - int(own.running)) * units.capacity_mw[unit] - move_mw
    totals.delivered_mw += own.delivery * move_mw
    if len(units.b):
        totals.delivered_mw -= units.b[unit, unit] * move_mw**2
        for other in range(len(state)):
            state[other].delivery -= 2 * units.b[unit, other] * move_mw
    own.mw, own.cost, own.region, own.running = output_mw, cost, region, running
