"""Measure the figures of docs/performance.md. Each ratio's two sides run back to back.

    python scripts/benchmark.py [SECTION...]

With no section named, all run. Use a quiet machine with two cores or more. The exit status is 1
if a figure misses its target.
"""

import os
import platform
import sys
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
from benchmark_commit import commit
from benchmark_pypsa import pypsa
from benchmark_release import release
from benchmark_service import TARGET_RATIO, measure_dispatch, measure_service
from mealpy_peer import mealpy_seconds_per_run
from scipy.optimize import Bounds, minimize
from timing import COMMAND, EXACT, Usage, call, medians, missed, process, report, run

from solvermap import build_map, compare, load_system, open_map
from solvermap.exact import deliverable_range_mw
from solvermap.model.fleet import Floats, fleet_of
from solvermap.search.rows import search_rows


def whole_demands(name: str) -> Floats:
    least, most = deliverable_range_mw(load_system(name))
    return np.arange(np.ceil(least), np.floor(most) + 1)


def mealpy_seconds(name: str) -> float:
    """One run's time, as the mean over demands spread along the map."""
    demands = np.quantile(whole_demands(name), np.linspace(0.1, 0.9, 6), method="nearest")
    return mealpy_seconds_per_run(load_system(name), demands)


def cold() -> None:
    usage = run(COMMAND, "build", NUMBA_CACHE_DIR=str(Path("empty cache").absolute()))
    report("default build from an empty compile cache, s", usage.seconds, most=30)


def search() -> None:
    system, demands = load_system("su_lin_20"), whole_demands("su_lin_20")[::5]
    peer, sboa, eo, compared = medians(
        5,
        partial(mealpy_seconds, "su_lin_20"),
        call(search_rows, fleet_of(system), demands, "sboa", raw=True),
        call(search_rows, fleet_of(system), demands, "eo", raw=True),
        call(compare, system, 2500),
    )
    for name, ours in ("sboa", sboa / len(demands)), ("eo", eo / len(demands)):
        what = f"raw {name}, {ours * 1e3:.2f} ms a run, against mealpy's {peer:.2f} s"
        report(what, peer / ours, 600)
    report(f"compare, 450 runs in {compared:.2f} s, against mealpy", 450 * peer / compared, 500)


def build() -> None:
    for name, options, target in (
        ("su_lin_20", (), 1000),
        ("sinha_40", (), 300),
        ("sinha_40", EXACT, 1000),
    ):
        peer = mealpy_seconds(name) * len(whole_demands(name))
        [ours] = medians(3, process("build", name, *options))
        label = " ".join(["build", name, *options])
        report(f"{label}, {ours:.2f} s, against mealpy's {peer:,.0f} s", peer / ours, target)


def slsqp_costs(name: str) -> Floats:
    """SciPy's SLSQP at each demand, with exact gradients, started from the row before."""
    fleet = fleet_of(load_system(name))
    fixed, c1, c2, b = fleet.c0.sum(), fleet.c1, fleet.c2, fleet.b
    outputs, bounds, costs = fleet.low, Bounds(fleet.low, fleet.high), []
    for demand in whole_demands(name):
        found = minimize(
            lambda p: fixed + (c1 + c2 * p) @ p,
            outputs,
            jac=lambda p: c1 + 2 * c2 * p,
            method="SLSQP",
            bounds=bounds,
            constraints={
                "type": "eq",
                "fun": lambda p, demand=demand: p.sum() - p @ b @ p - demand,
                "jac": lambda p: 1 - 2 * b @ p,
            },
        )
        outputs = found.x
        costs.append(found.fun)
    return np.array(costs)


def exact() -> None:
    system, name = load_system("su_lin_20"), "su_lin_20"
    ours, peer = medians(
        3,
        call(build_map, system, "exact.parquet", optimizer="exact", jobs=1),
        call(slsqp_costs, name),
    )
    report(f"exact on one core, {ours * 1e3:.0f} ms, against SLSQP's {peer:.2f} s", peer / ours, 50)
    costs = open_map("exact.parquet").lookup_many(whole_demands(name))["cost_per_h"].to_numpy()
    report(
        "largest relative difference in cost", abs(slsqp_costs(name) / costs - 1).max(), most=1e-6
    )


@cache
def default_map() -> str:
    return build_map("su_lin_20", "default.parquet")["path"]


def lookup() -> None:
    bare = (sys.executable, "-c", "import duckdb, typer; duckdb.connect()")
    ours, peer = medians(
        15, process("lookup", 2500, "--map", default_map()), lambda: run(*bare).seconds
    )
    report(f"lookup, {ours * 1e3:.0f} ms, over importing DuckDB and typer", ours / peer, most=1.15)

    solution_map, database = open_map(default_map()), duckdb.connect()
    database.execute("CREATE TABLE loaded AS FROM read_parquet(?)", [default_map()])
    demands, query = whole_demands("su_lin_20")[::5].tolist(), "FROM loaded WHERE demand_mw = ?"
    ours, peer, many = medians(
        5,
        call(lambda: [solution_map.lookup(demand) for demand in demands]),
        call(lambda: [database.execute(query, [demand]).fetchone() for demand in demands]),
        call(solution_map.lookup_many, np.random.default_rng(0).uniform(995, 3651, 1_000_000)),
    )
    each = ours / len(demands) * 1e6
    report(f"Python lookup, {each:.1f} us, against a query of a loaded table", peer / ours, 50)
    print(f"  lookup_many of a million demands: {many:.2f} s")


def copies_of_sinha_40(count: int) -> Path:
    run(COMMAND, "systems", "--copy", "sinha_40", f"source_{count}")
    header, *units = Path(f"source_{count}/units.csv").read_text().splitlines()
    path = Path(f"sinha_40_x{count}.csv")
    path.write_text("\n".join([header, *(f"{k}_{unit}" for k in range(count) for unit in units)]))
    return path


def large_build(system: object, *options: object) -> tuple[Usage, Path]:
    path = Path("-".join(map(str, (Path(str(system)).stem, *options))) + ".parquet")
    usage = run(COMMAND, "build", system, *options, "-o", path)
    facts = open_map(path).info()
    summary = facts["summary"]
    print(
        f"  build {' '.join(map(str, (system, *options)))}: {len(facts['units'])} units, "
        f"{summary['rows']:,} rows, {usage.seconds:.1f} s, {usage.peak_mb:.0f} MB, "
        f"worst gap {summary['worst_gap']:.1e}, file {path.stat().st_size / 1e6:.1f} MB",
        flush=True,
    )
    if summary["rows_over_tolerance"] or summary["undecided_mw"]:
        missed.append(f"a proof of every row of {system}")
    return usage, path


def scale() -> None:
    run(COMMAND, "build", "sinha_3", *EXACT)
    base = large_build("sinha_40", *EXACT)[0]
    fine, fine_map = large_build("sinha_40", *EXACT, "--step", 0.1)
    large_build("sinha_40", *EXACT, "--step", 0.01)
    report("time for ten times the rows", fine.seconds / base.seconds, most=12)
    report("memory for ten times the rows", fine.peak_mb / base.peak_mb, most=2)
    large_build("multifuel_10_valve", *EXACT)
    korea = large_build("korea_140", *EXACT)[0]
    report("korea_140 with exact, s", korea.seconds, most=60)
    report("korea_140, MB", max(korea.peak_mb, large_build("korea_140")[0].peak_mb), most=2000)
    large_build(copies_of_sinha_40(3), *EXACT, "--tolerance", 1e-5)
    wide, wide_map = large_build(copies_of_sinha_40(10), *EXACT, "--tolerance", 1e-5)
    report("400 units, s", wide.seconds, most=600)
    report("400 units, MB", wide.peak_mb, most=4000)
    asked = (2500, default_map()), (9000, fine_map), (90_000, wide_map)
    usual, *large = medians(9, *(process("lookup", mw, "--map", path) for mw, path in asked))
    for label, seconds in zip(("79,051 rows", "400 units"), large, strict=True):
        report(f"lookup with {label}, over the default map", seconds / usual, most=2)


def cores() -> None:
    raw = partial(process, "build", "sinha_40", "--raw", "--jobs")
    one, two = medians(1, raw(1), raw(2))
    report(f"build sinha_40 --raw, {one:.1f} s on one core, {two:.1f} s on two", one / two, 1.7)
    one, two = map(outages_on_dask, (1, 2))
    report(
        f"sinha_40 --outages, {one:.1f} s on one Dask worker, {two:.1f} s on two", one / two, 1.7
    )


def outages_on_dask(workers: int) -> float:
    from distributed import LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **options) as cluster:
        on_cluster = "--outages", "--scheduler", cluster.scheduler_address
        run(COMMAND, "build", "sinha_3", *on_cluster)
        return run(COMMAND, "build", "sinha_40", *on_cluster, "-o", f"{workers}.parquet").seconds


def day() -> None:
    hours = np.arange(8760)
    load = 2300 + 700 * np.sin(2 * np.pi * hours / 24) + 400 * np.sin(2 * np.pi * hours / 8760)
    load += np.random.default_rng(0).normal(0, 40, len(hours))
    np.savetxt("year.csv", load, "%.3f", header="demand", comments="")
    year, whole_map = medians(
        3, process("schedule", "su_lin_20", "year.csv", "-o", "out.csv"), process("build")
    )
    report(f"a year of hours, {year:.2f} s, over building the map", year / whole_map, most=3)
    for options in (
        ("dynamic_10",),
        ("hydro4_thermal1",),
        ("hydro4_thermal1", "--spill"),
        ("hydro4_thermal3",),
        ("hydro4_thermal3", "--spill"),
    ):
        [seconds] = medians(1, process("schedule", *options))
        report(f"schedule {' '.join(options)}, s", seconds, most=60)


def service() -> None:
    for state, found in measure_service().items():
        rates = f"{found.lookups_per_s:,.0f} look-ups a second, {found.builds_seen} maps"
        report(f"{state}, {rates}, over the health route", found.ratio, TARGET_RATIO)
        report(f"{state}, errors in {found.requests:,} requests", found.errors, most=0)
    moves, row = measure_dispatch()
    report(
        f"a redispatch of 40 units, {moves * 1e3:.1f} ms, over a look-up request",
        moves / row,
        most=20,
    )


def steady() -> None:
    for name, premium in (
        ("sinha_40", "0.5%"),
        ("sinha_40", "0.1%"),
        ("dynamic_10", "0.5%"),
        ("multifuel_10", "0.5%"),
    ):
        plain = "build", name, *EXACT, "-o", "steady.parquet"
        optimal, ours = medians(3, process(*plain), process(*plain, "--steady", premium))
        summary = open_map("steady.parquet").info()["summary"]
        moved = [
            part["mw_per_mw"]
            for part in (summary["movement"], summary["steady"]["optimal_movement"])
        ]
        what = f"{name} at {premium}, moving {moved[0]:.2f} MW per MW for {moved[1]:.2f}"
        report(f"{what}, time over the plain build's", ours / optimal, most=5)


SECTIONS = {
    section.__name__: section
    for section in (
        cold,
        search,
        build,
        exact,
        commit,
        pypsa,
        release,
        lookup,
        service,
        steady,
        scale,
        cores,
        day,
    )
}


def main(names: list[str]) -> None:
    if not set(names) <= set(SECTIONS):
        raise SystemExit(f"The sections are: {', '.join(SECTIONS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in names or SECTIONS:
            print(name, flush=True)
            SECTIONS[name]()
    if missed:
        raise SystemExit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main(sys.argv[1:])
