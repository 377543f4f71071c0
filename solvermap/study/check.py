"""Refereeing given schedules: what they really cost, what they break, and how far from optimal."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from solvermap.errors import InputError
from solvermap.exact import solve_demands
from solvermap.model import SLACK_MW, Curve, System, Unit
from solvermap.model.fleet import fleet_of, loss_mw
from solvermap.readers.dispatch_table import Schedule
from solvermap.text import listed, mw

_log = logging.getLogger(__name__)
# A unit at a limit, printed to three decimals, may seem this far past it.
_LIMIT_SLACK_MW = 0.0005
# Tighter than a map's, as papers compete in the fourth decimal of the cost.
_OPTIMUM_GAP = 1e-9


class Violation(NamedTuple):
    """A rule that a unit breaks. `kind` is pmin, pmax, ramp_up, ramp_down, zone or fuel."""

    unit: str
    kind: str
    output_mw: float
    by_mw: float
    message: str


class Finding(NamedTuple):
    """One schedule's verdict. The optimum and its bound are None if no schedule is known."""

    name: str
    feasible: bool
    balanced: bool
    cost_per_h: float
    loss_mw: float
    surplus_mw: float
    violations: tuple[Violation, ...]
    optimum_per_h: float | None
    lower_bound_per_h: float | None
    excess_per_h: float | None

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"violations": [broken._asdict() for broken in self.violations]}


def check_schedules(
    system: System, schedules: Sequence[Schedule], demand_mw: float, tolerance_mw: float
) -> list[Finding]:
    """Judge each schedule at a demand. `tolerance_mw` applies to the balance alone."""
    if not abs(demand_mw) < 1e12:
        raise InputError(f"--demand is {demand_mw:g}. Give the demand in MW, such as 2500.")
    if not 0 <= tolerance_mw < math.inf:
        raise InputError(f"--tolerance is {tolerance_mw:g}. Give 0 MW or more, such as 0.01.")
    if system.reservoirs:
        _log.warning("The reservoirs are left out: the demand is that on the thermal units.")
    optimum, bound = _optimum(system, demand_mw)
    fleet, findings, rounded = fleet_of(system), [], []
    for name, outputs in schedules:
        pairs = list(zip(system.units, outputs, strict=True))
        cost = math.fsum(_cost_per_h(unit, output) for unit, output in pairs)
        loss = float(loss_mw(fleet, np.array(outputs)))
        surplus = math.fsum([*outputs, -loss, -demand_mw])
        balanced = abs(surplus) <= tolerance_mw + 1e-9
        broken = tuple(each for unit, output in pairs for each in _violations(unit, output))
        if not balanced and abs(surplus) <= _rounding_mw(outputs):
            rounded.append(name)
        excess = None if optimum is None else cost - optimum
        verdict = balanced and not broken, balanced
        findings.append(
            Finding(name, *verdict, cost, loss, surplus, broken, optimum, bound, excess)
        )
    if rounded:
        _log.warning(
            "Rounding of the outputs could explain the imbalance of %s. "
            "To allow for it, pass a larger --tolerance.",
            listed(rounded),
        )
    return findings


def _optimum(system: System, demand_mw: float) -> tuple[float | None, float | None]:
    found = solve_demands(system, [demand_mw], tolerance=_OPTIMUM_GAP)
    if found.solved[0]:
        return float(found.cost_per_h[0]), float(found.lower_bound_per_h[0])
    outcome = "was found for" if found.undecided[0] else "can meet"
    _log.warning("No schedule %s exactly %s MW, so there is no optimum.", outcome, mw(demand_mw))
    return None, None


def _distance_mw(curve: Curve, output_mw: float) -> float:
    return max(curve.pmin_mw - output_mw, output_mw - curve.pmax_mw, 0.0)


def _cost_per_h(unit: Unit, output_mw: float) -> float:
    """On the cheapest fuel that covers the output; failing that, on the nearest, extended."""
    reach = min(_distance_mw(curve, output_mw) for curve in unit.curves) + SLACK_MW
    return min(c.cost_per_h(output_mw) for c in unit.curves if _distance_mw(c, output_mw) <= reach)


def _violations(unit: Unit, output_mw: float) -> Iterator[Violation]:
    low, high = unit.limits_mw()
    rules = [
        ("pmin", unit.pmin_mw - output_mw, f"below its minimum of {mw(unit.pmin_mw)} MW"),
        ("pmax", output_mw - unit.pmax_mw, f"above its maximum of {mw(unit.pmax_mw)} MW"),
    ]
    if low > unit.pmin_mw:
        rules.append(("ramp_down", low - output_mw, f"below its ramp-down limit of {mw(low)} MW"))
    if high < unit.pmax_mw:
        rules.append(("ramp_up", output_mw - high, f"above its ramp-up limit of {mw(high)} MW"))
    for start, end in unit.zones_mw:
        depth = min(output_mw - start, end - output_mw)
        rules.append(("zone", depth, f"inside its prohibited zone, {mw(start)} to {mw(end)} MW"))
    within_limits = min(max(output_mw, unit.pmin_mw), unit.pmax_mw)
    gap = min(_distance_mw(curve, within_limits) for curve in unit.curves)
    rules.append(("fuel", gap, "outside the range of every fuel"))
    for kind, by_mw, where in rules:
        if by_mw > _LIMIT_SLACK_MW + 1e-9:
            message = f"unit {unit.name} at {mw(output_mw)} MW is {mw(by_mw)} MW {where}"
            yield Violation(unit.name, kind, output_mw, by_mw, message)


def _rounding_mw(outputs_mw: Sequence[float]) -> float:
    """The most that printing one to three decimals can move the total. Whole MW count as exact."""
    for decimals in range(4):
        if all(round(output, decimals) == output for output in outputs_mw):
            return len(outputs_mw) * 0.5 * 10.0**-decimals if decimals else 0.0
    return 0.0
