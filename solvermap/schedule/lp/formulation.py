"""A horizon as a linear programme: a relaxation for bounds and starts, a local model for SLP."""

import numpy as np

from solvermap.model import SLACK_MW
from solvermap.model.fleet import Floats, Integers, loss_mw
from solvermap.schedule.horizon import Horizon, Schedule, curtailment_penalty_per_mwh
from solvermap.schedule.lp.envelopes import ROUNDING_MW, PiecewiseCosts
from solvermap.schedule.lp.highs import LinearProgramme
from solvermap.schedule.lp.reservoirs import WaterIndices, add_local_water, add_relaxed_water

BINDING_DUAL = 1e-9  # a row with a smaller dual does not bind
_IMBALANCE_PENALTY = 100  # times that on curtailment, which must always be the cheaper way out
_EIGENVALUE_ERROR = 1e-12  # relative to the size of B


class ScheduleLP:
    """What both programmes share: costs, ramps, curtailment and a power balance with slacks."""

    def __init__(self, horizon: Horizon, costs: PiecewiseCosts) -> None:
        self.horizon, hours, curves = horizon, horizon.hours, horizon.curves
        self.water: WaterIndices | None = None
        self.lp = lp = LinearProgramme()
        curtailment_per_mwh = curtailment_penalty_per_mwh(horizon)
        self.imbalance_per_mwh = _IMBALANCE_PENALTY * curtailment_per_mwh
        self.low_mw, self.high_mw = costs.nodes_mw[..., 0], costs.nodes_mw[..., -1]
        self.output = lp.add_columns(self.low_mw, self.high_mw)
        self._add_costs(costs)
        self._add_ramps()
        self.curtailed = lp.add_columns(0.0, horizon.curtailable_mw, curtailment_per_mwh * hours)
        self.balance = lp.add_rows(horizon.demand_mw, horizon.demand_mw)
        lp.add_terms(self.balance[:, None], self.output)
        lp.add_terms(self.balance, self.curtailed, -1.0)
        self.imbalance = lp.add_slacks(self.balance, self.imbalance_per_mwh * hours)
        fleet, largest_mw = horizon.fleet, np.maximum(np.abs(curves.low_mw), np.abs(curves.high_mw))
        sizes = fleet._replace(b=np.abs(fleet.b), b0=np.abs(fleet.b0), b00=abs(fleet.b00))
        most_loss_mw = np.full(hours.size, 2 * loss_mw(sizes, largest_mw))
        self.loss = lp.add_columns(-most_loss_mw, most_loss_mw)
        lp.add_terms(self.balance, self.loss, -1.0)

    def solve(self) -> Schedule | None:
        return self.schedule() if self.lp.solve() else None

    def schedule(self) -> Schedule:
        values, no_water = self.lp.values, np.zeros((self.horizon.hours.size, 0))
        discharge = values[self.water.discharge] if self.water else no_water
        spill = values[self.water.spill] if self.water else no_water
        return Schedule(values[self.output], values[self.curtailed], discharge, spill)

    def ramp_duals(self) -> Floats:
        """(periods, units): the dual of each ramp limit between two periods, else zero."""
        duals = np.zeros(self.output.shape)
        duals[1:][self._may_bind] = self.lp.duals[self._ramps]
        return duals

    def add_reachability_limits(self) -> None:
        """Keep each unit on the near side of any zone that it cannot yet have crossed."""
        low, high = _reachable_mw(self.horizon, -1), _reachable_mw(self.horizon, 1)
        limited = (low > self.low_mw) | (high < self.high_mw)
        self._reach_rows = self.lp.add_rows(low[limited], high[limited])
        self._reach_units = limited.nonzero()[1]
        self.lp.add_terms(self._reach_rows, self.output[limited])

    def units_held_by_zones(self) -> Integers:
        """The units whose reachability limits bind the solution."""
        return np.unique(self._reach_units[np.abs(self.lp.duals[self._reach_rows]) > BINDING_DUAL])

    def allow_curtailment(self, most_mwh: float, saving_per_mwh: Floats) -> None:
        """Price curtailment at what it saves in contracts, not at the penalty, up to a total."""
        self.lp.add_terms(self.lp.add_rows([-np.inf], most_mwh), self.curtailed, self.horizon.hours)
        self.lp.set_costs(self.curtailed, -saving_per_mwh * self.horizon.hours)

    def add_water(self, water: WaterIndices) -> None:
        self.water = water
        self.lp.add_terms(self.balance[:, None], water.power)

    def add_loss_plane(self, at_mw: Floats, side: int) -> None:
        """Hold the loss above a plane (side 1), below one (-1), or on its tangent (0) at `at_mw`.

        If s lifts every eigenvalue of side * B to zero or more, then side * (loss - tangent) is at
        least -s |P - at|^2, and each unit's square is at most its chord between the unit's limits.
        """
        fleet, low, high = self.horizon.fleet, self.low_mw, self.high_mw
        slopes = fleet.b0 + (2 * at_mw @ fleet.b if fleet.b.size else np.zeros_like(at_mw))
        level = loss_mw(fleet, at_mw) - (slopes * at_mw).sum(axis=1)
        if side and fleet.b.size:
            least = np.linalg.eigvalsh(side * fleet.b)[0] - _EIGENVALUE_ERROR * abs(fleet.b).sum()
            lift = side * max(-least, 0.0)
            slopes = slopes - lift * (low + high - 2 * at_mw)
            level -= lift * (at_mw**2 - low * high).sum(axis=1)
        rows = self.lp.add_rows(level if side >= 0 else -np.inf, level if side <= 0 else np.inf)
        self.lp.add_terms(rows, self.loss)
        self.lp.add_terms(rows[:, None], self.output, -slopes)

    def forbid_zones(self) -> None:
        """Make the programme mixed-integer, with a choice of side for each zone in each period."""
        lp, periods = self.lp, self.horizon.hours.size
        for unit, low, high in self.horizon.curves.zones_mw:
            least, most = self.low_mw[:, unit], self.high_mw[:, unit]
            is_above = lp.add_binaries(periods)
            floor, ceiling = lp.add_rows(least, np.inf), lp.add_rows(-np.inf, np.full(periods, low))
            lp.add_terms([floor, ceiling], self.output[:, unit])
            lp.add_terms([floor, ceiling], is_above, [least - high, low - most])

    def _add_costs(self, costs: PiecewiseCosts) -> None:
        """Output = the first node + the MW taken from each piece, at that piece's slope."""
        lp, hours, widths = self.lp, self.horizon.hours, np.diff(costs.nodes_mw)
        lp.constant += float((hours[:, None] * costs.first_cost_per_h).sum())
        used = widths > 0
        pieces = lp.add_columns(0.0, widths[used], (hours[:, None, None] * costs.slopes)[used])
        link = lp.add_rows(self.low_mw, self.low_mw)
        lp.add_terms(link, self.output)
        lp.add_terms(np.broadcast_to(link[..., None], used.shape)[used], pieces, -1.0)

    def _add_ramps(self) -> None:
        lp, output, low, high = self.lp, self.output, self.low_mw, self.high_mw
        up, down, p0 = self.horizon.ramp_up_mw, self.horizon.ramp_down_mw, self.horizon.initial_mw
        self._may_bind = tight = (high[1:] - low[:-1] > up[1:]) | (high[:-1] - low[1:] > down[1:])
        self._ramps: Integers = lp.add_rows(-down[1:][tight], up[1:][tight])
        lp.add_terms(self._ramps, output[1:][tight])
        lp.add_terms(self._ramps, output[:-1][tight], -1.0)
        known = ~np.isnan(p0)
        lp.add_terms(lp.add_rows((p0 - down[0])[known], (p0 + up[0])[known]), output[0, known])
        if self.horizon.final_limits_mw is not None:
            lp.add_terms(lp.add_rows(*self.horizon.final_limits_mw), output[-1])


def relaxed_lp(
    horizon: Horizon,
    near_mw: list[Floats],
    pieces: int,
    *,
    tangent: bool = False,
    water: Schedule | None = None,
) -> ScheduleLP:
    """A programme that every feasible schedule satisfies, at no more than its true cost.

    It is tightest near the given outputs, and near the water of the schedule given. `tangent`
    gives the guarantee up, and puts the loss on its tangent plane at the last of those outputs.
    """
    model = ScheduleLP(horizon, horizon.curves.envelope(near_mw[-1], pieces))
    model.add_reachability_limits()
    if tangent or not horizon.fleet.b.size:
        model.add_loss_plane(near_mw[-1], side=0)
    else:
        for at_mw in near_mw:
            model.add_loss_plane(at_mw, side=1)
        model.add_loss_plane(near_mw[-1], side=-1)
    if horizon.cascade is not None:
        model.add_water(add_relaxed_water(model.lp, horizon.cascade, pieces, water))
    return model


def local_lp(horizon: Horizon, schedule: Schedule, radius: float) -> ScheduleLP:
    """A programme for schedules within `radius`, a share of each quantity's range, of this one."""
    model = ScheduleLP(horizon, horizon.curves.local_costs(schedule.output_mw, radius))
    model.add_loss_plane(schedule.output_mw, side=0)
    if horizon.cascade is not None:
        penalty = 2 * model.imbalance_per_mwh  # so that a miss shows in the balance, not the curve
        model.add_water(add_local_water(model.lp, horizon.cascade, schedule, radius, penalty))
    return model


def proportional_outputs_mw(horizon: Horizon) -> Floats:
    """Every unit at the same share of its range: a first guess, roughly in balance."""
    low, high = horizon.curves.low_mw, horizon.curves.high_mw
    share = (horizon.demand_mw - low.sum()) / max((high - low).sum(), ROUNDING_MW)
    return low + np.clip(share, 0, 1)[:, None] * (high - low)


def _reachable_mw(horizon: Horizon, sign: int) -> Floats:
    """(periods, units): how far up (sign 1) or down (-1) each unit can have ramped from p0.

    It is infinite until a zone has held the unit back, as the ramp limits alone say as much.
    """
    zones_mw = horizon.curves.zones_mw
    ramps_mw = horizon.ramp_up_mw if sign > 0 else horizon.ramp_down_mw
    limits = np.full(ramps_mw.shape, np.inf)
    for unit in {unit for unit, _, _ in zones_mw if not np.isnan(horizon.initial_mw[unit])}:
        zones = [sorted((sign * low, sign * high)) for own, low, high in zones_mw if own == unit]
        reach, held = sign * float(horizon.initial_mw[unit]), False
        for period, ramp in enumerate(ramps_mw[:, unit].tolist()):
            reach += ramp
            for near, far in zones:
                if near < reach < far - SLACK_MW:
                    reach, held = near, True
            if held:
                limits[period, unit] = reach
    return sign * limits
