"""Format 1, frozen: its keys are written out here, so that no change to the model can reach it."""

from typing import Any

from solvermap.model import Curve, Losses, Reservoir, System, Unit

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


def read_system(stored: dict[str, Any]) -> System:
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


def stored_system(system: System) -> dict[str, Any]:
    units = [
        values(unit, UNIT_KEYS) | {"curves": [values(curve, CURVE_KEYS) for curve in unit.curves]}
        for unit in system.units
    ]
    return {
        "name": system.name,
        "units": units,
        "losses": system.losses and values(system.losses, LOSS_KEYS),
        "reservoirs": [values(reservoir, RESERVOIR_KEYS) for reservoir in system.reservoirs],
        "load_mw": system.load_mw,
    }


def fields(stored: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """These keys of a JSON object, with its lists as tuples again."""
    return {key: _frozen(stored[key]) for key in keys}


def values(record: object, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: getattr(record, key) for key in keys}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
