"""Slow running, closed stations and failures: what they do to a train's calls, whatever is decided."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from instances.clock import round_nearest
from instances.plan import Past
from instances.railway import Call, Railway, Train

Section = tuple[str, str]


class SlowZone(NamedTuple):
    """One direction of a stretch with slow running: the minutes that each section takes longer."""

    shares: Mapping[Section, float]
    start: float
    end: float


def shares_of(railway: Railway, stations: Sequence[str], minutes: float) -> dict[Section, float]:
    """Minutes shared among the sections by length. The running total is rounded, so that none is lost."""
    sections = [ends for ends in pairwise(stations) if ends in railway.sections]
    km = [railway.sections[ends].km for ends in sections]
    so_far = [0, *accumulate(km if any(km) else [1] * len(km))]
    lost = [round_nearest(minutes * part / (so_far[-1] or 1), railway.settings.step) for part in so_far]
    return {ends: after - before for ends, (before, after) in zip(sections, pairwise(lost))}


@dataclass(frozen=True)
class Restrictions:
    """Those of a scenario. Nothing before `now` changes, so they bear only on what comes after."""

    zones: Sequence[SlowZone] = ()
    closed: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)  # periods, by station
    now: float = 0
    # In a replan, the stops that the plan carried out leaves out: planned train, station and arrival.
    skipped: frozenset[tuple[str, str, float]] | None = None
    # The calls at which failed trains' own units go no further.
    ended: frozenset[tuple[str, int]] = frozenset()
    unserved: frozenset[tuple[str, str]] = frozenset()  # the trains and stations of stops that a feed skips

    def after(self, past: Past, railway: Railway, may_skip: bool) -> Self:
        """For a replan. Where planned trains `may_skip` stops, passing an open station is no closure."""
        skipped, shut = set(), self.skippable
        for train in past.plan.trains:
            planned = railway.trains.get(train.planned)
            if not train.empty and train is not planned:
                stops = {call.station for call in planned.calls if call.stop} if planned else railway.stations
                left_out = (call for call in train.calls if not call.stop and call.station in stops)
                closed = (call for call in left_out if call.station in shut or not (may_skip and planned))
                skipped |= {(train.planned, call.station, call.arrival) for call in closed}
        return replace(self, now=past.now, skipped=frozenset(skipped))

    def slow_minutes(self, calls: Sequence[Call], onward: str) -> float:
        """How much longer a run that has made these calls takes to the station `onward`."""
        section, minutes = (calls[-1].station, onward), 0.0
        for shares, start, end in self.zones:
            if section in shares:
                entry = len(calls) - 1
                while entry and (calls[entry - 1].station, calls[entry].station) in shares:
                    entry -= 1
                minutes += shares[section] * (start <= calls[entry].departure < end)
        return minutes

    def is_closed(self, call: Call, planned: str = "") -> bool:
        """Whether a call falls, wholly or in part, while its station is closed: to all, or to this train."""
        if (planned, call.station) in self.unserved:
            return True
        periods = self.closed.get(call.station, ())
        return any(call.arrival < end and call.departure >= start for start, end in periods)

    def passes(self, planned: str, call: Call) -> bool:
        """Whether a passenger train leaves out a stop. `planned` is blank for an emergency service."""
        if self.skipped is not None and call.arrival < self.now:
            return (planned, call.station, call.arrival) in self.skipped
        return call.departure >= self.now and self.is_closed(call, planned)

    @property
    def skippable(self) -> set[str]:
        """The stations at which a stop may have become a pass."""
        return {*self.closed, *(one[1] for one in (*self.unserved, *(self.skipped or ())))}

    def with_passes(self, trains: Sequence[Train]) -> Sequence[Train]:
        """The trains of a plan, with a pass for each stop that they leave out."""
        if not (stations := self.skippable):
            return trains
        found = list(trains)
        for number, train in enumerate(trains):
            for at, call in enumerate(() if train.empty else train.calls):
                if call.station in stations and call.stop and self.passes(train.planned, call):
                    calls = found[number].calls
                    calls = (*calls[:at], call._replace(stop=False), *calls[at + 1 :])
                    found[number] = train._replace(calls=calls)
        return found
