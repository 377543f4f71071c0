"""No command loses a user's file, or its own long result."""

import errno
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure

from solvermap import build_map
from solvermap.sweep import resume, workers

RELEASED = Path(__file__).parents[1] / "data" / "outputs_of_0.1.0"
COMPARE = "compare", "sinha_3", "--demand", 850, "--runs", 1, "--iterations", 2, "--optimizer", "eo"
COMMANDS = {
    "table.csv": ("export", "-o"),
    "table.xlsx": ("export", "-o"),
    "table.html": ("export", "-o"),
    "map.png": ("plot", "-o"),
    "map.svg": ("plot", "-o"),
    "map.pdf": ("plot", "-o"),
    "day.csv": ("schedule", "sinha_3", "load.csv", "-o"),
    "day.xlsx": ("schedule", "sinha_3", "load.csv", "-o"),
    "runs.csv": (*COMPARE, "-o"),
    "runs.xlsx": (*COMPARE, "-o"),
}


@pytest.fixture(autouse=True)
def a_map_and_a_day(cli):
    build_map("sinha_3", optimizer="exact", step_mw=100)
    Path("load.csv").write_text("hour,demand\n1,500\n2,600\n")


def users_own(name):
    path = Path(name)
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.title = {"day": "Schedule", "runs": "Runs"}.get(path.stem, "Table")
        book.active.append(["unit", "pmax"])
        book.save(path)
    elif path.stem == "map":
        Figure(figsize=(1, 1)).savefig(path)
    else:
        path.write_text("period,demand_mw\n1,500\n")
    return path.read_bytes()


@pytest.mark.parametrize("name", COMMANDS)
def test_only_an_earlier_output_is_replaced_without_force(cli, name):
    content = users_own(name)
    refused = cli(*COMMANDS[name], name)
    assert (refused.code, Path(name).read_bytes()) == (2, content)
    assert "--force" in refused.err
    assert cli(*COMMANDS[name], name, "--force").code == 0
    assert cli(*COMMANDS[name], name).code == 0
    shutil.copy(RELEASED / name, name)
    assert cli(*COMMANDS[name], name).code == 0


def test_an_empty_file_is_replaced_but_not_an_output_of_another_kind(cli):
    Path("out.csv").touch()
    assert cli("export", "-o", "out.csv").code == 0
    assert cli("schedule", "sinha_3", "load.csv", "-o", "out.csv").code == 2


def test_an_export_leaves_the_fleet_s_workbook_alone(cli):
    cli("systems", "--copy", "sinha_3", "plant.xlsx")
    content = Path("plant.xlsx").read_bytes()
    assert cli("build", "plant.xlsx", "-o", "m.parquet", "--optimizer", "exact").code == 0
    assert cli("export", "--map", "m.parquet", "-o", "plant.xlsx").code == 2
    assert Path("plant.xlsx").read_bytes() == content


def test_a_workbook_that_the_user_has_added_to_is_theirs(cli):
    cli("export", "-o", "table.xlsx")
    book = openpyxl.load_workbook("table.xlsx")
    book.create_sheet("My notes")
    book.save("table.xlsx")
    assert cli("export", "-o", "table.xlsx").code == 2


def test_build_writes_only_maps_and_replaces_only_maps(cli):
    outcome = cli("build", "sinha_3", "-o", "table.xlsx")
    assert (outcome.code, Path("table.xlsx").exists()) == (2, False)
    assert "solvermap export" in outcome.err
    pq.write_table(pa.table({"meter": [1.0]}), "data.parquet")
    build = "build", "sinha_3", "--optimizer", "exact", "-o", "data.parquet"
    assert cli(*build).code == 2
    assert cli(*build, "--force").code == 0
    Path("data.parquet").write_bytes(Path("data.parquet").read_bytes()[:-99])
    assert cli(*build).code == 0
    shutil.copy(RELEASED.parent / "format_1.parquet", "data.parquet")
    assert cli(*build).code == 0


def test_a_file_that_is_open_in_excel_is_noticed_before_the_work(cli, monkeypatch):
    cli("export", "-o", "table.xlsx")
    open_file = Path.open

    def as_on_windows(path, mode="r", *arguments, **keywords):
        if path.name in ("table.xlsx", "sinha_3.parquet") and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, mode, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", as_on_windows)
    monkeypatch.setattr(workers, "solve_chunk", None)
    for command in (["export", "-o", "table.xlsx"], ["build", "sinha_3"]):
        outcome = cli(*command)
        assert outcome.code == 2
        assert "open in another program, such as Excel" in outcome.err


def test_a_file_that_is_opened_during_the_work_does_not_cost_the_result(cli, monkeypatch):
    replace = os.replace

    def as_on_windows(source, target):
        if Path(target).name == "day.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    outcome = cli("schedule", "sinha_3", "load.csv", "-o", "day.csv")
    [kept] = Path().glob("day-*.csv")
    assert f"The result is in {kept}" in outcome.err
    assert len(kept.read_text().splitlines()) == 3


def test_a_path_that_cannot_be_written_is_noticed_before_the_work(cli, monkeypatch):
    monkeypatch.setattr(workers, "solve_chunk", None)
    assert "Cannot write" in cli("build", "sinha_3", "-o", "load.csv/m.parquet").err


def test_a_lock_left_by_a_power_cut_blocks_nothing(cli, monkeypatch):
    # On Windows a lock must not rest on a file that is deleted on closing: a power cut keeps it.
    monkeypatch.setattr(resume, "sys", SimpleNamespace(platform="win32"), raising=False)
    monkeypatch.setattr(os, "O_TEMPORARY", 0, raising=False)
    monkeypatch.setattr(resume._log, "info", lambda *_: pytest.fail("The build waits."))
    Path("maps/sinha_3.parquet.resume").mkdir()
    Path("maps/sinha_3.parquet.resume/lock").touch()
    assert cli("build", "sinha_3", "--optimizer", "exact").code == 0
    assert [path.name for path in Path("maps").iterdir()] == ["sinha_3.parquet"]
