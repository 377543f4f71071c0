"""What a units table says outside the fields that are read, and what is legal but often a slip."""

import logging
import re

from solvermap.model import Unit
from solvermap.readers.system.fields import matching
from solvermap.tables.cells import readings, text_of
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)
_IN_SERVICE = "(?:is)?(?:inservice|available|enabled|active)"
_OFF = re.compile(r"(?i)0|false|no?|off|out.*|retired|unavailable")
_COUNT = "(?:no|nr|num|number)(?:of)?(?:units|generators)|(?:unit)?count|quantity|qty"
_OTHER_SCALE = re.compile(r"(?i)\bin \(?(?:[kg]w|p\.?u|per.unit)\b|[(\[](?:[kg]w|p\.?u\.?)[)\]]")


def refuse_rows_that_are_not_one_unit(table: Table, faults: Faults) -> None:
    """Ignoring these columns would dispatch a fleet that the user does not have."""
    switches, counts = matching(table, _IN_SERVICE), matching(table, _COUNT)
    for row, cells in enumerate(table.rows):
        for column in switches:
            if _OFF.fullmatch(text := text_of(cells[column])):
                faults.add(
                    table.where(row, column),
                    f"{quoted(text)} marks the unit as out, but every row is dispatched. "
                    "Delete the row, or the column.",
                )
        for column in counts:
            if set(readings(cells[column]).values()) - {1}:
                faults.add(
                    table.where(row, column),
                    f"the count is {text_of(cells[column])}, but a row is one unit. "
                    "Give each unit a row, and delete the column.",
                )


def say_doubts(table: Table) -> None:
    """Give notice of a title or a column that hints at another reading."""
    doubts = []
    title = " ".join(text_of(cell) for cells in table.preamble for cell in cells)
    if scale := _OTHER_SCALE.search(title):
        doubts.append(f"the title says {quoted(scale[0])}, but the values are read as MW")
    for column in matching(table, "status|state|online"):
        if any(map(_OFF.fullmatch, table.texts(column))):
            doubts.append(f"every row is dispatched, whatever its {table.label(column)}")
    for column in matching(table, "fuel(?:cost|price).*"):
        doubts.append(f"the costs are read as money, and not multiplied by {table.label(column)}")
    for doubt in doubts:
        _log.warning("%s", plain(f"{table.place}: {doubt}."))


def say_oddities(place: str, units: list[Unit]) -> None:
    """Give notice of what is legal but more often a slip."""
    oddities = {
        "may draw power, as pmin is negative": [u for u in units if u.pmin_mw < 0],
        "has a ramp of 0, so cannot move that way; a blank is no limit": [
            u
            for u in units
            if 0 in (u.ramp_up_mw_per_h, u.ramp_down_mw_per_h) and u.pmin_mw < u.pmax_mw
        ],
        "is in service, as # does not switch a row off": [
            u for u in units if re.match(r"(?:#|//|%) ?[^\W\d]", u.name)
        ],
        "cannot use every output from pmin to pmax, as the fuels leave gaps": [
            u for u in units if _has_fuel_gap(u)
        ],
    }
    for oddity, odd in oddities.items():
        if odd:
            _log.warning("%s: unit %s %s.", plain(place), listed(u.name for u in odd), oddity)


def _has_fuel_gap(unit: Unit) -> bool:
    reached = unit.pmin_mw
    for low, high in sorted(curve[:2] for curve in unit.curves):
        if low <= reached:
            reached = max(reached, high)
    return reached < unit.pmax_mw
