"""Rerun the papers' studies at the papers' own settings, and print the tables of docs/papers.md.

python scripts/reproduce_papers.py [sboa|eo|geo|eefo|dynamic|hydrothermal]...
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from solvermap import load_system
from solvermap.api.schedule import schedule_day
from solvermap.schedule.result import ScheduleResult
from solvermap.search import resolve_settings
from solvermap.study.compare import compare_optimizers
from solvermap.study.problems import BenchmarkProblem, dispatch_benchmark
from solvermap.text import printed_bound

RUNS = 50


class Entry(NamedTuple):
    """An optimizer as a paper ran it, with the paper's best cost as printed, where we have it."""

    optimizer: str
    population: int
    iterations: int
    published: str | None = None


class Study(NamedTuple):
    paper: str
    case: str
    problem: Callable[[], BenchmarkProblem]
    entries: list[Entry]


class Row(NamedTuple):
    case: str
    entry: Entry
    best: float | None
    mean: float | None
    optimum: float


class DayStudy(NamedTuple):
    """A day's cost as a paper printed it, and the options of `schedule` for that day."""

    paper: str
    system: str
    profile: str | None
    published: str
    spill: bool = False


DAYS = [
    DayStudy("sboa", "su_lin_20", "solar_day", "1,917,450.3"),
    DayStudy("dynamic", "dynamic_10", None, "1,016,276"),
    DayStudy("hydrothermal", "hydro4_thermal1", None, "908,222.44"),
    DayStudy("hydrothermal", "hydro4_thermal1", None, "908,222.44", spill=True),
    DayStudy("hydrothermal", "hydro4_thermal3", None, "39,613.91"),
    DayStudy("hydrothermal", "hydro4_thermal3", None, "39,613.91", spill=True),
]


def dispatch(
    name: str, demand_mw: float, *, ramps: bool = True, losses: bool = True, **renewables_mw: float
) -> Callable[[], BenchmarkProblem]:
    read = partial(load_system, name, ramps=ramps, losses=losses)
    return lambda: dispatch_benchmark(read(), demand_mw, **renewables_mw)


def studies() -> Iterator[Study]:
    entries = [
        Entry("sboa", 30, 300, "62,456.63309"),
        Entry("tsa", 60, 300, "62,459.146"),
        Entry("pso", 60, 300, "62,466.026"),
    ]
    yield Study("sboa", "`su_lin_20`, 2500 MW", dispatch("su_lin_20", 2500), entries)

    for demand, cost in (2400, "481.723"), (2500, "526.239"), (2600, "574.381"), (2700, "623.809"):
        entries = [Entry("eo", 50, 100, cost), Entry("pso", 50, 100)]
        yield Study("eo", f"`multifuel_10`, {demand} MW", dispatch("multifuel_10", demand), entries)

    for name, demand, cost in ("gaing_15", 2630, "33,571.96"), ("sinha_40", 10500, "122,928.8"):
        rivals = [Entry(rival, 30, 1000) for rival in ("mfo", "pso", "gwo")]
        entries = [Entry("geo", 30, 1000, cost), *rivals]
        yield Study("geo", f"`{name}`, {demand} MW", dispatch(name, demand), entries)

    green = partial(dispatch, wind_mw=50, solar_mw=30)
    entries = [Entry("eefo", 30, 50), Entry("goa", 30, 50)]
    for losses, case in (True, "`gaing_6`"), (False, "`gaing_6`, no losses"):
        yield Study("eefo", case, green("gaing_6", 1263, losses=losses), entries)
    entries = [Entry("eefo", 30, 100, "31,742.501"), Entry("goa", 30, 100, "31,941.975")]
    for ramps, case in (True, "`gaing_15`, no losses"), (False, "`gaing_15`, no losses or ramps"):
        yield Study("eefo", case, green("gaing_15", 2650, ramps=ramps, losses=False), entries)


def rerun(study: Study, seed: int = 0) -> list[Row]:
    optimizers = [resolve_settings(e.optimizer, e.population, e.iterations) for e in study.entries]
    comparison = compare_optimizers(study.problem(), optimizers, runs=RUNS, seed=seed)
    return [
        Row(study.case, entry, ours.best, ours.mean, comparison.optimum)
        for entry, ours in zip(study.entries, comparison.results, strict=True)
    ]


def markdown(rows: list[Row]) -> str:
    lines = [
        "| Case | Optimizer | Agents x iterations | Paper's best | Our best | Our mean | Optimum |",
        "|---|---|--:|--:|--:|--:|--:|",
    ]
    for case, entry, *costs in rows:
        cells = [case, entry.optimizer.upper(), f"{entry.population} x {entry.iterations}"]
        cells += [entry.published or "", *("none" if c is None else f"{c:,.4f}" for c in costs)]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def rerun_day(day: DayStudy) -> ScheduleResult:
    return schedule_day(day.system, day.profile, spill=day.spill)


def days_markdown(days: list[DayStudy]) -> str:
    lines = ["| Day | Paper's cost | Our schedule | Lower bound |", "|---|--:|--:|--:|"]
    for day in days:
        ours = rerun_day(day)
        case = ", ".join(f"`{name}`" for name in (day.system, day.profile) if name)
        costs = f"{ours.total_cost:,.2f} | {printed_bound(ours.lower_bound)}"
        lines.append(f"| {case}{', with spill' if day.spill else ''} | {day.published} | {costs} |")
    return "\n".join(lines)


def main() -> None:
    known = list(dict.fromkeys([*(study.paper for study in studies()), *(d.paper for d in DAYS)]))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(known)}; default: all")
    papers = parser.parse_args().papers or known
    if unknown := set(papers) - set(known):
        parser.error(f"no paper is called {min(unknown)!r}; choose from {', '.join(known)}")
    if rows := [row for study in studies() if study.paper in papers for row in rerun(study)]:
        print("## One demand", markdown(rows), sep="\n\n", end="\n\n", flush=True)
    if days := [day for day in DAYS if day.paper in papers]:
        print("## Days", days_markdown(days), sep="\n\n")


if __name__ == "__main__":
    main()
