"""Writing a bundled system out, for a user to edit."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from solvermap.data import about, bundled_folder
from solvermap.errors import InputError
from solvermap.files import replacing, writing_to

_OTHER_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsm", ".ods", ".m")


def copy_system(name: str, path: Path) -> None:
    """Write a workbook if `path` ends in .xlsx, and else a folder. Nothing is overwritten."""
    home = bundled_folder(name)
    tables = sorted(home.glob("*.csv"), key=lambda file: (file.stem != "units", file.stem))
    suffix = path.suffix.lower()
    if suffix in _OTHER_SUFFIXES:
        raise InputError(
            f"Cannot copy to a {suffix} file. Give a folder, or a name ending in .xlsx."
        )
    with writing_to(path):
        fillable = suffix != ".xlsx" and path.is_dir() and not any(path.iterdir())
        if path.exists() and not fillable:
            raise InputError(f"{path} already exists. Give a new path, or delete it first.")
    if suffix == ".xlsx":
        _write_workbook(name, tables, path)
        return
    # The units come last, so that an interrupted copy is not a system without its zones.
    for file in [home / "about.toml", *reversed(tables)]:
        with replacing(path / file.name) as draft:
            draft.write_bytes(file.read_bytes())


def _write_workbook(name: str, tables: list[Path], path: Path) -> None:
    from xlsxwriter import Workbook

    source, caveats = about(name)
    sheets: dict[str, Iterable[list[str]]] = {
        table.stem: csv.reader(table.read_text("utf-8").splitlines()) for table in tables
    }
    sheets["about"] = [["source", source], *(["caveat", caveat] for caveat in caveats)]
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, map(_value, row))
            sheet.autofit()
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())


def _value(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text or None
