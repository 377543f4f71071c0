"""The most that the readers accept. Each is far above real use, and listed in docs/own-plant.md."""

MAX_UNITS = 5_000
MAX_RESERVOIRS = 200
MAX_SEGMENTS_PER_UNIT = 500
MAX_VALVE_POINTS_PER_UNIT = 20_000
MAX_NAME_LENGTH = 100
MAX_LOSS_SHARE = 0.5
