"""Maps that are hard on a look-up, what an export of each must answer, and a running service."""

import threading
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from helpers.map_checks import holed_system, rows_of

from solvermap import InfeasibleError, build_map, make_system, open_map
from solvermap.cli.export import export
from solvermap.cli.flags import for_the_command_line

NAMES = ["=1+1", "</script><script>alert(1)</script>", "_$a_b$ \"Süd\" 'x'", "../x [red] &amp;"]
TITLE = "=2*3 <img src=x onerror=alert(1)> $x^$"
THINNED_AWAY = "is outside this export"


def build(system, path, **options):
    return Path(build_map(system, path, optimizer="exact", jobs=1, **options)["path"])


def named_system():
    """Names that other programs would run. It meets 23 to 50 MW and 68 to 130 MW."""
    limits = [(10, 100), (5, 15), (5, 12), (3, 3)]
    units = [
        {"unit": name, "pmin": low, "pmax": high, "c0": 9, "c1": 7 + low / 10, "c2": 1 / high}
        for name, (low, high) in zip(NAMES, limits, strict=True)
    ]
    return make_system(units, name=TITLE, zones=[{"unit": NAMES[0], "low": 20, "high": 55}])


def on_off_system():
    """Each unit is off or full, so most demands are holes."""
    sizes = [13, 29, 37, 53, 71, 89]
    units = [{"unit": f"G{n}", "pmin": 0, "pmax": n, "c0": 0, "c1": n, "c2": 0} for n in sizes]
    return make_system(units, zones=[{"unit": f"G{n}", "low": 0, "high": n} for n in sizes])


def pumping_system():
    units = [
        {"unit": "Pump", "pmin": -20.25, "pmax": 0, "c0": 0, "c1": 4, "c2": 0.01},
        {"unit": "Coal", "pmin": 5, "pmax": 30.4, "c0": 0, "c1": 3, "c2": 0.02},
    ]
    return make_system(units)


def unproven_map(folder):
    return build("sinha_40", folder / "m.parquet", min_mw=10500, max_mw=10500, effort=1e-6)


class Case(NamedTuple):
    system: object
    build_options: dict
    thinning: dict


CASES = {
    "names": Case(named_system, {"step_mw": 2.5}, {}),
    "decimal step": Case(holed_system, {"step_mw": 0.3, "min_mw": 47, "max_mw": 73}, {}),
    "thinned": Case(holed_system, {}, {"step": 15, "min": 20, "max": 110}),
    "thinned decimals": Case(holed_system, {"step_mw": 0.1, "max_mw": 80}, {"step": 2.7}),
    "holes": Case(on_off_system, {"max_mw": 70}, {}),
    "undecided": Case(on_off_system, {"effort": 1e-6, "min_mw": 60, "max_mw": 110}, {}),
    "negative": Case(pumping_system, {"step_mw": 7}, {}),
    "one row": Case(holed_system, {"step_mw": 100}, {}),
}


def exported(case, folder, suffix, worded=for_the_command_line):
    """Export a case. Returns the file, and the right answer or refusal for many demands."""
    path = build(case.system(), folder / "map.parquet", **case.build_options)
    output, thinning = folder / f"table{suffix}", case.thinning
    export(output, path, thinning.get("step"), thinning.get("min"), thinning.get("max"))

    whole, demands = open_map(path), [Fraction(str(row)) for row in rows_of(path)[:, 0]]
    map_step = Fraction(str(case.build_options.get("step_mw", 1)))
    step = Fraction(str(thinning.get("step", map_step)))
    low, high = thinning.get("min", demands[0]), thinning.get("max", demands[-1])
    kept = [row for row in demands if row % step == 0 and low <= row <= high]

    def verdict(demand):
        try:
            whole.lookup(float(demand))
        except InfeasibleError as error:
            return worded(error.message)
        nearest = min(kept, key=lambda row: (abs(row - demand), -row))
        return whole.lookup(float(nearest)) if abs(nearest - demand) <= step / 2 else THINNED_AWAY

    # Every tie, both sides of it, and the same at the edges of holes and of the fleet's range.
    summary, hair = whole.info()["summary"], Fraction(1, 1000)
    runs = [*summary["holes_mw"], *summary["undecided_mw"], [demands[0], demands[-1]]]
    ends = [Fraction(str(end)) for run in runs for end in run]
    edges = [row + side * step / 2 for row in kept for side in (-1, 0, 1)]
    edges += [end + side * map_step / 2 for end in ends for side in (-1, 1)]
    edges += [Fraction(str(summary[f"{end}_deliverable_mw"])) for end in ("least", "most")]
    asked = {edge + offset for edge in [*edges, -1000, 0, 10**6] for offset in (-hair, 0, hair)}
    return output, {float(demand): verdict(demand) for demand in sorted(asked)}


def assert_refusal(shown, expected):
    right = THINNED_AWAY in shown if expected == THINNED_AWAY else shown == expected
    assert right, (shown, expected)


@contextmanager
def serving(path):
    """Yield the address of a real service on a free loopback port."""
    from solvermap.web.live import LiveMap
    from solvermap.web.server import listen, make_server

    server = make_server(LiveMap(path))
    with listen("127.0.0.1", 0) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()
