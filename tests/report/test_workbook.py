"""The exported workbook, calculated by real LibreOffice."""

import json
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest
from helpers.desk_cases import CASES, NAMES, TITLE, assert_refusal, build, exported, unproven_map
from helpers.map_checks import holed_system

from solvermap import open_map
from solvermap.cli.export import export
from solvermap.text import printed_bound

# LibreOffice's bindings belong to the system's Python.
SYSTEM_PYTHON = "/usr/bin/python3"


class Sheet(NamedTuple):
    title: str
    message: str
    cost_as_shown: str
    totals: dict
    outputs: dict


@pytest.fixture(scope="module")
def type_into(tmp_path_factory):
    """type_into(workbook, *demands) gives the first sheet after each; None types nothing."""
    office = shutil.which("soffice")
    probe = [SYSTEM_PYTHON, "-c", "import uno"]
    if not office or not shutil.which(SYSTEM_PYTHON) or subprocess.call(probe):
        pytest.skip("LibreOffice Calc and python3-uno are not installed")
    script = Path(__file__).parents[1] / "helpers" / "office_typist.py"
    command = [SYSTEM_PYTHON, script, office, tmp_path_factory.mktemp("office")]

    def sheet(cost, cells):
        units = cells.index(["Unit", "Output (MW)"])
        totals, outputs = (
            {k: v for k, v in part if k} for part in (cells[6:units], cells[units + 1 :])
        )
        return Sheet(cells[0][0], cells[4][0], cost, totals, outputs)

    def run(workbook, *demands):
        print(json.dumps([str(workbook), demands]), file=typist.stdin, flush=True)
        return [sheet(**seen) for seen in json.loads(typist.stdout.readline())]

    with subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as typist:
        yield run


def test_libreoffice_shows_the_known_optimum(type_into, tmp_path):
    export(tmp_path / "t.xlsx", build("su_lin_20", tmp_path / "m.parquet"))
    opened, other, typed, near = type_into(tmp_path / "t.xlsx", None, 3000, 2500, 2500.25)
    assert opened == typed != other
    assert (typed.message, typed.cost_as_shown) == ("Dispatch at 2500 MW.", "62,456.63")
    assert "the nearest row: 0.25 MW below the 2500.25 MW requested" in near.message
    assert near.outputs == typed.outputs


@pytest.mark.parametrize("name", CASES)
def test_the_formulas_agree_with_the_look_up(type_into, tmp_path, name):
    file, verdicts = exported(CASES[name], tmp_path, ".xlsx")
    for expected, sheet in zip(verdicts.values(), type_into(file, *verdicts), strict=True):
        if isinstance(expected, str):
            assert_refusal(sheet.message, expected)
            assert {*sheet.totals.values(), *sheet.outputs.values()} == {""}
            continue
        assert f"Dispatch at {expected.demand_mw:g} MW" in sheet.message
        price = expected.marginal_cost_per_mwh
        totals = {
            "Nearest row (MW)": expected.demand_mw,
            "Cost ($/h)": expected.cost_per_h,
            "Marginal cost ($/MWh)": "none" if price is None else price,
            "Reserve (MW)": expected.reserve_mw,
        }
        assert {name: sheet.totals[name] for name in totals} == pytest.approx(totals, abs=1e-9)
        assert sheet.totals.get("Loss (MW)", 0) == pytest.approx(expected.loss_mw, abs=1e-9)
        assert printed_bound(expected.lower_bound_per_h) in sheet.totals["Proof"]
        assert sheet.outputs == pytest.approx(expected.dispatch_mw, rel=1e-12)


def test_names_stay_text_and_only_a_number_is_a_demand(type_into, tmp_path):
    file, _ = exported(CASES["names"], tmp_path, ".xlsx")
    for sheet in type_into(file, "", "many", "=1/0"):
        assert (sheet.title, sheet.message) == (TITLE, "The demand must be a number.")
        assert sheet.outputs == dict.fromkeys(NAMES, "")


def test_a_sorted_table_gives_no_wrong_row(type_into, tmp_path):
    export(tmp_path / "t.xlsx", build(holed_system(), tmp_path / "m.parquet", step_mw=10))
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    rows = list(book["Table"].values)[1:]
    book["Table"].delete_rows(2, len(rows))
    for row in reversed(rows):
        book["Table"].append(row)
    book.save(tmp_path / "t.xlsx")
    for sheet in type_into(tmp_path / "t.xlsx", 20, 120):
        assert "sorted or edited" in sheet.message
        assert sheet.cost_as_shown == ""


def test_an_open_gap_is_not_called_optimal(type_into, tmp_path):
    export(tmp_path / "t.xlsx", unproven_map(tmp_path))
    [sheet] = type_into(tmp_path / "t.xlsx", 10500)
    assert sheet.totals["Proof"].startswith("not proven optimal, but within")


def test_the_table_has_frozen_headings_with_measures_and_says_where_it_is_from(tmp_path):
    file, _ = exported(CASES["names"], tmp_path, ".xlsx")
    book, solution_map = openpyxl.load_workbook(file), open_map(tmp_path / "map.parquet")
    assert book.sheetnames == ["Lookup", "Table", "About", "Rules"]
    table = book["Table"]
    assert (table.freeze_panes, table.max_row) == ("B2", len(solution_map) + 1)
    assert [(a.value, b.number_format) for a, b in zip(table[1], table[2], strict=True)][:7] == [
        ("Demand (MW)", "#,##0.0"),
        ("Cost ($/h)", "#,##0.00"),
        ("Loss (MW)", "#,##0.00"),
        ("Marginal cost ($/MWh)", "#,##0.0000"),
        ("Lower bound ($/h)", "#,##0.00"),
        ("Gap", "0.0E+00"),
        ("Unit =1+1 (MW)", "#,##0.000"),
    ]
    about = dict(book["About"].values)
    assert (about["Digest"], about["Holes"]) == (solution_map.info()["digest"], "52.5 to 67.5 MW")
    assert book["Lookup"]["E15"].value == "20 to 55"
