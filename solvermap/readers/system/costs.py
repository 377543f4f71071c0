"""Which columns hold the cost curve. Papers use the same letters for different terms."""

import logging
import re

from solvermap.readers.options import Options
from solvermap.readers.system.fields import Columns
from solvermap.tables.cells import is_blank, readings
from solvermap.tables.faults import Faults
from solvermap.tables.table import Table
from solvermap.text import plain, quoted

_log = logging.getLogger(__name__)
TERMS = ("c0", "c1", "c2")
TRIPLES = (("a", "b", "c"), ("alpha", "beta", "gamma"), ("a0", "a1", "a2"))
_TERM_NAMES = ("constant", "linear", "quadratic")
_EMISSION = r"(?<![a-z])(?:kg|lbs?|t|tons?|tonnes?|g)/|co2|nox|so2|emission"
_HEAT = r"btu|[kmg]j|cal"
_OTHER_PERIOD = r"(?:[-/·]|mw)(?:y|yr|year|a|annum|month|week|d|day|\d*min|s)\b"
_SCALE = r"10|\de[-−+]?\d"


def cost_columns(table: Table, found: Columns, options: Options, faults: Faults) -> Columns | None:
    """The columns of c0, c1, c2, e and f, as far as the table has them; None if in doubt."""
    before = len(faults)
    columns = {term: found[term] for term in TERMS if term in found}
    if len(columns) < len(TERMS) and (triple := _triple(table, found, options, faults)):
        columns = _lettered_terms(table, found, triple, options, faults)
    elif len(columns) == len(TERMS) and _by_magnitude(table, found, TERMS):
        _say_reversed(table, found)
    if _has_values(table, found.get("cubic")) and "c0" in columns:
        faults.add(
            table.where(column=found["cubic"]),
            "is a cubic term, but costs are quadratic. Fit a quadratic, and delete the column.",
        )
    columns |= _valve_columns(table, found, options, faults)
    _check_units(table, columns, faults)
    return columns if len(faults) == before else None


def _has_values(table: Table, column: int | None) -> bool:
    """Whether there is such a column, with more in it than blanks and zeros."""
    cells = [] if column is None else [row[column] for row in table.rows]
    return any(not is_blank(cell) and 0 not in readings(cell).values() for cell in cells)


def _say_reversed(table: Table, found: Columns) -> None:
    if _has_values(table, found["c0"]) and _has_values(table, found["c2"]):
        _log.warning(
            "%s: by their sizes, c0 and c2 look swapped. c2 is read as the term in P^2.",
            plain(table.place),
        )


def _power_of_mw(unit: str) -> int | None:
    """0 for $/h, 1 for $/MWh and 2 for $/MW²h; None if the unit does not tell."""
    if re.search(r"/.*(?:wh?\)?(?:\^|\*\*)?\{?2|mw.*mw|sq)|w\^?[-−]2", unit):
        return 2
    if re.search(r"/.*[kmg]w|w\^?h?[-−]1", unit):
        return 1
    return 0 if re.fullmatch(r"[^/]+/(?:h|hr|hour)\.?|[$€£¥₹]|usd|eur|rs\.?", unit) else None


def _triple(
    table: Table, found: Columns, options: Options, faults: Faults
) -> tuple[str, str, str] | None:
    complete = [triple for triple in TRIPLES if all(letter in found for letter in triple)]
    if chosen := [triple for triple in complete if options.quadratic in triple]:
        return chosen[0]
    if len(complete) > 1:
        complete = [
            triple
            for triple in complete
            if not any(re.search(_EMISSION, table.headings[found[x]].unit) for x in triple)
        ]
    if len(complete) > 1:
        faults.add(
            table.place,
            f"has columns {' and also '.join(map(', '.join, complete))}, and one set may be "
            "emissions. Name the column of the cost's quadratic term, such as --quadratic a.",
        )
    return complete[0] if len(complete) == 1 else None


def _lettered_terms(
    table: Table, found: Columns, triple: tuple[str, str, str], options: Options, faults: Faults
) -> Columns:
    first, middle, last = (found[letter] for letter in triple)
    powers = [_power_of_mw(table.headings[column].unit) for column in (first, last)]
    if options.quadratic:
        reason = "--quadratic"
        first_is_quadratic = {triple[0]: True, triple[2]: False}.get(options.quadratic)
    elif powers[0] in (0, 2) or powers[1] in (0, 2):
        reason, first_is_quadratic = "their units", powers[0] == 2 or powers[1] == 0
    else:
        reason, first_is_quadratic = "their sizes", _by_magnitude(table, found, triple)
    if first_is_quadratic is None:
        sample = ", ".join(f"{table.label(c)} = {table.texts(c)[0]}" for c in (first, middle, last))
        faults.add(
            table.where(0),
            f"with {sample}, either {triple[0]} or {triple[2]} could multiply P^2. Pass "
            f"--quadratic {triple[0]} or --quadratic {triple[2]}, or name the columns c0, c1, c2.",
        )
        return {}
    order = (last, middle, first) if first_is_quadratic else (first, middle, last)
    names = triple[::-1] if first_is_quadratic else triple
    _log.warning(
        "%s: reading the cost as %s + %s P + %s P^2, going by %s.",
        *(plain(table.place), *names, reason),
    )
    return dict(zip(TERMS, order, strict=True))


def _by_magnitude(table: Table, found: Columns, triple: tuple[str, str, str]) -> bool | None:
    """Whether the first letter is the quadratic term, if most rows say so and none disagrees."""
    if "pmax" not in found:
        return None
    votes: list[bool | None] = []
    for row in range(len(table.rows)):
        first, linear, last, pmax = (
            abs(table.number(row, found[field], Faults())) for field in (*triple, "pmax")
        )
        if first == last == 0:
            continue
        if linear > 0 and pmax > 0 and first + last > 0:
            if _is_quadratic(first, last, pmax / linear):
                votes.append(True)
            else:
                votes.append(False if _is_quadratic(last, first, pmax / linear) else None)
    if not votes:
        # Where both are zero throughout, the order makes no difference.
        ends = [
            table.number(r, found[x], Faults()) for r in range(len(table.rows)) for x in triple[::2]
        ]
        return None if any(abs(value) > 0 for value in ends) else True
    sides = set(votes) - {None}
    return sides.pop() if len(sides) == 1 and 2 * votes.count(None) < len(votes) else None


def _is_quadratic(one: float, other: float, reach: float) -> bool:
    """Whether `one` is credible as the quadratic term and `other` is not.

    Times `reach`, each is the size of its term beside the linear one at full output. In published
    fleets that is below 4 for the quadratic term; a constant read as one gives hundreds.
    """
    if one * reach > 10:
        return False
    if other == 0:
        return one < 1
    return other * reach > (max(10, 100 * one * reach) if one else 100)


def _valve_columns(table: Table, found: Columns, options: Options, faults: Faults) -> Columns:
    present = {x: found[x] for x in "def" if x in found and not table.is_empty(found[x])}
    in_radians = [x for x in "ef" if x in present and "rad" in table.headings[present[x]].unit]
    if options.valve_points == "none":
        return {}
    if options.valve_points:
        pair = options.valve_points.split(",")
    elif in_radians:
        pair = ["d", "e"] if in_radians == ["e"] else ["e", "f"]
    elif "d" in present and "e" in present:
        choices = "--valve-points e,f, " if "f" in present else ""
        faults.add(
            table.place,
            f"columns {', '.join(present)} may be valve points or an emission curve. Pass "
            f"{choices}--valve-points d,e or --valve-points none.",
        )
        return {}
    elif _has_values(table, found.get("d")):
        faults.add(
            table.where(column=found["d"]),
            "may be a cubic or a valve-point term. If the cost is quadratic without it, "
            "pass --valve-points none.",
        )
        return {}
    else:
        pair = ["e", "f"]
    if not any(x in present for x in pair) and not options.valve_points:
        return {}
    if missing := [x for x in pair if x not in found]:
        # With the option given, a table without any such column simply has no valve points.
        if present:
            faults.add(
                table.place,
                f"valve points need columns {pair[0]} and {pair[1]}, and {missing[0]} is missing. "
                "Add it, or pass --valve-points none.",
            )
        return {}
    return {"e": found[pair[0]], "f": found[pair[1]]}


def _check_units(table: Table, columns: Columns, faults: Faults) -> None:
    money = {}
    for term, column in columns.items():
        unit, problem = table.headings[column].unit, ""
        power = _power_of_mw(unit)
        if re.search(_HEAT, unit):
            problem = "is heat, not money. Multiply the values by the price of the fuel"
        elif re.search(_SCALE, unit):
            problem = "has a power of ten. Write the values in full"
        elif re.search(_OTHER_PERIOD, unit):
            problem = "is not per hour. Convert the values"
        elif re.search(r"[kg]w|p\.?u\b|deg|°", unit):
            problem = "is not in MW and radians. Convert the values"
        elif term in TERMS and power is not None and power != TERMS.index(term):
            problem = f"is not a unit of the {_TERM_NAMES[TERMS.index(term)]} term. Check the order"
        elif term != "f" and power is not None and "/" in unit:
            money[re.sub(r"us[d$]", "$", unit.split("/")[0]).replace("eur", "€")] = column
        if problem:
            faults.add(
                table.where(column=column), f"{quoted(unit)} {problem}, and mend the heading."
            )
    if len(money) > 1:
        faults.add(
            table.place,
            f"columns {' and '.join(map(table.label, money.values()))} are in different units. "
            "Convert the costs to one currency, and mend the headings.",
        )
