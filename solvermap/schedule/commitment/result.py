"""What `commit_units` returns, and what it reports on the way."""

from typing import Literal, NamedTuple

from solvermap.model.fleet import Booleans, Floats

StopReason = Literal["tolerance", "time limit", "interrupt", "search ended"]


class Progress(NamedTuple):
    """The best cost and bound so far; None until there is one for the whole horizon."""

    cost: float | None
    lower_bound: float | None
    seconds: float
    periods_done: int
    periods: int


class Commitment(NamedTuple):
    """A checked schedule. Arrays have a row for each period; costs are for its whole length."""

    thermal_mw: Floats
    running: Booleans
    renewable_mw: Floats
    loss_mw: Floats
    reserve_mw: Floats
    required_reserve_mw: Floats
    fuel_cost: Floats
    # Of starts and stops together; `stop_cost` is the part that stops cause.
    start_cost: Floats
    stop_cost: Floats
    contract_cost: Floats
    starts: Booleans
    stops: Booleans
    co2_t: Floats | None
    lower_bound: float
    stopped_by: StopReason

    @property
    def total_cost(self) -> float:
        return float(self.fuel_cost.sum() + self.start_cost.sum() + self.contract_cost.sum())
