"""Builds on a real Dask scheduler and worker processes, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client
from helpers.map_checks import SLOW, assert_same_rows

import solvermap
from solvermap import InputError, build_map, errors

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def start(self, *arguments, **environment):
        # Each has a folder of its own, as if on another machine.
        home = self.folder / f"machine {len(self.processes)}"
        home.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with (home / "log").open("w") as log:
            process = subprocess.Popen(command, cwd=home, env=os.environ | environment, stderr=log)
        self.processes.append(process)
        return process

    def add_worker(self, **environment):
        return self.start("worker", self.address, "--no-nanny", "--nthreads", "1", **environment)


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def kill_part_way(process, cluster, path, workers_wanted):
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(workers_wanted, timeout=120)
    pool = ThreadPoolExecutor(1)
    build = pool.submit(build_map, "sinha_3", path, scheduler=cluster.address, **SLOW)
    while len(list(path.parent.glob("*.resume/*.chunk"))) < 4 and not build.done():
        time.sleep(0.002)
    process.kill()
    assert not build.done(), build.result()
    return build


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_build(cluster, tmp_path):
    doomed, _ = cluster.add_worker(), cluster.add_worker()
    build_map("sinha_3", tmp_path / "local.parquet", **SLOW)
    kill_part_way(doomed, cluster, tmp_path / "m.parquet", 2).result(timeout=300)
    assert_same_rows(tmp_path / "m.parquet", tmp_path / "local.parquet")


def test_losing_the_scheduler_is_an_error_and_the_chunks_are_kept(cluster, tmp_path):
    cluster.add_worker()
    build = kill_part_way(cluster.processes[0], cluster, tmp_path / "m.parquet", 1)
    with pytest.raises(InputError, match="goes on from the finished chunks"):
        build.result(timeout=300)
    assert len(list(tmp_path.glob("*.resume/*.chunk"))) >= 4


def test_a_chunk_that_the_scheduler_gives_up_is_an_error(cluster, tmp_path):
    with Client(cluster.address, set_as_default=False) as client:
        client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0)
        )
    build = kill_part_way(cluster.add_worker(), cluster, tmp_path / "m.parquet", 1)
    with pytest.raises(InputError, match="goes on from the finished chunks"):
        build.result(timeout=60)


def test_no_workers_and_workers_of_another_version(cluster, tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="has no workers"):
        patch.setattr("solvermap.sweep.cluster._WORKER_SECONDS", 0.2)
        build_map("sinha_3", tmp_path / "m.parquet", scheduler=cluster.address)
    other = tmp_path / "other" / "solvermap"
    shutil.copytree(Path(solvermap.__file__).parent, other, ignore=lambda *_: ["__pycache__"])
    with (other / "__init__.py").open("a") as file:
        file.write('__version__ = "99.0"\n')
    cluster.add_worker(PYTHONPATH=str(other.parent))
    with pytest.raises(InputError, match=r"another version of solvermap: 99\.0"):
        build_map("sinha_3", tmp_path / "m.parquet", scheduler=cluster.address)


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr("solvermap.sweep.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        outcome = cli("build", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert (outcome.code, len(outcome.err.splitlines())) == (2, 1)
    assert "No Dask scheduler answers" in outcome.err


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    outcome = cli("build", "--scheduler", "unused")
    assert outcome.code == 2
    assert 'pip install ".[dask]"' in outcome.err
