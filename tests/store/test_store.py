"""The map file: verification, and the promise that a released format always opens."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers.map_checks import assert_sound_map, holed_system, rewrite, rows_of

from solvermap import InputError, build_map, load_system, open_map
from solvermap.model import Curve, StartCost, System, Unit
from solvermap.store import v2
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


def holds_all_of(new, old):
    if isinstance(old, dict):
        return all(holds_all_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == old


def test_format_2_opens_whole(cli):
    path = FORMAT_1.with_name("format_2.parquet")
    assert cli("verify", "--map", path).code == 0
    answer = open_map(path).lookup(1100)
    assert (round(answer.cost_per_h, 2), answer.reserve_mw) == (29_917.40, pytest.approx(220))
    assert answer.off == ["Ford", "Hill 1", "Hill 2", "Quay"]


def test_format_1_opens_whole(cli):
    solution_map, rows = open_map(FORMAT_1), rows_of(FORMAT_1)
    found = solution_map.lookup_many(rows[:, 0]).drop(["requested_mw"])
    np.testing.assert_array_equal(np.column_stack([c.to_numpy() for c in found.columns]), rows)
    header = MapReader(FORMAT_1).header
    stored = json.loads(pq.read_metadata(FORMAT_1).metadata[b"solvermap"])
    assert holds_all_of(json.loads(json.dumps(v2.stored_header(header))), stored)
    assert_sound_map(header.system, FORMAT_1)
    assert solution_map.lookup(130, without="Steam").dispatch_mw.keys() == {"Dual", "Peak"}
    for command in (
        ["verify"],
        ["info"],
        ["lookup", 170.3, "--rebalance"],
        ["lookup", 130, "--without", "Steam"],
    ):
        assert cli(*command, "--map", FORMAT_1).code == 0


def test_format_2_keeps_every_field_of_a_system(cli):
    curve = Curve(10, 100, 5, 2, 0.01, fuel="gas", co2=(1.0, 0.4, 0.001))
    history = {"min_up_h": 3, "min_down_h": 2, "stop_cost": 7, "initial_hours": -4}
    limits = {"start_limit_mw": 50, "stop_limit_mw": 40, "stop_capacity_mw": 60}
    units = (
        Unit("A", 10, 100, (curve,), must_run=True, start_costs=(StartCost(0, 5), StartCost(6, 9))),
        Unit("B", 10, 100, (curve,), marked_off=True, **history, **limits),
    )
    for system in (
        System("all", units, co2_price=30),
        *map(load_system, ("gaing_6", "hydro4_thermal3")),
    ):
        built = build_map(system, optimizer="exact", step_mw=50, commit=True, reserve="5%")
        assert MapReader(Path(built.path)).header.system == system.with_rules(True, "5%")
    answer = open_map("maps/all.parquet").lookup(50)  # cheapest as 25 MW each
    assert (answer.off, answer.co2_t_per_h) == ([], pytest.approx(2 * (1 + 10 + 0.625)))


@pytest.mark.parametrize(
    ("column", "change", "words"),
    [
        (
            "on_1",
            lambda on: 0.0,
            "puts unit 1 outside its limits or in a zone, or wrongly on or off",
        ),
        ("on_10", lambda on: 1.0, "puts unit 10"),
        ("reserve_mw", lambda mw: mw + 1, "states a reserve other than"),
    ],
)
def test_verify_knows_about_off_and_reserve(cli, column, change, words):
    path = build_map("kazarlis_10", optimizer="exact", step_mw=25, commit=True, reserve=50).path
    assert cli("verify").code == 0
    whole = Path(path).read_bytes()
    rewrite(path, changed(column, change))
    assert words in cli("verify").out
    Path(path).write_bytes(whole)
    rewrite(path, change_header=lambda header: header["rules"]["reserve"].update(mw=400))
    assert "MW short of its reserve" in cli("verify").out
    assert "does not add up" in cli("lookup", 1200).err


def test_a_map_with_a_row_missing_is_called_damaged(cli, stored):
    rewrite(stored, lambda table: pa.concat_tables([table.slice(0, 30), table.slice(31)]))
    for command in (["lookup", 1020], ["info"]):
        outcome = cli(*command)
        assert outcome.code == 2
        assert "is damaged" in outcome.err


def test_the_digest_depends_on_neither_the_place_nor_the_time(cli):
    cli("systems", "--copy", "sinha_3", "there/sinha_3")
    here = build_map("sinha_3", "a.parquet", optimizer="exact")
    there = build_map("there/sinha_3", "far/b.parquet", optimizer="exact")
    assert here.digest == there.digest
    assert there["source"]["path"] == "../there/sinha_3"
    rewrite(
        "a.parquet", change_header=lambda header: header.update(built_at="2001-01-01T00:00:00Z")
    )
    assert cli("verify", "--map", "a.parquet").code == 0


@pytest.mark.parametrize("version", [1, 2])
def test_the_digest_is_as_the_format_page_says(stored, version):
    path = FORMAT_1 if version == 1 else stored
    header = json.loads(pq.read_metadata(path).metadata[b"solvermap"])
    covered = {key: value for key, value in header.items() if key not in ("source", "built_at")}
    text = json.dumps(covered | {"digest": ""}, sort_keys=True).encode()
    content = rows_of(path).astype("<f8").tobytes() + text
    assert hashlib.sha256(content).hexdigest() == header["digest"]
