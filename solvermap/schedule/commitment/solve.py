"""From a system and a profile to a checked commitment with its lower bound."""

from collections.abc import Callable

import numpy as np

from solvermap.arguments import check_seed, number_within
from solvermap.errors import InfeasibleError, InputError, InternalError, Message, Option
from solvermap.model.feasibility import co2_t_per_h
from solvermap.model.fleet import Floats
from solvermap.model.gap import relative_gap
from solvermap.model.profile import Profile
from solvermap.model.system import System
from solvermap.schedule.commitment.clock import Clock
from solvermap.schedule.commitment.infeasibility import NoSchedule, check_units
from solvermap.schedule.commitment.problem import Problem, UnitSchedule, problem_of
from solvermap.schedule.commitment.replay import replay
from solvermap.schedule.commitment.result import Commitment, Progress, StopReason
from solvermap.schedule.commitment.rolling import search_horizon
from solvermap.schedule.commitment.search import Settings
from solvermap.text import plain

# With no time limit given, the search has this long, or this long for each period if that is more.
_DEFAULT_LIMIT_S = 120.0
_DEFAULT_LIMIT_S_PER_PERIOD = 1.0
# A schedule that uses the slack in its balance may cost a trifle less than any exact one.
_BOUND_SLACK = 1e-6


def commit_units(
    system: System,
    profile: Profile,
    usable_mw: Floats,
    prices_per_mwh: Floats,
    *,
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> Commitment:
    """Choose the running units and their outputs in every period, under the system's rules.

    `usable_mw` is (periods, plants) wind and solar that may be taken, at `prices_per_mwh`. The
    search ends at a relative gap of `tolerance`, at the time limit, or at a first Ctrl-C.
    Raises InfeasibleError, whose facts are `proven`, `period` (from 1), `rule` and `missing_mw`.
    """
    if system.reservoirs:
        raise InputError(
            f"{plain(system.name)} has reservoirs, which cannot be scheduled with ",
            Option("commit"),
            " or ",
            Option("reserve"),
            ". Leave those out, or take the reservoirs out of the system.",
        )
    settings = Settings(
        tolerance=number_within("tolerance", tolerance, 0, 1),
        effort=number_within("effort", effort, 0.001, 1000),
        seed=check_seed(seed),
    )
    periods = profile.hours.size
    if time_limit_s is None:
        time_limit_s = settings.effort * max(
            _DEFAULT_LIMIT_S, _DEFAULT_LIMIT_S_PER_PERIOD * periods
        )
    clock = Clock(number_within("time_limit_s", time_limit_s, 0.001, 1e9), periods, progress)

    least_mw = np.zeros_like(usable_mw)
    for index, plant in enumerate(profile.renewables):
        if plant.least_mw is not None:
            least_mw[:, index] = np.minimum(plant.least_mw, usable_mw[:, index])
    problem = problem_of(profile.starting(system), profile, least_mw, usable_mw, prices_per_mwh)
    try:
        with clock.catching_interrupt():
            check_units(problem)
            schedule, bound = search_horizon(problem, settings, clock)
    except NoSchedule as failure:
        if clock.interrupted:
            raise KeyboardInterrupt from None
        raise _refusal(profile, failure, clock) from None
    renewable_mw = _by_plant(problem, schedule, least_mw, usable_mw, prices_per_mwh)
    return _checked(problem, schedule, renewable_mw, bound, settings, clock)


def _checked(
    problem: Problem,
    schedule: UnitSchedule,
    renewable_mw: Floats,
    bound: float,
    settings: Settings,
    clock: Clock,
) -> Commitment:
    found = replay(problem, schedule)
    please = "This is a fault in solvermap; please report it with the system and the profile."
    if broken := [rule for rule, periods in found.broken.items() if periods.any()]:
        raise InternalError(
            f"The schedule failed its final check of: {', '.join(broken)}. {please}"
        )
    if bound > found.cost + _BOUND_SLACK * max(abs(found.cost), 1e3):
        raise InternalError(
            f"The bound {bound!r} is above the cost {found.cost!r} of a schedule, so neither is "
            f"given. {please}"
        )
    stopped_by: StopReason = "search ended"
    if relative_gap(found.cost, bound) <= settings.aimed_gap:
        stopped_by = "tolerance"
    elif clock.is_up():
        stopped_by = "interrupt" if clock.interrupted else "time limit"
    co2_t = None
    if problem.fleet.co2.size:
        co2_t = problem.hours * co2_t_per_h(problem.fleet, schedule.thermal_mw, schedule.running)
    return Commitment(
        thermal_mw=schedule.thermal_mw + 0.0,
        running=schedule.running,
        renewable_mw=renewable_mw,
        loss_mw=found.loss_mw,
        reserve_mw=np.maximum(found.reserve_mw, 0.0),
        required_reserve_mw=found.required_reserve_mw,
        fuel_cost=found.fuel_cost,
        start_cost=found.start_cost + found.stop_cost,
        stop_cost=found.stop_cost,
        contract_cost=found.contract_cost,
        starts=found.starts,
        stops=found.stops,
        co2_t=co2_t,
        lower_bound=min(float(bound), found.cost),
        stopped_by=stopped_by,
    )


def _by_plant(
    problem: Problem, schedule: UnitSchedule, least_mw: Floats, usable_mw: Floats, prices: Floats
) -> Floats:
    """Plants of one price give up the same share of what they may give up."""
    spare_mw = problem.most_renewable_mw - problem.least_renewable_mw
    curtailed_mw = problem.most_renewable_mw - schedule.renewable_mw
    share = np.divide(curtailed_mw, spare_mw, out=np.zeros_like(spare_mw), where=spare_mw > 0)
    column = np.searchsorted(problem.renewable_price_per_mwh, prices)
    return usable_mw - share[:, column].clip(0, 1) * (usable_mw - least_mw)


def _refusal(profile: Profile, failure: NoSchedule, clock: Clock) -> InfeasibleError:
    message = Message(
        "No schedule exists." if failure.proven else "No schedule was found; one may exist."
    )
    if failure.period is not None:
        message += f" In {profile.describe(failure.period)},"
    if failure.reason:
        message += f" {failure.reason}"
    if clock.is_up():
        message += Message(" The time ran out; give a longer ", Option("time_limit_s"), ".")
    return InfeasibleError(
        message,
        proven=failure.proven,
        period=None if failure.period is None else failure.period + 1,
        rule=failure.rule,
        missing_mw=failure.missing_mw,
    )
