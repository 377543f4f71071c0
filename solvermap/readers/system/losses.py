"""The loss tables: B, B0 and B00, with or without labels."""

import logging
import re
from collections.abc import Mapping, Sequence
from operator import mul

from solvermap.errors import InputError, Message, Option
from solvermap.model import Losses, Unit
from solvermap.readers.limits import MAX_LOSS_SHARE
from solvermap.readers.reading import notify
from solvermap.readers.rules import name_finder, serial_number
from solvermap.tables.cells import Cell, Grid, is_number, text_of
from solvermap.tables.faults import Faults, refusal
from solvermap.tables.layout import Row
from solvermap.tables.table import Table, filled_rows, say_hidden
from solvermap.text import listed, plain, quoted

_log = logging.getLogger(__name__)
LOSS_TABLES = ("loss_b", "loss_b0", "loss_b00")
_POWER_OF_TEN = re.compile(
    r"(?i)(?<![\w.])1(?:\.0*)?e[-−+]?\d|10\s?(?:\^|\*\*|[⁻¹²³⁴-⁹])|10[-−–]\d\b|[×*]"
)
_HEAVY_SHARE = 0.15
_USUAL_B0 = 0.1


def read_losses(
    grids: Mapping[str, Grid], units: Sequence[Unit], base_mva: float | None, faults: Faults
) -> Losses | None:
    """The losses in MW. A table that is absent counts as zero."""
    places = [grids[name].place for name in LOSS_TABLES if name in grids]
    if not places:
        if base_mva is not None:
            _log.warning(Message(Option("base_mva"), " has no effect without loss tables."))
        return None
    names = [unit.name for unit in units]
    zeros = (0.0,) * len(units)
    parts = {"loss_b": (zeros,) * len(units), "loss_b0": (zeros,), "loss_b00": ((0.0,),)}
    for name, read in zip(LOSS_TABLES, (_read_b, _read_b0, _read_b00), strict=True):
        if name in grids:
            try:
                parts[name] = read(_block(grids[name]), names, faults)
            except InputError as error:
                faults.add_error(error)
    b, (b0,), ((b00,),) = parts.values()
    if base_mva is not None:
        b, b00 = tuple(tuple(x / base_mva for x in row) for row in b), b00 * base_mva
    losses = Losses(b, b0, float(b00))
    if not faults:
        _check_b0(grids.get("loss_b0"), b0, names, faults)
    if not faults:
        _check_size(places[0], losses, units, base_mva, faults)
    return losses


Matrix = tuple[tuple[float, ...], ...]


def _block(grid: Grid) -> Table:
    """The grid without its titles, notes, and empty rows and columns."""
    rows = filled_rows(grid)
    say_hidden(grid)
    with_numbers = [i for i, (_, cells) in enumerate(rows) if any(map(is_number, cells))]
    if not with_numbers:
        raise refusal(grid.place, "holds no numbers. Fill it in, or delete it.")
    start, end = with_numbers[0], with_numbers[-1] + 1
    # Above a gap, narrower rows are details of the export even if they hold a number.
    for index in range(start + 1, end):
        narrow = all(_filled(row) < _filled(rows[index]) - 1 for row in rows[start:index])
        if narrow and rows[index][0] > rows[index - 1][0] + 1 and _filled(rows[index]) > 3:
            start = next(i for i in with_numbers if i >= index)
        if index > 20:
            break
    if start and _filled(rows[start - 1]) >= max(2, _filled(rows[start]) - 1):
        start -= 1
    for number, cells in rows[: start + 1] + rows[end:]:
        for cell in cells:
            outside = number != rows[start][0]
            if _POWER_OF_TEN.search(text_of(cell)) and (outside or not is_number(cell)):
                raise refusal(
                    f"{grid.place}, row {number}",
                    f"{quoted(text_of(cell))} scales the table. Write the values in full instead.",
                )
    rows = rows[start:end]
    if len(rows) > 1 and len(rows[0][1]) == len(rows[1][1]) - 1 and grid.separator:
        # Labels above the columns, with no cell for the corner.
        labelled = all(
            serial_number(text_of(c)) is not None or not is_number(c) for c in rows[0][1]
        )
        if labelled:
            rows[0] = rows[0][0], ["", *rows[0][1]]
    kept = sorted({c for _, cells in rows for c, cell in enumerate(cells) if cell != ""})
    # Words to the right of the last number are remarks.
    last = max(c for _, cells in rows for c, cell in enumerate(cells) if is_number(cell))
    if len(rows) > 1 and kept[-1] > last:
        notify(grid.place, f"ignored the remarks after column {last + 1}.")
        kept = [column for column in kept if column <= last]
    if len(kept) * len(rows) > 4 * sum(len(cells) for _, cells in rows) + 1000:
        raise refusal(grid.place, "has rows of very different lengths. Fill in every cell.")
    block = [(n, [cells[c] if c < len(cells) else "" for c in kept]) for n, cells in rows]
    return Table(grid.place, [str(column + 1) for column in kept], block, grid.separator)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row[1])


def _order(place: str, cells: Sequence[Cell], names: Sequence[str]) -> list[int]:
    """Where each unit stands among the labels."""
    labels = [text_of(cell) for cell in cells]
    find = name_finder(names)
    owners = [find(label) for label in labels]
    if set(owners) == set(range(len(names))):
        return sorted(range(len(names)), key=lambda position: owners[position] or 0)
    serials = [serial_number(re.sub(r"(?i)^b0?_?(?=\d)", "", label)) for label in labels]
    counted = serials == list(range(1, len(names) + 1)) and set(owners) == {None}
    if counted or serials == list(range(len(names))):
        _log.warning("%s: taking the numbered labels in the order of the units.", plain(place))
        return list(range(len(names)))
    missing = [name for index, name in enumerate(names) if index not in owners]
    raise refusal(
        place,
        f"its labels ({listed(labels, 12)}) lack unit {listed(missing, 12)}. "
        "Label it with the units' names, or delete the labels.",
    )


def _are_labels(cells: Sequence[Cell], names: Sequence[str]) -> bool:
    """The units' names, or other words or distinct whole numbers, which no coefficients are."""
    texts = [text_of(cell) for cell in cells]
    if set(texts) == set(names):
        return True
    whole = all(not is_number(text) or serial_number(text) is not None for text in texts)
    return whole and "" not in texts and len(set(texts)) == len(texts)


def _read_b(table: Table, names: Sequence[str], faults: Faults) -> Matrix:
    count, height, width = len(names), len(table.rows), len(table.header)
    top, left = height - count, width - count
    sized = top in (0, 1) and left in (0, 1)
    above, beside = table.rows[0][left:], [cells[0] for cells in table.rows[top:]]
    if (
        not sized
        or (top and not _are_labels(above, names))
        or (left and not _are_labels(beside, names))
    ):
        raise refusal(
            table.place,
            f"B is {height} x {width}, any labels included, but there are {count} units. "
            f"Give {count} x {count} numbers, with B0 and B00 in tables of their own.",
        )
    columns = _order(table.place, above, names) if top else None
    rows = _order(table.place, beside, names) if left else columns or list(range(count))
    return tuple(
        tuple(table.number(top + row, left + column, faults) for column in columns or rows)
        for row in rows
    )


def _read_b0(table: Table, names: Sequence[str], faults: Faults) -> Matrix:
    count = len(names)
    by_row = [[(r, c) for c in range(len(table.header))] for r in range(len(table.rows))]
    by_column = [list(line) for line in zip(*by_row, strict=True)]
    readings = []
    for lines in (by_row, by_column):
        cells = [[table.rows[r][c] for r, c in line] for line in lines]
        # One more cell than there are units is a caption, such as "B0".
        start = len(lines[0]) - count
        captioned = start == 1 and not is_number(cells[-1][0])
        if len(lines) <= 2 and (start == 0 or captioned):
            labels = cells[0][start:] if len(lines) == 2 else None
            if labels is None or _are_labels(labels, names):
                numbers = sum(map(is_number, cells[-1][start:]))
                readings.append((numbers, lines[-1][start:], labels))
    if not readings:
        raise refusal(
            table.place,
            f"B0 is {len(by_row)} x {len(by_column)}, any labels included, but there are {count} "
            f"units. Give one row of {count} numbers.",
        )
    _, line, labels = max(readings, key=lambda reading: reading[0])
    lone = labels is None or count == 1
    order = range(count) if lone else _order(table.place, labels or (), names)
    return (tuple(table.number(row, column, faults) for row, column in (line[p] for p in order)),)


def _read_b00(table: Table, names: Sequence[str], faults: Faults) -> Matrix:
    numbers = [
        (r, c) for r, cells in enumerate(table.rows) for c, x in enumerate(cells) if is_number(x)
    ]
    # A file that holds only 1,5 has nothing else to show that its comma is a decimal mark.
    if table.separator == "," and numbers == [(0, 0), (0, 1)]:
        written = ",".join(map(text_of, table.rows[0]))
        if re.fullmatch(r"-?\d+,\d+", written):
            return ((float(written.replace(",", ".")),),)
    if len(numbers) != 1:
        raise refusal(
            table.place, f"B00 has {len(numbers)} numbers. Give one, with a decimal point."
        )
    return ((table.number(*numbers[0], faults),),)


def _check_b0(grid: Grid | None, b0: Sequence[float], names: Sequence[str], faults: Faults) -> None:
    """B0 is checked term by term, as terms of both signs can cancel in the total."""
    value, name = max(zip(b0, names, strict=True), key=lambda pair: abs(pair[0]))
    if grid is None or abs(value) <= _USUAL_B0:
        return
    finding = (
        f"B0 is {value:g} for unit {quoted(name)}, which is {abs(value):.0%} of its output. "
        "If it was printed without its power of ten, write the values in full."
    )
    if abs(value) > MAX_LOSS_SHARE:
        faults.add(grid.place, finding)
    else:
        _log.warning("%s: %s", plain(grid.place), finding)


def _check_size(
    place: str, losses: Losses, units: Sequence[Unit], base_mva: float | None, faults: Faults
) -> None:
    def loss_mw(outputs: list[float]) -> float:
        factors = (sum(map(mul, row, outputs)) + b0 for row, b0 in zip(*losses[:2], strict=True))
        return sum(map(mul, factors, outputs)) + losses.b00_mw

    full = [unit.pmax_mw for unit in units]
    capacity = sum(max(abs(unit.pmin_mw), abs(unit.pmax_mw)) for unit in units)
    loss = loss_mw(full)
    # A per-unit B can hide its size where terms of both signs cancel; its diagonal cannot.
    diagonal = sum(abs(losses.b_per_mw[i][i]) * p * p for i, p in enumerate(full))
    share = abs(loss) / capacity if capacity else 0.0
    finding = f"at full output the loss is {loss:,.6g} MW of {capacity:,.6g} MW ({share:.1%})."
    if base_mva is None:
        remedy = Message("If the tables are per unit, pass ", Option("base_mva"), ", usually 100.")
    else:
        remedy = Message("Check that they are per unit on ", Option("base_mva", base_mva), ".")
    remedy += " If B was printed without its power of ten, write the values in full."
    if share > MAX_LOSS_SHARE:
        faults.add(place, f"{finding} That is absurd. ", remedy)
    elif diagonal > 2 * MAX_LOSS_SHARE * capacity:
        faults.add(place, f"B's diagonal alone loses {diagonal:,.6g} MW, which is absurd. ", remedy)
    elif share > _HEAVY_SHARE:
        notify(place, f"{finding} That is heavy. ", remedy)
    elif base_mva is not None:
        _log.warning("%s: on %g MVA, %s", plain(place), base_mva, finding)
