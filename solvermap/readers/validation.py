"""What every system must satisfy, whatever kind of file it came from."""

from solvermap.errors import Option
from solvermap.model import System
from solvermap.readers import rules
from solvermap.readers.curves import with_co2_price
from solvermap.readers.doubts import say_oddities
from solvermap.readers.reading import Reading
from solvermap.tables.faults import Faults, refusal
from solvermap.text import listed


def validated(system: System, place: str, reading: Reading) -> System:
    """The system with any charge for CO2 added, or one InputError with every fault."""
    rules.require_unit_count(place, len(system.units))
    faults = Faults()
    for unit in system.units:
        rules.check_unit(unit, place, faults)
    faults.stop()
    reading.refuse_unused_prices(place)
    say_oddities(place, list(system.units))
    if not (price := reading.options.co2_price):
        return system
    if unknown := [u.name for u in system.units if any(c.co2 is None for c in u.curves)]:
        raise refusal(
            place,
            Option("co2_price"),
            f" needs every unit's emissions, and there are none for unit {listed(unknown, 12)}. "
            "Give co2_per_mwh, or co2_per_heat and a heat rate.",
        )
    return with_co2_price(system, price)
