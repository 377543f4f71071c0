"""What the page's script is told about a map."""

from typing import Any

import numpy as np

from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.columns import with_nulls
from solvermap.report.demands import demand_range, opening_demand_mw
from solvermap.report.origin import origin_line
from solvermap.report.plots.running import running_spans
from solvermap.report.plots.stack import layers, outline, unit_groups
from solvermap.report.text.dispatch import HULL_PRICE_EXPLAINED

_CHART_POINTS = 400


def page_model(solution_map: SolutionMap, charted: SolutionMap) -> dict[str, Any]:
    """`charted` is the map itself, or the outage map on show."""
    header, groups = solution_map.header, unit_groups(solution_map.header.system.unit_names)
    colours = [group.colour for group in groups for _ in group.units]
    reserve = header.system.reserve
    return {
        "system": header.system.name,
        "range": demand_range(solution_map),
        "digest": header.digest,
        "first_mw": solution_map.column("demand_mw")[0],
        "last_mw": solution_map.column("demand_mw")[-1],
        "step_mw": solution_map.step_mw,
        "opening_mw": opening_demand_mw(solution_map),
        "tolerance": header.settings.tolerance,
        "allowed_gap": header.settings.allowed_gap,
        "origin": origin_line(solution_map),
        "commit": header.system.commit,
        "reserve_rule": f"at least {reserve.describe()}" if reserve.is_asked else "",
        "co2_price": header.system.co2_price,
        "has": {
            "reserve": "reserve_mw" in solution_map.columns,
            "loss": header.system.losses is not None,
            "co2": "co2_t_per_h" in solution_map.columns,
        },
        "hull_price_explained": HULL_PRICE_EXPLAINED,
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
        "chart": _chart(solution_map, charted, colours),
    }


def _chart(solution_map: SolutionMap, charted: SolutionMap, colours: list[str]) -> dict[str, Any]:
    if not len(charted):
        return {"demands_mw": [], "costs_per_h": [], "layers": [], "running": []}
    system, shape = solution_map.header.system, outline(charted, _CHART_POINTS)
    # A unit keeps its place and its colour when another is out.
    present = np.isin(system.unit_names, charted.header.system.unit_names)
    outputs = np.zeros((len(shape.rows), len(system.units)))
    outputs[:, present] = shape.of(charted.rows[:, charted.columns.outputs])
    groups = unit_groups(system.unit_names)
    sums = np.add.reduceat(outputs, [group.units.start for group in groups], axis=1)
    return {
        "demands_mw": with_nulls(shape.demands_mw),
        "costs_per_h": with_nulls(shape.of(charted.column("cost_per_h")), 4),
        "layers": [
            {
                "name": groups[index].name,
                "colour": groups[index].colour,
                "low_mw": with_nulls(low, 4),
                "high_mw": with_nulls(high, 4),
            }
            for index, low, high in layers(sums)
        ],
        "running": _running_bars(charted, dict(zip(system.unit_names, colours, strict=True))),
    }


def _running_bars(charted: SolutionMap, colours: dict[str, str]) -> list[dict[str, Any]]:
    """The ranges of demand in which each unit runs, in merit order; none if all always run."""
    running, names = charted.running(), charted.header.system.unit_names
    if running.all():
        return []
    demands, half = charted.column("demand_mw"), charted.step_mw / 2
    return [
        {"name": names[unit], "colour": colours[names[unit]], "spans_mw": spans.round(6).tolist()}
        for unit, spans in running_spans(demands - half, demands + half, running)
    ]
