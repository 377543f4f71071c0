"""A beam search along the rows for the path of dispatches that moves the units least.

The beam holds unlike dispatches for one row. To reach the next row, a dispatch may let one unit
take the step; or put one unit on a neighbouring breakpoint while another balances; or jump to a
guide, which is a known path such as the optimal map.
"""

import math

import numpy as np

from solvermap.jit import inlined, kernel, lean
from solvermap.model.fleet import Booleans, Floats, Integers
from solvermap.steady.beam import NONE, Beam, Rows, Weights, claim_slot, copy_dispatch, move_unit
from solvermap.steady.units import (
    ROUNDING_MW,
    Records,
    Units,
    is_between_breakpoints,
    region_of,
    running_cost,
)

# The share of its distance from the target that a dispatch is expected to move later.
_DISTANCE_OUTLOOK = 0.4
# A dispatch whose mover can go on still tries other movers, and then other breakpoints, this often.
_ROWS_BETWEEN_TURNS, _ROWS_BETWEEN_WIDE_TURNS = 8, 64


@kernel(_nrt=False)
def search_path(units: Units, rows: Rows, weights: Weights, beam: Beam) -> None:
    """Fill `beam.steps`. The last row's dispatches are left in its half of `beam.totals`."""
    guides, slots = len(rows.guide_mw), len(beam.candidates)
    for row in range(len(rows.demand_mw)):
        for slot in range(slots):
            beam.candidates[slot].rank = math.inf
            beam.candidates[slot].label = NONE
        beam.worst[0] = guides
        for parent in range(slots if row else 0):
            if beam.totals[(row - 1) % 2, parent].score < math.inf:
                _extend(units, rows, weights, beam, row, parent)
        for slot in range(slots):
            if slot < guides:
                _jump_to_guide(units, rows, weights, beam, row, slot)
            else:
                _adopt_candidate(units, beam, row, slot)


@kernel(_nrt=False)
def trace_path(
    units: Units, rows: Rows, steps: Records, slots: Integers, outputs: Floats, running: Booleans
) -> None:
    """Write the path that ends in slots[-1] to `outputs` and `running`, which are (rows, units)."""
    for row in range(len(slots) - 1, 0, -1):
        slots[row - 1] = steps[row, slots[row]].parent
    for row in range(len(slots)):
        slot = slots[row]
        from_guide = slot < len(rows.guide_mw)
        for unit in range(outputs.shape[1]):
            outputs[row, unit] = (
                rows.guide_mw[slot, row, unit] if from_guide else outputs[row - 1, unit]
            )
            running[row, unit] = (
                rows.guide_running[slot, row, unit] if from_guide else running[row - 1, unit]
            )
        step = steps[row, slot]
        if step.pinned != NONE:
            point = units.breakpoints[step.breakpoint]
            outputs[row, step.pinned], running[row, step.pinned] = point.mw, point.running
        if step.mover != NONE:
            outputs[row, step.mover], running[row, step.mover] = step.mover_mw, True


@lean
def _extend(units: Units, rows: Rows, weights: Weights, beam: Beam, row: int, parent: int) -> None:
    """Offer a dispatch's successors: few while its mover can go on, and all where it cannot.

    The mover is the unit that takes the step in demand. A pinned unit is put on a breakpoint.
    """
    state, totals = beam.states[(row - 1) % 2, parent], beam.totals[(row - 1) % 2, parent]
    distance_mw = 0.0
    for unit in range(len(state)):
        distance_mw += abs(state[unit].mw - rows.target_mw[row, unit])
    mover = totals.mover
    goes_on = (
        mover != NONE
        and is_between_breakpoints(state[mover].region)
        and _offer(units, rows, weights, beam, row, parent, distance_mw, NONE, 0, mover, mover + 1)
    )
    # Dispatches also take turns at looking around, since the best time to change may come early.
    has_turn = (row + parent) % _ROWS_BETWEEN_TURNS == 0
    if goes_on and not has_turn:
        return
    _offer(units, rows, weights, beam, row, parent, distance_mw, NONE, 0, 0, len(state))
    has_wide_turn = (row + parent) % _ROWS_BETWEEN_WIDE_TURNS == 0
    for pinned in range(len(state)):
        if pinned != mover and not has_wide_turn:
            continue
        region = state[pinned].region
        below, above = (region - 1) // 2, region // 2 + 1
        for point in (below, above):
            if units.first_breakpoint[pinned] <= point < units.first_breakpoint[pinned + 1]:
                _offer(
                    units,
                    rows,
                    weights,
                    beam,
                    row,
                    parent,
                    distance_mw,
                    pinned,
                    point,
                    0,
                    len(state),
                )


@lean
def _offer(
    units: Units,
    rows: Rows,
    weights: Weights,
    beam: Beam,
    row: int,
    parent: int,
    distance_mw: float,
    pinned: int,
    breakpoint: int,
    first_mover: int,
    stop_mover: int,
) -> bool:
    """Pin a unit, or none, and let each of these movers balance in turn. Keep the good results.

    Returns whether one was feasible without leaving its region.
    """
    state, totals = beam.states[(row - 1) % 2, parent], beam.totals[(row - 1) % 2, parent]
    target, has_losses = rows.target_mw[row], len(units.b) > 0
    cost, score, label, reserve_mw = totals.cost, totals.score, totals.label, totals.reserve_mw
    mismatch_mw, shift_mw, pinned_runs = totals.delivered_mw - rows.demand_mw[row], 0.0, False
    if pinned != NONE:
        own, point = state[pinned], units.breakpoints[breakpoint]
        shift_mw, pinned_runs = point.mw - own.mw, point.running
        cost += point.cost - own.cost
        mismatch_mw += shift_mw * (
            own.delivery - (units.b[pinned, pinned] * shift_mw if has_losses else 0.0)
        )
        score += abs(shift_mw) + (weights.new_mover if pinned != totals.mover else 0.0)
        label += units.labels[2 * breakpoint] - units.labels[own.region]
        distance_mw += abs(point.mw - target[pinned]) - abs(own.mw - target[pinned])
        reserve_mw -= shift_mw
        if point.running != own.running:
            score += weights.start_or_stop
            reserve_mw += units.capacity_mw[pinned] * (1 if point.running else -1)
    largest_mw = 0.0
    for unit in range(len(state) if rows.reserve.largest else 0):
        if pinned_runs if unit == pinned else state[unit].running:
            largest_mw = max(largest_mw, units.capacity_mw[unit])
    required_mw = rows.reserve.mw + rows.reserve.share * rows.demand_mw[row]

    stays = False
    for mover in range(first_mover, stop_mover):
        own = state[mover]
        if mover == pinned:
            continue
        delivery, curvature = own.delivery, 0.0
        if has_losses:
            curvature = units.b[mover, mover]
            delivery -= 2 * units.b[mover, pinned] * shift_mw if pinned != NONE else 0.0
        move_mw = _balancing_move(mismatch_mw, delivery, curvature)
        output_mw = own.mw + move_mw
        own_score = score + abs(move_mw) + (weights.new_mover if mover != totals.mover else 0.0)
        spare_mw = reserve_mw - move_mw - required_mw
        if not own.running:
            own_score += weights.start_or_stop
            spare_mw += units.capacity_mw[mover]
        if rows.reserve.largest:
            spare_mw -= max(largest_mw, units.capacity_mw[mover])
        own_distance = distance_mw + abs(output_mw - target[mover]) - abs(own.mw - target[mover])
        rank = own_score + _DISTANCE_OUTLOOK * own_distance
        is_alone = stop_mover - first_mover == 1
        if not (
            spare_mw >= -ROUNDING_MW and (is_alone or rank < beam.candidates[beam.worst[0]].rank)
        ):
            continue
        others = cost - own.cost
        total = others + running_cost(units, mover, output_mw, rows.highest_cost[row] - others)
        if total == math.inf:
            continue
        region = region_of(units, mover, output_mw, True)
        stays |= region == own.region
        paid = _premium_paid(rows, row, total)
        own_label = label + units.labels[region] - units.labels[own.region]
        rank += (weights.premium + weights.premium_outlook) * paid
        slot = claim_slot(beam, len(rows.guide_mw), rank, own_label + units.labels[region] // 2)
        if slot != NONE:
            candidate, step = beam.candidates[slot], beam.steps[row, slot]
            candidate.score = own_score + weights.premium * paid
            candidate.moved_mw = totals.moved_mw + abs(shift_mw) + abs(move_mw)
            step.parent, step.pinned, step.breakpoint = parent, pinned, breakpoint
            step.mover, step.mover_mw = mover, output_mw
    return stays


@inlined
def _premium_paid(rows: Rows, row: int, cost: float) -> float:
    """The share of the row's allowance that this cost uses, from 0 to 1."""
    excess, allowance = cost - rows.least_cost[row], rows.highest_cost[row] - rows.least_cost[row]
    return min(excess / allowance, 1.0) if excess > 0 and allowance > 0 else 0.0


@inlined
def _balancing_move(mismatch_mw: float, delivery: float, curvature: float) -> float:
    """The smaller root x of mismatch + delivery x - curvature x^2 = 0; nan if there is none."""
    if not curvature:
        return -mismatch_mw / delivery
    return -2 * mismatch_mw / (delivery + np.sqrt(delivery**2 + 4 * curvature * mismatch_mw))


@lean
def _adopt_candidate(units: Units, beam: Beam, row: int, slot: int) -> None:
    state, totals = beam.states[row % 2, slot], beam.totals[row % 2, slot]
    candidate, step = beam.candidates[slot], beam.steps[row, slot]
    if candidate.rank == math.inf:
        totals.score = math.inf
        return
    copy_dispatch(beam, row, step.parent, slot)
    if step.pinned != NONE:
        point = units.breakpoints[step.breakpoint]
        move_unit(units, state, totals, step.pinned, point.mw, point.running)
    move_unit(units, state, totals, step.mover, step.mover_mw, True)
    totals.score, totals.moved_mw, totals.mover = candidate.score, candidate.moved_mw, step.mover


@lean
def _jump_to_guide(
    units: Units, rows: Rows, weights: Weights, beam: Beam, row: int, guide: int
) -> None:
    """Put a guide's dispatch in its slot, reached from whichever dispatch scores best."""
    state, totals = beam.states[row % 2, guide], beam.totals[row % 2, guide]
    outputs, running = rows.guide_mw[guide, row], rows.guide_running[guide, row]
    copy_dispatch(beam, row, guide, guide)
    for unit in range(len(state)):
        if state[unit].mw != outputs[unit] or state[unit].running != running[unit]:
            move_unit(units, state, totals, unit, outputs[unit], running[unit])
    totals.score, totals.moved_mw = (math.inf if row else 0.0), 0.0
    for turn in range(len(beam.candidates) if row else 0):
        # Its own last row comes first, since that usually wins and cuts the others short.
        parent = (guide + turn) % len(beam.candidates)
        before, earlier = beam.states[(row - 1) % 2, parent], beam.totals[(row - 1) % 2, parent]
        score, moved_mw, mover = earlier.score, earlier.moved_mw, NONE
        for unit in range(len(state)):
            if score >= totals.score:
                break
            move_mw = abs(outputs[unit] - before[unit].mw)
            if move_mw > ROUNDING_MW:
                score += move_mw + (weights.new_mover if unit != earlier.mover else 0.0)
                moved_mw += move_mw
                if mover == NONE or is_between_breakpoints(state[unit].region):
                    mover = unit
            if running[unit] != before[unit].running:
                score += weights.start_or_stop
        if score < totals.score:
            totals.score, totals.moved_mw, totals.mover = score, moved_mw, mover
            beam.steps[row, guide].parent = parent
    totals.score += weights.premium * _premium_paid(rows, row, totals.cost)
