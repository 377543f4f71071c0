"""The units' present state, from whatever form the user has it in."""

import json
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from solvermap.arguments import MAX_MW, finite_number
from solvermap.errors import InputError, Message, Option
from solvermap.model import SLACK_MW, System, Unit
from solvermap.text import listed, plain

# An answer for the largest fleet is far smaller.
_MOST_JSON_BYTES = 5_000_000

_log = logging.getLogger(__name__)


class State(NamedTuple):
    """One unit now. None is unknown: the unit may then take any output or state at no charge."""

    output_mw: float | None
    running: bool | None
    # For how long it has been in that state.
    hours: float = float("inf")


def present_states(system: System, present: Any, encoding: str | None = None) -> list[State]:
    """Each unit's state from `present`, or else from its own `p0` and `initial_hours`."""
    outputs, off = ({}, set()) if present is None else _read(system, present, encoding)
    states = [
        _given_state(unit, outputs[unit.name], unit.name in off)
        if unit.name in outputs
        else _own_state(unit, system.commit)
        for unit in system.units
    ]
    if present is not None and len(outputs) < len(states):
        _log.warning(
            "No present output is given for %s. Each starts from its p0, or is free without one.",
            listed(name for name in system.unit_names if name not in outputs),
        )
    if not system.commit:
        idle = [
            unit.name
            for unit, state in zip(system.units, states, strict=True)
            if state.running is None and unit.initially_on is False
        ]
        if idle:
            rest = f" units {listed(idle)} run, though their initial_hours say that they are off."
            _log.warning(Message("Without ", Option("commit"), rest))
    return states


def by_unit_name(system: System, values: Mapping[Any, Any], what: str) -> dict[str, float]:
    """MW under the system's own spelling of each name. `what` names the values in a message."""
    if not isinstance(values, Mapping):
        raise InputError(f"Give each unit's {what} as a dict of names and MW.")
    spellings, found = {name.casefold(): name for name in system.unit_names}, {}
    for given, value in values.items():
        name = spellings.get(str(given).casefold()) or system.unit_name(given)
        if name in found:
            raise InputError(f"Unit {name} has its {what} given twice. Give it once.")
        found[name] = finite_number(value, f"The {what} of unit {name}", -MAX_MW, MAX_MW)
    return found


def _given_state(unit: Unit, output_mw: float, marked_off: bool) -> State:
    stopped = unit.is_off_at(output_mw) or (marked_off and abs(output_mw) <= SLACK_MW)
    # 0 MW does not show whether a unit with no minimum runs, so its file decides.
    stopped |= abs(output_mw) <= SLACK_MW and unit.marked_off
    hours = unit.initial_hours or 0.0
    if hours and (hours < 0) == stopped:
        return State(output_mw, not stopped, abs(hours))
    return State(output_mw, not stopped)


def _own_state(unit: Unit, commit: bool) -> State:
    is_off = unit.marked_off or (commit and unit.initially_on is False)
    if is_off or unit.p0_mw is not None:
        return _given_state(unit, 0.0 if is_off else unit.p0_mw or 0.0, is_off)
    if commit and unit.initial_hours:
        return State(None, True, unit.initial_hours)
    return State(None, None)


def _read(system: System, present: Any, encoding: str | None) -> tuple[dict[str, float], set[str]]:
    """The outputs by name, and the names of the units that are said to be off."""
    if isinstance(present, str | os.PathLike) and (answer := _json_in(Path(present))) is not None:
        present = answer
    elif hasattr(present, "to_dict") and not hasattr(present, "columns"):
        present = present.to_dict()  # An earlier answer, or a pandas Series.
    if not isinstance(present, Mapping):
        from solvermap.readers.present import read_outputs

        return read_outputs(present, system.unit_names, encoding)
    if not isinstance(present.get("dispatch_mw"), Mapping):
        return by_unit_name(system, present, "present output"), set()
    outputs = by_unit_name(system, present["dispatch_mw"], "present output")
    out = [system.unit_name(name) for name in _names(present.get("without"))]
    if out:
        notice = f"Out in the earlier answer, and now taken as off: {listed(out)}."
        _log.warning(Message(notice, " If still out, give ", Option("without", out), "."))
    off = {system.unit_name(name) for name in _names(present.get("off"))}
    return outputs | dict.fromkeys(out, 0.0), off | set(out)


def _names(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _json_in(path: Path) -> Any:
    """The JSON object in a file, or None if the file is something else."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_JSON_BYTES)
    except OSError as error:
        raise InputError(plain(f"Cannot read {path}: {error.strerror}. Check the path.")) from error
    # Windows PowerShell saves a command's output as UTF-16, which json detects too.
    is_object = content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    if not is_object and path.suffix.lower() != ".json":
        return None
    try:
        answer = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            plain(f"{path} is not one JSON answer ({error}). Save the answer for a single demand.")
        ) from error
    if not isinstance(answer, dict):
        raise InputError(plain(f"{path} is not one JSON answer. Save that for a single demand."))
    return answer
