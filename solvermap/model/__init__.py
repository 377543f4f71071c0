"""What a system is. Plain immutable values; `fleet`, `feasibility` and `profile` need NumPy."""

from solvermap.model.reserve import NO_RESERVE, Reserve
from solvermap.model.system import Losses, Reservoir, System
from solvermap.model.unit import OFF, SLACK_MW, Curve, Segment, StartCost, Unit

__all__ = [
    "NO_RESERVE",
    "OFF",
    "SLACK_MW",
    "Curve",
    "Losses",
    "Reserve",
    "Reservoir",
    "Segment",
    "StartCost",
    "System",
    "Unit",
]
