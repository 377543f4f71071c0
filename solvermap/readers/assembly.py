"""A system from its tables. Folders, workbooks and plain values all come through here."""

import logging
from collections.abc import Mapping

from solvermap.errors import InputError
from solvermap.model import System
from solvermap.readers.limits import MAX_UNITS
from solvermap.readers.patterns import NAME, recogniser
from solvermap.readers.reading import Reading
from solvermap.readers.rules import require_unit_count
from solvermap.readers.system import reservoirs as hydro
from solvermap.readers.system import units
from solvermap.readers.system.fields import TABLE_FIELDS
from solvermap.readers.system.letters import LETTERS
from solvermap.readers.system.losses import LOSS_TABLES, read_losses
from solvermap.tables.cells import Grid
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table, filled_rows, table_of
from solvermap.text import plain

_log = logging.getLogger(__name__)
_HEADINGS = {
    **{
        kind: recogniser(NAME, *LETTERS.values(), *(field.headings for field in fields.values()))
        for kind, fields in TABLE_FIELDS.items()
    },
    "reservoirs": hydro.RESERVOIR_HEADINGS,
    "inflows": hydro.HOURLY_HEADINGS,
    "load": hydro.HOURLY_HEADINGS,
}
UNIT_HEADINGS = _HEADINGS["units"]
TABLES = (*_HEADINGS, *LOSS_TABLES)


def system_from_grids(name: str, grids: Mapping[str, Grid], reading: Reading) -> System:
    """Find the table in each grid, and make the system. `grids` must have "units"."""
    # Titles and notes are not half a table, so this much is refused without reading any number.
    if (rows := len(filled_rows(grids["units"]))) > 2 * MAX_UNITS:
        raise refusal(
            grids["units"].place,
            f"has {rows:,} rows, over the limit of {MAX_UNITS:,} units. Merge some.",
        )
    faults, tables = Faults(), {}
    for kind, known in _HEADINGS.items():
        if kind in grids and (kind == "units" or filled_rows(grids[kind])):
            try:
                tables[kind] = table_of(grids[kind], known, bare_total=kind == "units")
            except InputError as error:
                faults.add_error(error)
    faults.stop()
    for kind in _HEADINGS:
        if kind in grids and kind != "units" and not (kind in tables and tables[kind].rows):
            _log.warning(
                "%s: has no rows, so the system has no %s.", plain(grids[kind].place), kind
            )
    return system_from_tables(name, tables, grids, reading)


def system_from_tables(
    name: str, tables: Mapping[str, Table], grids: Mapping[str, Grid], reading: Reading
) -> System:
    """The validated system, or one InputError with every fault. The losses come from `grids`."""
    faults, options = Faults(), reading.options
    given = {kind: table for kind, table in tables.items() if table.rows or kind == "units"}
    fleet, counts = units.read_units(given, reading, faults)
    losses = read_losses(grids, fleet, options.base_mva, faults) if options.losses else None
    load = hydro.read_load(given["load"], faults) if "load" in given else ()
    system = System(name, tuple(fleet), losses, (), load)
    if "reservoirs" in given:
        reservoirs = hydro.read_reservoirs(
            given["reservoirs"], given.get("inflows"), len(load), system.unit_names, faults
        )
        system = system._replace(reservoirs=reservoirs)
    elif "inflows" in given:
        faults.add(given["inflows"].place, "has no reservoirs table. Add one, or delete this.")
    faults.stop()
    return _with_counts(system, counts, tables["units"].place)


def _with_counts(system: System, counts: list[int], place: str) -> System:
    """Drop the units that are left out, with their losses, and repeat those that are counted."""
    if not any(counts):
        raise refusal(place, "has no unit in service. Put at least one back.")
    require_unit_count(place, sum(counts))
    system = system.without_units(*(index for index, count in enumerate(counts) if not count))
    if max(counts) == 1:
        return system
    if system.losses:
        raise refusal(
            place, "has a count, but loss tables need a row for each unit. Give each one."
        )
    repeated = [
        unit._replace(name=f"{unit.name} #{number + 1}") if count > 1 else unit
        for unit, count in zip(system.units, filter(None, counts), strict=True)
        for number in range(count)
    ]
    return system._replace(units=tuple(repeated))
