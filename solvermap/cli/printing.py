"""Plain-text output. No markup is interpreted, so users' names print as they are."""

import json
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from solvermap.cli.flags import for_the_command_line
from solvermap.errors import Message, Part

_NOTE_WIDTH = 96


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def print_table(rows: Sequence[Sequence[Part]], align: str) -> None:
    """Print aligned columns; `align` has a "<" or a ">" for each."""
    cells = [[printable(_worded(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = []
        for cell, width, side in zip(row, widths, align, strict=True):
            padding = " " * (width - _width(cell))
            padded.append(cell + padding if side == "<" else padding + cell)
        print("  ".join(padded).rstrip())


def print_notes(notes: Sequence[Part]) -> None:
    """Print paragraphs, each after a blank line."""
    for note in notes:
        print("\n" + textwrap.fill(printable(_worded(note)), _NOTE_WIDTH, break_on_hyphens=False))


def _worded(part: Part) -> str:
    return part if isinstance(part, str) else for_the_command_line(Message(part))


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.category(c) in ("Mn", "Cf") for c in text)
