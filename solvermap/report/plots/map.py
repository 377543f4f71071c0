"""The picture of a map: the stack of outputs, then cost, loss, marginal cost and gap."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.lookup.solution_map import SolutionMap, open_map
from solvermap.outputs import check_output
from solvermap.report.columns import row_gaps, total_columns
from solvermap.report.demands import (
    demand_range,
    require_rows,
)
from solvermap.report.plots.stack import layers, outline, unit_groups
from solvermap.report.plots.style import ACCENT, ALERT, INK, MUTED, drawing, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STACK_POINTS, _LINE_POINTS = 1200, 50_000
_LEAST_GAP = 1e-12
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.005, 1), "alignment": "left"}


def plot_map(map_path: Path, path: Path) -> None:
    solution_map = require_rows(open_map(map_path))
    check_output(path, "picture", force=True, sources=[map_path])
    with drawing(path, 10.5, 10) as figure:
        draw_map(figure, solution_map)


def draw_map(figure: "Figure", solution_map: SolutionMap) -> None:
    panels = figure.subplots(5, sharex=True, height_ratios=[4.2, 1, 1, 1, 1])
    stack, cost, loss, price, gap = panels
    stack.set_title(label(solution_map.header.system.name, 70), size=14, weight="bold", pad=24)
    subtitle = f"Schedules {demand_range(solution_map)}; {_proof(solution_map)}"
    stack.text(0, 1.02, subtitle, transform=stack.transAxes, color=MUTED, size=10, in_layout=False)
    _draw_stack(stack, solution_map)
    line, columns = outline(solution_map, _LINE_POINTS), total_columns(solution_map)
    columns["gap"] = columns["gap"]._replace(values=np.maximum(row_gaps(solution_map), _LEAST_GAP))
    names = ("cost_per_h", "loss_mw", "marginal_cost_per_mwh", "gap")
    for axes, name in zip(panels[1:], names, strict=True):
        axes.plot(line.demands_mw, line.of(columns[name].values), color=ACCENT, linewidth=1)
        axes.set_ylabel(columns[name].heading.replace(" (", "\n("))
    if not columns["loss_mw"].values.any():
        _say_empty(loss, "No losses")
    if np.isnan(columns["marginal_cost_per_mwh"].values).all():
        _say_empty(price, "No unit can rise")
    for axis in gap.xaxis, *(axes.yaxis for axes in (stack, cost, loss, price)):
        axis.set_major_formatter(lambda value, _: f"{round(value, 9):z,.12g}")
    _scale_gap(gap, solution_map)
    _mark_missing(cost, solution_map)
    gap.set_xlabel("Demand (MW)")
    summary, half = solution_map.header.summary, solution_map.step_mw / 2
    ends = np.array(
        [solution_map.column("demand_mw")[[0, -1]], *summary.holes_mw, *summary.undecided_mw]
    )
    gap.set_xlim(ends.min() - half, ends.max() + half)
    figure.align_ylabels()


def _say_empty(axes: "Axes", words: str) -> None:
    axes.set(yticks=[0], ylim=(-0.2, 1))
    axes.text(0.5, 0.55, words, transform=axes.transAxes, ha="center", color=MUTED)


def _proof(solution_map: SolutionMap) -> str:
    tolerance, over = (
        solution_map.header.settings.tolerance,
        solution_map.header.summary.rows_over_tolerance,
    )
    if over:
        return f"{over:,} of {len(solution_map):,} not proven optimal"
    return f"each proven to a gap of {tolerance:g}"


def _draw_stack(axes: "Axes", solution_map: SolutionMap) -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    groups, shape = (
        unit_groups(solution_map.header.system.unit_names),
        outline(solution_map, _STACK_POINTS),
    )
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
    tolerance = max(solution_map.header.settings.tolerance, _LEAST_GAP)
    top = max(tolerance, row_gaps(solution_map).max(), 1e-9) * 30
    axes.set(yscale="log", ylim=(_LEAST_GAP / 4, top))
    powers = range(-12, int(np.floor(np.log10(top))) + 1, 3)
    axes.set_yticks(
        [10.0**power for power in powers],
        [f"{'≤ ' * (power == powers[0])}1e{power}" for power in powers],
    )
    axes.minorticks_off()
    axes.axhline(tolerance, color=INK, linestyle="--", linewidth=0.8, label="Tolerance")
    axes.legend(borderaxespad=0, **_BESIDE)


def _mark_missing(axes: "Axes", solution_map: SolutionMap) -> None:
    """A strip under the stack, since a blank one step wide is easily missed."""
    summary, half = solution_map.header.summary, solution_map.step_mw / 2
    kinds = ("No schedule", ALERT, summary.holes_mw), ("Undecided", MUTED, summary.undecided_mw)
    for name, colour, runs in kinds:
        if runs:
            axes.broken_barh(
                [(first - half, last - first + 2 * half) for first, last in runs],
                (1.04, 0.05),
                transform=axes.get_xaxis_transform(),
                color=colour,
                linewidth=0.6,
                clip_on=False,
                label=name,
            )
            axes.legend(borderaxespad=0, **_BESIDE | {"bbox_to_anchor": (1.005, 1.2)})
