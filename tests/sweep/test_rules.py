"""Maps with commitment and reserve, and what outage maps share."""

import json

import numpy as np
import pytest
from helpers.map_checks import assert_sound_map, holed_system, rows_of
from oracles.exhaustive import FEATURES, random_system

from solvermap import InfeasibleError, build_map, load_system, open_map
from solvermap.sweep import workers


@pytest.mark.parametrize(
    ("reserve", "cost"), [(0, 23_917.85), ("10%", 24_150.34), ("largest", 27_621.97)]
)
@pytest.mark.parametrize("optimizer", ["exact", "sboa"])
def test_kazarlis_at_1200_mw(cli, optimizer, reserve, cost):
    options = "--commit", "--reserve", reserve, "--optimizer", optimizer, "--step", 20
    assert cli("build", "kazarlis_10", *options).code == 0
    assert_sound_map(load_system("kazarlis_10"), "maps/kazarlis_10.parquet", reserve=reserve)
    answer = json.loads(cli("lookup", 1200, "--json").out)
    assert answer["cost_per_h"] == pytest.approx(cost, abs=0.03)
    assert answer["off"] == [unit for unit, mw in answer["dispatch_mw"].items() if mw == 0]
    rebalanced = open_map().lookup(999.5, rebalance=True)
    assert rebalanced.gap <= 1e-6
    assert rebalanced.off
    assert rebalanced.reserve_mw >= {0: 0, "10%": 99.95, "largest": 455}[reserve]


def test_a_raw_swarm_holds_the_reserve_too(tmp_path):
    path = tmp_path / "m.parquet"
    build_map("gaing_6", path, raw=True, commit=True, reserve="10%", step_mw=40, iterations=20)
    assert_sound_map(load_system("gaing_6"), path, gap=np.inf, reserve="10%")


@pytest.mark.parametrize(("reserve", "demand", "missing"), [(20, 125, 15), ("10%", 121, 3.1)])
def test_a_demand_that_only_wants_reserve_says_how_much(cli, reserve, demand, missing):
    build_map(holed_system(), optimizer="exact", reserve=reserve)
    assert "51 to 69 MW; " in cli("info").out
    assert f"{missing} MW of reserve are missing" in cli("lookup", demand).err
    with pytest.raises(InfeasibleError) as error:
        open_map().lookup(demand)
    assert error.value.facts["missing_mw"] == pytest.approx(missing)
    assert "reserve" not in cli("lookup", 60).err


def test_a_reserve_that_no_demand_holds(cli):
    outcome = cli("build", "sinha_3", "--reserve", 1000, "--optimizer", "exact")
    assert outcome.code == 1
    assert "try less --reserve, of which 50.000 MW or more are missing" in outcome.err


@pytest.mark.parametrize("given", ["-5", "0.1", "200%", "some"])
def test_a_doubtful_reserve_is_refused(cli, given):
    outcome = cli("build", "sinha_3", "--reserve", given)
    assert (outcome.code, outcome.err.split()[0]) == (2, "--reserve")


def test_an_outage_shows_the_units_that_start(cli):
    build_map("kazarlis_10", optimizer="exact", commit=True, outages=True, step_mw=100)
    normal, answer = open_map().lookup(900), open_map().lookup(900, without="1")
    assert answer.starts == [unit for unit in normal.off if answer.dispatch_mw[unit]] != []
    assert "starts" in cli("lookup", 900, "--without", 1).out


def test_an_all_on_map_points_to_commit_and_explains_an_outage_that_saves(cli):
    build_map("kazarlis_10", optimizer="exact", outages=True, step_mw=50)
    assert "build with --commit" in " ".join(cli("lookup", 700).out.split())
    assert "--commit" not in cli("lookup", 1650).out
    assert "The outage saves money because" in cli("lookup", 700, "--without", 10).out


# The fleets of seeds 4, 7, 8 and 11 can meet no whole MW at all.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 9, 10])
def test_outage_maps_match_maps_of_the_other_units(tmp_path, seed):
    system = random_system(seed, FEATURES[: 5 + seed % 2], 4)
    # Identical units with another between them.
    twin = system.units[0]._replace(name="twin")
    system = system if system.losses else system._replace(units=(*system.units, twin))
    options = {"optimizer": "exact", "commit": seed % 3 == 0, "step_mw": [1, 2.5][seed % 4 == 1]}
    built = build_map(system, tmp_path / "m.parquet", outages=True, **options)
    for index, entry in enumerate(built["outages"].values()):
        rest, shared = system.without_units(index), tmp_path / "m.parquet.outages" / entry["file"]
        assert_sound_map(rest, shared)
        rows = rows_of(shared)
        if not len(rows):
            with pytest.raises(InfeasibleError):
                build_map(rest, tmp_path / "r.parquet", **options)
            continue
        alone = rows_of(build_map(rest, tmp_path / "r.parquet", **options).path)
        np.testing.assert_array_equal(rows[:, 0], alone[:, 0])
        assert (rows[:, 3] <= alone[:, 1] + 1e-9).all()


def test_identical_units_maps_are_solved_once(tmp_path, monkeypatch):
    jobs, solve_chunk = set(), workers.solve_chunk
    monkeypatch.setattr(
        workers, "solve_chunk", lambda task: jobs.add(task.job.fingerprint) or solve_chunk(task)
    )
    built = build_map(
        "sinha_13", tmp_path / "m.parquet", optimizer="exact", outages=True, step_mw=50
    )
    kinds = {unit._replace(name="") for unit in load_system("sinha_13").units}
    assert len(built["outages"]) == 13 > len(kinds) == len(jobs) - 1
