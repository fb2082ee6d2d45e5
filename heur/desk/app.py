"""The desk as an app, with the routes of its page and of its plans."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version
from importlib.resources import files
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from heur.desk import limits
from heur.desk.answers import Answer, Faults
from heur.desk.day_routes import add_live, add_versions
from heur.desk.downloads import folder_of, report_of
from heur.desk.following import Source, follow
from heur.desk.guard import Access, Guard, refused
from heur.desk.limits import Refusal
from heur.desk.live import Live
from heur.desk.network import map_of, trains_at
from heur.desk.plans import Plans
from heur.desk.worker import Worker
from heur.report.figures import Drawing
from heur.report.page import plotly_script
from heur.result import Result
from heur.search.options import default_jobs
from instances.blockage.causes import causes_of
from instances.clock import format_time, parse_time
from instances.errors import InputError

MOST_FAULTS, MOST_DEPTH = 50, 8
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Faults, "description": meaning}
    for status, meaning in {
        401: "The token is missing or wrong.",
        403: "Another origin, an unknown Host name, or writing through a proxy with no token.",
        404: "There is no such plan.",
        409: "Someone else has changed the plan in force, or an order is past.",
        413: f"The body is larger than {limits.BODY_BYTES:,} bytes.",
        422: "Bad input.",
        503: f"Busy: {limits.QUEUE} requests are in the queue.",
    }.items()
}
_SCENARIO = {
    "type": "object",
    "description": "The keys of a scenario file, less `railway`. A table is a list of rows, never a file.",
    "examples": [{"blockage": [{"from": "Atocha", "to": "Chamartín", "start": "11:00", "end": "12:00"}]}],
}
_BODY = {"requestBody": {"required": True, "content": {"application/json": {"schema": _SCENARIO}}}}


def create_app(
    plans: Plans, access: Access, time_limit: float, form: dict[str, Any], source: Source | None = None
) -> FastAPI:
    """`time_limit` is that of a request which states none; `form` has the keys that the page starts with.

    The trip updates of a `source` are followed for as long as the app is served.
    """
    worker, live = Worker(), Live(plans, form["defaults"], source is not None)
    live.refresh()

    async def take(content: bytes) -> None:
        await worker.do(partial(live.take, content, time_limit))

    @asynccontextmanager
    async def following(_: FastAPI) -> AsyncIterator[None]:
        task = source and asyncio.create_task(follow(source, take, partial(setattr, live, "fault")))
        yield
        if task:
            task.cancel()

    app = FastAPI(
        title="railheur desk",
        version=version("railheur"),
        docs_url=None,  # these pages load scripts from the internet
        redoc_url=None,
        responses=_REFUSALS,
        lifespan=following,
    )
    app.add_middleware(Guard, access=access)
    for error in (Refusal, InputError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(error, _explained)
    _add_railway(app, plans, time_limit, form)
    _add_planning(app, plans, live, worker, time_limit)
    _add_downloads(app, plans, worker)
    add_versions(app, plans, live, worker)
    add_live(app, plans.versions, live, take)
    return app


async def _explained(_: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        error = Refusal(422, *error.faults[:MOST_FAULTS])
    elif isinstance(error, RequestValidationError):
        error = Refusal(422, *(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors()))
    elif isinstance(error, HTTPException):
        error = Refusal(error.status_code, error.detail)
    failure = f"railheur has failed ({type(error).__name__}); the desk's log has the cause"
    return refused(error if isinstance(error, Refusal) else Refusal(500, failure))


def _json(text: str) -> Response:
    return Response(text, media_type="application/json")


@cache
def _static_files() -> dict[str, bytes]:
    own = {file.name: file.read_bytes() for file in (files("heur.desk") / "static").iterdir()}
    return own | {"plotly.min.js": plotly_script().encode()}


def _add_railway(app: FastAPI, plans: Plans, time_limit: float, form: dict[str, Any]) -> None:
    railway = plans.railway
    about = {"name": railway.settings.name or "Railway", "lines": railway.lines, **map_of(railway)}
    about |= {"span": list(map(format_time, railway.span)), "time_limit": time_limit, "form": form}
    about |= {"causes": list(causes_of(railway.settings)), "compositions": list(railway.compositions)}
    about["shifts"] = [shift.id for shift in railway.shifts]
    text = json.dumps(about | {"most_seconds": limits.SECONDS})
    _static_files()

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return await static("index.html")

    @app.get("/static/{name}", include_in_schema=False)
    async def static(name: str) -> Response:
        if name not in _static_files():
            raise Refusal(404, "the page has no such part")
        return Response(_static_files()[name], media_type=_MEDIA.get(name.rpartition(".")[2]))

    @app.get("/api/railway", response_model=dict[str, Any])
    async def get_railway() -> Response:
        """The stations with their places on the map, the sections, and the lines."""
        return _json(text)

    @app.get("/api/trains")
    def list_trains(at: Annotated[str, Query(description="HH:MM")]) -> list[dict[str, Any]]:
        """The planned trains that are under way at a time, or soon to leave."""
        try:
            return trains_at(railway, parse_time(at))
        except ValueError as error:
            raise InputError(f"at: {error}") from None


def _add_planning(app: FastAPI, plans: Plans, live: Live, worker: Worker, usual: float) -> None:
    async def budget(
        time_limit: Annotated[float | None, Query(gt=0, le=limits.SECONDS, description="Seconds.")] = None,
        iterations: Annotated[int | None, Query(ge=0, description="Moves; a seed then repeats.")] = None,
        seed: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    ) -> dict[str, Any]:
        seconds = time_limit or (usual if iterations is None else limits.SECONDS)
        return {
            "time_limit": seconds,
            "iterations": iterations,
            "seed": seed,
            "jobs": default_jobs(iterations),
        }

    @app.post("/api/plans", response_model=Answer, openapi_extra=_BODY)
    async def make_plan(
        request: Request,
        options: Annotated[dict[str, Any], Depends(budget)],
        after: Annotated[str | None, Query(description="Replan: take over from this plan at `now`.")] = None,
        start_from: Annotated[str | None, Query(description="Keep searching from this plan.")] = None,
    ) -> Response:
        """Find a plan and check it. One that breaks a rule is an answer too: see `summary.feasible`."""
        keys = _keys_of(await request.body())

        def make() -> str:
            origin = plans.origin(keys, after or None)
            return plans.make(
                plans.situation(origin, live.time(), live.reading()), origin, start_from, **options
            )

        return _json(await worker.do(make))

    @app.post("/api/plans/{plan}/simple-rule", response_model=Answer)
    async def simple_rule(plan: str) -> Response:
        """The simple rule's plan for the same scenario. For a replan, that is to carry on as before."""
        return _json(await worker.do(partial(plans.simple_rule, plan)))

    @app.post("/api/plans/{plan}/fewer-orders", response_model=Answer)
    async def fewer_orders(plan: str, options: Annotated[dict[str, Any], Depends(budget)]) -> Response:
        """A plan with fewer orders for the same scenario; or this plan again, if none is found."""
        return _json(await worker.do(partial(plans.fewer_orders, plan, **options)))

    @app.post("/api/plans/{plan}/search-on", response_model=Answer)
    async def search_on(plan: str, options: Annotated[dict[str, Any], Depends(budget)]) -> Response:
        """A better plan for the same scenario and trip updates; or this plan again, if none is found."""
        return _json(await worker.do(partial(plans.search_on, plan, **options)))


def _keys_of(body: bytes) -> dict[str, Any]:
    try:
        keys = json.loads(body)
        json.dumps(keys, allow_nan=False, ensure_ascii=False).encode()  # Python reads more than is JSON
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}") from None
    if not isinstance(keys, dict):
        raise InputError("the body must be a JSON object with a scenario's keys")
    level: list[Any] = [keys]
    for _ in range(MOST_DEPTH):
        nested = (one.values() if isinstance(one, dict) else one for one in level)
        level = [value for values in nested for value in values if isinstance(value, dict | list)]
    if level:
        raise InputError("the body is nested more deeply than any scenario")
    return keys


def _add_downloads(app: FastAPI, plans: Plans, worker: Worker) -> None:
    def attachment(content: bytes | str, name: str, media: str) -> Response:
        return Response(content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, media)

    @app.get("/api/plans/{plan}.zip", response_class=Response)
    async def download_folder(plan: str) -> Response:
        """The plan's folder, with its files at the top, and the scenario and the railway beside them."""
        return attachment(
            await worker.do(partial(folder_of, plans, plan)), f"plan-{plan}.zip", "application/zip"
        )

    @app.get("/api/plans/{plan}/report.html", response_class=Response)
    async def download_report(plan: str) -> Response:
        """The report, as one file that works offline."""
        page = await worker.do(partial(report_of, plans, plan))
        return attachment(page, f"report-{plan}.html", "text/html")

    @app.get("/api/plans/{plan}/diagrams", response_model=list[dict[str, Any]])
    async def get_diagrams(plan: str) -> Response:
        """A time-distance diagram for each affected line, and any changed shifts, in plotly's format."""
        return _json(await worker.do(lambda: _diagrams(plans.result(plan))))

    @app.get("/api/plans/{plan}", response_model=Answer)
    async def get_plan(plan: str) -> Response:
        """The answer that was given for a plan."""
        return _json(plans.answer(plan))


def _diagrams(result: Result) -> str:
    drawing = Drawing(result)
    charts = drawing.diagrams | drawing.shifts
    return json.dumps([chart._asdict() for chart in charts.values()], separators=(",", ":"))
