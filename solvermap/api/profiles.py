"""The profile that a call or a command names."""

from pathlib import Path
from typing import Any

from solvermap.errors import InputError
from solvermap.model import System
from solvermap.model.profile import Profile, profile_of, scaled
from solvermap.readers.profile.read import profile_path, read_profile


def profile_for(system: System, source: Any, peak_mw: float | None = None, **reading: Any) -> Any:
    if "day_first" in reading:
        reading["date_order"] = "day-first" if reading.pop("day_first") else "month-first"
    if source is not None and not isinstance(source, Profile):
        return read_profile(source, hourly_demand_mw=system.load_mw, peak_mw=peak_mw, **reading)
    if reading.keys() - {"encoding"}:
        raise InputError("Options about columns and times need a PROFILE. Name its file.")
    if not (source or system.profile or system.load_mw):
        raise InputError(f"{system.name} has no load table. Give a PROFILE.")
    profile = source or system.profile or profile_of(system.load_mw)
    return profile if peak_mw is None else scaled(profile, peak_mw)


def divide_options(source: Any, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    return {name: options.pop(name) for name in ("fields", "scales") if name in options}, options


def profile_files(source: Any, **_: Any) -> list[Path]:
    return [profile_path(source)] if source else []
