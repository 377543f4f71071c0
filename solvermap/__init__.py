"""Economic dispatch solved ahead of time, with a proven lower bound on every row.

The names in `__all__` are the public API. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from solvermap.errors import InfeasibleError, InputError, SolvermapError

if TYPE_CHECKING:
    from solvermap.lookup.solution_map import open_map
    from solvermap.readers import load_system, make_system
    from solvermap.sweep.build import build_map

__version__ = "0.1.0"

__all__ = [
    "InfeasibleError",
    "InputError",
    "SolvermapError",
    "build_map",
    "load_system",
    "make_system",
    "open_map",
]

# Imported on first use, so that a look-up never pays for numba or the readers.
_HOMES = {
    "build_map": "solvermap.sweep.build",
    "load_system": "solvermap.readers",
    "make_system": "solvermap.readers",
    "open_map": "solvermap.lookup.solution_map",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'solvermap' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
