"""Why a map has no answer for a demand: as values, and in words."""

import math
from enum import Enum, auto
from typing import NamedTuple

from solvermap.errors import InfeasibleError, Message, Option
from solvermap.store.header import Header
from solvermap.text import mw, rounded_mw


class Cause(Enum):
    ABOVE_CAPACITY = auto()
    BELOW_MINIMUM = auto()
    UNDECIDED = auto()
    # The build was told to leave these demands out.
    BELOW_MAPPED = auto()
    ABOVE_MAPPED = auto()
    SHORT_OF_RESERVE = auto()
    # A multiple of the step that is proven to have no dispatch.
    CANNOT_BE_MET = auto()
    # Any other demand without a row in reach. Nothing is known of the demand itself.
    NO_ROW = auto()


_AFTER_MISSING = {
    Cause.ABOVE_CAPACITY: " MW short",
    Cause.BELOW_MINIMUM: " MW too much",
    Cause.SHORT_OF_RESERVE: " MW of reserve are missing",
}


class Refusal(NamedTuple):
    """`missing_mw` is the distance from `limit_mw`, or the reserve that the nearest step lacks."""

    demand_mw: float
    cause: Cause
    # The nearest stored demands below and above.
    below_mw: float | None
    above_mw: float | None
    limit_mw: float | None = None
    missing_mw: float | None = None

    def error(self) -> InfeasibleError:
        return InfeasibleError(self.message(), refusal=self, missing_mw=self.missing_mw)

    def message(self) -> Message:
        words, ending = self.wording()
        missing = "" if self.missing_mw is None else rounded_mw(self.missing_mw)
        return Message(mw(self.demand_mw), words, missing, ending)

    def wording(self) -> tuple[Message, str]:
        """The words after the demand, and those after the MW missing. Exports fill in both."""
        return (
            " MW " + self._cause_in_words(),
            f"{_AFTER_MISSING.get(self.cause, '')}.{self.nearest()}",
        )

    def nearest(self) -> str:
        rows = [f"{mw(row)} MW" for row in (self.below_mw, self.above_mw) if row is not None]
        if not rows:
            return ""
        return f" The nearest {'rows are' if rows[1:] else 'row is'} {' and '.join(rows)}."

    def _cause_in_words(self) -> Message:
        limit = rounded_mw(self.limit_mw or 0)
        match self.cause:
            case Cause.ABOVE_CAPACITY:
                words = f"the fleet delivers at most {limit} MW, "
                return Message("is outside the map: ", words)
            case Cause.BELOW_MINIMUM:
                words = f"the fleet delivers at least {limit} MW, "
                return Message("is outside the map: ", words)
            case Cause.UNDECIDED:
                words = "is undecided: the build neither found a dispatch nor ruled one out"
                return Message(words, " (build with a higher ", Option("effort"), ")")
            case Cause.BELOW_MAPPED | Cause.ABOVE_MAPPED:
                keyword = "min_mw" if self.cause is Cause.BELOW_MAPPED else "max_mw"
                return Message("is outside the map, which was built with ", Option(keyword))
            case Cause.SHORT_OF_RESERVE:
                words = "the nearest step can be met, but "
                return Message("has no row for want of reserve: ", words)
            case Cause.CANNOT_BE_MET:
                return Message("cannot be met: it is in a hole between the units' allowed outputs")
            case Cause.NO_ROW:
                words = "has no row within half a step ("
                return Message(words, Option("rebalance", True), " tries the exact demand)")


def refusal_of(
    header: Header, demand_mw: float, below_mw: float | None, above_mw: float | None
) -> Refusal:
    summary, settings = header.summary, header.settings
    least, most = summary.least_deliverable_mw, summary.most_deliverable_mw
    found = Refusal(demand_mw, Cause.NO_ROW, below_mw, above_mw)
    if demand_mw > most:
        return found._replace(
            cause=Cause.ABOVE_CAPACITY, limit_mw=most, missing_mw=demand_mw - most
        )
    if demand_mw < least:
        over = least - demand_mw
        return found._replace(cause=Cause.BELOW_MINIMUM, limit_mw=least, missing_mw=over)
    half_step = settings.step_mw / 2
    if touches_undecided(header, demand_mw - half_step, demand_mw + half_step):
        return found._replace(cause=Cause.UNDECIDED)
    if settings.min_mw is not None and demand_mw < settings.min_mw:
        return found._replace(cause=Cause.BELOW_MAPPED)
    if settings.max_mw is not None and demand_mw > settings.max_mw:
        return found._replace(cause=Cause.ABOVE_MAPPED)
    nearest_step = math.floor(demand_mw / settings.step_mw + 0.5) * settings.step_mw
    for first, last, at_first, at_last in summary.reserve_shortfalls_mw:
        if first - half_step <= nearest_step < last + half_step:
            along = (nearest_step - first) / (last - first) if last > first else 0.0
            missing = at_first + along * (at_last - at_first)
            return found._replace(cause=Cause.SHORT_OF_RESERVE, missing_mw=missing)
    on_the_grid = math.isclose(demand_mw, nearest_step, rel_tol=1e-12)
    if on_the_grid and any(first <= demand_mw <= last for first, last in summary.holes_mw):
        return found._replace(cause=Cause.CANNOT_BE_MET)
    return found


def touches_undecided(header: Header, low_mw: float, high_mw: float) -> bool:
    return any(low_mw <= last and first <= high_mw for first, last in header.summary.undecided_mw)
