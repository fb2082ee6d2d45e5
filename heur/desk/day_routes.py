"""The routes of the day: its ledger, and the feeds that come in and go out."""

from collections.abc import Awaitable, Callable
from email.utils import formatdate
from typing import Annotated, Literal

from fastapi import FastAPI, Query, Request, Response
from pydantic import BaseModel, Field

from heur.desk import issuing
from heur.desk.live import Live, Status
from heur.desk.plans import Plans
from heur.desk.served_feed import stamped, stored_feed
from heur.desk.versions import Version, Versions
from heur.desk.worker import Worker

MOST_VERSIONS = 200
_PROTOBUF = "application/x-protobuf"
_UPDATES = {
    "requestBody": {
        "required": True,
        "content": {_PROTOBUF: {"schema": {"type": "string", "format": "binary"}}},
    }
}


class History(BaseModel):
    in_force: str | None = Field(description="The id of the open incident's plan.")
    carried_out: str | None = Field(
        description="The id of the plan that the day runs by, be its incident closed."
    )
    standing: int | None = Field(description="The number of the version that can be taken back.")
    versions: list[Version] = Field(description=f"The last {MOST_VERSIONS}, of any day, oldest first.")


def add_versions(app: FastAPI, plans: Plans, live: Live, worker: Worker) -> None:
    versions = plans.versions

    async def change(work: Callable[[], Version]) -> Version:
        def changed() -> Version:
            version = work()
            live.refresh()
            return version

        return await worker.do(changed)

    @app.get("/api/versions")
    async def list_versions() -> History:
        """What has been issued, and when."""
        return History(
            in_force=versions.in_force,
            carried_out=versions.carried_out,
            standing=standing.number if (standing := versions.standing) else None,
            versions=list(versions.all.values())[-MOST_VERSIONS:],
        )

    @app.post("/api/plans/{plan}/issue")
    async def issue_plan(plan: str) -> Version:
        """Put the plan in force. It must be feasible, follow from the last, and have no order past."""
        return await change(lambda: issuing.issue(plans, plan, live.feed_time()))

    @app.post("/api/plans/{plan}/close")
    async def close_incident(plan: str) -> Version:
        """End the incident whose plan is in force. Its orders stand, and the next goes on from them."""
        return await change(lambda: issuing.close(plans, plan))

    @app.post("/api/versions/{number}/take-back")
    async def take_back(number: int) -> Version:
        """Undo the version that stands. The answer's `news` are the orders that this takes."""
        return await change(lambda: issuing.take_back(plans, number))

    @app.post("/api/new-day")
    async def new_day(
        latest: Annotated[int, Query(description="The number of the last version.")],
    ) -> Version:
        """Start from the timetable again, as for another exercise. A new date does so by itself."""
        return await change(lambda: issuing.new_day(plans, latest))


def add_live(app: FastAPI, versions: Versions, live: Live, take: Callable[[bytes], Awaitable[None]]) -> None:
    last_stamp = 0

    @app.get("/api/live")
    def get_status() -> Status:
        """The desk's time, the feed's age, the trains, and any drift from the plan in force."""
        return live.status()

    @app.post("/api/realtime", openapi_extra=_UPDATES)
    async def push_updates(request: Request) -> Status:
        """Take in a GTFS-Realtime file of trip updates. If the trains have drifted, a replan is made."""
        await take(await request.body())
        return live.status()

    @app.get("/api/realtime/{name}", response_class=Response)
    def get_feed(name: Literal["trip-updates.pb", "alerts.pb"]) -> Response:
        """The day's plan as GTFS-Realtime, stamped with the present. With none, the message is empty."""
        nonlocal last_stamp
        stamp = last_stamp = max(last_stamp, int(versions.clock.posix()))  # a machine's clock can be set back
        content = stamped(stored_feed(versions, name), stamp).SerializeToString()
        return Response(
            content, headers={"Last-Modified": formatdate(stamp, usegmt=True)}, media_type=_PROTOBUF
        )
