"""Which rows of a units table are units that may run."""

import math
import re

from solvermap.model.plant_names import kinds_named
from solvermap.readers.patterns import matching
from solvermap.readers.reading import notify
from solvermap.readers.states import State, flag_of, state_named, state_of
from solvermap.readers.system.columns import Columns
from solvermap.tables import layout
from solvermap.tables.cells import has_no_value, is_number
from solvermap.tables.faults import Faults
from solvermap.text import listed, quoted

_TOTAL_WORD = re.compile(r"(?i)\b(?:sub[ -]?)?totals?\b|\bsum\b|summe\b")
_REMARK = re.compile(r"(?i)retire|mainten|out of (?:service|order)|outage|mothball|derat|\bout\b")
_KIND = "resource|carrier|(?:unit|gen|plant)?type|tech(?:nology)?"
_STORAGE = re.compile(r"(?i)batter|storage|\bbess\b")


def bind_states(columns: Columns) -> None:
    """A few headings mean different fields, by what their cells hold."""
    table = columns.table

    def cells(column: int) -> list[str]:
        return [text for text in table.texts(column) if not has_no_value(text)]

    def move(old: str, new: str) -> None:
        (column,) = columns.unbind([old])
        if new in columns and columns.bound[new].position != column:
            columns.ask(new, [columns.bound[new].position, column], "could each be")
        else:
            columns.bind(new, column)

    available = columns.bound.get("available")
    if available and not available.unit and all(map(state_of, cells(available.position))):
        move("available", "in_service")
    for name in "status", "initial_hours":
        if name in columns and name not in columns.chosen:
            texts = cells(columns.bound[name].position)
            is_hours = all(map(is_number, texts)) and not all(map(state_of, texts))
            says_hours = "hours" in table.headings[columns.bound[name].position].key
            if name == "status" and is_hours:
                move("status", "initial_hours")
            elif name == "initial_hours" and not (is_hours or says_hours) and "0" in texts:
                columns.ask("initial_hours", columns.unbind([name]), "may be on and off, or")
    # "Maintenance" may as well be a cost, and "Retired" a year.
    out = None if "out_of_service" in columns.chosen else columns.bound.get("out_of_service")
    if out and any(flag_of(text) is None for text in cells(out.position)):
        columns.unbind(["out_of_service"])
        notify(table.where(column=out.position), "is not yes or no, so it takes no unit out.")
    for column in columns.unread():
        states = [state_named(text) for text in cells(column)]
        is_status = (
            all(states) and set(states) - {State.RUNNING} and max(map(len, cells(column))) > 2
        )
        if is_status and "status" not in columns and "status" not in columns.chosen:
            columns.bind("status", column)
            notify(table.where(column=column), "read as each unit's status.")
    for name in "status", "available", "count":
        columns.allows_default(name)


def flag(columns: Columns, row: int, name: str, default: bool) -> bool:
    text = columns.text(row, name)
    value = flag_of(text) if text else default
    if value is None and name == "in_service" and (state := state_named(text)):
        value = state not in (State.OFF, State.OUT)
    if value is None:
        problem = f"{quoted(text)} is neither yes nor no. Correct it, or pass "
        columns.faults.add(columns.where(row, name), problem, columns.choice(name, None), ".")
    return bool(value)


def state_in(columns: Columns, row: int) -> State:
    if not flag(columns, row, "in_service", True) or flag(columns, row, "out_of_service", False):
        return State.OUT
    text = columns.text(row, "status")
    state = state_of(text) if text else State.RUNNING
    if state is None:
        columns.faults.add(
            columns.where(row, "status"),
            f"{quoted(text)} is no status. Write on, off or out; or run every unit with ",
            columns.choice("status", None),
            ".",
        )
    elif state is State.DERATED and not columns.text(row, "available"):
        problem = "the unit is derated, but to what? Give its MW in a column called available."
        columns.faults.add(columns.where(row, "status"), problem)
    return state or State.RUNNING


def is_subtotal(columns: Columns, row: int, name: str) -> bool:
    """A row that is named as a total, and whose pmax is the sum of the rows just above."""
    is_label = layout.has_total_label([name]) or name.casefold().startswith(("subtot", "sub-tot"))
    if not (is_label or _TOTAL_WORD.search(name)):
        return False
    if "pmax" in columns:
        *above, own = columns.table.numbers(columns.bound["pmax"].position, Faults())[: row + 1]
        fewest = 1 if is_label else 2
        sums = (sum(above[start:]) for start in range(len(above) - fewest + 1))
        if any(math.isclose(own, total, rel_tol=1e-3) for total in sums):
            return True
    if is_label:
        problem = f"{quoted(name)} looks like a subtotal. Delete or rename it."
        columns.faults.add(columns.table.where(row), problem)
    else:
        notify(columns.table.where(row), f"{quoted(name)} is read as a unit, and not as a total.")
    return False


def is_not_thermal(columns: Columns, row: int) -> bool:
    """Wind, solar and storage cannot give their pmax at will."""
    cells = columns.table.rows[row]
    kinds = [columns.text(row, "fuel"), *(str(cells[c]) for c in matching(columns.table, _KIND))]
    return any(kinds_named(kind) or _STORAGE.search(kind.replace("_", " ")) for kind in kinds)


def say_remarks(columns: Columns, names: dict[int, str]) -> None:
    """Name the units that run although their name, or a cell that is not read, suggests not."""
    unread = [column for column in columns.unread() if not columns.table.is_numeric(column)]
    remarked = [
        f"{name} ({text})" if text != name else name
        for row, name in names.items()
        for text in (name, *(str(columns.table.rows[row][column]) for column in unread))
        if _REMARK.search(text)
    ]
    if remarked:
        notify(
            columns.table.place,
            f"in service in full, whatever the remark: {listed(remarked, 12)}. "
            "To change that, add a column in_service or available.",
        )
