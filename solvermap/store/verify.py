"""Checking a stored map against the system that it carries."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvermap.errors import InputError
from solvermap.model import SLACK_MW
from solvermap.model.feasibility import co2_t_per_h, evaluate
from solvermap.model.fleet import Fleet, Floats, fleet_of
from solvermap.store.digest import Digest
from solvermap.store.header import Header
from solvermap.store.outages import open_outage_map
from solvermap.store.reader import MapReader
from solvermap.store.rows import running_in

FAULTS_NAMED = 10
# Stated costs and emissions must agree with the recomputed ones to this share.
_ROUNDING = 1e-9


class Verdict(NamedTuple):
    """`faults` names the first bad rows and any fault of the file; it is empty for a sound map."""

    rows: int
    bad_rows: int
    outage_maps: int
    faults: list[str]


def verify_map(path: Path) -> Verdict:
    """Recompute every row of a map and of its outage maps, and check their digests."""
    reader = MapReader(path)
    rows, bad_rows, _, faults = _verify(reader)
    for unit in reader.header.outages:
        try:
            outage = _verify(open_outage_map(path, reader.header, unit))
        except InputError as error:
            faults.append(str(error))
        else:
            rows, bad_rows = rows + outage.rows, bad_rows + outage.bad_rows
            faults += [f"Without unit {unit}: {fault}" for fault in outage.faults]
    return Verdict(rows, bad_rows, len(reader.header.outages), faults)


def _verify(reader: MapReader) -> Verdict:
    digest, rows, bad_rows, last_mw = Digest(), 0, 0, -np.inf
    fleet, faults = fleet_of(reader.header.system), list[str]()
    for block in reader.blocks():
        digest.add_rows(block)
        for fault in _row_faults(reader, fleet, block, last_mw):
            bad_rows += 1
            if len(faults) < FAULTS_NAMED:
                faults.append(fault)
        rows, last_mw = rows + len(block), block[-1, reader.columns["demand_mw"]]
    if rows != reader.header.summary.rows:
        faults.append(f"It has {rows:,} rows, but was built with {reader.header.summary.rows:,}.")
    if digest.finish(reader.stored_header) != reader.header.digest:
        faults.append("The digest does not match: the file has changed since it was built.")
    return Verdict(rows, bad_rows, 0, faults)


def _row_faults(reader: MapReader, fleet: Fleet, rows: Floats, last_mw: float) -> Iterator[str]:
    """One sentence for each bad row. Each rule is written so that a nan breaks it."""
    columns = reader.columns
    stated = {name: rows[:, place] for name, place in columns.totals.items()}
    demand, outputs, running = (
        stated["demand_mw"],
        rows[:, columns.outputs],
        running_in(columns, rows),
    )
    with np.errstate(all="ignore"):
        found = evaluate(fleet, demand, outputs, running)
        emitted = co2_t_per_h(fleet, outputs, running) if "co2_t_per_h" in columns else None
    allowed = np.isfinite(found.unit_costs_per_h)
    unpriced = ~allowed.all(axis=1)
    missing_mw = found.required_reserve_mw - found.reserve_mw
    rules: dict[str, Any] = {
        "is out of order": np.diff(demand, prepend=last_mw) > 0,
        "puts unit {unit} outside its limits or in a zone, or wrongly on or off": ~unpriced,
        "is out of balance by {mismatch:+.6g} MW": np.abs(found.mismatch_mw) <= SLACK_MW,
        "states a loss other than {loss:.6f} MW": (
            np.abs(found.loss_mw - stated["loss_mw"]) <= SLACK_MW
        ),
        "states a cost other than {cost:.6f} $/h": (
            np.isclose(stated["cost_per_h"], found.cost_per_h, _ROUNDING, _ROUNDING) | unpriced
        ),
        "has a bound above its cost": stated["lower_bound_per_h"] <= stated["cost_per_h"],
    }
    if fleet.reserve.is_asked:
        rules["is {missing:.6g} MW short of its reserve"] = missing_mw <= SLACK_MW
    if "reserve_mw" in columns:
        error_mw = np.abs(found.reserve_mw.clip(min=0) - stated["reserve_mw"])
        rules["states a reserve other than {reserve:.6f} MW"] = error_mw <= SLACK_MW
    if emitted is not None:
        same = np.isclose(stated["co2_t_per_h"], emitted, _ROUNDING, _ROUNDING)
        rules["states the wrong CO2"] = same | unpriced
    for row in np.flatnonzero(~np.all(list(rules.values()), axis=0)):
        broken = " and ".join(rule for rule, holds in rules.items() if not holds[row]).format(
            unit=reader.header.system.units[allowed[row].argmin()].name,
            mismatch=found.mismatch_mw[row],
            loss=found.loss_mw[row],
            cost=found.cost_per_h[row],
            reserve=found.reserve_mw[row],
            missing=missing_mw[row],
        )
        yield f"The row for {demand[row]:.12g} MW {broken}."


def sound_header(path: Path) -> Header | None:
    """The header of a map that passes verification, or None."""
    try:
        reader = MapReader(path)
        return None if _verify(reader).faults else reader.header
    except InputError:
        return None
