"""Swarm search: the optimizers, the objectives they minimise, and the runs that join the two.

Importing this module does not import numba. To search a new kind of problem, see `objective`.
"""

from typing import NamedTuple

from solvermap.arguments import whole_number
from solvermap.errors import InputError

# Evaluations that an agent spends in an iteration. Each name is a module in `optimizers`.
_EVALUATIONS_PER_AGENT = {
    "sboa": 2,
    "eo": 1,
    "geo": 1,
    "eefo": 1,
    "goa": 2,
    "pso": 1,
    "tsa": 1,
    "gwo": 1,
    "mfo": 1,
}
OPTIMIZERS = tuple(_EVALUATIONS_PER_AGENT)

DEFAULT_EVALUATIONS = 18_000
# Spends the default budget exactly, at one evaluation an agent or at two.
DEFAULT_POPULATION = 48


class Settings(NamedTuple):
    """An optimizer with its budget, as `resolve_settings` returns it."""

    optimizer: str
    population: int
    iterations: int

    @property
    def evaluations(self) -> int:
        """What a full run spends, its starting population included."""
        return self.population * (1 + self.iterations * _EVALUATIONS_PER_AGENT[self.optimizer])


def resolve_settings(
    optimizer: str, population: int | None = None, iterations: int | None = None
) -> Settings:
    """Check a choice of optimizer. Without `iterations`, take as many as fit the default budget."""
    name = str(optimizer).lower()
    if name not in OPTIMIZERS:
        raise InputError(
            f"There is no optimizer {optimizer!r}. Choose one of: {', '.join(OPTIMIZERS)}."
        )
    if population is None:
        population = DEFAULT_POPULATION
    # EO starts from four leaders.
    population = whole_number("population", population, 4, 100_000)
    if iterations is None:
        moves = DEFAULT_EVALUATIONS // population - 1
        iterations = max(1, moves // _EVALUATIONS_PER_AGENT[name])
    return Settings(name, population, whole_number("iterations", iterations, 1, 100_000_000))
