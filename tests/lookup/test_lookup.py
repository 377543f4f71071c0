import json
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.map_checks import holed_system, rewrite, rows_of
from oracles import naive

from solvermap import InfeasibleError, InputError, build_map, load_system, make_system, open_map
from solvermap.cli.flags import for_the_command_line
from solvermap.exact import solve_demands


def build(system, path="maps/m.parquet", **options):
    return Path(build_map(system, path, optimizer="exact", **options)["path"])


@pytest.fixture
def holed(cli):
    return build(holed_system())


@pytest.mark.parametrize(
    ("asked", "row"),
    [(30, 30), (30.49, 30), (30.5, 31), (9.5, 10), (50.5, 50), (69.5, 70), (130.5, 130)],
)
def test_every_way_of_asking_gives_the_nearest_row(cli, holed, asked, row):
    answer, solution_map = json.loads(cli("lookup", asked, "--json").out), open_map()
    assert (answer["requested_mw"], answer["demand_mw"]) == (asked, row)
    assert sum(answer["dispatch_mw"].values()) == pytest.approx(row)
    assert answer == solution_map.lookup(asked).to_dict()
    assert solution_map.lookup_many([asked])["cost_per_h"].to_pylist() == [answer["cost_per_h"]]


def test_a_tie_goes_up_with_a_decimal_step_too(cli):
    solution_map = open_map(build(holed_system(), step_mw=0.1, max_mw=40))
    ties = [round(10.05 + k / 10, 2) for k in range(290)]
    above = [round(tie + 0.05, 1) for tie in ties]
    assert [solution_map.lookup(tie).demand_mw for tie in ties] == above
    assert solution_map.lookup_many(ties)["demand_mw"].to_pylist() == above


def test_the_table_shows_the_distance_the_limits_and_the_fuel(cli, holed):
    text = cli("lookup", 45.3).out
    assert "0.3 MW below the 45.3 MW requested" in text
    assert "at zone edge" in text
    build("multifuel_10", holed, step_mw=100)
    assert "Fuel" in cli("lookup", 2400).out


@pytest.mark.parametrize(
    ("demand", "code", "words"),
    [
        (60, 1, "60 MW cannot be met: it is in a hole"),
        (50.51, 1, "are 50 MW and 70 MW"),
        (131, 1, "1 MW short. The nearest row is 130 MW"),
        (-5, 1, "is 10 MW"),
        (1e300, 1, "outside the map"),
        ("nan", 2, "finite"),
        ("inf", 2, "finite"),
    ],
)
def test_a_demand_without_an_answer(cli, holed, demand, code, words):
    outcome = cli("lookup", demand)
    assert (outcome.code, outcome.out, len(outcome.err.splitlines())) == (code, "", 1)
    assert words in outcome.err
    with pytest.raises(InfeasibleError if code == 1 else InputError) as error:
        open_map().lookup_many([30, float(demand), 61])
    assert for_the_command_line(error.value.message) == outcome.err.strip()


def test_one_refusal_does_not_hide_the_other_answers(cli, holed):
    outcome = cli("lookup", 20, 60, 80, "--json")
    assert [json.loads(line)["demand_mw"] for line in outcome.out.splitlines()] == [20, 80]
    assert outcome.code == 1


def test_a_million_demands_come_back_in_order_with_null_rows_on_request(holed):
    demands = np.random.default_rng(0).uniform(0, 140, 1_000_000)
    demands[7] = np.nan
    found = open_map(holed).lookup_many(demands, null_rows=True)["demand_mw"].to_numpy()
    nearest = np.floor(demands + 0.5)
    np.testing.assert_array_equal(
        found, np.where(np.isin(nearest, rows_of(holed)[:, 0]), nearest, np.nan)
    )
    assert open_map(holed).lookup_many([]).num_rows == 0


def test_threads_share_a_map_that_outlives_its_file(holed):
    solution_map, rows = open_map(holed), rows_of(holed)
    holed.unlink()
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(solution_map.lookup, np.tile(rows[:, 0], 30))
    assert [answer.cost_per_h for answer in answers] == rows[:, 1].tolist() * 30


def test_lookup_imports_nothing_heavy(holed):
    program = (
        "import atexit, sys; from solvermap.cli import main;"
        "atexit.register(lambda: print(*sys.modules)); main(['lookup', '30'])"
    )
    words = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"duckdb", "Cost"} <= set(words)
    assert not {"numba", "numpy", "pyarrow", "pandas", "scipy", "matplotlib"} & set(words)


def test_the_map_is_never_guessed(cli, monkeypatch):
    assert "solvermap build" in cli("lookup", 30).err
    build(holed_system(), "maps/one.parquet", outages=True)
    assert cli("lookup", 30).code == 0
    build("sinha_3", "maps/two.parquet", step_mw=50)
    outcome = cli("lookup", 30)
    assert outcome.code == 2
    assert "one.parquet" in outcome.err
    assert "two.parquet" in outcome.err
    monkeypatch.setenv("SOLVERMAP_MAP", "maps/two.parquet")
    assert "sinha_3" in cli("lookup", 300).out
    assert "holed" in cli("lookup", 30, "--map", "maps/one.parquet").out


@pytest.mark.parametrize(
    "name",
    [
        "a b/it's.parquet",
        'q"[1].parquet',
        "m*.parquet",
        "m?.parquet",
        "карта",
        "~/{a,b}.gz",
        "demand_mw=5/m.parquet",
        "back\\slash.parquet",
        "b\\[1].parquet",
        "s3:/m.parquet",
    ],
)
def test_any_path_means_itself(cli, name):
    for decoy in ("m1.parquet", 'q"1.parquet'):
        build("sinha_3", decoy, step_mw=100)
    build(holed_system(), name)
    assert json.loads(cli("lookup", 30, "--map", name, "--json").out)["demand_mw"] == 30
    assert cli("verify", "--map", name).code == 0


def test_names_stay_text(cli):
    names = ('../x\'; DROP "t" [red]', "=1+1 水")
    path = build(holed_system(names), outages=True)
    assert all(name in cli("lookup", 30).out for name in names)
    assert list(open_map().lookup(30, without=names[0]).dispatch_mw) == [names[1]]
    assert len(list(Path().rglob("*.parquet"))) == 3
    assert all(path.parent in file.parents for file in Path().rglob("*.parquet"))


DAMAGE = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-200]),
    "not Parquet": lambda path: path.write_text("demand_mw\n30\n"),
    "damaged": lambda path: path.write_bytes(b""),
    "not a solvermap map": lambda path: pq.write_table(pa.table({"demand_mw": [30.0]}), path),
    "Upgrade": lambda path: rewrite(path, change_header=lambda h: h.update(format_version=3)),
    "damaged header": lambda path: rewrite(path, change_header=lambda h: h.pop("system")),
    "lacks the columns": lambda path: rewrite(path, lambda table: table.drop(["p_A_mw"])),
    "no map at": Path.unlink,
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_file_that_is_no_map(cli, holed, words):
    DAMAGE[words](holed)
    for command in (["lookup", 30], ["verify"]):
        outcome = cli(*command, "--map", holed)
        assert (outcome.code, outcome.out, len(outcome.err.splitlines())) == (2, "", 1)
        assert words in outcome.err
    with pytest.raises(InputError, match=words):
        open_map(holed)


@pytest.mark.parametrize(("name", "demand"), [("su_lin_20", 2500.4), ("sinha_3", 849.62)])
def test_rebalance_meets_the_exact_demand_with_a_bound_of_its_own(cli, name, demand):
    system = load_system(name)
    build(system, min_mw=demand - 5, max_mw=demand + 5)
    answer = json.loads(cli("lookup", demand, "--rebalance", "--json").out)
    outputs, bound = list(answer["dispatch_mw"].values()), answer["lower_bound_per_h"]
    naive.assert_sound(system, demand, outputs, answer["cost_per_h"], answer["loss_mw"], bound)
    assert bound <= solve_demands(system, [demand], tolerance=1e-10).cost_per_h[0]
    assert answer["gap"] <= 1e-6


def test_rebalance_refuses_a_demand_just_inside_a_hole(cli, holed):
    assert cli("lookup", 50.2).code == 0
    outcome = cli("lookup", 50.2, "--rebalance")
    assert outcome.code == 1
    assert "No dispatch meets exactly 50.2 MW" in outcome.err


@pytest.mark.parametrize(
    ("demand", "offer", "thermal", "curtailed"),
    [
        (120, {"wind_mw": 15, "solar_mw": 5}, 100, 0),
        (100, {"wind_mw": 40}, 70, 10),
        (40, {"wind_mw": 30, "solar_mw": 30}, 10, 30),
        (100, {"solar_mw": 90, "solar_cap": 0.8}, 20, 10),
    ],
)
def test_renewables_are_curtailed_only_as_far_as_needed(holed, demand, offer, thermal, curtailed):
    answer = open_map(holed).lookup(demand, **offer)
    assert (answer.demand_mw, answer.curtailed_mw) == pytest.approx((thermal, curtailed))
    assert answer.demand_mw + answer.wind_mw + answer.solar_mw == pytest.approx(demand)


def test_a_map_cut_by_min_is_no_reason_to_curtail(cli):
    build(holed_system(), min_mw=100)
    outcome = cli("lookup", 120, "--wind", 40)
    assert outcome.code == 1
    assert "--min" in outcome.err


def test_without_a_unit(cli):
    build(holed_system(), outages=True)
    answer = json.loads(cli("lookup", 90, "--without", "b", "--json").out)
    # With both, 2 + 0.02 A = 3 + 0.04 B gives A = 230 / 3.
    assert answer["dispatch_mw"] == {"A": 90}
    assert answer["change_mw"] == pytest.approx({"A": 40 / 3, "B": -40 / 3})
    assert answer["extra_cost_per_h"] == pytest.approx(16 / 3)
    assert "Extra cost" in cli("lookup", 90, "--without", "B").out
    short = cli("lookup", 125, "--without", "B")
    assert short.code == 1
    assert "25 MW short" in short.err
    assert "Its units are: A, B" in cli("lookup", 90, "--without", "C").err


def test_outage_maps_of_another_build_are_never_used(cli):
    folder = Path("maps/m.parquet.outages")
    build(holed_system(), outages=True, step_mw=2)
    stale = next(folder.glob("2-*")).read_bytes()
    build(holed_system(), outages=True)
    [current] = folder.glob("2-*")
    current.write_bytes(stale)
    assert "left from another build" in cli("lookup", 90, "--without", "B").err
    assert cli("verify").code == 1
    build(holed_system())
    assert "has no outage maps" in cli("lookup", 90, "--without", "B").err
    assert not folder.exists()


def test_no_row_is_told_from_cannot_be_met(cli):
    unit = {"unit": "A", "pmin": 10, "pmax": 200, "c0": 0, "c1": 2, "c2": 0}
    build(make_system([unit], zones=[{"unit": "A", "low": 80, "high": 100.3}]))
    assert "100 MW cannot be met" in cli("lookup", 100).err
    beside = cli("lookup", 100.4).err
    assert "has no row" in beside
    assert "cannot" not in beside
    assert cli("lookup", 100.4, "--rebalance").code == 0


def test_while_wind_is_curtailed_the_next_mw_is_free(cli, holed):
    assert open_map().lookup(40, wind_mw=50).marginal_cost_per_mwh == 0
    assert open_map().lookup(40, wind_mw=50).hull_price_per_mwh == 0
    assert open_map().lookup(40, wind_mw=20).marginal_cost_per_mwh > 2
    assert cli("lookup", 40, "--wind", 50).out.startswith("holed at 40 MW: 10 MW from the units")


@pytest.mark.parametrize("options", [{}, {"without": "B"}, {"solar_cap": 0.2}])
def test_many_look_ups_with_renewables_equal_single_ones(cli, options):
    solution_map = open_map(build(holed_system(), outages=True))
    demands, wind = np.random.default_rng(1).uniform(0, [[150], [60]], (2, 300))
    table = solution_map.lookup_many(demands, null_rows=True, wind_mw=wind, solar_mw=9, **options)
    names = ["demand_mw", "cost_per_h", "wind_mw", "solar_mw", "curtailed_mw"]
    names += ["marginal_cost_per_mwh", "hull_price_per_mwh"]
    for row, demand, offer in zip(table.select(names).to_pylist(), demands, wind, strict=True):
        try:
            answer = solution_map.lookup(demand, wind_mw=offer, solar_mw=9, **options)
        except InfeasibleError:
            answer = None
        assert row == pytest.approx({name: answer and getattr(answer, name) for name in names})


def test_a_map_and_an_answer_as_data_frames(holed):
    solution_map = open_map(holed)
    np.testing.assert_array_equal(solution_map.to_pandas(), rows_of(holed))
    assert solution_map.lookup(30).to_pandas().output_mw.sum() == pytest.approx(30)
    assert pickle.loads(pickle.dumps(solution_map)).lookup(30) == solution_map.lookup(30)


@pytest.mark.parametrize("source", ["plant", "plant.xlsx", "plant/units.csv"])
def test_a_look_up_warns_once_the_source_has_changed(cli, source):
    cli("systems", "--copy", "sinha_3", "plant")
    cli("systems", "--copy", "sinha_3", "plant.xlsx")
    cli("build", source, "--optimizer", "exact")
    assert f"../{source}" in cli("info").out
    assert "UTC" in cli("info").out
    cli("export", "-o", "plant/table.csv")
    assert cli("lookup", 850).err == ""
    Path("plant/units.csv").write_text(Path("plant/units.csv").read_text().replace("600", "500"))
    Path("plant.xlsx").write_bytes(Path("plant.xlsx").read_bytes() + b" ")
    outcome = cli("lookup", 850, "--json")
    assert (outcome.code, json.loads(outcome.out)["demand_mw"]) == (0, 850)
    assert "has changed since" in outcome.err
    shutil.rmtree("plant")
    Path("plant.xlsx").unlink()
    assert cli("lookup", 850).err == ""


def test_a_table_added_to_the_source_s_folder_is_a_change(cli):
    cli("systems", "--copy", "sinha_3", "plant")
    cli("build", "plant", "--optimizer", "exact")
    Path("plant/Zones.csv").write_text("unit,low,high\n1,200,300\n")
    assert "has changed since" in cli("lookup", 850).err
