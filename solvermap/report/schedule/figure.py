"""The picture of a schedule: who serves the demand, and the water in each reservoir."""

from pathlib import Path
from typing import Any

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.report.plots.style import ALERT, INK, drawing, label, unit_colours
from solvermap.schedule.result import Schedule

_MOST_UNITS = 20
_MOST_OF_A_KIND = 6
# Beyond this, bands are too narrow to see, and the picture shows the means of whole days.
_MOST_PERIODS = 1500
_SHADES = {"hydro": "Blues", "wind": "Greens", "solar": "YlOrBr"}


def draw_schedule(schedule: Schedule, path: Path) -> None:
    """Save the stacked outputs, and any reservoirs' volumes below them."""
    wet = bool(schedule.system.reservoirs)
    with drawing(path, 10, 7.5 if wet else 5.2) as figure:
        panels = figure.subplots(
            1 + wet, sharex=True, squeeze=False, height_ratios=[2, 1][: 1 + wet]
        )
        edges_h = np.append(0, schedule.profile.hours.cumsum())
        hours_per_tick, unit = (24, "Days") if edges_h[-1] > 96 else (1, "Hours")
        _draw_outputs(panels[0, 0], schedule, edges_h, hours_per_tick)
        if wet:
            _draw_volumes(panels[1, 0], schedule, edges_h / hours_per_tick)
        times, bottom = schedule.profile.times, panels[-1, 0]
        start = label(times[0], 40) if times else "the start"
        bottom.set(xlabel=f"{unit} from {start}", xlim=(0, edges_h[-1] / hours_per_tick))
        bottom.locator_params(axis="x", steps=[1, 2, 3, 6, 10])


def _draw_outputs(axes: Any, schedule: Schedule, edges_h: Floats, hours_per_tick: int) -> None:
    hours = schedule.profile.hours
    starts, ylabel = np.arange(hours.size), "MW"
    if hours.size > _MOST_PERIODS:
        span_h, mean = (24, "daily") if edges_h[-1] > _MOST_PERIODS else (1, "hourly")
        starts, ylabel = np.unique(edges_h[:-1] // span_h, return_index=True)[1], f"MW, {mean} mean"
    edges = np.append(edges_h[starts], edges_h[-1]) / hours_per_tick

    def shown(power_mw: Floats) -> Floats:
        return np.add.reduceat(hours * power_mw, starts) / np.add.reduceat(hours, starts)

    top, bottom = np.zeros(starts.size), np.zeros(starts.size)
    for name, output_mw, colour in _bands(schedule):
        height = shown(output_mw)
        # A unit that draws power, such as a pump, hangs below the axis.
        base = np.where(height < 0, bottom, top)
        axes.stairs(base + height, edges, baseline=base, fill=True, color=colour, label=label(name))
        top, bottom = top + height.clip(min=0), bottom + height.clip(max=0)
    if (curtailed := shown(schedule.curtailed_mw.sum(axis=1))).max() > 1e-6:
        hatched = {"facecolor": "none", "edgecolor": ALERT, "hatch": "////", "linewidth": 0}
        axes.stairs(top + curtailed, edges, baseline=top, fill=True, label="Curtailed", **hatched)
    demand = shown(schedule.profile.demand_mw)
    axes.stairs(demand, edges, baseline=None, color=INK, linewidth=1.2, label="Demand")
    title = f"{label(schedule.system.name, 40)}: {schedule.total_cost:,.2f} $"
    axes.set(ylabel=ylabel, title=title, ylim=(1.05 * bottom.min(), None))
    crowded = len(axes.patches) > 24
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True, ncols=1 + crowded)


def _bands(schedule: Schedule) -> list[tuple[str, Floats, Any]]:
    """Each band's name, output and colour, from the bottom up."""
    system, renewables = schedule.system, schedule.profile.renewables
    groups = {"hydro": ([plant.name for plant in system.reservoirs], schedule.hydro_mw)}
    for kind in ("wind", "solar"):
        own = [index for index, plant in enumerate(renewables) if plant.kind == kind]
        groups[kind] = [renewables[i].name for i in own], schedule.renewable_mw[:, own]
    # Beside other kinds of plant, the thermal units share one hue, so that the kinds stand apart.
    mixed = bool(system.reservoirs or renewables)
    most = _MOST_OF_A_KIND if mixed else _MOST_UNITS
    names = [f"Unit {name}" if name.isdigit() else name for name in system.unit_names]
    names, outputs = _largest(names, schedule.thermal_mw, most, "thermal")
    colours = _shades("Greys", len(names)) if mixed else unit_colours(len(names))
    bands = list(zip(names, outputs.T, colours, strict=True))
    for kind, group in groups.items():
        names, outputs = _largest(*group, _MOST_OF_A_KIND, kind)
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


def _draw_volumes(axes: Any, schedule: Schedule, edges: Floats) -> None:
    plants = schedule.system.reservoirs
    for plant, volume, colour in zip(
        plants, schedule.volume.T, unit_colours(len(plants)), strict=True
    ):
        axes.plot(
            edges, np.append(plant.volume_start, volume), color=colour, label=label(plant.name)
        )
    axes.set(ylabel="Volume", title="Water in each reservoir")
    if len(plants) <= 10:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
