"""Cells, and numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, time, timedelta
from typing import NamedTuple

# Text files give only text. A blank cell is "".
Cell = str | float | date | time | timedelta


class Unreadable(str):
    """A cell whose value the file does not hold. Its text says why, and what to do."""


class Grid(NamedTuple):
    """The cells of a file or sheet, before any header is known. `rows[0]` is row 1.

    `separator` is "" for a sheet or a single column, and " " for columns set apart by spaces.
    """

    place: str
    rows: list[list[Cell]]
    separator: str = ""
    # What a spreadsheet does not show, such as "row 3".
    hidden: tuple[str, ...] = ()


_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_POWER_OF_TEN = re.compile(r"\s*[x×*·]\s*10(?:\^\(?([-+]?\d+)\)?|(-\d+)|([⁻⁺]?[⁰¹²³⁴-⁹]+))$")
_LOOKALIKES = str.maketrans(
    "−–—‐‑‒－＋．，’\u00a0\u202f\u2009０１２３４５６７８９", "-------+.,'   0123456789"
)
# By decimal mark: the whole part may be in groups of three, or of two and then three as in India.
_WRITTEN = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+{lakhs})"
        rf"(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group, lakhs in ((".", ",", r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}
_NO_VALUE = frozenset(("na", "n/a", "n.a.", "n/e", "nd", "nan", "none", "null"))
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f"))


def tidy(text: str) -> str:
    """Text with single spaces and composed accents, as it looks on the screen."""
    if text.isascii() and text.isprintable() and " " not in text:
        return text
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def text_of(cell: Cell) -> str:
    """A cell as text; a spreadsheet's 7.0 is "7"."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def is_blank(cell: Cell) -> bool:
    """Empty, or the dash that printed tables have in place of nothing."""
    return cell in ("", "-", "--", "–", "—", "−")


def has_no_value(cell: Cell) -> bool:
    """Blank, or what programs write for a missing value."""
    return is_blank(cell) or (isinstance(cell, str) and cell.casefold() in _NO_VALUE)


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number. 1,234 has two."""
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    if not isinstance(cell, str):
        return {}
    if _PLAIN.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
        return {".": float(cell)} if "." in cell else dict.fromkeys(".,", float(cell))
    if len(cell) > 60:
        return {}
    text = _with_plain_sign_and_exponent(cell)
    if not re.match(r"[-+]?[.,]?[0-9]", text):
        return {}
    return {
        mark: float(re.sub(f"[{group} ']", "", text).replace(mark, "."))
        for mark, group in (".,", ",.")
        if _WRITTEN[mark].fullmatch(text)
    }


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    return {next(iter(found)) for found in map(readings, cells) if len(found) == 1}


def _with_plain_sign_and_exponent(cell: str) -> str:
    text = re.sub(r"\s?[$€£¥₹]\s?", "", cell.translate(_LOOKALIKES), count=1)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if power := _POWER_OF_TEN.search(text):
        exponent = unicodedata.normalize("NFKC", power[power.lastindex or 0]).replace("−", "-")
        text = f"{text[: power.start()]}e{exponent}"
    return re.sub(r"^- ", "-", text)
