"""Fleets as their owners keep them: heat rates, states, units of measure, and every remedy."""

import json
import re
import shlex
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from helpers.plant_files import load_text, refused, save

from solvermap import InputError, load_system, make_system
from solvermap.model.unit import StartCost
from solvermap.readers.system.polynomials import parse_quadratic

PLANNER = (
    "Unit,Fuel,Min MW,Max MW,Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM ($/MWh),"
    "CO2 (kg/MMBtu),Ramp (MW/min),Start cost ($),Status\n"
    "Ash,Coal,100,400,10000,2,4,95,3,20000,Available\n"
    "Birch,Gas,50,200,7000,4,3,53,8,9000,Maintenance\n"
    "Cedar,Gas,20,100,11000,4,5,53,15,2000,Off\n"
)


def cost(unit, output_mw):
    return min(c.cost_per_h(output_mw) for c in unit.curves if c.pmin_mw <= output_mw <= c.pmax_mw)


@pytest.mark.parametrize(
    "text",
    [
        "unit,pmax,Heat Rate (Btu/K Wh),fuel_price\nA,100,10000,2\n",
        "unit,Pmax (MW),Heat rate (Btu/kWh),fuel_price\n,MW,Btu/kWh,$/MMBtu\nA,100,10000,2\n",
    ],
)
def test_a_unit_of_measure_that_is_spaced_or_repeated(tmp_path, text):
    assert cost(load_text(tmp_path, text).units[0], 100) == 2000


def test_heat_without_a_fuel_names_the_row(tmp_path):
    with pytest.raises(InputError, match="row 3, column fuel: names no fuel"):
        text = "unit,pmax,heat_rate,fuel\nA,100,9.8,Gas\nB,20,12.7,None\n"
        load_text(tmp_path, text, fuel_prices={"Gas": 3})


def test_a_planner_s_sheet(tmp_path, caplog):
    ash, cedar = load_text(tmp_path, PLANNER).units
    assert (cost(ash, 200), cost(cedar, 100)) == (200 * 24, 100 * 49)
    assert ash.curves[0].co2 == pytest.approx((0, 0.95, 0))
    assert (ash.ramp_up_mw_per_h, ash.start_costs, cedar.marked_off) == (180, ((0, 20000),), True)
    assert "left out as out of service: Birch" in caplog.text


def test_prices_of_fuel_and_co2(tmp_path):
    ash, cedar = load_text(tmp_path, PLANNER, fuel_prices={"gas": 6}, co2_price=50).units
    assert (cost(ash, 100), cost(cedar, 100)) == pytest.approx((2400 + 4750, 7100 + 2915))
    assert "The fuels are: Coal, Gas" in refused(tmp_path, PLANNER, fuel_prices={"oil": 9})


@pytest.mark.parametrize(
    ("headings", "values", "at_100_mw"),
    [
        ("marginal_cost", "20", 2000),
        ("Cost (€/MWh),No-load cost (€/h)", "20,150", 2150),
        ("cost_per_kwh", "0.02", 2000),
        ("Fuel cost ($/MWh),VOM", "17,3", 2000),
        ("heat_rate,fuel_price,vom", "9,2,2", 2000),
        ("Heat rate (kJ/kWh),Fuel price ($/GJ)", "10000,2", 2000),
        ("Heat rate (kcal/kWh),Fuel price ($/Gcal)", "2500,8", 2000),
        ("Efficiency (%),Fuel price (EUR/MWh_th)", "40,8", 2000),
        ("h0,h1,h2,fuel_price", "100,8,0.01,2", 2000),
        ("a (MBtu/h),b,c,Fuel cost ($/MBtu)", "100,8,0.01,2", 2000),
        ("c0 (MMBtu/h),c1 (MMBtu/MWh),fuel_price", "200,8,2", 2000),
        ("heat rate equation,fuel cost", "100+8P+0.01P^2,2", 2000),
        ("Heat rate,fuel_price", "0.01*P**2 + 8*P + 100,2", 2000),
        ("Cost curve", "C = 200 + 17 P + 0.01 P²", 2000),
        ("Coefficient a ($/MWh),Coefficient b ($/MW^2h),NoLoadCost ($)", "18,0.01,100", 2000),
        ("c0 (k$/h),c1 ($/kWh),c2", "0.2,0.018,0", 2000),
        ("c0,c1,c2,fuel_price,vom", "100,19,0,7,7", 2000),
        ("c_var,c_fix", "19,100", 2000),
    ],
)
def test_every_form_of_cost(tmp_path, headings, values, at_100_mw):
    (unit,) = load_text(tmp_path, f"unit,pmax,{headings}\nA,150,{values}\n").units
    assert (unit.pmin_mw, cost(unit, 100)) == (0, pytest.approx(at_100_mw))


@pytest.mark.parametrize("text", ["__import__('os')", "1+P^3", "2 3P", "P+", "1e999", "8Q"])
def test_a_polynomial_is_parsed_and_nothing_else(text):
    assert parse_quadratic(text) is None


@pytest.mark.parametrize(
    ("kind", "values", "costs"),
    [
        ("cost", (1000, 2500, 3000), (1000, 1750, 3000)),
        ("heat", (500, 900, 1500), (1050, 1475, 3150)),
        ("price", (10, 20, 15), (500, 1000, 2250)),
    ],
)
def test_points_convex_or_not(tmp_path, kind, values, costs):
    points = "".join(f"A,{mw},{value}\n" for mw, value in zip((50, 100, 150), values, strict=True))
    units = "unit,pmin,pmax,fuel_price,vom\nA,50,150,2,1\n"
    (unit,) = load_text(tmp_path, {"units": units, "points": f"unit,mw,{kind}\n{points}"}).units
    assert tuple(cost(unit, mw) for mw in (50, 75, 150)) == costs


def test_a_list_of_fuel_prices_and_steps_of_start_cost(tmp_path):
    tables = {
        "units": "unit,pmax,fuel,heat_rate,start_cost,cold_start_cost,cold_start_after\n"
        "A,100,Gas,8,10,30,9\n",
        "fuels": "Fuel,Price ($/MMBtu)\ngas,3\n",
        "starts": "unit,hours_off,cost\nA,4,20\n",
    }
    (unit,) = load_text(tmp_path, tables).units
    assert cost(unit, 10) == 240
    assert unit.start_costs == (StartCost(0, 10), StartCost(4, 20), StartCost(9, 30))


@pytest.mark.parametrize(
    ("heading", "values", "limits"),
    [
        ("in_service", ("yes", "no"), {"A": 100}),
        ("Available", ("1", "0"), {"A": 100}),
        ("Retired", ("FALSE", "TRUE"), {"A": 100}),
        ("Zustand", ("running", "retired"), {"A": 100}),
        ("Derated MW", ("60", ""), {"A": 60, "B": 100}),
        ("Available (%)", ("60", "5"), {"A": 60}),
        ("Technology", ("CCGT", "Onshore wind"), {"A": 100}),
        ("Resource", ("natural_gas", "pumped_storage"), {"A": 100}),
        ("status", ("8", "-5"), {"A": 100, "B": 100}),
        ("RgMax", ("5", "5"), {"A": 100, "B": 100}),
    ],
)
def test_columns_that_change_the_fleet(tmp_path, heading, values, limits):
    text = f"unit,pmin,pmax,c1,{heading}\nA,10,100,20,{values[0]}\nB,10,100,30,{values[1]}\n"
    assert {unit.name: unit.pmax_mw for unit in load_text(tmp_path, text).units} == limits


def test_a_unit_that_is_out_takes_its_losses_with_it(tmp_path):
    units = "unit,pmax,c1,status\nA,100,20,out\nB,100,30,on\n"
    system = load_text(tmp_path, {"units": units, "loss_b": "1e-4,0,old\n0,2e-4,new\n"})
    assert system.losses.b_per_mw == ((2e-4,),)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("unit,pmax,c1\nA,100,20\n", "taken as 0, for want of a column: pmin, c0, c2"),
        ("unit,pmax,c1,Notes\nA,100,20,out until May\n", "whatever the remark: A (out until May)"),
        ("unit,pmax,c1\nA,10,2\nB,20,2\nSubtotal coal,30,4\nC,5,3\n", "a subtotal: Subtotal coal"),
        ("unit,pmax,c0,c1\nA,10,0,2\nB,0,9,2\n", "unit B has a pmax of 0, yet pays its c0"),
        ("unit,pmax,c1\nNorth wind,100,0\n", "is taken to give its pmax at any time"),
        ("# powers in kW\nunit,pmax,c1 ($/kWh)\nA,900,0.2\n", "read in kW, as a note says"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, caplog, text, notice):
    load_text(tmp_path, text)
    assert notice in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "unit,pmax,heat_rate,fuel_price\nA,100,9800,3\n",
        "unit,pmax,efficiency,fuel price (€/MWh)\nA,100,0.4,20\n",
        "unit,pmax,heat_rate,fuel\nA,100,9.8,Gas\n",
        "unit,pmax,heat_rate,fuel_price,Variable cost\nA,100,9.8,3,4\n",
        "unit,Summer capacity,Winter capacity,c1\nA,100,110,20\n",
        "unit,Existing_Cap_MW,Max_Cap_MW,c1\nA,100,900,20\n",
        "unit,pmax,pmin,c1\nA,500,0.4,20\n",
        "unit,pmax,c1,ramp_up\nA,500,20,0.2\n",
        "unit,pmax,c1,Technical minimum\nA,500,20,120\n",
        "unit,pmax,c1,Derate\nA,500,20,120\n",
        "unit,pmax,c1,Number of units\nA,500,20,3\n",
        "unit,pmax,c1,status\nA,500,20,ask Kim\n",
        "unit,pmax,c1,CO2 (tons/MWh)\nA,500,20,1\n",
        "unit,Pmax (kW),c1\nA,500,20\n",
        "unit,Pmax (10 MW),c1\nA,50,20\n",
        "unit,pmax,cost\nA,500,20\n",
        "unit,Existing_Cap_MW,Heat_rate_MMBTU_per_MWh,Fuel,Up_time\nA,500,7.5,Gas,6\n",
        "unit,pmax,C ($/MWh),C+ ($/MWh)\nA,500,20,22\n",
        "name,pmax,c1\nA,500,20\nA,500,20\n",
    ],
)
def test_a_doubt_is_a_question_whose_first_remedy_works(cli, tmp_path, text):
    save(tmp_path, text)
    asked = cli("inspect", "plant.csv")
    assert asked.code == 2
    remedy = re.search(
        r"""--(?:field|scale|fuel-price) (?:"[^"]*"|'[^']*'|\w+=(?!\w)|\S+\w)""", asked.err
    )
    words = shlex.split(remedy[0].replace("FACTOR", "1").replace("PRICE", "3"))
    assert cli("inspect", "plant.csv", *words).code == 0


def test_inspect_shows_fields_factors_and_rows_left_out(cli, tmp_path):
    save(tmp_path, PLANNER)
    shown = " ".join(cli("inspect", "plant.csv").out.split())
    assert "Heat rate (Btu/kWh) heat_rate MMBtu/MWh 0.001" in shown
    assert "3 Birch out of service" in shown
    assert json.loads(cli("inspect", "plant.csv", "--json").out)["units"] == ["Ash", "Cedar"]
    assert "24 periods" in cli("inspect", "solar_day").out
    assert "has no effect" in cli("inspect", "plant.csv", "--scale", "Nothing=2").err


def test_data_frames_are_read_as_files_are(tmp_path):
    frame = pd.read_csv(save(tmp_path, PLANNER))
    assert make_system(frame, name="plant") == load_system(tmp_path / "plant.csv")
    frame.loc[0, "Ramp (MW/min)"] = np.nan
    assert make_system(frame.set_index("Unit")).units[0].ramp_up_mw_per_h is None
    (unit,) = make_system([{"pmax": 90, "c1": 5, "ramp": 7, "zones": [(20, 30)]}]).units
    assert (unit.ramp_down_mw_per_h, unit.zones_mw) == (7, ((20, 30),))


def workbook(path, change):
    book = openpyxl.Workbook()
    for row in ("unit", "pmax", "c1", "ramp"), ("A", 100, 20, 50), ("B", 100, 30, 50):
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


def test_what_a_workbook_hides_is_named_or_refused(tmp_path, caplog):
    path = tmp_path / "plant.xlsx"
    load_system(workbook(path, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)))
    assert "hidden, but read like the rest: row 3" in caplog.text
    with pytest.raises(InputError, match="row 2, column ramp: holds an error"):
        load_system(workbook(path, lambda sheet: sheet.cell(2, 4, "#REF!")))
    with pytest.raises(InputError, match="more than the limit"):
        load_system(workbook(path, lambda sheet: sheet.cell(1_000_000, 16_000, 1)))
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit", "pmax", "c1"])
        sheet.write_row(1, 0, ["A", 100, "=7.2*1.1"])
    with pytest.raises(InputError, match="never computed"):
        load_system(path)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_kinds_of_workbook(tmp_path, caplog, suffix):
    path = workbook(tmp_path / "p.xlsx", lambda s: setattr(s.row_dimensions[3], "hidden", True))
    profile = f"-env:UserInstallation={(tmp_path / 'office').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, path.name]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    converted = load_system(path.with_suffix(f".{suffix}"))
    assert "hidden" in caplog.text
    assert converted == load_system(path)
