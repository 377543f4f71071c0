"""Solving a demand that lies between a map's rows."""

import math

import numpy as np

from solvermap.errors import InfeasibleError
from solvermap.exact import solve_demands
from solvermap.lookup.base import Row
from solvermap.lookup.refusals import refusal
from solvermap.store.format import FIRST_OUTPUT, Header
from solvermap.text import mw


def solve_row(
    header: Header,
    demand_mw: float,
    nearest: Row | None,
    around_mw: tuple[float | None, float | None],
) -> Row:
    """A row for exactly this demand, with its own proof. A neighbour's bound would not hold."""
    found = solve_demands(
        header.system,
        [demand_mw],
        tolerance=header.settings.tolerance,
        effort=header.settings.effort,
        starts_mw=None if nearest is None else np.array([nearest[FIRST_OUTPUT:]], dtype=float),
    )
    if found.solved[0]:
        return found.as_rows(np.array([demand_mw]), np.array([math.nan]))[0].tolist()
    summary = header.summary
    if not summary.least_deliverable_mw <= demand_mw <= summary.most_deliverable_mw:
        raise InfeasibleError(refusal(header, demand_mw, *around_mw))
    cause = "was found, within the map's --effort, for" if found.undecided[0] else "meets"
    nearest_mw = " and ".join(f"{mw(value)} MW" for value in around_mw if value is not None)
    raise InfeasibleError(
        f"No schedule {cause} exactly {mw(demand_mw)} MW. "
        f"The nearest in the map: {nearest_mw or 'none'}."
    )
