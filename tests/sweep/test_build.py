import json
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.map_checks import assert_same_rows, assert_sound_map, holed_system, rows_of
from oracles.exhaustive import FEATURES, random_system

import solvermap
from solvermap import InfeasibleError, build_map, load_system, make_system, open_map
from solvermap.sweep.grid import grid_of


def test_the_default_build_then_lookup(cli):
    built = cli("build")
    assert built.code == 0
    assert all(fact in built.out for fact in ("2,657", "995 to 3651 MW", "every row is proven"))
    assert "100%" in built.err
    assert [path.name for path in Path("maps").iterdir()] == ["su_lin_20.parquet"]
    assert_sound_map(load_system("su_lin_20"), "maps/su_lin_20.parquet")
    answer = cli("lookup", 2500).out
    assert "62,456.63 $/h" in answer
    assert "91.97 MW" in answer


def test_other_programs_read_a_map_without_help(tmp_path):
    path = build_map(holed_system(), tmp_path / "m.parquet", optimizer="exact")["path"]
    fields = "demand_mw cost_per_h loss_mw lower_bound_per_h marginal_cost_per_mwh"
    names = [*fields.split(), "search_cost_per_h", "p_A_mw", "p_B_mw"]
    names += ["reserve_mw", "hull_price_per_mwh"]
    assert pq.read_schema(path).equals(pa.schema([(name, pa.float64()) for name in names]))
    found = duckdb.execute("SELECT demand_mw, search_cost_per_h FROM read_parquet(?)", [path])
    assert found.fetchall() == [(mw, None) for mw in [*range(10, 51), *range(70, 131)]]


@pytest.mark.parametrize("options", [{}, {"optimizer": "exact"}, {"raw": True, "iterations": 10}])
def test_rows_do_not_depend_on_the_number_of_jobs(tmp_path, options):
    for jobs in (1, 2):
        build_map("gaing_6", tmp_path / f"{jobs}.parquet", jobs=jobs, **options)
    assert_same_rows(tmp_path / "1.parquet", tmp_path / "2.parquet")


@pytest.mark.parametrize("seed", range(21, 33))
def test_a_raw_map_has_the_same_demands_and_only_feasible_dispatches(tmp_path, seed):
    system, raw, exact = (
        random_system(seed, FEATURES[: 3 + seed % 6], 4),
        tmp_path / "r",
        tmp_path / "e",
    )
    build_map(system, raw, raw=True, population=4, iterations=2)
    build_map(system, exact, optimizer="exact")
    assert_sound_map(system, raw, gap=np.inf)
    raw, exact = rows_of(raw), rows_of(exact)
    np.testing.assert_array_equal(raw[:, 0], exact[:, 0])
    assert (raw[:, 3] <= exact[:, 1] + 1e-9).all()
    searched = ~np.isnan(raw[:, 5])
    np.testing.assert_allclose(raw[searched, 1], raw[searched, 5], rtol=1e-9)


def test_the_summary_says_what_the_swarm_had_right_and_what_the_proof_saved(tmp_path):
    path = tmp_path / "m.parquet"
    summary = build_map("sinha_40", path, min_mw=10400, max_mw=10600)["summary"]
    demand, cost, _, bound, _, search = rows_of(path).T[:6]
    outputs = rows_of(path).T[6:46]
    assert summary["worst_gap"] == pytest.approx(((cost - bound) / cost).max())
    assert summary["rows_right_by_search"] == ((search - bound) / search <= 1e-6).sum() < 201
    assert summary["mean_saving_per_h"] == pytest.approx((search - cost).mean())
    jumps, largest = np.abs(np.diff(outputs)).max(axis=0), summary["largest_jumps"][0]
    assert abs(largest["change_mw"]) == pytest.approx(jumps.max())
    assert jumps[demand[:-1] == largest["from_mw"]] == pytest.approx(jumps.max())


def test_open_rows_are_counted_and_the_remedy_is_named(cli):
    built = cli("build", "sinha_40", "--optimizer", "exact", "--step", 500, "--effort", 1e-5)
    rows = rows_of("maps/sinha_40.parquet")
    still_open = (rows[:, 1] - rows[:, 3] > 1e-6 * rows[:, 1]).sum()
    assert f"{still_open} rows over 1e-06" in built.out
    assert "(--effort buys more proof)" in built.out
    assert "not proven optimal" in cli("lookup", 10500).out


def test_undecided_demands_are_not_called_holes(tmp_path):
    sizes = [13, 29, 37, 53, 71, 89]
    units = [{"unit": f"G{n}", "pmin": 0, "pmax": n, "c0": 0, "c1": n, "c2": 0} for n in sizes]
    system = make_system(units, zones=[{"unit": f"G{n}", "low": 0, "high": n} for n in sizes])
    built = build_map(system, tmp_path / "m.parquet", optimizer="exact", effort=1e-6)
    with pytest.raises(InfeasibleError, match=r"undecided.*higher effort"):
        open_map(built["path"]).lookup(built["summary"]["undecided_mw"][0][0])


def test_decimal_steps_give_the_decimals_themselves(tmp_path):
    path = tmp_path / "m.parquet"
    build_map(holed_system(), path, optimizer="exact", step_mw=0.1, min_mw=10.25, max_mw=10.7)
    assert rows_of(path)[:, 0].tolist() == [10.3, 10.4, 10.5, 10.6, 10.7]


@pytest.mark.parametrize("rows", [20, 39, 2657, 100_000])
def test_a_chunk_is_at_most_a_twentieth(tmp_path, rows):
    build_map(holed_system(), tmp_path / "m.parquet", optimizer="exact")
    settings = open_map(tmp_path / "m.parquet").header.settings
    chunks = grid_of(settings, 1, rows, 2).chunks()
    assert max(map(len, chunks)) <= rows / 20
    assert [multiple for chunk in chunks for multiple in chunk] == list(range(1, rows + 1))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["nowhere_9"], 2, "su_lin_20"),
        (["--optimizer", "ants"], 2, "sboa"),
        (["--optimizer", "exact", "--raw"], 2, "Drop one"),
        (["--step", "0"], 2, "--step"),
        (["--step", "nan"], 2, "--step"),
        (["--step", "1e-9"], 2, "--step"),
        (["--step", "1e-4"], 2, "at most 10,000,000"),
        (["--min", "3000", "--max", "2000"], 2, "Swap"),
        (["--tolerance", "-1"], 2, "--tolerance"),
        (["--jobs", "0"], 2, "--jobs"),
        (["--population", "1"], 2, "population"),
        (["--min", "5000"], 1, "delivers from"),
        (["-o", "."], 2, "not a file"),
    ],
)
def test_bad_options_get_one_line_and_no_file(cli, arguments, code, words):
    outcome = cli("build", *arguments)
    assert (outcome.code, outcome.out) == (code, "")
    assert words in outcome.err
    assert len(outcome.err.splitlines()) == 1
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_a_file_that_is_not_a_map_is_never_overwritten(cli):
    Path("units.csv").write_text("unit,pmin,pmax,c0,c1,c2\nA,0,10,0,1,0\n")
    assert cli("build", "units.csv", "-o", "units.csv").code == 2
    assert Path("units.csv").read_text().startswith("unit,")


def test_each_outage_map_equals_the_map_of_the_tables_without_that_unit(tmp_path):
    path, folder = tmp_path / "m.parquet", tmp_path / "rest"
    outages = build_map("gaing_6", path, outages=True)["outages"]
    assert len(outages) == 6
    for index, (unit, entry) in enumerate(outages.items()):
        shutil.copytree(
            Path(solvermap.__file__).parent / "data/systems/gaing_6", folder, dirs_exist_ok=True
        )
        for table in ("units", "zones", "loss_b", "loss_b0"):
            file = folder / f"{table}.csv"
            rows = [line.split(",") for line in file.read_text().splitlines()]
            if table in ("units", "zones"):
                rows = [row for row in rows if row[0] != unit]
            else:
                rows = [row[:index] + row[index + 1 :] for row in rows]
                rows = rows[:index] + rows[index + 1 :] if table == "loss_b" else rows
            file.write_text("\n".join(map(",".join, rows)))
        build_map(folder, tmp_path / "rest.parquet")
        assert_same_rows(tmp_path / "m.parquet.outages" / entry["file"], tmp_path / "rest.parquet")
        assert_sound_map(load_system(folder), tmp_path / "rest.parquet")


def test_info_describes_the_map(cli):
    build_map(holed_system(), optimizer="exact")
    text, facts = cli("info").out, json.loads(cli("info", "--json").out)
    assert all(fact in text for fact in ("holed, 2 units", "10 to 130 MW", "51 to 69 MW"))
    assert facts == open_map().info()
    jump = {"from_mw": 50, "to_mw": 70, "unit": "A", "change_mw": 50}
    assert facts["summary"]["largest_jumps"][0] == jump


def test_a_first_build_gets_its_swarm_compiled_by_a_second_process(tmp_path, monkeypatch):
    program = """
import logging, solvermap
from solvermap.search.rows import search_rows
from solvermap.sweep import compiling

logging.basicConfig(level=logging.INFO)
fleet = compiling.fleet_of(solvermap.load_system("gaing_6"))
compiling.close_gaps = lambda *_: None  # Slow to compile, and not what is tested.
compiling.compile_side_by_side("eo", fleet)
print(search_rows(fleet, [1263], "eo")[1][0])
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(15_449.9, abs=1)
    assert "Compiling" not in done.stderr


def test_the_summary_says_when_exact_would_be_sooner(cli, monkeypatch):
    assert "--optimizer exact" not in cli("build", "sinha_3").out
    monkeypatch.setattr("solvermap.sweep.build._LONG_SWARM_S", 0.0)
    outcome = cli("build", "su_lin_20", "--max", 1400)
    assert "--optimizer exact" in outcome.out + outcome.err
