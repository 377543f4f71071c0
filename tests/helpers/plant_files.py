"""A small plant, and ways to save it, for the tests of the readers."""

import openpyxl
import pytest

from solvermap import InputError, load_system
from solvermap.cli.flags import for_the_command_line
from solvermap.model import Curve, Unit

ROWS = [
    ["unit", "pmin", "pmax", "c0", "c1", "c2"],
    ["North", 100, 1600, 561, 7.92, 0.001562],
    ["South", 100, 400, 310, -7.85, 0.00194],
    ["Peak", 50, 200, 78, 7.97, 0.00482],
]
CLEAN = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
PLANT = tuple(Unit(name, *values[:2], (Curve(*values),)) for name, *values in ROWS[1:])


def save(folder, content, name="plant.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load_text(folder, content, name="plant.csv", **options):
    """Load one file, or a folder if `content` gives the text of each table."""
    if not isinstance(content, dict):
        return load_system(save(folder, content, name), **options)
    for table, text in ({"units": CLEAN} | content).items():
        save(folder, text, f"{table}.csv")
    return load_system(folder, **options)


def refused(folder, content, name="plant.csv", **options):
    """The message with which `load_text` fails, as a command words it."""
    with pytest.raises(InputError) as error:
        load_text(folder, content, name, **options)
    return for_the_command_line(error.value.message)


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "plant.xlsx")
    return folder / "plant.xlsx"


CASE = """function mpc = three
% mpc.gen = [ in a comment is not read
mpc.version = '2';
mpc.bus = [1 3 0 0; 2 1 50 0];
mpc.gen = [
    1 20 0 Inf -Inf 1 100 1 80 10;  % coal
    2 20 0 60 -20 1 100 0 50 0;
    2, 20, 0, 60, -20, 1, ...
       100, 1, 60, 5
];
mpc.gencost = [
    2 0 0 3 0.02 2 15 0 0 0;
    2 0 0 2 1 0 0 0 0 0;
    1 0 0 3 10 100 20 300 40 900;
];
"""
