"""Headings that several readers know, and the search for them."""

import re
from collections.abc import Callable, Iterable, Mapping

from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

POWER = "(?:pg?i?|power|output|poweroutput|gen|generation|capacity|load|mw|limit)"
# From the plainest name to the vaguest.
NAME_PATTERNS = (
    "units?",
    "(?:unit|gen|generator|generating|generatingunit|genco|resource)(?:name|id|uid|no|nr|number|unit)",
    "name",
    "gen|generators?",
    "plant(?:name)?|station|id",
    "no|nr|number|s[lr]?no|i|index",
)
NAME = "|".join(NAME_PATTERNS)
LIMITS = {
    "pmin": f"{POWER}?min(?:imum)?{POWER}?i?|minstable(?:level|generation)|lowerlimit",
    "pmax": f"{POWER}?max(?:imum)?{POWER}?i?|upperlimit",
}
# A bare number in brackets, as in PSO [10], is a citation and not a scale.
_NOT_MW = re.compile(
    r"(?<![a-z])(?:[kg]?w(?:e|atts?)?|p\.?u\.?|per/?unit|/unit)(?![a-gi-z])|(?:kilo|giga)watt|%"
    r"|[x×*]10|(?<!\d)10(?:[-−^*]|\d*s?(?:of)?mw)|\de[-−+]?\d|\dmva"
)


def recogniser(*patterns: str) -> Callable[[str], bool]:
    """The `known` of the table reader, for headings that match any of these patterns."""
    pattern = "|".join(filter(None, patterns))
    return lambda key: bool(re.fullmatch(pattern, key))


def matching(table: Table, pattern: str) -> list[int]:
    return [c for c, heading in enumerate(table.headings) if re.fullmatch(pattern, heading.key)]


def find_columns(table: Table, patterns: Mapping[str, str], faults: Faults) -> dict[str, int]:
    """The column of each field that the table has."""
    columns = {}
    for field, pattern in patterns.items():
        found = matching(table, pattern)
        if len(found) > 1:
            names = listed(f"{c + 1} ({table.label(c)})" for c in found)
            faults.add(table.place, f"columns {names} all mean {field}. Keep one.")
        if found:
            columns[field] = found[0]
    return columns


def require(table: Table, found: Iterable[str], fields: Iterable[str], faults: Faults) -> bool:
    """Whether the table has all of these fields; if not, a fault says which it lacks."""
    if missing := [field for field in fields if field not in found]:
        faults.add(
            table.place,
            f"has no column {', '.join(missing)}. {headings_of(table)} "
            "Add or rename columns, and give each entry a row of its own.",
        )
    return not missing


def headings_of(table: Table) -> str:
    found = listed(filter(None, table.header), 60)
    return f"Its headings are: {found}." if found else "It has no header."


def require_mw(table: Table, column: int, faults: Faults) -> None:
    """Refuse a heading that states some other unit of power, or a scale."""
    unit = table.headings[column].unit
    if _NOT_MW.search(unit):
        faults.add(
            table.where(column=column),
            f"{quoted(unit)} is not MW. Convert the values to MW and change the heading.",
        )
