"""Hydrothermal days, replayed drop by drop."""

import csv
import json
from itertools import product

import numpy as np
import pytest
from oracles import naive
from oracles.replay import assert_sound, read_rows, replay, replay_water

from solvermap import InfeasibleError, load_system, make_system
from solvermap.api.schedule import schedule_day
from solvermap.model.profile import profile_of


# The floors and the schedules known come from independent convex and mixed-integer solvers.
@pytest.mark.parametrize(
    ("name", "spill", "floor", "known", "effort"),
    [
        ("hydro4_thermal1", False, 925_878.28, 926_610.19, 0.15),
        ("hydro4_thermal1", True, 913_561.72, 914_134.16, 0.15),
        ("hydro4_thermal3", False, 40_658.00, 40_961.72, 0.3),
        ("hydro4_thermal3", True, 39_273.17, 39_580.76, 1),
    ],
)
def test_the_published_systems(cli, tmp_path, name, spill, floor, known, effort):
    options = ["--json", "-o", "day.csv", "--effort", effort, *["--spill"] * spill]
    totals, system = json.loads(cli("schedule", name, *options).out), load_system(name)
    cost = replay(system, read_rows(tmp_path / "day.csv"), system.load_mw, spill=spill)
    assert totals["total_cost"] == pytest.approx(cost)
    assert floor * 0.9999 <= totals["lower_bound"] <= floor + 0.01
    assert cost <= known * (1 if effort == 1 else 1.001)
    assert totals["search_cost"] > cost


def small_system(inflow=6, curve=(-0.004, -0.3, 0.02), valve=60, **unit):
    plant = {"plant": "lake", "vmin": 50, "vmax": 120, "vstart": 100, "vend": 95, "qmin": 4}
    plant |= {"qmax": 12, "pmin": 0, "pmax": 200, "c4": 1, "c5": 9, "c6": -50}
    plant |= dict(zip(("c1", "c2", "c3"), curve, strict=True))
    thermal = {"unit": "coal", "pmin": 40, "pmax": 400, "c0": 9, "c1": 3, "c2": 0.004}
    thermal |= {"e": valve, "f": 0.09} | unit
    return make_system(
        [thermal], reservoirs=[plant], inflows={"lake": [inflow] * 3}, load=[250, 330, 290]
    )


@pytest.mark.parametrize("curve", [(-0.004, -0.3, 0.02), (0, 0, 0), (0.001, 0.2, -0.01)])
@pytest.mark.parametrize("valve", [0, 60])
def test_three_hours_against_exhaustive_search(curve, valve):
    system = small_system(curve=curve, valve=valve)
    first, second = np.meshgrid(*[np.linspace(4, 12, 500)] * 2)
    volume, cost = 100.0, 0.0
    for q, demand in zip((first, second, 23 - first - second), system.load_mw, strict=True):
        volume = volume + 6 - q
        power = curve[0] * volume**2 + curve[1] * q**2 + curve[2] * volume * q + volume + 9 * q - 50
        cost = cost + np.where((q >= 4) & (q <= 12), naive.cost(system, [demand - power]), np.inf)
    result = schedule_day(system, effort=0.2)
    assert_sound(result)
    assert result.lower_bound <= cost.min()
    assert result.total_cost <= cost.min() * 1.001


def test_reservoirs_with_ramps_losses_and_wind():
    system = load_system("hydro4_thermal3")
    units = [u._replace(ramp_up_mw_per_h=50, ramp_down_mw_per_h=50) for u in system.units]
    losses = load_system("gaing_6").without_units(5).without_units(4).without_units(3).losses
    system = system._replace(units=tuple(units), losses=losses)
    result = schedule_day(system, profile_of(system.load_mw, wind_mw={"w": 60}), effort=0.05)
    assert_sound(result)
    assert result.curtailed_mwh == pytest.approx(0, abs=1e-5)


def test_a_flood_needs_spill():
    with pytest.raises(
        InfeasibleError, match=r"No schedule exists.*lake .*too much water.*spill=True"
    ):
        schedule_day(small_system(inflow=20))
    result = schedule_day(small_system(inflow=20), spill=True, effort=0.1)
    assert_sound(result, spill=True)
    assert result.by_period.spill.sum() >= 65 - 36 - 1e-6


def test_a_drought_and_a_peak_are_refused():
    with pytest.raises(
        InfeasibleError, match=r"No schedule exists.*lake has too little water, by 7,"
    ):
        schedule_day(small_system(inflow=0))
    with pytest.raises(InfeasibleError, match=r"No schedule exists. In period 2, .* is missing"):
        schedule_day(small_system(), profile_of([250, 600, 290]))


def test_compare_scores_swarms_on_the_day(cli, tmp_path):
    quick = "--optimizer", "geo", "--runs", 3, "--iterations", 20, "--effort", 0.01
    found = json.loads(cli("compare", "hydro4_thermal1", *quick, "--json", "-o", "runs.csv").out)
    (result,) = found["results"]
    assert found["lower_bound"] <= found["optimum"] < result["best"] < result["worst"]
    system, costs = load_system("hydro4_thermal1"), []
    with (tmp_path / "runs.csv").open() as file:
        for run in csv.DictReader(file):
            rows = [{} for _ in range(24)]
            for plant, (hour, row) in product(system.reservoirs, enumerate(rows, 1)):
                row[f"discharge_{plant.name}"] = float(run[f"release_{plant.name}_{hour}"])
                row[f"spill_{plant.name}"] = 0.0
            thermal = np.array(system.load_mw) - replay_water(system, rows, spill=False)
            costs.append(naive.cost(system, [thermal]).sum())
    assert [min(costs), max(costs)] == pytest.approx([result["best"], result["worst"]])
    assert "Give --demand" in cli("compare", "dynamic_10").err
    assert cli("compare", "hydro4_thermal1", "--wind", 5).code == 2


def test_a_power_limit_that_is_met_only_past_the_top_of_the_curve():

    system = small_system(valve=0)
    lake = load_system("hydro4_thermal1").reservoirs[2]
    lake = lake._replace(downstream=None, pmax_mw=48, inflows=(19.5,))
    system = system._replace(reservoirs=(lake,), load_mw=(250,))
    result = schedule_day(system, spill=True, optimizer="exact")
    assert_sound(result, spill=True)
    assert result.by_period.hydro_mw[0, 0] == pytest.approx(48, abs=1e-4)
