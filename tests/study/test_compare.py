import csv
import json
import statistics
from pathlib import Path

import numpy as np
import pytest
from oracles import naive

from solvermap import load_system
from solvermap.api.compare import compare
from solvermap.errors import InternalError
from solvermap.report.plots.convergence import draw_convergence
from solvermap.search import OPTIMIZERS
from solvermap.study.compare import choose_settings, compare_optimizers
from solvermap.study.problems import dispatch_benchmark

QUICK = "--optimizer", "eo", "--runs", 3, "--iterations", 5


def answer(cli, *arguments):
    outcome = cli("compare", *arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def read_runs(name):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_fleet(rows="A,10,100,0,5,0.01\nB,10,100,0,6,0.01\n", name="fleet.csv"):
    Path(name).write_text("unit,pmin,pmax,c0,c1,c2\n" + rows, "utf-8")
    return name


def test_all_nine_get_one_budget_and_their_statistics_are_those_of_the_saved_runs(cli):
    found = answer(cli, "su_lin_20", "--demand", 2500, "--runs", 4, "-o", "runs.csv")

    system, saved = load_system("su_lin_20"), read_runs("runs.csv")
    assert found["optimum_per_h"] == pytest.approx(62_456.633086, abs=1e-6)
    assert [result["optimizer"] for result in found["results"]] == list(OPTIMIZERS)
    for result in found["results"]:
        runs = [run for run in saved if run["optimizer"] == result["optimizer"]]
        costs = [float(run["cost_per_h"]) for run in runs]
        assert len(set(costs)) == result["feasible_runs"] == 4
        assert (result["best_per_h"], result["worst_per_h"]) == (min(costs), max(costs))
        assert result["mean_per_h"] == pytest.approx(statistics.mean(costs), abs=1e-9)
        assert result["std_per_h"] == pytest.approx(statistics.stdev(costs))
        assert result["best_excess_per_h"] == pytest.approx(min(costs) - 62_456.633086, abs=1e-6)
        assert result["evaluations"] == 18_000
        for run, cost in zip(runs, costs, strict=True):
            outputs = [float(run[f"p_{name}_mw"]) for name in system.unit_names]
            naive.assert_sound(system, 2500, outputs, cost, bound=found["lower_bound_per_h"])


def test_population_and_iterations_are_taken_literally(cli):
    chosen = "--optimizer", "SBOA", "--optimizer", "eo", "--optimizer", "sboa"
    found = answer(cli, "sinha_3", "--demand", 850, *chosen, "--population", 7, "--iterations", 9)
    spent = [(result["optimizer"], result["evaluations"]) for result in found["results"]]
    assert spent == [("sboa", 7 + 2 * 7 * 9), ("eo", 7 + 7 * 9)]
    assert found["runs"] == 50


def test_runs_depend_on_the_seed_but_not_on_jobs_or_on_how_many_there_are(cli):
    def saved(*options):
        answer(cli, "sinha_40", "--demand", 9000, "--optimizer", "eo", "-o", "r.csv", *options)
        return read_runs("r.csv")

    runs = saved("--jobs", 1, "--runs", 60)
    assert saved("--jobs", 3, "--runs", 60) == runs
    assert saved("--runs", 2) == runs[:2]
    assert saved("--runs", 2, "--seed", 1) != runs[:2]


def test_wind_and_solar_come_off_the_demand(cli):
    renewables = "--wind", 50, "--solar", 30
    outcome = cli("compare", "gaing_15", "--no-losses", "--demand", 2650, *renewables, *QUICK)
    assert "at 2570 MW (2650 MW less 80 MW of wind and solar): 3 runs" in outcome.out
    assert "Optimum 31,693.83" in outcome.out
    assert outcome.out.splitlines()[-1].split()[0] == "eo"


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (("--demand", 250), 1, "delivers 20 to 200 MW"),
        (("--demand", 50, "--wind", 40), 1, "10 MW (50 MW less 40 MW"),
        (("--demand", "nan"), 2, "--demand is nan"),
        (("--demand", 50, "--solar", -1), 2, "--solar is -1"),
        (("--demand", 50, "--runs", 0), 2, "--runs is 0"),
        (("--demand", 50, "--jobs", 0), 2, "--jobs is 0"),
        (("--demand", 50, "--seed", -1), 2, "--seed is -1"),
        (("--demand", 50, "--population", 2), 2, "--population is 2"),
        (("--demand", 50, "--optimizer", "exact"), 2, "Choose one of: sboa"),
        (("--demand", 50, "--plot", "figure.txt"), 2, ".png, .svg or .pdf"),
        (("--demand", 50, "-o", "runs.json"), 2, ".csv or .xlsx"),
        (("--demand", 50, "-o", "fleet.csv"), 2, "being read"),
    ],
)
def test_refusals_take_one_line(cli, options, code, words):
    outcome = cli("compare", write_fleet(), *options)
    assert (outcome.code, outcome.out) == (code, "")
    assert words in outcome.err.splitlines()[-1]


def test_a_demand_in_a_zone_is_refused_and_a_folders_tables_are_kept(cli):
    Path("plant").mkdir()
    write_fleet("A,10,100,0,5,0.01\n", "plant/units.csv")
    Path("plant/zones.csv").write_text("unit,low,high\nA,40,60\n")
    outcome = cli("compare", "plant", "--demand", 50)
    assert outcome.code == 1 and "in a gap" in outcome.err
    assert cli("compare", "plant", "--demand", 70, "-o", "plant/zones.csv").code == 2


def test_runs_that_find_nothing_are_counted_and_not_priced(cli):
    # Each unit is off or at one output, so one choice in 2^10 meets a given demand.
    Path("plant").mkdir()
    write_fleet("".join(f"U{k},0,{2**k},0,5,0\n" for k in range(10)), "plant/units.csv")
    zones = "".join(f"U{k},0,{2**k}\n" for k in range(10))
    Path("plant/zones.csv").write_text("unit,low,high\n" + zones)
    options = "plant", "--demand", 341, *QUICK[:4], "--population", 4, "--iterations", 1

    (result,) = answer(cli, *options, "-o", "runs.csv", "--plot", "none.svg")["results"]

    assert result["feasible_runs"] == 0 and result["best_per_h"] is None
    assert {run["cost_per_h"] + run["p_U0_mw"] for run in read_runs("runs.csv")} == {""}
    assert "failed" in Path("none.svg").read_text("utf-8")
    assert "left out of the costs" in cli("compare", *options).out


def test_the_figure_keeps_a_name_as_text_and_survives_no_excess_at_all(cli):
    fleet = write_fleet("A,10,100,0,-5,0\n", r"$x^$ & co.csv")
    found = answer(cli, fleet, "--demand", 50, *QUICK[:2], "--runs", 1, "--plot", "figure.svg")
    assert found["results"][0]["std_per_h"] == 0
    figure = Path("figure.svg").read_text("utf-8")
    assert "$x^$ &amp; co at 50 MW" in figure and "Worst of the runs" in figure


def test_history_falls_to_each_runs_cost(tmp_path):
    comparison = compare("multifuel_10", 2400, optimizers=["sboa", "eo"], population=10, runs=3)
    for result in comparison.results:
        runs = result.by_run
        assert (np.diff(runs.history) <= 0).all()
        np.testing.assert_allclose(runs.history[:, -1], runs.costs, rtol=1e-12)
        assert runs.evaluations_so_far[[0, -1]].tolist() == [10, result.evaluations]
    draw_convergence(comparison, tmp_path / "figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_an_unproven_reference_is_not_called_the_optimum_and_a_false_bound_is_a_fault():
    problem, settings = dispatch_benchmark(load_system("gaing_6"), 1263), choose_settings(["eo"])
    loose = problem._replace(optimum=16_000.0, lower_bound=15_000.0)
    comparison = compare_optimizers(loose, settings, runs=2)
    assert comparison.reference == "best known"
    assert comparison.optimum_per_h == pytest.approx(15_449.8995, abs=0.01)
    with pytest.raises(InternalError, match="above the feasible cost"):
        compare_optimizers(loose._replace(lower_bound=15_451.0), settings, runs=2)
