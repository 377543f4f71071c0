"""What the public calls accept for a system."""

import os
from pathlib import Path

from solvermap.model import Reserve, System

SystemLike = System | str | os.PathLike[str]


def system_of(system: SystemLike) -> System:
    if isinstance(system, System):
        return system
    from solvermap.readers import load_system

    return load_system(system)


def with_added_rules(system: System, commit: bool, reserve: float | str | Reserve | None) -> System:
    """The rules asked for, on top of any that the system has already, as one from a map does."""
    reserve = system.reserve if reserve is None else reserve
    return system.with_rules(commit or system.commit, reserve)


def source_files(system: System) -> list[Path]:
    """The files that a system was read from, which no output may replace."""
    return system.source.files() if system.source else []
