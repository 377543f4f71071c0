"""A system from its tables. Folders, workbooks and plain values all come through here."""

import logging
from collections.abc import Mapping

from solvermap.errors import InputError
from solvermap.model import System
from solvermap.readers.limits import MAX_UNITS
from solvermap.readers.options import Options
from solvermap.readers.system import reservoirs as hydro
from solvermap.readers.system import units
from solvermap.readers.system.losses import LOSS_TABLES, read_losses
from solvermap.tables.cells import Grid
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table, filled_rows, table_of
from solvermap.text import plain

_log = logging.getLogger(__name__)
_HEADINGS = {
    "units": units.UNIT_HEADINGS,
    "fuels": units.FUEL_HEADINGS,
    "zones": units.ZONE_HEADINGS,
    "reservoirs": hydro.RESERVOIR_HEADINGS,
    "inflows": hydro.HOURLY_HEADINGS,
    "load": hydro.HOURLY_HEADINGS,
}
TABLES = (*_HEADINGS, *LOSS_TABLES)


def system_from_grids(name: str, grids: Mapping[str, Grid], options: Options) -> System:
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
    return system_from_tables(name, tables, grids, options)


def system_from_tables(
    name: str, tables: Mapping[str, Table], grids: Mapping[str, Grid], options: Options
) -> System:
    """The validated system, or one InputError with every fault. The losses come from `grids`."""
    faults = Faults()
    given = {kind: table for kind, table in tables.items() if table.rows}
    fleet = units.read_units(
        tables["units"], given.get("fuels"), given.get("zones"), options, faults
    )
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
    return system
