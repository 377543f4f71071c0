"""The generators of a MATPOWER case. The file is parsed, never run."""

import math
import re
from collections.abc import Iterator

from solvermap.model import Curve, System, Unit
from solvermap.model.unit import StartCost
from solvermap.readers import rules
from solvermap.readers.curves import lines_through
from solvermap.readers.formats.common import points_fault
from solvermap.readers.origin import Origin
from solvermap.readers.reading import Reading, notify
from solvermap.tables.cells import Cell
from solvermap.tables.decoding import decode, read_bytes
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import plain, quoted

_GEN = ["bus", "Pg", "Qg", "Qmax", "Qmin", "Vg", "mBase", "status", "Pmax", "Pmin"]
_GENCOST = ["model", "startup", "shutdown", "n"]
_BUS, _STATUS, _PMAX, _PMIN = map(_GEN.index, ("bus", "status", "Pmax", "Pmin"))
_MODEL, _STARTUP, _SHUTDOWN, _COUNT = range(len(_GENCOST))
_ISOLATED_BUS = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[Ii]nf|NaN|nan)")


def read(origin: Origin, reading: Reading) -> System:
    """The units in service, each named by its row in the gen matrix."""
    place = str(origin.path)
    # Only comments can hold other letters, so the code page does not matter.
    case = _Case(_without_comments(decode(read_bytes(origin.path), place, "latin-1")), place)
    gen, gencost = case.matrix("gen", _GEN), case.matrix("gencost", _GENCOST)
    rows = range(len(gen.rows))
    # A second block of rows prices reactive power.
    if len(gencost.rows) not in (len(rows), 2 * len(rows)):
        raise refusal(
            place, f"has {len(rows)} generators but {len(gencost.rows)} costs. Give each one cost."
        )
    faults, isolated_buses = Faults(), case.isolated_buses()
    out = {row for row in rows if gen.number(row, _STATUS, faults) <= 0}
    isolated = {row for row in rows if gen.rows[row][_BUS] in isolated_buses} - out
    faults.stop()
    in_service = [row for row in rows if row not in out and row not in isolated]
    rules.require_unit_count(f"{gen.place}, in service", len(in_service))
    units = tuple(_unit(gen, gencost, row, faults) for row in in_service)
    faults.stop()
    for column, field in {_STATUS: "in_service", _PMAX: "pmax", _PMIN: "pmin"}.items():
        reading.use(gen, column, field, "" if column == _STATUS else "MW")
    reading.use(gencost, _STARTUP, "start_cost", "$")
    reading.use(gencost, _SHUTDOWN, "stop_cost", "$")
    notify(place, "the network is ignored (no line limits or losses), as are ramps.")
    for reason, left_out in ("out of service", out), ("on an isolated bus", isolated):
        reading.leave_out(place, reason, [(row + 1, f"unit {row + 1}") for row in sorted(left_out)])
    return System(plain(origin.path.stem), units)


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in re.split(r"\r\n?|\n", text):
        depth += line.strip() in ("%{", "#{")
        if not depth:
            line = re.sub(r"""(?<![\w\])}.'])'[^']*'|"[^"]*"|[%#].*""", _blanked, line)
            code, continued, _ = line.partition("...")
            lines.append(code + (" " if continued else "\n"))
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "".join(lines)


def _blanked(match: re.Match[str]) -> str:
    return "" if match[0][0] in "%#" else "''"


def _assignments(code: str) -> Iterator[tuple[str, str]]:
    """The two sides of each statement that assigns. Within brackets, no statement ends."""
    depth, start, equals = 0, 0, None
    for mark in re.finditer(r"[(\[{]|[)\]}]|(?<![=<>~!])=(?!=)|[;,\n]|\Z", code):
        if mark[0] in ("(", "[", "{"):
            depth += 1
        elif mark[0] in (")", "]", "}"):
            depth = max(depth - 1, 0)
        elif not depth and mark[0] == "=":
            equals = mark.start()
        elif not depth:
            if equals is not None:
                yield code[start:equals].strip(), code[equals + 1 : mark.start()].strip()
            start, equals = mark.end(), None


class _Case:
    """The assignments of a case file."""

    def __init__(self, code: str, place: str) -> None:
        self._place = place
        returned = re.search(r"\bfunction\s+(\w+)\s*=", code)
        self._owner = returned[1] if returned else "mpc"
        # Version 1 of the format has plain variables.
        self._prefix = f"{self._owner}." if re.search(rf"\b{self._owner}\.gen\b", code) else ""
        self._statements = [
            pair for pair in _assignments(code) if not pair[0].startswith("function")
        ]
        self._evaluates = bool(re.search(r"\beval\w*\s*\(", code))

    def matrix(self, field: str, header: list[str], harmless: str = "(?!)") -> Table:
        """A matrix that is written out in numbers, and that only `harmless` indexing changes."""
        name, edits = self._prefix + field, self._edits(field)
        if not edits:
            raise refusal(
                self._place,
                f"has no {self._owner}.{field}. Give a MATPOWER case with generator costs.",
            )
        (target, value), *later = edits
        written = re.fullmatch(r"\[([^\[\]]*)\]", value)
        changed = any(not re.fullmatch(harmless, left.removeprefix(name)) for left, _ in later)
        if target != name or not written or changed or self._evaluates:
            raise refusal(
                self._place,
                f"{name} is computed or changed by code, which is never run. "
                "Write it out in numbers, as MATPOWER's savecase does.",
            )
        return _table(written[1], header, f"{self._place}, {name}")

    def isolated_buses(self) -> set[Cell]:
        """The numbers of the buses whose generators MATPOWER drops."""
        if not self._edits("bus"):
            return set()
        # Many cases convert their loads by code, which leaves each bus's number and type alone.
        other_column = r"(?:(?!BUS_(?:I|TYPE)\b)[A-Z_]+|[3-9]|1\d)\b"
        harmless = rf"\s*\(.*,\s*(?:{other_column}|\[(?:{other_column}|[\s,])+\])\s*\)[\s*/+-]*"
        rows = self.matrix("bus", ["bus_i", "type"], harmless).rows
        return {number for number, kind, *_ in rows if kind == _ISOLATED_BUS}

    def _edits(self, field: str) -> list[tuple[str, str]]:
        """The statements that assign to a matrix and, after the first, to the whole case."""
        # Within round brackets, a matrix is only read.
        targets = [re.sub(r"(?s)(?<=\w)\s*\(.*\)", "", left) for left, _ in self._statements]
        own = rf"(?<![\w.]){re.escape(self._prefix + field)}\b"
        whole = rf"(?<![\w.]){self._owner}\b(?!\.\w)"
        edits: list[tuple[str, str]] = []
        for target, statement in zip(targets, self._statements, strict=True):
            if re.search(own, target) or (edits and re.search(whole, target)):
                edits.append(statement)
        return edits


def _table(numbers: str, header: list[str], place: str) -> Table:
    lines = [line.replace(",", " ").split() for line in re.split(r"[;\n]", numbers)]
    rows = [tokens for tokens in lines if tokens]
    faults = Faults()
    for number, tokens in enumerate(rows, 1):
        where = f"{place}, row {number}"
        for column, token in enumerate(tokens, 1):
            if not _NUMBER.fullmatch(token):
                faults.add(
                    f"{where}, column {column}",
                    f"{quoted(token)} is not a number. Write it as one.",
                )
        # Costs of different kinds have different lengths, and say how long they are.
        wanted = max(len(header), len(rows[0] if header == _GEN else tokens))
        if len(tokens) != wanted:
            faults.add(where, f"has {len(tokens)} values, not {wanted}. Complete the row.")
    faults.stop()
    cells: list[list[Cell]] = [[float(re.sub("[dD]", "e", x)) for x in tokens] for tokens in rows]
    padding = [""] * (max(map(len, rows), default=0) - len(header))
    return Table(place, header + padding, list(enumerate(cells, 1)))


def _unit(gen: Table, gencost: Table, row: int, faults: Faults) -> Unit:
    pmin, pmax = rules.read_range(gen, row, _PMIN, _PMAX, faults)
    start_cost = gencost.number(row, _STARTUP, faults)
    return Unit(
        str(row + 1),
        pmin,
        pmax,
        _curves(gencost, row, pmin, pmax, faults),
        start_costs=(StartCost(0.0, start_cost),) if start_cost else (),
        stop_cost=gencost.number(row, _SHUTDOWN, faults),
    )


def _curves(table: Table, row: int, pmin: float, pmax: float, faults: Faults) -> tuple[Curve, ...]:
    model, count = table.number(row, _MODEL, faults), table.number(row, _COUNT, faults)
    if model not in (_PIECEWISE, _POLYNOMIAL):
        faults.add(
            table.where(row, _MODEL),
            f"{model:g} is no cost model. Give 1 (piecewise) or 2 (polynomial).",
        )
        return ()
    end = len(_GENCOST) + count * (2 if model == _PIECEWISE else 1)
    if not (count.is_integer() and len(_GENCOST) <= end <= len(table.rows[row])):
        faults.add(
            table.where(row, _COUNT), f"{count:g} does not match the values after it. Correct it."
        )
        return ()
    if any(table.rows[row][int(end) :]):
        notify(table.where(row), f"n is {count:g}, so the last values are padding, as in MATPOWER.")
    values = [table.number(row, column, faults) for column in range(len(_GENCOST), int(end))]
    if any(map(math.isnan, values)):
        return ()
    if model == _PIECEWISE:
        points = list(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
        if problem := points_fault(points, pmin, pmax):
            faults.add(table.where(row), problem)
            return ()
        return lines_through(points, pmin, pmax)
    c0, c1, c2, *higher = [*reversed(values), 0.0, 0.0, 0.0]
    if any(higher):
        faults.add(
            table.where(row),
            f"the cost has degree {count - 1:g}. Fit a quadratic or a piecewise-linear cost.",
        )
    return (Curve(pmin, pmax, c0, c1, c2),)
