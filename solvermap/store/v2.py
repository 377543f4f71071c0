"""Format 2, which builds write: format 1 and the keys and columns that are listed here."""

from typing import Any

from solvermap.model import Reserve, StartCost, System, Unit
from solvermap.provenance import Source
from solvermap.store import v1
from solvermap.store.columns import Columns
from solvermap.store.header import Header

VERSION = 2

_CURVE_KEYS = ("co2",)
_UNIT_KEYS = (
    "must_run",
    "marked_off",
    "min_up_h",
    "min_down_h",
    "start_costs",
    "stop_cost",
    "start_limit_mw",
    "stop_limit_mw",
    "stop_capacity_mw",
    "initial_hours",
)
_SETTINGS_KEYS = ("steady",)
_SUMMARY_KEYS = ("reserve_shortfalls_mw", "movement", "steady")
_RESERVE_KEYS = ("mw", "share", "largest")
_SOURCE_KEYS = ("path", "digest", "titles", "bundled")


def columns_of(system: System) -> Columns:
    trailing = ["reserve_mw", "hull_price_per_mwh"]
    if system.knows_co2:
        trailing.append("co2_t_per_h")
    return Columns(system, trailing, with_states=system.commit)


def read_header(stored: dict[str, Any]) -> Header:
    header, rules = v1.read_header(stored), stored["rules"]
    system = header.system._replace(
        units=tuple(map(_read_unit, header.system.units, stored["system"]["units"])),
        co2_price=rules["co2_price"],
        source=stored["source"] and Source(**v1.fields(stored["source"], _SOURCE_KEYS)),
    )
    reserve = Reserve(**v1.fields(rules["reserve"], _RESERVE_KEYS))
    return header._replace(
        system=system.with_rules(rules["commit"], reserve),
        settings=header.settings._replace(**v1.fields(stored["settings"], _SETTINGS_KEYS)),
        summary=header.summary._replace(**{key: stored["summary"][key] for key in _SUMMARY_KEYS}),
        built_at=stored["built_at"],
    )


def stored_header(header: Header) -> dict[str, Any]:
    """Plain values for JSON."""
    system = header.system
    return {
        "system": stored_system(system),
        "rules": stored_rules(system),
        "settings": _values(header.settings, v1.SETTINGS_KEYS + _SETTINGS_KEYS),
        "summary": _values(header.summary, v1.SUMMARY_KEYS + _SUMMARY_KEYS),
        "outages": header.outages,
        "source": system.source and _values(system.source, _SOURCE_KEYS),
        "built_at": header.built_at,
        "solvermap_version": header.solvermap_version,
        "digest": header.digest,
        "format_version": header.format_version,
    }


def stored_rules(system: System) -> dict[str, Any]:
    reserve = _values(system.reserve, _RESERVE_KEYS)
    return {"commit": system.commit, "reserve": reserve, "co2_price": system.co2_price}


def stored_system(system: System) -> dict[str, Any]:
    units = [
        _values(unit, v1.UNIT_KEYS + _UNIT_KEYS)
        | {"curves": [_values(curve, v1.CURVE_KEYS + _CURVE_KEYS) for curve in unit.curves]}
        for unit in system.units
    ]
    return {
        "name": system.name,
        "units": units,
        "losses": system.losses and _values(system.losses, v1.LOSS_KEYS),
        "reservoirs": [_values(reservoir, v1.RESERVOIR_KEYS) for reservoir in system.reservoirs],
        "load_mw": system.load_mw,
    }


def _read_unit(unit: Unit, stored: dict[str, Any]) -> Unit:
    added = v1.fields(stored, _UNIT_KEYS)
    added["start_costs"] = tuple(StartCost(hours, cost) for hours, cost in added["start_costs"])
    added["curves"] = tuple(
        curve._replace(**v1.fields(stored_curve, _CURVE_KEYS))
        for curve, stored_curve in zip(unit.curves, stored["curves"], strict=True)
    )
    return unit._replace(**added)


def _values(record: object, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: getattr(record, key) for key in keys}
