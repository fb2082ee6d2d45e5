"""A train's times at all its calls: as predicted, and where nothing is predicted, by the plan in force."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from instances.railway import Call, Railway, Train
from instances.recovery import least_dwell

Times = Mapping[int, float]  # by the index of a train's call


@dataclass
class Forecast:
    """For one row of the plan in force: a planned train, a part of one, or an added run."""

    row: Train
    first: int  # the call of its planned train at which it begins
    due: Sequence[Call]  # as the timetable has them; for an added run, as it was ordered
    arrivals: list[float]
    departures: list[float]
    predicted: set[int] = field(default_factory=set)  # the calls whose departure follows from an update
    is_reported: bool = False
    is_off: bool = False  # the plan in force, by more than the tolerance
    runs: bool = True
    predicted_end: float | None = None

    @classmethod
    def as_planned(cls, railway: Railway, row: Train, first: int) -> "Forecast":
        due = railway.trains[row.planned].calls[first : first + len(row.calls)] if row.planned else row.calls
        return cls(row, first, due, [c.arrival for c in row.calls], [c.departure for c in row.calls])

    def call_at(self, now: float) -> int:
        """The call at which it is, or to which it is on its way."""
        last = len(self.due) - 1
        return next((at for at in range(last) if self.departures[at] >= now), last)

    def run(self, at: int) -> float:
        return self.due[at + 1].arrival - self.due[at].departure

    def wait(self, railway: Railway, at: int, now: float) -> None:
        """It cannot have left this call, whatever the plan in force says."""
        self.is_off, self.predicted = True, {at}
        self._run_on(railway, {}, {at: now})

    def follow(
        self, railway: Railway, arrivals: Times, departures: Times, now: float, tolerance: float
    ) -> None:
        """Take in predictions, by the calls of this row. Within the tolerance, the plan in force stands."""
        calls, last = self.row.calls, len(self.due) - 1
        arrivals = {at: max(time, self.due[at].arrival) for at, time in arrivals.items() if 0 < at <= last}
        departures = {at: max(t, self.due[at].departure) for at, t in departures.items() if 0 <= at < last}
        if not (arrivals or departures):
            return
        first = min(departures, default=0)
        if first and first < min(arrivals, default=last + 1):  # it is taken to stand for as long as planned
            stand = calls[first].departure - calls[first].arrival
            arrivals[first] = max(departures[first] - stand, self.due[first].arrival)
        self.is_reported, self.predicted = True, set(departures)
        self._run_on(railway, arrivals, departures)
        for at in sorted(arrivals, reverse=True):
            self._run_up_to(at, now, railway.settings.step, tolerance)
        for at in reversed(range(last)):
            soonest = max(
                self.arrivals[at + 1] - self.run(at) * (at not in departures), self.due[at].departure
            )
            self.departures[at] = min(self.departures[at], soonest)
            self.arrivals[at] = min(self.arrivals[at], self.departures[at])
        ready = railway.settings.turn
        events = [(call.departure, time, 0.0) for call, time in zip(calls[:-1], self.departures)]
        events += [(calls[at].arrival, self.arrivals[at], ready * (at == last)) for at in range(1, last + 1)]
        self.is_off = any(abs(a - b) > tolerance and max(a, b) + lag >= now for a, b, lag in events)
        self.predicted_end = self.arrivals[-1]
        if not self.is_off:
            self.arrivals, self.departures = [c.arrival for c in calls], [c.departure for c in calls]

    def _run_on(self, railway: Railway, arrivals: Times, departures: Times) -> None:
        for at, (call, due) in enumerate(zip(self.row.calls, self.due)):
            if at:
                planned = self.row.calls[at - 1]
                run = min(self.run(at - 1), call.arrival - planned.departure)
                self.arrivals[at] = arrivals.get(at, max(call.arrival, self.departures[at - 1] + run))
            dwell = min(least_dwell(railway, due), call.departure - call.arrival)
            ready = self.arrivals[at] + dwell if at else 0
            self.departures[at] = max(
                departures.get(at, max(call.departure, ready)), self.arrivals[at] * (at > 0)
            )

    def _run_up_to(self, at: int, now: float, step: float, tolerance: float) -> None:
        """Between two stops a train is taken to be as far back as its arrival allows, which is the safe side.

        One that has yet to leave the stop before does so late, if it has no later departure to show it.
        """
        stop = max(n for n in range(at) if n == 0 or self.due[n].stop or n in self.predicted)
        late = self.arrivals[at] - self.due[at].arrival
        leaves, is_last = self.due[stop].departure + late, at == len(self.due) - 1
        if self.departures[stop] < now:
            if stop not in self.predicted:
                self.departures[stop] = max(self.departures[stop], min(leaves, now - step))
        elif leaves > self.departures[stop] + tolerance and (is_last or at > stop + 1):
            self.departures[stop] = leaves
            self.predicted.add(stop)
        else:
            return
        for n in range(stop + 1, at):
            self.arrivals[n] = max(self.arrivals[n], self.due[n].arrival + late)
            self.departures[n] = max(self.departures[n], self.due[n].departure + late)

    def as_added_run(self, now: float, step: float) -> Train:
        """An added run takes its running times, so all that it has lost is spent at stations."""
        at, calls = self.call_at(now), list(self.row.calls)
        leaves = list(self.departures)
        if at:
            leaves[at - 1] = max(leaves[at - 1], min(self.arrivals[at] - self.run(at - 1), now - step))
        for n, (here, there) in enumerate(pairwise(self.row.calls)):
            departure = max(leaves[n], calls[n].arrival + here.departure - here.arrival if n else 0)
            calls[n] = calls[n]._replace(departure=departure, arrival=calls[n].arrival if n else departure)
            calls[n + 1] = there._replace(arrival=departure + self.run(n), departure=departure + self.run(n))
        return self.row._replace(calls=tuple(calls))
