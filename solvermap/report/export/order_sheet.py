"""The loading order in an operator's words, as a page to print, a workbook or a CSV table."""

import logging
from html import escape
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from solvermap.errors import Message, Option
from solvermap.files import replacing
from solvermap.lookup.solution_map import SolutionMap
from solvermap.model import SLACK_MW
from solvermap.model.fleet import Integers
from solvermap.report.demands import demand_range, stretch_ends
from solvermap.report.export.extract import Extract
from solvermap.report.export.loading_order import OFF, Corner, Stage, loading_stages
from solvermap.report.origin import origin_line, proof_line
from solvermap.report.page.document import asset
from solvermap.report.spreadsheet import fill_sheet, write_csv, writing_workbook

_log = logging.getLogger(__name__)
# The order follows every row to this share of the largest unit's output.
_TOLERANCE_SHARE = 0.002
# A smaller move does not show in one decimal.
_LEAST_MOVE_MW = 0.05
_STEPS_ON_TWO_PAGES = 90
_HEADINGS = ("from_mw", "to_mw", "action", "cost_per_h")
_INSTRUCTIONS = (
    "As demand rises, read downwards; as it falls, read upwards and undo each step. "
    "Between two demands, the units named move in proportion and others hold. Outputs are in MW."
)


class Step(NamedTuple):
    """One line of the order. A step that is taken at once has the same demand at both ends."""

    from_mw: float
    to_mw: float
    # Each is a verb, and the units that it applies to with their new outputs.
    moves: list[tuple[str, list[tuple[str, float]]]]
    cost_per_h: float
    remark: str = ""

    def action(self) -> str:
        parts = [
            f"{verb} {', '.join(_unit_to(verb, *unit) for unit in units)}"
            for verb, units in self.moves
        ]
        return "; ".join(filter(None, [self.remark, *parts])) or "hold every unit"


def _unit_to(verb: str, name: str, output_mw: float) -> str:
    name = f"unit {name}" if name.isdigit() else name
    word = "at" if verb in ("run", "start") else "to"
    return name if verb == "stop" else f"{name} {word} {_shown(output_mw)}"


def _shown(power_mw: float) -> str:
    return f"{power_mw:z,.1f}".removesuffix(".0")


def order_steps(solution_map: SolutionMap) -> list[Step]:
    """The dispatch at the lowest demand, and then each change as demand rises."""
    names, running = solution_map.header.system.unit_names, solution_map.running()
    demands, costs = solution_map.column("demand_mw"), solution_map.column("cost_per_h")
    outputs = solution_map.rows[:, solution_map.columns.outputs]
    gaps = stretch_ends(solution_map)[1][:-1]

    def step(stage: Stage) -> Step:
        start, end = stage.start, stage.end
        was, runs = running[start.row], running[end.row if stage.is_jump else start.row]
        change = np.where(was & runs, end.outputs_mw - start.outputs_mw, 0)
        verbs = {
            "start": runs & ~was,
            "stop": was & ~runs,
            "raise": change >= _LEAST_MOVE_MW,
            "lower": change <= -_LEAST_MOVE_MW,
        }
        moves = [(verb, own(end, units)) for verb, units in verbs.items() if units.any()]
        remark = ""
        if stage.is_jump and start.row in gaps:
            remark = f"no dispatch between {_shown(start.demand_mw)} MW and here"
        from_mw = end.demand_mw if stage.is_jump else start.demand_mw
        cost = float(np.interp(end.demand_mw, demands, costs))
        return Step(from_mw, end.demand_mw, moves, cost, remark)

    def own(corner: Corner, units: np.ndarray) -> list[tuple[str, float]]:
        return [(names[unit], float(corner.outputs_mw[unit])) for unit in np.flatnonzero(units)]

    first = Corner(0, float(demands[0]), outputs[0])
    moves = [("run", own(first, running[0]))] if running[0].any() else []
    opening = Step(first.demand_mw, first.demand_mw, moves, costs[0], "" if moves else "all off")
    if len(solution_map) == 1:
        return [opening]
    regions = _regions(solution_map)
    stages = loading_stages(demands, outputs, regions, gaps, tolerance_mw(solution_map))
    return [opening, *(each for each in map(step, stages) if each.moves or each.remark)]


def tolerance_mw(solution_map: SolutionMap) -> float:
    return _TOLERANCE_SHARE * max(abs(unit.pmax_mw) for unit in solution_map.header.system.units)


def _regions(solution_map: SolutionMap) -> Integers:
    """(rows, units): how many forbidden ranges lie below each output, or OFF."""
    outputs = solution_map.rows.T[solution_map.columns.outputs]
    below = [
        np.searchsorted([high for _, high in unit.forbidden_ranges_mw()], own + SLACK_MW)
        for unit, own in zip(solution_map.header.system.units, outputs, strict=True)
    ]
    return np.where(solution_map.running(), np.transpose(below), OFF)


def write_order(path: Path, extract: Extract) -> None:
    steps = order_steps(extract.kept)
    if len(steps) > _STEPS_ON_TWO_PAGES:
        premium = extract.kept.header.settings.steady
        steady = Option("steady", f"{200 * premium:g}%" if premium else "0.5%")
        _log.info(
            Message(f"{len(steps):,} steps are many to follow. Build with ", steady, " for fewer.")
        )
    rows = [
        (round(s.from_mw, 3), round(s.to_mw, 3), s.action(), round(s.cost_per_h, 2)) for s in steps
    ]
    if path.suffix.lower() == ".csv":
        write_csv(path, _HEADINGS, rows)
    elif path.suffix.lower() == ".xlsx":
        _write_workbook(path, extract, rows)
    else:
        with replacing(path) as draft:
            draft.write_bytes(_page(extract, steps).encode(errors="replace"))


def _write_workbook(
    path: Path, extract: Extract, rows: list[tuple[float, float, str, float]]
) -> None:
    from solvermap.report.export.workbook import fill_about

    with writing_workbook(path) as book:
        order, about = book.add_worksheet("Order"), book.add_worksheet("About")
        headings = ("From (MW)", "To (MW)", "Action", "Cost ($/h)")
        patterns = ("#,##0.0", "#,##0.0", "@", "#,##0")
        fill_sheet(book, order, headings, rows, patterns, widths={2: 80})
        order.fit_to_pages(1, 0)
        fill_about(book, about, [("How to read it", _INSTRUCTIONS), *extract.about()])


def _page(extract: Extract, steps: list[Step]) -> str:
    kept, lines = extract.kept, []
    for step in steps:
        span = f"{_shown(step.from_mw)} to {_shown(step.to_mw)}"
        is_jump = step.from_mw == step.to_mw
        span = f"at {_shown(step.to_mw)}" if is_jump else span
        lines.append(
            f'<tr class="{"jump" if is_jump else ""}"><th>{span}'
            f"<td>{escape(step.action())}<td>{step.cost_per_h:z,.0f}"
        )
    facts = [
        f"It follows the map, {demand_range(kept)}, to about {tolerance_mw(kept):.2g} MW a unit",
        proof_line(kept),
        origin_line(kept),
        f"map {kept.header.digest[:12]}",
    ]
    return Template(asset("order.html", __package__)).substitute(
        title=escape(kept.header.system.name),
        warning=escape(extract.warning() or ""),
        instructions=_INSTRUCTIONS,
        lines="\n".join(lines),
        facts=escape(" · ".join(filter(None, facts))),
    )
