"""Time `solvermap build --commit --optimizer exact` against HiGHS solving each row as a MILP.

    python scripts/benchmark_commit.py [FLEET]

FLEET is any lossless fleet with piecewise-linear costs; without it, one of 73 units is generated.
Our side is the whole process. HiGHS's is the solves alone, of one model that is built once, on a
sample of the rows and scaled up to all of them. The exit status is 1 if a target is missed.
"""

import csv
import itertools
import statistics
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np
import pyarrow.parquet as pq
from timing import COMMAND, missed, report, run

from solvermap import load_system
from solvermap.model import System, Unit

GAP = 1e-6
TARGET_RATIOS = {0: 100, 400: 25}  # by MW of reserve
MOST_MB = 500
# HiGHS gets runs of neighbouring rows, so that it can start from the row before.
RUNS, ROWS_PER_RUN = 40, 4
# It is timed with each of these, and the quickest counts.
SETTINGS = ({}, {"presolve": "off"})

# How many units, their pmin and pmax in MW, and about what they cost at full load in $/MWh.
KINDS = (
    (1, 396, 400, 8),
    (2, 140, 350, 22),
    (7, 62, 155, 23),
    (7, 30, 76, 23),
    (10, 170, 355, 28),
    (27, 22, 55, 37),
    (12, 8, 20, 115),
    (7, 5, 12, 135),
)


def write_fleet(folder: Path) -> Path:
    """A fleet like the IEEE RTS: a few sizes, some identical units, three steps of heat rate."""
    random, units, steps = np.random.default_rng(0), [], []
    for count, low, high, price in KINDS:
        for index in range(count):
            if index == 0 or random.random() < 0.55:
                average = price * random.uniform(0.9, 1.1)
                slopes = np.sort(average * random.uniform(0.7, 1.05, 3)).round(3)
            name, edges = f"G{len(units) + 1}", np.linspace(low, high, 4).round(2)
            cost = average * high - slopes @ np.diff(edges)
            units.append((name, low, high, 0, 0, 0))
            for step, (start, stop) in enumerate(itertools.pairwise(edges)):
                steps.append(
                    (name, step, start, stop, cost - slopes[step] * start, slopes[step], 0)
                )
                cost += slopes[step] * (stop - start)
    folder.mkdir()
    columns = ("pmin", "pmax", "c0", "c1", "c2")
    for name, rows in (
        ("units", [("unit", *columns), *units]),
        ("fuels", [("unit", "fuel", *columns), *steps]),
    ):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def convex_stretches(unit: Unit) -> list[list]:
    """A unit's running segments, in runs along which its cost is continuous and convex."""
    stretches: list[list] = []
    for segment in (each for each in unit.segments() if each.running):
        if segment.curve.c2 or segment.curve.e:
            raise SystemExit(f"{unit.name}'s cost is not piecewise linear, as HiGHS's MILP needs.")
        last, at = stretches[-1][-1] if stretches else None, segment.low_mw
        if (
            last
            and last.high_mw == at
            and last.curve.c1 <= segment.curve.c1
            and abs(last.curve.cost_per_h(at) - segment.curve.cost_per_h(at)) < 1e-5
        ):
            stretches[-1].append(segment)
        else:
            stretches.append([segment])
    return stretches


class Milp:
    """The tight model: a binary for each convex stretch, and each step's output bounded by it."""

    def __init__(self, system: System, reserve_mw: float, settings: dict[str, str]) -> None:
        highs = self.highs = highspy.Highs()
        for option, value in {"output_flag": False, "mip_rel_gap": GAP, **settings}.items():
            highs.setOptionValue(option, value)
        outputs, capacities, self.reserve_mw = [], [], reserve_mw
        for unit in system.units:
            binaries = []
            for stretch in convex_stretches(unit):
                low = stretch[0].low_mw
                on = highs.addBinary(obj=stretch[0].curve.cost_per_h(low))
                for segment in stretch:
                    width = segment.high_mw - segment.low_mw
                    outputs.append(highs.addVariable(ub=width, obj=segment.curve.c1))
                    highs.addConstr(outputs[-1] <= width * on)
                binaries.append(on)
                outputs.append(low * on)
                capacities.append(unit.capacity_mw() * on)
            if len(binaries) > 1 or unit.must_run:
                highs.addConstr(int(unit.must_run) <= highs.qsum(binaries) <= 1)
        self.balance = highs.addConstr(highs.qsum(outputs) == 0).index
        self.capacity = highs.addConstr(highs.qsum(capacities) >= 0).index if reserve_mw else None

    def least_cost(self, demand_mw: float) -> float:
        self.highs.changeRowBounds(self.balance, demand_mw, demand_mw)
        if self.capacity is not None:
            self.highs.changeRowBounds(self.capacity, demand_mw + self.reserve_mw, np.inf)
        self.highs.run()
        return self.highs.getInfo().objective_function_value


def highs_seconds_per_row(milp: Milp, demands_mw: np.ndarray, our_costs: np.ndarray) -> float:
    starts = np.linspace(0, len(demands_mw) - ROWS_PER_RUN, RUNS).astype(int)
    rows = (starts[:, None] + np.arange(ROWS_PER_RUN)).ravel()
    began = time.perf_counter()
    costs = [milp.least_cost(demand) for demand in demands_mw[rows]]
    seconds = time.perf_counter() - began
    np.testing.assert_allclose(our_costs[rows], costs, rtol=2 * GAP, atol=1e-4)
    return seconds / len(rows)


def compare(fleet: Path, reserve_mw: float, output: Path) -> None:
    system = load_system(fleet).with_rules(commit=True)
    if system.losses:
        raise SystemExit("HiGHS's MILP has no losses. Give a fleet without them.")
    options = [
        "--commit",
        "--optimizer",
        "exact",
        *(["--reserve", reserve_mw] if reserve_mw else []),
    ]
    build = (COMMAND, "build", fleet, *options, "--output", output)
    usages, peers = [run(*build)], []  # The first run fills the compile cache.
    table = pq.read_table(output)
    demands, costs, bounds = (
        table[name].to_numpy() for name in ("demand_mw", "cost_per_h", "lower_bound_per_h")
    )
    for settings in SETTINGS:
        usages.append(run(*build))
        peers.append(highs_seconds_per_row(Milp(system, reserve_mw, settings), demands, costs))
    usages.append(run(*build))
    ours, peer = statistics.median(usage.seconds for usage in usages[1:]), min(peers) * len(demands)

    print(f"{len(system.units)} units, {len(demands):,} rows, {' '.join(map(str, options))}")
    sample = f"{min(peers) * 1e3:.0f} ms a row on {RUNS * ROWS_PER_RUN} rows"
    what = f"build, {ours:.2f} s, against HiGHS's {peer:.0f} s (scaled up from {sample})"
    report(what, peer / ours, TARGET_RATIOS[reserve_mw])
    report("peak memory, MB", max(usage.peak_mb for usage in usages[1:]), most=MOST_MB)
    report("rows not proven", np.sum(costs - bounds > GAP * np.maximum(abs(costs), 1)), most=0)


def commit(fleet: Path | None = None) -> None:
    with TemporaryDirectory() as folder:
        fleet = fleet or write_fleet(Path(folder, "fleet"))
        for reserve_mw in TARGET_RATIOS:
            compare(fleet, reserve_mw, Path(folder, "map.parquet"))


if __name__ == "__main__":
    commit(*map(Path, sys.argv[1:]))
    sys.exit(bool(missed))
