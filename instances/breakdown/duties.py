"""Which trains a planned train's units run next. A railway counts stock, so units go first in, first out."""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from itertools import count

from instances.frozen import remembered
from instances.railway import Railway, Shunt, Train

Duty = list[Train]


@remembered
def _duties(railway: Railway) -> Mapping[str, list[Duty]]:
    """For each train that has stock, the whole day's duty of each of its units."""
    settings, order = railway.settings, count()
    standing: dict[tuple[str, str], list[tuple[float, int, list[Duty]]]] = defaultdict(list)

    def put(station: str, composition: str, ready: float, units: list[Duty]) -> None:
        heapq.heappush(standing[station, composition], (ready, next(order), units))

    def take(station: str, composition: str) -> list[Duty]:
        return heapq.heappop(here)[2] if (here := standing[station, composition]) else []

    for station, composition, number in railway.stock:
        for _ in range(number):
            put(station, composition, 0, [[] for _ in composition.split("+")])
    duties = {}
    tasks: list[tuple[float, Shunt | Train]] = [(shunt.time, shunt) for shunt in railway.shunts]
    tasks += [(train.calls[0].departure, train) for train in railway.trains.values()]
    for time, work in sorted(tasks, key=lambda task: task[0]):
        if isinstance(work, Train):
            duties[work.id] = units = take(work.calls[0].station, work.composition)
            for duty in units:
                duty.append(work)
            put(work.calls[-1].station, work.composition, work.calls[-1].arrival + settings.turn, units)
            continue
        by_type = defaultdict(list)
        for composition in work.before:
            for unit, duty in zip(composition.split("+"), take(work.station, composition)):
                by_type[unit].append(duty)
        for composition in work.after:
            units = [by_type[unit].pop(0) for unit in composition.split("+") if by_type[unit]]
            put(work.station, composition, time + settings.shunt, units)
    return duties


def next_trains(railway: Railway, train: Train) -> list[Train] | None:
    """The later trains that any of its units run, in order of time; None if no stock is known for it."""
    if not (duties := _duties(railway)[train.id]):
        return None
    later = {one.id: one for duty in duties for one in duty[duty.index(train) + 1 :]}
    return sorted(later.values(), key=lambda one: one.calls[0].departure)
