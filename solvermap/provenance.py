"""The files that a system was read from, and whether they have changed since."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


class Source(NamedTuple):
    """A file, or the tables of a folder, with a SHA-256 digest of what they held when read."""

    path: str
    digest: str
    # For a folder: the `title_of` every table that is read from it, or would be if it were added.
    titles: tuple[str, ...] = ()
    bundled: bool = False

    def files(self) -> list[Path]:
        path = Path(self.path)
        if not path.is_dir():
            return [path]
        tables = filter(is_table_file, path.iterdir())
        return sorted(file for file in tables if title_of(file.stem) in self.titles)

    def present_digest(self) -> str:
        """Raises OSError if the source cannot be read."""
        import hashlib

        digest = hashlib.sha256()
        for file in self.files():
            if self.titles:
                digest.update(f"{title_of(file.stem)} {file.stat().st_size}\n".encode())
            digest.update(file.read_bytes())
        return digest.hexdigest()


def source_at(path: Path, titles: Iterable[str] = (), *, bundled: bool = False) -> Source:
    """The source as it is now. Call it before reading, so that no edit can go unnoticed."""
    own_titles = tuple(sorted({*map(title_of, titles)})) if path.is_dir() else ()
    source = Source(str(path.absolute()), "", own_titles, bundled)
    return source._replace(digest=source.present_digest())


def title_of(name: str) -> str:
    """A file's or a sheet's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_table_file(file: Path) -> bool:
    # Spreadsheets and macOS leave files such as ~$units.xlsx and ._units.csv.
    return file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith((".", "~"))
