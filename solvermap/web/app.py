"""The routes. Those under /api are promised; /page belongs to the page and may change."""

import json
from functools import partial
from typing import Any

from anyio import CapacityLimiter, to_thread
from fastapi import FastAPI, Request, Response
from pydantic_core import to_json
from starlette.requests import ClientDisconnect

from solvermap import __version__
from solvermap.errors import InfeasibleError, InternalError, SolvermapError
from solvermap.lookup.solution_map import SolutionMap
from solvermap.report.demands import opening_demand_mw
from solvermap.report.page.document import asset, render_page
from solvermap.web import params, schema
from solvermap.web.live import LiveMap
from solvermap.web.view import moves_view, page_view, row_view

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_SHORTFALL_FACTS = ("missing_mw", "binding", "minutes_needed")


def create_app(live: LiveMap) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="solvermap",
        version=__version__,
        description="Least-cost schedules from a map that was solved ahead of time.",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={SolvermapError: _refuse, ClientDisconnect: _refuse},
    )
    # Slow work queues up by kind, so that it cannot take every thread from quick look-ups.
    solver, batches = CapacityLimiter(1), CapacityLimiter(1)

    async def current() -> SolutionMap:
        return live.build if live.is_current() else await to_thread.run_sync(live.refresh)

    @app.get("/api/health", response_model=schema.Health)
    async def health() -> Response:
        """Whether the service answers from the map that is on disk."""
        digest, problem = (await current()).header.digest, live.problem
        return _json({"status": "stale" if problem else "ok", "digest": digest, "problem": problem})

    @app.get(
        "/api/lookup",
        response_model=schema.Schedule,
        responses=schema.problems(400, 422),
        openapi_extra=schema.LOOKUP_REQUEST,
    )
    async def lookup(request: Request) -> Response:
        """The schedule of the row nearest to a demand; a tie goes up."""
        arguments = params.lookup_arguments(params.query_fields(request, params.LOOKUP))
        if arguments.get("rebalance") or "without" in arguments:
            answer = await to_thread.run_sync(
                live.ask,
                lambda build: build.lookup(**arguments),
                limiter=solver if arguments.get("rebalance") else None,
            )
        else:
            # From memory, this takes less time than handing it to a thread would.
            answer = (await current()).lookup(**arguments)
        # Writing the numbers is most of a look-up's work, and to_json is the quickest at it.
        return _reply(to_json(answer.to_dict()))

    @app.post(
        "/api/batch",
        response_model=schema.Schedules,
        responses=schema.problems(400, 413, 422),
        openapi_extra=schema.BATCH_REQUEST,
    )
    async def batch(request: Request) -> Response:
        """A schedule for each demand, all from the same build of the map."""
        arguments = await params.batch_arguments(request)
        return await to_thread.run_sync(
            live.ask, lambda build: _batch(build, **arguments), limiter=batches
        )

    @app.post(
        "/api/dispatch",
        response_model=dict[str, Any],
        responses=schema.problems(400, 413, 422),
        openapi_extra=schema.DISPATCH_REQUEST,
    )
    async def dispatch(request: Request) -> Response:
        """What `solvermap dispatch --json` prints, for the map's system and rules."""
        arguments = params.dispatch_arguments(await params.dispatch_fields(request))
        return await to_thread.run_sync(
            live.ask, lambda build: _dispatch(build, arguments), limiter=solver
        )

    @app.get("/api/info", response_model=dict[str, Any])
    async def info() -> Response:
        """What `solvermap info --json` prints."""
        return _json((await current()).info())

    @app.get("/", include_in_schema=False)
    def page() -> Response:
        build = live.refresh()
        script = "\n".join(asset(name, __package__) for name in ("redispatch.js", "online.js"))
        data = {"opening_mw": opening_demand_mw(build)}
        markup = render_page(build.header.system.name, script, data).encode(errors="replace")
        return Response(markup, media_type="text/html", headers=_HEADERS)

    @app.get("/page/view", include_in_schema=False)
    def view(request: Request) -> Response:
        fields = params.query_fields(request, ["demand", *params.OPTIONS, "shown"])
        shown = fields.pop("shown", None)
        arguments = params.lookup_arguments(fields)
        answer = partial(row_view, arguments=arguments)
        return _json(page_view(live, answer, shown, arguments.get("without")))

    @app.post("/page/moves", include_in_schema=False)
    async def moves(request: Request) -> Response:
        fields = await params.dispatch_fields(request, "shown")
        shown = fields.pop("shown", None)
        answer = partial(moves_view, arguments=params.dispatch_arguments(fields))
        return _json(await to_thread.run_sync(page_view, live, answer, shown, None, limiter=solver))

    return app


def _dispatch(build: SolutionMap, arguments: dict[str, Any]) -> Response:
    from solvermap.realtime.redispatch import dispatch

    return _reply(to_json(dispatch(build.header.system, **arguments).to_dict()))


def _batch(
    build: SolutionMap, demands: list[Any], null_rows: bool = False, **options: Any
) -> Response:
    # Encoded one by one, so that other requests get their turns in between.
    results = []
    for demand in demands:
        try:
            results.append(to_json(build.lookup(demand, **options).to_dict()))
        except InfeasibleError:
            if not null_rows:
                raise
            results.append(b"null")
    return _reply(b'{"results":[' + b",".join(results) + b"]}")


def _json(value: Any, status: int = 200) -> Response:
    """Unlike to_json, this copes with a path in a message that is not valid UTF-8."""
    return _reply(json.dumps(value, allow_nan=False).encode(), status)


def _reply(body: bytes, status: int = 200) -> Response:
    return Response(body, status, _HEADERS, "application/json")


async def _refuse(_: Request, error: Exception) -> Response:
    status = 422 if isinstance(error, InfeasibleError) else 400
    facts = getattr(error, "facts", {})
    told = {name: facts.get(name) for name in _SHORTFALL_FACTS} if "binding" in facts else {}
    return _json({"detail": str(error)} | told, 500 if isinstance(error, InternalError) else status)
