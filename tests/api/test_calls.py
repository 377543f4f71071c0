"""The Python calls: what they accept, and that their attributes are their commands' JSON keys."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from oracles.replay import read_rows

from solvermap import InputError, load_system
from solvermap.api.check import check
from solvermap.api.compare import compare
from solvermap.api.schedule import schedule_day

OPTIMAL = {"1": 300.2669, "2": 400, "3": 149.7331}


def assert_has_keys(result, printed):
    assert {key: getattr(result, key) for key in printed} == printed
    assert len(repr(result)) < 100


def test_a_schedule_is_its_json_and_its_table(cli, tmp_path):
    printed = json.loads(cli("schedule", "su_lin_20", "solar_day", "--json", "-o", "d.csv").out)
    result = schedule_day("su_lin_20", "solar_day")
    assert_has_keys(result, printed)
    assert result.to_pandas().to_dict("records") == read_rows(tmp_path / "d.csv")


def test_a_comparison_is_its_json(cli):
    options = "--demand", 850, "--optimizer", "eo", "--runs", 3, "--iterations", 5, "--json"
    printed = json.loads(cli("compare", "sinha_3", *options).out)
    comparison = compare(load_system("sinha_3"), 850, optimizers="eo", runs=3, iterations=5)
    (row,) = printed.pop("results")
    assert list(comparison.to_pandas()) == list(row)
    del row["seconds"]
    assert_has_keys(comparison, printed)
    assert_has_keys(comparison.results[0], row)
    assert comparison.to_pandas(each_run=True)["cost_per_h"].min() == row["best_per_h"]
    with pytest.raises(InputError, match="spill is for a whole day"):
        compare("sinha_3", 850, spill=True)


@pytest.mark.parametrize(
    "given",
    [
        OPTIMAL,
        list(OPTIMAL.values()),
        pd.Series(OPTIMAL).iloc[::-1],
        pd.Series(list(OPTIMAL.values())),
        pd.DataFrame({"paper": OPTIMAL}).iloc[::-1],
        pd.DataFrame({"unit": [3, 2, 1], "paper": list(OPTIMAL.values())[::-1]}),
        pd.DataFrame({"unit": [3, 2, 1], "paper": list(OPTIMAL.values())[::-1]}).sort_values(
            "unit"
        ),
        pd.DataFrame([{f"p_{name}_mw": output for name, output in OPTIMAL.items()}]),
    ],
)
def test_a_dispatch_to_check_may_take_any_usual_form(given):
    results = check("sinha_3", given, 850)
    assert [(result.feasible, round(result.cost_per_h, 2)) for result in results] == [
        (True, 8234.07)
    ]
    assert results.to_pandas()["feasible"].tolist() == [True]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([300, 400], "a list of 3 MW"),
        (None, "is not a table"),
        ({"1": 300, "2": 400}, "no row for unit 3"),
        (pd.DataFrame({"x": OPTIMAL | {"2": float("nan")}}), "blank"),
        (pd.DataFrame(), "is empty|has no rows"),
    ],
)
def test_a_faulty_dispatch_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        check("sinha_3", given, 850)


def test_a_check_is_its_json(cli, tmp_path):
    (tmp_path / "x.csv").write_text("unit,x\n1,300\n2,400\n3,150\n")
    printed = json.loads(cli("check", "sinha_3", "x.csv", "--demand", 850, "--json").out)
    assert_has_keys(check("sinha_3", tmp_path / "x.csv", 850)[0], printed)


def test_neither_pandas_nor_scipy_is_needed():
    code = (
        "import sys; sys.modules['scipy'] = None\n"
        "from solvermap.api.schedule import schedule_day\n"
        "schedule_day('dynamic_10', effort=0.001)\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "command",
    [
        ("schedule", "kazarlis_10"),
        ("compare", "sinha_3", "--demand", 850, "--optimizer", "eo", "--runs", 1),
    ],
)
def test_only_an_earlier_output_is_replaced_without_force(cli, tmp_path, command):
    own = tmp_path / "own.csv"
    own.write_text("my,notes\n")
    outcome = cli(*command, "-o", own)
    assert (outcome.code, outcome.out, own.read_text()) == (2, "", "my,notes\n")
    assert cli(*command, "-o", own, "--force").code == 0
    assert cli(*command, "-o", own).code == 0
