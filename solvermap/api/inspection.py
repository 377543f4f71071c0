"""How a file is read, without solving anything."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from solvermap.data import bundled_profiles
from solvermap.errors import InputError
from solvermap.model import System
from solvermap.model.profile import Profile
from solvermap.readers.load import read_system
from solvermap.readers.measures import splits_of
from solvermap.readers.options import Options
from solvermap.readers.profile.read import PROFILE_FIELDS, profile_table, read_profile
from solvermap.readers.profile.timeline import time_columns
from solvermap.readers.reading import Reading, quietly
from solvermap.readers.system.fields import COST_FIELDS, LIMIT_FIELDS

_FLEET_HEADINGS = "|".join(
    [LIMIT_FIELDS["pmax"].headings, "pnom|genuid", COST_FIELDS["heat_rate"].headings, "c1"]
)


class Inspection(NamedTuple):
    """The record of a reading. If it was refused, `result` is the refusal."""

    reading: Reading
    result: System | Profile | InputError


def inspect_file(
    source: str, options: dict[str, Any], profile_options: dict[str, Any]
) -> Inspection:
    """Read a fleet, or a profile if the options or the headings show that it is one."""
    reading = Reading(Options(**options))
    try:
        if profile_options or _is_profile(source, reading.options):
            reading.format = "profile"
            return Inspection(reading, read_profile(source, reading=reading, **profile_options))
        return Inspection(reading, read_system(source, reading))
    except InputError as error:
        return Inspection(reading, error)


def _is_profile(source: str, options: Options) -> bool:
    path = Path(source)
    if options.fields:
        return not options.fields.keys().isdisjoint(PROFILE_FIELDS)
    if not path.is_file() or path.suffix.lower() in (".m", ".json"):
        return not path.exists() and source in bundled_profiles()
    try:
        with quietly():
            table = profile_table(path, encoding=options.encoding)
    except InputError:
        return False
    # A workbook of a fleet may have a sheet of load.
    names = {split.name for heading in table.header for split in splits_of(heading)}
    is_fleet = any(re.fullmatch(_FLEET_HEADINGS, name) for name in names)
    is_fleet |= table.place.casefold().endswith("sheet load")
    has_times = time_columns(table)[0].keys() - {"year", "duration", "minute"}
    return not is_fleet and bool(has_times or len(table.filled_columns) == 1)
