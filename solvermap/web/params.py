"""Reading a request as the arguments of a look-up or a redispatch.

Values go to the look-up as they came, so that its messages are those of the command line. Anything
unknown is refused: a misspelt `without` must not be answered with the normal schedule.
"""

import json
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from fastapi import HTTPException, Request

from solvermap.errors import InputError

MOST_DEMANDS, MOST_BYTES = 10_000, 2**20


class Parameter(NamedTuple):
    keyword: str
    json_type: str
    description: str


OPTIONS = {
    "wind": Parameter("wind_mw", "number", "Wind output in MW, taken off the demand."),
    "solar": Parameter("solar_mw", "number", "Solar output in MW, taken off the demand."),
    "solar_cap": Parameter("solar_cap", "number", "Solar's greatest share of the demand, 0 to 1."),
    "without": Parameter("without", "string", "A unit that is out; needs `build --outages`."),
}
LOOKUP = {
    "demand": Parameter("demand_mw", "number", "The demand in MW."),
    **OPTIONS,
    "rebalance": Parameter("rebalance", "boolean", "Solve the exact demand, not the nearest row."),
}
BATCH = {
    "demands": Parameter("demands", "array", "The demands in MW."),
    **OPTIONS,
    "null_rows": Parameter("null_rows", "boolean", "Give null for a demand that has no answer."),
}
DISPATCH = {
    "demand": LOOKUP["demand"],
    "from": Parameter("present", "object", "Each unit's present MW, or an earlier answer."),
    "minutes": Parameter("minutes", "number", "The period over which ramps act. Default: 60."),
    "without": Parameter("without", "array", "The names of the units that are out."),
    "derate": Parameter("derates_mw", "object", "The most MW that each of these units can make."),
    "move_cost": Parameter("move_cost", "number", "A charge in $ for each MW moved."),
    "commit": Parameter("commit", "boolean", "Let units start and stop. Default: as in the map."),
    "reserve": Parameter("reserve", "string", "Such as 400, 10% or largest. Default: the map's."),
    "wind": OPTIONS["wind"],
    "solar": OPTIONS["solar"],
}
# Python's keywords serve as well.
_SYNONYMS = {parameter.keyword: name for name, parameter in DISPATCH.items()}


def query_fields(request: Request, known: Collection[str]) -> dict[str, Any]:
    query = request.scope["query_string"].decode(errors="replace")
    return _fields(parse_qsl(query, keep_blank_values=True), known)


def lookup_arguments(fields: dict[str, Any]) -> dict[str, Any]:
    if "demand" not in fields:
        raise InputError("The demand is missing. Ask for /api/lookup?demand=2500, in MW.")
    return _keywords(fields, LOOKUP)


async def json_fields(request: Request, known: Collection[str]) -> dict[str, Any]:
    """The keys of the body, which is empty unless it is a JSON object."""
    if request.scope["query_string"]:
        raise InputError("This route takes its options in the JSON body, not in the address.")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise _too_large()
    try:
        fields = json.loads(body, object_pairs_hook=lambda pairs: _fields(pairs, None))
    except (ValueError, RecursionError):
        return {}
    return _fields(fields.items(), known) if isinstance(fields, dict) else {}


def _too_large() -> HTTPException:
    limits = f"{MOST_DEMANDS:,} demands in {MOST_BYTES:,} bytes"
    return HTTPException(413, f"A request holds at most {limits}. Split it.")


async def dispatch_fields(request: Request, *further: str) -> dict[str, Any]:
    fields = await json_fields(request, dict.fromkeys([*DISPATCH, *_SYNONYMS, *further]))
    return _fields(((_SYNONYMS.get(name, name), value) for name, value in fields.items()), None)


def dispatch_arguments(fields: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in fields.items() if value is not None}
    if "demand" not in given:
        raise InputError('The body must be JSON such as {"demand": 880, "from": {"Oak": 400}}.')
    for name, value in given.items():
        json_type = DISPATCH[name].json_type
        # Text under "from" would be taken for the path of a file on the service's machine.
        if json_type == "object" and not isinstance(value, dict):
            raise InputError(f'{name} must be an object of units and MW, such as {{"Oak": 400}}.')
        if json_type == "object" and not isinstance(value.get("dispatch_mw"), dict):
            _require_plain(value.values())
        elif json_type not in ("boolean", "object"):
            _require_plain(value if json_type == "array" and isinstance(value, list) else [value])
    if isinstance(without := given.get("without", []), list):
        given["without"] = list(map(str, without))
    else:
        given["without"] = [str(without)]
    return _keywords(given, DISPATCH)


def _require_plain(values: Iterable[Any]) -> None:
    for value in values:
        # Python would take true for 1 MW, and [] for no wind.
        if isinstance(value, bool | list | dict):
            raise InputError(f"Expected a number or a name, not {json.dumps(value)[:40]}.")


async def batch_arguments(request: Request) -> dict[str, Any]:
    fields = await json_fields(request, BATCH)
    if not isinstance(fields.get("demands"), list):
        raise InputError('The body must be JSON such as {"demands": [2500, 2600]}.')
    if len(fields["demands"]) > MOST_DEMANDS:
        raise _too_large()
    given = {name: value for name, value in fields.items() if value is not None}
    _require_plain([*given["demands"], *(given[name] for name in OPTIONS if name in given)])
    return _keywords(given, BATCH)


def _fields(pairs: Iterable[tuple[str, Any]], known: Collection[str] | None) -> dict[str, Any]:
    fields = {}
    for name, value in pairs:
        if known is not None and name not in known:
            raise InputError(f"There is no parameter {name!r}. Use: {', '.join(known)}.")
        if name in fields:
            remedy = (
                "For several demands, POST to /api/batch." if name == "demand" else "Give it once."
            )
            raise InputError(f"{name} is given twice. {remedy}")
        fields[name] = value
    return fields


def _keywords(fields: dict[str, Any], parameters: dict[str, Parameter]) -> dict[str, Any]:
    arguments = {}
    for name, value in fields.items():
        keyword, json_type, _ = parameters[name]
        if json_type == "number" and value == "":
            raise InputError(f"{name} is blank. Give a finite number.")
        if json_type == "boolean":
            word = str(value).lower()
            if word not in ("true", "1", "false", "0"):
                raise InputError(f"{name} must be true or false, not {value!r}.")
            value = word in ("true", "1")
        arguments[keyword] = value
    return arguments
