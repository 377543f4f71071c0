"""Noticing that an all-on dispatch would plainly be cheaper with one unit stopped."""

from typing import NamedTuple

from solvermap.lookup.answer import Dispatch
from solvermap.model import System, Unit

# A saving is plain if it is this share of the whole cost.
_PLAIN_SHARE = 1e-3
# With losses, the others are taken to make this much more than the stopped unit did.
_LOSS_ALLOWANCE = 1.08


class Saving(NamedTuple):
    unit: str
    per_h: float


def plain_saving(system: System, answer: Dispatch) -> Saving | None:
    """What stopping the least economic unit saves, if the others can plainly take its output."""
    price = answer.marginal_cost_per_mwh
    if system.commit or price is None:
        return None
    running = [
        (unit, answer.dispatch_mw[unit.name])
        for unit in system.units
        if unit.name in answer.dispatch_mw and unit.name not in answer.off
    ]
    # Ranked by what each costs beyond the worth of its output.
    worth = answer.hull_price_per_mwh or price
    excesses = [
        (_cost_per_h(unit, output) - worth * output, place)
        for place, (unit, output) in enumerate(running)
        if not unit.must_run and output >= 0
    ]
    if len(running) < 2 or not excesses or max(excesses)[0] <= 0:
        return None
    stopped, output = running.pop(max(excesses)[1])
    if system.reserve.is_asked:
        capacities = [unit.capacity_mw() for unit, _ in running]
        required = system.reserve.required_mw(answer.demand_mw, max(capacities))
        if (answer.reserve_mw or 0) - stopped.capacity_mw() * _LOSS_ALLOWANCE < required:
            return None
    needed_mw = output * _LOSS_ALLOWANCE if system.losses else output
    saving = _cost_per_h(stopped, output) - _cost_of_raising(running, needed_mw)
    plain = saving > _PLAIN_SHARE * abs(answer.cost_per_h)
    return Saving(stopped.name, saving) if plain else None


def _cost_of_raising(running: list[tuple[Unit, float]], needed_mw: float) -> float:
    """The cost of one way to make this much more, cheapest unit first; infinite if it fails."""

    def offer(unit: Unit, output: float) -> tuple[float, float]:
        """The unit's cost per MWh for as much as it can give, and that amount."""
        rise = min(unit.capacity_mw() - output, needed_mw)
        if rise <= 0:
            return float("inf"), 0.0
        return (_cost_per_h(unit, output + rise) - _cost_per_h(unit, output)) / rise, rise

    cost = 0.0
    for unit, output in sorted(running, key=lambda pair: offer(pair[0], pair[1])):
        price, rise = offer(unit, output)
        if price < float("inf"):
            cost, needed_mw = cost + price * rise, needed_mw - rise
    return cost if needed_mw <= 0 else float("inf")


def _cost_per_h(unit: Unit, output_mw: float) -> float:
    segment = unit.segment_at(output_mw)
    return float("inf") if segment is None else segment.curve.cost_per_h(output_mw)
