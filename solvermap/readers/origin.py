"""The file or folder to be read, and how another program's format declares itself."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from solvermap.model import System
from solvermap.readers.reading import Reading
from solvermap.tables.cells import Grid
from solvermap.tables.headings import parse_heading
from solvermap.tables.table import filled_rows, read_grids

_ROWS_SEARCHED_FOR_HEADINGS = 10


class Origin:
    """A path. A file is split into cells only when they are asked for, and then only once."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self._encoding = encoding

    @cached_property
    def sheets(self) -> dict[str, Grid]:
        """As `read_grids`. A folder has none."""
        return {} if self.path.is_dir() else read_grids(self.path, self._encoding)

    @cached_property
    def keys(self) -> frozenset[str]:
        """The keys of the words at the top of its sheets, among which are the headings."""
        return frozenset(
            parse_heading(cell).key
            for grid in self.sheets.values()
            for _, cells in filled_rows(grid)[:_ROWS_SEARCHED_FOR_HEADINGS]
            for cell in cells
            if isinstance(cell, str)
        )


class Format(NamedTuple):
    """A whole format. Its system is then validated, and charged for CO2, like any other."""

    name: str
    recognises: Callable[[Origin], bool]
    read: Callable[[Origin, Reading], System]
    # For a folder: the stem of every file that would be read if it were there.
    titles: tuple[str, ...] = ()
