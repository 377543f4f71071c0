"""What the columns of the units, fuels and zones tables mean, and what is refused."""

import numpy as np
import pytest
from helpers.plant_files import CLEAN, PLANT, ROWS, load_text, refused, save

from solvermap import InputError, load_system, make_system
from solvermap.model import Curve

# Either end could multiply P^2 here, and d, e, f are a second quadratic.
DOUBTFUL = "a,b,c,d,e,f,pmin,pmax\n4,21,90,2,-4,3,30,200\n3.5,18,110,3,-5,6,80,280\n"


def one_unit(headings, values):
    return f"unit,pmin,pmax,{headings}\nA,100,500,{values}\n"


def curve(tmp_path, text, **options):
    return load_text(tmp_path, text, **options).units[0].curves[0]


@pytest.mark.parametrize(
    ("headings", "values", "notice"),
    [
        ("a,b,c", "240,7,0.007", "a + b P + c P^2, going by their sizes"),
        ("a,b,c", "0.007,7,240", "c + b P + a P^2, going by their sizes"),
        ("γ,β,α", "0.007,7,240", "alpha + beta P + gamma P^2, going by their sizes"),
        ("a_i,b_i,c_i", "0.007,7,240", "c + b P + a P^2, going by their sizes"),
        ("a2,a1,a0", "0.007,7,240", "a0 + a1 P + a2 P^2, going by their sizes"),
        ("a ($/MW^2h),b,c", "0.007,7,240", "c + b P + a P^2, going by their units"),
        ("a ($/h),b,c", "240,7,0.007", "a + b P + c P^2, going by their units"),
    ],
)
def test_the_quadratic_letter_is_found_and_said(tmp_path, caplog, headings, values, notice):
    assert curve(tmp_path, one_unit(headings, values)) == Curve(100, 500, 240, 7, 0.007)
    assert notice in caplog.text


def test_a_heading_s_unit_outranks_the_sizes(tmp_path):
    assert curve(tmp_path, one_unit("a ($/h),b,c", "0.007,7,240")).c2 == 240


def test_zeros_leave_the_order_clear(tmp_path):
    assert curve(tmp_path, one_unit("a,b,c", "0,2,0.00375"))[2:5] == (0, 2, 0.00375)
    assert curve(tmp_path, one_unit("a,b,c", "0,20,100"))[2:5] == (100, 20, 0)


def test_doubtful_letters_stop_and_name_their_options(tmp_path):
    message = refused(tmp_path, DOUBTFUL)
    assert "--quadratic a or --quadratic c" in message
    assert "--valve-points e,f, --valve-points d,e or --valve-points none" in message


def test_rows_that_disagree_about_the_order_stop(tmp_path):
    text = one_unit("a,b,c", "240,7,0.007") + "B,100,500,0.007,7,240\nC,100,500,240,7,0.007\n"
    assert "--quadratic" in refused(tmp_path, text)


@pytest.mark.parametrize(
    ("quadratic", "valve_points", "terms"),
    [
        ("a", "none", (90, 21, 4, 0, 0)),
        ("c", "e,f", (4, 21, 90, -4, 3)),
        ("C", "d, e", (4, 21, 90, 2, -4)),
    ],
)
def test_the_options_settle_the_letters(tmp_path, quadratic, valve_points, terms):
    assert curve(tmp_path, DOUBTFUL, quadratic=quadratic, valve_points=valve_points)[2:7] == terms


@pytest.mark.parametrize("headings", ["e,f", "d ($/h),e (rad/MW)", "valve_e,valve_f"])
def test_valve_points(tmp_path, headings):
    text = one_unit(f"c0,c1,c2,{headings}", "240,7,0.007,300,0.035")
    assert curve(tmp_path, text)[5:7] == (300, 0.035)


def test_an_emission_curve_is_told_by_its_units(tmp_path, caplog):
    text = one_unit("a,b,c,alpha (kg/h),beta,gamma", "240,7,0.007,13,0.3,0.004")
    assert curve(tmp_path, text).c0 == 240
    assert "ignored columns: alpha (kg/h), beta, gamma" in caplog.text


@pytest.mark.parametrize(
    ("headings", "values", "message"),
    [
        ("a,b,c,alpha,beta,gamma", "240,7,.007,13,.3,.004", "one set may be emissions"),
        ("a,b,c,d", "240,7,0.007,1e-7", "column d: may be a cubic or a valve-point term"),
        ("c0,c1,c2,c3", "240,7,0.007,1e-7", "column c3: is a cubic term"),
        ("c0,c1,c2,e", "240,7,0.007,300", "f is missing"),
        ("c0,c1,c2,e,f", "240,7,0.007,300,1e9", "over the limit of 20,000"),
        ("c0,c1,c2,e,f (deg/MW)", "240,7,0.007,300,2", "'deg/MW' is not rad/MW"),
        ("c0,c1,c2 (x10^-3)", "240,7,7", '--scale "c2 (x10^-3)=FACTOR"'),
        ("c0 ($/MW2h),c1,c2", "0.007,7,240", "is not $/h"),
        ("c0 (€/h),c1 ($/MWh),c2", "240,7,0.007", "are in different currencies"),
        ("Fixed cost ($/year),c1,c2", "240,7,0.007", "is not $/h"),
        ("c0,c1,c2,ramp_up_%", "240,7,0,5", "'%' is not MW/h"),
        ("c0,c1,c2,in_service", "240,7,0,FALSE", "has no unit in service"),
        ("c0,c1,c2,No. of units", "240,7,0,5", "may be count"),
        ("c0,c1,c2,ramp_down", "240,7,0,-5", "-5 is negative"),
        ("c0,c1,c2,p0,ramp_up", "240,7,0,10,20", "its ramps cannot reach 100 to 500 MW"),
        ("c0,c1,c2,POZ", "240,7,0,[210 240] [350]", "is not a rising list of zones"),
    ],
)
def test_columns_that_cannot_be_taken_as_they_are(tmp_path, headings, values, message):
    assert message in refused(tmp_path, one_unit(headings, values))


@pytest.mark.parametrize(
    "heading",
    ["Pmin [p.u.]", "Pmin (pu on 100 MVA)", "Pmin (x100 MW)", "Pmin (万kW)"],
)
def test_limits_in_another_unit_are_refused(tmp_path, heading):
    assert "--scale" in refused(tmp_path, CLEAN.replace("pmin", heading))


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (one_unit("c0,c1,c2", "0.007,7,240"), "c0 and c2 look swapped"),
        (one_unit("c0,c1,c2,ramp_up", "240,7,0,0"), "unit A has a ramp of 0"),
        (one_unit("c0,c1,c2,Fuel cost", "240,7,0,1.1"), "so Fuel cost is not applied"),
        (one_unit("c0,c1,c2,up", "240,7,0,8"), "column up: read as a ramp"),
        (CLEAN.replace("South", "#South"), "# does not switch a row off"),
        (CLEAN.replace("Peak,50", "Peak,-50"), "unit Peak may draw power"),
    ],
)
def test_likely_slips_get_a_notice(tmp_path, caplog, text, notice):
    load_text(tmp_path, text)
    assert notice in caplog.text


def test_commitment_data_are_not_taken_for_limits_or_ramps(tmp_path):
    text = "min_output,max_output,status,a,b,c,t_min_down,t_min_up,t_max_up,hot_cost,fuel_type\n"
    (unit,) = load_text(tmp_path, text + "20,130,-5,0.003,17,650,5,5,900,500,gas\n").units
    assert unit[:8] == ("1", 20, 130, (Curve(20, 130, 650, 17, 0.003),), (), None, None, None)


def test_a_blank_ramp_is_no_limit(tmp_path):
    text = one_unit("c0,c1,c2,P0,UR,DR", "240,7,0,300,,50") + "B,100,500,240,7,0,300,80,inf\n"
    assert [u.limits_mw() for u in load_text(tmp_path, text).units] == [(250, 500), (100, 380)]
    assert load_text(tmp_path, text, ramps=False).units[0].limits_mw() == (100, 500)


@pytest.mark.parametrize(
    "header",
    [
        "pmin,pmax,c0,c1,c2,Ramp up (MW/min),Ramp down MW/min",
        "pmin,pmax,c0,c1,c2,ramp_up_per_min,ramp down per minute",
        "Limits,,Cost,,,Ramp (MW/min),\nMin,Max,c0,c1,c2,Up,Down",
    ],
)
def test_ramps_a_minute_become_ramps_an_hour(tmp_path, header):
    assert load_text(tmp_path, f"{header}\n100,500,240,7,0,1.5,2\n").units[0][6:8] == (90, 120)


@pytest.mark.parametrize(
    "content",
    [
        {"zones": "Unit;From;To\nnorth;210;240,5\nNORTH;350;380\n"},
        {"units": "unit,pmin,pmax,c0,c1,c2,Prohibited zones\nN,1,500,1,1,0,[210 240.5] [350 380]"},
    ],
)
def test_zones_in_their_own_table_or_as_papers_print_them(tmp_path, content):
    assert load_text(tmp_path, content).units[0].zones_mw == ((210, 240.5), (350, 380))


def test_fuels_replace_a_unit_s_cost(tmp_path):
    units = CLEAN.replace("78,7.97,0.00482", ",,")
    fuels = (
        "unit,fuel,pmin,pmax,c0,c1,c2,e,f\nPeak,gas,50,120,1,2,0,,\nPeak,oil,120,200,3,4,0,5,6\n"
    )
    system = load_text(tmp_path, {"units": units, "fuels": fuels})
    assert system.units[:2] == PLANT[:2]
    assert system.units[2].curves == (
        Curve(50, 120, 1, 2, 0, 0, 0, "gas"),
        Curve(120, 200, 3, 4, 0, 5, 6, "oil"),
    )


def test_all_faults_come_at_once_each_with_its_place(tmp_path):
    tables = {
        "units": CLEAN + "NORTH,1,2,3,4,5\nE,90,20,,nan,0\n",
        "zones": "unit,low,high\nWest,1,2\nPeak,40,210\nSouth,300,200\n",
        "fuels": "unit,fuel,pmin,pmax,c0,c1,c2\nEast,gas,1,2,3,4,5\n",
        "loss_b": "0,0\n0,0\n",
    }
    lines = refused(tmp_path, tables).replace(f"{tmp_path}/", "").splitlines()
    expected = [
        "units.csv, row 5, column unit: 'NORTH' is a duplicate of 'North' in row 2. Rename",
        "fuels.csv, row 2, column unit: 'East' is an unknown unit. Name one of: North, South",
        "zones.csv, row 2, column unit: 'West' is an unknown unit.",
        "zones.csv, row 4, column low: 300 is above high, 200. Correct",
        "units.csv, row 4: unit 'Peak' has no allowed output: its zones (40 to 210) forbid",
        "units.csv, row 6, column pmin: 90 is above pmax, 20. Correct",
        "units.csv, row 6, column c0: the cell is blank. Fill in a number.",
        "units.csv, row 6, column c1: 'nan' is not a finite number. Replace",
        "loss_b.csv: B is 2 x 2, any labels included, but there are 5 units. Give 5 x 5",
    ]
    assert [line[: len(start)] for line, start in zip(lines, expected, strict=True)] == expected


def test_limits_on_units_segments_and_sizes(tmp_path):
    assert "5,001 units, over the limit" in refused(
        tmp_path, "pmin,pmax,c0,c1,c2\n" + "1,2,3,4,5\n" * 5001
    )
    assert "beyond the limit of 1,000,000 MW" in refused(tmp_path, CLEAN.replace("1600", "2e6"))
    zones = "unit,low,high\n" + "".join(f"North,{p},{p + 1}\n" for p in range(200, 1300, 2))
    assert "over the limit of 500 segments" in refused(tmp_path, {"zones": zones})


def test_tables_that_are_not_read_are_named(tmp_path, caplog):
    assert load_text(tmp_path, {"zonez": "unit,low,high\n", "zones": ""}).units == PLANT
    assert "ignored zonez.csv" in caplog.text
    assert "zones.csv: has no rows, so the system has no zones" in caplog.text
    load_system(tmp_path / "units.csv")
    assert "Not reading zones.csv" in caplog.text


def test_a_source_that_is_no_system(tmp_path):
    with pytest.raises(InputError, match=r"called 'su_lin'.*su_lin_20"):
        load_system("su_lin")
    with pytest.raises(InputError, match=r"has no units\.csv"):
        load_system(tmp_path)
    save(tmp_path, CLEAN, "Units.txt")
    assert "Units.txt and units.csv are both units" in refused(tmp_path, {})


def plain_units():
    return [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]


def test_a_system_from_plain_values():
    zones = [{"unit": "Peak", "low": 60, "high": np.float32(70)}]
    system = make_system(plain_units(), zones=zones, loss_b=np.eye(3) * 2e-5, loss_b00=0.5)
    assert system.units == (*PLANT[:2], PLANT[2]._replace(zones_mw=((60, 70),)))
    assert system.losses == (((2e-5, 0, 0), (0, 2e-5, 0), (0, 0, 2e-5)), (0, 0, 0), 0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pmx": 3}, "unknown key 'pmx'"),
        ({"c1": float("nan")}, "has no cost"),
        ({"ramp_up": [1]}, "is a list"),
        ({"pmin": 2000}, "2000 is above pmax"),
    ],
)
def test_plain_values_are_validated_like_files(change, message):
    with pytest.raises(InputError, match=message):
        make_system([plain_units()[0] | change])


def test_the_command_line_passes_every_reading_option(cli, tmp_path):
    save(tmp_path, DOUBTFUL)
    save(tmp_path, "unit,x\n1,100\n2,100\n", "schedule.csv")
    command = "check", "plant.csv", "schedule.csv", "--demand", 200
    assert cli(*command).code == 2
    outcome = cli(*command, "--quadratic", "a", "--valve-points", "none")
    assert (outcome.code, "79,100.0000" in outcome.out) == (0, True)
    assert "going by --quadratic" in outcome.err
    assert "--quadratic is 'b'" in cli(*command, "--quadratic", "b").err


def test_a_table_far_over_the_limit_is_refused_by_its_length(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text("pmin,pmax,c0,c1,c2\n" + "10,100,5,2.5,0.01\n" * 20_000)
    with pytest.raises(InputError, match="20,001 rows, over the limit of 5,000 units"):
        load_system(path)
