"""Bounds on awkward curves, units marked off, reserve, emissions and prices in an all-on day."""

import numpy as np
import pytest
from oracles.replay import assert_sound, best_on_a_grid

from solvermap import InfeasibleError, InputError, load_system, make_system
from solvermap.api.compare import compare
from solvermap.api.schedule import schedule_day
from solvermap.errors import InternalError
from solvermap.model.profile import profile_of
from solvermap.schedule.lp.envelopes import CostCurves, lower_hull


def unit(name, pmin, pmax, c1, **more):
    return {"unit": name, "pmin": pmin, "pmax": pmax, "c0": 0, "c1": c1, "c2": 0} | more


def changed(system, index, **fields):
    units = list(system.units)
    units[index] = units[index]._replace(**fields)
    return system._replace(units=tuple(units))


def two_fuels(low, high):
    """Unit A has a dear fuel over its whole range, and a cheap one from `low` to `high`."""
    return make_system(
        [
            {"unit": "A", "pmin": 30, "pmax": 200, "ramp_up": 40, "ramp_down": 40},
            unit("B", 20, 200, 30, c0=100, c2=0.01, ramp_up=500, ramp_down=500),
        ],
        fuels=[unit("A", 30, 200, 12, c0=150, c2=0.01), unit("A", low, high, 10, c0=100, c2=0.01)],
    )


def test_a_fuel_that_starts_a_rounding_error_above_pmin():
    result = schedule_day(two_fuels(30.000000000000004, 200), profile_of([100, 220, 100]))
    assert result.total_cost == pytest.approx(7980)
    assert 7979 < result.lower_bound <= result.total_cost


@pytest.mark.parametrize("sliver", [4e-15, 3e-14, 1e-12, 1e-9, 1e-7, 1e-4])
@pytest.mark.parametrize("ends", [(1, 0), (0, 1), (1, 1)])
def test_no_cliff_in_a_cost_curve_lifts_its_envelope_or_the_bound(sliver, ends):
    system = two_fuels(30 + sliver * ends[0], 200 - sliver * ends[1])
    pieces = CostCurves(system.without_ramps()).envelope(np.array([[30.0, 20], [200, 200]]), 12)
    nodes, slopes = pieces.nodes_mw[:, 0], pieces.slopes[:, 0]
    heights = pieces.first_cost_per_h[:, :1] + (np.diff(nodes) * slopes).cumsum(axis=1)
    inside = (nodes[:, 1:] > 30 + sliver) & (nodes[:, 1:] < 200 - sliver)
    assert (heights <= 100 + 10 * nodes[:, 1:] + 0.01 * nodes[:, 1:] ** 2 + 1e-6)[inside].all()
    demands = [100, 220, 300, 340, 240]
    result = schedule_day(system, profile_of(demands), effort=0.05)
    assert_sound(result)
    assert result.total_cost * 0.99 < result.lower_bound <= best_on_a_grid(system, demands, 340)


@pytest.mark.parametrize("seed", range(5))
def test_the_lower_hull_is_the_least_of_all_chords(seed):
    x, y = (
        np.sort(np.random.default_rng(seed).random(25)),
        np.random.default_rng(seed + 9).random(25),
    )
    chords = [
        min(np.interp(x[k], x[[a, b]], y[[a, b]]) for a in range(k + 1) for b in range(k, 25))
        for k in range(25)
    ]
    vertices = lower_hull(x, y)
    assert np.interp(x, x[vertices], y[vertices]) == pytest.approx(chords)


def test_a_bound_above_the_cost_is_our_fault_and_is_not_clipped(monkeypatch):
    monkeypatch.setattr("solvermap.schedule.bounds.thermal_bound", lambda *_: 7980.1)
    with pytest.raises(InternalError) as raised:
        schedule_day(two_fuels(30, 200), profile_of([100, 220, 100]))
    assert raised.value.facts == {"lower_bound": 7980.1, "cost": pytest.approx(7980)}


def test_a_unit_marked_off_never_runs():
    units = [
        unit("off", 20, 100, 1, c0=500, p0=80, ramp_down=10),
        unit("a", 0, 100, 10, ramp_up=30),
    ]
    system = changed(make_system([*units, unit("b", 10, 100, 30)]), 0, marked_off=True)
    result = schedule_day(system, profile_of([30, 110]))
    assert result.by_period.thermal_mw == pytest.approx(np.array([[0, 20, 10], [0, 50, 60]]))
    assert [result.total_cost, result.lower_bound] == pytest.approx([2800, 2800])
    comparison = compare(system, 110, optimizers="eo", runs=2, iterations=20)
    assert comparison.optimum_per_h == pytest.approx(1300)
    assert comparison.run_columns()["p_off_mw"] == [0, 0]
    with pytest.raises(InfeasibleError, match=r"marked off \(off\) start only with commit=True"):
        schedule_day(system, profile_of([250]))


def test_a_night_below_the_all_on_minimum_points_to_commitment(cli, tmp_path):
    (tmp_path / "day.csv").write_text("hour,load\n1,700\n2,300\n")
    outcome = cli("schedule", "kazarlis_10", "day.csv")
    assert outcome.code == 1 and "140.000 MW too much" in outcome.err
    assert "to let units stop, use --commit" in outcome.err
    with pytest.raises(InfeasibleError) as raised:
        schedule_day("kazarlis_10", profile_of([700, 300]))
    assert raised.value.facts == {"period": 2, "proven": True, "missing_mw": -140}


def test_the_price_is_the_marginal_cost_and_that_of_curtailed_wind_while_there_is_any():
    system = make_system([unit("a", 10, 100, 10, c2=0.05), unit("b", 0, 100, 30)])
    profile = profile_of(
        [50, 150, 50, 50], wind_mw={"w": [0, 0, 60, 0]}, solar_mw={"s": [0, 0, 0, 30]}
    )
    prices = schedule_day(system, profile, solar_cap=0.2).by_period.columns()["hull_price_per_mwh"]
    # The cap holds solar back in the last hour, so the next MW is still thermal.
    assert prices == pytest.approx([15, 30, 0, 14], abs=1e-6)
    priced = schedule_day(system, profile, prices_per_mwh={"w": 4})
    assert priced.by_period.hull_price_per_mwh[2] == 4


def test_emissions_are_counted_where_every_rate_is_known():
    system = make_system([unit("a", 0, 100, 10), unit("b", 0, 100, 30)])
    assert "co2_t" not in schedule_day(system, profile_of([50])).to_dict()
    for index, rates in enumerate([(2, 1, 0), (0, 0.4, 0.001)]):
        system = changed(system, index, curves=(system.units[index].curves[0]._replace(co2=rates),))
    result = schedule_day(system, profile_of([50, 150], hours=[1, 0.5]))
    assert result.by_period.columns()["co2_t"] == pytest.approx([52, (102 + 22.5) / 2])
    assert result.to_dict()["co2_t"] == pytest.approx(114.25)


def test_a_sources_price_for_its_wind_is_paid_unless_another_is_given():
    profile = profile_of([50], wind_mw={"w": [20]})
    profile = profile._replace(renewables=(profile.renewables[0]._replace(price_per_mwh=3),))
    system = make_system([unit("a", 0, 100, 10)])
    assert schedule_day(system, profile).contract_cost == 60
    assert schedule_day(system, profile, prices_per_mwh={"w": 1}).contract_cost == 20


def test_a_cap_that_would_cut_solar_that_must_be_taken_is_refused():
    profile = profile_of([50], solar_mw={"s": [20]})
    profile = profile._replace(
        renewables=(profile.renewables[0]._replace(least_mw=np.array([15])),)
    )
    with pytest.raises(InputError, match="solar_cap would cut plant 's'"):
        schedule_day(make_system([unit("a", 0, 100, 10)]), profile, solar_cap=0.2)


def test_reserve_counts_only_what_ramps_and_zones_let_a_unit_reach():
    units = [unit("a", 0, 100, 10, p0=10, ramp_up=40), unit("b", 0, 60, 30)]
    system = make_system(units, zones=[{"unit": "a", "low": 60, "high": 80}])
    result = schedule_day(system, profile_of([30, 50, 70]), reserve=10)
    assert result.by_period.columns()["reserve_mw"] == pytest.approx([80, 70, 80])


def test_reserve_beside_reservoirs_is_given_only_where_it_holds():
    day = load_system("hydro4_thermal1")
    lake = day.reservoirs[0]._replace(downstream=None, inflows=(10.0,), volume_end=100.0)
    system = day._replace(reservoirs=(lake,), load_mw=(1500,))
    assert schedule_day(system, reserve=900, optimizer="exact").by_period.reserve_mw[0] > 1000
    with pytest.raises(InputError, match="lack the reserve in period 1"):
        schedule_day(system, reserve=1200, optimizer="exact")
