"""Economic dispatch solved ahead of time, with a proven lower bound on every row.

The names in `__all__` are the public API. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from solvermap.errors import (
    InfeasibleError,
    InputError,
    InternalError,
    ResourceError,
    SolvermapError,
)

__version__ = "0.2.0"

__all__ = [
    "CheckResult",
    "Comparison",
    "Dispatch",
    "InfeasibleError",
    "InputError",
    "InternalError",
    "MapInfo",
    "Redispatch",
    "ResourceError",
    "ScheduleResult",
    "SolutionMap",
    "SolvermapError",
    "System",
    "build_map",
    "check",
    "compare",
    "dispatch",
    "load_system",
    "make_system",
    "open_map",
    "schedule_day",
]

if TYPE_CHECKING:
    from solvermap.api.check import check
    from solvermap.api.compare import compare
    from solvermap.api.schedule import schedule_day
    from solvermap.lookup.answer import Dispatch
    from solvermap.lookup.solution_map import SolutionMap, open_map
    from solvermap.model import System
    from solvermap.readers import load_system, make_system
    from solvermap.realtime.redispatch import dispatch
    from solvermap.realtime.result import Redispatch
    from solvermap.schedule.result import ScheduleResult
    from solvermap.study.check import CheckResult
    from solvermap.study.comparison import Comparison
    from solvermap.sweep.build import MapInfo, build_map
else:
    # Imported on first use, so that a look-up never pays for numba or the readers. A type checker
    # must not see `__getattr__`, or it would let any misspelt name pass.
    _HOMES = {
        "CheckResult": "study.check",
        "Comparison": "study.comparison",
        "Dispatch": "lookup.answer",
        "MapInfo": "sweep.build",
        "Redispatch": "realtime.result",
        "ScheduleResult": "schedule.result",
        "SolutionMap": "lookup.solution_map",
        "System": "model",
        "build_map": "sweep.build",
        "check": "api.check",
        "compare": "api.compare",
        "dispatch": "realtime.redispatch",
        "load_system": "readers",
        "make_system": "readers",
        "open_map": "lookup.solution_map",
        "schedule_day": "api.schedule",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'solvermap' has no attribute {name!r}")
        return getattr(import_module(f"solvermap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
