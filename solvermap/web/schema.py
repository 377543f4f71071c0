"""The OpenAPI description of the routes' parameters and replies."""

from typing import Any

from pydantic import BaseModel, Field

from solvermap.web.params import BATCH, DISPATCH, LOOKUP, MOST_DEMANDS, Parameter


class Schedule(BaseModel):
    """What `solvermap lookup --json` prints."""

    requested_mw: float
    demand_mw: float = Field(description="What the thermal units deliver: the row's demand.")
    cost_per_h: float
    loss_mw: float
    lower_bound_per_h: float = Field(description="No feasible dispatch costs less.")
    marginal_cost_per_mwh: float | None = Field(description="Null where no unit can rise.")
    search_cost_per_h: float | None = Field(description="What the swarm alone reached.")
    gap: float = Field(description="(cost - bound) / max(|cost|, 1).")
    dispatch_mw: dict[str, float] = Field(description="Each unit's output.")
    off: list[str] = Field([], description="The units that are off.")
    reserve_mw: float | None = Field(None, description="What the running units could add.")
    hull_price_per_mwh: float | None = Field(None, description="The convex-hull price of energy.")
    co2_t_per_h: float | None = Field(None, description="Only where the rates are known.")
    wind_mw: float = Field(0, description="Wind taken. Only with wind or solar.")
    solar_mw: float = Field(0, description="Solar taken. Only with wind or solar.")
    curtailed_mw: float = Field(0, description="Offered but not taken. Only with wind or solar.")
    net_mw: float | None = Field(None, description="The request less the renewables taken.")
    without: str | None = Field(None, description="The unit that is out, if one is.")
    change_mw: dict[str, float] | None = Field(None, description="From the normal dispatch.")
    extra_cost_per_h: float | None = Field(None, description="Over the normal dispatch.")
    starts: list[str] | None = Field(None, description="Started because a unit is out.")
    stops: list[str] | None = Field(None, description="Stopped because a unit is out.")


class Schedules(BaseModel):
    results: list[Schedule | None] = Field(description="One for each demand, in the order asked.")


class Health(BaseModel):
    status: str = Field(description="`ok`, or `stale` if the map file can no longer be used.")
    digest: str = Field(description="The digest of the map that answers.")
    problem: str | None = Field(description="Why the map is stale.")


class Problem(BaseModel):
    detail: str = Field(description="The cause and the remedy, as the command line words them.")


def _typed(parameter: Parameter) -> dict[str, Any]:
    kind = "number" if parameter.keyword == "demands" else "string"
    items = {"items": {"type": kind}, "maxItems": MOST_DEMANDS}
    schema = {"type": parameter.json_type, "description": parameter.description}
    return schema | items if parameter.json_type == "array" else schema


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    meanings = {400: "Bad input", 413: "The request is too large", 422: "There is no dispatch"}
    return {status: {"model": Problem, "description": meanings[status]} for status in statuses}


LOOKUP_REQUEST = {
    "parameters": [
        {"name": name, "in": "query", "required": name == "demand", "schema": _typed(parameter)}
        for name, parameter in LOOKUP.items()
    ]
}


def _json_body(parameters: dict[str, Parameter], example: dict[str, Any]) -> dict[str, Any]:
    schema = {
        "type": "object",
        "required": [next(iter(parameters))],
        "additionalProperties": False,
        "properties": {name: _typed(parameter) for name, parameter in parameters.items()},
        "examples": [example],
    }
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


BATCH_REQUEST = _json_body(BATCH, {"demands": [2500, 2600]})
DISPATCH_REQUEST = _json_body(DISPATCH, {"demand": 880, "from": {"Oak": 400}, "minutes": 10})
