"""A railway small enough to reckon by hand: one unit shuttles A - B - C - D, and each end has a spare.

Trains 1 and 3 leave A at 08:00 and 09:00; 2 and 4 leave D at 08:20 and 09:20. Each section is 5 km and
4 minutes; trains stand for a minute at C, which is no turn-back station.
"""

from itertools import pairwise

import heur
from instances.clock import format_time, parse_time
from instances.recovery import AddedRun, Leg, Recovery, plan_of

NAMES = {"A": "Aston", "B": "Brook", "C": "Cole", "D": "Dale"}
OFFER = {"borrow_limit": [{"most": 9}]}
FIRST, SECOND = Leg("1", 0, 1), Leg("1", 1, 3)  # of train 1


def tables(**at_a):
    timetable = []
    for train, way, time in (("1", "ABCD", 480), ("2", "DCBA", 500), ("3", "ABCD", 540), ("4", "DCBA", 560)):
        for station in way:
            arrival, departure = format_time(time), format_time(time + (station == "C"))
            timetable.append({"train": train, "station": station, "arrival": arrival, "departure": departure})
            time += 4 + (station == "C")
    more = {"A": {"depot": 6, "shunting": 1} | at_a, "B": {"depot": 2}, "C": {"dwell": 1}, "D": {"depot": 6}}
    ends = [*pairwise("ABCD"), *pairwise("DCBA")]
    return {
        "stations": [{"station": station, "name": name} | more[station] for station, name in NAMES.items()],
        "sections": [{"from": a, "to": b, "km": 5, "run": 4} for a, b in ends],
        "trains": [{"train": train, "line": "L", "composition": "a"} for train in "1234"],
        "timetable": timetable,
        "stock": [
            {"station": "A", "composition": "a", "count": 2},
            {"station": "D", "composition": "a", "count": 1},
        ],
        "loads": [{"from": "A", "to": "B", "start": "08:00", "end": "08:30", "passengers": 130}],
    }


def railway(settings=None, at_a=None, **more):
    units = {"a": {"capacity": 100, "cost_per_km": 2, "max_coupled": 2}, "z": {"lines": ["M"]}}
    return heur.make_railway({"units": units} | (settings or {}), **tables(**at_a or {}) | more)


def one_train(way, minutes):
    """The railway with train 1 alone, which is at each station of its way so many minutes past 08:00."""
    times = (format_time(480 + minute) for minute in minutes)
    timetable = [{"train": "1", "station": s, "arrival": t, "departure": t} for s, t in zip(way, times)]
    return railway(timetable=timetable, trains=[{"train": "1", "line": "L", "composition": "a"}])


def scenario(on=None, **keys):
    usual = {"now": "07:30", "recover_by": "10:30"}
    return heur.make_scenario(on or railway(), **{k: v for k, v in (usual | keys).items() if v is not None})


def blockage(start, end, tracks_left=0, ends="BD"):
    return [{"from": ends[0], "to": ends[1], "start": start, "end": end, "tracks_left": tracks_left}]


def run(way, departure, composition="a", empty=False):
    return AddedRun(tuple(way), parse_time(departure), composition, empty)


def plan(scenario, *decisions, **more):
    return plan_of(scenario, Recovery(*decisions, **more))
