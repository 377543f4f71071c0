"""A program that was written against a release keeps working."""

import subprocess
import sys
from pathlib import Path

from helpers.public_surface import public_surface

import solvermap

ROOT = Path(__file__).parents[1]


def test_all_that_a_release_offered_is_still_there(cli):
    present = set(public_surface())
    releases = sorted((ROOT / "tests" / "data").glob("public_surface_of_*.txt"))
    assert releases
    for release in releases:
        assert [fact for fact in release.read_text().splitlines() if fact not in present] == []


def test_every_public_name_is_documented_in_its_docstring():
    assert [name for name in solvermap.__all__ if not getattr(solvermap, name).__doc__] == []


def test_a_users_mypy_catches_a_misspelt_name(tmp_path):
    lines = [
        "import solvermap",
        "solvermap.open_map().lookup(2500).cost_per_h",
        "solvermap.opne_map()",
        "solvermap.open_map().lookup(2500).cost_per_hour",
        "solvermap.dispatch('sinha_3', 850, minuts=10)",
        "solvermap.schedule_day('su_lin_20', 'solar_day').total_costs",
    ]
    (tmp_path / "program.py").write_text("\n".join(lines))
    assert (ROOT / "solvermap" / "py.typed").exists()
    # From the project's folder, mypy finds the package and reuses the cache of `make lint`.
    command = [sys.executable, "-m", "mypy", str(tmp_path / "program.py")]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    faults = [line for line in printed.splitlines() if "program.py" in line and "error" in line]
    assert [int(line.split("program.py:")[1].split(":")[0]) for line in faults] == [3, 4, 5, 6]
