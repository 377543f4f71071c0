"""Files and plain values to the model. `table` is the one reader of tables."""

from solvermap.readers.load import load_system
from solvermap.readers.values import make_system

__all__ = ["load_system", "make_system"]
