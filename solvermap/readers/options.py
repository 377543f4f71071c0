"""The choices that say how to read a system."""

from numbers import Real
from typing import NamedTuple

from solvermap.errors import InputError
from solvermap.tables.headings import parse_heading

_QUADRATIC = ("a", "c", "alpha", "gamma", "a0", "a2")
_VALVE_POINTS = ("e,f", "d,e", "none")


class Options(NamedTuple):
    """The keyword arguments of `load_system`."""

    ramps: bool = True
    losses: bool = True
    base_mva: float | None = None
    quadratic: str | None = None
    valve_points: str | None = None
    encoding: str | None = None

    def checked(self) -> "Options":
        """The same choices in their plain spelling, or an InputError."""
        base: object = self.base_mva
        if base is not None and not (isinstance(base, Real) and 1e-3 <= float(base) <= 1e6):
            raise InputError(f"--base-mva is {base!r}. Give 0.001 to 1,000,000; 100 is usual.")
        quadratic = valve_points = None
        if self.quadratic is not None:
            quadratic = parse_heading(str(self.quadratic)).key.removesuffix("i")
            if quadratic not in _QUADRATIC:
                raise InputError(
                    f"--quadratic is {self.quadratic!r}. Give the column that multiplies P^2, "
                    f"one of: {', '.join(_QUADRATIC)}."
                )
        if self.valve_points is not None:
            valve_points = str(self.valve_points).replace(" ", "").lower()
            if valve_points not in _VALVE_POINTS:
                raise InputError(
                    f"--valve-points is {self.valve_points!r}. Give {' or '.join(_VALVE_POINTS)}."
                )
        return self._replace(quadratic=quadratic, valve_points=valve_points)
