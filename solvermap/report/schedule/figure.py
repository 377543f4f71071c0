"""The picture of a schedule: who serves the demand, the reserve, who runs when, and the water."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvermap.model.fleet import Floats, Integers
from solvermap.report.plots.running import draw_running, running_height_in
from solvermap.report.plots.style import ACCENT, ALERT, INK, MUTED, drawing, label, unit_colours
from solvermap.schedule.result import Periods, ScheduleResult
from solvermap.text import counted

_MOST_UNITS, _MOST_OF_A_KIND = 20, 6  # bands that can be told apart by colour, and by shade
_MOST_PERIODS = 1500  # beyond this, bands are too narrow to see, and whole days are averaged
_MOST_HOURS = 96  # a longer axis counts days
_MOST_RUNNING_IN = 9.0  # the chart's greatest height, for fleets too large to be named
_SHADES = {"hydro": "Blues", "wind": "Greens", "solar": "YlOrBr", "other": "Purples"}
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
    if table.shows_reserve:
        panels[_draw_reserve] = 1.3
    if system.commit:
        ever_on = int(table.running.any(axis=0).sum())
        panels[_draw_commitment] = min(running_height_in(ever_on), _MOST_RUNNING_IN)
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


def _draw_reserve(axes: Any, table: Periods, time: TimeAxis) -> None:
    axes.stairs(table.reserve_mw, time.edges, fill=True, color=ACCENT, alpha=0.35, label="Held")
    if table.required_reserve_mw.any():
        required_mw = table.required_reserve_mw
        axes.stairs(required_mw, time.edges, baseline=None, color=ALERT, label="Required")
    axes.set(ylabel="MW", title="Spinning reserve", ylim=(0, None))
    axes.legend(**_LEGEND)


def _draw_commitment(axes: Any, table: Periods, time: TimeAxis) -> None:
    names, shown = _unit_labels(table), np.flatnonzero(table.running.any(axis=0))
    switches = (table.starts | table.stops).sum(axis=0).tolist()
    colours: list[Any] = [ACCENT if own else MUTED for own in switches]
    if _has_a_colour_each(table):
        colours = unit_colours(len(names))
    shown_names, shown_colours = [names[u] for u in shown], [colours[u] for u in shown]
    lefts, rights = time.edges[:-1], time.edges[1:]
    draw_running(axes, lefts, rights, table.running[:, shown], shown_names, shown_colours)
    title = f"{counted(table.starts.sum(), 'start')} and {counted(table.stops.sum(), 'stop')}"
    if never := len(names) - shown.size:
        title += f"; not shown, as never on: {counted(never, 'unit')}"
    axes.set_title(title)


def _unit_labels(table: Periods) -> list[str]:
    return [f"Unit {name}" if name.isdigit() else name for name in table.system.unit_names]


def _has_a_colour_each(table: Periods) -> bool:
    system = table.system
    return not (system.reservoirs or table.profile.renewables) and len(system.units) <= _MOST_UNITS


def _bands(table: Periods) -> list[tuple[str, Floats, Any]]:
    """Each band's name, output and colour, from the bottom up."""
    system, renewables = table.system, table.profile.renewables
    groups = {"hydro": ([plant.name for plant in system.reservoirs], table.hydro_mw)}
    for kind in ("other", "wind", "solar"):
        own = [index for index, plant in enumerate(renewables) if plant.kind == kind]
        groups[kind] = [renewables[i].name for i in own], table.renewable_mw[:, own]
    # Beside other kinds of plant, the thermal units share one hue, so that the kinds stand apart.
    mixed = bool(system.reservoirs or renewables)
    most = _MOST_OF_A_KIND if mixed else _MOST_UNITS
    names, outputs = _largest(_unit_labels(table), table.thermal_mw, most, "thermal")
    colours = _shades("Greys", len(names)) if mixed else unit_colours(len(names))
    bands = list(zip(names, outputs.T, colours, strict=True))
    for kind, (names, outputs) in groups.items():
        noun = "renewable" if kind == "other" else kind
        names, outputs = _largest(names, outputs, _MOST_OF_A_KIND, noun)
        bands += zip(names, outputs.T, _shades(_SHADES[kind], len(names)), strict=True)
    return bands


def _largest(names: list[str], outputs: Floats, most: int, kind: str) -> tuple[list[str], Floats]:
    """At most this many columns: the largest plants, and the sum of the rest."""
    if len(names) <= most:
        return names, outputs
    ranked = np.argsort(-np.abs(outputs).sum(axis=0), kind="stable")
    kept, rest = np.sort(ranked[: most - 1]), ranked[most - 1 :]
    merged = np.column_stack((outputs[:, kept], outputs[:, rest].sum(axis=1)))
    return [*(names[index] for index in kept), f"{rest.size} other {kind}"], merged


def _shades(scale: str, count: int) -> list[Any]:
    """Steps of one hue, from dark to light."""
    from matplotlib import colormaps

    # The dark end of the solar scale is brown.
    darkest = 0.6 if scale == _SHADES["solar"] else 0.8
    return list(colormaps[scale](np.linspace(darkest, 0.25, count)))


def _draw_volumes(axes: Any, table: Periods, time: TimeAxis) -> None:
    plants = table.system.reservoirs
    for plant, volume, colour in zip(
        plants, table.volume.T, unit_colours(len(plants)), strict=True
    ):
        axes.plot(time.edges, [plant.volume_start, *volume], color=colour, label=label(plant.name))
    axes.set(ylabel="Volume", title="Water in each reservoir")
    if len(plants) <= _MOST_UNITS // 2:
        axes.legend(**_LEGEND)
