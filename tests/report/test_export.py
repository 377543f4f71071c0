"""`export` to CSV, `plot`, and the writers that other commands share with them."""

import csv
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyarrow.parquet as pq
import pytest
from helpers.desk_cases import NAMES, TITLE, build, named_system, on_off_system, pumping_system
from helpers.map_checks import holed_system, rewrite, rows_of
from matplotlib.backends.backend_agg import FigureCanvasAgg

from solvermap import open_map
from solvermap.errors import ResourceError
from solvermap.report import spreadsheet
from solvermap.report.export import offline_page, printed_table
from solvermap.report.plots.map import draw_map
from solvermap.report.plots.stack import layers, outline, unit_groups
from solvermap.report.plots.style import drawing, label


@pytest.fixture
def holed(cli):
    return build(holed_system(), "maps/m.parquet")


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def svg_texts(path):
    return [node.text.lstrip("\u200b") for node in ElementTree.parse(path).findall(".//{*}text")]


def test_the_csv_is_the_map_to_the_last_digit(cli):
    path = build(named_system(), "maps/m.parquet")
    assert cli("export", "-o", "out/table.CSV").code == 0
    headings, *rows = read_csv("out/table.CSV")
    assert headings == pq.read_schema(path).names
    np.testing.assert_array_equal([[float(v or "nan") for v in row] for row in rows], rows_of(path))


@pytest.mark.parametrize(
    ("options", "demands"),
    [
        (["--step", 20], [20, 40, 80, 100, 120]),
        (["--min", 48.5, "--max", 71], [49, 50, 70, 71]),
        (["--step", 25, "--min", 50], [50, 75, 100, 125]),
    ],
)
def test_thinning_keeps_the_multiples_in_range(cli, holed, options, demands):
    assert f"{len(demands)} of 102 rows" in cli("export", "-o", "t.csv", *options).out
    assert [float(row[0]) for row in read_csv("t.csv")[1:]] == demands


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("export -o t.csv --step 2.5", "Use 2 or 3"),
        ("export -o t.csv --step 0.5", "Use 1 or 2"),
        ("export -o t.csv --step 0", "above 0"),
        ("export -o t.csv --step 1e300", "No row is left"),
        ("export -o t.csv --min nan", "finite"),
        ("export -o t.csv --min 90 --max 80", "Swap them"),
        ("export -o t.csv --min 55 --max 65", "from 10 to 130 MW"),
        ("export -o t.pdf", ".xlsx, .csv or .html"),
        ("export -o maps/m.parquet/t.xlsx", "Cannot write"),
        ("export -o t.csv --map absent.parquet", "no map"),
        ("plot -o t.csv", ".png, .svg or .pdf"),
        ("plot -o maps/m.parquet/t.png", "Cannot write"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(cli, holed, arguments, words):
    outcome = cli(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert list(Path().iterdir()) == [Path("maps")]


@pytest.mark.parametrize(("command", "name"), [("export", "m.csv"), ("plot", "m.png")])
def test_the_map_is_never_overwritten(cli, holed, command, name):
    before = holed.rename(name).read_bytes()
    assert "being read" in cli(command, "--map", name, "-o", f"maps/../{name}").err
    assert Path(name).read_bytes() == before


def test_an_edited_map_is_not_exported(cli, holed):
    rewrite(holed, lambda rows: rows.set_column(1, "cost_per_h", rows["lower_bound_per_h"]))
    outcome = cli("export", "-o", "t.csv")
    assert outcome.code == 2
    assert "digest" in outcome.err


def test_tables_too_large_for_their_program_are_refused_or_thinned(cli, holed, monkeypatch):
    monkeypatch.setattr(printed_table, "MOST_CELLS", 100)
    assert "one row every 10 MW" in cli("export", "-o", "t.html").err
    page = Path("t.html").read_text()
    assert re.findall(r"<tr><th>(\d+)", page)[3:7] == ["40", "50", "70", "80"]
    assert "Cannot be met from 51 to 69 MW" in page
    monkeypatch.setattr(offline_page, "MOST_NUMBERS", 100)
    assert "--step" in cli("export", "-o", "t.html").err
    assert Path("t.html").read_text() == page
    monkeypatch.setattr(spreadsheet, "SHEET_ROWS", 102)
    assert "at most 101 rows" in cli("export", "-o", "t.xlsx").err


TEXTS = ["=1+1", "+A1", "-2", "@SUM(1)", " =1", "a;=1", "{=1}", "#N/A", "http://x", "<r>&</r>"]


def test_no_text_in_a_csv_can_start_a_formula(tmp_path):
    spreadsheet.write_table(tmp_path / "t.csv", ["=a", "b"], [[text, -1.5] for text in TEXTS])
    texts, numbers = zip(*read_csv(tmp_path / "t.csv"), strict=True)
    assert texts == ("'=a", "'=1+1", "'+A1", "'-2", "'@SUM(1)", "' =1", "a;'=1", *TEXTS[6:])
    assert set(numbers[1:]) == {"-1.5"}


def test_text_in_a_workbook_is_stored_as_text(tmp_path):
    spreadsheet.write_table(tmp_path / "t.xlsx", ["=a", "b"], [[text, np.nan] for text in TEXTS])
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert [cell.value.lstrip("\u2060") for cell in sheet["A"]] == ["=a", *TEXTS]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}
    assert {cell.value for cell in sheet["B"][1:]} == {None}


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_a_failed_write_leaves_the_old_file(tmp_path, name):
    def rows():
        yield [1]
        raise OSError(28, "full")

    (tmp_path / name).write_text("old")
    with pytest.raises(ResourceError, match="No space left"):
        spreadsheet.write_table(tmp_path / name, ["a"], rows())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.filterwarnings("error")
def test_names_in_a_plot_are_drawn_as_written(cli):
    build(named_system(), "maps/m.parquet")
    assert cli("plot", "-o", "m.svg") == (0, "Wrote m.svg.\n", "")
    texts = svg_texts("m.svg")
    assert {TITLE, NAMES[0], NAMES[2], NAMES[3], "($/h)", "Cannot be met"} <= set(texts)
    assert "</script><scri…t(1)</script>" in texts


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "start"), [("f.png", b"\x89PNG"), ("f.pdf", b"%PDF")])
def test_a_letter_in_no_font_is_one_notice_and_no_warning(tmp_path, caplog, name, start):
    with caplog.at_level("INFO", "solvermap"), drawing(tmp_path / name, 2, 2) as figure:
        figure.subplots().set_title(label("한국 東京 ไทย \U00017001"))
    assert (tmp_path / name).read_bytes().startswith(start)
    assert ["boxes" in message for message in caplog.messages] == [True]


def test_a_logarithmic_axis_has_plain_numbers(tmp_path):
    with drawing(tmp_path / "f.svg", 3, 3) as figure:
        figure.subplots().semilogy([0.1, 100])
    assert {"0.1", "1", "10", "100"} <= set(svg_texts(tmp_path / "f.svg"))


def test_holes_are_blank_in_every_panel(holed, tmp_path):
    with drawing(tmp_path / "m.png", 8, 8) as figure:
        draw_map(figure, open_map(holed))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)

    def coloured(axes, demand):
        box, x = axes.get_window_extent(), round(axes.transData.transform((demand, 1))[0])
        return np.ptp(pixels[round(box.y0) + 2 : round(box.y1) - 2, x], axis=1).max() > 60

    for axes in figure.axes:
        assert [coloured(axes, demand) for demand in (45, 53, 67, 75)] == [1, 0, 0, 1]


def test_a_lone_row_has_the_width_of_a_step_and_dense_holes_stay_few(tmp_path):
    loaded = open_map(build(on_off_system(), tmp_path / "m.parquet"))
    np.testing.assert_array_equal(
        outline(loaded, 400).demands_mw[:8], [-0.5, 0, 0.5, np.nan, 12.5, 13, 13.5, np.nan]
    )
    assert 1 < (outline(loaded, 30).rows < 0).sum() <= 30


def test_negative_outputs_stack_below_zero(tmp_path):
    outputs = rows_of(build(pumping_system(), tmp_path / "m.parquet"))[:1, 6:8]
    bands = [(unit, low[0], high[0]) for unit, low, high in layers(outputs)]
    assert bands == [(1, 0, outputs[0, 1]), (0, 0, outputs[0, 0])]
    assert outputs[0, 0] < 0


@pytest.mark.parametrize(
    ("count", "groups", "last"), [(3, 3, "3"), (21, 11, "21"), (140, 14, "131 to 140")]
)
def test_a_large_fleet_shares_colours_in_groups(count, groups, last):
    found = unit_groups([str(number + 1) for number in range(count)])
    assert [unit for group in found for unit in group.units] == list(range(count))
    assert (len({group.colour for group in found}), found[-1].name) == (groups, last)


def test_reports_and_the_service_need_no_numba_and_no_pyplot(holed):
    code = """
import sys
from pathlib import Path
import solvermap.report.plots.map, solvermap.web.server
from solvermap.cli.export import export
for name in "t.xlsx", "t.html":
    export(Path(name))
solvermap.report.plots.map.plot_map(Path("maps/m.parquet"), Path("m.pdf"))
print(sorted({"numba", "matplotlib.pyplot"} & set(sys.modules)))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.splitlines()[-1] == "[]"
