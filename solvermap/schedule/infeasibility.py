"""Saying why there is no schedule, and calling a horizon impossible only when that is proven."""

import numpy as np

from solvermap.errors import Message, Option
from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Horizon, NoSchedule
from solvermap.schedule.lp.formulation import (
    BINDING_DUAL,
    ScheduleLP,
    proportional_outputs_mw,
    relaxed_lp,
)
from solvermap.schedule.lp.highs import SLACK_IN_USE
from solvermap.schedule.thermal.decoupled import system_in_period
from solvermap.text import listed, plain

_PEAK, _NO_RAMPS = Option("peak_mw"), Option("ramps", False)
_RESCALE = Message("Change the profile, or scale it with ", _PEAK, ".")
_SMOOTH = Message("Smooth the profile, or use ", _NO_RAMPS, ".")
# Costs do not matter to feasibility, but the tangents to a hydro curve do.
_THERMAL_PIECES, _HYDRO_PIECES = 4, 48
_LOSS_ROUNDS = 4  # each adds a plane under the loss, at the last solution
_WATER_PENALTY = 100  # times that on imbalance, so that only the water's own limits are missed
# The edge of an infeasible range is found to 200^-4 of the fleet's range, with no proof of cost.
_EDGE_ROUNDS, _EDGE_PROBES, _EDGE_EFFORT = 4, 200, 0.1


def check_range(horizon: Horizon, periods: list[int]) -> None:
    """Raise NoSchedule for the first of these periods that is beyond the thermal units' limits."""
    free = deliverable_range_mw(horizon.system.without_ramps())
    limits = np.tile(free, (horizon.hours.size, 1))
    limits[0] = deliverable_range_mw(system_in_period(horizon, 0))
    lowest, highest = horizon.demand_mw, horizon.demand_mw + horizon.curtailable_mw
    beyond = [t for t in periods if lowest[t] > limits[t, 1] or highest[t] < limits[t, 0]]
    if not beyond:
        return
    period, after = beyond[0], " after losses" if horizon.system.losses else ""
    (least, most), from_p0 = limits[period], "within their ramp limits from p0"
    if (demand := lowest[period]) > most:
        limit = from_p0 if most < free[1] else "at pmax"
        reason = (
            f"{_mw(demand - most)} is missing. The thermal units must serve {_mw(demand)}, and "
            f"{limit} they deliver at most {_mw(most)}{after}."
        )
    else:
        demand, limit = highest[period], from_p0 if least > free[0] else "at pmin"
        reason = (
            f"there is {_mw(least - demand)} too much. The demand is {_mw(demand)}, and {limit} "
            f"the thermal units deliver at least {_mw(least)}{after}."
        )
    if len(beyond) > 1:
        reason += f" In all, {len(beyond):,} periods are out of range."
    if lowest.max() <= free[1] and highest.min() >= free[0]:
        remedy = Message("Change p0 or the profile, or use ", _NO_RAMPS, ".")
    else:
        remedy = _peaks_that_fit(horizon, limits, np.array(free))
    missing_mw = float(demand - np.clip(demand, least, most))
    raise NoSchedule(period, reason, " ", remedy, proven=True, missing_mw=missing_mw)


def _peaks_that_fit(horizon: Horizon, limits_mw: Floats, free_mw: Floats) -> Message:
    """The peaks that put each period within its limits, or failing that within pmin and pmax."""
    if horizon.curtailable_mw.any() or horizon.demand_mw.min() <= 0:
        return _RESCALE
    for limits, also in (limits_mw, ""), (free_mw, Message(" and change p0 or use ", _NO_RAMPS)):
        peaks = limits * (horizon.demand_mw.max() / horizon.demand_mw)[:, None]
        low, high = np.ceil(max(peaks[:, 0].max(), 1)), np.floor(peaks[:, 1].min())
        if low <= high:
            span = f" from {low:.0f} to {high:.0f}"
            return Message("Change the profile, or scale it with a ", _PEAK, span, also, ".")
    return Message("No ", _PEAK, " fits both the lowest and highest demand; change the profile.")


def explain_period(horizon: Horizon, period: int, undecided: bool) -> NoSchedule:
    """Why a period has no dispatch although its demand is within the thermal units' limits."""
    if undecided:
        return NoSchedule(period, "the search gave up. Raise ", Option("effort"), ".", proven=False)
    system, demand = system_in_period(horizon, period), horizon.demand_mw[period]
    edges: list[str] = []
    for met in deliverable_range_mw(system):
        unmet = demand
        for _ in range(_EDGE_ROUNDS):
            tried = np.linspace(unmet, met, _EDGE_PROBES)
            solved = solve_demands(system, tried[:-1], tolerance=1, effort=_EDGE_EFFORT).solved
            first = int(np.append(solved, True).argmax())
            unmet, met = tried[max(first - 1, 0)], tried[first]
        edges.append(f"{_mw(met)} ({_mw(abs(met - demand))} {'more' if edges else 'missing'})")
    reason = (
        f"the thermal units must serve {_mw(demand)}, which lies in a gap left by their prohibited "
        f"zones or fuel ranges; they can deliver {' or '.join(edges)}."
    )
    proven = True
    if curtailable_mw := float(horizon.curtailable_mw[period]):
        reason += f" Curtailing wind and solar adds at most {_mw(curtailable_mw)}."
        # A unit that absorbs power stands for the curtailment.
        found = solve_demands(system.with_sink(-curtailable_mw, 0.0), [demand], tolerance=1)
        proven = not (found.solved[0] or found.undecided[0])
    return NoSchedule(period, f"{reason} Change the demand.", proven=proven)


def explain_window(horizon: Horizon, offset: int = 0) -> NoSchedule:
    """Why these periods, the first of which is number `offset`, have no schedule together."""
    near = [proportional_outputs_mw(horizon)]
    for _ in range(_LOSS_ROUNDS if horizon.fleet.b.size else 1):
        model = relaxed_lp(horizon, near, _HYDRO_PIECES if horizon.cascade else _THERMAL_PIECES)
        if not (relaxed := model.solve()):
            if horizon.cascade:
                return _explain_water(horizon)
            break
        if model.lp.uses_slack() and model.lp.proves_infeasible():
            return _explain_imbalance(model, offset)
        near.append(relaxed.output_mw)
    limits = "the water and the ramp limits" if horizon.cascade else "the ramp limits"
    reason = f"The search could not fit periods {offset + 1} to {offset + horizon.hours.size} to "
    return NoSchedule(None, f"{reason}{limits}. Ease the profile or those limits.", proven=False)


def explain_zones(horizon: Horizon, offset: int) -> NoSchedule | None:
    """Where the closest schedule outside the zones misses. The solver's word is not a proof."""
    if not horizon.curves.zones_mw:
        return None
    model = relaxed_lp(horizon, [proportional_outputs_mw(horizon)], _THERMAL_PIECES)
    model.forbid_zones()
    if not (model.solve() and model.lp.uses_slack()):
        return None
    period, missing_mw = _first_imbalance(model)
    reason = (
        f"{_imbalance(missing_mw)} in the closest schedule found, held by the ramp limits and "
        "prohibited zones. A unit must cross a zone in one step. "
    )
    return NoSchedule(period + offset, reason, _SMOOTH, proven=False, missing_mw=missing_mw)


def _first_imbalance(model: ScheduleLP) -> tuple[int, float]:
    """The first period out of balance, and the MW missing in it; negative for too much."""
    shortfall, excess = model.lp.values[model.imbalance]
    period = int((shortfall + excess > SLACK_IN_USE).argmax())
    return period, float(shortfall[period] - excess[period])


def _explain_imbalance(model: ScheduleLP, offset: int) -> NoSchedule:
    horizon, (period, missing_mw) = model.horizon, _first_imbalance(model)

    def units(picked: np.ndarray) -> str:
        names = np.array(horizon.system.unit_names)[picked].tolist()
        return f"{'units' if len(names) > 1 else 'unit'} {listed(names)}"

    ramping = np.abs(model.ramp_duals()[period : period + 2]).max(axis=0) > BINDING_DUAL
    limits, held = [], model.units_held_by_zones()
    if ramping.any():
        limits.append(f"the ramp limits of {units(ramping)}")
    elif not held.size:
        limits.append(f"the thermal units' {'pmax' if missing_mw > 0 else 'pmin'}")
        if offset == period == 0 and not np.isnan(horizon.initial_mw).all():
            limits.append("their ramps from p0")
    if held.size:
        limits.append(f"prohibited zones that {units(held)} cannot ramp across in time")
    if horizon.cascade:
        limits.append("the reservoirs' water and power limits")
    reason = f"{_imbalance(missing_mw)} in the schedule that comes closest, held by "
    remedy = f"{' and '.join(limits)}. " + (_SMOOTH if ramping.any() or held.size else _RESCALE)
    return NoSchedule(period + offset, reason, remedy, proven=True, missing_mw=missing_mw)


def _explain_water(horizon: Horizon) -> NoSchedule:
    """Find the reservoir whose balance cannot close, whatever the demand."""
    model = relaxed_lp(horizon, [proportional_outputs_mw(horizon)], _HYDRO_PIECES)
    assert model.water is not None and horizon.cascade is not None
    slacks = model.lp.add_slacks(model.water.balance, _WATER_PENALTY * model.imbalance_per_mwh)
    if not (model.lp.solve() and model.lp.proves_infeasible()):
        reason = "No discharge was found that keeps each hydro plant between its pmin and pmax."
        return NoSchedule(None, f"{reason} Check the reservoirs table.", proven=False)
    # A shortfall in the row is water that the reservoir had to shed; an excess, water it lacks.
    misses: Floats = model.lp.values[slacks].sum(axis=1)
    is_dry, plant = np.unravel_index(misses.argmax(), misses.shape)
    can_spill = horizon.cascade.spill_max.any()
    remedy = "" if is_dry or can_spill else Message(", or allow ", Option("spill", True))
    reason = (
        f"Reservoir {plain(horizon.system.reservoirs[plant].name)} has too "
        f"{'little' if is_dry else 'much'} water, by {misses.max():,.6g}, for its volume, "
        "discharge and power limits. Check its inflows and end volume"
    )
    return NoSchedule(None, reason, remedy, ".", proven=True)


def _imbalance(missing_mw: float) -> str:
    amount = _mw(abs(missing_mw))
    return f"{amount} is missing" if missing_mw > 0 else f"there is {amount} too much"


def _mw(value: float) -> str:
    return f"{value:,.3f} MW" if round(value, 3) or not value else f"{value:.1e} MW"
