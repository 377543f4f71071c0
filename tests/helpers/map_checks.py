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


def assert_sound_map(system, path, gap=1e-6):
    demand, cost, loss, bound, _, _, *outputs = rows_of(path).T
    naive.assert_sound(system, demand, outputs, cost, loss, bound)
    assert (np.diff(demand) > 0).all()
    assert (cost - bound <= gap * np.maximum(abs(cost), 1)).all()


def rewrite(path, change_table=lambda table: table, change_header=lambda header: None):
    """Edit a map as another program would, keeping its metadata."""
    header = json.loads(pq.read_metadata(path).metadata[b"solvermap"])
    change_header(header)
    table = change_table(pq.read_table(path))
    pq.write_table(table.replace_schema_metadata({"solvermap": json.dumps(header)}), path)
