"""What the page's script is told about a map."""

from typing import Any

import numpy as np

from solvermap.lookup.solution_map import SolutionMap
from solvermap.model.fleet import Floats
from solvermap.report.demands import (
    demand_range,
    opening_demand_mw,
)
from solvermap.report.plots.stack import layers, outline, unit_groups

_CHART_POINTS = 400


def page_model(solution_map: SolutionMap, charted: SolutionMap) -> dict[str, Any]:
    """`charted` is the map itself, or the outage map on show."""
    header, groups = solution_map.header, unit_groups(solution_map.header.system.unit_names)
    colours = [group.colour for group in groups for _ in group.units]
    return {
        "system": header.system.name,
        "range": demand_range(solution_map),
        "digest": header.digest,
        "first_mw": solution_map.column("demand_mw")[0],
        "last_mw": solution_map.column("demand_mw")[-1],
        "step_mw": solution_map.step_mw,
        "opening_mw": opening_demand_mw(solution_map),
        "tolerance": header.settings.tolerance,
        "outages": list(header.outages),
        "units": [
            {
                "name": u.name,
                "colour": c,
                "limits_mw": u.limits_mw(),
                "zones_mw": u.forbidden_ranges_mw(),
            }
            for u, c in zip(header.system.units, colours, strict=True)
        ],
        "chart": _chart(solution_map, charted),
    }


def plain(values: Floats, decimals: int | None = None) -> list[float | None]:
    """Numbers for JSON, with null for nan."""
    rounded = values if decimals is None else values.round(decimals)
    return [value if value == value else None for value in rounded.tolist()]


def _chart(solution_map: SolutionMap, charted: SolutionMap) -> dict[str, Any]:
    if not len(charted):
        return {"demands_mw": [], "costs_per_h": [], "layers": []}
    system, shape = solution_map.header.system, outline(charted, _CHART_POINTS)
    # A unit keeps its place and its colour when another is out.
    present = np.isin(system.unit_names, charted.header.system.unit_names)
    outputs = np.zeros((len(shape.rows), len(system.units)))
    outputs[:, present] = shape.of(charted.rows[:, charted.columns.outputs])
    groups = unit_groups(system.unit_names)
    sums = np.add.reduceat(outputs, [group.units.start for group in groups], axis=1)
    return {
        "demands_mw": plain(shape.demands_mw),
        "costs_per_h": plain(shape.of(charted.column("cost_per_h")), 4),
        "layers": [
            {
                "name": groups[index].name,
                "colour": groups[index].colour,
                "low_mw": plain(low, 4),
                "high_mw": plain(high, 4),
            }
            for index, low, high in layers(sums)
        ],
    }
