"""The columns and the header of a map file. docs/map-format.md describes both."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from solvermap.errors import InputError
from solvermap.model import System
from solvermap.store import v1

FORMAT_VERSION = 1
HEADER_KEY = "solvermap"

# The columns that come before the units' outputs.
FIELDS = (
    "demand_mw",
    "cost_per_h",
    "loss_mw",
    "lower_bound_per_h",
    "marginal_cost_per_mwh",
    "search_cost_per_h",
)
DEMAND, COST, LOSS, BOUND, MARGINAL_COST, SEARCH_COST, FIRST_OUTPUT = range(len(FIELDS) + 1)


class Settings(NamedTuple):
    """Every choice that shapes a map's rows."""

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


class Header(NamedTuple):
    """All that a map says about itself."""

    system: System
    settings: Settings
    summary: Summary
    # For each unit, its outage map's {"file", "digest", "worst_gap", "proven"}.
    outages: dict[str, dict[str, Any]]
    solvermap_version: str
    digest: str = ""
    format_version: int = FORMAT_VERSION

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {
            "system": v1.stored_system(self.system),
            "settings": self.settings._asdict(),
            "summary": self.summary._asdict(),
        }

    def describe(self) -> dict[str, Any]:
        """What `info --json` prints: the header, with the system cut down to its names."""
        return self.to_dict() | {
            "system": self.system.name,
            "units": self.system.unit_names,
        }


def parse_header(text: str | bytes, path: Path) -> Header:
    try:
        values = json.loads(text)
        if values["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {values['format_version']}, and this solvermap reads "
                f"up to version {FORMAT_VERSION}. Upgrade solvermap, or build the map again."
            )
        parts = {
            "system": v1.read_system(values["system"]),
            "settings": Settings(**values["settings"]),
            "summary": Summary(**values["summary"]),
        }
        return Header(**values | parts)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} has a damaged header. Build the map again.") from error


def column_names(system: System) -> list[str]:
    return [*FIELDS, *(f"p_{name}_mw" for name in system.unit_names)]


def outage_folder(path: Path) -> Path:
    return path.with_name(path.name + ".outages")
