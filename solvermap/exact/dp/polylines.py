"""Kernels on piecewise-linear functions, which may jump and have holes.

A function is an array of lines in rising order that do not overlap. Every end is a multiple of a
power of two, the quantum, so that sums of ends are exact. Values within `noise` count as equal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvermap.exact.problem import ZERO, Records, record_type
from solvermap.jit import lean
from solvermap.model.fleet import Integers

# A line of a sum is a `parent` line of the earlier units plus one of the new unit's, with one of
# the two held at `pinned_at` MW. Parts of one line share a `serial`.
LINE = record_type("low high value slope pinned_at serial", "parent unit_is_pinned", "i4")
# A point where the function less s x has a local minimum, for each s from `left` to `right`.
KINK = record_type("at value left right", "line")


class Limits(NamedTuple):
    """Lines wholly outside [low, high], or wholly above `cap`, are of no use."""

    low: float
    high: float
    cap: float


@lean
def value_at(line: Any, x: float) -> float:
    return line.value + line.slope * (x - line.low)


@lean
def on_lattice(x: float, quantum: float) -> float:
    return np.rint(x / quantum) * quantum


@lean
def find_kinks(lines: Records, cap: float, noise: float, kinks: Records) -> int:
    """Overwrite `kinks` with the ends, jumps and convex corners under the cap; give their count."""
    count = 0
    for index in range(2 * len(lines)):
        line, kink = lines[index // 2], kinks[count]
        kink.line, kink.left, kink.right = index // 2, -math.inf, math.inf
        if index % 2 == 0:
            if index > 0 and lines[index // 2 - 1].high == line.low:
                continue
            kink.at, kink.value, kink.right = line.low, line.value, line.slope
        else:
            kink.at, kink.value, kink.left = line.high, value_at(line, line.high), line.slope
            if index // 2 + 1 < len(lines) and lines[index // 2 + 1].low == line.high:
                following = lines[index // 2 + 1]
                jump = following.value - kink.value
                if jump <= noise:
                    kink.right = following.slope
                if jump < -noise:
                    kink.left = -math.inf
                if jump < 0:
                    kink.value, kink.line = following.value, index // 2 + 1
        if kink.left < kink.right and kink.value <= cap:
            count += 1
    return count


@lean
def slide_lines(
    kinks: Records, lines: Records, unit_is_pinned: int, limits: Limits, out: Records, count: int
) -> tuple[int, int]:
    """Append to `out` each line moved to each kink whose slopes span its own.

    A best split of a total between two functions always has that form, on one side or the other.
    Returns the new count, which is -1 if `out` is full, and the steps taken.
    """
    start, steps = 0, 0
    while start < len(kinks):
        # Along a convex run the slopes rise, so a line's kinks are found by a short walk.
        stop = start + 1
        while stop < len(kinks) and kinks[stop].left >= kinks[stop - 1].right:
            stop += 1
        first = start
        steps += len(lines)
        for index in range(len(lines)):
            line = lines[index]
            while first > start and kinks[first - 1].right >= line.slope:
                first -= 1
            while first < stop and kinks[first].right < line.slope:
                first += 1
            for k in range(first, stop):
                kink = kinks[k]
                if kink.left > line.slope:
                    break
                low, high, value = kink.at + line.low, kink.at + line.high, kink.value + line.value
                least = value + min(line.slope * (high - low), 0.0)
                if least > limits.cap or high < limits.low or low > limits.high:
                    continue
                if count == len(out):
                    return -1, steps
                new = out[count]
                new.low, new.high, new.value, new.slope = low, high, value, line.slope
                new.pinned_at, new.unit_is_pinned = kink.at, unit_is_pinned
                new.parent = index if unit_is_pinned else kink.line
                count += 1
        start = stop
    return count, steps


@lean
def lower_envelope(
    lines: Records, count: int, spare: Records, runs: Integers, quantum: float, noise: float
) -> tuple[int, int]:
    """Replace lines[:count], in any order, with their lower envelope, by merging ordered runs.

    Returns the new count, which is -1 if the arrays are too small, and the lines handled.
    """
    total, steps = 0, 0
    for index in range(count):
        lines[index].serial = index
        if index == 0 or lines[index].low < lines[index - 1].high:
            runs[total] = index
            total += 1
    source, target, in_place = lines, spare, True
    while total > 1 or not in_place:
        runs[total] = runs[total + 1] = count
        steps += count
        count = 0
        for pair in range(0, total, 2):
            one = source[runs[pair] : runs[pair + 1]]
            other = source[runs[pair + 1] : runs[pair + 2]]
            if count + 4 * (len(one) + len(other)) > len(target):
                return -1, steps
            runs[pair // 2] = count
            count += _merge(one, other, target[count:], quantum, noise)
        source, target, in_place, total = target, source, not in_place, (total + 1) // 2
    return count, steps


@lean
def _merge(one: Records, other: Records, out: Records, quantum: float, noise: float) -> int:
    """Overwrite `out` with the pointwise minimum of two functions. Returns its count of lines."""
    i, j, count, done = ZERO, ZERO, ZERO, -math.inf
    while i < len(one) or j < len(other):
        from_one = max(one[i].low, done) if i < len(one) else math.inf
        from_other = max(other[j].low, done) if j < len(other) else math.inf
        if from_one < from_other:
            done = min(one[i].high, from_other)
            count = _append(one[i], from_one, done, out, count)
        elif from_other < from_one:
            done = min(other[j].high, from_one)
            count = _append(other[j], from_other, done, out, count)
        else:
            lower, upper = one[i], other[j]
            done = cross = min(lower.high, upper.high)
            before = value_at(lower, from_one) - value_at(upper, from_one)
            after = value_at(lower, done) - value_at(upper, done)
            if max(before, after) > noise:
                if min(before, after) < -noise:
                    cross = from_one + (done - from_one) * before / (before - after)
                    cross = min(on_lattice(cross, quantum), done)
                if before >= -noise:
                    lower, upper = upper, lower
            count = _append(lower, from_one, cross, out, count)
            count = _append(upper, cross, done, out, count)
        if i < len(one) and one[i].high <= done:
            i += 1
        if j < len(other) and other[j].high <= done:
            j += 1
    return count


@lean
def _append(line: Any, low: float, high: float, out: Records, count: int) -> int:
    """Append a line's part from low to high, joining it to its own earlier part."""
    if high <= low:
        return count
    if count and out[count - 1].serial == line.serial and out[count - 1].high == low:
        out[count - 1].high = high
        return count
    out[count] = line
    new = out[count]
    new.low, new.high, new.value = low, high, value_at(line, low)
    return count + 1
