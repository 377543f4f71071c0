"""Opening the outage maps that belong to a map."""

from pathlib import Path

from solvermap.errors import InputError, Message, Option
from solvermap.store.format import outage_folder
from solvermap.store.header import Header
from solvermap.store.reader import MapReader


def open_outage_map(path: Path, header: Header, unit: str) -> MapReader:
    """The map without `unit`. The main map holds its digest, so no other build's can pass."""
    remedy = Message("Build the map again with ", Option("outages", True), ".")
    entry = header.outages.get(unit)
    if entry is None:
        raise InputError(f"{path} has no outage maps. ", remedy)
    file = outage_folder(path) / Path(entry["file"]).name
    if not file.is_file():
        raise InputError(f"The map without unit {unit} is missing: there is no {file}. ", remedy)
    reader = MapReader(file)
    if reader.header.digest != entry["digest"]:
        raise InputError(f"{file} is left from another build than {path}. ", remedy)
    return reader
