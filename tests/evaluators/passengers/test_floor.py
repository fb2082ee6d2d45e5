from random import Random

import pytest

import heur
from evaluators.passengers.floor import least_lost_minutes
from evaluators.passengers.lost_time import lost_minutes
from instances.clock import format_time
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import bus, group

ONE = group("AD", "07:59", "08:00", 1)  # who sets out at 07:59, and is due at 08:12


def closed(until, links=None, **keys):
    closure = {"from": "B", "to": "C", "start": "07:55", "end": until}
    return towns.scenario(ONE, links=links, now="07:55", blockage=[closure], **towns.every(10, 3), **keys)


@pytest.mark.parametrize(
    ("scenario", "minutes"),
    [
        (closed("08:03"), 0),
        (closed("08:30"), 26),
        (closed("11:00"), 60),
        (closed("11:00", bus(minutes=50)), 37),
        (closed("11:00", buses=[{"count": 1}]), 0),
    ],
)
def test_a_passenger_waits_or_gives_up_or_goes_round(scenario, minutes):
    assert least_lost_minutes(scenario) == minutes


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_loses_less(seed):
    chance, railway = Random(seed), heur.example("intercity").railway
    calls = chance.choice([train for train in railway.trains.values() if not train.empty]).calls
    at = chance.randrange(len(calls) - 1)
    start, there = calls[at].departure - 2, calls[min(at + chance.randint(1, 3), len(calls) - 1)]
    closure = {"from": calls[at].station, "to": there.station, "one_way": seed % 2}
    closure |= {"start": format_time(start), "end": format_time(start + 90)}
    scenario = heur.make_scenario(railway, blockage=[closure], max_delay=60, costs={"lost_time": 10})
    assert (
        0 < least_lost_minutes(scenario) <= lost_minutes(scenario, heur.solve(scenario, iterations=200).plan)
    )
