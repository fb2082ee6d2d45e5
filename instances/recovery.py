"""The decisions that recover from a blockage, and the whole day that follows from them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import NamedTuple, Protocol

from instances.blockage.restrictions import Restrictions
from instances.plan import Bus, Plan
from instances.railway import Call, Railway, Shunt, Stock, Train

CANCELLED = ""

# For each section that a leg runs over: when it leaves the one station, and reaches the next.
Timing = tuple[tuple[float, float], ...]


class Leg(NamedTuple):
    """The part of a planned train from `calls[first]` to `calls[last]`."""

    train: str
    first: int
    last: int


class AddedRun(NamedTuple):
    """An emergency service or an empty run, by every station on its way.

    It has a `timing` only if it does not keep the times that follow from the scenario, as when it is held.
    """

    stations: tuple[str, ...]
    departure: float
    composition: str
    empty: bool
    timing: Timing = ()


class Restricted(Protocol):
    """A blockage scenario, as far as the calls of its trains depend on it."""

    @property
    def railway(self) -> Railway: ...

    @property
    def restrictions(self) -> Restrictions: ...


@dataclass(frozen=True)
class Recovery:
    """What differs from the planned day.

    `legs` gives each changed leg its composition, or CANCELLED. `retimed` has each leg whose times are not
    the timetable's, for whatever cause. A timing with fewer sections than its leg ends the train there; the
    run that sets it back is among `added_runs`. `changed_stops` has the train and the index of each call at
    which it stops where it was to pass, or passes where it was to stop.
    """

    legs: Mapping[Leg, str] = field(default_factory=dict)
    added_runs: tuple[AddedRun, ...] = ()
    added_shunts: tuple[Shunt, ...] = ()
    dropped_shunts: tuple[Shunt, ...] = ()
    borrowed: tuple[Stock, ...] = ()
    retimed: Mapping[Leg, Timing] = field(default_factory=dict)
    buses: tuple[Bus, ...] = ()
    changed_stops: frozenset[tuple[str, int]] = frozenset()


def plan_of(railway: Railway | Restricted, recovery: Recovery) -> Plan:
    """The whole day. A train that is split goes on as `name/2`; added runs are `X1`, `X2` and so on.

    Give the scenario in place of the railway, and trains pass its closed stations, and added runs take its
    slow running.
    """
    given, (railway, restrictions) = railway, _with_restrictions(railway)
    changed: dict[str, list[Leg]] = {}
    for leg in {**recovery.legs, **recovery.retimed}:
        changed.setdefault(leg.train, []).append(leg)
    for name, _ in (*recovery.changed_stops, *restrictions.ended):
        changed.setdefault(name, [])
    trains: list[Train] = []
    for train in railway.trains.values():
        is_changed = train.id in changed
        trains += _parts(railway, train, changed[train.id], recovery, restrictions) if is_changed else [train]
    names = (name for number in count(1) if (name := f"X{number}") not in railway.trains)
    for run in sorted(recovery.added_runs, key=lambda run: (run.departure, run)):
        trains.append(Train(next(names), "", calls_of(given, run), run.composition, run.empty))
    shunts = Counter(railway.shunts) - Counter(recovery.dropped_shunts) + Counter(recovery.added_shunts)
    rows = tuple(restrictions.with_passes(trains))
    return Plan(rows, tuple(sorted(shunts.elements())), recovery.borrowed, buses=recovery.buses)


def _with_restrictions(given: Railway | Restricted) -> tuple[Railway, Restrictions]:
    return (given, Restrictions()) if isinstance(given, Railway) else (given.railway, given.restrictions)


def least_dwell(railway: Railway, call: Call, is_changed: bool = False) -> float:
    """The shortest that a late train may make a planned call; or one that it skips, or makes a stop of."""
    if is_changed:
        return 0 if call.stop else max(least_dwell(railway, call), railway.stations[call.station].dwell)
    if call.min_dwell is not None:
        return call.min_dwell
    planned = call.departure - call.arrival
    return min(planned, railway.stations[call.station].dwell or planned)


def _parts(
    railway: Railway, train: Train, changed: Sequence[Leg], recovery: Recovery, restrictions: Restrictions
) -> Iterator[Train]:
    """The runs of a train: it is split wherever it does not run through."""
    compositions = [train.composition] * (len(train.calls) - 1)
    times = [(here.departure, there.arrival) for here, there in pairwise(train.calls)]
    for leg in (leg for leg in changed if leg in recovery.legs):
        compositions[leg.first : leg.last] = [recovery.legs[leg]] * (leg.last - leg.first)
    for leg in (leg for leg in changed if leg in recovery.retimed):
        reached = leg.first + len(recovery.retimed[leg])
        times[leg.first : reached] = recovery.retimed[leg]
        compositions[reached : leg.last] = [CANCELLED] * (leg.last - reached)
    stops = {at for name, at in recovery.changed_stops if name == train.id}
    splits = [
        at
        for at in range(1, len(times))
        if compositions[at] != compositions[at - 1]
        or times[at][0] < times[at - 1][1] + least_dwell(railway, train.calls[at], at in stops)
        or (train.id, at) in restrictions.ended
    ]
    further = (name for number in count(2) if (name := f"{train.id}/{number}") not in railway.trains)
    name = train.id
    for first, last in pairwise([0, *splits, len(times)]):
        if compositions[first] == CANCELLED:
            continue
        departures, arrivals = zip(*times[first:last])
        # A train that keeps its time at an end of its route also keeps its planned wait at the platform.
        start, end = train.calls[first], train.calls[last]
        before = start.arrival if first == 0 and departures[0] == start.departure else departures[0]
        after = end.departure if last == len(times) and arrivals[-1] == end.arrival else arrivals[-1]
        turns = () if train.empty else {first, last} - {0, len(times)}  # people get on or off there
        calls = tuple(
            Call(call.station, arrival, departure, call.stop != (at in stops) or at in turns, *call[4:])
            for at, call, arrival, departure in zip(
                count(first), train.calls[first:], (before, *arrivals), (*departures, after)
            )
        )
        yield train._replace(id=name, calls=calls, composition=compositions[first])
        name = next(further)


def calls_of(railway: Railway | Restricted, run: AddedRun) -> tuple[Call, ...]:
    """The times of an added run; given a scenario, with its slow running."""
    railway, restrictions = _with_restrictions(railway)
    calls = [Call(run.stations[0], run.departure, run.departure)]
    for index, section in enumerate(pairwise(run.stations), start=2):
        is_last = index == len(run.stations)
        if run.timing:
            arrival = run.timing[index - 2][1]
            departure = arrival if is_last else run.timing[index - 1][0]
        else:
            slower = restrictions.slow_minutes(calls, section[1])
            arrival = calls[-1].departure + railway.sections[section].run + slower
            departure = arrival + (0 if run.empty or is_last else railway.stations[section[1]].dwell)
        calls.append(Call(section[1], arrival, departure, is_last or not run.empty))
    return tuple(calls)
