"""What every unit and name must satisfy, whatever kind of file it came from."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

from solvermap.arguments import MAX_MW
from solvermap.errors import Message, Option, Part
from solvermap.model import Curve, Unit
from solvermap.readers.limits import (
    MAX_NAME_LENGTH,
    MAX_SEGMENTS_PER_UNIT,
    MAX_UNITS,
    MAX_VALVE_POINTS_PER_UNIT,
)
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import listed, quoted


def require_unit_count(place: str, count: int) -> None:
    if not count:
        raise refusal(place, "has no units. Give at least one.")
    if count > MAX_UNITS:
        raise refusal(place, f"has {count:,} units, over the limit of {MAX_UNITS:,}. Merge some.")


def read_names(table: Table, column: int, faults: Faults, taken: Sequence[str] = ()) -> list[str]:
    """A column of names that stay distinct as Parquet columns, where letter case is lost."""
    seen = {name.casefold(): f"unit {quoted(name)}" for name in taken}
    names = table.texts(column)
    for row, name in enumerate(names):
        problem = ""
        if not name:
            problem = "the cell is blank. Fill in a name."
        elif len(name) > MAX_NAME_LENGTH:
            problem = f"{quoted(name)} is over {MAX_NAME_LENGTH} characters long. Shorten it."
        elif any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in name):
            problem = f"{quoted(name)} holds a control character. Type the name again."
        elif name.casefold() in seen:
            problem = (
                f"{quoted(name)} is a duplicate of {seen[name.casefold()]}. "
                "Rename one; names must differ in more than letter case."
            )
        if problem:
            faults.add(table.where(row, column), problem)
        seen.setdefault(name.casefold(), f"{quoted(name)} in row {table.row_numbers[row]}")
    return names


def name_finder(names: Sequence[str]) -> Callable[[str], int | None]:
    """Look a label up among names. Where units are numbered, G3, P3 and Unit 3 all mean 3."""
    exact = {name.casefold(): index for index, name in enumerate(names)}
    numbers = [serial_number(name) for name in names]
    numbered = {} if len(set(numbers)) < len(names) else {n: i for i, n in enumerate(numbers)}
    numbered.pop(None, None)

    def find(label: str) -> int | None:
        bare = re.sub(r"^p_(.+)_mw$|(.+?) ?[(\[]mw[)\]]$", r"\1\2", label[:200].casefold())
        return exact.get(label.casefold(), exact.get(bare, numbered.get(serial_number(bare))))

    return find


def unknown_unit(label: str, names: Sequence[str]) -> str:
    problem = f"{quoted(label)} is an unknown unit" if label else "the cell is blank"
    return f"{problem}. Name one of: {listed(names, 12)}."


def serial_number(label: str) -> int | None:
    """The 3 in "3", "3.0", "G3" or "Unit 3"."""
    found = re.fullmatch(r"(?i)(?:unit|gen|generator|pg|[pgu])?[ _#-]*(\d{1,9})(?:\.0+)?", label)
    return int(found[1]) if found else None


def read_range(table: Table, row: int, low: int, high: int, faults: Faults) -> tuple[float, float]:
    """Two cells of MW, the first not above the second."""
    bounds = read_mw(table, row, low, faults), read_mw(table, row, high, faults)
    require_order(table, row, (low, high), bounds, faults)
    return bounds


def require_order(
    table: Table, row: int, columns: tuple[int, int], values: tuple[float, float], faults: Faults
) -> None:
    if values[0] > values[1]:
        faults.add(
            table.where(row, columns[0]),
            f"{values[0]:.12g} is above {table.label(columns[1])}, {values[1]:.12g}. "
            "Correct one of them.",
        )


def read_mw(table: Table, row: int, column: int, faults: Faults) -> float:
    value = table.number(row, column, faults)
    if abs(value) > MAX_MW:
        faults.add(
            table.where(row, column),
            f"{value:.12g} is beyond the limit of {MAX_MW:,.0f} MW. Check its unit.",
        )
        return math.nan
    return value


def valve_points(curve: Curve) -> float:
    return abs(curve.f) * (curve.pmax_mw - curve.pmin_mw) / math.pi if curve.e else 0.0


def check_unit(unit: Unit, place: str, faults: Faults) -> None:
    """Require some allowed output, and no more pieces than the solver is built for."""
    name = f"unit {quoted(unit.name)}"
    # A unit that is off now may start at any output, whatever its ramps.
    unit = unit._replace(marked_off=False, p0_mw=None) if unit.marked_off else unit
    pieces = len(unit.curves) + len(unit.zones_mw)
    # The count comes first, as making the segments takes curves times zones steps.
    if pieces > MAX_SEGMENTS_PER_UNIT or len(segments := unit.segments()) > MAX_SEGMENTS_PER_UNIT:
        faults.add(
            place,
            f"{name} is over the limit of {MAX_SEGMENTS_PER_UNIT} segments. "
            "Give it fewer fuels, zones or points.",
        )
    elif (count := sum(map(valve_points, unit.curves))) > MAX_VALVE_POINTS_PER_UNIT:
        f = max(unit.curves, key=valve_points).f
        faults.add(
            place,
            f"f = {f:g} gives {name} {count:,.0f} valve points, over the limit of "
            f"{MAX_VALVE_POINTS_PER_UNIT:,}. Give f in radians per MW; it is usually below 1.",
        )
    elif not segments:
        faults.add(place, f"{name} has no allowed output: ", _why_no_output(unit), ".")


def _why_no_output(unit: Unit) -> Part:
    low, high = unit.limits_mw()
    if low > high:
        return Message(
            f"from p0 = {unit.p0_mw:g} MW its ramps cannot reach {unit.pmin_mw:g} to "
            f"{unit.pmax_mw:g} MW. Correct p0 or the ramps, or pass ",
            Option("ramps", False),
        )
    ramped = (low, high) != (unit.pmin_mw, unit.pmax_mw)
    reach = f"{low:g} to {high:g} MW" + (", all that its ramps reach" if ramped else "")
    if not unit._replace(zones_mw=()).segments():
        return f"none of its fuels covers any of {reach}. Correct their ranges"
    zones = ", ".join(f"{a:g} to {b:g}" for a, b in unit.zones_mw if a < high and b > low)
    return f"its zones ({zones}) forbid {reach}. Narrow or delete a zone"
