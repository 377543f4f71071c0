"""Numbers and users' names as they stand in messages."""

from collections.abc import Iterable

_LONGEST_NAME = 60


def mw(value: float) -> str:
    """A power for a message: 2500, 2500.4, 994.515."""
    return f"{value:z.6f}".rstrip("0").rstrip(".") if abs(value) < 1e15 else f"{value:g}"


def rounded_mw(value: float) -> str:
    """A power to the kW, unless that would make a small one look like none."""
    return mw(round(value, 3) or value)


def printed_bound(cost: float) -> str:
    """To the cent below, so that a printed bound is still a bound."""
    return f"{cost * 100 // 1 / 100:z,.2f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plain(text: str) -> str:
    """One line with control characters spelled out, so that a file cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 3] + "...")


def listed(names: Iterable[str], most: int = 30) -> str:
    """Names for a message, cut short if there are very many."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(plain(name[:_LONGEST_NAME]) for name in every[:most]) + more
