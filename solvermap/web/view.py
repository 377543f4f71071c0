"""All that the served page shows for one question, taken from one build."""

from typing import Any

from solvermap.errors import InfeasibleError, InputError
from solvermap.lookup.answer import Dispatch
from solvermap.lookup.solution_map import SolutionMap
from solvermap.lookup.status import unit_status
from solvermap.model import Unit
from solvermap.report.page.model import page_model
from solvermap.web.live import LiveMap


def page_view(live: LiveMap, arguments: dict[str, Any], shown: str | None) -> dict[str, Any]:
    """`shown` is the key of the map that the page already has, which is then not sent again."""

    def describe(build: SolutionMap, unit: str | None) -> dict[str, Any]:
        charted = build if unit is None else build.outage_map(unit)
        key = f"{build.header.digest}/{unit or ''}"
        if key == shown:
            return {}
        return {"map": page_model(build, charted) | {"key": key, "without": unit}}

    def view(build: SolutionMap) -> dict[str, Any]:
        described = describe(build, arguments.get("without"))
        try:
            answer = build.lookup(**arguments)
        except InfeasibleError as error:
            return described | {"refusal": str(error)}
        units = [_unit_state(unit, answer) for unit in build.header.system.units]
        return described | {"answer": answer.to_dict() | {"units": units}}

    try:
        found = live.ask(view)
    except InputError as error:
        found = describe(live.build, None) | {"refusal": str(error)}
    return found | {"warning": live.problem}


def _unit_state(unit: Unit, answer: Dispatch) -> dict[str, Any]:
    output = answer.dispatch_mw.get(unit.name)
    status = unit_status(unit, output)
    change = answer.change_mw[unit.name] if answer.change_mw else None
    return {"output_mw": output or 0.0, "change_mw": change, "fuel": status.fuel, "at": status.at}
