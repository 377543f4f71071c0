"""Other programs' formats, one to a module."""

from collections.abc import Callable
from importlib import import_module

from solvermap.model import System
from solvermap.readers.formats.pypsa import STEMS, is_pypsa
from solvermap.readers.formats.rts_gmlc import is_rts_gmlc
from solvermap.readers.origin import Format, Origin
from solvermap.readers.reading import Reading


def _has_suffix(suffix: str) -> Callable[[Origin], bool]:
    return lambda origin: origin.path.suffix.lower() == suffix and not origin.path.is_dir()


def _reader(module: str) -> Callable[[Origin, Reading], System]:
    """A module's `read`, imported when it is called, since some formats need NumPy."""
    return lambda origin, reading: import_module(f"{__name__}.{module}").read(origin, reading)


# The first that recognises a source reads it. Those known by a suffix come first, as the others
# split the file into cells.
FORMATS = (
    Format("MATPOWER case", _has_suffix(".m"), _reader("matpower")),
    Format("pglib-uc case", _has_suffix(".json"), _reader("pglib_uc")),
    Format("RTS-GMLC gen.csv", is_rts_gmlc, _reader("rts_gmlc")),
    Format("PyPSA network", is_pypsa, _reader("pypsa.network"), STEMS),
)
