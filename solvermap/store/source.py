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


def source_warning(map_path: Path, header: Header) -> str | None:
    """A warning if the source is still in its place, and has changed since the build."""
    source = header.system.source
    if source is None or source.bundled:
        return None
    path = Path(os.path.normpath(map_path.resolve().parent / source.path))
    try:
        present = source._replace(path=str(path))
        if not present.files() or present.present_digest() == source.digest:
            return None
    except OSError:
        return None
    return plain(
        f"Warning: {path} has changed since {map_path} was built from it. "
        "The answers are for the fleet as it was. Build the map again."
    )
