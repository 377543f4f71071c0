"""Checking a build's options."""

from solvermap import search
from solvermap.arguments import check_seed, number_within
from solvermap.errors import InputError
from solvermap.store.format import Settings

EXACT = "exact"


def checked(given: Settings) -> Settings:
    """The settings with plain types, and the swarm's defaults filled in."""
    optimizer, population, iterations = str(given.optimizer).lower(), None, None
    if optimizer not in (*search.OPTIMIZERS, EXACT):
        raise InputError(
            f"There is no optimizer {given.optimizer!r}. "
            f"Choose one of: {', '.join(search.OPTIMIZERS)}, {EXACT}."
        )
    if optimizer != EXACT:
        _, population, iterations = search.resolve_settings(
            optimizer, given.population, given.iterations
        )
    elif given.raw:
        raise InputError("--raw shows a swarm alone, and exact runs none. Drop one of the two.")
    low, high = (
        None if value is None else number_within(option, value, -1e12, 1e12)
        for option, value in (("min_mw", given.min_mw), ("max_mw", given.max_mw))
    )
    if low is not None and high is not None and low > high:
        raise InputError(f"--min {low:g} is above --max {high:g}. Swap them.")
    return Settings(
        optimizer,
        bool(given.raw),
        low,
        high,
        # Rows balance to 1e-6 MW, so a much finer grid would mean nothing.
        number_within("step_mw", given.step_mw, 1e-5, 1e9),
        population,
        iterations,
        check_seed(given.seed),
        number_within("tolerance", given.tolerance, 1e-10, 1),
        number_within("effort", given.effort, 1e-6, 1000),
    )
