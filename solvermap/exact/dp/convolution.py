"""The dynamic programme that bounds a whole window of demands at once, where loss is linear.

The least cost of a total is the min-plus convolution of the units' curves. Each curve is replaced
by lines under cost(P) - lambda P - (the least of that), the unit's reduced cost. No reduced cost is
negative, so a part of a dispatch whose reduced cost is over a cap can be dropped.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.curves import (
    PIECE,
    TOUCH_MW,
    cut_into_pieces,
    minimise_quadratic,
    new_pieces,
    underestimate,
)
from solvermap.exact.dp import polylines
from solvermap.exact.dp.polylines import KINK, LINE, Limits, lower_envelope, on_lattice, value_at
from solvermap.exact.problem import NONE, ZERO, Problem, Records, record_type
from solvermap.jit import kernel, lean
from solvermap.model.fleet import Floats, Integers

# A unit's lines are Tables.lines[start:stop]; those of its sum with all before it start at `sum`.
STAGE = record_type("low high least", "start stop sum")
# A line's error grows with its width squared. The next is this share of the width that would fit.
_WIDTH_MARGIN = 0.95
# No line is split below this many quanta, and none is left that is this share of the one before.
_NARROWEST, _SLIVER = 64, 0.001
# Sliding this many lines takes about as long as merging one, which counts as a step.
_SLIDES_PER_STEP = 8
# The search for a unit's least net cost divides its range into this many parts at each turn.
_PARTS = 16
_MOST_LINES = 3_000_000  # Memory is taken only as lines are written.


class Request(NamedTuple):
    """Unit i delivers (factors[i] - diagonal[i] P) P, which must rise with its output P."""

    factors: Floats
    diagonal: Floats
    # Rising outputs at which unit i's lines must end: breaks[break_spans[i, 0]:break_spans[i, 1]].
    breaks: Floats
    break_spans: Integers
    lambda_: float
    cap: float  # $/h of reduced cost
    line_error: float  # $/h by which the lines may lie under a curve: inside a line,
    corner_error: float  # and at a corner
    surplus: float  # MW by which the units may deliver more than a total, at lambda a MW
    quantum: float  # MW
    noise: float  # $/h


class Tables(NamedTuple):
    lines: Records
    spare: Records
    kinks: Records
    runs: Integers
    pieces: Records
    trial: Records
    stages: Records


def new_tables(problem: Problem) -> Tables:
    return Tables(
        lines=np.empty(_MOST_LINES, LINE),
        spare=np.empty(_MOST_LINES, LINE),
        kinks=np.empty(2 * _MOST_LINES + 1, KINK),
        runs=np.empty(_MOST_LINES + 3, np.int64),
        pieces=new_pieces(problem),
        trial=np.empty(1, PIECE),
        stages=np.empty(len(problem.b0), STAGE),
    )


@kernel(_nrt=False)
def trace_units(problem: Problem, tables: Tables, request: Request) -> float:
    """Overwrite each unit's lines and stage. Returns the sum of the minima; nan if out of room."""
    base, used, segments, pieces = 0.0, ZERO, problem.segments, tables.pieces
    for unit in range(len(tables.stages)):
        intervals, least, trial = ZERO, math.inf, tables.trial[0]
        for index in range(problem.first[unit], problem.first[unit + 1]):
            intervals = cut_into_pieces(segments, index, -math.inf, math.inf, pieces, intervals)
        for index in range(intervals):
            segment, interval = segments[pieces[index].segment], pieces[index]
            least = min(least, _least_on_interval(segment, interval, trial, unit, request))
        lines, count = tables.lines[used:], ZERO
        for index in range(intervals):
            segment, interval = segments[pieces[index].segment], pieces[index]
            count = _trace_interval(segment, interval, trial, unit, least, request, lines, count)
            if count < 0:
                return math.nan
        spare = tables.spare[used:]
        count = lower_envelope(lines, count, spare, tables.runs, request.quantum, request.noise)[0]
        if count <= 0:
            return math.nan
        stage = tables.stages[unit]
        stage.start, stage.stop = used, used + count
        stage.low, stage.high = lines[0].low, lines[count - 1].high
        stage.least = 0.0
        for index in range(count):
            stage.least = min(
                stage.least, lines[index].value, value_at(lines[index], lines[index].high)
            )
        base, used = base + least, used + count
    return base


@lean
def _least_on_interval(
    segment: Any, interval: Any, piece: Any, unit: int, request: Request
) -> float:
    """Nearly the least of cost - lambda x MW delivered. Overwrites `piece`.

    Any value gives true bounds, but one far below the least leaves no line under a small cap. So
    where the minimum lies inside a rough piece, look again at the best of its parts.
    """
    low, width, parts = interval.low, interval.high - interval.low, 1
    while True:
        least, best_low, is_rough = math.inf, low, False
        for part in range(parts):
            start = low + part * width
            error = underestimate(segment, start, min(start + width, interval.high), piece)
            error += _to_delivered_mw(piece, request.factors[unit], request.diagonal[unit])
            value = _least_net_cost(piece, request.lambda_)
            if value < least:
                span = piece.high - piece.low
                at = minimise_quadratic(piece.slope - request.lambda_, piece.quadratic, span)
                is_inside = parts > 1 or 0 < at < span
                least, best_low = value, start
                is_rough = is_inside and error > request.corner_error
        if not is_rough or width < _NARROWEST * request.quantum:
            return least
        low, width, parts = best_low, width / _PARTS, _PARTS


@lean
def _to_delivered_mw(piece: Any, factor: float, d: float) -> float:
    """Overwrite a piece in output P with one under it in z = (factor - d P) P; exact at both ends.

    With w its width and t = P - low, the piece is its chord in z less q t (w - t). And t (w - t)
    is (z - low) (high - z) over a number between k (k - d w) and k (k + d w), where k is the mean
    of dz/dP. Returns the most by which the piece is lowered.
    """
    width, k = piece.high - piece.low, factor - d * (piece.low + piece.high)
    chord = (piece.slope + piece.quadratic * width) / k
    q, spread = piece.quadratic + chord * d, abs(d) * width
    piece.low, piece.high = (
        (factor - d * piece.low) * piece.low,
        (factor - d * piece.high) * piece.high,
    )
    piece.quadratic = q / (k * (k - math.copysign(spread, q)))
    piece.slope = chord - piece.quadratic * k * width
    return abs(q) * width * width / 2 * spread / (k - spread)


@lean
def _least_net_cost(piece: Any, price: float) -> float:
    """The least of piece(P) - price P."""
    t = minimise_quadratic(piece.slope - price, piece.quadratic, piece.high - piece.low)
    return piece.value - price * piece.low + (piece.slope - price + piece.quadratic * t) * t


@lean
def _trace_interval(
    segment: Any,
    interval: Any,
    piece: Any,
    unit: int,
    least: float,
    request: Request,
    lines: Records,
    count: int,
) -> int:
    """Append chords where the cost is concave and tangents where it is convex, in MW delivered.

    Overwrites `piece`. Returns the new count of lines, or -1 if they are full.
    """
    lambda_, quantum = request.lambda_, request.quantum
    low, width = interval.low, interval.high - interval.low
    next_break, last_break = request.break_spans[unit, 0], request.break_spans[unit, 1] - 1
    while True:
        while next_break <= last_break and request.breaks[next_break] <= low + TOUCH_MW:
            next_break += 1
        stop = (
            min(request.breaks[next_break], interval.high)
            if next_break <= last_break
            else interval.high
        )
        high = stop if low + (1 + _SLIVER) * width >= stop else low + width
        error = underestimate(segment, low, high, piece)
        error += _to_delivered_mw(piece, request.factors[unit], request.diagonal[unit])
        span = piece.high - piece.low
        chord_error = piece.quadratic * span * span / 4  # positive where the piece is convex
        coarseness = (error + abs(chord_error)) / request.line_error
        coarseness = max(coarseness, chord_error / request.corner_error)
        if _least_net_cost(piece, lambda_) - least > request.cap:
            width = max(width, 2 * (high - low))
        elif coarseness > 1 and span > _NARROWEST * quantum:
            width = (high - low) * max(_WIDTH_MARGIN / math.sqrt(coarseness), 0.25)
            continue
        elif count + 2 > len(lines):
            return -1
        else:
            # A segment grows by a quantum at each end, so that even a fixed output is a line.
            start = on_lattice(piece.low, quantum) - (quantum if low == segment.low else 0.0)
            end = on_lattice(piece.high, quantum) + (quantum if high == segment.high else 0.0)
            middle = on_lattice((start + end) / 2, quantum) if chord_error > 0 else end
            value, slope = piece.value - lambda_ * piece.low - least, piece.slope - lambda_
            if chord_error <= 0:
                slope += piece.quadratic * span
            count = _add_line(lines, count, start, middle, value, slope, request.noise)
            value, slope = value + slope * span / 2, slope + 2 * piece.quadratic * span
            count = _add_line(lines, count, middle, end, value, slope, request.noise)
            if high < stop:
                width *= min(_WIDTH_MARGIN / math.sqrt(coarseness), 2.0)
        if high == interval.high:
            return count
        low, width = high, max(width, _NARROWEST / 2 * quantum)


@lean
def _add_line(
    lines: Records, count: int, low: float, high: float, value: float, slope: float, noise: float
) -> int:
    """Append a line, or lengthen the last if this one continues it. Returns the new count."""
    if high <= low:
        return count
    if count and lines[count - 1].high == low:
        last = lines[count - 1]
        near, far = value_at(last, low) - value, value_at(last, high) - value - slope * (high - low)
        if max(abs(near), abs(far)) <= noise / 4:
            last.high = high
            return count
    line = lines[count]
    line.low, line.high, line.value, line.slope = low, high, value, slope
    return count + 1


@kernel(_nrt=False)
def convolve(
    tables: Tables,
    request: Request,
    order: Integers,
    totals: Floats,
    step_limit: int,
    reduced_costs: Floats,
    deliveries: Floats,
) -> int:
    """Add up the units in this order: sum(x) = the least over y of before(x - y) + unit(y).

    For each rising total, overwrites its reduced cost (inf if no kept line reaches it) and its row
    of `deliveries`, (totals, units). Returns the steps taken, or -1 if steps or tables ran out.
    """
    lines, kinks, stages = tables.lines, tables.kinks, tables.stages
    rest_low = rest_high = 0.0
    for unit in order:
        rest_low, rest_high = rest_low + stages[unit].low, rest_high + stages[unit].high
    begin = end = stages[len(stages) - 1].stop
    steps = 0
    for rank in range(len(order)):
        stage = stages[order[rank]]
        rest_low, rest_high = rest_low - stage.low, rest_high - stage.high
        limits = Limits(
            totals[0] - rest_high, totals[len(totals) - 1] + request.surplus - rest_low, request.cap
        )
        own, before, out, count = (
            lines[stage.start : stage.stop],
            lines[begin:end],
            lines[end:],
            ZERO,
        )
        for unit_is_pinned in range(1 if rank else 0, -1, -1):
            pinned, sliding = (own, before) if unit_is_pinned else (before, own)
            found = polylines.find_kinks(pinned, request.cap, request.noise, kinks)
            if rank == 0:  # The sum of no units is one point, 0 MW at no cost.
                found, start = 1, kinks[0]
                start.at, start.value, start.left, start.right = 0.0, 0.0, -math.inf, math.inf
            count, slides = polylines.slide_lines(
                kinks[:found], sliding, unit_is_pinned, limits, out, count
            )
            steps += slides // _SLIDES_PER_STEP
            if count < 0 or steps + count > step_limit:
                return -1
        spare = tables.spare[: len(out)]
        count, merged = lower_envelope(
            out, count, spare, tables.runs, request.quantum, request.noise
        )
        if count < 0:
            return -1
        stage.sum, begin, end, steps = end, end, end + count, steps + merged

    for row in range(len(totals)):
        total, best, best_at, least = totals[row], NONE, 0.0, math.inf
        while begin < end and lines[begin].high < total:
            begin += 1
        for index in range(begin, end):
            line = lines[index]
            low, high = max(line.low, total), min(line.high, total + request.surplus)
            if low > high:
                break
            at = low if line.slope + request.lambda_ >= 0 else high
            value = value_at(line, at) + request.lambda_ * (at - total)
            if value < least:
                best, best_at, least = index, at, value
        reduced_costs[row] = least
        if best >= 0:
            _backtrack(tables, order, best, best_at, deliveries[row])
    return steps


@lean
def _backtrack(tables: Tables, order: Integers, index: int, total: float, split: Floats) -> None:
    """Overwrite `split`, (units,), with the units' parts of a total on a line of the last sum."""
    for rank in range(len(order) - 1, -1, -1):
        line = tables.lines[index]
        split[order[rank]] = line.pinned_at if line.unit_is_pinned else total - line.pinned_at
        total -= split[order[rank]]
        index = tables.stages[order[max(rank - 1, 0)]].sum + line.parent
