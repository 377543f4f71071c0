"""Checking an output's path before any work is spent on it, so that nothing is lost."""

import os
import re
import struct
import zipfile
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from solvermap.errors import InputError, Option
from solvermap.files import OPEN_ELSEWHERE, draft_in, writing_to

Kind = Literal["map", "export", "picture", "schedule", "comparison"]

TABLE_SUFFIXES = (".csv", ".xlsx")
EXPORT_SUFFIXES = (".xlsx", ".csv", ".html")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_NO_MAP_SUFFIXES = (*EXPORT_SUFFIXES, ".xls", ".xlsm", ".ods", ".tsv", ".htm", ".json")

# As much of a file's start as is searched for the marks of an earlier output.
_HEAD_BYTES = 65_536
# A PNG's record of 130 dots an inch, which every picture of ours has.
_OUR_RESOLUTION = b"pHYs" + struct.pack(">II", 5118, 5118)


class _Table(NamedTuple):
    """How an earlier output of a kind is known: its first headings, and its workbook's sheets."""

    headings: bytes
    sheets: frozenset[str]
    workbook_text: bytes = b""


_TABLES = {
    "export": _Table(
        rb"demand_mw,cost_per_h,loss_mw,lower_bound_per_h,|from_mw,to_mw,",
        frozenset({"Lookup", "Table", "About", "Rules", "Order"}),
    ),
    "schedule": _Table(
        rb"period,(time,)?duration_h,demand_mw,loss_mw,curtailed_mw,cost\b",
        frozenset({"Schedule", "Running", "Starts and stops", "About"}),
        b"curtailed_mw",
    ),
    "comparison": _Table(rb"optimizer,run,cost\w*,excess", frozenset({"Runs"}), b"evaluations"),
}


def check_output(
    path: Path, kind: Kind, *, force: bool = False, sources: Iterable[Path] = ()
) -> str:
    """Make sure that `path` may and can be written, and return its suffix in lower case.

    Without `force`, only an empty file or an earlier output of this kind may be replaced. One of
    the `sources`, which the command reads, never may.
    """
    suffix = _map_suffix(path) if kind == "map" else check_suffix(path, _suffixes_of(kind))
    with writing_to(path):
        if path.exists():
            if not path.is_file():
                raise InputError(f"{path} is not a file. Name a file to write.")
            if any(source.exists() and path.samefile(source) for source in sources):
                raise InputError(f"{path} is the file being read. Write to another name.")
            _check_not_open(path)
            if not force and path.stat().st_size and not _is_earlier_output(path, kind):
                raise InputError(
                    f"{path} exists and is not a solvermap {kind}, so it is left alone. ",
                    "Name another file, or replace it with ",
                    Option("force", True),
                    ".",
                )
        trial = draft_in(next(folder for folder in path.absolute().parents if folder.exists()))
        trial.touch(exist_ok=False)
        trial.unlink()
    return suffix


def check_suffix(path: Path, suffixes: Collection[str]) -> str:
    """The path's suffix in lower case, which must be one of these."""
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        choices = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"Cannot tell what to write to {path}. End its name with {choices}.")
    return path.suffix.lower()


def _suffixes_of(kind: Kind) -> tuple[str, ...]:
    return {"export": EXPORT_SUFFIXES, "picture": PICTURE_SUFFIXES}.get(kind, TABLE_SUFFIXES)


def _map_suffix(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix in (*_NO_MAP_SUFFIXES, *PICTURE_SUFFIXES):
        command = "plot" if suffix in PICTURE_SUFFIXES else "export"
        raise InputError(
            f"A map is a Parquet file, so it is not written to {path}. Build it under a name "
            f"ending in .parquet; `solvermap {command}` then makes a table or picture of it."
        )
    return suffix


def _check_not_open(path: Path) -> None:
    try:
        path.open("rb+").close()
    except PermissionError:
        if os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: {OPEN_ELSEWHERE}. Close it there.") from None
        # Elsewhere a read-only file can be replaced.
        if os.name == "nt":
            raise


def _is_earlier_output(path: Path, kind: Kind) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    tests: dict[str, Callable[[], object]] = {
        ".csv": lambda: re.match(_TABLES[kind].headings, head.removeprefix(b"\xef\xbb\xbf")),
        ".xlsx": lambda: _is_own_workbook(path, _TABLES[kind]),
        ".html": lambda: " · solvermap</title>".encode() in head,
        # A picture of ours is Matplotlib's, but unlike the usual one it has no date.
        ".png": lambda: b"Matplotlib" in head and _OUR_RESOLUTION in head,
        ".svg": lambda: b"Matplotlib" in head and b"<dc:date>" not in head,
        ".pdf": lambda: b"Matplotlib" in (pdf := path.read_bytes()) and b"/CreationDate" not in pdf,
    }
    return _is_map(path, head) if kind == "map" else bool(tests[path.suffix.lower()]())


def _is_map(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PAR1"):
        return False
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - 8, 0))
        ending = file.read()
        if size < 12 or ending[4:] != b"PAR1":
            return True  # Cut short, so no program can read it, and a new build is the remedy.
        file.seek(max(size - 8 - int.from_bytes(ending[:4], "little"), 0))
        return b'"solvermap_version"' in file.read()


def _is_own_workbook(path: Path, table: _Table) -> bool:
    """A sheet that a user has added makes it theirs."""
    try:
        with zipfile.ZipFile(path) as book:

            def start_of(part: str) -> bytes:
                if part not in book.namelist():
                    return b""
                with book.open(part) as file:
                    return file.read(_HEAD_BYTES)

            sheets = set(re.findall(r'<sheet name="([^"]*)"', start_of("xl/workbook.xml").decode()))
            text = start_of("xl/worksheets/sheet1.xml") + start_of("xl/sharedStrings.xml")
    except (zipfile.BadZipFile, UnicodeError, RuntimeError):
        return False
    if not table.workbook_text:
        return {"About"} < sheets <= table.sheets and bool(sheets & {"Rules", "Order"})
    return bool(sheets) and sheets <= table.sheets and table.workbook_text in text
