"""Checking a build's options."""

import math

from solvermap import search
from solvermap.arguments import check_seed, number_within
from solvermap.errors import InputError, Option
from solvermap.store.header import Settings

EXACT = "exact"

_FARTHEST_DEMAND_MW = 1e12
# Rows balance to 1e-6 MW, so a much finer grid would mean nothing.
_FINEST_STEP_MW = 1e-5
_LARGEST_PREMIUM_PERCENT = 50


def check_settings(given: Settings) -> Settings:
    """The settings with plain types, and the swarm's defaults filled in."""
    optimizer, population, iterations = str(given.optimizer).lower(), None, None
    if optimizer not in (*search.OPTIMIZERS, EXACT):
        raise InputError(
            f"There is no optimizer {given.optimizer!r}. "
            f"Choose one of: {', '.join(search.OPTIMIZERS)}, {EXACT}."
        )
    raw = Option("raw")
    if optimizer != EXACT:
        swarm = search.resolve_settings(optimizer, given.population, given.iterations)
        population, iterations = swarm.population, swarm.iterations
    elif given.raw:
        raise InputError(raw, " shows a swarm alone, and exact runs none. Drop one of the two.")
    if given.raw and given.steady:
        rest = " changes its rows. Drop one of the two."
        raise InputError(raw, " shows a swarm alone, and ", Option("steady"), rest)
    low, high = _demand("min_mw", given.min_mw), _demand("max_mw", given.max_mw)
    if low is not None and high is not None and low > high:
        raise InputError(
            Option("min_mw", low), " is above ", Option("max_mw", high), ". Swap them."
        )
    return given._replace(
        optimizer=optimizer,
        raw=bool(given.raw),
        min_mw=low,
        max_mw=high,
        step_mw=number_within("step_mw", given.step_mw, _FINEST_STEP_MW, 1e9),
        population=population,
        iterations=iterations,
        seed=check_seed(given.seed),
        tolerance=number_within("tolerance", given.tolerance, 1e-10, 1),
        effort=number_within("effort", given.effort, 1e-6, 1000),
    )


def parse_premium(given: float | str | None) -> float | None:
    """A share from "0.5%". A bare number is refused, since 0.5 could be a half or a per cent."""
    if given is None:
        return None
    text = str(given).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not text.endswith("%") or not 0 < number <= _LARGEST_PREMIUM_PERCENT:
        raise InputError(
            Option("steady"),
            f" is {given!r}. Give a percentage above 0 and up to {_LARGEST_PREMIUM_PERCENT}, ",
            "with its sign, such as ",
            Option("steady", "0.5%"),
            ".",
        )
    return number / 100


def _demand(name: str, value: float | None) -> float | None:
    if value is None:
        return None
    return number_within(name, value, -_FARTHEST_DEMAND_MW, _FARTHEST_DEMAND_MW)
