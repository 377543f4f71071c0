"""The picture of a schedule: who serves the demand, price, reserve, who runs when, and water."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvermap.model.fleet import Booleans, Floats, Integers
from solvermap.report.plots.running import draw_running, running_height_in
from solvermap.report.plots.style import ACCENT, ALERT, INK, drawing, label, unit_colours
from solvermap.report.schedule.groups import MOST_FUELS, other_plants, units_by_fuel
from solvermap.schedule.result import Periods, ScheduleResult
from solvermap.text import counted

_MOST_UNITS, _MOST_OF_A_KIND = 20, 6  # bands that can be told apart by colour, and by shade
_MOST_PERIODS = 1500  # beyond this, bands are too narrow to see, and whole days are averaged
_MOST_HOURS = 96  # a longer axis counts days
_MOST_RUNNING_IN = 9.0  # the chart's greatest height, for fleets too large to be named
_MOST_BARS = 40  # with more, the chart leaves out the units that run throughout
_SHADES = {"Hydro": "Blues", "Wind": "Greens", "Solar": "YlOrBr", "Other": "Purples"}
# None has the hue of another kind of plant.
_THERMAL_COLOURS = "#3d4650", "#8c6a4a", "#b5475b", "#9aa5b1", "#e5a48a", "#6b3a4a"
_LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


class TimeAxis(NamedTuple):
    """Where the periods lie, in hours or days, and the bins in which they are shown."""

    hours: Floats
    edges: Floats
    bins: Integers  # the first period of each
    bin_name: str  # "daily" or "hourly"; blank if each period is a bin

    @property
    def bin_edges(self) -> Floats:
        return np.append(self.edges[self.bins], self.edges[-1])

    def mean(self, values: Floats) -> Floats:
        hours, bins = self.hours, self.bins
        return np.add.reduceat(hours * values, bins) / np.add.reduceat(hours, bins)


def draw_schedule(result: ScheduleResult, path: Path) -> None:
    """Save the stacked outputs, and below them whichever other panels have something to show."""
    table, system = result.by_period, result.by_period.system
    panels: dict[Callable[[Any, Periods, TimeAxis], None], float] = {_draw_outputs: 4.6}  # inches
    if np.isfinite(table.hull_price_per_mwh).any():
        panels[_draw_price] = 1.1
    if table.shows_reserve:
        panels[_draw_reserve] = 1.3
    if system.commit:
        bars = int(_charted_units(table).sum())
        panels[_draw_commitment] = min(running_height_in(bars), _MOST_RUNNING_IN)
    if system.reservoirs:
        panels[_draw_volumes] = 2.3
    time, unit = _time_axis(table.profile.hours)
    with drawing(path, 10, sum(panels.values()) + 0.3 * (len(panels) + 1)) as figure:
        heights = list(panels.values())
        column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
        for draw, axes in zip(panels, column.flat, strict=True):
            draw(axes, table, time)
        column[0, 0].set_title(f"{label(system.name, 40)}: {result.total_cost:,.2f} $")
        start = label(table.profile.times[0], 40) if table.profile.times else "the start"
        column[-1, 0].set(xlabel=f"{unit} from {start}", xlim=(0, time.edges[-1]))
        column[-1, 0].locator_params(axis="x", steps=[1, 2, 3, 6, 10])


def _time_axis(hours: Floats) -> tuple[TimeAxis, str]:
    edges_h, bins, bin_name = np.append(0, hours.cumsum()), np.arange(hours.size), ""
    if hours.size > _MOST_PERIODS:
        span_h, bin_name = (24, "daily") if edges_h[-1] > _MOST_PERIODS else (1, "hourly")
        bins = np.unique(edges_h[:-1] // span_h, return_index=True)[1]
    hours_per_tick, unit = (24, "Days") if edges_h[-1] > _MOST_HOURS else (1, "Hours")
    return TimeAxis(hours, edges_h / hours_per_tick, bins, bin_name), unit


def _draw_outputs(axes: Any, table: Periods, time: TimeAxis) -> None:
    edges, top, bottom = time.bin_edges, np.zeros(time.bins.size), np.zeros(time.bins.size)
    for name, output_mw, colour in _bands(table):
        height = time.mean(output_mw)
        # A unit that draws power, such as a pump, hangs below the axis.
        base = np.where(height < 0, bottom, top)
        axes.stairs(base + height, edges, baseline=base, fill=True, color=colour, label=label(name))
        top, bottom = top + height.clip(min=0), bottom + height.clip(max=0)
    if (curtailed := time.mean(table.curtailed_mw.sum(axis=1))).round(3).any():
        hatched = {"facecolor": "none", "edgecolor": ALERT, "hatch": "////", "linewidth": 0}
        axes.stairs(top + curtailed, edges, baseline=top, fill=True, label="Curtailed", **hatched)
    demand = time.mean(table.profile.demand_mw)
    axes.stairs(demand, edges, baseline=None, color=INK, linewidth=1.2, label="Demand")
    ylabel = f"MW, {time.bin_name} mean" if time.bin_name else "MW"
    axes.set(ylabel=ylabel, ylim=(1.05 * bottom.min(), None))
    axes.legend(reverse=True, ncols=2 if len(axes.patches) > 24 else 1, **_LEGEND)


def _draw_price(axes: Any, table: Periods, time: TimeAxis) -> None:
    axes.stairs(time.mean(table.hull_price_per_mwh), time.bin_edges, baseline=None, color=INK)
    axes.set(ylabel="$/MWh", title=f"Price, {time.bin_name} mean" if time.bin_name else "Price")


def _draw_reserve(axes: Any, table: Periods, time: TimeAxis) -> None:
    axes.stairs(table.reserve_mw, time.edges, fill=True, color=ACCENT, alpha=0.35, label="Held")
    if table.required_reserve_mw.any():
        required_mw = table.required_reserve_mw
        axes.stairs(required_mw, time.edges, baseline=None, color=ALERT, label="Required")
    axes.set(ylabel="MW", title="Spinning reserve", ylim=(0, None))
    axes.legend(**_LEGEND)


def _charted_units(table: Periods) -> Booleans:
    ever_on, cycling = table.running.sum(axis=0) > 0, _is_cycling(table)
    return ever_on & cycling if ever_on.sum() > _MOST_BARS else ever_on


def _is_cycling(table: Periods) -> Booleans:
    return (table.starts | table.stops).sum(axis=0) > 0


def _draw_commitment(axes: Any, table: Periods, time: TimeAxis) -> None:
    charted, names = _charted_units(table), np.array(_unit_labels(table))
    colours = np.full(names.size, ACCENT)
    for _, units, colour in _thermal_groups(table):
        colours[units] = colour
    lefts, rights, running = time.edges[:-1], time.edges[1:], table.running[:, charted]
    draw_running(axes, lefts, rights, running, names[charted].tolist(), colours[charted].tolist())
    title = f"{counted(table.starts.sum(), 'start')} and {counted(table.stops.sum(), 'stop')}"
    ever_on = table.running.any(axis=0)
    hidden = {"always on": (ever_on & ~charted).sum(), "never on": (~ever_on).sum()}
    if left_out := [f"{counted(count, 'unit')} {why}" for why, count in hidden.items() if count]:
        title += f". Not shown: {', '.join(left_out)}"
    axes.set_title(title)


def _unit_labels(table: Periods) -> list[str]:
    return [f"Unit {name}" if name.isdigit() else name for name in table.system.unit_names]


def _thermal_groups(table: Periods) -> list[tuple[str, Booleans, str]]:
    """Each band's name, units and colour: by unit; or if those are many, by fuel, duty or size."""
    names, is_alone = _unit_labels(table), not other_plants(table)
    most = _MOST_UNITS if is_alone else MOST_FUELS
    each_unit = dict(zip(names, np.eye(len(names), dtype=bool), strict=True))
    if len(names) <= most:
        groups = each_unit
    elif not (groups := units_by_fuel(table)):
        if (cycling := _is_cycling(table)).any():
            groups = {"Thermal, always on": ~cycling, "Thermal, cycling": cycling}
        else:
            ranked = np.argsort(-np.abs(table.thermal_mw).sum(axis=0), kind="stable")
            groups = {names[unit]: each_unit[names[unit]] for unit in np.sort(ranked[: most - 1])}
            groups[f"{len(names) - len(groups)} other units"] = ~np.any([*groups.values()], axis=0)
    colours = unit_colours(len(groups)) if is_alone else _THERMAL_COLOURS
    return list(zip(groups, groups.values(), colours, strict=False))


def _bands(table: Periods) -> list[tuple[str, Floats, Any]]:
    """Each band's name, output and colour, from the bottom up."""
    bands = [
        (name, table.thermal_mw[:, units].sum(axis=1), colour)
        for name, units, colour in _thermal_groups(table)
        if table.running[:, units].any()
    ]
    for kind, names, output_mw in other_plants(table):
        if len(names) > _MOST_OF_A_KIND:
            names, output_mw = [f"{kind}, {len(names)} plants"], output_mw.sum(1, keepdims=True)
        bands += zip(names, output_mw.T, _shades(_SHADES[kind], len(names)), strict=True)
    return bands


def _shades(scale: str, count: int) -> list[Any]:
    """Steps of one hue, from dark to light."""
    from matplotlib import colormaps

    # The dark end of the solar scale is brown.
    darkest = 0.6 if scale == _SHADES["Solar"] else 0.8
    return list(colormaps[scale](np.linspace(darkest, 0.25, count) if count > 1 else [0.4]))


def _draw_volumes(axes: Any, table: Periods, time: TimeAxis) -> None:
    plants = table.system.reservoirs
    for plant, volume, colour in zip(
        plants, table.volume.T, unit_colours(len(plants)), strict=True
    ):
        axes.plot(time.edges, [plant.volume_start, *volume], color=colour, label=label(plant.name))
    axes.set(ylabel="Volume", title="Water in each reservoir")
    if len(plants) <= _MOST_UNITS // 2:
        axes.legend(**_LEGEND)
