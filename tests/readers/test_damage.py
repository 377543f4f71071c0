"""Whatever is done to a file, the readers give a sound result or the product's own error."""

import json
import random
import re
import zipfile

import pytest
from helpers.plant_files import CASE, CLEAN, ROWS, save, workbook

from solvermap import InputError, load_system
from solvermap.data import bundled_folder
from solvermap.readers.dispatch_table import read_dispatches

SCRAPS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"'#%(),-.0;=[]e|\x80\xe9\xff"),
    *b"nan inf -inf 1e999 1e-999 -1 1,234 Total unit pmax a d (kW) ... \xef\xbb\xbf".split(),
    *(text.encode() for text in ("²", "٣", "−", "×10^9", "\u2028")),
    b"9" * 400,
    b"",
]


def damaged(content, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        pieces = re.split(
            draw.choice([rb"(\n)", rb"([,\s<>])", rb"([,\s<>])", rb"(?s)(.)"]), content
        )
        here, there = (draw.randrange(len(pieces)) for _ in range(2))
        match draw.randrange(6):
            case 0:
                del pieces[here : here + draw.choice([1, 2, len(pieces)])]
            case 1:
                pieces[here], pieces[there] = pieces[there], pieces[here]
            case 2:
                pieces.insert(here, pieces[there])
            case 3:
                pieces.insert(here, draw.choice(SCRAPS))
            case _:
                pieces[here] = draw.choice(SCRAPS)
        content = b"".join(pieces)
    return content


def is_read(source):
    """False if it is refused; True if it gives a system, which must then be sound."""
    try:
        system = load_system(source)
    except InputError as error:
        assert all(line.isprintable() for line in str(error).split("\n"))
        return False
    json.dumps(system._replace(profile=None, source=None), allow_nan=False)
    count = len(system.units)
    assert len({name.casefold() for name in system.unit_names if name}) == count > 0
    assert all(unit.pmin_mw <= unit.pmax_mw and unit.segments() for unit in system.units)
    if system.losses:
        b, b0, _ = system.losses
        assert {len(b), len(b0), *map(len, b)} == {count}
    return True


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plant.csv", CLEAN),
        ("plant.csv", "Plant\n\n" + CLEAN.replace(",", ";").replace(".", ",") + "Total;250;2200"),
        ("plant.txt", "Pmin (MW) Pmax a b c e f POZ\n10 90 0.01 7 200 30 0.1 [20 30]\n"),
        ("three.m", CASE),
    ],
    ids=["commas", "semicolons", "spaces", "case"],
)
def test_damaged_files(tmp_path, name, text):
    draw = random.Random(1)
    outcomes = {is_read(save(tmp_path, damaged(text.encode(), draw), name)) for _ in range(250)}
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["gaing_6", "multifuel_10_valve", "hydro4_thermal1"])
def test_damaged_folders(tmp_path, name):
    draw, outcomes = random.Random(2), set()
    tables = {file.name: file.read_bytes() for file in sorted(bundled_folder(name).glob("*.csv"))}
    for _ in range(80):
        victim = draw.choice(list(tables))
        for file, content in tables.items():
            save(tmp_path, damaged(content, draw) if file == victim else content, file)
        outcomes.add(is_read(tmp_path))
    assert outcomes == {True, False}


def test_damaged_workbooks(tmp_path):
    path = workbook(tmp_path, {"units": ROWS, "zones": [["unit", "low", "high"], ["Peak", 60, 70]]})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    draw, outcomes = random.Random(3), set()
    for _ in range(60):
        victim = draw.choice([name for name in parts if "sheet" in name or "book" in name])
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, damaged(content, draw) if name == victim else content)
        outcomes.add(is_read(path))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "text", ["unit,A,B\n1,10.5,20\n2,30,40\nLoss,1,2\n", "hour,P1,P2\n1,10.5,20\n"]
)
def test_damaged_schedules(tmp_path, text):
    draw, refusals = random.Random(4), 0
    for _ in range(250):
        try:
            schedules = read_dispatches(save(tmp_path, damaged(text.encode(), draw)), ["1", "2"])
        except InputError:
            refusals += 1
        else:
            assert {len(schedule.outputs_mw) for schedule in schedules} == {2}
            json.dumps(schedules, allow_nan=False)
    assert 0 < refusals < 250
