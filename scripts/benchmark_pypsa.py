"""Time `solvermap schedule --commit` against PyPSA with HiGHS, on the same PyPSA folder.

    python scripts/benchmark_pypsa.py

Both sides are whole processes, and stop at a gap of 1e-4. The day is that of kazarlis_10 and its
copies, with linear costs and no reserve, so that PyPSA can solve it. PyPSA runs in .venv-pypsa.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import COMMAND, medians, missed, peer_python, process, report, run

from solvermap import load_system

GAP = 1e-4
# By copies. Near twins make the proof hard for HiGHS itself, which is then most of both times.
TARGET_RATIOS = {1: 3, 2: 1}
# Copies differ in cost by this share each, as real units do. Identical ones would favour us.
SPREAD = 0.01
_PEER = f"""
import sys, pypsa
network = pypsa.Network(sys.argv[1])
network.optimize(solver_name="highs", io_api="direct", solver_options={{"mip_rel_gap": {GAP}}})
open(sys.argv[2], "w").write(str(network.objective))
"""


def write_network(folder: Path, copies: int) -> Path:
    system = load_system("kazarlis_10")
    generators = [
        "name,bus,p_nom,p_min_pu,marginal_cost,stand_by_cost,committable,start_up_cost,"
        "min_up_time,min_down_time,up_time_before,down_time_before"
    ]
    for copy in range(copies):
        for unit in system.units:
            curve, hours = unit.curves[0], int(unit.initial_hours or 0)
            price = (curve.c1 + curve.c2 * (unit.pmin_mw + unit.pmax_mw)) * (1 + SPREAD * copy)
            costs = price, curve.c0, True, unit.start_cost(0)
            times = int(unit.min_up_h), int(unit.min_down_h), max(hours, 0), max(-hours, 0)
            limits = unit.pmax_mw, unit.pmin_mw / unit.pmax_mw
            generators.append(
                ",".join(map(str, (f"g{unit.name}_{copy}", "bus", *limits, *costs, *times)))
            )
    hours = range(len(system.load_mw))
    files = {
        "generators": generators,
        "buses": ["name", "bus"],
        "loads": ["name,bus", "load,bus"],
        "loads-p_set": [",load", *(f"{hour},{copies * system.load_mw[hour]}" for hour in hours)],
        "snapshots": [",snapshot,objective,stores,generators"]
        + [f"{hour},2030-01-01 {hour:02}:00:00,1,1,1" for hour in hours],
    }
    folder.mkdir()
    for stem, lines in files.items():
        (folder / f"{stem}.csv").write_text("\n".join(lines) + "\n")
    return folder


def pypsa() -> None:
    python = peer_python("pypsa", "pypsa", "highspy")
    for copies in TARGET_RATIOS:
        with TemporaryDirectory() as scratch:
            network, answer = write_network(Path(scratch, "network"), copies), Path(scratch, "cost")
            command = "schedule", network, "--commit", "--tolerance", GAP, "--json"
            peer = python, "-c", _PEER, network, answer
            ours, theirs = medians(
                3 if copies == 1 else 1, process(*command), lambda peer=peer: run(*peer).seconds
            )
            printed = subprocess.check_output(
                [COMMAND, *map(str, command)], stderr=subprocess.DEVNULL
            )
            difference = abs(json.loads(printed)["total_cost"] / float(answer.read_text()) - 1)
        report(
            f"{10 * copies} units, {ours:.2f} s against PyPSA's {theirs:.2f} s",
            theirs / ours,
            TARGET_RATIOS[copies],
        )
        report("relative difference in cost", difference, most=GAP)


if __name__ == "__main__":
    pypsa()
    sys.exit(bool(missed))
