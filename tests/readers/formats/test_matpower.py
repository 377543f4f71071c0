import pytest
from helpers.plant_files import CASE, load_text, refused

from solvermap.model import Curve


@pytest.mark.parametrize(
    "text",
    [
        CASE,
        CASE.replace("\n", "\r\n").replace("coal", "Kohle für Köln").encode("cp1252"),
        CASE.replace("mpc", "net"),
        CASE.replace("function mpc", "function [bus, gen, gencost]").replace("mpc.", ""),
        CASE + "%{\nmpc.gen = [];\n%}\nmpc.bus_name = {'50% of mpc.gen = 1'};\n",
        CASE.replace("900;\n", "900;\n" + "2 0 0 1 99;\n" * 3),
    ],
    ids=["plain", "windows", "another name", "version 1", "comments", "reactive costs"],
)
def test_a_case(tmp_path, caplog, text):
    polynomial, piecewise = load_text(tmp_path, text, "three.m").units
    assert polynomial[:4] == ("1", 10, 80, (Curve(10, 80, 15, 2, 0.02),))
    # The first and last lines run on to the limits, 5 and 60 MW.
    assert piecewise[:4] == ("3", 5, 60, (Curve(5, 20, -100, 20, 0), Curve(20, 60, -300, 30, 0)))
    assert "the network is ignored" in caplog.text
    assert "out of service: unit 2." in caplog.text


def test_a_linear_unit_fixed_at_zero(tmp_path):
    text = CASE.replace("100 0 50 0", "100 1 0 0")
    assert load_text(tmp_path, text, "three.m").units[1].curves == (Curve(0, 0, 0, 1, 0),)


def test_a_generator_on_an_isolated_bus_is_left_out(tmp_path):
    gen = "mpc.gen = [1 0 0 0 0 1 100 1 80 0; 2 0 0 0 0 1 100 1 10 10];"
    # The first cost has a spare column, and the second unit repeats its one point.
    costs = "mpc.gencost = [2 0 0 2 30 5 99 0; 1 0 0 2 10 70 10 70];"
    both = load_text(tmp_path, f"mpc.bus = [1 3 0; 2 2 0];\n{gen}\n{costs}", "two.m").units
    assert [unit.curves[0].cost_per_h(10) for unit in both] == [305, 70]
    one = load_text(tmp_path, f"mpc.bus = [1 3 0; 2 4 0];\n{gen}\n{costs}", "two.m").units
    assert one == both[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE + "mpc.gen(:, 9) = 2 * mpc.gen(:, 9);", "changed by code, which is never run"),
        (CASE + "mpc = scale(mpc);", "changed by code"),
        (CASE.replace("900;\n]", "900;\n] * 2"), "changed by code"),
        (CASE.replace("1 80 10", "1 40*2 10"), "row 1, column 9: '40*2' is not a number"),
        (CASE.replace("1 80 10", "1 8 10"), "row 1, column Pmin: 10 is above Pmax, 8"),
        (CASE.replace("1 80 10", "1 Inf 10"), "column Pmax: 'inf' is not a finite number"),
        (CASE.replace("0 50 0;", "0 50;"), "row 2: has 9 values, not 10"),
        (CASE.replace("3 0.02 2 15 0", "4 0.1 0.02 2 15"), "the cost has degree 3"),
        (CASE.replace("3 0.02", "7 0.02"), "7 does not match the values after it"),
        (CASE.replace("20 300", "5 300"), "List them in rising order"),
        (CASE.replace("2 0 0 2 1 0 0 0 0 0;", ""), "has 3 generators but 2 costs"),
        (CASE.split("mpc.gencost")[0], "has no mpc.gencost"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_case(tmp_path, text, message):
    assert message in refused(tmp_path, text, "three.m")
