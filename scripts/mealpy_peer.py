"""Time mealpy's OriginalEO on a dispatch problem: the yardstick of the speed figures.

    python scripts/mealpy_peer.py su_lin_20 1500 2500 3500

mealpy pins an old NumPy, so it runs in an environment of its own, .venv-mealpy, which is made on
first use. This file is both ends: the caller, and with --worker the program in that environment.
"""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from timing import peer_python

REQUIREMENT = "mealpy==3.0.3"
# With the starting population, 18,000 evaluations: solvermap's own default.
POPULATION, EVALUATIONS = 48, 18_000
PENALTY_PER_MW2 = 1e3


def mealpy_seconds_per_run(system: Any, demands_mw: Sequence[float]) -> float:
    """The mean CPU time of one run at each demand. Imports and set-up are not counted."""
    return statistics.mean(run["seconds"] for run in mealpy_runs(system, demands_mw))


def mealpy_runs(system: Any, demands_mw: Sequence[float]) -> list[dict[str, float]]:
    """The seconds, evaluations and penalised cost of one run at each demand."""
    from solvermap.model.fleet import fleet_of

    fleet = {name: np.asarray(value).tolist() for name, value in fleet_of(system)._asdict().items()}
    worker = subprocess.run(
        [peer_python("mealpy", REQUIREMENT), __file__, "--worker"],
        input=json.dumps({"fleet": fleet, "demands_mw": list(map(float, demands_mw))}),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(worker.stdout)


def penalised_cost(fleet: dict[str, Any], demand_mw: float) -> Callable[[np.ndarray], float]:
    """The papers' objective: cost plus a penalty on the squared imbalance.

    It is the least work that a NumPy objective can do, so the comparison favours mealpy.
    """
    if len(fleet["low"]) != len(fleet["b0"]):
        raise SystemExit(
            "The mealpy objective has no zones or fuels. Choose a system without them."
        )
    names = ("c1", "c2", "e", "f", "origin", "b", "b0")
    c1, c2, e, f, origin, b, b0 = (np.array(fleet[name]) for name in names)
    fixed_cost, delivered, target = sum(fleet["c0"]), 1 - b0, demand_mw + fleet["b00"]
    has_valves, has_losses = e.any(), b.size > 0

    def objective(p: np.ndarray) -> float:
        cost, surplus = fixed_cost + (c1 + c2 * p) @ p, delivered @ p - target
        if has_valves:
            cost += e @ np.abs(np.sin(f * (p - origin)))
        if has_losses:
            surplus -= p @ b @ p
        return cost + PENALTY_PER_MW2 * surplus**2

    return objective


def _timed_run(fleet: dict[str, Any], demand_mw: float, seed: int) -> dict[str, float]:
    from mealpy import EO, FloatVar

    problem = {
        "obj_func": penalised_cost(fleet, demand_mw),
        "bounds": FloatVar(lb=fleet["low"], ub=fleet["high"]),
        "minmax": "min",
        "log_to": None,
    }
    # mealpy also evaluates the mean of the leaders in every epoch.
    model = EO.OriginalEO(epoch=EVALUATIONS // (POPULATION + 1) - 1, pop_size=POPULATION)
    start = time.process_time()
    best = model.solve(problem, seed=seed)
    seconds = time.process_time() - start
    return {"seconds": seconds, "evaluations": model.nfe_counter, "cost": best.target.fitness}


def main(arguments: list[str]) -> None:
    if arguments == ["--worker"]:
        task = json.load(sys.stdin)
        demands = enumerate(task["demands_mw"])
        print(json.dumps([_timed_run(task["fleet"], demand, seed) for seed, demand in demands]))
    elif len(arguments) < 2:
        raise SystemExit("Usage: mealpy_peer.py SYSTEM DEMAND...")
    else:
        from solvermap import load_system

        demands_mw = [float(argument) for argument in arguments[1:]]
        for run in mealpy_runs(load_system(arguments[0]), demands_mw):
            print("{seconds:.3f} s, {evaluations:,} evaluations, {cost:,.2f} $/h".format(**run))


if __name__ == "__main__":
    main(sys.argv[1:])
