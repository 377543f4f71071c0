"""Spelling the library's keywords as the command line's flags."""

import os
import re
from collections.abc import Mapping

from solvermap.errors import Message, Option

# Any other keyword's flag is its name with hyphens, less a final _mw.
_FLAGS = {
    "columns": "--column",
    "derates_mw": "--derate",
    "fields": "--field",
    "fuel_prices": "--fuel-price",
    "map_path": "--map",
    "path": "--output",
    "present": "--from",
    "prices_per_mwh": "--price",
    "scales": "--scale",
    "solar_columns": "--solar-column",
    "solar_files": "--solar-file",
    "time_limit_s": "--time-limit",
    "wind_columns": "--wind-column",
    "wind_files": "--wind-file",
}
_NEGATIONS = {"day_first": "--month-first"}
# What every common shell passes on as it is typed.
_NEEDS_NO_QUOTES = re.compile(r"[\w%+,./:=@-]+")


def for_the_command_line(message: Message) -> str:
    return message.worded(_spell)


def _spell(option: Option) -> str:
    flag = _FLAGS.get(option.name, "--" + option.name.removesuffix("_mw").replace("_", "-"))
    value = option.value
    if value is None or value is True:
        return flag
    if value is False:
        return _NEGATIONS.get(option.name, f"--no-{flag[2:]}")
    if isinstance(value, Mapping):
        words = [f"{key}={_typed(item)}" for key, item in value.items()]
    else:
        words = [*map(_typed, value if isinstance(value, list | tuple) else [value])]
    return " ".join(f"{flag} {_quoted(word)}" for word in words)


def _typed(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _quoted(word: str) -> str:
    """Double quotes serve in every shell, but a POSIX one would expand a $ within them."""
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if os.name != "nt" and re.search(r'[$`"\\!]', word):
        return "'" + word.replace("'", "'\\''") + "'"
    return '"' + word.replace('"', '""') + '"'
