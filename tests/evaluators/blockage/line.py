"""A line for reckoning holds by hand: A - B - C - D - E, where only the ends are turn-back stations.

Trains e1 (number 4711) and e2 leave A at 08:00 and 08:04, and w1 leaves E at 08:25 with the unit of e1; w9
runs at dawn. Each section is 5 km and 4 minutes. Trains stand for a minute at C and at D: e1 is at B at
08:04, at C 08:08-08:09, at D 08:13-08:14, and at E at 08:18.
"""

from itertools import pairwise

import heur
from evaluators.blockage.checker.day import legs_by_train
from instances.clock import format_time, parse_time
from instances.recovery import Recovery, least_dwell, plan_of

NAMES = {"A": "Aston", "B": "Brook", "C": "Cole", "D": "Dale", "E": "Elm"}
TRAINS = {"e1": "08:00", "e2": "08:04", "w1": "08:25", "w9": "05:00"}


def railway(stations=None, single="", dwell=1, **departures):
    """Keywords add or move trains, or with None leave them out. `single` has the stations of a piece."""
    trains = {name: parse_time(time) for name, time in (TRAINS | departures).items() if time}
    timetable = []
    for train, time in trains.items():
        for station in "ABCDE"[:: 1 if train[0] == "e" else -1]:
            leaves = time + dwell * (station in "CD")
            times = {"arrival": format_time(time), "departure": format_time(leaves)}
            timetable.append({"train": train, "station": station} | times)
            time = leaves + 4
    keys = {"A": {"depot": 6}, "E": {"depot": 6}} | (stations or {})
    stock = {"A": 4, "E": sum(train[0] == "w" and time < 505 for train, time in trains.items())}
    return heur.make_railway(
        {"units": {"a": {"capacity": 100, "cost_per_km": 2, "max_coupled": 2}}},
        stations=[{"station": at, "name": name} | keys.get(at, {}) for at, name in NAMES.items()],
        sections=[
            {"from": a, "to": b, "km": 5, "run": 4, "single": "piece" * (a in single and b in single)}
            for a, b in (*pairwise("ABCDE"), *pairwise("EDCBA"))
        ],
        trains=[
            {"train": t, "line": "L", "composition": "a", "number": "4711" * (t == "e1")} for t in trains
        ],
        timetable=timetable,
        stock=[{"station": at, "composition": "a", "count": count} for at, count in stock.items() if count],
    )


def scenario(on=None, **keys):
    return heur.make_scenario(on or railway(), **{"now": "07:30", "recover_by": "10:00"} | keys)


def blocked(start, end, tracks_left=0, ends="CD"):
    return [{"from": ends[0], "to": ends[1], "start": start, "end": end, "tracks_left": tracks_left}]


def late(train, station, minutes):
    return [{"train": train, "station": station, "minutes": minutes}]


def plan(scenario, **keys):
    """`e1={"C": "08:30", "to D": "08:40", "end": "D"}` sets a departure, an arrival and where the train ends.

    Its other times are the soonest that follow. Other keywords are those of a `Recovery`.
    """
    railway, retimed = scenario.railway, {}
    for name in railway.trains.keys() & keys:
        given, timing = keys.pop(name), []
        for here, there in pairwise(railway.trains[name].calls):
            if given.get("end") == here.station:
                break
            soonest = max(here.departure, timing[-1][1] + least_dwell(railway, here) if timing else 0)
            leaves = parse_time(given[here.station]) if here.station in given else soonest
            arrives = given.get(f"to {there.station}")
            timing.append((leaves, parse_time(arrives) if arrives else leaves + 4))
        retimed |= {leg: tuple(timing[leg.first : leg.last]) for leg in legs_by_train(scenario)[name]}
    return plan_of(scenario, Recovery(retimed=retimed, **keys))
