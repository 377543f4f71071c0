"""Cost terms that are headed by letters. Papers use the same letters for different terms."""

import re
from collections.abc import Sequence

from solvermap.errors import Message, Option
from solvermap.readers.measures import unit_in
from solvermap.readers.reading import notify
from solvermap.readers.system.columns import Columns, factor_to
from solvermap.tables.cells import has_no_value, readings
from solvermap.tables.faults import Faults

COST_TERMS, HEAT_TERMS = ("c0", "c1", "c2"), ("h0", "h1", "h2")
_TRIPLES = (("a", "b", "c"), ("alpha", "beta", "gamma"), ("a0", "a1", "a2"))
LETTERS = {
    **{
        letter: f"(?:dispatch|fuel|gen)?(?:cost)?(?:coeff?(?:icient)?)?{letter}"
        "(?:i|coeff?(?:icient)?)?"
        for letter in ("a", "b", "c", "d", "alpha", "beta", "gamma")
    },
    **{term: term for term in _TRIPLES[2]},
    "cubic": "[ac]3|(?:cost)?cubic(?:cost|term)?",
    "e": "ei?|valve(?:point)?(?:e|amplitude)|evalve",
    "f": "fi?|valve(?:point)?(?:f|frequency)|fvalve",
}
_EMISSION = r"(?i)(?<![a-z])(?:kg|lbs?|t|tons?|tonnes?|g)/|co2|nox|so2|emission"
Letters = dict[str, int]


def bind_letters(columns: Columns) -> None:
    """Give each lettered column its field, or add the question that would settle it."""
    letters = {}
    for letter, pattern in LETTERS.items():
        if found := columns.headed(pattern):
            letters[letter] = found[0]
    if all(term in columns for term in COST_TERMS):
        _say_if_reversed(columns)
    elif columns.chosen.isdisjoint(COST_TERMS + HEAT_TERMS):
        if triple := _triple(columns, letters):
            _bind_triple(columns, letters, triple)
        else:
            _bind_by_units(columns, letters)
    if "c1" in columns and _has_values(columns, letters.get("cubic")):
        columns.faults.add(
            columns.table.where(column=letters["cubic"]),
            "is a cubic term, but costs are quadratic. Fit a quadratic, and delete the column.",
        )
    if "c1" in columns or "h1" in columns:
        _bind_valve_points(columns, letters)
    for name, column in list(columns.bound.items()):
        patterns = [LETTERS[letter] for letter, own in letters.items() if own == column.position]
        if name not in columns.chosen and patterns and (twins := columns.headed(patterns[0])):
            columns.ask(name, [column.position, *twins], "could each be")


def _has_values(columns: Columns, column: int | None) -> bool:
    """Whether there is such a column, with more in it than blanks and zeros."""
    cells = [] if column is None else [row[column] for row in columns.table.rows]
    return any(not has_no_value(cell) and 0 not in readings(cell).values() for cell in cells)


def _say_if_reversed(columns: Columns) -> None:
    terms = [columns.bound[term].position for term in COST_TERMS]
    if all(_has_values(columns, term) for term in terms[::2]) and _by_magnitude(columns, terms):
        notify(
            columns.table.place,
            "by their sizes, c0 and c2 look swapped. c2 is read as the term in P^2.",
        )


def _term_by_unit(columns: Columns, column: int) -> str | None:
    """Such as "c1" for a heading in $/MWh, or "h0" for one in MMBtu/h."""
    unit = unit_in(columns.table.header[column])
    terms = COST_TERMS + HEAT_TERMS if unit else ()
    return next((term for term in terms if factor_to(columns.fields[term], unit)), None)


def _bind_by_units(columns: Columns, letters: Letters) -> None:
    for letter in (letter for triple in _TRIPLES for letter in triple if letter in letters):
        term = _term_by_unit(columns, letters[letter])
        if term and term not in columns:
            columns.bind(term, letters[letter])
        elif "c1" in columns and letter in _TRIPLES[0] and "c2" not in columns:
            columns.ask("c2", [letters[letter]], "may be")


def _triple(columns: Columns, letters: Letters) -> tuple[str, str, str] | None:
    header = columns.table.header
    complete = [triple for triple in _TRIPLES if all(letter in letters for letter in triple)]
    if chosen := [triple for triple in complete if columns.reading.options.quadratic in triple]:
        return chosen[0]
    complete = [t for t in complete if not any(re.search(_EMISSION, header[letters[x]]) for x in t)]
    if len(complete) > 1:
        columns.chosen.add("c1")
        columns.faults.add(
            columns.table.place,
            f"has columns {' and also '.join(map(', '.join, complete))}, and one set may be "
            "emissions. Name the column of the cost's quadratic term, such as ",
            Option("quadratic", complete[0][0]),
            ".",
        )
    return complete[0] if len(complete) == 1 else None


def _bind_triple(columns: Columns, letters: Letters, triple: tuple[str, str, str]) -> None:
    table, quadratic = columns.table, columns.reading.options.quadratic
    own = [letters[letter] for letter in triple]
    by_unit = [_term_by_unit(columns, column) or "" for column in own]
    first, last = by_unit[0][1:], by_unit[2][1:]
    reason: str | Option
    if quadratic:
        reason = Option("quadratic")
        first_is_quadratic = {triple[0]: True, triple[2]: False}.get(quadratic)
    elif {first, last} & {"0", "2"}:
        reason, first_is_quadratic = "their units", first == "2" or last == "0"
    else:
        reason, first_is_quadratic = "their sizes", _by_magnitude(columns, own)
    if first_is_quadratic is None:
        sample = ", ".join(f"{table.label(c)} = {table.texts(c)[0]}" for c in own)
        choices = Message.joined(" or ", [Option("quadratic", letter) for letter in triple[::2]])
        problem = f"with {sample}, either {triple[0]} or {triple[2]} could multiply P^2. Pass "
        columns.faults.add(table.where(0), problem, choices, ", or name the columns c0, c1, c2.")
        columns.chosen.add("c1")
        _bind_valve_points(columns, letters)
        return
    order = slice(None, None, -1 if first_is_quadratic else 1)
    is_heat = any(term.startswith("h") for term in by_unit)
    # Beside a, b and c, a marginal cost is a result and not a coefficient.
    for term, column in zip(HEAT_TERMS if is_heat else COST_TERMS, own[order], strict=True):
        columns.bind(term, column)
    curve = "{} + {} P + {} P^2".format(*triple[order])
    kind = "heat input" if is_heat else "cost"
    notify(table.place, f"reading the {kind} as {curve}, going by ", reason, ".")


def _by_magnitude(columns: Columns, terms: Sequence[int]) -> bool | None:
    """Whether the first column is the quadratic term, if most rows say so and none disagrees."""
    if "pmax" not in columns:
        return None
    sizes = [
        [abs(number) for number in columns.table.numbers(column, Faults())]
        for column in (*terms, columns.bound["pmax"].position)
    ]
    votes: list[bool | None] = []
    for first, linear, last, pmax in zip(*sizes, strict=True):
        if linear > 0 and pmax > 0 and first + last > 0:
            if _is_quadratic(first, last, pmax / linear):
                votes.append(True)
            else:
                votes.append(False if _is_quadratic(last, first, pmax / linear) else None)
    if not votes:
        # Where both are zero throughout, the order makes no difference.
        return None if any(size > 0 for size in sizes[0] + sizes[2]) else True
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


def _bind_valve_points(columns: Columns, letters: Letters) -> None:
    table, chosen = columns.table, columns.reading.options.valve_points
    present = {letter: letters[letter] for letter in "def" if letter in letters}
    in_radians = [x for x in "ef" if x in present and "rad" in table.headings[present[x]].unit]
    none = Option("valve_points", "none")
    if chosen == "none" or not columns.chosen.isdisjoint("ef"):
        return
    pair = chosen.split(",") if chosen else ["d", "e"] if in_radians == ["e"] else ["e", "f"]
    if not (chosen or in_radians) and "d" in present and "e" in present:
        choices = [Option("valve_points", own) for own in ("e,f", "d,e") if own[-1] in present]
        problem = f"columns {', '.join(present)} may be valve points or an emission curve. Pass "
        columns.faults.add(table.place, problem, Message.joined(", ", choices), " or ", none, ".")
    elif not (chosen or in_radians) and _has_values(columns, present.get("d")):
        problem = "may be a cubic or a valve-point term. If the cost is quadratic without it, pass "
        columns.faults.add(table.where(column=present["d"]), problem, none, ".")
    elif all(letter in present for letter in pair):
        columns.bind("e", present[pair[0]])
        columns.bind("f", present[pair[1]])
    elif any(_has_values(columns, present.get(letter)) for letter in pair):
        missing = next(letter for letter in pair if letter not in present)
        problem = f"valve points need columns {pair[0]} and {pair[1]}, and {missing} is missing. "
        columns.faults.add(table.place, problem, "Add it, or pass ", none, ".")
