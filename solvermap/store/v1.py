"""Format 1, frozen: its keys are written out here, so that no change to the model can reach it."""

from typing import Any

from solvermap.model import Curve, Losses, Reservoir, System, Unit
from solvermap.store.columns import Columns
from solvermap.store.header import Header, Settings, Summary

CURVE_KEYS = ("pmin_mw", "pmax_mw", "c0", "c1", "c2", "e", "f", "fuel")
UNIT_KEYS = (
    "name",
    "pmin_mw",
    "pmax_mw",
    "zones_mw",
    "p0_mw",
    "ramp_up_mw_per_h",
    "ramp_down_mw_per_h",
)
LOSS_KEYS = ("b_per_mw", "b0", "b00_mw")
RESERVOIR_KEYS = (
    "name",
    "coefficients",
    "volume_min",
    "volume_max",
    "volume_start",
    "volume_end",
    "discharge_min",
    "discharge_max",
    "pmin_mw",
    "pmax_mw",
    "downstream",
    "delay_h",
    "inflows",
)
SETTINGS_KEYS = (
    "optimizer",
    "raw",
    "min_mw",
    "max_mw",
    "step_mw",
    "population",
    "iterations",
    "seed",
    "tolerance",
    "effort",
)
SUMMARY_KEYS = (
    "rows",
    "first_mw",
    "last_mw",
    "least_deliverable_mw",
    "most_deliverable_mw",
    "holes_mw",
    "undecided_mw",
    "worst_gap",
    "rows_over_tolerance",
    "rows_searched",
    "rows_right_by_search",
    "mean_saving_per_h",
    "largest_saving_per_h",
    "largest_jumps",
)


def columns_of(system: System) -> Columns:
    return Columns(system, trailing=(), with_states=False)


def read_header(stored: dict[str, Any]) -> Header:
    return Header(
        system=_read_system(stored["system"]),
        settings=Settings(**fields(stored["settings"], SETTINGS_KEYS)),
        summary=Summary(**{key: stored["summary"][key] for key in SUMMARY_KEYS}),
        outages=stored["outages"],
        solvermap_version=stored["solvermap_version"],
        format_version=stored["format_version"],
        digest=stored["digest"],
    )


def _read_system(stored: dict[str, Any]) -> System:
    units = tuple(
        Unit(
            curves=tuple(Curve(**fields(curve, CURVE_KEYS)) for curve in unit["curves"]),
            **fields(unit, UNIT_KEYS),
        )
        for unit in stored["units"]
    )
    return System(
        name=stored["name"],
        units=units,
        losses=stored["losses"] and Losses(**fields(stored["losses"], LOSS_KEYS)),
        reservoirs=tuple(Reservoir(**fields(r, RESERVOIR_KEYS)) for r in stored["reservoirs"]),
        load_mw=tuple(stored["load_mw"]),
    )


def fields(stored: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """These keys of a JSON object, with its lists as tuples again."""
    return {key: _frozen(stored[key]) for key in keys}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
