"""Builds that are killed, run out of disk, or meet another build."""

import errno
import logging
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers.map_checks import SLOW, SLOW_OPTIONS, assert_same_rows, holed_system

from solvermap import ResourceError, build_map, open_map
from solvermap.store.verify import verify_map
from solvermap.sweep import workers

QUICK = {"optimizer": "exact", "jobs": 1}


@pytest.fixture
def solved(monkeypatch):
    """The chunks that builds in this process solve."""
    chunks, solve_chunk = [], workers.solve_chunk
    monkeypatch.setattr(
        workers, "solve_chunk", lambda task: chunks.append(task.chunk) or solve_chunk(task)
    )
    return chunks


def fill_the_disk(monkeypatch, path, system, chunks, **options):
    """A build whose disk fills up in the middle of a chunk, after this many whole ones."""
    write_bytes, written = Path.write_bytes, []

    def write(file, data):
        written.append(file)
        if len(written) <= chunks:
            return write_bytes(file, data)
        write_bytes(file, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "full")

    with monkeypatch.context() as patch, pytest.raises(ResourceError, match="No space left"):
        patch.setattr(Path, "write_bytes", write)
        build_map(system, path, **QUICK, **options)
    return written


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_build_leaves_the_old_map_and_goes_on(cli, solved, stop):
    build_map("sinha_3", "whole.parquet", **SLOW)
    every_chunk = len(solved)
    path = Path(build_map(holed_system(), "maps/m.parquet", **QUICK)["path"])
    old, command = path.read_bytes(), ["build", "sinha_3", "-o", str(path), *SLOW_OPTIONS]
    build = subprocess.Popen(
        [sys.executable, "-m", "solvermap", *command, "--jobs", "1"],
        stderr=subprocess.PIPE,
        text=True,
        # A test runner may have been started with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(list(Path("maps").glob("*.resume/*.chunk"))) < 4 and build.poll() is None:
        time.sleep(0.002)
    build.send_signal(stop)
    assert "Traceback" not in build.communicate()[1]
    assert build.returncode == (130 if stop == signal.SIGINT else -stop)
    assert path.read_bytes() == old
    assert cli("lookup", 30).code == 0

    solved.clear()
    finished = int(re.search(r"Resuming: (\d+) of", cli(*command).err)[1])
    assert finished >= 3
    assert len(solved) == every_chunk - finished > 0
    assert_same_rows(path, "whole.parquet")
    assert list(Path("maps").iterdir()) == [path]


def test_after_a_full_disk_only_missing_and_damaged_chunks_are_solved(
    tmp_path, monkeypatch, solved
):
    path, whole = tmp_path / "m.parquet", tmp_path / "whole.parquet"
    build_map("sinha_3", whole, **QUICK)
    every = solved.copy()
    files = fill_the_disk(monkeypatch, path, "sinha_3", 8)
    flipped = bytearray(files[1].read_bytes())
    flipped[-3] ^= 1
    files[1].write_bytes(flipped)
    files[4].write_bytes(files[5].read_bytes())
    solved.clear()
    build_map("sinha_3", path, **QUICK)
    assert solved == [every[1], every[4], *every[8:]]
    assert_same_rows(path, whole)


@pytest.mark.parametrize(
    ("system", "options"), [(holed_system(("A", "C")), {}), (holed_system(), {"tolerance": 1e-3})]
)
def test_chunks_of_other_data_or_settings_are_not_reused(
    tmp_path, monkeypatch, solved, system, options
):
    fill_the_disk(monkeypatch, tmp_path / "m.parquet", holed_system(), 8)
    solved.clear()
    build_map(system, tmp_path / "m.parquet", **QUICK, **options)
    assert sum(map(len, solved)) == len(range(10, 131))


def test_finished_outage_maps_are_kept_too(tmp_path, monkeypatch, solved):
    path = tmp_path / "m.parquet"
    fill_the_disk(monkeypatch, path, "sinha_3", 50, outages=True)
    solved.clear()
    build_map("sinha_3", path, **QUICK, outages=True)
    resumed = len(solved)
    build_map("sinha_3", tmp_path / "whole.parquet", **QUICK, outages=True)
    assert resumed == len(solved) - resumed - 50
    assert open_map(path).info()["digest"] == open_map(tmp_path / "whole.parquet").info()["digest"]


def test_builds_to_one_path_take_turns(tmp_path, caplog):
    path = tmp_path / "m.parquet"
    with caplog.at_level(logging.INFO, "solvermap"), ThreadPoolExecutor(4) as pool:
        builds = [
            pool.submit(build_map, name, path, **QUICK, outages=True)
            for name in ("sinha_3", "gaing_6") * 2
        ]
    assert open_map(path).info()["digest"] in {build.result()["digest"] for build in builds}
    assert "Waiting for it to finish" in caplog.text
    assert not verify_map(path).faults
    assert {file.name for file in tmp_path.iterdir()} == {"m.parquet", "m.parquet.outages"}
