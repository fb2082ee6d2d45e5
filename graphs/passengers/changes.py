"""The trains that run otherwise than planned, and putting them into a service."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Ints, Longs, Records, ints, records
from graphs.jit import inline, lean
from graphs.passengers.buses import bus_passages
from graphs.passengers.passages import PASSAGE, lengths_of, passages_of, passenger_trains
from graphs.passengers.rides import NONE, Rides
from graphs.passengers.service import NEVER, Service, find_trains, service_with_room
from graphs.passengers.walks import AHEAD
from graphs.sorting import sort
from instances.blockage.restrictions import Restrictions
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import Plan
from instances.railway import Railway
from instances.scenario import Scenario

COUNTS = np.dtype([(name, np.int64) for name in ("passages", "withdrawn")])
INDEX = (1 << 32) - 1  # the bits of `Today.departures` that name the passage


class Changes(NamedTuple):
    """The arrays may be longer than `counts` says."""

    passages: Records  # PASSAGE: of the trains that run otherwise than planned, or are added
    withdrawn: Ints  # the first passage of each planned train that does not run as planned
    counts: Records  # [1] COUNTS


class Today(NamedTuple):
    """A service that can be changed again and again."""

    service: Service
    counts: Records  # [1] COUNTS: of the next two
    departures: Longs  # the passages that are not planned, in order: departure << 32 | passage
    withdrawn: Ints  # as in `Changes`
    is_kept: Flags  # [planned passages] scratch: it runs as planned, though its train later does not
    is_stale: Flags  # [sections] scratch: its places must be listed again
    added: Ints  # [sections] scratch: how many passages are not planned, and then the first of them
    later: Ints  # [passages] scratch: the next of them


@remembered
def first_passages(railway: Railway) -> dict[str, int]:
    """The number of each planned passenger train's first passage."""
    trains = passenger_trains(railway)
    lengths = lengths_of(trains)
    return dict(zip((train.id for train in trains), (np.cumsum(lengths) - lengths).tolist()))


def changes_of(scenario: Scenario, plan: Plan) -> Changes:
    """What a plan's trains and buses change for passengers."""
    railway, trains = scenario.railway, []
    withdrawn = dict(first_passages(railway))
    for train in (train for train in plan.trains if not train.empty):
        planned = railway.trains.get(train.planned)
        same = planned is train or (
            planned and (planned.calls, planned.composition) == (train.calls, train.composition)
        )
        if not (same and withdrawn.pop(train.planned, None) is not None):
            trains.append(train)
    passages = passages_of(railway, trains, restrictions_of(scenario).skippable)
    planned_as = [withdrawn.get(train.planned, NONE) for train in trains]
    passages.planned = np.repeat(ints(planned_as), lengths_of(trains))
    return listed([passages, bus_passages(scenario, plan.buses)], ints(list(withdrawn.values())))


def listed(passages: Sequence[Records], withdrawn: Ints, room: int = 0) -> Changes:
    """Changes with these passages, one table after the other, and `room` for as many more of both kinds."""
    count = sum(map(len, passages))
    joined = np.concatenate([some.view(np.uint8, np.ndarray) for some in (*passages, records(room, PASSAGE))])
    counts = np.array([(count, len(withdrawn))], COUNTS).view(np.recarray)
    return Changes(joined.view(PASSAGE, np.recarray), np.append(withdrawn, np.zeros(room, np.int32)), counts)


def restrictions_of(scenario: Scenario) -> Restrictions:
    return scenario.restrictions if isinstance(scenario, BlockageScenario) else Restrictions()


def walking_hours(scenario: Scenario, rides: Rides, planned: Service) -> Ints:
    """`Service.hours`, with the walks that people make while a station is closed."""
    railway, hours = scenario.railway, planned.hours.copy()
    for station, periods in restrictions_of(scenario).closed.items():
        number, times = list(railway.stations).index(station), np.array(periods) / railway.settings.step
        own = rides.is_walk & ((rides.origin == number) | (rides.destination == number))
        hours[own, 0] = hours[own, 0].clip(max=round(times.min() - AHEAD / railway.settings.step))
        hours[own, 1] = hours[own, 1].clip(min=round(times.max()))
    return hours


def room_for(changes: Changes, planned: Service) -> Longs:
    """The passages that changes put on each section."""
    return np.bincount(
        changes.passages.section[: changes.counts[0].passages], minlength=len(planned.sections)
    )


def new_today(rides: Rides, planned: Service, room: Longs, hours: Ints) -> Today:
    """The planned day, with `room` for so many other passages on each section."""
    service, count = service_with_room(rides, planned, room, hours), len(planned.passages)
    sections = len(room)
    lists = np.zeros(room.sum(), np.int64), np.zeros(count, np.int32)
    flags = np.zeros(count, bool), np.zeros(sections, bool)
    links = np.zeros(sections, np.int32), np.zeros(len(service.passages), np.int32)
    return Today(service, records(1, COUNTS), *lists, *flags, *links)


@lean
def change_service(rides: Rides, planned: Service, today: Today, changes: Changes, now: int) -> None:
    """Make `today` the planned day with these changes. A train is cut short where a section has no room."""
    service, counts = today.service, today.counts[0]
    _restore(planned, today)
    first = 0
    for end in range(1, changes.counts[0].passages + 1):
        if changes.passages[end - 1].onward == NONE:
            _add_train(today, changes.passages[first:end])
            first = end
    for number in changes.withdrawn[: changes.counts[0].withdrawn]:
        today.withdrawn[counts.withdrawn], counts.withdrawn = number, counts.withdrawn + 1
        while number != NONE:
            passage, onward = service.passages[number], planned.passages[number].onward
            passage.is_withdrawn, today.is_kept[number] = not today.is_kept[number], False
            if passage.is_withdrawn or passage.onward != onward:
                _touch(service, passage)
            number = onward
    sort(today.departures, counts.passages)
    for section in range(len(service.sections)):
        today.is_stale[section] |= today.added[section] > 0
        today.added[section] = NONE
    for at in range(counts.passages - 1, -1, -1):
        number = today.departures[at] & INDEX
        section = service.passages[number].section
        today.later[number], today.added[section] = today.added[section], number
    for section in range(len(service.sections)):
        if today.is_stale[section]:
            _list_places(planned, today, section)
    find_trains(rides, service, now)


@inline
def _restore(planned: Service, today: Today) -> None:
    service, counts = today.service, today.counts[0]
    for number in today.withdrawn[: counts.withdrawn]:
        while number != NONE:
            passage = service.passages[number]
            passage.is_withdrawn, passage.onward = False, planned.passages[number].onward
            number = passage.onward
    for section in range(len(service.sections)):
        service.sections[section].since, service.sections[section].until = NEVER, -1
        today.is_stale[section], today.added[section] = False, 0
    for key in today.departures[: counts.passages]:
        today.is_stale[service.passages[key & INDEX].section] = True
    counts.passages = counts.withdrawn = 0


@inline
def _touch(service: Service, passage: Records) -> None:
    section = service.sections[passage.section]
    section.since = min(section.since, passage.departure)
    section.until = max(section.until, passage.departure)


@inline
def _is_same(one: Records, other: Records) -> bool:
    times = one.departure == other.departure and one.arrival == other.arrival
    stops = one.boards == other.boards and one.alights == other.alights
    return times and stops and one.section == other.section and one.seats == other.seats


@inline
def _add_train(today: Today, passages: Records) -> None:
    """For as long as a train runs as planned it keeps its planned passages, and so its passengers."""
    service, counts, before, planned = today.service, today.counts[0], NONE, passages[0].planned
    for passage in passages:
        if planned != NONE and not today.is_kept[planned] and _is_same(passage, service.passages[planned]):
            number, planned = planned, service.passages[planned].onward
            today.is_kept[number] = True
        elif today.added[passage.section] < service.sections[passage.section].room:
            number, planned = service.planned_passages + counts.passages, NONE
            service.passages[number] = passage
            today.departures[counts.passages] = np.int64(passage.departure) << 32 | number
            counts.passages += 1
            today.added[passage.section] += 1
            _touch(service, passage)
        else:
            break
        if before != NONE:
            service.passages[before].onward = number
        before = number
    if before != NONE:
        service.passages[before].onward = NONE


@inline
def _list_places(planned: Service, today: Today, section: int) -> None:
    """Merge a section's other passages with its planned ones, which go first in a tie."""
    service, added = today.service, today.added[section]
    usual = planned.places[planned.sections[section].first :]
    places = service.places[service.sections[section].first :]
    at, number = 0, 0
    for place in range(len(places)):
        if added != NONE and service.passages[added].departure < usual[at].departure:
            number, departure, added, step = added, service.passages[added].departure, today.later[added], 0
        else:
            number, departure, step = usual[at].passage, usual[at].departure, 1
        places[place].passage, places[place].departure, places[place].planned = number, departure, at
        if number == NONE:
            return
        service.passages[number].place, at = place, at + step
        if step:
            places[at].today = place + 1
