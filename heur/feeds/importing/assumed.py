"""The passengers of a railway that has no counts, judged from its timetable.

Operators run trains where and when people travel. So trains are taken to be fuller on a busy line than on a
quiet one, and in a busy hour than in a quiet one. docs/import.md compares the result with counts.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from heur.feeds.importing.estimates import coming
from heur.feeds.importing.riders import Doors, Journey, Riders
from instances.railway import Section, Train

LOAD_SHARE = 0.35  # of one unit's capacity, on a busy line, as a mean over the day
BUSY = 50  # trains a day in one direction, from which on a line is busy
LONG_DISTANCE = 400  # km, from which on a train is as full as on a busy line, however rarely it runs
_RIDES_A_TRAIN = 2  # a journey covers half of its train's stops


def traffic_of(trains: Iterable[Train], sections: Mapping[tuple[str, str], Section]) -> dict[str, float]:
    """For each passenger train, its passengers as a share of those that it would have on a busy line."""
    ways = {t.id: list(pairwise(call.station for call in t.calls)) for t in trains if not t.empty}
    a_day = Counter(section for way in ways.values() for section in way)
    traffic = {}
    for train, way in ways.items():
        busy = sum(min(a_day[section] / BUSY, 1) for section in way) / len(way)
        traffic[train] = max(busy, min(sum(sections[section].km for section in way) / LONG_DISTANCE, 1))
    return traffic


def load_shares(trains: Iterable[Train], traffic: Mapping[str, float]) -> dict[str, float]:
    """For each passenger train, the share of one unit's capacity that it carries."""
    hours = {t.id: [call.departure // 60 for call in t.calls[:-1]] for t in trains if not t.empty}
    departures = Counter(hour for own in hours.values() for hour in own)
    usual = sum(number**2 for number in departures.values()) / departures.total()  # as a mean over departures
    return {
        train: min(LOAD_SHARE * traffic[train] * sum(departures[hour] for hour in own) / len(own) / usual, 1)
        for train, own in hours.items()
    }


def fill_trains(
    trains: Iterable[Train], passengers: Mapping[str, float], doors: Doors
) -> tuple[dict[Journey, float], Riders]:
    """Journeys that keep each passenger train at its number of `passengers` all the way."""
    riders = Riders()
    by_hour: dict[tuple[str, str, float], list[tuple[float, float]]] = defaultdict(list)
    closed = {*doors.no_pickup, *doors.no_drop_off}
    for train in (train for train in trains if not train.empty):
        calls = train.calls
        inner = [i for i, c in enumerate(calls[:-1]) if i and c.stop and (train.id, c.station) not in closed]
        # The places are shared out among groups, which change their passengers at different stops.
        groups = max(round((len(inner) + 1) / _RIDES_A_TRAIN), 1)
        number = passengers[train.id] / groups
        for group in range(groups):
            for first, last in pairwise([0, *inner[group::groups], len(calls) - 1]):
                riders.add(train, first, last, number, number)
                origin, departure = calls[first].station, calls[first].departure
                by_hour[origin, calls[last].station, departure // 60].append((departure, number))
    journeys: dict[Journey, float] = defaultdict(float)
    for (origin, destination, _), rides in by_hour.items():
        if origin != destination:
            journeys[origin, destination, *coming([time for time, _ in rides])] += sum(n for _, n in rides)
    return journeys, riders
