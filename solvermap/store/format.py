"""Reading the header of any released format. docs/map-format.md describes them."""

import json
from pathlib import Path
from typing import Any

from solvermap.errors import InputError
from solvermap.store import v1, v2
from solvermap.store.columns import Columns
from solvermap.store.header import Header

HEADER_KEY = "solvermap"

_FORMATS = {1: v1, 2: v2}


def parse_header(text: str | bytes, path: Path) -> tuple[Header, dict[str, Any]]:
    """The header, and the JSON object as it is stored, which is what the digest covers."""
    try:
        stored = json.loads(text)
        if stored["format_version"] > max(_FORMATS):
            raise InputError(
                f"{path} has format version {stored['format_version']}, and this solvermap reads "
                f"up to version {max(_FORMATS)}. Upgrade solvermap, or build the map again."
            )
        return _FORMATS[stored["format_version"]].read_header(stored), stored
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} has a damaged header. Build the map again.") from error


def columns_of(header: Header) -> Columns:
    return _FORMATS[header.format_version].columns_of(header.system)


def describe(header: Header) -> dict[str, Any]:
    """What `info --json` prints: the header, with the system cut down to its names."""
    names = {"system": header.system.name, "units": header.system.unit_names}
    # Through JSON, so that a header just built and one read back give equal values.
    return json.loads(json.dumps(v2.stored_header(header) | names))


def outage_folder(path: Path) -> Path:
    return path.with_name(path.name + ".outages")
