"""The map file: verification, and the promise that a released format always opens."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.map_checks import assert_sound_map, holed_system, rewrite, rows_of

from solvermap import InputError, build_map, open_map
from solvermap.store.reader import MapReader

# Never rebuild this file: it stands for every map that users have stored.
FORMAT_1 = Path(__file__).parents[1] / "data" / "format_1.parquet"


@pytest.fixture
def stored(cli):
    return build_map("gaing_6", optimizer="exact", step_mw=10)["path"]


def changed(column, change, row=30):
    def edit(table):
        values = table[column].to_pylist()
        values[row] = change(values[row])
        return table.set_column(table.column_names.index(column), column, pa.array(values, "f8"))

    return edit


def test_a_map_saved_again_by_another_program_is_still_sound(cli, stored):
    rewrite(stored)
    assert cli("verify")[:2] == (
        0,
        f"{stored} is sound: all 70 rows pass every check, and the digest matches.\n",
    )


@pytest.mark.parametrize(
    ("column", "change", "words"),
    [
        ("p_1_mw", lambda mw: mw + 0.001, "1020 MW is out of balance"),
        ("p_1_mw", lambda mw: 365.0, "puts unit 1 outside its limits or in a zone"),
        ("p_2_mw", lambda mw: None, "1020 MW puts unit 2"),
        ("demand_mw", lambda mw: 700.0, "is out of order"),
        ("cost_per_h", lambda cost: cost + 0.01, "1020 MW states a cost"),
        ("loss_mw", lambda mw: mw - 0.01, "1020 MW states a loss"),
        ("lower_bound_per_h", lambda bound: bound + 1, "1020 MW has a bound above"),
        ("lower_bound_per_h", lambda bound: np.nextafter(bound, 0), "digest does not match"),
        ("marginal_cost_per_mwh", lambda price: price * 2, "digest does not match"),
        ("search_cost_per_h", lambda cost: 1.0, "digest does not match"),
    ],
)
def test_changing_one_number_fails_verify(cli, stored, column, change, words):
    rewrite(stored, changed(column, change))
    outcome = cli("verify")
    assert outcome.code == 1
    assert words in outcome.out
    with pytest.raises(InputError, match="has changed since it was built"):
        open_map(stored)
    if "1020 MW" in words or "limits" in words:
        assert "does not add up" in cli("lookup", 1020).err


def test_a_lost_row_or_a_changed_header_fails_verify(cli, stored):
    whole = Path(stored).read_bytes()
    rewrite(stored, lambda table: table.slice(1))
    assert "has 69 rows, but was built with 70" in cli("verify").out
    Path(stored).write_bytes(whole)
    rewrite(stored, change_header=lambda header: header["summary"].update(worst_gap=0))
    assert cli("verify").code == 1


def test_a_lookup_reads_only_the_row_group_that_it_needs(cli):
    path = Path(build_map(holed_system(), optimizer="exact", step_mw=0.004)["path"])
    metadata, content = pq.read_metadata(path), bytearray(path.read_bytes())
    start, stop = (metadata.row_group(g).column(0).data_page_offset for g in (0, 2))
    content[start:stop] = bytes(stop - start)
    path.write_bytes(content)
    assert json.loads(cli("lookup", 125, "--json").out)["demand_mw"] == 125
    assert cli("lookup", 15).code == 2


def test_format_1_opens_whole(cli):
    solution_map, rows = open_map(FORMAT_1), rows_of(FORMAT_1)
    found = solution_map.lookup_many(rows[:, 0]).drop(["requested_mw"])
    np.testing.assert_array_equal(np.column_stack([c.to_numpy() for c in found.columns]), rows)
    header = MapReader(FORMAT_1).header
    stored = json.loads(pq.read_metadata(FORMAT_1).metadata[b"solvermap"])
    assert json.loads(json.dumps(header.to_dict())) == stored
    assert_sound_map(header.system, FORMAT_1)
    assert solution_map.lookup(130, without="Steam").dispatch_mw.keys() == {"Dual", "Peak"}
    for command in (["verify"], ["info"], ["lookup", 170.3, "--rebalance"]):
        assert cli(*command, "--map", FORMAT_1).code == 0


def test_the_digest_is_as_the_format_page_says():
    header = json.loads(pq.read_metadata(FORMAT_1).metadata[b"solvermap"])
    text = json.dumps(header | {"digest": ""}, sort_keys=True).encode()
    content = rows_of(FORMAT_1).astype("<f8").tobytes() + text
    assert hashlib.sha256(content).hexdigest() == header["digest"]
