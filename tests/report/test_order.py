"""The loading order, followed as an operator would follow it."""

import csv
import re

import numpy as np
import openpyxl
import pytest
from helpers.desk_cases import build, named_system

from solvermap import open_map
from solvermap.report.export.order_sheet import tolerance_mw


def follow(steps, names, demand_mw):
    """The outputs that the printed words give at a demand."""
    outputs = dict.fromkeys(names, 0.0)
    for step in steps:
        low, high = float(step["from_mw"]), float(step["to_mw"])
        if demand_mw < low:
            break
        share = min((demand_mw - low) / (high - low), 1) if high > low else 1
        for verb, units in re.findall(r"(run|start|stop|raise|lower) ([^;]*)", step["action"]):
            for unit in units.split(", "):
                name, mw = (unit, "0") if verb == "stop" else re.split(r" (?:at|to) ", unit)
                name = name.removeprefix("unit ")
                outputs[name] += share * (float(mw.replace(",", "")) - outputs[name])
    return list(outputs.values())


@pytest.mark.parametrize(
    ("arguments", "most_steps"),
    [
        ("example_plant --commit --reserve 10% --steady 0.5%", 60),
        ("gaing_6", 90),
        ("su_lin_20", 90),
        ("sinha_40 --steady 0.5%", 150),
    ],
)
def test_following_the_order_gives_every_row(cli, tmp_path, arguments, most_steps):
    cli("build", *arguments.split(), "--optimizer", "exact")
    assert cli("export", "--order", "-o", "order.csv").code == 0
    steps, solution_map = list(csv.DictReader((tmp_path / "order.csv").open())), open_map()
    assert len(steps) <= most_steps
    for demand in solution_map.column("demand_mw")[::7]:
        row = solution_map.lookup(demand).dispatch_mw
        error = np.abs(np.subtract(follow(steps, row, demand), list(row.values()))).max()
        assert error <= tolerance_mw(solution_map) + 0.2


def test_names_stay_text_and_an_earlier_order_is_replaced(cli, tmp_path):
    path = build(named_system(), tmp_path / "m.parquet")
    for name in "order.html", "order.xlsx", "order.csv":
        assert [cli("export", "--order", "--map", path, "-o", name).code for _ in range(2)] == [
            0,
            0,
        ]
    page = (tmp_path / "order.html").read_text(encoding="utf-8")
    assert "no dispatch between" in page and "<script" not in page and "<img" not in page
    sheet = openpyxl.load_workbook(tmp_path / "order.xlsx")["Order"]
    assert {cell.data_type for cell in sheet["C"]} == {"s"}
