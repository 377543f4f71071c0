"""Thermal days. Every schedule is replayed, and bounds are held against exhaustive search."""

import json

import numpy as np
import openpyxl
import pytest
from helpers.made_up_days import planted_day, random_system
from oracles.replay import assert_sound, best_on_a_grid, read_rows, replay

from solvermap import InfeasibleError, load_system, make_system
from solvermap.api.schedule import schedule_day
from solvermap.model.profile import profile_of
from solvermap.readers.profile.read import read_profile


def unit(name, pmin, pmax, c1, **more):
    return {"unit": name, "pmin": pmin, "pmax": pmax, "c0": 0, "c1": c1, "c2": 0} | more


SLOW_AND_DEAR = make_system(
    [unit("cheap", 0, 100, 10), unit("dear", 0, 100, 30, ramp_up=20, ramp_down=20)]
)
ZONE = [{"unit": "a", "low": 40, "high": 60}]


def test_the_solar_day(cli, tmp_path):
    totals = json.loads(cli("schedule", "su_lin_20", "solar_day", "--json", "-o", "d.csv").out)
    profile = read_profile("solar_day")
    offers = {plant.name: plant.available_mw for plant in profile.renewables}
    rows = read_rows(tmp_path / "d.csv")
    cost = replay(load_system("su_lin_20"), rows, profile.demand_mw, offers=offers)
    assert cost == pytest.approx(1_916_858.45, abs=0.01)
    assert totals["total_cost"] == pytest.approx(cost)
    assert cost - 0.1 < totals["lower_bound"] <= totals["total_cost"]
    assert totals["curtailed_mwh"] == 0


def test_dynamic_10_keeps_its_ramps():
    result = schedule_day(load_system("dynamic_10"), effort=0.2)
    assert_sound(result)
    assert 1_010_000 < result.lower_bound < result.total_cost <= 1_016_276 * 1.001


def test_a_dear_unit_starts_early_for_a_peak():
    result = schedule_day(SLOW_AND_DEAR, profile_of([80, 80, 80, 160, 80, 80]))
    assert_sound(result)
    assert result.by_period.thermal_mw[:, 1] == pytest.approx([0, 20, 40, 60, 40, 20], abs=1e-6)
    assert result.lower_bound == pytest.approx(560 * 10 + 180 * 20)


def test_the_length_of_a_period_scales_ramps_and_cost():
    result = schedule_day(SLOW_AND_DEAR, profile_of([80, 80, 130], hours=0.5))
    assert result.by_period.thermal_mw[:, 1] == pytest.approx([10, 20, 30], abs=1e-6)
    assert result.total_cost == pytest.approx(0.5 * (290 * 10 + 60 * 20))


def test_p0_binds_only_the_first_period():
    system = make_system([unit("a", 0, 100, 10, p0=10, ramp_up=20), unit("b", 0, 100, 30)])
    result = schedule_day(system, profile_of([90] * 4))
    assert result.by_period.thermal_mw[:, 0] == pytest.approx([30, 50, 70, 90], abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_two_units_against_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    system = random_system(random, 2)
    demands = planted_day(random, system, [1.0] * 8)[0] + random.normal(0, 6, 8)
    best = best_on_a_grid(system, demands)
    try:
        result = schedule_day(system, profile_of(demands), effort=0.3)
    except InfeasibleError:
        assert best == np.inf
        return
    assert_sound(result)
    assert result.lower_bound <= best + 1e-6
    assert result.total_cost <= best + 1e-3 * abs(best)


@pytest.mark.parametrize(("seed", "units", "periods"), [(1, 6, 24), (2, 5, 24), (3, 3, 150)])
def test_a_day_with_a_planted_schedule_is_solved(seed, units, periods):
    random = np.random.default_rng(seed)
    system, hours = random_system(random, units), random.choice([0.5, 1, 2], periods)
    demands, cost = planted_day(random, system, hours)
    result, again = (
        schedule_day(system, profile_of(demands, hours=hours), effort=0.05) for _ in "12"
    )
    assert_sound(result)
    assert result.total_cost <= cost
    assert (result.by_period.thermal_mw == again.by_period.thermal_mw).all()


def test_curtailment_is_only_what_the_cap_and_the_minimum_force():
    system = make_system([unit("a", 10, 100, 10)])
    profile = profile_of([100, 100, 50], wind_mw={"w": [0, 30, 40]}, solar_mw={"s": [95, 20, 40]})
    free = schedule_day(system, profile, solar_cap=0.8)
    assert free.by_period.renewable_mw == pytest.approx(np.array([[0, 80], [30, 20], [20, 20]]))
    assert free.curtailed_mwh == pytest.approx(15 + 40)
    priced = schedule_day(system, profile, solar_cap=0.8, prices_per_mwh={"W": 25, "s": 2})
    assert_sound(priced)
    assert priced.by_period.renewable_mw[2] == pytest.approx([0, 40])
    assert priced.total_cost == pytest.approx(80 * 10 + 30 * 25 + 140 * 2)
    assert priced.lower_bound == pytest.approx(priced.total_cost)


def test_curtailment_forced_by_a_ramp_or_a_zone():
    slow = make_system([unit("a", 0, 100, 10, ramp_up=30, ramp_down=30)])
    result = schedule_day(slow, profile_of([90] * 3, wind_mw={"w": [0, 80, 0]}))
    assert_sound(result)
    assert result.by_period.renewable_mw[:, 0] == pytest.approx([0, 30, 0], abs=1e-6)
    zoned = make_system([unit("a", 0, 100, 10)], zones=[{"unit": "a", "low": 40, "high": 60}])
    result = schedule_day(zoned, profile_of([70, 70], wind_mw={"w": [25, 40]}))
    assert result.by_period.renewable_mw[:, 0] == pytest.approx([10, 40], abs=1e-6)


def test_the_bound_covers_other_ways_to_share_the_same_curtailment():
    system = make_system([unit("a", 0, 100, 10, ramp_up=30, ramp_down=30)])
    profile = profile_of([90] * 3, wind_mw={"w": [0, 40, 0], "v": [0, 40, 0]})
    result = schedule_day(system, profile, prices_per_mwh={"w": 50})
    # The unit runs at 90, 60 and 90 MW, and the free plant alone fills the middle hour.
    assert result.total_cost == pytest.approx(2400)
    assert result.lower_bound <= 2400


@pytest.mark.parametrize(
    ("system", "profile", "message"),
    [
        (SLOW_AND_DEAR, profile_of([150, 212.5]), r"period 2, 12\.500 MW is missing.*at pmax"),
        (SLOW_AND_DEAR, profile_of([50, 190]), r"20\.000 MW .* ramp limits of unit dear"),
        (make_system([unit("a", 40, 90, 1)]), profile_of([35]), r"5\.000 MW too much.*at pmin"),
        (
            make_system([unit("a", 0, 90, 1, p0=10, ramp_up=20)]),
            profile_of([25], hours=0.5),
            r"period 1, 5\.000 MW is missing.*from p0",
        ),
        (
            make_system([unit("a", 20, 90, 1, p0=10, ramp_up=20)]),
            profile_of([20], hours=0.25),
            "unit 'a' cannot ramp from p0 = 10 MW .* 15 minutes",
        ),
        (
            make_system([unit("a", 0, 90, 1)], zones=[{"unit": "a", "low": 40, "high": 60}]),
            profile_of([10, 45]),
            r"period 2.*40\.000 MW \(5\.000 MW missing\) or 60\.000 MW",
        ),
        (
            make_system([unit("a", 0, 90, 1)], zones=ZONE, loss_b=[[1e-5]]),
            profile_of([50], wind_mw={"w": [5]}),
            r"period 1.* gap .*adds at most 5\.000 MW",
        ),
        (
            make_system([unit("a", 0, 90, 1, p0=30, ramp_up=60), unit("b", 0, 30, 2)], zones=ZONE),
            profile_of([40, 55, 70, 75], hours=0.25),
            r"period 4, 5\.000 MW is missing.*zones that unit a cannot ramp across",
        ),
        (
            make_system([unit("a", 40, 90, 1, p0=80, ramp_down=10)]),
            profile_of([30, 40]),
            r"40\.000 MW too much.*from p0 .* at least 70\.000 MW.* 54 to 90 and change p0",
        ),
        (
            make_system([unit("a", 10, 90, 1, p0=50, ramp_up=10, ramp_down=10)]),
            profile_of([90, 100]),
            r"peak_mw from 45 to 66\.",
        ),
    ],
)
def test_an_impossible_period_is_named_with_its_limit(system, profile, message):
    with pytest.raises(InfeasibleError, match=f"No schedule exists.*{message}"):
        schedule_day(system, profile)


@pytest.mark.parametrize(("ramp", "cost"), [(60, 160 * 10 + 120 * 30), (80, 240 * 10 + 40 * 30)])
def test_the_bound_knows_whether_a_zone_can_be_crossed(ramp, cost):
    units = [unit("a", 0, 90, 10, p0=25, ramp_up=ramp), unit("b", 0, 90, 30)]
    result = schedule_day(make_system(units, zones=ZONE), profile_of([70] * 4, hours=0.25))
    assert_sound(result)
    assert result.total_cost == pytest.approx(cost / 4)
    assert result.lower_bound == pytest.approx(cost / 4)


def test_a_zone_too_wide_to_cross_is_named_even_without_p0():
    system = make_system([unit("a", 0, 90, 1, ramp_up=15), unit("b", 0, 30, 2)], zones=ZONE)
    with pytest.raises(InfeasibleError, match=r"period 5, 5\.000 MW is missing.*prohibited zones"):
        schedule_day(system, profile_of([30, 40, 50, 60, 75]))


def test_files_and_the_terminal_keep_names_as_text(cli, tmp_path):
    (tmp_path / "day.csv").write_text("time,load,=$a^{$\n10:00,400,30\n10:30,500,0\n")
    day = "schedule", "sinha_3", "day.csv", "--wind-column", "=$a^{$"
    outcome = cli(*day, "--price", "=$a^{$=10", "-o", "out.xlsx", "--plot", "day.svg")
    assert "Contracts 150.00 $" in " ".join(outcome.out.split())
    assert "=$a^{$" in (tmp_path / "day.svg").read_text()
    heading, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx").active.values
    rows = [dict(zip(heading, row, strict=True)) for row in rows]
    assert [row["time"] for row in rows] == ["10:00", "10:30"]
    fuel = replay(load_system("sinha_3"), rows, [400, 500], [0.5, 0.5], {"=$a^{$": [30, 0]})
    assert sum(row["cost"] for row in rows) == pytest.approx(fuel + 150)


def test_the_peak_that_a_refusal_suggests_fits(cli, tmp_path):
    (tmp_path / "day.csv").write_text("hour,load\n1,4000\n2,9000\n")
    outcome = cli("schedule", "sinha_3", "day.csv")
    assert outcome.code == 1 and "--peak from 563 to 1200" in outcome.err
    assert cli("schedule", "sinha_3", "day.csv", "--peak", 563).code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sinha_3", "has no load table"),
        ("sinha_3 sunday", "The bundled ones are"),
        ("dynamic_10 --column a", "needs a PROFILE"),
        ("dynamic_10 --peak nan", "--peak is nan. Give a number"),
        ("dynamic_10 --effort 0", "--effort is 0.0. Give a number"),
        ("dynamic_10 -o day.txt", ".csv or .xlsx"),
        ("su_lin_20 solar_day --solar-cap 80", "from 0 to 1"),
        ("su_lin_20 solar_day --price 30", "PLANT=PRICE"),
        ("su_lin_20 solar_day --price moon=30", "It has: solar_1"),
        ("hydro4_thermal1 solar_day --period-minutes 30", "inflows for 24 hours"),
        ("hydro4_thermal1 --optimizer owl", "no optimizer 'owl'"),
    ],
)
def test_bad_input(cli, arguments, message):
    outcome = cli("schedule", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
