"""The units of late trains: where they may stand, and until when nothing else may take them.

A plan counts compositions and does not name units. So a late train's units are one composition that must stay
among those which are ready at a station. Any beyond that one is spare.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from instances.blockage.legs import legs_of_train
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import planned_day
from instances.railway import Shunt, Train
from instances.recovery import Leg

Place = tuple[str, str]  # a station and a composition


class LateUnits(NamedTuple):
    """A composition of a late `train` that stays ready at a station from `start` until `end`.

    If a leg brings it, that holds only if the leg comes in with it, and from `turn` after it has. If a shunt
    makes it, only if that is not dropped. And it does not hold if the train's leg `unless` runs with it.
    """

    train: str
    station: str
    composition: str
    start: float
    end: float
    brought_by: Leg | None = None
    made_by: Shunt | None = None
    unless: Leg | None = None


def free_from(scenario: BlockageScenario, train: str, at: int) -> float:
    """When a train's units may leave its call `at` under another name.

    Where the train is late further on, no run that leaves then can be there before the train's time.
    """
    railway, calls = scenario.railway, scenario.railway.trains[train].calls

    def quickest(last: int) -> float:
        ways = pairwise(calls[at : last + 1])
        return sum(min(b.arrival - a.departure, railway.sections[a.station, b.station].run) for a, b in ways)

    late = scenario.late_minutes.get(train, {}).items()
    return max(
        (calls[call].departure + n - quickest(call) for call, n in late if n and call >= at), default=0
    )


@remembered
def late_units(scenario: BlockageScenario) -> tuple[LateUnits, ...]:
    """Those that bear on what is still to be decided."""
    if not scenario.late_trains:
        return ()
    now, found = scenario.latest_now, []
    there, arrived = _ready_at_now(scenario)
    for train in map(scenario.railway.trains.__getitem__, scenario.late_minutes):
        for own in _of_each_leg(scenario, train):
            if not (
                own := [
                    one._replace(start=max(one.start, now)) for one in own if one.end > max(one.start, now)
                ]
            ):
                continue
            first = own[0]
            is_due = first.start == now and first.brought_by is None
            if is_due or (first.brought_by and (first.brought_by.train, first.station) in arrived):
                # Another train may have left with them before the delay was known.
                there[first.station, first.composition] -= 1
                if there[first.station, first.composition] < 0:
                    continue
            found += own
    return tuple(found)


def _of_each_leg(scenario: BlockageScenario, train: Train) -> Iterator[list[LateUnits]]:
    legs = legs_of_train(scenario, train)
    for before, leg in zip([None, *legs], legs):
        call, end = train.calls[leg.first], free_from(scenario, train.id, leg.first)
        units = LateUnits(train.id, call.station, train.composition, 0, end, before, unless=leg)
        if before is not None:
            yield [units]
        elif (units_at_origin := _with_source(scenario, units)) is not None:
            # Until the train itself can leave, they stay whether it runs or not.
            minutes = scenario.late_minutes[train.id].get(0, 0)
            ready = call.departure + minutes if minutes else 0
            start = max(units_at_origin.start, ready)
            yield [units_at_origin._replace(end=ready, unless=None), units_at_origin._replace(start=start)]


def _with_source(scenario: BlockageScenario, units: LateUnits) -> LateUnits | None:
    """With what brings them to the train's origin, where the planned day hands out first in, first out."""
    railway, place = scenario.railway, (units.station, units.composition)
    comes = [(-math.inf, units) for stock in railway.stock if stock[:2] == place for _ in range(stock.number)]
    goes = []
    for shunt in (shunt for shunt in railway.shunts if shunt.station == units.station):
        ready = shunt.time + railway.settings.shunt
        comes += [(ready, units._replace(start=ready, made_by=shunt))] * shunt.after.count(units.composition)
        goes += [(shunt.time, "")] * shunt.before.count(units.composition)
    for train in (train for train in railway.trains.values() if train.composition == units.composition):
        if train.calls[-1].station == units.station:
            brought = units._replace(brought_by=Leg(train.id, 0, len(train.calls) - 1))
            comes.append((train.calls[-1].arrival + railway.settings.turn, brought))
        if train.calls[0].station == units.station:
            goes.append((train.calls[0].departure, train.id))
    comes.sort(key=lambda one: one[0])
    goes.sort(key=lambda one: one[0])
    source = next((one for (_, one), (_, train) in zip(comes, goes) if train == units.train), None)
    if source is None or source.brought_by is None:
        return source
    return source._replace(brought_by=legs_of_train(scenario, railway.trains[source.brought_by.train])[-1])


def _ready_at_now(scenario: BlockageScenario) -> tuple[Counter[Place], set[tuple[str, str]]]:
    """What is ready at the latest `now`; and the planned trains that have brought any, with the station."""
    railway, now, past = scenario.railway, scenario.latest_now, scenario.past
    plan = past.plan if past else planned_day(railway)
    there, arrived = Counter[Place](), set()
    for station, composition, number in (
        *railway.stock,
        *(loan.stock for loan in (past.loans if past else ())),
    ):
        there[station, composition] += number
    for shunt in (shunt for shunt in plan.shunts if shunt.time < now):
        there.subtract((shunt.station, taken) for taken in shunt.before)
        there.update(
            (shunt.station, given) for given in shunt.after if shunt.time + railway.settings.shunt <= now
        )
    for train in plan.trains:
        first, last = train.calls[0], train.calls[-1]
        late = {} if past else scenario.late_minutes.get(train.id, {})  # a past has its delays in its times
        there[first.station, train.composition] -= first.departure + late.get(0, 0) < now
        if last.arrival + max(late.values(), default=0) + railway.settings.turn <= now:
            there[last.station, train.composition] += 1
            arrived.add((train.planned, last.station))
    return there, arrived
