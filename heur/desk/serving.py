"""Starting the desk: its socket, its stored state, and the kernels."""

import gc
import os
import socket
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI

import heur
from heur.desk.clock import DeskClock
from heur.desk.guard import Access
from heur.desk.plans import Plans
from heur.desk.versions import Versions
from heur.report.figures import Drawing
from instances.clock import format_time
from instances.errors import InputError
from instances.files.folders import Layout, refuse_folder
from instances.railway import Railway
from instances.remarks import remark
from instances.scenario import Scenario

WARMING_MOVES = 100
OBJECTS_BETWEEN_COLLECTIONS = 20_000


def open_plans(railway: Railway, state: Path, clock: DeskClock) -> Plans:
    """With the versions that `state` holds. What would fail at the first issue fails now."""
    versions = Versions(state, clock)
    refuse_folder(versions.home(versions.latest + 1), Layout("a version", ""))
    plans = Plans(railway, versions)
    for version in (one for one in versions.all.values() if one.kind == "damaged"):
        remark(version.happened[0])
    if (name := versions.carried_out) is not None:
        try:
            plans.stored(name)
        except InputError as error:  # the other versions can still be opened, and this one taken back
            remark(error.faults[0])
            return plans
        try:
            result = plans.result(name)
            faults = () if result.verdict.figures else tuple(result.broken_rules)
        except InputError as error:
            faults = error.faults
        if faults:
            cause = "its plan in force does not fit this railway; name another folder with --state"
            raise InputError(f"{state}: {cause}", *faults[:3])
    return plans


def bind(access: Access, port: int) -> socket.socket:
    """Take the port before the long start, but accept nobody yet. Port 0 is any that is free."""
    listener = socket.socket(
        socket.AF_INET6 if ":" in access.host else socket.AF_INET, proto=socket.IPPROTO_TCP
    )
    try:
        if os.name == "posix":  # or a restart would have to wait a minute
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((access.host, port))
    except OSError as error:
        listener.close()
        raise InputError(f"cannot listen on {access.host}, port {port}: {error.strerror}") from None
    return listener


def warm(railway: Railway, defaults: dict[str, Any]) -> None:
    """Load the kernels, and work out what is remembered of this railway, so that no request waits for it."""
    for scenario in _rehearsals(railway, defaults):
        _rehearse(scenario)
    # What is loaded by now lives to the end. A command hardly collects garbage, but a server must.
    gc.collect()
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def _rehearse(scenario: Scenario) -> None:
    result = heur.solve(scenario, iterations=WARMING_MOVES, time_limit=2)
    if result.statistics is not None and result.statistics.interrupted:
        raise KeyboardInterrupt
    _ = result.summary, result.pins, Drawing(result).diagrams
    heur.solve(scenario, iterations=1, start_from=result.plan)


def _rehearsals(railway: Railway, defaults: dict[str, Any]) -> Iterator[Scenario]:
    yield from map(heur.example, ("mesa", "five-trains"))
    ways = Counter((t.calls[0].station, t.calls[1].station) for t in railway.trains.values())
    start = sum(railway.span) // 2
    times = {"start": format_time(start), "end": format_time(start + 20)}
    for (origin, destination), _ in ways.most_common(1):
        blockage = {"from": origin, "to": destination, "tracks_left": 1, **times}
        with suppress(InputError):  # a railway with no rolling stock can have no blockage
            yield heur.make_scenario(
                railway, **defaults, blockage=[blockage], recover_by=format_time(start + 60)
            )


def server_of(app: FastAPI) -> uvicorn.Server:
    settings = uvicorn.Config(
        app, log_level="warning", lifespan="on", ws="none", proxy_headers=False, server_header=False
    )
    return uvicorn.Server(settings)
