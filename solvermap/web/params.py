"""Reading a request as the arguments of a look-up.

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


def query_fields(request: Request, known: Collection[str]) -> dict[str, Any]:
    query = request.scope["query_string"].decode(errors="replace")
    return _fields(parse_qsl(query, keep_blank_values=True), known)


def lookup_arguments(fields: dict[str, Any]) -> dict[str, Any]:
    if "demand" not in fields:
        raise InputError("The demand is missing. Ask for /api/lookup?demand=2500, in MW.")
    return _keywords(fields, LOOKUP)


async def batch_arguments(request: Request) -> dict[str, Any]:
    if request.scope["query_string"]:
        raise InputError("A batch takes its options in the JSON body, not in the address.")
    too_large = HTTPException(
        413, f"A batch holds at most {MOST_DEMANDS:,} demands in {MOST_BYTES:,} bytes. Split it."
    )
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            raise too_large
    try:
        fields = json.loads(body, object_pairs_hook=lambda pairs: _fields(pairs, BATCH))
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or not isinstance(fields.get("demands"), list):
        raise InputError('The body must be JSON such as {"demands": [2500, 2600]}.')
    if len(fields["demands"]) > MOST_DEMANDS:
        raise too_large
    given = {name: value for name, value in fields.items() if value is not None}
    for value in *given["demands"], *(given[name] for name in OPTIONS if name in given):
        # Python would take true for 1 MW, and [] for no wind.
        if isinstance(value, bool | list | dict):
            raise InputError(f"Expected a number or a name, not {json.dumps(value)[:40]}.")
    return _keywords(given, BATCH)


def _fields(pairs: Iterable[tuple[str, Any]], known: Collection[str]) -> dict[str, Any]:
    fields = {}
    for name, value in pairs:
        if name not in known:
            raise InputError(f"There is no parameter {name!r}. Use: {', '.join(known)}.")
        if name in fields:
            raise InputError(f"{name} is given twice. For several demands, POST to /api/batch.")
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
