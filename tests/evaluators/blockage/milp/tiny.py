"""Synthetic blockages, so small that every plan can be put before the checker."""

import math
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product
from random import Random

import heur
from evaluators.blockage.checker.day import legs_by_train, timing_of
from evaluators.blockage.checker.running import was_gone
from instances.blockage.shunting import shunt_forms
from instances.clock import format_time
from instances.frozen import FrozenDict
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED, AddedRun, Recovery, calls_of, least_dwell, plan_of
from tests.evaluators.milp.helpers import (
    NOW,
    section_rows,
    timetable_rows,
)


def blockage(seed, kind, most_plans=1500):
    """Of the kind "stock", "holding" or "tracks"."""
    chance, holding = Random(seed), kind != "stock"
    while True:
        scenario = _holding(chance) if holding else _blockage(chance)
        scenario = _with_tracks(scenario, chance) if kind == "tracks" else scenario
        if math.prod(map(len, _other_choices(scenario))) > most_plans / (10 if holding else 1):
            continue
        if math.prod(map(len, _blockage_choices(scenario))) <= most_plans:
            return scenario


def _holding(chance):
    """A train is under way, and others follow it or come the other way."""
    pick = chance.choice
    starts = {
        "1": ("ABC", NOW - pick([1, 1, 2])),
        "2": (pick(["CBA", "CBA", "ABC"]), NOW + pick([-1, 0, 1, 2])),
    }
    starts |= {"3": ("ABC", NOW + pick([1, 3, 5]))} if pick([0, 1]) else {}
    single = pick([None, None, "BC", "AB"])
    railway = heur.make_railway(
        {"headway": pick([1, 2]), "turn": pick([0, 1]), "units": {"u": {"capacity": 100, "cost_per_km": 2}}},
        stations=[
            {"station": "A", "depot": 4},
            {"station": "B", "depot": pick([0, 0, 0, 1]), "dwell": pick([0, 1]), "tracks": pick([1, 1, 2])},
            {"station": "C", "depot": pick([2, 4])},
        ],
        sections=[
            s | {"single": "S" * ({s["from"], s["to"]} == set(single or ""))} for s in section_rows("ABC", 1)
        ],
        trains=[{"train": name, "line": "L", "composition": "u"} for name in starts],
        timetable=[
            row
            for name, (way, time) in starts.items()
            for row in timetable_rows(name, way, time, pick([1, 1, 2]), {"B": pick([0, 0, 2])})
        ],
        stock=[{"station": way[0], "composition": "u", "count": 1} for way, _ in starts.values()],
        loads=[
            {"from": a, "to": b, "start": format_time(NOW), "end": format_time(NOW + 3), "passengers": 90}
            for a, b in ("BC", "BA")
        ],
    )
    ends, end = pick(["BC", "BC", "AC"]), format_time(NOW + pick([2, 3, 4]))
    return heur.make_scenario(
        railway,
        now=format_time(NOW),
        recover_by=format_time(NOW + pick([1, 2, 2, 3])),
        blockage=[
            {
                "from": ends[0],
                "to": ends[1],
                "start": format_time(NOW),
                "end": end,
                "tracks_left": pick([0, 1]),
            }
        ],
        late=[{"train": "2", "station": "B", "minutes": pick([1, 2])}] * pick([0, 0, 1]),
        max_delay=pick([0, 1, 2]),
        caught=pick(["hold", "hold", "hold", "exempt"]),
        borrow_limit=[{"most": 0}],
        costs={
            "off_balance": pick([0, 30]),
            "swap": 7,
            "recovery": 2,
            "delay": pick([1, 60]),
            "order": pick([0, 9]),
        },
    )


def _with_tracks(scenario, chance):
    """The trains may pass B, make up time, and find it a junction or short of tracks."""
    pick, railway, keys = chance.choice, scenario.railway, {}

    def changed(call):
        passes = call.station == "B" and call.arrival == call.departure and pick([0, 1])
        return call._replace(stop=not passes, min_run=pick([None, 1]), weight=pick([1, 2]))

    trains = {
        name: one._replace(calls=tuple(map(changed, one.calls))) for name, one in railway.trains.items()
    }
    layout = {"layout": pick(["", "shared", "directional"]), "crossover": pick([None, True])}
    if not any(one.calls[1].stop for one in trains.values()) and not railway.stations["B"].depot:
        layout = pick([layout, {"tracks": 0}])
    settings = {"brake": pick([0, 1]), "accelerate": pick([0, 1]), "clearance": pick([0, 1, 2])}
    stations = dict(railway.stations) | {"B": railway.stations["B"]._replace(**layout)}
    railway = replace(
        railway,
        settings=railway.settings.model_copy(update=settings),
        stations=FrozenDict(stations),
        trains=FrozenDict(trains),
    )
    if stations["B"].tracks and pick([0, 0, 1]):
        keys["closed_track"] = [{"station": "B", "start": format_time(NOW + 1), "end": format_time(NOW + 3)}]
    if pick([0, 0, 1]):
        keys["position"] = [{"train": "1", "station": "B", "arrival": format_time(NOW + pick([1, 2]))}]
    costs = scenario.given["costs"] | {"stop_delay": pick([0, 3]), "missed_stop": pick([0, 30])}
    return scenario.replace(railway=railway, added_runs=pick([True, True, False]), costs=costs, **keys)


def _blockage(chance):
    pick, coupled = chance.choice, chance.randint(1, 2)
    starts = {"1": ("ABC", NOW + pick([0, 1])), "2": ("CBA", NOW + pick([-1, 0, 1, 2]))}
    starts |= {"3": ("ABC", NOW + pick([1, 2, 3, 9]))} if pick([0, 1]) else {}
    compositions = {name: "+".join("u" * chance.randint(1, coupled)) for name in starts}
    period = {"start": format_time(NOW), "end": format_time(NOW + pick([3, 8]))}
    railway = heur.make_railway(
        {"headway": pick([1, 2, 2]), "turn": pick([0, 1]), "shunt": pick([0, 1])}
        | {"units": {"u": {"capacity": 100, "cost_per_km": 2, "max_coupled": coupled}}},
        stations=[
            {"station": "A", "depot": pick([5, 7]), "shunting": pick([0, 1])},
            {"station": "B", "depot": pick([0, 2]), "dwell": pick([0, 1])},
            {"station": "C", "depot": pick([4, 7])},
        ],
        sections=section_rows("ABC", 1),
        trains=[{"train": name, "line": "L", "composition": c} for name, c in compositions.items()],
        timetable=[row for name, (way, time) in starts.items() for row in timetable_rows(name, way, time, 1)],
        stock=[
            {"station": starts[name][0][0], "composition": c, "count": 1} for name, c in compositions.items()
        ],
        loads=[
            {"from": a, "to": b, **period, "passengers": pick([0, 60, 170, 260])}
            for a, b in ("AB", "BC", "CB")
        ],
    )
    start, ends = NOW + pick([0, 1]), pick(["AB", "BC", "AC"])
    stretch = {
        "from": ends[0],
        "to": ends[1],
        "start": format_time(start),
        "end": format_time(start + pick([1, 2])),
    }
    return heur.make_scenario(
        railway,
        now=format_time(NOW),
        recover_by=format_time(NOW + pick([1, 2, 2, 3])),
        blockage=[stretch | {"tracks_left": pick([0, 1])}],
        borrow_limit=[{"most": pick([0, 0, 1])}],
        max_changes=pick([None, None, 4]),
        caught="exempt",
        costs={"borrow": 40, "off_balance": pick([5, 200]), "shunt": 3, "swap": 7, "recovery": 2},
    )


LONGEST_HOLD = 6  # minutes; the blockages above are so short that no best plan has a train later
OWN_RULES = {
    "window",
    "max_delay",
    "late",
    "running time",
    "closure",
    "caught",
    "dwell",
    "position",
    "junction",
}


def _leg_choices(scenario, leg):
    """Each composition with each timing. Ending early is a shorter timing."""
    calls = scenario.railway.trains[leg.train].calls[leg.first : leg.last + 1]
    planned, caught = timing_of(calls), was_gone(scenario, leg.train, leg.first)
    most = scenario.max_delay + sum(late.minutes for late in scenario.late)
    settings = scenario.railway.settings
    is_free = scenario.railway.trains[leg.train].calls[0].departure < NOW and scenario.caught == "hold"
    most = LONGEST_HOLD if is_free else int(most + caught * (3 * len(scenario.position) + settings.brake))
    names = [scenario.railway.trains[leg.train].composition]

    def passages(enters, leaves):
        if enters < NOW and caught:
            return [(enters, leaves + n) for n in range(most + 1)]
        made_up = any(call.min_run for call in calls)
        longer = range(-made_up, int(settings.brake + settings.accelerate) + 1)
        return [(enters + n, leaves + n + more) for n in range(most + 1) for more in longer if n + more >= 0]

    if not caught and calls[0].departure < scenario.recover_by:
        names = list(scenario.railway.compositions)
        yield ((leg, CANCELLED, None),)
    for sections, name in product(range(1 if caught else len(planned), len(planned) + 1), names):
        for timing in product(*(passages(*times) for times in planned[:sections])):
            stops = zip(pairwise(timing), calls[1:])
            if all(b[0] >= a[1] + least_dwell(scenario.railway, call) for (a, b), call in stops):
                yield ((leg, name, timing),)


def _blockage_choices(scenario):
    """Lists from each of which a plan takes one: a tuple of decisions."""
    for train, legs in legs_by_train(scenario).items():
        choices = [sum(choice, ()) for choice in product(*(_leg_choices(scenario, leg) for leg in legs))]
        if scenario.caught == "hold" or scenario.max_delay or scenario.late or scenario.position:
            # Leave out what breaks a rule whatever the other trains do.
            broken = (heur.check(scenario, _plan(scenario, choice)).violations for choice in choices)
            own = ([v for v in some if v.train.startswith(train) and v.rule in OWN_RULES] for some in broken)
            choices = [choice for choice, some in zip(choices, own) if not some]
        yield choices
    yield from _other_choices(scenario)


def _other_choices(scenario):
    railway, window = scenario.railway, range(NOW, int(scenario.recover_by))
    names = list(railway.compositions)
    routes = [railway.path(*ends) for ends in permutations(scenario.depots, 2)]
    if scenario.caught == "hold" and "B" not in scenario.depots:
        routes += [("B", "A"), ("B", "C")]
    for first in sorted({route[:2] for route in routes if scenario.added_runs}):
        options = product([route for route in routes if route[:2] == first], window, names, (False, True))
        runs = [run for option in options for run in _with_holds(scenario, AddedRun(*option))]
        subsets = (some for count in range(len(window) + 1) for some in combinations(runs, count))
        headway = railway.settings.headway
        yield [
            s
            for s in subsets
            if all(abs(a.departure - b.departure) >= headway for a, b in combinations(s, 2))
        ]
    for station, time in product(scenario.depots, window):
        yield [(), *((Shunt(station, time, *form),) for form in shunt_forms(railway, station))]
    yield [(), *((Stock(station, "u", 1),) for station in scenario.depots if scenario.borrow_limit[0].most)]


def _with_holds(scenario, run):
    yield run
    first, *rest = timing_of(calls_of(scenario, run))
    for minutes in range(1, LONGEST_HOLD - 1) if rest and rest[0][0] < scenario.recover_by else ():
        yield run._replace(timing=(first, (rest[0][0] + minutes, rest[0][1] + minutes)))


def _plan(scenario, decisions):
    runs, shunts, borrowed, legs = (
        tuple(d for d in decisions if type(d) is t) for t in (AddedRun, Shunt, Stock, tuple)
    )
    retimed = {leg: timing for leg, _, timing in legs if timing}
    return plan_of(
        scenario.railway, Recovery(dict(leg[:2] for leg in legs), runs, shunts, (), borrowed, retimed)
    )


def blockage_plans(scenario):
    return (_plan(scenario, sum(choice, ())) for choice in product(*_blockage_choices(scenario)))
