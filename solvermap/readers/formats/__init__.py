"""Other programs' formats, one to a file."""

from solvermap.readers.formats.matpower import read_case
from solvermap.readers.origin import Format

# The first that recognises a source reads it. Those known by a suffix come first, as the others
# split the file into cells.
FORMATS = (
    Format(
        "MATPOWER case",
        lambda origin: origin.path.suffix.lower() == ".m" and origin.path.is_file(),
        lambda origin, _: read_case(origin.path),
    ),
)
