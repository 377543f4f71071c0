"""Checks of the numbers that the library's keywords take. `name` is always a keyword."""

import math
from numbers import Integral, Real
from typing import Any

from solvermap.errors import InputError, Option

# Beyond this, float64 could not balance a large fleet to a millionth of a MW.
MAX_MW = 1e6


def check_seed(seed: int) -> int:
    return whole_number("seed", seed, 0, 2**64 - 1)


def thread_count(jobs: int | None) -> int:
    """The threads that `jobs` asks for; None and -1 mean one for each core."""
    from joblib import cpu_count

    return cpu_count() if jobs in (None, -1) else whole_number("jobs", jobs, 1, 4096)


def number_within(name: str, value: object, least: float, most: float) -> float:
    """The value of a measuring keyword, or an InputError that gives its range."""
    if not isinstance(value, Real) or not least <= float(value) <= most:
        rule = f" is {value!r}. Give a number from {least:g} to {most:g}."
        raise InputError(Option(name), rule, value=value, least=least, most=most)
    return float(value)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """The value of a counting keyword, or an InputError that gives its range."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        rule = f" is {value!r}. Give a whole number from {least:,} to {most:,}."
        raise InputError(Option(name), rule, value=value, least=least, most=most)
    return int(value)


def finite_number(value: Any, what: str, least: float = -math.inf, most: float = math.inf) -> float:
    """Anything that reads as a number in this range. `what` is its name in a sentence."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    if not least <= number <= most:
        rule = f"at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"
        raise InputError(f"{what} must be {rule}, not {number:g}.")
    return number
