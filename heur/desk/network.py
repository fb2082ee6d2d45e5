"""The railway as the page needs it: a map, and the trains that run at a time."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, Field

from heur.report.positions import positions_of
from instances.blockage.stretches import routes_of
from instances.clock import format_time
from instances.plan import Plan, placed_rows
from instances.railway import Railway

NEAR = 30  # minutes before its first departure from which a train is offered


def map_of(railway: Railway) -> dict[str, Any]:
    """Stations with `x` to the east and `y` to the south, the ways that trains run, and each pair
    of neighbours with its main line.
    """
    places, is_schematic = positions_of(railway)
    order = {station: at for at, station in enumerate(places)}
    routes = Counter((t.line, tuple(call.station for call in t.calls)) for t in railway.trains.values())
    used: dict[frozenset[str], Counter[str]] = defaultdict(Counter)
    for (line, stations), count in routes.items():
        for way in pairwise(stations):
            used[frozenset(way)][line] += count
    return {
        "schematic": is_schematic,
        "stations": [
            {"id": at, "name": railway.name(at), "x": x, "y": y, "turn_back": railway.stations[at].depot > 0}
            for at, (x, y) in places.items()
        ],
        "routes": routes_of(railway),
        "sections": [
            {"from": a, "to": b, "lines": [line for line, _ in used[frozenset((a, b))].most_common()]}
            for a, b in railway.sections
            if order[a] < order[b] or (b, a) not in railway.sections
        ],
    }


def trains_at(railway: Railway, time: float) -> list[dict[str, Any]]:
    """The trains that are under way or soon to leave, with their calls."""
    return [
        {
            "name": railway.label(train.id),
            "line": train.line,
            "calls": [(railway.name(call.station), format_time(call.departure)) for call in train.calls],
        }
        for train in railway.trains.values()
        if train.calls[0].departure - NEAR <= time <= train.calls[-1].arrival
    ]


class TrainOnMap(BaseModel):
    name: str
    way: tuple[str, str] = Field(description="The stations that it is between, or at and bound for.")
    share: float = Field(description="Of that way, which lies behind it.")
    delay: float = Field(description="Minutes, at its next station; 0 for an added run.")


def trains_under_way(railway: Railway, plan: Plan, time: float) -> list[TrainOnMap]:
    found = []
    for row in (row for row in plan.trains if row.calls[0].departure <= time < row.calls[-1].arrival):
        at = next(at for at, call in enumerate(row.calls) if at and call.arrival > time)
        here, there, planned = *row.calls[at - 1 : at + 1], railway.trains.get(row.planned)
        share = max(time - here.departure, 0) / max(there.arrival - here.departure, 1e-9)
        delay = (
            there.arrival - planned.calls[placed_rows(planned, [row])[0][0] + at].arrival if planned else 0
        )
        way = here.station, there.station
        found.append(TrainOnMap(name=railway.label(row.id), way=way, share=round(share, 2), delay=delay))
    return found
