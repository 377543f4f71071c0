"""Build the wheel, install it with only its core dependencies, and use it outside the checkout.

    python scripts/try_wheel.py [--oldest]

With --oldest, every dependency is installed at the floor that pyproject.toml gives.
"""

import json
import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED_COST_PER_H = 62_456.63
FURTHER_COMMANDS = (
    "--help",
    "verify",
    "export -o table.xlsx",
    "export -o table.html",
    "plot -o map.png",
    "systems --copy example_plant plant.xlsx",
    "inspect plant.xlsx",
    "schedule plant.xlsx --commit --reserve 10% -o day.csv",
)


def floors() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounded = (re.match(r"([\w-]+)>=([\d.]+)", line) for line in project["dependencies"])
    return [f"{found[1]}=={found[2]}" for found in bounded if found]


def try_wheel(folder: Path, pinned: list[str]) -> None:
    home = folder / "environment"
    venv.create(home, with_pip=True)
    programs = home / ("Scripts" if os.name == "nt" else "bin")
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "SOLVERMAP_MAP")}
    environment["NUMBA_CACHE_DIR"] = str(folder / "cache")

    def run(program: str, *arguments: object) -> str:
        command = [str(programs / program), *map(str, arguments)]
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)

    run("pip", "wheel", "--quiet", "--no-deps", ROOT)
    [wheel] = folder.glob("solvermap-*.whl")
    run("pip", "install", "--quiet", wheel, *pinned)
    size_mb = sum(file.lstat().st_size for file in home.rglob("*")) / 1e6
    print(run("solvermap", "build"))
    cost_per_h = json.loads(run("solvermap", "lookup", 2500, "--json"))["cost_per_h"]
    if round(cost_per_h, 2) != PUBLISHED_COST_PER_H:
        raise SystemExit(f"2500 MW costs {cost_per_h} $/h, not {PUBLISHED_COST_PER_H}.")
    for command in FURTHER_COMMANDS:
        run("solvermap", *command.split())
    print(f"{wheel.name} works alone. Its environment takes {size_mb:,.0f} MB.")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--oldest"]):
        raise SystemExit(__doc__)
    with TemporaryDirectory() as scratch:
        try_wheel(Path(scratch), floors() if sys.argv[1:] else [])
