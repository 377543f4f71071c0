import json

import pytest
from helpers.plant_files import CLEAN, save
from oracles import naive

from solvermap import InputError, load_system, make_system
from solvermap.api.check import check as check_in_python
from solvermap.readers.dispatch_table import read_dispatches

# The golden eagle schedule of Guo et al. 2022 for gaing_15 at 2630 MW.
GEO = [424.8838, 413.974, 110.3816, 130, 364.0092, 335.4461, 338.0953, 171.003, 122.8676]
GEO += [89.84261, 53.68711, 26.18889, 31.39906, 29.21749, 29.69113]
OPTIMAL = [300.2669, 400, 149.7331]


@pytest.fixture
def check(cli, tmp_path):
    def run(system, demand, *options, **schedules):
        rows = [
            ("unit", *schedules),
            *((n, *row) for n, row in enumerate(zip(*schedules.values(), strict=True), 1)),
        ]
        save(tmp_path, "".join(",".join(map(str, row)) + "\n" for row in rows), "schedules.csv")
        return cli("check", system, "schedules.csv", "--demand", demand, *options)

    return run


def test_a_published_schedule_that_is_infeasible(check):
    outcome = check("gaing_15", 2630, "--json", GEO=GEO)
    found = json.loads(outcome.out)
    assert (outcome.code, found["name"], found["feasible"]) == (1, "GEO", False)
    assert found["cost_per_h"] == pytest.approx(33_061.38, abs=0.005)
    assert found["loss_mw"] == pytest.approx(naive.loss(load_system("gaing_15"), GEO))
    assert found["surplus_mw"] == pytest.approx(-1.743, abs=0.0005)
    assert found["optimum_per_h"] == pytest.approx(32_704.4501, abs=1e-4)
    assert found["excess_per_h"] == pytest.approx(356.934, abs=1e-3)
    broken = [(each["unit"], each["kind"]) for each in found["violations"]]
    assert broken == [("2", "ramp_up"), ("5", "ramp_up"), ("8", "ramp_up")]


def test_the_report_in_words(check):
    lines = check("gaing_15", 2630, GEO=GEO).out.splitlines()
    assert lines[0] == "gaing_15 at 2630 MW: the optimum is 32,704.4501 $/h"
    assert " ".join(lines[3].split()) == "GEO 33,061.3844 +356.9344 42.4302 -1.7433 infeasible"
    assert lines[6:8] == [
        "  delivers 1.743 MW too little",
        "  unit 2 at 413.974 MW is 33.974 MW above its ramp-up limit of 380 MW",
    ]


def test_without_ramps_and_losses(check):
    outcome = check("gaing_15", sum(GEO), "--no-ramps", "--no-losses", "--json", GEO=GEO)
    assert (outcome.code, json.loads(outcome.out)["loss_mw"]) == (0, 0)


def test_one_infeasible_schedule_makes_the_answer_no(check):
    assert check("sinha_3", 850, best=OPTIMAL).code == 0
    outcome = check("sinha_3", 850, "--json", best=OPTIMAL, over=[300.3, 400, 149.7331])
    best, over = map(json.loads, outcome.out.splitlines())
    assert (outcome.code, best["feasible"], over["feasible"]) == (1, True, False)
    assert best["cost_per_h"] == pytest.approx(naive.cost(load_system("sinha_3"), OPTIMAL))
    assert (over["balanced"], over["violations"]) == (False, [])


def test_the_tolerance_loosens_the_balance_and_not_the_limits(check):
    rounded = [300.3, 400, 149.8]
    assert "Rounding of the outputs could explain" in check("sinha_3", 850, x=rounded).err
    assert check("sinha_3", 850, "--tolerance", 0.1, x=rounded).code == 0
    assert check("sinha_3", 850, "--tolerance", 5, x=[300, 400.01, 150]).code == 1


def test_a_cost_below_the_optimum_is_explained(check):
    outcome = check("sinha_3", 850, x=[300.2619, 400, 149.7331])
    assert "below the optimum only by using the tolerances" in outcome.out


def test_a_demand_that_nothing_meets_has_no_optimum(check):
    outcome = check("sinha_3", 1300, "--json", x=[700, 400, 200])
    assert (outcome.code, json.loads(outcome.out)["optimum_per_h"]) == (1, None)
    assert "No dispatch can meet exactly 1300 MW" in outcome.err
    assert "no optimum" in check("sinha_3", 1300, x=[700, 400, 200]).out


@pytest.mark.parametrize(("demand", "tolerance"), [("nan", 1), ("inf", 1), (850, -1), (850, "nan")])
def test_bad_options(check, demand, tolerance):
    outcome = check("sinha_3", demand, "--tolerance", tolerance, x=OPTIMAL)
    assert (outcome.code, outcome.out) == (2, "")
    assert ". Give " in outcome.err


@pytest.mark.parametrize(
    ("output", "cost", "broken"),
    [
        (5, 10, [("pmin", 5), ("ramp_down", 15)]),
        (19.9996, 39.9992, []),
        (30, 60, []),
        (33, 66, [("zone", 3)]),
        (50, 50, []),
        (62, 62, [("fuel", 2)]),
        (95, 285, [("ramp_up", 5)]),
        (101, 303, [("pmax", 1), ("ramp_up", 11)]),
    ],
)
def test_each_rule_and_the_cost_of_breaking_it(output, cost, broken):
    ranges = [(10, 50, 2), (50, 60, 1), (70, 100, 3)]
    system = make_system(
        [{"unit": "A", "pmin": 10, "pmax": 100, "p0": 50, "ramp_up": 40, "ramp_down": 30}],
        fuels=[
            {"unit": "A", "pmin": a, "pmax": b, "c0": 0, "c1": c1, "c2": 0} for a, b, c1 in ranges
        ],
        zones=[{"unit": "A", "low": 30, "high": 40}],
    )
    (finding,) = check_in_python(system, [output], output)
    assert finding.cost_per_h == pytest.approx(cost)
    assert [(each.kind, each.by_mw) for each in finding.violations] == broken
    assert finding.feasible == (not broken)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("unit,A,B\n1,10.5,40\n2,20,50\n3,30,60", "A B"),
        ("Unit;A;B\n3;30;60\n1;10,5;40\n2;20;50\nTotal;60,5;150", "A B"),
        (
            "Table 4\n\nOutput,A,B\nP1 (MW),10.5,40\nP2,20,50\nP3,30,60\nLoss,1,2\nCost ($/h),7,8",
            "A B",
        ),
        (
            "Unit,Pmin,Pmax,Fuel,A,B,Remark\nG1,1,99,1,10.5,40,x\nG2,1,99,2,20,50,\nG3,1,99,1,30,60,",
            "A B",
        ),
        ("Anlage,A,B\n1,10.5,40\n2,20,50\n3,30,60", "A B"),
        ("A,B\n10.5,40\n20,50\n30,60", "A B"),
        ("unit,GA[10],PSO(2010)\n1,10.5,40\n2,20,50\n3,30,60", "GA[10] PSO(2010)"),
        ("unit,1,2\n1,10.5,40\n2,20,50\n3,30,60", "1 2"),
        ("1,10.5,40\n2,20,50\n3,30,60", "schedule 1 schedule 2"),
        ("Method,P1,P2,P3,Cost\nA,10.5,20,30,7\nB,40,50,60,8", "A B"),
        ("demand_mw,p_3_mw,p_1_mw,p_2_mw\n60.5,30,10.5,20\n150,60,40,50", "60.5 150"),
    ],
)
def test_forms_of_a_table_of_schedules(tmp_path, text, names):
    schedules = read_dispatches(save(tmp_path, text), ["1", "2", "3"])
    assert [schedule.outputs_mw for schedule in schedules] == [(10.5, 20, 30), (40, 50, 60)]
    assert " ".join(schedule.name for schedule in schedules) == names


def test_rows_are_matched_by_name_or_else_by_number(tmp_path, caplog):
    for text in ("name,A\nsouth,20\nNorth,10\n", "unit,A\n1,10\n2,20\n"):
        (given,) = read_dispatches(save(tmp_path, text), ["North", "South"])
        assert (given.name, given.outputs_mw) == ("A", (10, 20))
    assert caplog.text.count("in the system's order") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,A\n1,10\n", "has no row for unit 2"),
        ("unit,A\n1,10\n2,20\n3,30\n", "row 4, column unit: '3' is an unknown unit"),
        ("unit,A\n1,10\n2,20\nSolar,30\n", "'Solar' is an unknown unit"),
        ("unit,A\n1,10\n2,20\nG2,30\n", "'G2' is also in row 3"),
        ("unit,A,B\n1,10,\n2,20,5\n", "row 2, column B: the cell is blank"),
        ("unit,A (p.u.)\n1,0.1\n2,0.2\n", "is not MW"),
        ("A\n10\n20\n30\n", "has 3 rows and no column of unit names"),
        ("unit,note\n1,x\n2,y\n", "has no column of outputs"),
        ("hour,P1,P2,P3\n7,10,20,30\n", "'P3' is an unknown unit"),
    ],
)
def test_a_faulty_table_of_schedules(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_dispatches(save(tmp_path, text), ["1", "2"])


def test_the_encoding_holds_for_both_files(cli, tmp_path):
    save(tmp_path, CLEAN.replace("North", "ТЭЦ").encode("cp1251"))
    save(tmp_path, "unit,x\nТЭЦ,90\nSouth,100\nPeak,110\n".encode("cp1251"), "log.csv")
    outcome = cli("check", "plant.csv", "log.csv", "--demand", 300, "--encoding", "cp1251")
    assert "unit ТЭЦ at 90 MW is 10 MW below its minimum of 100 MW" in outcome.out


def fleet(**changes):
    rows = [("A", 50, 200, 100, 10), ("B", 20, 100, 200, 20), ("C", 0, 50, 30, 40)]
    fields = "unit", "pmin", "pmax", "c0", "c1"
    system = make_system([dict(zip(fields, row, strict=True)) | {"c2": 0} for row in rows])
    units = [unit._replace(**changes.get(unit.name, {})) for unit in system.units]
    return system._replace(units=tuple(units))


def test_with_commitment_a_unit_at_zero_is_off_and_costs_nothing(caplog):
    (all_on,) = check_in_python(fleet(), [150, 0, 0], 150)
    assert (all_on.cost_per_h, [each.kind for each in all_on.violations]) == (1830, ["pmin"])
    assert "pass commit=True" in caplog.text
    (result,) = check_in_python(fleet(), [150, 0, 0], 150, commit=True)
    assert (result.feasible, result.off, result.reserve_mw) == (True, ["B", "C"], 50)
    assert result.cost_per_h == result.optimum_per_h == 1600


@pytest.mark.parametrize(
    ("reserve", "off", "shortfall"),
    [(50, ["B", "C"], 0), ("50%", ["B"], 0), (120, ["B"], 20), ("largest", ["B"], 100)],
)
def test_the_shortfall_of_reserve_and_a_unit_that_idles_for_it(reserve, off, shortfall):
    (result,) = check_in_python(fleet(), [150, 0, 0], 150, commit=True, reserve=reserve)
    assert (result.off, result.reserve_shortfall_mw) == (off, shortfall)
    assert result.cost_per_h == (1600 if "C" in off else 1630)
    assert [(v.kind, v.by_mw) for v in result.violations] == [("reserve", shortfall)] * (
        shortfall > 0
    )
    assert result.feasible == (not shortfall)


@pytest.mark.parametrize(
    "text",
    [
        "hour,p_A_mw,p_B_mw,p_C_mw,on_A,on_B,on_C\nx,150,0,0,1,0,1\n",
        "unit,x,on\nA,150,True\nB,0,False\nC,0,True\n",
        "unit,x,running\nA,150,\nB,off,\nC,0,yes\n",
    ],
)
def test_a_stated_state_decides(tmp_path, text):
    (result,) = check_in_python(fleet(), save(tmp_path, text), 150, commit=True)
    assert (result.name, result.off, result.cost_per_h, result.feasible) == ("x", ["B"], 1630, True)


def test_states_that_break_a_rule(tmp_path):
    def broken(system, dispatches, **rules):
        (result,) = check_in_python(system, dispatches, 150, **rules)
        return [(each.unit, each.kind, each.by_mw) for each in result.violations]

    assert broken(fleet(B={"must_run": True}), [150, 0, 0], commit=True) == [("B", "must_run", 20)]
    assert broken(fleet(B={"marked_off": True}), [150, 0, 0]) == []
    assert broken(fleet(B={"marked_off": True}), [120, 30, 0]) == [("B", "off", 30)]
    assert broken(fleet(B={"marked_off": True}), [120, 30, 0], commit=True) == []
    stated = save(tmp_path, "unit,x,on\nA,120,0\nB,30,1\nC,0,0\n")
    assert broken(fleet(), stated, commit=True) == [("A", "off", 120)]
    with pytest.raises(InputError, match="'2' is no state"):
        broken(fleet(), save(tmp_path, "unit,x,on\nA,120,2\nB,30,1\nC,0,0\n"))


def test_the_command_words_a_lack_of_reserve(check):
    outcome = check("kazarlis_10", 900, "--commit", "--reserve", "10%", x=[455, 445] + [0] * 8)
    assert outcome.code == 1
    assert "holds 10 MW of reserve, 80 MW short of the 90 MW required" in outcome.out
