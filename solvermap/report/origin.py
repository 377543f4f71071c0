"""Opening a map for a report, and saying where it came from."""

from pathlib import Path

from solvermap.errors import Message
from solvermap.lookup.solution_map import SolutionMap, open_map
from solvermap.outputs import Kind, check_output
from solvermap.report.columns import row_gaps, unproven_rows
from solvermap.report.demands import require_rows
from solvermap.report.text.dispatch import percent
from solvermap.report.text.summary import summary_lines
from solvermap.store.locate import find_map
from solvermap.store.source import source_files


def open_for_report(map_path: Path | None, path: Path, kind: Kind, force: bool) -> SolutionMap:
    """The map, once `path` is known to be writable, and to be neither the map nor its source."""
    solution_map = require_rows(open_map(find_map(map_path)))
    sources = [solution_map.path, *source_files(solution_map.path, solution_map.header)]
    check_output(path, kind, force=force, sources=sources)
    return solution_map


def origin_line(solution_map: SolutionMap) -> str:
    """The source, build time and rules, as far as the map's format knows them."""
    facts = dict(summary_lines(solution_map.info()))
    known = [label for label in ("Source", "Built", "Rules") if label in facts]
    return " · ".join(f"{label}: {Message(facts[label])}" for label in known)


def proof_line(solution_map: SolutionMap) -> str:
    worst = float(row_gaps(solution_map).max())
    if unproven := int(unproven_rows(solution_map).sum()):
        count = f"{unproven:,} of {len(solution_map):,} rows"
        return f"{count} not proven optimal, but within {percent(worst)} of the optimum"
    if worst > solution_map.header.settings.tolerance:
        return f"every row within {percent(worst)} of the optimum"
    return "every row proven optimal"
