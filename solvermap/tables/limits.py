"""The most that a file may hold. Each is far above real use, and listed in docs/own-plant.md."""

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 5_000_000
MAX_MAGNITUDE = 1e15
