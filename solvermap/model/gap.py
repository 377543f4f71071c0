"""How far a cost may be from the optimum."""

from typing import Any


def relative_gap(cost: Any, lower_bound: Any) -> Any:
    """(cost - bound) / max(|cost|, 1), of numbers or of arrays."""
    size = abs(cost)
    return (cost - lower_bound) / (size.clip(min=1) if hasattr(size, "clip") else max(size, 1))
