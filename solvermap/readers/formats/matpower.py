"""The generators of a MATPOWER case. The file is parsed, never run."""

import logging
import math
import re
from itertools import pairwise
from pathlib import Path

from solvermap.model import Curve, System, Unit
from solvermap.readers import rules
from solvermap.readers.doubts import say_oddities
from solvermap.readers.limits import MAX_MAGNITUDE
from solvermap.tables.cells import Cell
from solvermap.tables.decoding import decode, read_bytes
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.table import Table
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)
_GEN = ["bus", "Pg", "Qg", "Qmax", "Qmin", "Vg", "mBase", "status", "Pmax", "Pmin"]
_GENCOST = ["model", "startup", "shutdown", "n"]
_STATUS, _PMAX, _PMIN = (_GEN.index(name) for name in ("status", "Pmax", "Pmin"))
_PIECEWISE, _POLYNOMIAL = 1, 2
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[Ii]nf|NaN|nan)")


def read_case(path: Path) -> System:
    """The units in service, each named by its row in the gen matrix."""
    place = str(path)
    # Only comments can hold other letters, so the code page does not matter.
    code = _without_comments(decode(read_bytes(path), place, "latin-1"))
    gen, gencost = _matrix(code, "gen", _GEN, place), _matrix(code, "gencost", _GENCOST, place)
    count = len(gen.rows)
    # A second block of rows prices reactive power.
    if len(gencost.rows) not in (count, 2 * count):
        raise refusal(
            place, f"has {count} generators but {len(gencost.rows)} costs. Give each one cost."
        )
    faults = Faults()
    in_service = [status > 0 for status in gen.numbers(_STATUS, faults)]
    faults.stop()
    rules.require_unit_count(f"{gen.place}, in service", sum(in_service))
    units = []
    for row in (row for row in range(count) if in_service[row]):
        before = len(faults)
        limits = rules.read_range(gen, row, _PMIN, _PMAX, faults)
        units.append(Unit(str(row + 1), *limits, _curves(gencost, row, limits, faults)))
        if len(faults) == before:
            rules.check_unit(units[-1], gencost.where(row), faults)
    faults.stop()
    _log.warning(
        "%s: the network is ignored (no line limits or losses), as are ramps and start-up costs.",
        plain(place),
    )
    say_oddities(place, units)
    if left_out := [str(row + 1) for row in range(count) if not in_service[row]]:
        _log.warning("%s: left out as out of service: unit %s.", plain(place), listed(left_out))
    return System(plain(path.stem), tuple(units))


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


def _matrix(code: str, field: str, header: list[str], place: str) -> Table:
    """A matrix that is written out once in numbers, and that no later statement changes."""
    returned = re.search(r"\bfunction\s+(\w+)\s*=", code)
    owner = returned[1] if returned else "mpc"
    # Version 1 of the format has plain variables.
    name = f"{owner}.{field}" if re.search(rf"\b{owner}\.gen\b", code) else field
    target = rf"(?<![\w.]){re.escape(name)}\b"
    written = re.search(rf"{target}\s*=\s*\[([^\[\]]*)\][ \t]*(?:[;,\n]|$)", code)
    assignments = re.findall(rf"{target}[ \t]*(?:\([^\n;]*\))?[ \t]*[-+*/]?=(?!=)", code)
    if not assignments:
        raise refusal(place, f"has no {owner}.{field}. Give a MATPOWER case with generator costs.")
    replaced = written and re.search(rf"(?<![\w.]){owner}\s*=(?!=)", code[written.end() :])
    if not written or len(assignments) > 1 or replaced:
        raise refusal(
            place,
            f"{name} is computed or changed by code, which is never run. "
            "Write it out in numbers, as MATPOWER's savecase does.",
        )
    lines = [line.replace(",", " ").split() for line in re.split(r"[;\n]", written[1])]
    rows = [tokens for tokens in lines if tokens]
    faults = Faults()
    for number, tokens in enumerate(rows, 1):
        where = f"{place}, {name}, row {number}"
        for column, token in enumerate(tokens, 1):
            if not _NUMBER.fullmatch(token):
                faults.add(
                    f"{where}, column {column}",
                    f"{quoted(token)} is not a number. Write it as one.",
                )
        # Costs of different kinds have different lengths, and say how long they are.
        wanted = max(len(header), len(rows[0])) if field == "gen" else max(len(header), len(tokens))
        if len(tokens) != wanted:
            faults.add(where, f"has {len(tokens)} values, not {wanted}. Complete the row.")
    faults.stop()
    cells: list[list[Cell]] = [[float(re.sub("[dD]", "e", x)) for x in tokens] for tokens in rows]
    padding = [""] * (max(map(len, rows), default=0) - len(header))
    return Table(f"{place}, {name}", header + padding, list(enumerate(cells, 1)))


def _curves(
    table: Table, row: int, limits: tuple[float, float], faults: Faults
) -> tuple[Curve, ...]:
    model, count = table.number(row, 0, faults), table.number(row, 3, faults)
    if model not in (_PIECEWISE, _POLYNOMIAL):
        faults.add(
            table.where(row, 0),
            f"{model:g} is no cost model. Give 1 (piecewise) or 2 (polynomial).",
        )
        return ()
    end = len(_GENCOST) + count * (2 if model == _PIECEWISE else 1)
    least = 2 if model == _PIECEWISE else 0
    cells = table.rows[row]
    if not (count.is_integer() and count >= least and end <= len(cells)) or any(cells[int(end) :]):
        faults.add(
            table.where(row, 3), f"{count:g} does not match the values after it. Correct it."
        )
        return ()
    values = [table.number(row, column, faults) for column in range(len(_GENCOST), int(end))]
    if any(map(math.isnan, values)):
        return ()
    if model == _PIECEWISE:
        points = list(zip(values[::2], values[1::2], strict=True))
        return _pieces(points, limits, table.where(row), faults)
    c0, c1, c2, *higher = [*reversed(values), 0.0, 0.0, 0.0]
    if any(higher):
        faults.add(
            table.where(row),
            f"the cost has degree {count - 1:g}. Fit a quadratic or a piecewise-linear cost.",
        )
    return (Curve(*limits, c0, c1, c2),)


def _pieces(
    points: list[tuple[float, float]], limits: tuple[float, float], place: str, faults: Faults
) -> tuple[Curve, ...]:
    """Lines between the points. As in MATPOWER, the first and last run on to the limits."""
    curves: list[Curve] = []
    for index, ((x0, y0), (x1, y1)) in enumerate(pairwise(points)):
        if x1 <= x0 or abs(y1 - y0) > MAX_MAGNITUDE * (x1 - x0):
            faults.add(
                place, f"the point at {x1:g} MW follows {x0:g} MW. List them in rising order."
            )
            return ()
        low = limits[0] if index == 0 else max(x0, limits[0])
        high = limits[1] if index == len(points) - 2 else min(x1, limits[1])
        slope = (y1 - y0) / (x1 - x0)
        if low < high or (low == high and limits[0] == limits[1] and not curves):
            curves.append(Curve(low, high, y0 - slope * x0, slope, 0.0))
    return tuple(curves)
