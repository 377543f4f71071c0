"""Small systems for tests of maps, and reading a map without solvermap."""

import json

import numpy as np
import pyarrow.parquet as pq
from oracles import naive

from solvermap import make_system

# With sinha_3, a build that is slow enough to be stopped part-way.
SLOW = {"raw": True, "iterations": 600}
SLOW_OPTIONS = ["--raw", "--iterations", "600"]


def holed_system(names=("A", "B")):
    """Meets 10 to 50 MW and 70 to 130 MW, and nothing between."""
    units = [
        {"unit": names[0], "pmin": 10, "pmax": 100, "c0": 5, "c1": 2, "c2": 0.01},
        {"unit": names[1], "pmin": 0, "pmax": 30, "c0": 0, "c1": 3, "c2": 0.02},
    ]
    return make_system(units, name="holed", zones=[{"unit": names[0], "low": 20, "high": 70}])


def rows_of(path):
    """Every row as an array, with nan for null."""
    with open(path, "rb") as file:  # noqa: PTH123
        table = pq.read_table(file)
    return np.column_stack([column.to_numpy() for column in table.columns])


def assert_same_rows(path, other):
    np.testing.assert_array_equal(rows_of(path), rows_of(other))


def outputs_of(system, path):
    """(units, rows)."""
    return rows_of(path).T[6 : 6 + len(system.units)]


def assert_sound_map(system, path, gap=1e-6, reserve=None):
    with open(path, "rb") as file:  # noqa: PTH123
        table = pq.read_table(file)
    demand, cost, loss, bound = rows_of(path).T[:4]
    outputs, states = outputs_of(system, path), np.ones((len(system.units), len(demand)), bool)
    if f"on_{system.units[0].name}" in table.column_names:
        states = np.array([table[f"on_{name}"].to_numpy() == 1 for name in system.unit_names])
    assert np.all(np.abs(sum(outputs) - naive.loss(system, outputs) - demand) <= naive.SLACK)
    assert (outputs[~states] == 0).all()
    units = zip(system.units, outputs, states, strict=True)
    true_cost = sum(np.where(on, naive.unit_cost(unit, mw), 0) for unit, mw, on in units)
    np.testing.assert_allclose(cost, true_cost, rtol=1e-9, atol=1e-8)
    np.testing.assert_allclose(loss, naive.loss(system, outputs), atol=naive.SLACK)
    assert (np.diff(demand) > 0).all()
    assert (bound <= cost).all()
    assert (cost - bound <= gap * np.maximum(abs(cost), 1)).all()
    if reserve is not None:
        capacities = states * np.array([[naive.capacity(unit)] for unit in system.units])
        spare = capacities.sum(axis=0) - outputs.sum(axis=0)
        np.testing.assert_allclose(table["reserve_mw"], spare, atol=1e-6)
        if isinstance(reserve, str):
            share = 0 if reserve == "largest" else float(reserve[:-1]) / 100
            reserve = share * demand if share else capacities.max(axis=0)
        assert (spare >= reserve - 1e-6).all()


def rewrite(path, change_table=lambda table: table, change_header=lambda header: None):
    """Edit a map as another program would, keeping its metadata."""
    header = json.loads(pq.read_metadata(path).metadata[b"solvermap"])
    change_header(header)
    table = change_table(pq.read_table(path))
    pq.write_table(table.replace_schema_metadata({"solvermap": json.dumps(header)}), path)
