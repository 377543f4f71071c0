import re

import numpy as np
import pytest
from helpers.map_checks import assert_sound_map, outputs_of, rows_of
from oracles.exhaustive import FEATURES, random_system

from solvermap import InfeasibleError, build_map, load_system, open_map
from solvermap.exact import solve_demands


def moved_mw(system, path):
    return np.abs(np.diff(outputs_of(system, path))).sum()


@pytest.mark.parametrize(
    ("name", "premium", "most"),
    [
        ("sinha_40", 0.5, 1.05),
        ("sinha_40", 0.1, 3.2),
        ("dynamic_10", 0.5, 3.5),
        ("multifuel_10", 0.5, 1.5),
    ],
)
def test_published_fleets_move_little(tmp_path, name, premium, most):
    system, path = load_system(name), tmp_path / "m.parquet"
    summary = build_map(system, path, optimizer="exact", steady=f"{premium}%")["summary"]
    assert_sound_map(system, path, gap=premium / 100)
    per_mw = moved_mw(system, path) / np.ptp(rows_of(path)[:, 0])
    assert summary["movement"]["mw_per_mw"] == pytest.approx(per_mw)
    assert per_mw <= most


@pytest.mark.parametrize("seed", range(36))
def test_random_fleets_keep_every_rule_and_never_move_more(tmp_path, seed):
    system = random_system(seed, FEATURES[: 1 + seed % 7], 4)
    reserve = [0, 15, "10%", "largest"][seed % 4]
    options = {"optimizer": "exact", "commit": seed % 3 > 0, "reserve": reserve, "step_mw": 2}
    optimal, steady = tmp_path / "o.parquet", tmp_path / "s.parquet"
    try:
        plain = build_map(system, optimal, **options)["summary"]
    except InfeasibleError:
        # Without reserve, only a fleet whose few outputs all miss the step has no row.
        assert reserve or not solve_demands(system, np.arange(-2000, 2000, 2)).solved.any()
        return
    summary = build_map(system, steady, steady="1%", **options)["summary"]
    assert_sound_map(system, steady, gap=0.01, reserve=reserve)
    np.testing.assert_array_equal(rows_of(steady)[:, [0, 3]], rows_of(optimal)[:, [0, 3]])
    assert moved_mw(system, steady) <= moved_mw(system, optimal) + 1e-6
    assert summary["steady"]["optimal_movement"] == pytest.approx(plain["movement"])
    paid = 1 - rows_of(optimal)[:, 1] / rows_of(steady)[:, 1].clip(min=1)
    assert summary["steady"]["largest_premium"] <= max(paid.max(), 0) + 1e-9


def test_a_committed_fleet_starts_and_stops_less_and_its_outage_maps_are_steady_too(cli):
    built = cli(
        "build",
        "kazarlis_10",
        "--commit",
        "--steady",
        "0.5%",
        "--outages",
        "--optimizer",
        "exact",
        "--step",
        5,
    )
    assert all(label in built.out for label in ("Movement", "Optimal map", "Premium"))
    summary = open_map().info()["summary"]
    before = summary["steady"]["optimal_movement"]["starts_and_stops"]
    assert summary["movement"]["starts_and_stops"] < before
    assert cli("verify").code == 0
    assert open_map().outage_map("3").info()["summary"]["steady"]


def test_a_steady_row_is_neither_optimal_nor_a_failed_proof(cli):
    rows = rows_of(build_map("sinha_3", optimizer="exact", steady="0.5%").path)
    proof = cli("lookup", rows[np.argmax(1 - rows[:, 3] / rows[:, 1]), 0]).out.split("Proof")[1]
    assert re.match(r" +within 0\.[45]\d? % of the optimum:", proof)


@pytest.mark.parametrize("given", ["0.5", "0%", "lots", "80%"])
def test_the_premium_needs_its_sign_and_a_sensible_size(cli, given):
    outcome = cli("build", "sinha_3", "--steady", given)
    assert outcome.code == 2
    assert "--steady 0.5%" in outcome.err
