"""The errors that solvermap raises on purpose. Each message names the cause and the remedy.

The library never spells a command-line flag. A message mentions a keyword as an `Option`, and
whoever shows it chooses the spelling: `step_mw=5` in Python, `--step 5` on the command line.
"""

from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from typing import Any, NamedTuple


class Option(NamedTuple):
    """A keyword of the library, with the value that a remedy suggests for it, if any."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value!r}"


class Message:
    """Text with options in it. Give one to an error or to a logger; `+` appends."""

    def __init__(self, *parts: "Part") -> None:
        self.parts: list[str | Option] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, Message) else [part]

    @classmethod
    def joined(cls, separator: str, parts: Iterable["Part"]) -> "Message":
        return cls(*[piece for part in parts for piece in (separator, part)][1:])

    def worded(self, spell: Callable[[Option], str]) -> str:
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.parts)

    def __add__(self, other: "Part") -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __str__(self) -> str:
        return self.worded(str)

    def __repr__(self) -> str:
        return repr(str(self))


Part = str | Option | Message


class SolvermapError(Exception):
    """Base of every error that solvermap raises on purpose.

    `parameter` is the first keyword that the message mentions, or None. `facts` holds the values
    behind the message, such as `missing_mw`, so that no program has to parse it.
    """

    exit_code = 2

    def __init__(self, *parts: Part, **facts: Any) -> None:
        self.message = Message(*parts)
        self.facts: Mapping[str, Any] = facts
        super().__init__(str(self.message))

    @property
    def parameter(self) -> str | None:
        return next((part.name for part in self.message.parts if isinstance(part, Option)), None)


class InputError(SolvermapError):
    """A file, option or value cannot be used as given."""


class InfeasibleError(SolvermapError):
    """A valid question whose answer is no, such as a demand that the fleet cannot meet."""

    exit_code = 1


class InternalError(SolvermapError):
    """A fault in solvermap itself, such as a bound above a feasible cost. The input is sound."""

    exit_code = 3


class ResourceError(SolvermapError):
    """The machine failed the work, as a full disk does. The input is sound."""

    exit_code = 4


def require_extra(extra: str, purpose: Part, *modules: str) -> None:
    """Stop with the install command unless the modules of an optional extra are present."""
    if any(find_spec(module) is None for module in modules):
        raise InputError(
            purpose,
            f' needs the {extra} extra. Run pip install ".[{extra}]" in a clone of solvermap.',
        )
