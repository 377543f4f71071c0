"""The fields of a system's tables, and the headings that people give them."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache

from solvermap.tables.cells import is_number
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import listed, quoted

Columns = dict[str, int]
# For each field, a pattern that a heading's whole key must match.
Vocabulary = Mapping[str, str]

_POWER = "(?:pg?i?|power|output|poweroutput|gen|generation|capacity|load|mw|limit)"
_RAMP = "ramp(?:ing)?(?:rate|limit)?"
_NAME_KEYS = (
    "units?",
    "(?:unit|gen|generator|generating|generatingunit)(?:name|id|uid|no|nr|number|unit)",
    "name",
    "gen|generators?",
    "plant(?:name)?|station|id",
    "no|nr|number|s[lr]?no|i|index",
)
NAME = "|".join(_NAME_KEYS)
LIMITS = {
    "pmin": f"{_POWER}?min(?:imum)?{_POWER}?i?|minstable(?:level|generation)|lowerlimit",
    "pmax": f"{_POWER}?max(?:imum)?{_POWER}?i?|upperlimit",
}
COSTS = {
    "c0": "c0|(?:cost)?(?:constant|const|noload)(?:cost|term)?|fixedcost",
    "c1": "c1|(?:cost)?linear(?:cost|term)?",
    "c2": "c2|(?:cost)?quad(?:ratic)?(?:cost|term)?",
    **{
        letter: f"(?:cost|coeff?(?:icient)?)?{letter}(?:i|coeff?(?:icient)?)?"
        for letter in ("a", "b", "c", "d", "alpha", "beta", "gamma")
    },
    **{term: term for term in ("a0", "a1", "a2")},
    "cubic": "[ac]3|(?:cost)?cubic(?:cost|term)?",
    "e": "ei?|valve(?:point)?(?:e|amplitude)|evalve",
    "f": "fi?|valve(?:point)?(?:f|frequency)|fvalve",
}
RAMPS = {
    "p0": "pg?i?[0o]i?|pinit(?:ial)?|pprev(?:ious)?|(?:initial|previous|current)" + _POWER,
    "ramp_up": f"(?:max)?(?:{_RAMP}up|up{_RAMP})(?:rate|limit)?|(?:ur|ru|rup|url|rur|up)i?",
    "ramp_down": f"(?:max)?(?:{_RAMP}(?:down|dn)|down{_RAMP})(?:rate|limit)?"
    "|(?:dr|rd|rdown|rdn|drl|rdr|down)i?",
    "ramp": f"(?:max)?{_RAMP}",
}
# A bare number in brackets, as in PSO [10], is a citation and not a scale.
_NOT_MW = re.compile(
    r"(?<![a-z])(?:[kg]?w(?:e|atts?)?|p\.?u\.?|per/?unit|/unit)(?![a-gi-z])|(?:kilo|giga)watt|%"
    r"|[x×*]10|(?<!\d)10(?:[-−^*]|\d*s?(?:of)?mw)|\de[-−+]?\d|\dmva"
)
# Taken only where no column has a plainer name for the same field.
_SECOND_BEST = {
    "pmax": "capacity|pnom|rating|rated(?:power|capacity)",
    "c1": "marginalcost|variablecost",
    "c2": "marginalcostquadratic",
}


def recogniser(*patterns: str) -> Callable[[str], bool]:
    """The `known` of the table reader, for headings that match any of these patterns."""
    return lambda key: any(_compiled(pattern).fullmatch(key) for pattern in patterns)


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern)


def matching(table: Table, pattern: str) -> list[int]:
    return [c for c, heading in enumerate(table.headings) if re.fullmatch(pattern, heading.key)]


def find_columns(table: Table, vocabulary: Vocabulary, faults: Faults) -> Columns:
    """The column of each field that the table has."""
    columns = {}
    for field, pattern in vocabulary.items():
        found = matching(table, pattern)
        if not found and field in _SECOND_BEST and pattern in (LIMITS | COSTS).values():
            # Beside a, b and c, a marginal cost is a result and not a coefficient.
            lettered = field != "pmax" and matching(table, f"{COSTS['b']}|{COSTS['beta']}|a1")
            found = [] if lettered else matching(table, _SECOND_BEST[field])
        if len(found) > 1:
            faults.add(
                table.place,
                f"columns {listed(f'{c + 1} ({table.label(c)})' for c in found)} all mean {field}. "
                "Keep one, with a row for each entry, and rename or delete the others.",
            )
        if found:
            columns[field] = found[0]
    return columns


def name_column(table: Table) -> int | None:
    """The column that names the units, if there is one."""
    for pattern in _NAME_KEYS:
        for column in matching(table, pattern):
            if not table.is_empty(column):
                return column
    return None


def unheaded_name_column(table: Table, used: Iterable[int]) -> int | None:
    """A first column of distinct words, under a heading in any language or none."""
    first = next((c for c in range(len(table.header)) if not table.is_empty(c)), None)
    if first is None or first in used:
        return None
    names = table.texts(first)
    distinct = "" not in names and len(set(names)) == len(names)
    return first if distinct and not any(map(is_number, names)) else None


def require(table: Table, columns: Columns, fields: Iterable[str], faults: Faults) -> bool:
    """Whether the table has all of these fields; if not, a fault says which it lacks."""
    missing = [field for field in fields if field not in columns]
    if missing:
        found = listed(filter(None, table.header))
        faults.add(
            table.place,
            f"has no column {', '.join(missing)}. "
            + (f"Its headings are: {found}. " if found else "It has no header. ")
            + "Add or rename columns, and give each entry a row of its own.",
        )
    return not missing


def require_mw(table: Table, column: int, faults: Faults) -> None:
    """Refuse a heading that states some other unit of power, or a scale."""
    unit = table.headings[column].unit
    if _NOT_MW.search(unit):
        faults.add(
            table.where(column=column),
            f"{quoted(unit)} is not MW. Convert the values to MW and change the heading.",
        )


def ramp_scale(table: Table, column: int, faults: Faults) -> float:
    """What turns a ramp column into MW per hour."""
    unit = table.headings[column].unit
    if re.fullmatch(r"|mw|(?:mw)?/(?:h|hr|hour)|mw[·.]?h(?:[-−]1)?", unit):
        return 1.0
    if per_minutes := re.fullmatch(r"(?:mw)?/([1-9]\d?)?min(?:ute)?s?\.?", unit):
        return 60 / int(per_minutes[1] or 1)
    faults.add(
        table.where(column=column),
        f"{quoted(unit)} is neither MW/h nor MW/min. Convert the values and change the heading.",
    )
    return 1.0
