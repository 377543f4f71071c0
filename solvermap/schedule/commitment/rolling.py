"""A horizon in overlapping windows, so that no MILP grows with its length.

Each window is searched from the history that the kept periods leave, and its first half is kept.
The bound is the sum over stretches that do not overlap, each freed of its history.
"""

from dataclasses import replace

import numpy as np

from solvermap.schedule.commitment.clock import Clock
from solvermap.schedule.commitment.infeasibility import NoSchedule, explain
from solvermap.schedule.commitment.problem import History, Problem, UnitSchedule, unknown_history
from solvermap.schedule.commitment.search import Search, Settings

# A window is this long, but has no fewer and no more periods than these.
_WINDOW_H, _FEWEST_PERIODS, _MOST_PERIODS = 48, 48, 192
# A horizon of up to this many windows is solved whole.
_WHOLE_WINDOWS = 1.5
_BOUND_SHARE = 0.2
# Once the time is up, each window that is left takes the first schedule within this gap.
_HASTY_TOLERANCE = 0.05
_UNLIMITED_S = 1e9
# A window with no schedule takes back up to this many of the kept halves before it.
_MOST_RETREATS = 2


def search_horizon(
    problem: Problem, settings: Settings, clock: Clock
) -> tuple[UnitSchedule, float]:
    """The best schedule found, and a lower bound. Raises NoSchedule."""
    length = int(np.clip(_WINDOW_H / np.median(problem.hours), _FEWEST_PERIODS, _MOST_PERIODS))
    if problem.periods > _WHOLE_WINDOWS * length:
        bound = _bound_by_stretches(problem, settings, clock, length)
        clock.show(np.inf, bound)
        return _roll(problem, settings, clock, length), bound
    search = Search(problem, settings, clock, clock.show)
    search.run()
    if search.best is None:
        raise explain(problem, clock) if search.bound == np.inf else NoSchedule("", proven=False)
    return search.best, search.bound


def _bound_by_stretches(problem: Problem, settings: Settings, clock: Clock, length: int) -> float:
    bound = 0.0
    with clock.share(_BOUND_SHARE):
        for start in range(0, problem.periods, length):
            bound += Search(_freed(problem, start, start + length), settings, clock).bound_only()
            if bound == np.inf:
                break
    if bound == np.inf:
        raise _explained(_freed(problem, start, start + length), start, clock, proven=True)
    return bound


def _freed(problem: Problem, start: int, stop: int) -> Problem:
    history = unknown_history(len(problem.units)) if start else problem.history
    return problem.window(start, stop, history)


def _explained(window: Problem, start: int, clock: Clock, proven: bool) -> NoSchedule:
    failure = explain(window, clock)
    failure.proven &= proven
    failure.period = None if failure.period is None else failure.period + start
    return failure


def _roll(problem: Problem, settings: Settings, clock: Clock, length: int) -> UnitSchedule:
    schedule, kept = problem.blank_schedule(), length // 2
    histories, start = {0: problem.history}, 0
    while True:
        stop = min(start + length, problem.periods)
        windows_left = 1 + -(-(problem.periods - stop) // kept)
        for first in range(start, max(start - _MOST_RETREATS * kept, 0) - 1, -kept):
            window = _window_after(problem, schedule, first, stop, histories[first])
            if found := _search_window(window, settings, clock, 1 / windows_left):
                break
        else:
            raise _explained(window, first, Clock(_UNLIMITED_S, window.periods), proven=not first)
        schedule.write(first, found)
        if stop == problem.periods:
            return schedule
        for begin in range(first, start + 1, kept):
            part = schedule.part(begin, begin + kept)
            histories[begin + kept] = histories[begin].after(
                part, problem.hours[begin : begin + kept]
            )
        histories.pop(start - _MOST_RETREATS * kept, None)
        start += kept
        clock.show_periods_done(start)


def _window_after(
    problem: Problem, planned: UnitSchedule, start: int, stop: int, history: History
) -> Problem:
    window = problem.window(start, stop, history)
    # A stop that was not planned could take back reserve that the last kept period counted on.
    held_on = window.held_on.copy()
    if start:
        is_limited = problem.rules.stop_capacity_mw < problem.rules.pmax_mw
        held_on[0] |= is_limited & history.running & planned.running[start]
    return replace(window, held_on=held_on)


def _search_window(
    window: Problem, settings: Settings, clock: Clock, share: float
) -> UnitSchedule | None:
    with clock.share(share):
        search = Search(window, settings, clock)
        search.run()
    if search.best is None and search.bound < np.inf:
        # Half a horizon is of no use, so the rest is finished even after the time is up.
        hasty = settings._replace(tolerance=max(settings.tolerance, _HASTY_TOLERANCE))
        search = Search(window, hasty, Clock(_UNLIMITED_S, window.periods))
        search.run()
    return search.best
