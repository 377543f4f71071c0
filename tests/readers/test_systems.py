import shutil
import subprocess
import sys

import pytest

from solvermap import InputError, load_system
from solvermap.data import about, bundled_folder, bundled_names


def test_the_list_gives_every_source_and_caveat(cli):
    outcome = cli("systems")
    listing = " ".join(outcome.out.split())
    assert (outcome.code, outcome.err) == (0, "")
    assert "gaing_6 6 1,470 zones, ramps, losses Gaing 2003" in listing
    assert len(bundled_names()) == 14
    for name in bundled_names():
        assert all(text in listing for text in (name, about(name).source, *about(name).caveats))


@pytest.mark.parametrize("target", ["copy", "new/copy.xlsx"])
@pytest.mark.parametrize("name", bundled_names())
def test_a_copy_reads_back_as_the_same_system(cli, caplog, name, target):
    assert cli("systems", "--copy", name, target).code == 0
    assert load_system(target) == load_system(name)._replace(name="copy")
    assert not caplog.records


@pytest.mark.parametrize(
    ("name", "target", "message"),
    [
        ("sinha_3", "mine", "already exists"),
        ("sinha_3", "mine.xlsx", "already exists"),
        ("sinha_3", "mine.csv", "Give a folder, or a name ending in .xlsx"),
        ("sinha_3", "mine.xlsx/below", "Cannot write"),
        ("sinha_4", "other", "They are: dynamic_10"),
    ],
)
def test_a_copy_is_refused_and_overwrites_nothing(cli, name, target, message):
    for path in ("mine", "mine.xlsx"):
        cli("systems", "--copy", "gaing_6", path)
    outcome = cli("systems", "--copy", name, target)
    assert outcome.code == 2
    assert message in outcome.err
    assert len(load_system("mine").units) == len(load_system("mine.xlsx").units) == 6


def test_an_edited_copy_wins_over_the_bundled_system_of_its_name(cli, tmp_path, caplog):
    cli("systems", "--copy", "gaing_6", "gaing_6")
    (tmp_path / "gaing_6" / "zones.csv").unlink()
    assert not load_system("gaing_6").units[0].zones_mw
    assert "not the bundled system" in caplog.text


def test_loading_a_bundled_system_imports_nothing_heavy():
    code = "import sys, solvermap; solvermap.load_system('su_lin_20'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "solvermap.readers" in modules
    assert not {"numpy", "numba", "pandas", "openpyxl", "chardet", "pyarrow"} & set(modules)


def test_the_tables_of_a_day_problem():
    system = load_system("hydro4_thermal1")
    first = system.reservoirs[0]
    assert first[:2] == ("H1", (-0.0042, -0.42, 0.03, 0.9, 10, -50))
    assert first[2:-1] == (80, 150, 100, 120, 5, 15, 0, 500, "H3", 2)
    assert (first.inflows[:2], system.load_mw[:2]) == ((10, 9), (1370, 1390))
    assert len(first.inflows) == len(system.load_mw) == 24


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("reservoirs", "H3,2", "H9,2", "row 2, column downstream: 'H9' is an unknown plant"),
        ("reservoirs", "H3,2", "H1,2", "water from 'H1' comes back to it"),
        ("reservoirs", "H3,2", "H3,2.5", "2.5 is not a whole number of hours"),
        ("reservoirs", "80,150,100", "80,150,160", "column vstart: 160 is above vmax"),
        ("inflows", "H4", "H5", "has 0 columns for plant 'H4'"),
        ("load", "2,1390\n", "", "row 3, column hour: '3' is not the next hour"),
        ("load", "1,1370", "NaN,1370", "row 2, column hour: 'NaN' is not the next hour"),
        ("load", "24,1590\n", "", "has 24 hours, but the load has 23"),
    ],
)
def test_faults_in_a_day_problem(tmp_path, table, old, new, message):
    folder = shutil.copytree(bundled_folder("hydro4_thermal1"), tmp_path / "day")
    file = folder / f"{table}.csv"
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        load_system(folder)
