"""The figure of a comparison: how each optimizer closes in on the optimum, and where runs end."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.report.plots.style import INK, MUTED, drawing, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from solvermap.study.comparison import Comparison, OptimizerResult

# Thin lines need darker colours than filled bands do; the dashes tell them apart in grey.
_COLOURS = "#1f6fb2 #d55e00 #008a63 #8e44ad #b8860b #c2255c #00a3bf #3b3b3b #6f9a00"
_DASHES = ("solid", (0, (5, 1.5)), (0, (1.5, 1)))
# A log axis has no zero, so a smaller excess, as a share of the optimum, is drawn at this one.
_LEAST_SHARE = 1e-11


def draw_convergence(comparison: "Comparison", path: Path) -> None:
    """Best, mean and worst excess over the runs against evaluations, and each run's last excess."""
    colours = _COLOURS.split()
    floor = 10 ** np.floor(np.log10(_LEAST_SHARE * max(abs(comparison.optimum), 1)))

    def excess(costs: Floats) -> Floats:
        return np.where(np.isfinite(costs), np.maximum(costs - comparison.optimum, floor), np.nan)

    with drawing(path, 11, 7.5) as figure:
        panels = figure.subplots(2, 2, sharey=True)
        *curves, spread = panels.flat
        summaries: dict[str, Any] = {"Best": np.min, "Mean": np.mean, "Worst": np.max}
        for index, result in enumerate(comparison.results):
            colour, dashes = colours[index % len(colours)], _DASHES[index % len(_DASHES)]
            for axes, summary in zip(curves, summaries.values(), strict=True):
                curve = excess(summary(result.by_run.history, axis=0))
                axes.plot(result.by_run.evaluations_so_far, curve, color=colour, linestyle=dashes)
            _draw_spread(spread, index, excess(result.by_run.feasible_costs), colour)

        for axes, name in zip(curves, summaries, strict=True):
            axes.set(title=f"{name} of the runs", xlabel="Evaluations")
            axes.set_xlim(0, max(result.evaluations for result in comparison.results))
            axes.locator_params("x", nbins=5, integer=True)
            axes.xaxis.set_major_formatter("{x:,.0f}")
        names = [result.optimizer.upper() for result in comparison.results]
        spread.set_title("Where each run ends, with median and quartiles")
        spread.set_xticks(range(len(names)), list(map(_tick_label, comparison.results)))
        spread.set_xlim(-0.6, len(names) - 0.4)
        spread.grid(False, axis="x")
        for axes in panels[:, 0]:
            axes.set_ylabel(f"Excess over the {comparison.reference}, {comparison.cost_unit}")
        _scale(list(panels.flat), floor)
        figure.legend(curves[0].get_lines()[: len(names)], names, loc="outside right center")
        figure.suptitle(
            f"{label(comparison.title, 100)}: {comparison.reference} "
            f"{comparison.optimum:z,.4f} {comparison.cost_unit}; runs of each: {comparison.runs:,}"
        )


def _draw_spread(axes: "Axes", place: int, excesses: Floats, colour: str) -> None:
    if not len(excesses):
        return
    offsets = (np.arange(len(excesses)) + 0.5) / len(excesses) - 0.5
    axes.plot(place + 0.5 * offsets, excesses, ".", color=colour, alpha=0.55, markeredgewidth=0)
    low, median, high = np.quantile(excesses, [0.25, 0.5, 0.75])
    axes.bar(place, high - low, 0.7, low, fill=False, edgecolor=MUTED, linewidth=0.8)
    axes.hlines(median, place - 0.35, place + 0.35, color=INK, linewidth=1.4)


def _tick_label(result: "OptimizerResult") -> str:
    failed = len(result.by_run.costs) - result.feasible_runs
    return result.optimizer.upper() + (f"\n{failed:,}\nfailed" if failed else "")


def _scale(panels: list["Axes"], floor: float) -> None:
    """A log axis around all that is drawn, with a line at the floor if it is reached."""
    drawn = np.concatenate([line.get_ydata() for axes in panels for line in axes.get_lines()])
    drawn = drawn[np.isfinite(drawn)]
    least, most = (drawn.min(), drawn.max()) if len(drawn) else (floor, floor)
    panels[0].set_ylim(least / 3, most * 3)
    panels[0].set_yscale("log")
    if least <= floor:
        for axes in panels:
            axes.axhline(floor, color=MUTED, linewidth=0.6)
        panels[0].figure.supxlabel(
            f"An excess below {floor:g} is drawn on the grey line.", color=MUTED, fontsize="medium"
        )
