"""The description of a map that `build`, `info` and the exports give."""

from collections.abc import Mapping, Sequence
from typing import Any

from solvermap.errors import Message, Option, Part
from solvermap.model import Reserve
from solvermap.report.text.dispatch import percent
from solvermap.text import counted, listed, mw, plain

_RUNS_SHOWN = 6
_EFFORT = Option("effort")
# Beyond this, a premium is the solver's rounding.
_SHARE_DECIMALS = 7


def summary_lines(info: Mapping[str, Any]) -> list[tuple[str, Part]]:
    """Labels and their values, from what `SolutionMap.info` returns."""
    settings, summary = info["settings"], info["summary"]
    lines: list[tuple[str, Part]] = [
        ("System", f"{info['system']}, {counted(len(info['units']), 'unit')}"),
        ("Source", _source(info["source"])),
        ("Built", _time(info["built_at"])),
        ("Rules", _rules(info["rules"])),
        ("Rows", f"{summary['rows']:,}"),
    ]
    if summary["rows"]:
        ends = f"{mw(summary['first_mw'])} to {mw(summary['last_mw'])} MW"
        lines.append(("Range", f"{ends} in steps of {mw(settings['step_mw'])} MW"))
    lines.append(("Holes", _holes(summary, settings["step_mw"])))
    if summary["undecided_mw"]:
        undecided = f"{_runs(summary['undecided_mw'])}: no dispatch found, and none ruled out"
        lines.append(("Undecided", Message(undecided, "; a higher ", _EFFORT, " may settle them")))
    if summary["movement"] and summary["rows"] > 1:
        lines.append(("Movement", _movement(summary["movement"])))
    if steady := summary["steady"]:
        mean, most = (
            percent(round(steady[f"{own}_premium"], _SHARE_DECIMALS)) for own in ("mean", "largest")
        )
        lines.append(("Optimal map", _movement(steady["optimal_movement"])))
        lines.append(("Premium", f"{mean} over the optimal map on average, {most} at most"))
    lines.append(("Proof", _proof(settings, summary)))
    if settings["population"]:
        lines.append(("Swarm", _swarm(settings, summary)))
    if info["outages"]:
        lines.append(("Outages", _outages(info["outages"])))
    return [(label, value) for label, value in lines if value]


def build_lines(
    info: Mapping[str, Any], seconds: float, exact_is_sooner: bool
) -> list[tuple[str, Part]]:
    """The summary of a map that has just been built."""
    time = Message(f"{seconds:.1f} s")
    if exact_is_sooner:
        exact = Option("optimizer", "exact")
        time += Message(", mostly in the swarm: ", exact, " gives the same proof sooner")
    return [*summary_lines(info), ("Time", time), ("File", info["path"])]


def _source(source: Mapping[str, Any] | None) -> str:
    if source is None:
        return ""
    if source["bundled"]:
        return "bundled with solvermap"
    return f"{plain(source['path'])} (from the map's folder)"


def _time(built_at: str | None) -> str:
    return f"{built_at[:10]} {built_at[11:16]} UTC" if built_at else ""


def _rules(rules: Mapping[str, Any]) -> str:
    parts = ["units may stop" if rules["commit"] else "no unit stops"]
    if (reserve := Reserve(**rules["reserve"])).is_asked:
        parts.append(f"reserve of {reserve.describe()}")
    if rules["co2_price"]:
        parts.append(f"CO2 at {rules['co2_price']:g} $/t")
    return "; ".join(parts)


def _holes(summary: Mapping[str, Any], step_mw: float) -> str:
    """The holes, with those that only want reserve told apart."""
    wanting: list[list[float]] = []
    for first, last, *_ in summary["reserve_shortfalls_mw"]:
        if wanting and round((first - wanting[-1][1]) / step_mw) == 1:
            wanting[-1][1] = last
        else:
            wanting.append([first, last])
    others = []
    for first, last in summary["holes_mw"]:
        inside = [run for run in wanting if first <= run[0] <= last]
        starts = [first, *(run[1] + step_mw for run in inside)]
        stops = [*(run[0] - step_mw for run in inside), last]
        others += [[a, b] for a, b in zip(starts, stops, strict=True) if b - a > -step_mw / 2]
    parts = [_runs(others), f"{_runs(wanting)} for want of reserve" if wanting else ""]
    return "; ".join(filter(None, parts)) or "none"


def _movement(movement: Mapping[str, float]) -> str:
    text = f"{movement['mw_per_mw']:,.2f} MW for each MW of demand"
    switches = movement["starts_and_stops"]
    return text + (f", {switches:,} starts and stops" if switches else "")


def _proof(settings: Mapping[str, Any], summary: Mapping[str, Any]) -> Part:
    worst, open_rows = summary["worst_gap"], summary["rows_over_tolerance"]
    if settings["steady"] and worst > settings["tolerance"]:
        allowed, reached = percent(settings["steady"]), f"is within {percent(worst)} of the optimum"
    else:
        allowed = f"{settings['tolerance']:g}"
        reached = f"is proven optimal to {allowed} (worst gap {worst:.1e})"
    if not open_rows:
        return f"every row {reached}"
    remedy = Message(_EFFORT, " buys more proof")
    if settings["raw"]:
        remedy = Message("build without ", Option("raw"), " to close them")
    return Message(
        f"{counted(open_rows, 'row')} over {allowed}, worst gap {worst:.1e} (", remedy, ")"
    )


def _swarm(settings: Mapping[str, Any], summary: Mapping[str, Any]) -> str:
    name = f"{settings['optimizer']} {settings['population']} x {settings['iterations']}"
    name += f", seed {settings['seed']}" + (", raw" if settings["raw"] else "")
    text = f"{name}: optimal alone on {summary['rows_right_by_search']:,} rows"
    if summary["rows_searched"] and not settings["raw"]:
        text += f", {summary['mean_saving_per_h']:,.2f} $/h over on average"
    return text


def _outages(outages: Mapping[str, Mapping[str, Any]]) -> Part:
    worst = max(entry["worst_gap"] for entry in outages.values())
    text = f"{counted(len(outages), 'map')}, worst gap {worst:.1e}"
    unsettled = [unit for unit, entry in outages.items() if not entry["proven"]]
    if not unsettled:
        return text
    text += f"; open rows without unit {listed(unsettled)} ("
    return Message(text, _EFFORT, " buys more proof)")


def _runs(runs: Sequence[Sequence[float]]) -> str:
    shown = [mw(a) if a == b else f"{mw(a)} to {mw(b)}" for a, b in runs[:_RUNS_SHOWN]]
    more = f", and {len(runs) - len(shown):,} more" if len(runs) > len(shown) else ""
    return f"{', '.join(shown)} MW{more}" if runs else ""
