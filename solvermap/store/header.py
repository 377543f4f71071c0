"""All that a map says about itself, whichever format it was stored in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from solvermap.model import System


class Settings(NamedTuple):
    """Every choice, besides the system and its rules, that shapes a map's rows."""

    optimizer: str
    raw: bool
    min_mw: float | None
    max_mw: float | None
    step_mw: float
    population: int | None
    iterations: int | None
    seed: int
    tolerance: float
    effort: float
    # The premium over its bound that a row may pay to move less, as a share of its cost.
    steady: float | None = None

    @property
    def allowed_gap(self) -> float:
        return max(self.tolerance, self.steady or 0)


class Summary(NamedTuple):
    """What the build found. Holes and undecided demands are [first, last] runs of the grid."""

    rows: int
    first_mw: float | None
    last_mw: float | None
    least_deliverable_mw: float
    most_deliverable_mw: float
    holes_mw: list[list[float]]
    undecided_mw: list[list[float]]
    worst_gap: float
    rows_over_tolerance: int
    rows_searched: int
    rows_right_by_search: int
    mean_saving_per_h: float
    largest_saving_per_h: float
    # Each is {"from_mw", "to_mw", "unit", "change_mw"}, largest first.
    largest_jumps: list[dict[str, Any]]
    # The holes that only want reserve, as [first, last, MW missing at first, MW missing at last].
    reserve_shortfalls_mw: Sequence[list[float]] = ()
    # {"mw_per_mw", "starts_and_stops"} from the first row to the last.
    movement: dict[str, float] | None = None
    # For a steady map: {"optimal_movement", "mean_premium", "largest_premium"}.
    steady: dict[str, Any] | None = None


class Header(NamedTuple):
    """`system.source` has a path that is relative to the map's folder, or a bundled name."""

    system: System
    settings: Settings
    summary: Summary
    # For each unit, its outage map's {"file", "digest", "worst_gap", "proven"}.
    outages: dict[str, dict[str, Any]]
    solvermap_version: str
    format_version: int
    digest: str = ""
    # In UTC, as ISO 8601.
    built_at: str | None = None
