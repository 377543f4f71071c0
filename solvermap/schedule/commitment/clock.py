"""The time limit, Ctrl-C and progress, which every step of the search shares."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solvermap.schedule.commitment.result import Progress

_REPORT_EVERY_S = 1.0


class Clock:
    """Solvers ask `is_up` often; that is also when progress is reported."""

    def __init__(
        self, limit_s: float, periods: int, report: Callable[[Progress], None] | None = None
    ) -> None:
        self._began = self._reported = time.monotonic()
        self._deadline = self._began + limit_s
        self._report = report
        self._progress = Progress(None, None, 0.0, periods, periods)
        self.interrupted = False

    @property
    def left_s(self) -> float:
        return 0.0 if self.interrupted else max(self._deadline - time.monotonic(), 0.0)

    def is_up(self) -> bool:
        if time.monotonic() - self._reported >= _REPORT_EVERY_S:
            self._send()
        return self.left_s == 0

    def show(self, cost: float, lower_bound: float) -> None:
        """Take note of the whole horizon's cost and bound, which are infinite while unknown."""
        known_cost = cost if math.isfinite(cost) else None
        is_cheaper = known_cost != self._progress.cost
        self._progress = self._progress._replace(
            cost=known_cost,
            lower_bound=min(lower_bound, cost) if math.isfinite(lower_bound) else None,
        )
        if is_cheaper:
            self._send()

    def show_periods_done(self, periods: int) -> None:
        self._progress = self._progress._replace(periods_done=periods)
        self._send()

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Give a step only this fraction of the time that is left."""
        deadline = self._deadline
        self._deadline = min(time.monotonic() + fraction * self.left_s, deadline)
        try:
            yield
        finally:
            self._deadline = deadline

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let a first Ctrl-C end the search as the time limit does. A second acts as usual."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _send(self) -> None:
        self._reported = time.monotonic()
        if self._report:
            self._report(self._progress._replace(seconds=self._reported - self._began))
