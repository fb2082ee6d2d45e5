"""A line that forks, with names that a page could take for code, and a plan with every kind of change."""

from functools import cache

import heur
from instances.clock import format_time
from instances.recovery import CANCELLED, AddedRun, Leg, Recovery, plan_of

NAMES = {
    "A": "</script><script>window.ran = 1</script>",
    "B": "<img src=x onerror='window.ran = 1'>",
    "C": "<b>%{x}</b> & $a$",
    "D": "{{ 7 * 7 }} <!--",
    "E": 'Éa "&amp;" 南',
}
LINE = "<i>L</i>"
ROUTES = {"d": "ABCD", "e": "ABCE", "u": "DCBA"}
STARTS = {"d1": 440, "d2": 480, "e3": 500, "u4": 490, "d5": 560, "e6": 580, "u7": 600}


@cache
def scenario(tracks_left=0):
    ways = [way for a, b in ("AB", "BC", "CD", "CE") for way in ((a, b), (b, a))]
    railway = heur.make_railway(
        {"name": NAMES["A"], "units": {"u": {"capacity": 100, "cost_per_km": 1, "max_coupled": 2}}},
        stations=[{"station": station, "name": name, "depot": 30} for station, name in NAMES.items()],
        sections=[{"from": a, "to": b, "km": 5, "run": 10} for a, b in ways],
        trains=[{"train": train, "line": LINE, "composition": "u"} for train in STARTS],
        timetable=[
            {"train": train, "station": station, "arrival": time, "departure": time}
            for train, start in STARTS.items()
            for at, station in enumerate(ROUTES[train[0]])
            for time in [format_time(start + 10 * at)]
        ],
        stock=[{"station": at, "composition": "u", "count": 6} for at in NAMES],
        loads=[{"from": "B", "to": "C", "start": "08:00", "end": "09:00", "passengers": 150}],
    )
    blockage = {"from": "B", "to": "C", "start": "08:00", "end": "09:00", "tracks_left": tracks_left}
    return heur.make_scenario(
        railway, now="08:00", max_changes=40, blockage=[blockage], borrow_limit=[{"most": 2}]
    )


def result():
    legs = dict.fromkeys(
        [Leg("d2", 1, 2), Leg("u4", 1, 2), *(Leg("e3", n, n + 1) for n in range(3))], CANCELLED
    )
    legs |= {Leg("d5", n, n + 1): "u+u" for n in range(3)}
    added = (AddedRun(("C", "E"), 520, "u", False), AddedRun(("B", "A"), 530, "u", True))
    borrowed = (scenario().railway.stock[0]._replace(composition="u+u", number=1),)
    return judged(scenario(), plan_of(scenario().railway, Recovery(legs, added, borrowed=borrowed)))


def judged(disruption, plan):
    return heur.Result(disruption, plan, heur.check(disruption, plan))
