"""A map's link to the files that its fleet was read from."""

import os
from pathlib import Path

from solvermap.provenance import Source
from solvermap.store.header import Header
from solvermap.text import plain


def relative_to_map(source: Source, map_path: Path) -> Source:
    """The source as a header holds it, so that a map and its source can move together."""
    if source.bundled:
        return source._replace(path=Path(source.path).name)
    # A source that is a link keeps its own name, since the link may be pointed elsewhere later.
    path = Path(source.path).parent.resolve() / Path(source.path).name
    try:
        relative = os.path.relpath(path, map_path.resolve().parent)
    except ValueError:  # On Windows, another drive.
        relative = str(path)
    return source._replace(path=Path(relative).as_posix())


def _source_today(map_path: Path, header: Header) -> Source | None:
    source = header.system.source
    if source is None or source.bundled:
        return None
    return source._replace(path=os.path.normpath(map_path.resolve().parent / source.path))


def source_files(map_path: Path, header: Header) -> list[Path]:
    """The user's files that the map was built from, which no output may replace."""
    source = _source_today(map_path, header)
    return source.files() if source else []


def source_warning(map_path: Path, header: Header) -> str | None:
    """A warning if the source is still in its place, and has changed since the build."""
    source = _source_today(map_path, header)
    try:
        if not (source and source.files()) or source.present_digest() == source.digest:
            return None
    except OSError:
        return None
    return plain(
        f"Warning: {source.path} has changed since {map_path} was built from it. "
        "The answers are for the fleet as it was. Build the map again."
    )
