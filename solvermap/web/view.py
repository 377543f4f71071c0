"""All that the served page shows for one question, taken from one build."""

from collections.abc import Callable
from typing import Any

from solvermap.errors import InfeasibleError, InputError
from solvermap.lookup.answer import Dispatch
from solvermap.lookup.solution_map import SolutionMap
from solvermap.lookup.status import unit_status
from solvermap.model import Unit
from solvermap.report.page.model import page_model
from solvermap.report.text import dispatch as words
from solvermap.store.source import source_warning
from solvermap.web.live import LiveMap

View = dict[str, Any]


def page_view(
    live: LiveMap, answer: Callable[[SolutionMap], View], shown: str | None, unit_out: str | None
) -> View:
    """`shown` is the key of the map that the page already has, which is then not sent again."""

    def describe(build: SolutionMap, unit: str | None) -> View:
        charted = build if unit is None else build.outage_map(unit)
        key = f"{build.header.digest}/{unit or ''}"
        if key == shown:
            return {}
        return {"map": page_model(build, charted) | {"key": key, "without": unit}}

    def view(build: SolutionMap) -> View:
        described = describe(build, unit_out)
        try:
            return described | {"answer": answer(build)}
        except InfeasibleError as error:
            return described | {"refusal": str(error)}

    try:
        found = live.ask(view)
    except InputError as error:
        found = describe(live.build, None) | {"refusal": str(error)}
    return found | {"warning": live.problem or source_warning(live.path, live.build.header)}


def row_view(build: SolutionMap, arguments: dict[str, Any]) -> View:
    answer = build.lookup(**arguments)
    system, settings = build.header.system, build.header.settings
    notes = [str(note) for note in words.notes(system, settings, answer)]
    view = answer.to_dict() | {
        "verdict": words.proof_verdict(answer.gap, settings.tolerance, settings.steady),
        "note": " ".join(note for note in notes if note != words.HULL_PRICE_EXPLAINED),
        "units": [_unit_state(unit, answer) for unit in system.units],
    }
    if not words.shows_hull_price(answer.marginal_cost_per_mwh, answer.hull_price_per_mwh):
        view["hull_price_per_mwh"] = None
    return view


def _unit_state(unit: Unit, answer: Dispatch) -> View:
    output = answer.dispatch_mw.get(unit.name)
    status = unit_status(unit, output, running=unit.name not in answer.off)
    return {
        "output_mw": output or 0.0,
        "change_mw": answer.change_mw[unit.name] if answer.change_mw else None,
        "fuel": status.fuel,
        "at": status.at,
        "switch": _switch(unit.name, answer.starts or [], answer.stops or []),
    }


def _switch(name: str, starts: list[str], stops: list[str]) -> str:
    return "starts" if name in starts else "stops" if name in stops else ""


def moves_view(build: SolutionMap, arguments: dict[str, Any]) -> View:
    from solvermap.realtime.redispatch import TOLERANCE, dispatch
    from solvermap.report.text.moves import action

    answer = dispatch(build.header.system, **arguments)
    outputs, changes = answer.dispatch_mw, answer.change_mw
    moves = [
        {
            "unit": unit,
            "action": verb,
            "from_mw": outputs[unit] - changes[unit],
            "to_mw": outputs[unit],
        }
        for unit in sorted(changes, key=lambda unit: -abs(changes[unit]))
        if (verb := action(answer, unit)) not in ("", "hold")
    ]
    units = [
        {
            "output_mw": output,
            "change_mw": changes.get(unit),
            "at": "out"
            if unit in answer.without
            else "off"
            if unit in answer.off
            else answer.status[unit],
            "switch": _switch(unit, answer.starts, answer.stops),
        }
        for unit, output in outputs.items()
    ]
    verdict = words.proof_verdict(answer.gap, TOLERANCE)
    return answer.to_dict() | {"verdict": verdict, "moves": moves, "units": units}
