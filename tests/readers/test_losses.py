import numpy as np
import pytest
from helpers.plant_files import ROWS, load_text, refused, workbook

from solvermap import load_system

B = ((1e-5, 2e-6, -3e-6), (4e-6, 5e-5, 6e-6), (7e-6, 8e-6, 9e-5))
B0 = (0.001, -0.002, 0.003)
PLAIN = "1e-5,2e-6,-3e-6\n4e-6,5e-5,6e-6\n7e-6,8e-6,9e-5\n"
PER_UNIT = {"loss_b": PLAIN.replace("e-5", "e-3").replace("e-6", "e-4"), "loss_b00": "0.0056"}


def labelled(labels, order=(0, 1, 2), corner=","):
    lines = [",".join([labels[i], *(str(B[i][j]) for j in order)]) for i in order[::-1]]
    return corner + "\n".join([",".join(labels[j] for j in order), *lines])


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "B coefficients\n\n" + PLAIN.replace(",", "\t"),
        PLAIN.replace("e", ",0e").replace(",0e", "#0e").replace(",", ";").replace("#", ","),
        "North,South,Peak\n" + PLAIN,
        labelled(["North", "South", "Peak"]),
        labelled(["NORTH", "south", "Peak"], (2, 0, 1), "unit,"),
        labelled(["North", "South", "Peak"], (1, 2, 0), ""),
        "0,1,2\n" + PLAIN,
        ",G1,G2,G3\n" + "".join(f"G{n},{row}\n" for n, row in enumerate(PLAIN.split(), 1)),
    ],
)
def test_b_with_or_without_labels(tmp_path, text):
    assert load_text(tmp_path, {"loss_b": text}).losses == (B, (0, 0, 0), 0)


@pytest.mark.parametrize(
    "text",
    [
        "0.001,-0.002,0.003",
        "0.001\n-0.002\n0.003",
        "0,001\n-0,002\n0,003",
        "B0,0.001,-0.002,0.003",
        "Peak,North,South\n0.003,0.001,-0.002",
        "unit,B0\nSouth,-0.002\nPeak,0.003\nNorth,0.001",
    ],
)
def test_b0_as_a_row_or_a_column(tmp_path, text):
    assert load_text(tmp_path, {"loss_b0": text}).losses.b0 == B0


@pytest.mark.parametrize("text", ["0.56", "0,56", "B00\n0.56", "B00,0.56", "B00;0,56"])
def test_b00(tmp_path, text):
    assert load_text(tmp_path, {"loss_b00": text}).losses.b00_mw == 0.56


def test_a_lone_decimal_comma_in_b00(tmp_path):
    assert load_text(tmp_path, {"loss_b00": "1,5\n"}).losses.b00_mw == 1.5


def test_labels_that_look_like_coefficients(tmp_path):
    units = "unit,pmin,pmax,c0,c1,c2\n1.1,0,9,0,1,0\n1.2,0,9,0,1,0\n"
    tables = {"units": units, "loss_b": ",1.2,1.1\n1.2,2e-5,0\n1.1,0,1e-5\n"}
    assert load_text(tmp_path, tables).losses.b_per_mw == ((1e-5, 0), (0, 2e-5))


def test_losses_in_a_workbook(tmp_path):
    sheets = {"Units": ROWS, "B": [[], *([None, *row] for row in B)], "B0": [B0], "B00": [[0.5]]}
    assert load_system(workbook(tmp_path, sheets)).losses == (B, B0, 0.5)


def test_a_per_unit_b_stops_and_suggests_the_base(tmp_path):
    message = refused(tmp_path, PER_UNIT)
    assert "absurd" in message
    assert "pass --base-mva" in message
    assert load_text(tmp_path, PER_UNIT, losses=False).losses is None


def test_the_base_scales_b_and_b00_but_not_b0(tmp_path):
    losses = load_text(tmp_path, PER_UNIT | {"loss_b0": "0.001,-0.002,0.003"}, base_mva=100).losses
    np.testing.assert_allclose(losses.b_per_mw, B, rtol=1e-14)
    assert losses[1:] == (B0, pytest.approx(0.56))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"loss_b": "1,0.2,-0.3\n0.4,5,0.6\n0.7,0.8,9"}, "printed without its power of ten"),
        ({"loss_b": "B = 10^-5 x\n" + PLAIN}, "row 1: 'B = 10^-5 x' scales the table"),
        ({"loss_b0": "-0.39,-0.13,0.7"}, "B0 is 0.7 for unit 'Peak'"),
        ({"loss_b": PLAIN + "1e-6,1e-6,1e-6"}, "B is 4 x 3"),
        ({"loss_b": PLAIN.replace("4e-6", "")}, "row 2, column 1: the cell is blank"),
        ({"loss_b": labelled(["North", "South", "West"])}, "lack unit Peak"),
        ({"loss_b0": "0.001,0.002"}, "but there are 3 units"),
        ({"loss_b00": "0.1\n0.2"}, "B00 has 2 numbers"),
    ],
)
def test_faulty_loss_tables(tmp_path, tables, message):
    assert message in refused(tmp_path, tables)


@pytest.mark.parametrize("base", [0, -100, float("nan")])
def test_a_base_must_be_positive(tmp_path, base):
    assert "--base-mva is" in refused(tmp_path, PER_UNIT, base_mva=base)
