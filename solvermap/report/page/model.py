"""What the page's script is told about a map."""

from typing import Any

import numpy as np

from solvermap.model.fleet import Floats
from solvermap.report.columns import forbidden_mw
from solvermap.report.extract import demand_range
from solvermap.report.loaded import LoadedMap
from solvermap.report.plots.stack import layers, outline, unit_groups

_CHART_POINTS = 400


def page_model(loaded: LoadedMap, charted: LoadedMap) -> dict[str, Any]:
    """`charted` is the map itself, or the outage map on show."""
    header, groups = loaded.header, unit_groups(loaded.header.system.unit_names)
    colours = [group.colour for group in groups for _ in group.units]
    return {
        "system": header.system.name,
        "range": demand_range(loaded),
        "digest": header.digest,
        "first_mw": loaded.demands_mw[0],
        "last_mw": loaded.demands_mw[-1],
        "step_mw": loaded.step_mw,
        "opening_mw": loaded.opening_demand_mw(),
        "tolerance": header.settings.tolerance,
        "outages": list(header.outages),
        "units": [
            {"name": u.name, "colour": c, "limits_mw": u.limits_mw(), "zones_mw": forbidden_mw(u)}
            for u, c in zip(header.system.units, colours, strict=True)
        ],
        "chart": _chart(loaded, charted),
    }


def plain(values: Floats, decimals: int | None = None) -> list[float | None]:
    """Numbers for JSON, with null for nan."""
    rounded = values if decimals is None else values.round(decimals)
    return [value if value == value else None for value in rounded.tolist()]


def _chart(loaded: LoadedMap, charted: LoadedMap) -> dict[str, Any]:
    if not len(charted):
        return {"demands_mw": [], "costs_per_h": [], "layers": []}
    system, shape = loaded.header.system, outline(charted, _CHART_POINTS)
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
