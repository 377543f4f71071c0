"""A system: thermal units, network losses, reservoirs, and the rules that they run under."""

from typing import TYPE_CHECKING, Any, NamedTuple

from solvermap.errors import InputError
from solvermap.model.reserve import NO_RESERVE, Reserve, parse_reserve
from solvermap.model.unit import Curve, Unit
from solvermap.provenance import Source
from solvermap.text import counted, listed

if TYPE_CHECKING:
    from solvermap.model.profile import Profile


class Losses(NamedTuple):
    """Network loss in MW = P'BP + B0'P + B00. B may be asymmetric or indefinite."""

    b_per_mw: tuple[tuple[float, ...], ...]
    b0: tuple[float, ...]
    b00_mw: float


class Reservoir(NamedTuple):
    """A hydro plant making c1 V^2 + c2 Q^2 + c3 V Q + c4 V + c5 Q + c6 MW.

    V is the volume at the end of the hour and Q the hour's discharge, in one unit of water.
    """

    name: str
    coefficients: tuple[float, ...]
    volume_min: float
    volume_max: float
    volume_start: float
    volume_end: float
    discharge_min: float
    discharge_max: float
    pmin_mw: float
    pmax_mw: float
    downstream: str | None
    delay_h: int
    inflows: tuple[float, ...]


class System(NamedTuple):
    """A validated fleet, as `load_system` and `make_system` return it. It is immutable.

    `name` and `unit_names` are public; the other fields may change between versions.
    """

    name: str
    units: tuple[Unit, ...]
    losses: Losses | None = None
    reservoirs: tuple[Reservoir, ...] = ()
    load_mw: tuple[float, ...] = ()
    # $/t. It is already in the units' curves, and is kept to be shown.
    co2_price: float = 0.0
    commit: bool = False
    reserve: Reserve = NO_RESERVE
    # The load, renewables and reserve that a pglib-uc or PyPSA source brings. No map stores it.
    profile: "Profile | None" = None
    source: Source | None = None

    @property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @property
    def knows_co2(self) -> bool:
        return all(curve.co2 is not None for unit in self.units for curve in unit.curves)

    def unit_index(self, name: str) -> int:
        """The position of a unit. Names are unique whatever their letter case."""
        for index, unit in enumerate(self.units):
            if unit.name.casefold() == name.casefold():
                return index
        names = listed(self.unit_names, most=200)
        raise InputError(f"{self.name} has no unit {name!r}. Its units are: {names}.", unit=name)

    def unit_name(self, name: object) -> str:
        """The system's own spelling of a unit's name."""
        return self.units[self.unit_index(str(name))].name

    def with_rules(
        self, commit: bool = False, reserve: float | str | Reserve | None = None
    ) -> "System":
        """The same fleet, with or without commitment, and holding this reserve."""
        commit = bool(commit)
        units = tuple(u._replace(committable=commit and not u.must_run) for u in self.units)
        return self._replace(units=units, commit=commit, reserve=parse_reserve(reserve))

    def without_ramps(self) -> "System":
        free: dict[str, Any] = dict.fromkeys(("p0_mw", "ramp_up_mw_per_h", "ramp_down_mw_per_h"))
        return self._replace(units=tuple(unit._replace(**free) for unit in self.units))

    def with_sink(self, low_mw: float, high_mw: float, cost_per_mwh: float = 0.0) -> "System":
        """The same system with a last, linear unit that causes no loss."""
        sink = Unit("sink", low_mw, high_mw, (Curve(low_mw, high_mw, 0, cost_per_mwh, 0),))
        losses = self.losses
        if losses is not None:
            b, b0, b00 = losses
            losses = Losses(tuple((*row, 0.0) for row in (*b, [0.0] * len(b0))), (*b0, 0.0), b00)
        return self._replace(units=(*self.units, sink), losses=losses)

    def without_units(self, *indices: int) -> "System":
        """The same system with these units deleted from every table."""

        def others(values: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(value for index, value in enumerate(values) if index not in indices)

        losses = self.losses and Losses(
            tuple(others(row) for row in others(self.losses.b_per_mw)),
            others(self.losses.b0),
            self.losses.b00_mw,
        )
        return self._replace(units=others(self.units), losses=losses)

    def _identity(self) -> tuple[Any, ...]:
        """Two systems are equal if they dispatch alike, wherever they were read from."""
        return tuple(self._replace(profile=None, source=None))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._identity() == other._identity()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<System {self.name}: {counted(len(self.units), 'unit')}>"
