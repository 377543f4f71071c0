"""Finding the map that the user means."""

import os
from pathlib import Path

from solvermap.errors import InputError, Option

MAPS_FOLDER = Path("maps")


def find_map(given: str | os.PathLike[str] | None = None) -> Path:
    """The path given, else SOLVERMAP_MAP, else the only map directly in maps/."""
    given = given or os.environ.get("SOLVERMAP_MAP")
    if given:
        return Path(given)
    maps = sorted(
        path
        for path in MAPS_FOLDER.glob("*.parquet")
        if path.is_file() and not path.name.startswith(".")
    )
    if not maps:
        raise InputError(
            f"There is no map in {MAPS_FOLDER}/ yet. Run `solvermap build`, or name one with ",
            Option("map_path"),
            ".",
        )
    if len(maps) > 1:
        raise InputError(
            f"There are several maps: {', '.join(map(str, maps))}. Choose one with ",
            Option("map_path"),
            " or SOLVERMAP_MAP.",
        )
    return maps[0]
