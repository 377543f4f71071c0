"""Checking a stored map against the system that it carries."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvermap.errors import InputError
from solvermap.model import SLACK_MW
from solvermap.model.feasibility import unit_costs_per_h
from solvermap.model.fleet import Floats, fleet_of, loss_mw
from solvermap.store.digest import Digest
from solvermap.store.format import BOUND, COST, DEMAND, FIRST_OUTPUT, LOSS, Header
from solvermap.store.outages import open_outage_map
from solvermap.store.reader import MapReader

FAULTS_NAMED = 10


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
    faults: list[str] = []
    for block in reader.blocks():
        digest.add_rows(block)
        for fault in row_faults(reader.header, block, last_mw):
            bad_rows += 1
            if len(faults) < FAULTS_NAMED:
                faults.append(fault)
        rows, last_mw = rows + len(block), block[-1, DEMAND]
    if rows != reader.header.summary.rows:
        faults.append(f"It has {rows:,} rows, but was built with {reader.header.summary.rows:,}.")
    if digest.finish(reader.header) != reader.header.digest:
        faults.append("The digest does not match: the file has changed since it was built.")
    return Verdict(rows, bad_rows, 0, faults)


@np.errstate(all="ignore")
def _recompute(header: Header, outputs: Floats) -> tuple[Floats, Floats]:
    fleet = fleet_of(header.system)
    return unit_costs_per_h(fleet, outputs), loss_mw(fleet, outputs)


def row_faults(header: Header, rows: Floats, last_mw: float) -> Iterator[str]:
    """One sentence for each bad row. Each rule is written so that a nan breaks it."""
    outputs, demand = rows[:, FIRST_OUTPUT:], rows[:, DEMAND]
    unit_costs, loss = _recompute(header, outputs)
    cost, allowed = unit_costs.sum(axis=1), np.isfinite(unit_costs)
    surplus = outputs.sum(axis=1) - loss - demand
    rules = {
        "is out of order": np.diff(demand, prepend=last_mw) > 0,
        "puts unit {unit} outside its limits or in a zone": allowed.all(axis=1),
        "is out of balance by {surplus:+.6g} MW": np.abs(surplus) <= SLACK_MW,
        "states a loss other than {loss:.6f} MW": np.abs(loss - rows[:, LOSS]) <= SLACK_MW,
        "states a cost other than {cost:.6f} $/h": np.isclose(rows[:, COST], cost, 1e-9, 1e-9)
        | ~allowed.all(axis=1),
        "has a bound above its cost": rows[:, BOUND] <= rows[:, COST],
    }
    for row in np.flatnonzero(~np.all(list(rules.values()), axis=0)):
        broken = " and ".join(rule for rule, holds in rules.items() if not holds[row])
        unit = header.system.units[allowed[row].argmin()].name
        facts = {"unit": unit, "surplus": surplus[row], "loss": loss[row], "cost": cost[row]}
        yield f"The row for {demand[row]:.12g} MW {broken.format(**facts)}."


def sound_header(path: Path) -> Header | None:
    """The header of a map that passes verification, or None."""
    try:
        reader = MapReader(path)
        return None if _verify(reader).faults else reader.header
    except InputError:
        return None
