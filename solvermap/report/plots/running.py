"""The chart of which unit runs where: a bar for each unit, against demand or time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from solvermap.model.fleet import Booleans, Floats
from solvermap.report.plots.style import INK, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more units than this, their names would overlap even in small type, and are left out.
_MOST_NAMED = 150


def running_height_in(units: int) -> float:
    """The height that the chart needs for its names to be read."""
    return max(0.22 * min(units, 15), 0.115 * min(units, _MOST_NAMED), 0.6)


def running_spans(lefts: Floats, rights: Floats, running: Booleans) -> list[tuple[int, Floats]]:
    """Each unit's index and its (spans, 2) starts and ends, the units that run most first.

    `running` is (rows, units), and row i reaches from lefts[i] to rights[i].
    """
    adjoining = np.isclose(lefts[1:], rights[:-1], rtol=1e-12, atol=1e-9)
    spans = []
    for unit in np.argsort(-running.sum(axis=0), kind="stable").tolist():
        on = running[:, unit]
        continues = on[1:] & on[:-1] & adjoining
        starts, ends = lefts[on & ~np.r_[False, continues]], rights[on & ~np.r_[continues, False]]
        spans.append((unit, np.column_stack([starts, ends])))
    return spans


def draw_running(
    axes: "Axes",
    lefts: Floats,
    rights: Floats,
    running: Booleans,
    names: Sequence[str],
    colours: Sequence[Any],
) -> None:
    """Draw the `running_spans`, from the bottom up as in a merit order."""
    order = []
    for height, (unit, spans) in enumerate(running_spans(lefts, rights, running)):
        bars = [(start, end - start) for start, end in spans.tolist()]
        # The edge keeps a bar of a single row in sight.
        axes.broken_barh(bars, (height - 0.36, 0.72), color=colours[unit], linewidth=0.3)
        order.append(unit)
    named = order if len(order) <= _MOST_NAMED else []
    size = 9 if len(order) <= 15 else 6.5
    axes.set_yticks(range(len(named)), [label(names[unit], 20) for unit in named], size=size)
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.set_ylim(-0.7, len(order) - 0.3)
    axes.set_ylabel("Units running")
