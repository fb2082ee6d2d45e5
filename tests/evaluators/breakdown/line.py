"""A line small enough to work out by hand, and ways to change its plan."""

from dataclasses import replace
from itertools import pairwise

import heur
from instances.clock import parse_time
from instances.plan import Reassignment, planned_day
from instances.railway import Call

# "08:10" passes; "08:10+2" stops for two minutes.
DAY = {
    "X": "A 08:00, B 08:10, C 08:20, D 08:30, E 08:40",
    "P": "A 08:04, B 08:14, C 08:24, D 08:34, E 08:44",
    "Q": "A 08:30, B 08:40+2, C 08:52+2, D 09:04+3, E 09:17",
    "R": "A 09:00, B 09:10, C 09:20, D 09:30, E 09:40",
    "Back": "E 08:30, D 08:40, C 08:50+5, B 09:05, A 09:15",
}
# X fails between B and C at 08:15, with P in the section behind it.
WAITING = {"X": "A 08:00, B 08:10, C 08:30", "P": "A 08:04, B 08:14, C 08:33, D 08:43, E 08:53"}


def calls(text):
    found = []
    for station, when in map(str.split, text.split(", ")):
        time, stop, dwell = when.partition("+")
        found.append(Call(station, parse_time(time), parse_time(time) + float(dwell or 0), bool(stop)))
    return (found[0]._replace(stop=True), *found[1:-1], found[-1]._replace(stop=True))


def railway(day=DAY, tracks=1):
    rows = [
        {
            "train": train,
            "station": c.station,
            "arrival": _hm(c.arrival),
            "departure": _hm(c.departure),
            "stop": +c.stop,
        }
        for train, text in day.items()
        for c in calls(text)
    ]
    ways = {(a["station"], b["station"]) for a, b in pairwise(rows) if a["train"] == b["train"]}
    return heur.make_railway(
        {"headway": 3, "brake": 2, "accelerate": 1},
        stations=[
            {"station": s, "name": f"{s}ton", "tracks": tracks} for s in sorted({r["station"] for r in rows})
        ],
        sections=[{"from": a, "to": b, "km": 20, "run": 10} for a, b in sorted(ways)],
        trains=[{"train": train, "line": "L", "on_board": 500, "free_seats": 40} for train in day],
        timetable=rows,
    )


def _hm(minutes):
    return f"{int(minutes) // 60:02d}:{int(minutes) % 60:02d}"


def scenario(day=DAY, tracks=1, now="08:15", **keys):
    failure = {"train": "X", "from": "B", "to": "C", "end": "08:30", "passengers": {"D": 30, "E": 60}}
    return heur.make_scenario(railway(day, tracks), now=now, breakdown=[failure | keys])


def plan(scenario, seats=(), **trains):
    day, texts = planned_day(scenario.railway), WAITING | trains
    changed = [
        t._replace(calls=calls(texts[t.id])) if t.id in texts else t for t in day.trains if texts.get(t.id, 1)
    ]
    return replace(day, trains=tuple(changed), reassigned=tuple(Reassignment(*row) for row in seats))
