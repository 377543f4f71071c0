"""Time this checkout against release 0.1.0, installed in .venv-release. The two take turns.

    python scripts/benchmark_release.py

It needs the repository's history, from which the release is taken.
"""

import json
import subprocess
import sys
import tarfile
from collections.abc import Callable
from contextlib import chdir
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
from timing import EXACT, ROOT, missed, peer_python, report, run

RELEASE = "2b1b36f9a27e74007af2840e2d3798e1cf10d79c"
ROUNDS = 3
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}
_SWARM = """
import sys, timeit, numpy, solvermap
from solvermap.model.fleet import fleet_of
from solvermap.search.rows import search_rows
fleet, demands = fleet_of(solvermap.load_system("su_lin_20")), numpy.linspace(1000, 3600, 20)
runs = lambda: search_rows(fleet, demands, sys.argv[1], raw=True)
print(min(timeit.repeat(runs, number=1, repeat=30)))
"""


@cache
def interpreters() -> tuple[Path, Path]:
    """The release's and ours."""
    with TemporaryDirectory() as source:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(source, filter="data")
        return peer_python("release", source), Path(sys.executable)


def in_turn(what: str, timer: Callable[[Path], float], target: float) -> None:
    """Each side's quickest turn counts, since other work on a shared machine only adds time."""
    turns = [[timer(python) for python in interpreters()] for _ in range(ROUNDS)]
    before, now = np.min(turns, axis=0)
    report(f"{what}, {now:.3g} s against {before:.3g} s", before / now, target)


def build_seconds(python: Path, *arguments: object, cold: bool = False) -> float:
    cache = {"NUMBA_CACHE_DIR": mkdtemp(dir=Path.cwd())} if cold else {}
    output = Path(mkdtemp(dir=Path.cwd()), "map.parquet")
    return run(python, "-m", "solvermap", "build", *arguments, "-o", output, **cache).seconds


def swarm_seconds(python: Path, optimizer: str, environment: dict[str, str]) -> float:
    settings = [f"{name}={value}" for name, value in environment.items()]
    return float(subprocess.check_output(["env", *settings, python, "-c", _SWARM, optimizer]))


def write_fleet(name: str, units: dict[str, np.ndarray], seed: int) -> Path:
    """With a dense positive semidefinite B that loses 3 % at full output."""
    folder, pmax = Path(name), units["pmax"]
    folder.mkdir(exist_ok=True)
    factors = np.random.default_rng(seed).normal(size=(pmax.size, pmax.size))
    b = factors @ factors.T
    np.savetxt(folder / "loss_b.csv", b * 0.03 * pmax.sum() / (pmax @ b @ pmax), delimiter=",")
    table = np.column_stack(list(units.values()))
    np.savetxt(folder / "units.csv", table, delimiter=",", header=",".join(units), comments="")
    return folder


def alike_valve_points() -> Path:
    random = np.random.default_rng(1)
    typical = {"pmin": 60, "pmax": 180, "c0": 240, "c1": 7.74, "c2": 0.00324, "e": 150, "f": 0.063}
    units = {name: value * random.normal(1, 0.02, 30) for name, value in typical.items()}
    return write_fleet("alike", units, 1)


def hundred_committed() -> tuple[Path, Path]:
    """For the release, which cannot commit, each unit's off state is a zone and a free fuel."""
    random = np.random.default_rng(2)
    pmax = random.uniform(50, 500, 100)
    units = {"pmin": pmax * random.uniform(0.3, 0.5, 100), "pmax": pmax}
    units |= {"c0": pmax * random.uniform(2, 4, 100), "c1": random.uniform(18, 24, 100)}
    units["c2"] = random.uniform(0.5, 2, 100) / pmax
    theirs = write_fleet("hundred_as_fuels", units | {"pmin": 0 * pmax}, 2)
    fuels = ["unit," + ",".join(units)]
    for number, row in enumerate(zip(*units.values(), strict=True), 1):
        fuels += [f"{number},0,0,0,0,0", f"{number}," + ",".join(map(str, row))]
    (theirs / "fuels.csv").write_text("\n".join(fuels))
    return theirs, write_fleet("hundred", units, 2)


def compare_gaps(what: str, arguments: tuple[list[object], list[object]], target: float) -> None:
    gaps, seconds = [], []
    for python, own in zip(interpreters(), arguments, strict=True):
        command = python, "-m", "solvermap"
        seconds.append(run(*command, "build", *own, *EXACT, "-o", "gaps.parquet").seconds)
        info = subprocess.check_output([*command, "info", "--map", "gaps.parquet", "--json"])
        gaps.append(json.loads(info)["summary"]["worst_gap"])
        Path("gaps.parquet").unlink()
    report(f"{what}: worst gap, from {gaps[0]:.1e}", gaps[1], most=target)
    report(f"time, {seconds[1]:.1f} s over {seconds[0]:.1f} s", seconds[1] / seconds[0], most=2)


def release() -> None:
    for arguments in (), ("sinha_3", *EXACT):
        cold = partial(lambda own, python: build_seconds(python, *own, cold=True), arguments)
        in_turn(" ".join(["first build", *arguments]), cold, 2)
    for optimizer in "sboa", "eo":
        for label, environment in ("natively", {}), ("on AVX2", AVX2_ONLY):
            timer = partial(swarm_seconds, optimizer=optimizer, environment=environment)
            in_turn(f"20 raw runs of {optimizer} {label}", timer, 1.6)
    for option in ("--tolerance", "1e-9"), ("--outages",):
        warm = partial(lambda own, python: build_seconds(python, "sinha_40", *EXACT, *own), option)
        in_turn(f"build sinha_40 {' '.join(option)}", warm, 2.5)
    alike, (as_fuels, hundred) = [alike_valve_points(), "--step", 97], hundred_committed()
    compare_gaps("30 alike valve-point units with losses", (alike, alike), 4e-4)
    sides = [as_fuels, "--step", 701], [hundred, "--commit", "--step", 701]
    compare_gaps("100 committed units with losses", sides, 2e-3)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, chdir(scratch):
        release()
    sys.exit(bool(missed))
