"""The best moves from the present outputs to a demand, with a proven bound."""

import logging
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvermap.arguments import MAX_MW, finite_number, number_within
from solvermap.errors import InfeasibleError, InputError, InternalError, Option
from solvermap.exact import Solutions, solve_demands
from solvermap.model import SLACK_MW, Reserve, System
from solvermap.model.feasibility import co2_t_per_h, evaluate
from solvermap.model.fleet import Fleet
from solvermap.model.gap import relative_gap
from solvermap.realtime.present import by_unit_name, present_states
from solvermap.realtime.reach import Reach, Situation, with_charges
from solvermap.realtime.result import Redispatch
from solvermap.realtime.shortfall import LONGEST_WAIT_MINUTES, nearest_deliverable, unmet_demand
from solvermap.realtime.ties import without_idle_trades
from solvermap.text import mw

TOLERANCE = 1e-6
_SHORTEST_MINUTES = 0.01
_HIGHEST_MOVE_COST = 1e6
# Where reserve decides how much wind must go, the range is narrowed this often to one of its parts.
_CURTAILMENT_ROUNDS, _CURTAILMENT_PARTS = 4, 64

_log = logging.getLogger(__name__)


class _Request(NamedTuple):
    demand_mw: float
    wind_mw: float
    solar_mw: float
    minutes: float
    move_cost: float
    without: list[str]


def dispatch(
    system: System | str | os.PathLike[str],
    demand_mw: float,
    *,
    present: Any = None,
    minutes: float = 60.0,
    without: str | Iterable[str] = (),
    derates_mw: Mapping[str, float] | None = None,
    move_cost: float = 0.0,
    commit: bool | None = None,
    reserve: float | str | None = None,
    wind_mw: float = 0.0,
    solar_mw: float = 0.0,
    effort: float = 1.0,
    encoding: str | None = None,
) -> Redispatch:
    """Find the cheapest moves that meet a demand in the next minutes.

    Parameters
    ----------
    system
        A system, a name or path to load, or a map file, whose system and rules are taken.
    present
        The outputs now, in place of `p0`: a dict of names and MW, an earlier answer, or a
        DataFrame or file with `unit` and `output`. A unit at 0 MW whose pmin is above 0 is off.
    minutes
        The period's length, over which ramps act.
    without, derates_mw
        Units that are out, and the most that others can make. Both hold at once.
    move_cost
        A charge in $ for each MW that a unit moves.
    commit, reserve
        As in `build_map`. None keeps a map's own rule.
    wind_mw, solar_mw
        Taken off the demand, and curtailed only as far as feasibility requires.
    effort
        A factor on the work that the proof may take.
    encoding
        The code page of a `present` file that is not Unicode.

    Raises
    ------
    InfeasibleError
        If the demand cannot be met in time. Its `facts` hold `missing_mw`, `binding` as
        {limit: units}, and `minutes_needed`, which is None if no time would do.
    InputError
        For a bad argument.
    """
    system = _under_rules(open_system(system), commit, reserve)
    out = [without] if isinstance(without, str) else without
    request = _Request(
        demand_mw=finite_number(demand_mw, "The demand"),
        wind_mw=finite_number(wind_mw, "Wind", 0, MAX_MW),
        solar_mw=finite_number(solar_mw, "Solar", 0, MAX_MW),
        minutes=number_within("minutes", minutes, _SHORTEST_MINUTES, LONGEST_WAIT_MINUTES),
        move_cost=number_within("move_cost", move_cost, 0, _HIGHEST_MOVE_COST),
        without=list(dict.fromkeys(map(system.unit_name, out))),
    )
    effort = number_within("effort", effort, 1e-6, 1000)
    # A share is of the whole demand, whatever wind and solar take of it.
    required_mw = system.reserve.required_mw(request.demand_mw, 0.0)
    held = system._replace(reserve=Reserve(max(required_mw, 0.0), 0.0, system.reserve.largest))
    derates = by_unit_name(system, derates_mw or {}, "derate")
    derates |= dict.fromkeys(request.without, -math.inf)
    situation = Situation(held, present_states(system, present, encoding), derates)

    hours = request.minutes / 60
    reaches = situation.reaches(hours)
    net_mw = request.demand_mw - request.wind_mw - request.solar_mw
    if not all(reach.segments for reach in reaches) or abs(net_mw) > MAX_MW * len(reaches):
        raise unmet_demand(situation, net_mw, request.minutes)
    charged = situation.fleet(
        [
            with_charges(reach, state, hours, request.move_cost)
            for reach, state in zip(reaches, situation.states, strict=True)
        ]
    )
    found = solve_demands(charged, [net_mw], tolerance=TOLERANCE, effort=effort)
    if found.undecided[0]:
        undecided = f"No dispatch for {mw(net_mw)} MW was found, and none was ruled out."
        raise InfeasibleError(undecided, " Try a higher ", Option("effort"), ".")
    if not found.solved[0]:
        net_mw = _least_demand_met(situation, reaches, charged, net_mw, request)
        found = solve_demands(charged, [net_mw], tolerance=TOLERANCE, effort=effort)
        if not found.solved[0]:
            raise unmet_demand(situation, net_mw, request.minutes)
    return _answer(system, situation, reaches, charged, request, net_mw, found)


def open_system(source: System | str | os.PathLike[str], **keywords: Any) -> System:
    """A system from a map file, or from whatever `load_system` reads with these keywords."""
    if isinstance(source, System):
        return source
    if not _is_parquet(source):
        from solvermap.readers import load_system

        return load_system(source, **keywords)
    from solvermap.store.reader import MapReader
    from solvermap.store.source import source_warning

    for keyword, value in keywords.items():
        unused = Option(keyword, value if value is False else None)
        raise InputError(unused, f" is for reading a fleet, and {source} is a map. Leave it out.")
    reader = MapReader(Path(source))
    reader.all_rows()  # The digest shows that the stored system is the one that was built.
    if warning := source_warning(reader.path, reader.header):
        _log.warning("%s", warning)
    return reader.header.system


def _is_parquet(source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        with Path(source).open("rb") as file:
            return file.read(4) == b"PAR1"
    except (OSError, ValueError):
        return Path(source).suffix == ".parquet"


def _under_rules(system: System, commit: bool | None, reserve: float | str | None) -> System:
    commit = system.commit if commit is None else commit
    system = system.with_rules(commit, system.reserve if reserve is None else reserve)
    if system.reservoirs:
        _log.info("The dispatch covers the thermal units; a schedule runs the reservoirs too.")
    return system


def _least_demand_met(
    situation: Situation, reaches: list[Reach], fleet: Fleet, net_mw: float, request: _Request
) -> float:
    """The least demand above `net_mw` that curtailing can make feasible, or `net_mw` if none."""
    if net_mw == request.demand_mw:
        return net_mw
    least = nearest_deliverable(situation.system, reaches, net_mw).above_mw
    if least is None or least > request.demand_mw + SLACK_MW:
        return net_mw if least is None else request.demand_mw
    least, most = min(least, request.demand_mw), request.demand_mw
    if not fleet.reserve.is_asked:
        return least
    # More demand may let more units run, and so hold more reserve.
    for _ in range(_CURTAILMENT_ROUNDS):
        demands = np.linspace(least, most, _CURTAILMENT_PARTS + 1)
        met = np.flatnonzero(solve_demands(fleet, demands, tolerance=1.0).solved)
        if not len(met):
            return net_mw
        least, most = float(demands[max(met[0] - 1, 0)]), float(demands[met[0]])
    return most


def _answer(
    system: System,
    situation: Situation,
    reaches: list[Reach],
    charged: Fleet,
    request: _Request,
    net_mw: float,
    found: Solutions,
) -> Redispatch:
    names, hours = system.unit_names, request.minutes / 60
    now = np.array([math.nan if s.output_mw is None else s.output_mw for s in situation.states])
    outputs, running = without_idle_trades(
        system, charged, net_mw, now, found.dispatch_mw[0], found.running[0]
    )
    fleet = situation.fleet([reach.segments for reach in reaches])
    checked = evaluate(fleet, net_mw, outputs, running)
    cost_per_h = float(checked.cost_per_h)
    units = list(zip(names, reaches, situation.states, running.tolist(), strict=True))
    start_cost = sum(reach.start_cost if runs else reach.stop_cost for _, reach, _, runs in units)
    movement_mw = float(np.nansum(np.abs(outputs - now)))
    period_cost = cost_per_h * hours + start_cost + request.move_cost * movement_mw
    if abs(relative_gap(period_cost / hours, found.cost_per_h[0])) > TOLERANCE:
        raise InternalError("The moves do not cost what the solver proved. Please report this.")
    # The solver has checked its bound against its own cost, and the two costs agree.
    lower_bound = min(float(found.lower_bound_per_h[0]) * hours, period_cost)
    is_charged = request.move_cost or any(r.start_cost or r.stop_cost for r in reaches)

    offered = request.wind_mw + request.solar_mw
    curtailed = max(net_mw - (request.demand_mw - offered), 0.0) if offered else 0.0
    curtailed = curtailed if curtailed > SLACK_MW else 0.0
    taken = 1 - curtailed / offered if offered else 0.0
    price = 0.0 if curtailed else float(found.marginal_cost_per_mwh[0])
    return Redispatch(
        requested_mw=request.demand_mw,
        demand_mw=net_mw,
        minutes=request.minutes,
        dispatch_mw=dict(zip(names, (outputs + 0.0).tolist(), strict=True)),
        change_mw={n: c for n, c in zip(names, (outputs - now).tolist(), strict=True) if c == c},
        movement_mw=movement_mw,
        off=[name for name, _, _, runs in units if not runs],
        starts=[name for name, _, state, runs in units if runs and state.running is False],
        stops=[n for n, r, state, runs in units if state.running and not runs and r.floor != "out"],
        without=[name for name, reach, _, _ in units if reach.floor == "out"],
        status={n: _status(r, p, runs) for (n, r, _, runs), p in zip(units, outputs, strict=True)},
        period_cost=period_cost,
        lower_bound=lower_bound,
        gap=relative_gap(period_cost, lower_bound),
        start_cost=start_cost,
        cost_per_h=cost_per_h,
        lower_bound_per_h=None if is_charged else min(lower_bound / hours, cost_per_h),
        marginal_cost_per_mwh=None if math.isnan(price) else price,
        loss_mw=float(checked.loss_mw),
        reserve_mw=max(float(checked.reserve_mw), 0.0),
        co2_t_per_h=float(co2_t_per_h(fleet, outputs, running)) if system.knows_co2 else None,
        wind_mw=request.wind_mw * taken,
        solar_mw=request.solar_mw * taken,
        curtailed_mw=curtailed,
        net_mw=net_mw,
        system=system,
    )


def _status(reach: Reach, output_mw: float, running: bool) -> str:
    if not running:
        return "out" if reach.floor == "out" else "off"
    own = [segment for segment in reach.segments if segment.running]
    if output_mw >= max(segment.high_mw for segment in own) - SLACK_MW:
        return f"at {reach.ceiling}"
    if output_mw <= own[0].low_mw + SLACK_MW:
        return f"at {reach.floor}" if reach.floor == "ramp-down limit" else "at minimum"
    return ""
