"""The profile that a call or a command names."""

import os
from pathlib import Path
from typing import Any

from solvermap.errors import InputError, Option
from solvermap.model import System
from solvermap.model.profile import Profile, profile_of, scaled
from solvermap.readers.profile.read import (
    PROFILE_FIELDS,
    profile_path,
    profile_table,
    read_profile,
    several,
)
from solvermap.readers.reading import quietly

_PLANT_FILES = ("wind_files", "solar_files")


def profile_for(
    system: System, source: Any, peak_mw: float | None = None, **reading: Any
) -> Profile:
    """The profile in `source`, or without one, the system's own."""
    if source is None and not system.profile:
        # Wind and solar files need no other table if the demand is known.
        files = [file for key in _PLANT_FILES for file in several(reading.get(key))]
        if files and "demand_mw" in reading:
            source = files[0]
        elif files and system.load_mw:
            source = system.load_mw
    if source is not None and not isinstance(source, Profile):
        return read_profile(source, hourly_demand_mw=system.load_mw, peak_mw=peak_mw, **reading)
    if unusable := [
        name for name, value in reading.items() if value is not None and name != "encoding"
    ]:
        raise InputError(Option(unusable[0]), " needs a PROFILE. Name its file.")
    if not (source or system.profile or system.load_mw):
        raise InputError(f"{system.name} has no load table. Give a PROFILE.")
    profile = source or system.profile or profile_of(system.load_mw)
    return profile if peak_mw is None else scaled(profile, peak_mw)


def divide_options(source: Any, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of a command's options, the `fields` and `scales` for its system; and all for its profile."""
    fields, scales = options.pop("fields", {}), options.pop("scales", {})
    files = profile_files(source, **options) if scales else []
    # These tables are read again later, and give their notices then.
    with quietly():
        tables = [profile_table(file, encoding=options.get("encoding")) for file in files]
    in_profile = {
        "fields": {name for name in fields if name.lower() in PROFILE_FIELDS},
        "scales": {h for h in scales if any(t.column_headed(h) is not None for t in tables)},
    }
    for_system = {}
    for keyword, pairs in ("fields", fields), ("scales", scales):
        for_system[keyword] = {k: v for k, v in pairs.items() if k not in in_profile[keyword]}
        if in_profile[keyword]:
            options[keyword] = {k: v for k, v in pairs.items() if k in in_profile[keyword]}
    return for_system, options


def profile_files(source: Any, **reading: Any) -> list[Path]:
    """The files that a profile is read from, which no output may replace."""
    sources = [source, *(file for key in _PLANT_FILES for file in several(reading.get(key)))]
    return [profile_path(file) for file in sources if isinstance(file, str | os.PathLike)]
