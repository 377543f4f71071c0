"""Saying why there is no schedule, and calling a day impossible only when that is proven."""

import numpy as np

from solvermap.exact import deliverable_range_mw, solve_demands
from solvermap.model.fleet import Floats
from solvermap.schedule.horizon import Day, NoPlan
from solvermap.schedule.lp.formulation import Model, middle_mw, relaxed_model
from solvermap.schedule.lp.slp import START_PIECES, forbid_zones
from solvermap.schedule.thermal.decoupled import system_in
from solvermap.text import listed, plain

_RESCALE = "Change the profile, or scale it with --peak."
_SMOOTH = "Smooth the profile, or use --no-ramps."


def refuse_out_of_range(day: Day, periods: list[int]) -> None:
    """Raise NoPlan for the first of these periods that is beyond the thermal units' limits."""
    free = deliverable_range_mw(day.system.without_ramps())
    limits = np.tile(free, (day.hours.size, 1))
    limits[0] = deliverable_range_mw(system_in(day, 0))
    lowest, highest = day.demand_mw, day.demand_mw + day.spare_mw
    beyond = [t for t in periods if lowest[t] > limits[t, 1] or highest[t] < limits[t, 0]]
    if not beyond:
        return
    period = beyond[0]
    least, most = limits[period]
    after = " after losses" if day.system.losses else ""
    from_p0 = "within their ramp limits from p0"
    if (demand := lowest[period]) > most:
        limit = from_p0 if most < free[1] else "at pmax"
        reason = (
            f"{_mw(demand - most)} is missing. The thermal units must serve {_mw(demand)}, and "
            f"{limit} they deliver at most {_mw(most)}{after}."
        )
    else:
        demand = highest[period]
        limit = from_p0 if least > free[0] else "at pmin"
        reason = (
            f"there is {_mw(least - demand)} too much. The demand is {_mw(demand)}, and {limit} "
            f"the thermal units deliver at least {_mw(least)}{after}."
        )
    if len(beyond) > 1:
        reason += f" In all, {len(beyond):,} periods are out of range."
    if lowest.max() <= free[1] and highest.min() >= free[0]:
        remedy = "Change p0 or the profile, or use --no-ramps."
    else:
        remedy = _peaks_that_fit(day, limits, np.array(free))
    raise NoPlan(period, f"{reason} {remedy}", proven=True)


def _peaks_that_fit(day: Day, limits_mw: Floats, free_mw: Floats) -> str:
    """The peaks that put each period within its limits, or failing that within pmin and pmax."""
    if day.spare_mw.any() or day.demand_mw.min() <= 0:
        return _RESCALE
    for limits, also in (limits_mw, ""), (free_mw, " and change p0 or use --no-ramps"):
        peaks = limits * (day.demand_mw.max() / day.demand_mw)[:, None]
        low, high = np.ceil(max(peaks[:, 0].max(), 1)), np.floor(peaks[:, 1].min())
        if low <= high:
            peak = f"a --peak from {low:.0f} to {high:.0f}"
            return f"Change the profile, or scale it with {peak}{also}."
    return "No --peak fits both the lowest and the highest demand; change the profile."


def in_a_hole(day: Day, period: int, undecided: bool) -> NoPlan:
    """Why a period has no schedule although its demand is within the thermal units' limits."""
    demand = day.demand_mw[period]
    if undecided:
        return NoPlan(period, "the search gave up. Raise --effort.", proven=False)
    reason = (
        f"the thermal units must serve {_mw(demand)}, which lies in a gap left by their prohibited "
        f"zones or fuel ranges{_nearest(day, period)}."
    )
    if spare := day.spare_mw[period]:
        reason += f" Curtailing wind and solar adds at most {_mw(spare)}."
    proven = not spare or _curtailing_cannot_help(day, period)
    return NoPlan(period, f"{reason} Change the demand.", proven=proven)


def _curtailing_cannot_help(day: Day, period: int) -> bool:
    """Whether the period is proven impossible even with a unit that absorbs wind and solar."""
    system = system_in(day, period).with_sink(-float(day.spare_mw[period]), 0.0)
    found = solve_demands(system, day.demand_mw[[period]], tolerance=1)
    return not (found.solved[0] or found.undecided[0])


def _nearest(day: Day, period: int) -> str:
    """The edges of a gap, found by closing in on them from demands that can be met."""
    system, demand = system_in(day, period), day.demand_mw[period]
    edges: list[str] = []
    for end in deliverable_range_mw(system):
        near = demand
        for _ in range(4):
            tried = np.linspace(near, end, 200)
            met = np.append(solve_demands(system, tried[:-1], tolerance=1, effort=0.1).solved, True)
            near, end = tried[max(int(met.argmax()) - 1, 0)], tried[met.argmax()]
        edges.append(f"{_mw(end)} ({_mw(abs(end - demand))} {'more' if edges else 'missing'})")
    return f"; they can deliver {' or '.join(edges)}"


def failure_of(day: Day, offset: int = 0) -> NoPlan:
    """Why these periods, the first of which is number `offset`, have no plan together."""
    near = [middle_mw(day)]
    for _ in range(4 if day.fleet.b.size else 1):
        model = relaxed_model(day, near, 4 * START_PIECES if day.cascade else 4)
        if not (plan := model.solve()):
            return _water_failure(day)
        if model.programme.misses() and model.programme.proves_infeasible():
            return _power_failure(model, offset)
        near.append(plan.output_mw)
    return _not_found(day, offset)


def zone_failure(day: Day, offset: int) -> NoPlan | None:
    """Where the closest schedule outside the zones misses. The solver's word is not a proof."""
    if not day.curves.gaps_mw:
        return None
    model = relaxed_model(day, [middle_mw(day)], 4)
    forbid_zones(model)
    if not (model.solve() and model.programme.misses()):
        return None
    period, miss = _first_miss(model)
    reason = (
        f"{miss} in the closest schedule found, held by the ramp limits and prohibited zones. "
        f"A unit must cross a zone in one step. {_SMOOTH}"
    )
    return NoPlan(period + offset, reason, proven=False)


def _not_found(day: Day, offset: int) -> NoPlan:
    limits = "the water and the ramp limits" if day.cascade else "the ramp limits"
    reason = (
        f"The search could not fit periods {offset + 1} to {offset + day.hours.size} to {limits}. "
        "Ease the profile or those limits."
    )
    return NoPlan(None, reason, proven=False)


def _first_miss(model: Model) -> tuple[int, str]:
    """The first period out of balance, and by how much."""
    slacks = model.programme.values[model.power_slacks]
    period = int((slacks.sum(axis=0) > 1e-8).argmax())
    short, over = slacks[:, period]
    return period, f"{_mw(short)} is missing" if short > over else f"there is {_mw(over)} too much"


def _units(day: Day, picked: np.ndarray) -> str:
    names = np.array(day.system.unit_names)[picked].tolist()
    return f"unit{'s' * (len(names) > 1)} {listed(names)}"


def _power_failure(model: Model, offset: int) -> NoPlan:
    day, (period, miss) = model.day, _first_miss(model)
    short, over = model.programme.values[model.power_slacks[:, period]]
    bound_ramps = np.abs(model.ramp_prices()[period : period + 2]).max(axis=0) > 1e-9
    limits, walled = [], model.units_held_by_zones()
    if bound_ramps.any():
        limits.append(f"the ramp limits of {_units(day, bound_ramps)}")
    elif not walled.size:
        from_p0 = offset == period == 0 and not np.isnan(day.before_mw).all()
        limits.append(f"the thermal units' {'pmax' if short > over else 'pmin'}")
        limits += ["their ramps from p0"] * bool(from_p0)
    if walled.size:
        limits.append(f"prohibited zones that {_units(day, walled)} cannot ramp across in time")
    limits += ["the reservoirs' water and power limits"] * (day.cascade is not None)
    remedy = _SMOOTH if bound_ramps.any() or walled.size else _RESCALE
    reason = f"{miss} in the schedule that comes closest, held by {' and '.join(limits)}. {remedy}"
    return NoPlan(period + offset, reason, proven=True)


def _water_failure(day: Day) -> NoPlan:
    """Find the reservoir whose balance cannot close, whatever the demand."""
    if day.cascade is None:
        return _not_found(day, 0)
    model = relaxed_model(day, [middle_mw(day)], 4 * START_PIECES)
    assert model.water is not None
    slacks = model.programme.soften(model.water.balance, 100 * model.penalty)
    if not (model.programme.solve() and model.programme.proves_infeasible()):
        reason = "No discharge was found that keeps each hydro plant between its pmin and pmax."
        return NoPlan(None, f"{reason} Check the reservoirs table.", proven=False)
    misses: Floats = model.programme.values[slacks].sum(axis=1)
    side, plant = np.unravel_index(misses.argmax(), misses.shape)
    # A shortfall in the row is water that the reservoir had to be rid of.
    trouble = "too little water" if side else "too much water"
    remedy = "" if side or day.cascade.spill_max.any() else ", or allow --spill"
    reason = (
        f"Reservoir {plain(day.system.reservoirs[plant].name)} has {trouble}, by "
        f"{misses.max():,.6g}, for its volume, discharge and power limits. "
        f"Check its inflows and end volume{remedy}."
    )
    return NoPlan(None, reason, proven=True)


def _mw(value: float) -> str:
    return f"{value:,.3f} MW" if abs(value) >= 0.001 or not value else f"{value:.1e} MW"
