"""Small files of our own, in the forms of RTS-GMLC, pglib-uc and PyPSA."""

import json

import pytest

from solvermap import InputError, load_system, schedule_day

RTS = (
    "GEN UID,Fuel,PMax MW,PMin MW,MW Inj,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,"
    "HR_avg_0,HR_incr_1,HR_incr_2,VOM,Emissions CO2 Lbs/MMBTU,Start Heat Cold MBTU\n"
    "A,NG,100,40,77,2,0.4,0.7,1,12000,9000,10000,1,100,50\n"
    "W,Wind,300,0,0,0,0,0,0,0,0,0,0,0,0\n"
)


def test_rts_gmlc(tmp_path, caplog):
    (tmp_path / "gen.csv").write_text(RTS)
    (unit,) = load_system(tmp_path / "gen.csv", fuel_prices={"NG": 3}).units
    heat = 40 * 12 + 30 * 9 + 30 * 10
    assert unit.curves[-1].cost_per_h(100) == pytest.approx(3 * heat + 100)
    k0, k1, _ = unit.curves[-1].co2
    assert k0 + 100 * k1 == pytest.approx(heat * 0.045359237)
    assert (unit.p0_mw, unit.start_cost(99)) == (None, 150)
    assert "not thermal (Wind): W" in caplog.text


@pytest.mark.parametrize("fuel", ["Wind.", "ＷＩＮＤ", "Vent", ""])
def test_rts_gmlc_takes_no_wind_farm_for_a_free_unit(tmp_path, caplog, fuel):
    (tmp_path / "gen.csv").write_text(RTS.replace("Wind", fuel), encoding="utf-8")
    assert load_system(tmp_path / "gen.csv").unit_names == ["A"]
    assert ": W." in caplog.text


def thermal(price, on, **changes):
    return {
        "must_run": 0,
        "power_output_minimum": 10,
        "power_output_maximum": 100,
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit"), 100),
        **dict.fromkeys(("ramp_startup_limit", "ramp_shutdown_limit"), 100),
        **dict.fromkeys(("time_up_minimum", "time_down_minimum"), 1),
        "power_output_t0": 50 * on,
        "unit_on_t0": on,
        "time_up_t0": 5 * on,
        "time_down_t0": 5 * (1 - on),
        "startup": [{"lag": 1, "cost": 100}, {"lag": 6, "cost": 300}],
        "piecewise_production": [{"mw": mw, "cost": price * mw} for mw in (10, 100)],
    } | changes


def test_a_pglib_uc_case_is_scheduled_under_its_own_rules(tmp_path):
    wind = {"power_output_minimum": [0, 0], "power_output_maximum": [20, 0]}
    case = {
        "time_periods": 2,
        "demand": [90, 95],
        "reserves": [0, 10],
        "thermal_generators": {"A": thermal(10, 1), "B": thermal(30, 0)},
        "renewable_generators": {"W": wind},
    }
    (tmp_path / "case.json").write_text(json.dumps(case))
    # B starts for the reserve, after exactly the six hours that make its start cold.
    assert schedule_day(tmp_path / "case.json").total_cost == pytest.approx(700 + 850 + 300 + 300)


@pytest.fixture
def network(tmp_path):
    files = {
        "generators": "name,bus,p_nom,p_min_pu,marginal_cost,committable,start_up_cost,"
        "up_time_before,ramp_limit_up\ncoal,b,100,0.5,10,True,0,1,\ngas,b,80,0.25,30,True,70,0,\n"
        "wind,b,50,0,0,False,0,1,\n",
        "generators-p_max_pu": ",wind\n0,1\n1,0.2\n",
        "buses": "name\nb\n",
        "loads": "name,bus\nload,b\n",
        "loads-p_set": ",load\n0,80\n1,120\n",
        "snapshots": ",snapshot,objective\n0,2030-01-01 00:00,1\n1,2030-01-01 01:00,1\n",
    }
    for stem, text in files.items():
        (tmp_path / f"{stem}.csv").write_text(text)
    return tmp_path


def test_a_pypsa_folder_is_scheduled_whole(network):
    assert load_system(network).unit_names == ["coal", "gas"]
    assert schedule_day(network).total_cost == pytest.approx(500 + 900 + 600 + 70)


def test_a_pypsa_network_that_plans_capacity_is_refused(network):
    (network / "generators.csv").write_text(
        "name,p_nom,marginal_cost,p_nom_extendable\nA,1,2,True\n"
    )
    with pytest.raises(InputError, match="extendable"):
        load_system(network / "generators.csv")
