"""Checking given dispatches: what they really cost, what they break, and how far from optimal."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.arguments import number_within
from solvermap.errors import Message, Option
from solvermap.frames import data_frame
from solvermap.model import SLACK_MW, Curve, System, Unit
from solvermap.model.feasibility import Evaluation, evaluate
from solvermap.model.fleet import Fleet, fleet_of
from solvermap.readers.dispatch_table import GivenDispatch
from solvermap.text import listed, mw, rounded_mw

if TYPE_CHECKING:
    import pandas

_log = logging.getLogger(__name__)
_ROUNDING_MW = 1e-9  # of sums in floating point
_LIMIT_SLACK_MW = 0.0005 + _ROUNDING_MW  # a unit at a limit, printed to three decimals
_MOST_DECIMALS = 3  # with more, rounding the outputs explains no imbalance
_LARGEST_MW = 1e12


@dataclass(frozen=True)
class Violation:
    """A broken rule: pmin, pmax, ramp_up, ramp_down, zone, fuel, off, must_run or reserve.

    `by_mw` is how far it is broken. For the reserve, `unit` is None and `output_mw` is the fleet's.
    """

    unit: str | None
    kind: str
    output_mw: float
    by_mw: float
    message: str


@dataclass(frozen=True, kw_only=True, repr=False)
class CheckResult:
    """The verdict on one dispatch. The attributes are the keys of `check --json`.

    Attributes
    ----------
    name
        The dispatch's heading or label.
    feasible, balanced, violations
        Whether it is balanced and breaks no rule; whether its surplus is within the tolerance; and
        a `Violation` for each rule that it breaks.
    cost_per_h, loss_mw, surplus_mw
        Recomputed from the system. The surplus is outputs less loss less demand.
    optimum_per_h, lower_bound_per_h, excess_per_h
        The least cost found at this demand under the same rules, a proven bound, and the cost less
        that optimum. They are None if no dispatch that meets the demand is known.
    off, reserve_mw, reserve_shortfall_mw
        The units that are off, the spinning reserve held, and the MW by which that is too little.
    """

    name: str
    feasible: bool
    balanced: bool
    cost_per_h: float
    loss_mw: float
    surplus_mw: float
    violations: list[Violation]
    optimum_per_h: float | None
    lower_bound_per_h: float | None
    excess_per_h: float | None
    off: list[str]
    reserve_mw: float
    reserve_shortfall_mw: float

    def to_dict(self) -> dict[str, Any]:
        """The object that `check --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else "infeasible"
        return f"<CheckResult {self.name}: {verdict}, {self.cost_per_h:,.4f} $/h>"


class CheckResults(list[CheckResult]):
    """A list with a result for each dispatch."""

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each dispatch, with the keys of `check --json` as columns."""
        rows = [result.to_dict() for result in self]
        return data_frame({key: [row[key] for row in rows] for key in CheckResult.__annotations__})


def check_dispatches(
    system: System, dispatches: Sequence[GivenDispatch], demand_mw: float, tolerance_mw: float
) -> CheckResults:
    """Judge each dispatch under the system's rules. The tolerance is on balance and reserve."""
    demand_mw = number_within("demand_mw", demand_mw, -_LARGEST_MW, _LARGEST_MW)
    tolerance_mw = number_within("tolerance_mw", tolerance_mw, 0, _LARGEST_MW) + _ROUNDING_MW
    if system.reservoirs:
        _log.warning("The reservoirs are left out: the demand is that on the thermal units.")
    fleet, results = fleet_of(system), CheckResults()
    optimum, bound = _optimum(fleet, demand_mw)
    for given in dispatches:
        checked = _evaluate(system, fleet, given, demand_mw, tolerance_mw)
        states = list(zip(system.units, given.outputs_mw, checked.running.tolist(), strict=True))
        cost = math.fsum(_cost_per_h(u, p) for u, p, on in states if on or abs(p) > _LIMIT_SLACK_MW)
        violations = [each for unit, output, on in states for each in _violations(unit, output, on)]
        shortfall_mw = _reserve_shortfall_mw(fleet, checked)
        if shortfall_mw > tolerance_mw:
            violations.append(_reserve_violation(checked, shortfall_mw, sum(given.outputs_mw)))
        balanced = bool(abs(checked.mismatch_mw) <= tolerance_mw)
        result = CheckResult(
            name=given.name,
            feasible=balanced and not violations,
            balanced=balanced,
            cost_per_h=cost,
            loss_mw=float(checked.loss_mw),
            surplus_mw=float(checked.mismatch_mw),
            violations=violations,
            optimum_per_h=optimum,
            lower_bound_per_h=bound,
            excess_per_h=None if optimum is None else cost - optimum,
            off=[unit.name for unit, _, on in states if not on],
            reserve_mw=float(checked.reserve_mw),
            reserve_shortfall_mw=shortfall_mw,
        )
        results.append(result)
    _suggest_options(system, dispatches, results)
    return results


def _optimum(fleet: Fleet, demand_mw: float) -> tuple[float | None, float | None]:
    # Imported late, so that a faulty file is refused without waiting for the solver.
    from solvermap.exact import solve_demands
    from solvermap.study.problems import STUDY_GAP

    found = solve_demands(fleet, [demand_mw], tolerance=STUDY_GAP)
    if found.solved[0]:
        return float(found.cost_per_h[0]), float(found.lower_bound_per_h[0])
    outcome = "was found for" if found.undecided[0] else "can meet"
    asked = f"{mw(demand_mw)} MW" + (" and hold the reserve" if fleet.reserve.is_asked else "")
    _log.warning("No dispatch %s exactly %s, so there is no optimum.", outcome, asked)
    return None, None


def _evaluate(
    system: System, fleet: Fleet, given: GivenDispatch, demand_mw: float, tolerance_mw: float
) -> Evaluation:
    """At 0 MW a unit whose state is not given is off, unless it can idle there for the reserve."""
    outputs_mw = np.array(given.outputs_mw)
    for idling in (False, True):
        states = zip(system.units, given.outputs_mw, given.running, strict=True)
        running = [_is_running(system, unit, output, on, idling) for unit, output, on in states]
        checked = evaluate(fleet, demand_mw, outputs_mw, np.array(running))
        if _reserve_shortfall_mw(fleet, checked) <= tolerance_mw:
            break
    return checked


def _is_running(
    system: System, unit: Unit, output_mw: float, stated: bool | None, idling: bool
) -> bool:
    if not system.commit:
        return not unit.marked_off
    if stated is not None:
        return stated
    if abs(output_mw) > _LIMIT_SLACK_MW:
        return True
    can_idle = unit.segment_at(0.0) is not None
    return can_idle and (idling or unit.must_run or _cost_per_h(unit, 0.0) < 0)


def _reserve_shortfall_mw(fleet: Fleet, checked: Evaluation) -> float:
    shortfall_mw = float(checked.required_reserve_mw - checked.reserve_mw)
    return shortfall_mw if fleet.reserve.is_asked and shortfall_mw > SLACK_MW else 0.0


def _reserve_violation(checked: Evaluation, by_mw: float, generation_mw: float) -> Violation:
    held, required = float(checked.reserve_mw), float(checked.required_reserve_mw)
    message = (
        f"holds {rounded_mw(held)} MW of reserve, {rounded_mw(by_mw)} MW short of the "
        f"{rounded_mw(required)} MW required"
    )
    return Violation(None, "reserve", generation_mw, by_mw, message)


def _distance_mw(curve: Curve, output_mw: float) -> float:
    return max(curve.pmin_mw - output_mw, output_mw - curve.pmax_mw, 0.0)


def _cost_per_h(unit: Unit, output_mw: float) -> float:
    """On the cheapest fuel that covers the output; failing that, on the nearest, extended."""
    reach = min(_distance_mw(curve, output_mw) for curve in unit.curves) + SLACK_MW
    return min(c.cost_per_h(output_mw) for c in unit.curves if _distance_mw(c, output_mw) <= reach)


def _violations(unit: Unit, output_mw: float, running: bool) -> Iterator[Violation]:
    if not running:
        if abs(output_mw) > _LIMIT_SLACK_MW:
            message = f"unit {unit.name} is marked off, but is at {mw(output_mw)} MW"
            yield Violation(unit.name, "off", output_mw, abs(output_mw), message)
        elif unit.must_run and not unit.marked_off:
            message = f"unit {unit.name} is off, but must run"
            yield Violation(unit.name, "must_run", output_mw, max(unit.pmin_mw, 0.0), message)
        return
    for kind, by_mw, where in _limits(unit, output_mw):
        if by_mw > _LIMIT_SLACK_MW:
            message = f"unit {unit.name} at {mw(output_mw)} MW is {mw(by_mw)} MW {where}"
            yield Violation(unit.name, kind, output_mw, by_mw, message)


def _limits(unit: Unit, output_mw: float) -> Iterator[tuple[str, float, str]]:
    """Each limit of a running unit: its kind, how far the output is past it, and its wording."""
    low, high = unit.limits_mw()
    yield "pmin", unit.pmin_mw - output_mw, f"below its minimum of {mw(unit.pmin_mw)} MW"
    yield "pmax", output_mw - unit.pmax_mw, f"above its maximum of {mw(unit.pmax_mw)} MW"
    if low > unit.pmin_mw:
        yield "ramp_down", low - output_mw, f"below its ramp-down limit of {mw(low)} MW"
    if high < unit.pmax_mw:
        yield "ramp_up", output_mw - high, f"above its ramp-up limit of {mw(high)} MW"
    for start, end in unit.zones_mw:
        depth = min(output_mw - start, end - output_mw)
        yield "zone", depth, f"inside its prohibited zone, {mw(start)} to {mw(end)} MW"
    within_limits = min(max(output_mw, unit.pmin_mw), unit.pmax_mw)
    gap = min(_distance_mw(curve, within_limits) for curve in unit.curves)
    yield "fuel", gap, "outside the range of every fuel"


def _suggest_options(
    system: System, dispatches: Sequence[GivenDispatch], results: CheckResults
) -> None:
    rounded, stopped = [], []
    for given, result in zip(dispatches, results, strict=True):
        if not result.balanced and abs(result.surplus_mw) <= _rounding_mw(given.outputs_mw):
            rounded.append(result.name)
        at_zero = any(each.kind == "pmin" and not each.output_mw for each in result.violations)
        marked = any(each.kind == "off" for each in result.violations)
        said_off = given.running.count(False) > len(result.off)
        if not system.commit and (at_zero or marked or said_off):
            stopped.append(result.name)
    if rounded:
        notice = f"Rounding of the outputs could explain the imbalance of {listed(rounded)}. "
        remedy = Message("To allow for it, pass a larger ", Option("tolerance_mw"), ".")
        _log.warning(notice + remedy)
    if stopped:
        notice = f"Units seem to stop or start in {listed(stopped)}. To allow that, pass "
        _log.warning(Message(notice, Option("commit", True), "."))


def _rounding_mw(outputs_mw: Sequence[float]) -> float:
    """The most that printing a few decimals can move the total. Whole MW count as exact."""
    for decimals in range(_MOST_DECIMALS + 1):
        if all(round(output, decimals) == output for output in outputs_mw):
            return len(outputs_mw) * 0.5 * 10.0**-decimals if decimals else 0.0
    return 0.0
