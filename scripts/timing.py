"""What the benchmarks share: timing, taking turns, reporting, and peers' environments."""

import compileall
import os
import statistics
import subprocess
import sys
import time
import venv
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COMMAND = Path(sys.executable).with_name("solvermap")
EXACT = ("--optimizer", "exact")
missed: list[str] = []

# A child's peak memory starts from its parent's, so a small process stands between the two.
_METER = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


class Usage(NamedTuple):
    seconds: float
    peak_mb: float


@cache
def _write_bytecode() -> None:
    """An installed copy has its bytecode, as the peers have. A checkout may not."""
    compileall.compile_dir(ROOT / "solvermap", quiet=1)


def run(*command: object, **environment: str) -> Usage:
    """The wall time and peak memory of a whole process."""
    _write_bytecode()
    done = subprocess.run(
        [sys.executable, "-c", _METER, *map(str, command)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return Usage(*map(float, done.stdout.split()))


def process(*arguments: object) -> Callable[[], float]:
    return lambda: run(COMMAND, *arguments).seconds


def call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[], float]:
    def seconds() -> float:
        began = time.perf_counter()
        function(*arguments, **options)
        return time.perf_counter() - began

    return seconds


def medians(repeats: int, *timers: Callable[[], float]) -> list[float]:
    """Each timer's median over interleaved rounds, after one round that warms the caches."""
    rounds = [[timer() for timer in timers] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def report(what: str, value: float, least: float = 0, most: float = float("inf")) -> None:
    target = f"at least {least:,}" if least else f"at most {most:,}"
    met = least <= value <= most
    missed.extend([] if met else [what])
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"  {what}: {figure} ({target}{'' if met else ', MISSED'})", flush=True)


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of .venv-NAME, which is made on first use."""
    home = ROOT / f".venv-{name}"
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (home / "installed").exists():
        print(f"Installing {name} into {home}", file=sys.stderr)
        venv.create(home, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *requirements], check=True)
        (home / "installed").touch()
    return python
