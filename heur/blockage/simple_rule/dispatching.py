"""The simple rule on the track: caught trains first, and then every other leg in turn, or not at all."""

import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from itertools import count, pairwise

from evaluators.blockage.checker.clearing import may_cancel
from evaluators.blockage.checker.closed_stations import is_closed_at, turned_short
from evaluators.blockage.checker.day import (
    Ending,
    Run,
    legs_by_train,
)
from evaluators.blockage.checker.decisions import lines_by_way
from evaluators.blockage.checker.earliest import earliest_timing, with_timing
from evaluators.blockage.checker.holding import time_violations
from evaluators.blockage.checker.pins import cancelled_legs, put_back
from evaluators.blockage.checker.running import cannot_keep_time, could_leave, is_caught, running_of
from heur.blockage.simple_rule.traffic import Passage, Traffic, leg_of, sections_of
from instances.blockage.late_units import free_from
from instances.blockage.recovery import AddedRun, Leg, calls_of, least_dwell
from instances.blockage.scenario import BlockageScenario

# How often the trains are put in a new order, those first that found no way. A metro with hundreds of
# caught trains gets fewer rounds, since each takes a noticeable time there.
ROUNDS, LEAST_ROUNDS, MOST_CAUGHT = 12, 3, 1500


class Dispatcher(Traffic):
    """Gives legs and empty runs their times."""

    def __init__(self, scenario: BlockageScenario) -> None:
        super().__init__(scenario)
        self.endings: dict[Leg, Ending] = {}
        self.stuck: list[Leg] = []  # legs that must run and found no way; they run as if the line were free
        self.routes = cache(self._routes)
        self._numbers = count()
        self._resent: set[Leg] = set()

    def dispatch(self, leg: Leg, sets_back: bool) -> None:
        """Run a leg as soon as it can, or else cancel it. With `sets_back`, a closed-off one sets back."""
        scenario, planned = self.scenario, self.timetable.legs[leg]
        caught = is_caught(scenario, planned)
        if not (caught and scenario.caught == "exempt"):
            if caught and sets_back and self._is_closed_off(leg) and self._set_back(leg):
                return
            if self.send(leg) or (caught and self._set_back(leg)) or may_cancel(scenario, leg):
                return
            self.stuck.append(leg)
        timing = earliest_timing(scenario, scenario.railway.trains[leg.train], {})[leg.first : leg.last]
        self.reserve(leg, with_timing(planned, timing))

    def send(self, leg: Leg, not_before: float = 0) -> bool:
        """Give a leg the earliest way, if it has one: running through, or else with other units."""
        planned = self.timetable.legs[leg]
        for ready in dict.fromkeys((self._through(leg), could_leave(self.scenario, planned, 0))):
            if run := self.earliest_way(planned, ready, not_before):
                self.reserve(leg, run._replace(composition=planned.composition))
                if leg not in self.on_time:
                    self._follow_on(leg)
                return True
        return False

    def resend(self, leg: Leg, not_before: float) -> bool:
        """Make a leg that has its times leave later, if there is a way."""
        before = self.running[leg]
        self.release(leg)
        if sent := self.send(leg, not_before):
            self.running[leg] = self.running[leg]._replace(composition=before.composition)
        else:
            self.reserve(leg, before)
        return sent

    def follow_through(self, train: str) -> None:
        """Set right what one leg's change does to the train's others, by slow running or a closure."""
        scenario = self.scenario
        for leg in legs_by_train(scenario)[train] if scenario.slow else ():
            is_free = leg in self.running and not is_caught(scenario, self.running[leg])
            if is_free and any(
                time_violations(
                    scenario, [(one, running_of(scenario, one)) for one in self.runs_of(train, leg.last)]
                )
            ):
                is_sent = leg not in self._resent and self.resend(leg, 0)
                self._resent.add(leg)
                if not is_sent and may_cancel(scenario, leg):
                    self.release(leg)
        if scenario.closed_station and any(map(self._keep_off, self._turning_where_closed(train))):
            self.follow_through(train)

    def _turning_where_closed(self, train: str) -> Iterator[Leg]:
        for run in self.runs_of(train):
            legs = [leg for leg in legs_by_train(self.scenario)[train] if run.first <= leg.first < run.last]
            for violation in turned_short(self.scenario, run):
                yield legs[0 if violation.time == run.departure else -1]

    def _keep_off(self, leg: Leg) -> bool:
        """Cancel a leg that would turn at a closed station; or set it back, or hold it until that reopens."""
        before = self.running[leg]
        if may_cancel(self.scenario, leg):
            self.release(leg)
            return True
        if leg in self.kept_out or leg in self.endings or self.scenario.caught == "exempt":
            return False
        self.kept_out.add(leg)
        self.release(leg)
        if not (is_caught(self.scenario, before) and self._set_back(leg)) and not self.send(leg):
            self.reserve(leg, before)
        return True

    def empty_runs(
        self, stations: tuple[str, ...], composition: str, first: float, last: float
    ) -> Iterator[Run]:
        """Each run that could be added to leave from `first` to `last`."""
        scenario, name = self.scenario, f"\0{next(self._numbers)}"
        time = max(first, scenario.now + scenario.notice)
        template, blocked = calls_of(scenario, AddedRun(stations, 0, composition, True)), 0
        while time <= last and time < scenario.recover_by:
            # The section that had no room a step earlier mostly has none now, and is quick to try alone.
            times = template[blocked].departure + time, template[blocked + 1].arrival + time
            section = stations[blocked], stations[blocked + 1]
            if scenario.slow or self.may_pass(section, Passage(times, None, Leg(name, 0, 0))):
                run = Run(
                    name, calls_of(scenario, AddedRun(stations, time, composition, True)), composition, True
                )
                if (full := self.first_without_room(run)) is not None:
                    blocked = full
                elif not any(put_back(scenario, run, cancelled_legs(scenario))):
                    yield run
            time += scenario.railway.settings.step

    def _through(self, leg: Leg) -> float:
        """When a leg could leave if it runs on from the one before."""
        planned, legs = self.timetable.legs[leg], legs_by_train(self.scenario)[leg.train]
        ready = could_leave(self.scenario, planned, 0)
        before = legs[legs.index(leg) - 1] if leg.first else None
        if before is None or before not in self.running or before in self.endings:
            return ready
        return max(ready, self.running[before].arrival + least_dwell(self.scenario.railway, planned.calls[0]))

    def _follow_on(self, late: Leg) -> None:
        for leg in legs_by_train(self.scenario)[late.train]:
            if (
                leg.first == late.last
                and leg in self.running
                and self.running[leg].departure < self._through(leg)
            ):
                self.resend(leg, self._through(leg))

    def _is_closed_off(self, leg: Leg) -> bool:
        planned = self.timetable.legs[leg]
        if leg in self.kept_out and is_closed_at(self.scenario, planned.calls[-1].station, planned.arrival):
            return True
        closures = (found for stretch, found in self.timetable.crossings.items() if stretch.closed)
        return any(one == leg and not crossing.exempt for found in closures for one, crossing in found)

    def _set_back(self, leg: Leg) -> bool:
        """End a caught train as far on as it can get, and send it to a turn-back station nearby."""
        scenario, planned = self.scenario, self.timetable.legs[leg]
        settings = scenario.railway.settings
        if scenario.railway.trains[leg.train].line in scenario.keep_lines and not planned.empty:
            return False
        blocked = {at for at, some in self.timetable.stretches.items() if any(s.closed for s, _ in some)}
        sections = sections_of(planned)
        for last in range(len(sections) - 1, 0, -1):
            if sections[last - 1] in blocked and planned.calls[last - 1].departure >= scenario.now:
                continue
            run = self.earliest_way(planned.part(0, last), self._through(leg))
            if (
                run is None
                or could_leave(scenario, run, last) < scenario.now
                or run.planned[-1].departure >= scenario.recover_by
                or (not run.empty and is_closed_at(scenario, run.calls[-1].station, run.arrival))
            ):
                continue
            until = run.arrival
            while until < scenario.recover_by and self.may_stand(sections[last - 1], until):
                until += settings.step
            self.reserve(leg, run)
            ways = self.routes(run.calls[-1].station, run.composition).values()
            ready = max(run.arrival + settings.turn, free_from(scenario, leg.train, run.last))
            for way in sorted(ways, key=lambda way: not blocked.isdisjoint(pairwise(way)))[:3]:
                for back in self.empty_runs(way, run.composition, ready, until):
                    self.reserve(leg_of(back), back)
                    self.stands[sections[last - 1]].append((leg, run.arrival, back.departure))
                    self.endings[leg] = Ending(run, leg._replace(first=leg.first + last), back)
                    return True
            self.release(leg)
        return False

    def _routes(self, origin: str, composition: str) -> Mapping[str, tuple[str, ...]]:
        """The shortest way that an empty run may take to each other turn-back station, the nearest first."""
        railway, lines = self.scenario.railway, lines_by_way(self.scenario.railway)
        ahead: dict[tuple[str, ...], list[str]] = {}
        allowed = {line for line in railway.lines if railway.allows(line, composition)}
        for way in (way for way, users in lines.items() if not allowed.isdisjoint(users)):
            ahead.setdefault(way[:-1], []).append(way[-1])
        routes: dict[str, tuple[str, ...]] = {}
        queue: deque[tuple[str, ...]] = deque([(origin,)])
        while queue:
            way = queue.popleft()
            if way[-1] != origin and way[-1] in self.scenario.depots:
                routes.setdefault(way[-1], way)
            queue += [(*way, station) for station in sorted(ahead.pop(way[-2:], ()))]
        return routes


def dispatched(scenario: BlockageScenario, cancelled: Collection[Leg], sets_back: bool) -> Dispatcher:
    """The day on the track once some legs are cancelled. A leg that is not `running` is cancelled too."""
    timetable, now = Dispatcher(scenario).timetable, scenario.now
    blocked = (one for stretch, found in timetable.crossings.items() if not stretch.piece for one in found)
    entries = {leg: crossing.entry for leg, crossing in sorted(blocked, key=lambda one: -one[1].entry)}
    settled, queue = [], []
    for leg, run in timetable.legs.items():
        if leg.train not in cannot_keep_time(scenario) and not (
            now <= run.arrival and run.departure < scenario.recover_by
        ):
            settled.append(leg)
        elif leg not in cancelled:
            # Caught trains queue from the blockage backwards.
            is_next = run.departure < now and leg.train not in scenario.late_minutes
            queue.append(
                (run.departure >= now, is_next, entries.get(leg, math.inf) if is_next else run.departure, leg)
            )
    order, tried = [leg for *_, leg in sorted(queue)], []
    gaps = {leg[:2] for leg in cancelled if scenario.closed_station}
    cut_short = (leg for leg in order if (leg.train, leg.last) in gaps and not timetable.legs[leg].empty)
    kept_out = {leg for leg in cut_short if is_caught(scenario, timetable.legs[leg])}
    # Only a leg that must run can get stuck. Those after the last such one wait for the best order.
    must_run = [at for at, leg in enumerate(order, 1) if not may_cancel(scenario, leg)]
    order, rest = order[: max(must_run, default=0)], order[max(must_run, default=0) :]
    caught = sum(not is_later for is_later, *_ in queue)
    for _ in range(min(ROUNDS, max(MOST_CAUGHT // max(caught, 1), LEAST_ROUNDS))):
        dispatcher = Dispatcher(scenario)
        dispatcher.kept_out |= kept_out
        for leg in settled:
            dispatcher.reserve(leg, timetable.legs[leg])
        for leg in order:
            dispatcher.dispatch(leg, sets_back)
        tried.append(dispatcher)
        if order[: len(dispatcher.stuck)] == dispatcher.stuck:
            break
        order = list(dict.fromkeys(dispatcher.stuck + order))
    best = min(tried, key=lambda dispatcher: len(dispatcher.stuck))
    for leg in rest:
        best.dispatch(leg, sets_back)
    return best
