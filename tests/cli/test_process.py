"""Exit statuses, streams and repeated options."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from solvermap import InputError, build_map
from solvermap.cli.application import COMMANDS


def run(*arguments, before="", **keywords):
    """The command in a process of its own, after a line of set-up."""
    program = f"import sys\n{before}\nfrom solvermap.cli import main\nmain()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **keywords)


@pytest.fixture
def stored(cli):
    build_map("sinha_3", optimizer="exact", outages=True, step_mw=10)


@pytest.mark.parametrize("arguments", [["lookup", *range(300, 1200)], ["info"], ["--help"]])
def test_a_closed_pipe_ends_quietly(stored, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = run(*arguments, stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_closed_pipe_ends_quietly_as_windows_reports_it(stored):
    windows = """
import errno, io
class Closed(io.TextIOWrapper):
    def write(self, text): raise OSError(errno.EINVAL, "Invalid argument")
sys.stdout = Closed(open(1, "wb", closefd=False))"""
    done = run("lookup", 850, before=windows)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("module", ["typer", "duckdb"])
def test_ctrl_c_during_the_imports_ends_quietly(stored, module):
    interrupt = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, what):
    if event == "import" and what[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)"""
    done = run("lookup", 850, before=interrupt)
    assert (done.returncode, done.stderr.strip()) == (130, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_not_bad_input(stored):
    with Path("/dev/full").open("w") as full:
        done = run("lookup", 850, stdout=full)
    assert done.returncode == 4
    assert done.stderr.startswith("The machine failed: No space left")


def test_a_fault_of_ours_is_neither_bad_input_nor_a_no(stored):
    done = run("lookup", 850, before="import solvermap.store.reader as r; r.parse_header = None")
    assert done.returncode == 3
    assert "a fault in solvermap, not in your input" in done.stderr


def test_a_second_outage_is_refused_with_a_remedy_that_works(cli, stored):
    outcome = cli("lookup", 150, "--without", 1, "--without", 2)
    assert (outcome.code, outcome.out) == (2, "")
    assert "solvermap dispatch MAP DEMAND --without A --without B" in outcome.err
    assert cli("dispatch", "maps/sinha_3.parquet", 150, "--without", 1, "--without", 2).code == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_an_option_that_takes_one_value_is_refused_twice(cli, command):
    repeatable = {"--without", "--derate", "--field", "--scale", "--fuel-price", "--column"}
    repeatable |= {"--wind-column", "--solar-column", "--rated", "--price"}
    repeatable |= {"--wind-file", "--solar-file"}
    repeatable |= {"--optimizer"} if command == "compare" else set()
    options = re.findall(
        r"^  (?:-\w, )?(--[\w-]+) ([<A-Z].*?)(?:  |$)", cli(command, "--help").out, re.MULTILINE
    )
    assert options
    for flag, value in options:
        if flag not in repeatable:
            once = [flag, *["1"] * len(value.split())]
            outcome = cli(command, *once, *once)
            assert (outcome.code, outcome.err) == (2, f"{flag} is given 2 times. Give it once.\n")


def test_the_library_names_its_keyword_and_the_command_its_flag(cli):
    with pytest.raises(InputError, match=r"^step_mw is 0") as error:
        build_map("sinha_3", step_mw=0)
    assert (error.value.parameter, error.value.facts["value"]) == ("step_mw", 0)
    assert cli("build", "sinha_3", "--step", 0).err.startswith("--step is 0")
