"""A day as a linear programme: a relaxation for bounds and starts, a local model for polish."""

import numpy as np

from solvermap.model.cascade import volumes
from solvermap.model.fleet import Floats, Integers, loss_mw
from solvermap.schedule.horizon import Day, Plan, curtailment_price, zone_walls_mw
from solvermap.schedule.lp.envelopes import Pieces
from solvermap.schedule.lp.highs import Programme
from solvermap.schedule.lp.reservoirs import Water, add_local_water, add_relaxed_water


class Model:
    """What both programmes share: costs, ramps, curtailment and a softened power balance."""

    def __init__(self, day: Day, pieces: Pieces) -> None:
        self.day = day
        self.water: Water | None = None
        self.programme = programme = Programme()
        self.penalty = 100 * curtailment_price(day)
        self.low_mw, self.high_mw = pieces.nodes_mw[..., 0], pieces.nodes_mw[..., -1]
        self.output = programme.columns(self.low_mw, self.high_mw)
        self._add_costs(pieces)
        self._add_ramps()
        self._walls: Integers = np.zeros(0, dtype=int)
        self._walled_units: Integers = np.zeros(0, dtype=int)
        self.curtailed = programme.columns(0.0, day.spare_mw, curtailment_price(day) * day.hours)
        self.balance = programme.rows(day.demand_mw, day.demand_mw)
        programme.put(self.balance[:, None], self.output)
        programme.put(self.balance, self.curtailed, -1.0)
        self.power_slacks = programme.soften(self.balance, self.penalty * day.hours)
        fleet, most = day.fleet, np.maximum(np.abs(day.curves.low_mw), np.abs(day.curves.high_mw))
        sizes = fleet._replace(b=np.abs(fleet.b), b0=np.abs(fleet.b0), b00=abs(fleet.b00))
        most_loss = np.full(day.hours.size, 2 * loss_mw(sizes, most))
        self.loss = programme.columns(-most_loss, most_loss)
        programme.put(self.balance, self.loss, -1.0)

    def solve(self) -> Plan | None:
        return self.plan() if self.programme.solve() else None

    def plan(self) -> Plan:
        values, dry = self.programme.values, np.zeros((self.day.hours.size, 0), dtype=int)
        released = (self.water.discharge, self.water.spill) if self.water else (dry, dry)
        return Plan(*(values[columns] for columns in (self.output, self.curtailed, *released)))

    def ramp_prices(self) -> Floats:
        """[periods, units]: the dual value of each limit between two periods, else zero."""
        prices = np.zeros(self.output.shape)
        prices[1:][self._ramped] = self.programme.prices[self._ramps]
        return prices

    def add_zone_walls(self) -> None:
        """Keep each unit on the near side of any zone that it cannot yet have crossed."""
        low, high = zone_walls_mw(self.day)
        walled = (low > self.low_mw) | (high < self.high_mw)
        self._walls = self.programme.rows(low[walled], high[walled])
        self._walled_units = walled.nonzero()[1]
        self.programme.put(self._walls, self.output[walled])

    def units_held_by_zones(self) -> Integers:
        """The units whose walls bind the solution."""
        return np.unique(self._walled_units[np.abs(self.programme.prices[self._walls]) > 1e-9])

    def allow_curtailment(self, most_mwh: float, saving_per_mwh: Floats) -> None:
        """Price curtailment at what it saves in contracts, not at the penalty, up to a total."""
        self.programme.put(self.programme.rows([-np.inf], most_mwh), self.curtailed, self.day.hours)
        self.programme.set_costs(self.curtailed, -saving_per_mwh * self.day.hours)

    def add_water(self, water: Water) -> None:
        self.water = water
        self.programme.put(self.balance[:, None], water.power)

    def add_loss_plane(self, at_mw: Floats, side: int) -> None:
        """Hold the loss above a plane (side 1), below one (-1), or on its tangent (0) at `at_mw`.

        If s lifts every eigenvalue of side * B to zero or more, then side * (loss - tangent) is at
        least -s |P - at|^2, and each unit's square is at most its chord between the unit's limits.
        """
        fleet, low, high = self.day.fleet, self.low_mw, self.high_mw
        slopes = fleet.b0 + (2 * at_mw @ fleet.b if fleet.b.size else 0 * at_mw)
        level = loss_mw(fleet, at_mw) - (slopes * at_mw).sum(axis=1)
        if side and fleet.b.size:
            lowest = np.linalg.eigvalsh(side * fleet.b)[0] - 1e-12 * np.abs(fleet.b).sum()
            lift = side * max(-lowest, 0.0)
            slopes = slopes - lift * (low + high - 2 * at_mw)
            level -= lift * (at_mw**2 - low * high).sum(axis=1)
        rows = self.programme.rows(level if side >= 0 else -np.inf, level if side <= 0 else np.inf)
        self.programme.put(rows, self.loss)
        self.programme.put(rows[:, None], self.output, -slopes)

    def _add_costs(self, pieces: Pieces) -> None:
        programme, hours = self.programme, self.day.hours
        programme.constant += float((hours[:, None] * pieces.first_cost_per_h).sum())
        widths = np.diff(pieces.nodes_mw)
        used = widths > 0
        steps = programme.columns(0.0, widths[used], (hours[:, None, None] * pieces.slopes)[used])
        link = programme.rows(self.low_mw, self.low_mw)
        programme.put(link, self.output)
        programme.put(np.broadcast_to(link[..., None], used.shape)[used], steps, -1.0)

    def _add_ramps(self) -> None:
        programme, day, output = self.programme, self.day, self.output
        low, high = self.low_mw, self.high_mw
        rise, fall = day.rise_mw[1:], day.fall_mw[1:]
        self._ramped = ramped = (high[1:] - low[:-1] > rise) | (high[:-1] - low[1:] > fall)
        self._ramps: Integers = programme.rows(-fall[ramped], rise[ramped])
        programme.put(self._ramps, output[1:][ramped])
        programme.put(self._ramps, output[:-1][ramped], -1.0)
        known = ~np.isnan(day.before_mw)
        reach = (day.before_mw - day.fall_mw[0])[known], (day.before_mw + day.rise_mw[0])[known]
        programme.put(programme.rows(*reach), output[0, known])
        if day.last_mw is not None:
            programme.put(programme.rows(*day.last_mw), output[-1])


def relaxed_model(
    day: Day,
    near_mw: list[Floats],
    pieces: int,
    *,
    tangent: bool = False,
    water: Plan | None = None,
) -> Model:
    """A programme that every feasible plan satisfies, at no more than its true cost.

    It is tightest near the given outputs, and near the water of the plan given. `tangent` gives
    the guarantee up, and puts the loss on its tangent plane at the last of those outputs.
    """
    model = Model(day, day.curves.envelope(near_mw[-1], pieces))
    model.add_zone_walls()
    if tangent or not day.fleet.b.size:
        model.add_loss_plane(near_mw[-1], 0)
    else:
        for at_mw in near_mw:
            model.add_loss_plane(at_mw, 1)
        model.add_loss_plane(near_mw[-1], -1)
    if day.cascade is not None:
        near = water and (volumes(day.cascade, water.discharge + water.spill), water.discharge)
        model.add_water(add_relaxed_water(model.programme, day.cascade, pieces, near))
    return model


def local_model(day: Day, plan: Plan, radius: float) -> Model:
    """A programme for plans within `radius`, as a share of each quantity's range, of this one."""
    model = Model(day, day.curves.local(plan.output_mw, radius))
    model.add_loss_plane(plan.output_mw, 0)
    if day.cascade is not None:
        volume = volumes(day.cascade, plan.discharge + plan.spill)
        model.add_water(
            add_local_water(
                model.programme, day.cascade, volume, plan.discharge, radius, 2 * model.penalty
            )
        )
    return model


def middle_mw(day: Day) -> Floats:
    """Every unit at the same share of its range: a first guess, roughly in balance."""
    low, high = day.curves.low_mw, day.curves.high_mw
    share = (day.demand_mw - low.sum()) / max((high - low).sum(), 1e-9)
    return low + np.clip(share, 0, 1)[:, None] * (high - low)
