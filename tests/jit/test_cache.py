"""The compile cache, tried on a copy of the package that has two tiny kernels of its own."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import solvermap
from solvermap.jit import cache as jit_cache

OUTER = """
from solvermap.jit import kernel
from solvermap.toy.inner import pick

@kernel(_nrt=False)
def answer(values, i):
    return pick(values, i)
"""
INNER = """
from solvermap.jit import lean

@lean
def pick(values, i):
    return values[i] + 1
"""
ASK = """
import numpy as np
from solvermap.toy.outer import answer
try:
    print(answer(np.arange(9)[:3], 3), "loaded" if answer.stats.cache_hits else "compiled")
except IndexError:
    print("IndexError")
"""


def ask(home, before="", warning="", **settings):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(home.parent / "cache"), "PYTHONPATH": ""}
    environment |= {"NUMBA_BOUNDSCHECK": "0", "PYTHONDONTWRITEBYTECODE": "1"} | settings
    done = subprocess.run(
        [sys.executable, "-c", before + ASK],
        cwd=home,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert warning in done.stderr if warning else not done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def first_install(tmp_path_factory):
    home = tmp_path_factory.mktemp("jit") / "site"
    toy = home / "solvermap" / "toy"
    toy.mkdir(parents=True)
    for file in Path(solvermap.__file__).parent.glob("*.py"):
        shutil.copy(file, toy.parent)
    shutil.copytree(Path(jit_cache.__file__).parent, toy.parent / "jit")
    (toy / "outer.py").write_text(OUTER)
    (toy / "inner.py").write_text(INNER)
    assert ask(home) == "4 compiled"
    return home


@pytest.fixture
def home(first_install, tmp_path):
    """The same code in another place, with the cache that the first install filled."""
    shutil.copytree(first_install.parent, tmp_path / "moved")
    return tmp_path / "moved" / "site"


def cached_files(home):
    return [file for file in (home.parent / "cache").rglob("*") if file.is_file()]


def test_compiled_code_serves_a_moved_install_and_outlives_unrelated_edits(home):
    (home / "solvermap" / "toy" / "other.py").write_text("")
    assert ask(home) == "4 loaded"


def test_paths_are_short(home):
    assert 0 < max(len(str(f.relative_to(home.parent / "cache"))) for f in cached_files(home)) < 60


def test_an_edit_to_a_callee_is_noticed_and_only_long_unused_code_is_deleted(home):
    (recent,) = cached_files(home)
    unused, foreign = recent.with_stem("unused"), recent.with_name("notes.txt")
    for file in unused, foreign:
        file.touch()
        os.utime(file, (0, 0))
    (home / "solvermap" / "toy" / "inner.py").write_text(INNER.replace("+ 1", "+ 2"))
    assert ask(home) == "5 compiled"
    assert (recent.exists(), foreign.exists(), unused.exists()) == (True, True, False)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-99], lambda data: data[:999] + bytes(99) + data[1098:]],
    ids=["empty", "truncated", "overwritten"],
)
def test_a_damaged_cache_heals(home, damage):
    for file in cached_files(home):
        file.write_bytes(damage(file.read_bytes()))
    assert [ask(home), ask(home)] == ["4 compiled", "4 loaded"]


def test_bounds_checks_are_not_lost_to_code_compiled_without_them(home):
    assert ask(home, NUMBA_BOUNDSCHECK="1") == "IndexError"


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    tried = []

    def refuse(path, *_):
        tried.append(Path(path).parent)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit_cache, "user_cache_path", lambda *_, **__: tmp_path / "user")
    monkeypatch.setattr(os, "open", refuse)
    assert jit_cache.cache_folder.__wrapped__() is None
    assert len(tried) == len(set(tried)) == 3


@pytest.mark.parametrize(
    "change",
    [
        "numba.version_info = numba.version_info._replace(short=(9, 0))",
        "del compiler_machinery.LoweringPass",
    ],
    ids=["newer", "rearranged"],
)
def test_an_unknown_numba_gives_the_same_answer_without_the_cache(home, change):
    before = f"import numba; from numba.core import compiler_machinery; {change}"
    assert ask(home, before, "does not know this numba") == "4 compiled"


def test_pip_is_asked_for_the_tested_versions_of_numba():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    wanted = "numba>={}.{},<{}.{}".format(*solvermap.jit.NUMBA_FLOOR, *solvermap.jit.NUMBA_CEILING)
    assert wanted in project["dependencies"]
