"""Profiles as operators export them and as people type them."""

from datetime import datetime, time, timedelta

import openpyxl
import pytest

from solvermap import InputError
from solvermap.model.profile import profile_of
from solvermap.readers.profile.read import read_profile


@pytest.fixture
def read(tmp_path):
    def run(*lines, **options):
        (tmp_path / "load.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_profile(tmp_path / "load.csv", **options)

    return run


def loads(*stamps, heading="time"):
    return [f"{heading},load", *(f"{stamp},{100 + n}" for n, stamp in enumerate(stamps))]


def plants(profile):
    return {p.name: (p.kind, p.available_mw.tolist()) for p in profile.renewables}


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        '"%a, %B %d, %Y %I:%M:%S %p"',
        "%d%b%Y:%H:%M:%S",
        "%Y%m%d%H%M",
        "%Y%m%d %H%M",
        "%H:%M",
        "%I:%M %p",
    ],
)
def test_half_hours_across_the_end_of_a_month(read, form):
    stamps = [datetime(2024, 1, 31, 22) + n * timedelta(minutes=30) for n in range(8)]
    profile = read(*loads(*(stamp.strftime(form) for stamp in stamps)))
    assert profile.hours.tolist() == [0.5] * 8
    assert profile.demand_mw.tolist() == list(range(100, 108))


@pytest.mark.parametrize(
    ("heading", "stamps", "hours"),
    [
        ("hour", ["23", "24", "1"], 1),
        ("Stunde", ["0", "0.5", "1"], 0.5),
        ("hour", ["HE 1", "HE 2", "HE 3"], 1),
        ("hour", ["0-1", "1-2", "2-3"], 1),
        ("hour", ["30", "100", "130"], 0.5),
        ("time (min)", ["0", "15", "30"], 0.25),
        ("period", ["1", "2", "3"], 1),
        ("time", ["23:30-23:45", "23:45-00:00", "00:00-00:15"], 0.25),
        ("timestamp", ["1700000100", "1700000400", "1700000700"], 1 / 12),
        ("date", ["45000.958333", "45001", "45001.041667"], 1),
        ("date", ["2024-02-28", "2024-02-29", "2024-03-01"], 24),
        ("Hour Ending", ["01/31/2021 23:00", "01/31/2021 24:00", "02/01/2021 01:00"], 1),
        ("date,time", ["2021-01-31,23:00", "2021-01-31,00:00", "2021-02-01,01:00"], 1),
        ("date,hour", ["20210131,23", "20210131,24", "20210201,1"], 1),
        ("date,period", ["2021-01-31,47", "2021-01-31,48", "2021-02-01,1"], 0.5),
        ("Year,Month,Day,Hour,Minute", ["2016,12,31,23,30", "2017,1,1,0,0", "2017,1,1,0,30"], 0.5),
        ("hour,min,max", ["1,10,90", "2,30,80", "3,20,70"], 1),
    ],
)
def test_other_ways_to_tell_the_time(read, heading, stamps, hours):
    profile = read(*loads(*stamps, heading=heading))
    assert profile.hours == pytest.approx([hours] * 3)
    assert profile.demand_mw.tolist() == [100, 101, 102]


@pytest.mark.parametrize(
    ("heading", "stamps", "hours"),
    [
        ("hour", "0-6 6-12 12-18 18-20", [6, 6, 6, 2]),
        ("hours", "0-4 4-8 8-16 16-24", [4, 4, 8, 8]),
        ("hour", "1-6 7 8-24", [6, 1, 17]),
        ("hour", "6-12 12-22 22-6", [6, 10, 8]),
        ("hour", "1-24", [24]),
        ("time", "00:00-00:59 01:00-01:59", [1, 1]),
    ],
)
def test_a_block_lasts_as_long_as_it_says(read, heading, stamps, hours):
    assert read(*loads(*stamps.split(), heading=heading)).hours.tolist() == hours


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (loads("00:00-08:00", "11:00-24:00"), "gap of 3 h"),
        (loads("0-8", "8-16", "17-24", heading="hour"), "gap of 1 h"),
        (loads(4, 6, 14, heading="hours"), "head them duration_h"),
        (["hour,net load,wind", "1,300,100"], "already be net .* columns=.'net load'"),
    ],
)
def test_doubtful_blocks_and_net_loads_are_refused(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_plants_are_known_by_their_site_and_not_from_capacity_factors(read):
    lines = "hour,net load,Offshore wind,Rooftop PV,wind_cf", "1,400,30,10,0.3"
    assert plants(read(*lines, columns=["net load"])) == {
        "Offshore wind": ("wind", [30]),
        "Rooftop PV": ("solar", [10]),
    }


def test_a_workbook_with_dates_and_times_in_cells_of_their_own(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Datum", "Uhrzeit", "Last"])
    for day, clock, load in (1, time(23, 30), 5), (1, timedelta(1), 6), (2, time(0, 30), 7):
        book.active.append([datetime(2024, 2, day), clock, load])
    book.save(tmp_path / "load.xlsx")
    profile = read_profile(tmp_path / "load.xlsx")
    assert (profile.hours.tolist(), profile.demand_mw.tolist()) == ([0.5] * 3, [5, 6, 7])


@pytest.mark.parametrize(
    ("day", "clocks", "hours"),
    [
        ("03/14/2021", "01:00,02:00,04:00,05:00", 1),
        ("11/07/2021", "01:00,02:00,02:00 DST,03:00", 1),
        ("28.03.2021", "01:00,01:30,03:00,03:30", 0.5),
        ("31.10.2021", "01:30,02:00,02:30,02:00,02:30,03:00", 0.5),
        ("2021-04-04", "01:00,02:00,02:00,03:00", 1),
        ("2021-10-31", "01:00+02:00,02:00+02:00,02:00+01:00,03:00+01:00", 1),
    ],
)
def test_clock_changes_are_neither_gaps_nor_repeats(read, day, clocks, hours):
    profile = read(*loads(*(f"{day} {clock}" for clock in clocks.split(","))))
    assert set(profile.hours) == {hours}
    assert profile.demand_mw.tolist() == list(range(100, 101 + clocks.count(",")))


def test_a_blank_row_for_the_hour_that_never_was(read):
    rows = [f"29.03.2020 0{h}:00 - 29.03.2020 0{h + 1}:00,{'' if h == 2 else h}" for h in range(5)]
    profile = read("Time (CET/CEST),Load [MW]", *rows)
    assert (profile.hours.tolist(), profile.demand_mw.tolist()) == ([1] * 4, [0, 1, 3, 4])


def test_a_day_of_twenty_five_numbered_hours(read):
    stamps = [f"2021-11-07,{hour}" for hour in range(1, 26)] + ["2021-11-08,1", "2021-11-08,2"]
    assert read(*loads(*stamps, heading="date,hour")).hours.tolist() == [1] * 27


@pytest.mark.parametrize(
    ("day", "clocks", "message"),
    [
        ("2021-06-13", "01:00,02:00,04:00,05:00", "gap of 1 h between row 3 .* and row 4"),
        ("2021-06-13", "01:00,02:00,02:00,03:00", "row 4 .* repeats the time of row 3"),
        ("2021-03-14", "13:00,14:00,16:00,17:00", "gap of 1 h"),
        ("2021-03-14", "01:00,02:00,02:00,03:00", "repeats"),
        ("2021-11-07", "00:00,01:00,01:00,01:00,02:00", "repeats"),
        ("2021-03-14", "01:00Z,02:00Z,04:00Z,05:00Z", "gap of 1 h"),
        ("2021-06-13", "01:00,noon,03:00", "row 3, column time: .* is not a date"),
    ],
)
def test_gaps_and_repeats_are_refused_unless_the_stamps_are_set_aside(read, day, clocks, message):
    lines = loads(*(f"{day} {clock}" for clock in clocks.split(",")))
    with pytest.raises(InputError, match=f"{message}.*period_minutes"):
        read(*lines)
    assert read(*lines, period_minutes=30).hours.tolist() == [0.5] * (len(lines) - 1)


def test_dates_that_could_be_read_either_way(read, caplog):
    daily = loads("01/02/2024", "02/02/2024", "03/02/2024")
    with pytest.raises(InputError, match="day_first=True or day_first=False"):
        read(*daily)
    assert read(*daily, day_first=True).hours.tolist() == [24] * 3
    hourly = loads("01/02/2024 22:00", "01/02/2024 23:00", "01/03/2024 00:00")
    assert read(*hourly).hours.tolist() == [1] * 3
    assert "Read as with day_first=False" in caplog.text
    with pytest.raises(InputError, match="gap"):
        read(*hourly, day_first=True)
    with pytest.raises(InputError, match="Write every date the same way"):
        read(*loads("13/01/2024", "01/14/2024"))


def test_uneven_newest_first_and_stated_lengths(read, caplog):
    profile = read(*loads(*(f"2024-05-20 00:{m}" for m in ("24", "18", "12", "09", "06", "00"))))
    assert profile.hours * 60 == pytest.approx([6, 3, 3, 6, 6, 6])
    assert profile.demand_mw.tolist() == [105, 104, 103, 102, 101, 100]
    assert "uneven" in caplog.text and "sorted" in caplog.text
    assert read("duration_h,load", "6,5", "0.5,7").hours.tolist() == [6, 0.5]


def test_a_row_for_each_zone(read):
    lines = ["Time Stamp,Name,PTID,Load"]
    for minute in range(3):
        lines += [
            f"11/22/2017 00:0{minute},{z},{n},{n + minute}" for z, n in (("N.Y", 10), ("W", 20))
        ]
    with pytest.raises(InputError, match=r"N\.Y, W\. Choose with columns"):
        read(*lines)
    assert read(*lines, columns=["w"]).demand_mw.tolist() == [20, 21, 22]
    assert read(*lines, columns=["total"]).demand_mw.tolist() == [30, 32, 34]
    with pytest.raises(InputError, match="differ in their times, first at '11/22/2017 00:02'"):
        read(*lines[:-1], columns=["total"])


def test_choosing_among_columns(read):
    zones = "hour,EAST,WEST,GRID", "1,1,2,3", "2,4,6,10"
    with pytest.raises(InputError, match="columns; 'GRID' is the sum"):
        read(*zones)
    assert read(*zones, columns=["east", "west"]).demand_mw.tolist() == [3, 10]
    both = "hour,Load Forecast [MW],Actual Load [MW]", "1,5,6"
    with pytest.raises(InputError, match="Choose with columns"):
        read(*both)
    assert read(*both, columns=["actual"]).demand_mw.tolist() == [6]
    assert read("hour,RRP,TOTALDEMAND", "1,20,900").demand_mw.tolist() == [900]


@pytest.mark.parametrize(
    ("heading", "value"), [("Load (GW)", 1.5), ("load_kw", 1.5e6), ("Load [MWh]", 750)]
)
def test_units_of_power_and_energy(read, heading, value):
    profile = read(f"time,{heading}", f"00:00,{value}", f"00:30,{value}")
    assert profile.demand_mw == pytest.approx([1500, 1500])


def test_plants_by_heading_and_by_option(read):
    lines = "load,Wind farm (MW),wind_speed,PV_mw,Solar zenith,Hill", "100,10,7,20,45,30"
    assert plants(read(*lines)) == {"Wind farm": ("wind", [10]), "PV": ("solar", [20])}
    picked = read(*lines, wind_columns=["hill"], peak_mw=200)
    assert plants(picked) == {"Hill": ("wind", [60]), "PV": ("solar", [40])}


def test_irradiance_is_quadratic_below_the_knee(read):
    lines = "hour,GHI,Wind Speed", "1,0,3", "2,75,3", "3,150,3", "4,800,3"
    with pytest.raises(InputError, match="rated_mw"):
        read(*lines)
    profile = read(*lines, rated_mw={"ghi": 40}, demand_mw=50, peak_mw=500)
    assert profile.renewables[0].available_mw == pytest.approx([0, 1.5, 6, 32])
    assert profile.demand_mw.tolist() == [500] * 4


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["load,wind", "100,50", "100,-20"], "row 3, column wind: -20 is negative"),
        (["load,solar (W/m2)", "100,50"], "rated_mw"),
        (["load,wind,wind_on,wind_off", "9,3,1,2", "9,5,4,1"], "twice.*wind_columns"),
        (["load,solar forecast,solar actual", "9,3,1"], "twice.*solar_columns"),
        (["hour,load (%)", "1,80"], "peak_mw"),
        (["hour,load", "1,80", "2,", "3,90"], "row 3, column load: the cell is blank"),
        (["hour,load", "1,80", "2,80", "4,90"], "gap of 1 h"),
        (["time,load", "0,80", "15,80"], "period_minutes"),
    ],
)
def test_refusals(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


@pytest.mark.parametrize(
    "arguments",
    [
        {"demand_mw": []},
        {"demand_mw": [1, float("nan")]},
        {"demand_mw": [1, 2], "hours": 0},
        {"demand_mw": [1, 2], "wind_mw": {"a": [1, 2, 3]}},
    ],
)
def test_plain_values_are_validated(arguments):
    with pytest.raises(InputError):
        profile_of(**arguments)
