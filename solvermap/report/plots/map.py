"""The picture of a map: the stack of outputs, which units run, and the totals that vary."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.columns import Column, operator_columns, row_gaps, unproven_rows
from solvermap.report.demands import (
    CANNOT_BE_MET,
    SHORT_OF_RESERVE,
    UNDECIDED,
    demand_range,
    missing_runs,
)
from solvermap.report.origin import open_for_report, origin_line, proof_line
from solvermap.report.plots.running import draw_running, running_height_in
from solvermap.report.plots.stack import layers, outline, unit_groups
from solvermap.report.plots.style import ACCENT, ALERT, INK, MUTED, drawing, label
from solvermap.report.text.dispatch import HULL_PRICE_EXPLAINED
from solvermap.store.source import source_warning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STACK_POINTS, _LINE_POINTS = 1200, 50_000
_LEAST_GAP = 1e-12
# In inches. The margin is for the title, the demand's axis and the footnotes.
_WIDTH, _STACK_HEIGHT, _LINE_HEIGHT, _MARGIN = 10.5, 3.8, 1.05, 1.5
_FOOTNOTE_LETTERS = 165
_MISSING_COLOURS = {CANNOT_BE_MET: ALERT, SHORT_OF_RESERVE: "#e0a100", UNDECIDED: MUTED}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.005, 1), "alignment": "left"}
_PRICE, _HULL_PRICE = "marginal_cost_per_mwh", "hull_price_per_mwh"


def plot_map(map_path: Path | None, path: Path, *, force: bool = False) -> None:
    solution_map = open_for_report(map_path, path, "picture", force)
    with drawing(path, _WIDTH, _STACK_HEIGHT) as figure:
        draw_map(figure, solution_map)


def draw_map(figure: "Figure", solution_map: SolutionMap) -> None:
    """Sets the figure's height to suit the panels that have something to show."""
    system, running = solution_map.header.system, solution_map.running()
    columns = _line_columns(solution_map)
    has_hull_price = columns.pop(_HULL_PRICE, None) is not None
    heights = {"stack": _STACK_HEIGHT}
    if not running.all():
        heights["running"] = running_height_in(len(system.units))
    heights |= dict.fromkeys(columns, _LINE_HEIGHT)
    figure.set_figheight(sum(heights.values()) + _MARGIN)
    every = figure.subplots(len(heights), sharex=True, height_ratios=list(heights.values()))
    panels = dict(zip(heights, every, strict=True))

    stack = panels["stack"]
    stack.set_title(label(system.name, 70), size=14, weight="bold", pad=24)
    subtitle = f"Dispatch {demand_range(solution_map)}; {proof_line(solution_map)}"
    stack.text(0, 1.02, subtitle, transform=stack.transAxes, color=MUTED, size=10, in_layout=False)
    _draw_stack(stack, solution_map)
    demands, half = solution_map.column("demand_mw"), solution_map.step_mw / 2
    if "running" in panels:
        colours = [group.colour for group in unit_groups(system.unit_names) for _ in group.units]
        names = system.unit_names
        draw_running(panels["running"], demands - half, demands + half, running, names, colours)
    _draw_lines(panels, columns, solution_map, has_hull_price)
    for axis in every[-1].xaxis, stack.yaxis:
        axis.set_major_formatter(_grouped)
    every[-1].set_xlabel("Demand (MW)")
    ends = [demands[0], demands[-1], *_mark_missing(panels["cost_per_h"], solution_map)]
    stack.set_xlim(min(ends) - half, max(ends) + half)
    _write_footnotes(figure, solution_map, has_hull_price)
    figure.align_ylabels()


def _line_columns(solution_map: SolutionMap) -> dict[str, Column]:
    """The gap is among them only if the one line on the proof does not cover every row."""
    columns = {
        key: column
        for key, column in operator_columns(solution_map).items()
        if key == "cost_per_h" or (key != "demand_mw" and np.nan_to_num(column.values).any())
    }
    if _PRICE not in columns and _HULL_PRICE in columns:
        columns[_PRICE] = operator_columns(solution_map)[_PRICE]
    if unproven_rows(solution_map).any():
        columns["gap"] = Column("Gap", "", None, np.maximum(row_gaps(solution_map), _LEAST_GAP))
    return columns


def _draw_lines(
    panels: dict[str, "Axes"],
    columns: dict[str, Column],
    solution_map: SolutionMap,
    has_hull_price: bool,
) -> None:
    line, system = outline(solution_map, _LINE_POINTS), solution_map.header.system
    for key, column in columns.items():
        values, name = line.of(column.values), column.name
        panels[key].plot(line.demands_mw, values, color=ACCENT, linewidth=1, label=name)
        panels[key].set_ylabel(column.heading.replace(" (", "\n("))
        panels[key].yaxis.set_major_formatter(_grouped)
    beside = {}
    if has_hull_price:
        beside[_PRICE] = "Hull price", solution_map.column(_HULL_PRICE)
        panels[_PRICE].set_ylabel("Price\n($/MWh)")
    if system.reserve.is_asked and "reserve_mw" in panels:
        capacities = solution_map.running() * [unit.capacity_mw() for unit in system.units]
        required = system.reserve.required_mw(solution_map.column("demand_mw"), capacities.max(1))
        beside["reserve_mw"] = "Required", required
    for key, (name, values) in beside.items():
        panels[key].plot(line.demands_mw, line.of(values), color=ALERT, linewidth=1.2, label=name)
        panels[key].legend(borderaxespad=0, **_BESIDE)
    if "gap" in panels:
        _scale_gap(panels["gap"], solution_map)


def _grouped(value: float, _: object) -> str:
    return f"{round(value, 9):z,.12g}"


def _write_footnotes(figure: "Figure", solution_map: SolutionMap, has_hull_price: bool) -> None:
    warning = source_warning(solution_map.path, solution_map.header)
    notes = [warning, HULL_PRICE_EXPLAINED if has_hull_price else None, origin_line(solution_map)]
    text = "\n".join(textwrap.fill(note, _FOOTNOTE_LETTERS) for note in notes if note)
    figure.supxlabel(text, x=0.01, ha="left", size=8, color=ALERT if warning else MUTED)


def _draw_stack(axes: "Axes", solution_map: SolutionMap) -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    groups = unit_groups(solution_map.header.system.unit_names)
    shape = outline(solution_map, _STACK_POINTS)
    # Within a group, every other unit is a little paler.
    shades = [
        1 - (1 - np.array(to_rgb(group.colour))) * (0.8 if place % 2 else 1)
        for group in groups
        for place in range(len(group.units))
    ]
    for unit, low, high in layers(shape.of(solution_map.rows[:, solution_map.columns.outputs])):
        axes.fill_between(
            shape.demands_mw,
            low,
            high,
            facecolor=shades[unit],
            linewidth=0,
            rasterized=len(shades) > len(groups),
        ).sticky_edges.y.append(0)
    axes.set_ylabel("Output (MW)")
    keys = [Patch(facecolor=group.colour, label=group.name) for group in reversed(groups)]
    title = "Units" if len(shades) > len(groups) else "Unit"
    axes.legend(handles=keys, title=title, labelspacing=0.35, borderaxespad=0, **_BESIDE)


def _scale_gap(axes: "Axes", solution_map: SolutionMap) -> None:
    tolerance = max(solution_map.header.settings.allowed_gap, _LEAST_GAP)
    top = max(tolerance, row_gaps(solution_map).max(), 1e-9) * 30
    axes.set(yscale="log", ylim=(_LEAST_GAP / 4, top))
    powers = range(-12, int(np.floor(np.log10(top))) + 1, 3)
    axes.set_yticks(
        [10.0**power for power in powers],
        [f"{'≤ ' * (power == powers[0])}1e{power}" for power in powers],
    )
    axes.minorticks_off()
    axes.axhline(tolerance, color=INK, linestyle="--", linewidth=0.8, label="Allowed")
    axes.legend(borderaxespad=0, **_BESIDE)


def _mark_missing(axes: "Axes", solution_map: SolutionMap) -> list[float]:
    """A strip above the panel, since a blank one step wide is easily missed. Returns its ends."""
    runs, half, strips = missing_runs(solution_map), solution_map.step_mw / 2, []
    for reason, colour in _MISSING_COLOURS.items():
        if bars := [(a - half, b - a + 2 * half) for a, b, why in runs if why == reason]:
            place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            strips.append(
                axes.broken_barh(bars, (1.04, 0.05), color=colour, lw=0.6, label=reason, **place)
            )
    if strips:
        axes.legend(handles=strips, borderaxespad=0, **_BESIDE | {"bbox_to_anchor": (1.005, 1.2)})
    return [runs[0].first_mw, runs[-1].last_mw] if runs else []
