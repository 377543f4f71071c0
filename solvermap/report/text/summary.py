"""The description of a map that `build`, `info` and the exports give."""

from typing import Any

from solvermap.text import counted, mw

_RUNS_SHOWN = 6


def summary_lines(info: dict[str, Any]) -> list[tuple[str, str]]:
    settings, summary = info["settings"], info["summary"]
    method = settings["optimizer"]
    if settings["population"]:
        method += f" {settings['population']} x {settings['iterations']}, seed {settings['seed']}"
        method += ", raw" if settings["raw"] else ", then polish and proof"
    lines = [
        ("System", f"{info['system']}, {counted(len(info['units']), 'unit')}"),
        ("Method", method),
        ("Rows", f"{summary['rows']:,}"),
    ]
    if summary["rows"]:
        ends = f"{mw(summary['first_mw'])} to {mw(summary['last_mw'])} MW"
        lines.append(("Range", f"{ends} in steps of {mw(settings['step_mw'])} MW"))
    lines.append(("Holes", _runs(summary["holes_mw"]) or "none"))
    if summary["undecided_mw"]:
        remedy = "no schedule found, and none ruled out; a higher --effort may settle them"
        lines.append(("Undecided", f"{_runs(summary['undecided_mw'])}: {remedy}"))
    lines.append(("Worst gap", _gap(settings, summary)))
    if settings["population"]:
        right = f"{summary['rows_right_by_search']:,} of {summary['rows']:,} rows"
        lines.append(("Swarm alone", f"{right} proven within the tolerance"))
    if summary["rows_searched"] and not settings["raw"]:
        mean, most = summary["mean_saving_per_h"], summary["largest_saving_per_h"]
        lines.append(
            ("Later steps", f"saved {mean:,.4f} $/h a row on average, {most:,.4f} at most")
        )
    if info["outages"]:
        lines.append(("Outages", _outages(info)))
    return lines


def _gap(settings: dict[str, Any], summary: dict[str, Any]) -> str:
    worst, tolerance = f"{summary['worst_gap']:.1e}", f"{settings['tolerance']:g}"
    if not summary["rows_over_tolerance"]:
        return f"{worst}; every row is proven to {tolerance}"
    remedy = "build without --raw to close them" if settings["raw"] else "--effort buys more proof"
    return f"{worst}; {counted(summary['rows_over_tolerance'], 'row')} over {tolerance} ({remedy})"


def _outages(info: dict[str, Any]) -> str:
    maps = info["outages"].values()
    text = f"{counted(len(maps), 'map')}, worst gap {max(m['worst_gap'] for m in maps):.1e}"
    unsettled = [unit for unit, entry in info["outages"].items() if not entry["proven"]]
    if unsettled:
        text += f"; open rows without unit {', '.join(unsettled)} (--effort buys more proof)"
    return text


def _runs(runs: list[list[float]]) -> str:
    shown = [mw(a) if a == b else f"{mw(a)} to {mw(b)}" for a, b in runs[:_RUNS_SHOWN]]
    more = f", and {len(runs) - len(shown):,} more" if len(runs) > len(shown) else ""
    return f"{', '.join(shown)} MW{more}" if runs else ""
