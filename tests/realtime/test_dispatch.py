import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers.map_checks import holed_system
from oracles import moves, naive

from solvermap import InfeasibleError, InputError, build_map, dispatch, load_system, open_map
from solvermap.model import Curve, StartCost, System, Unit

NOW = {"1": 400, "2": 300, "3": 150}


@pytest.fixture
def ramping():
    system = load_system("sinha_3")
    units = [
        unit._replace(ramp_up_mw_per_h=ramp, ramp_down_mw_per_h=ramp)
        for unit, ramp in zip(system.units, (300, 240, 120), strict=True)
    ]
    return system._replace(units=tuple(units))


def test_ten_minutes_to_880_mw(ramping):
    answer = dispatch(ramping, 880, present=NOW, minutes=10)
    assert answer.period_cost == pytest.approx(1421.30, abs=0.005)
    assert answer.gap <= 1e-6


def test_a_cost_of_moving_leaves_the_step_to_one_unit(ramping):
    answer = dispatch(ramping, 880, present=NOW, minutes=30, move_cost=0.5)
    assert answer.period_cost == pytest.approx(4279.67, abs=0.005)
    assert answer.change_mw == pytest.approx({"1": 0, "2": 30, "3": 0}, abs=1e-9)
    assert answer.lower_bound_per_h is None


def random_case(seed):
    random, units, present = np.random.default_rng(seed), [], {}

    def sometimes(value, share=0.3):
        return value if random.random() < share else None

    for name in "ABC":
        low = int(random.integers(3, 10))
        high = low + int(random.integers(10, 22))
        costs = random.uniform(0, 60), random.uniform(5, 15), random.uniform(0, 0.2)
        curve = Curve(low, high, *costs, *(sometimes((15.0, 0.5), 0.6) or (0, 0)))
        present[name] = 0 if random.random() < 0.3 else int(random.choice([low, low + 7, high]))
        hours = sometimes(int(random.integers(1, 6)), 0.6)
        units.append(
            Unit(
                name,
                low,
                high,
                (curve,),
                zones_mw=sometimes(((low + 2, low + 4),)) or (),
                ramp_up_mw_per_h=float(random.choice([12, 24, 60])),
                ramp_down_mw_per_h=float(random.choice([12, 24, 60])),
                must_run=bool(present[name] and sometimes(True, 0.1)),
                min_up_h=2,
                min_down_h=2,
                start_costs=(StartCost(0, random.uniform(0, 20)), StartCost(3, 30)),
                stop_cost=random.uniform(0, 10),
                start_limit_mw=sometimes(low + 5),
                stop_limit_mw=sometimes(low + 8),
                initial_hours=hours and (hours if present[name] else -hours),
            )
        )
    return System("random", tuple(units)), {
        "demand_mw": max(sum(present.values()) + int(random.integers(-14, 10)), 4),
        "present": present,
        "minutes": int(random.choice([15, 30, 60])),
        "without": sometimes(["B"], 0.2) or [],
        "derates_mw": sometimes({"A": units[0].pmin_mw + int(random.choice([-1, 1, 6]))}) or {},
        "move_cost": sometimes(1.5, 0.5) or 0,
        "commit": bool(seed % 3),
        "reserve": [None, None, 3, "20%", "largest"][seed % 5],
    }


def test_random_cases_against_every_dispatch_in_whole_mw():
    met = 0
    for seed in range(200):
        system, case = random_case(seed)
        best = moves.least_period_cost(system, case)
        try:
            answer = dispatch(system, **case)
        except InfeasibleError:
            assert best == math.inf, seed
            continue
        met += 1
        states = [name not in answer.off for name in system.unit_names]
        true_cost = moves.period_cost(system, [*answer.dispatch_mw.values()], states, case)
        assert answer.period_cost == pytest.approx(true_cost, rel=1e-9), seed
        assert answer.lower_bound <= best + 1e-9, seed
        assert answer.gap <= 1e-6, seed
    assert met > 80


def test_losses_are_balanced_and_the_system_s_p0_is_the_default():
    system = load_system("gaing_6")
    answer = dispatch(system, 1263)
    outputs = [*answer.dispatch_mw.values()]
    naive.assert_sound(system, 1263, outputs, answer.cost_per_h, answer.loss_mw)
    assert answer.cost_per_h == pytest.approx(15_449.8995, abs=0.02)
    assert answer.change_mw["1"] == pytest.approx(outputs[0] - 440)


@pytest.mark.parametrize(
    ("demand", "missing", "limit", "minutes"),
    [(1100, 140, "ramp-up limit", 23), (500, -240, "ramp-down limit", 32)],
)
def test_a_demand_out_of_reach_says_how_much_what_binds_and_how_soon(
    ramping, demand, missing, limit, minutes
):
    with pytest.raises(InfeasibleError, match=f"could be met in {minutes} minutes") as error:
        dispatch(ramping, demand, present=NOW, minutes=10)
    assert error.value.facts["missing_mw"] == pytest.approx(missing)
    assert error.value.facts["binding"] == {limit: ["1", "2", "3"]}
    assert dispatch(ramping, demand, present=NOW, minutes=minutes).gap <= 1e-6
    with pytest.raises(InfeasibleError):
        dispatch(ramping, demand, present=NOW, minutes=minutes - 1)


@pytest.mark.parametrize(
    ("system", "demand", "options", "words"),
    [
        (holed_system(), 60, {}, "50 or 70 MW, and nothing between"),
        (holed_system(), 125, {"reserve": 20}, "15 MW of reserve are missing"),
        (holed_system(), 90, {"present": {"A": 0, "B": 5}}, "commit lets units start"),
        (holed_system(), 1e300, {}, "are missing"),
    ],
)
def test_other_causes_are_named(system, demand, options, words):
    with pytest.raises(InfeasibleError, match=words):
        dispatch(system, demand, **options)


def test_a_derate_holds_at_once_whatever_the_ramp(ramping):
    answer = dispatch(ramping, 690, present=NOW, minutes=10, derates_mw={"1": 200})
    assert (answer.dispatch_mw["1"], answer.status["1"]) == (200, "at derate")


def test_wind_is_curtailed_only_as_far_as_ramps_require(ramping):
    answer = dispatch(ramping, 880, present=NOW, minutes=10, wind_mw=300)
    assert (answer.demand_mw, answer.curtailed_mw) == pytest.approx((740, 160))
    assert answer.marginal_cost_per_mwh == 0


@pytest.mark.parametrize("c2", [0, 0.01])
def test_equal_units_do_not_trade_places_for_nothing(c2):
    curve = Curve(10, 100, 0, 10, c2, *((40, 0.1) if c2 else (0, 0)))
    system = System("twins", tuple(Unit(name, 10, 100, (curve,)) for name in "ABCD"))
    best = [*dispatch(system, 230).dispatch_mw.values()]
    assert best[0] != best[-1]
    answer = dispatch(system, 230, present=dict(zip("ABCD", best[::-1], strict=True)))
    assert answer.movement_mw == pytest.approx(0, abs=1e-6)


def test_a_map_gives_its_system_and_rules_and_an_answer_serves_as_now(cli):
    build_map(
        "kazarlis_10", "m.parquet", optimizer="exact", step_mw=100, commit=True, reserve="10%"
    )
    earlier = cli("lookup", 1000, "--map", "m.parquet", "--json").out
    Path("now.json").write_text(earlier, "utf-16")
    answer = json.loads(cli("dispatch", "m.parquet", 1200, "--from", "now.json", "--json").out)
    assert answer["starts"]
    assert answer["reserve_mw"] >= 120 - 1e-6
    in_python = dispatch("m.parquet", 1200, present=open_map("m.parquet").lookup(1000))
    assert in_python.to_dict() == answer
    assert in_python.to_pandas().output_mw.sum() == pytest.approx(1200)
    assert "is a map" in cli("dispatch", "m.parquet", 1200, "--co2-price", 5).err


def test_the_command_prints_the_moves_first_and_honours_every_outage(cli):
    pd.DataFrame({"unit": [*NOW], "output": [*NOW.values()]}).to_csv("now.csv", index=False)
    lines = cli("dispatch", "sinha_3", 880, "--from", "now.csv", "--move-cost", 50).out.splitlines()
    assert lines[3].split()[1:3] == ["raise", "+30.000"]
    answer = json.loads(
        cli("dispatch", "sinha_3", 150, "--without", 1, "--without", 2, "--json").out
    )
    assert answer["dispatch_mw"] == {"1": 0, "2": 0, "3": 150}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"present": {"9": 1}}, "no unit '9'"),
        ({"present": {"1": "high"}}, "finite number"),
        ({"present": "nowhere.csv"}, "Cannot read"),
        ({"minutes": 0}, "minutes is 0"),
        ({"move_cost": -1}, "move_cost is -1"),
        ({"derates_mw": {"1": math.nan}}, "derate of unit 1"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(InputError, match=words):
        dispatch("sinha_3", 800, **options)
