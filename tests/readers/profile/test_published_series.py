"""Series in the forms in which grid operators and weather services publish them."""

import json

import pandas as pd
import pytest

from solvermap import InputError, schedule_day
from solvermap.readers.profile.read import read_profile

HOURS = range(1, 25)


@pytest.fixture
def write(tmp_path):
    def run(*lines, name="load.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return run


def net_mwh(profile):
    return (profile.demand_mw - sum(p.available_mw for p in profile.renewables)) @ profile.hours


@pytest.mark.parametrize(
    ("lines", "options", "energy_mwh"),
    [
        (["# pv in kW", "time,pv", "10:00,800", "11:00,200"], {"demand_mw": 5}, 9),
        (["hour,load (万kW)", "1,30"], {"scales": {"load (万kW)": 10}}, 300),
        (["hour,load,wind", "1,50,0.5", "2,50,0.25"], {"rated_mw": {"wind": 40}}, 70),
        (["Date,Load,Wind,Solar,Wind+Solar", "2023-06-13 10:00,500,100,50,150"], {}, 350),
        (["Zeit;Last [MWh];Photovoltaik [MWh]", "10:00;25,5;5,5", "10:15;25;5"], {}, 40),
        (
            ["Year,Month,Day,Period,7_WIND_1", "2020,6,3,1,10", "2020,6,3,2,20"],
            {"demand_mw": 50},
            70,
        ),
        (["hour,load,Wind offshore,Wind onshore", "1,50,n/e,20", "2,50,n/e,20"], {}, 60),
        (["MTU,load", "13.06.2023 00:00 - 13.06.2023 00:15 (CET/CEST),80"], {}, 20),
        (
            [
                "Date,DeliveryHour,DeliveryInterval,Load",
                *(f"06/13/2024,{h},{i},8" for h in (1, 2) for i in (1, 2, 3, 4)),
            ],
            {},
            16,
        ),
        (["zone,timepoint,mw", "E,1,3", "E,2,3", "W,1,5", "W,2,5"], {"columns": ["total"]}, 16),
        (["hour,bus,P,Q", "1,a,1,9", "2,a,1,9", "1,b,2,9", "2,b,2,9"], {"columns": ["P"]}, 6),
        (["time,load", "10:00,50", "10:30,50", "11:00,", "11:30,"], {}, 50),
        (
            ["time,G(i),T", "20160613:1010,500,9", "20160613:1110,1000,9", "", "G(i): W/m2"],
            {"demand_mw": 200, "rated_mw": {"G(i)": 100}},
            250,
        ),
        (
            [
                "Date,HourEnding,Load",
                *(f"2024-11-03,{h:02}:00,2" for h in range(1, 26)),
                "2024-11-04,01:00,2",
            ],
            {},
            52,
        ),
        (
            [
                "Datetime,MW",
                "2021-06-15 01:00,1",
                *(f"2021-06-14 {h:02}:00,1" for h in range(1, 24)),
                "2021-06-15 00:00,1",
            ],
            {},
            25,
        ),
        (
            [
                "Year,Month,Day," + ",".join(map(str, HOURS)),
                *(f"2020,6,{d}" + f",{d}" * 24 for d in (1, 2)),
            ],
            {},
            72,
        ),
        (
            [
                "Date," + ",".join(f"{h - 1}:00" for h in HOURS) + ",Total",
                "2020-06-01" + ",2" * 24 + ",48",
            ],
            {},
            48,
        ),
        (["when,a,b", "2020-06-01 00:00,5,7"], {"fields": {"demand": "b"}}, 7),
    ],
)
def test_published_forms(write, lines, options, energy_mwh):
    assert net_mwh(read_profile(write(*lines), **options)) == pytest.approx(energy_mwh)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["hour,実績(万kW)", "1,3000"], "is in '万kW', which is not MW"),
        (["hour,load (thousand MW)", "1,3"], "which is not MW"),
        (["hour,load,Solar_profile", "1,9,0.5"], "If these are capacity factors"),
        (["hour,ND,ENGLAND_DEMAND", "1,22000,20000"], "could be any of ENGLAND_DEMAND, ND"),
        (["hour,load,Wind+Solar", "1,9,4"], "plainly one kind of plant"),
    ],
)
def test_doubts_are_refused(write, lines, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(*lines))


def days(heading, values, *numbers):
    rows = (f"2020,7,{day},{hour},{values(day)}" for day in numbers for hour in HOURS)
    return f"Year,Month,Day,Period,{heading}", *rows


def test_plants_in_files_of_their_own_over_a_range_of_dates(cli, write):
    write(*days("1,2", lambda day: f"400,{100 * day}", 1, 2, 3, 4))
    write(*days("north,south", lambda day: f"{day},10", 2, 3, 4), name="wind.csv")
    halves = (
        f"2020-07-0{day} {n // 2:02}:{n % 2 * 30:02},{n % 2}" for day in (2, 3) for n in range(48)
    )
    write("time,roof", *halves, name="pv.csv")
    command = "schedule", "sinha_3", "load.csv", "--column", "total", "--wind-file", "wind.csv"
    further = "--solar-file", "pv.csv", "--rated", "roof=8", "--scale", "south=2", "--json"
    found = json.loads(cli(*command, *further, "--start", "2020-07-02", "--end", "2020-07-03").out)
    assert (found["periods"], found["demand_mwh"]) == (48, 24 * 1300)
    assert [found["energy_mwh"][name] for name in ("north", "south", "roof")] == [120, 960, 192]
    assert "Narrow it with --start and --end" in cli(*command).err
    assert "Give --end a day in that range" in cli(*command, "--end", "2020-08-01").err


def test_a_clock_change_in_only_one_file_is_refused(write):
    stamps = [f"2021-03-14 {hour:02}:00" for hour in range(8)]
    load = write("time,load", *(f"{s},9" for s in stamps if "02:00" not in s))
    wind = write("time,wind", *(f"{s},2" for s in stamps), name="wind.csv")
    with pytest.raises(InputError, match="only one follows a clock change"):
        read_profile(load, wind_files=[wind])


def test_python_s_own_tables_are_profiles():
    frame = pd.DataFrame({"load": [500, 600]}, pd.date_range("2024-01-31", periods=2, freq="30min"))
    hourly = schedule_day("sinha_3", [500, 600]).total_cost
    assert schedule_day("sinha_3", {"demand": [500, 600]}).total_cost == hourly
    assert schedule_day("sinha_3", frame).total_cost == pytest.approx(hourly / 2)
    assert schedule_day("sinha_3", frame["load"]).total_cost == pytest.approx(hourly / 2)
