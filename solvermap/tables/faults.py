"""Gathering a file's faults, so that the user can mend them all in one go."""

from solvermap.errors import InputError, Message, Part
from solvermap.text import plain

_MOST_SHOWN = 100


class Faults:
    """Faults found so far. Each is a place, and a sentence or two with the value and the remedy."""

    def __init__(self) -> None:
        self._lines: dict[str, Message] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, place: str, *message: Part) -> None:
        self.add_error(refusal(place, *message))

    def add_error(self, error: InputError) -> None:
        self._lines[str(error)] = error.message

    def withdraw(self, place: str) -> None:
        """Forget the faults at a place, which is about to be read in another way."""
        kept = {k: line for k, line in self._lines.items() if not k.startswith(f"{plain(place)}: ")}
        self._lines = kept

    def stop(self) -> None:
        """Raise one InputError with a line for each fault, if there is any."""
        lines: list[Part] = list(self._lines.values())
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"... and {len(lines) - _MOST_SHOWN:,} more faults."]
        if lines:
            raise InputError(Message.joined("\n", lines))


def refusal(place: object, *message: Part) -> InputError:
    """The error for a fault that ends the reading of a file."""
    parts = Message(f"{place}: ", *message).parts
    return InputError(*(plain(part) if isinstance(part, str) else part for part in parts))
