"""The simple rule with the rolling stock: the first shortage or overflow is mended, until none is left."""

import math
from collections import Counter
from itertools import pairwise

from evaluators.blockage.checker.clearing import may_cancel
from evaluators.blockage.checker.day import Run, as_planned, legs_by_train
from evaluators.blockage.checker.late_units import standing_late
from evaluators.blockage.checker.running import holds_of, running_of
from heur.blockage.simple_rule.dispatching import Dispatcher
from heur.blockage.simple_rule.ledger import (
    PLATFORMS,
    ROOM,
    Account,
    Entry,
    comes,
    entries_of_run,
    entries_of_shunt,
    goes,
    planned_ledger,
)
from heur.blockage.simple_rule.traffic import leg_of
from instances.blockage.recovery import CANCELLED, AddedRun, Leg, Recovery
from instances.blockage.shunting import shunt_forms
from instances.railway import Shunt, Stock


class Circulation:
    """With `substitutes`, a train that lacks its own composition takes another that stands ready."""

    def __init__(self, dispatcher: Dispatcher, substitutes: bool) -> None:
        self.dispatcher, self.substitutes = dispatcher, substitutes
        self.scenario = scenario = dispatcher.scenario
        self.railway = railway = scenario.railway
        self.planned = planned_ledger(scenario)
        self.ledger = self.planned.copy()
        self.shunts, self.borrowed = list(railway.shunts), Counter[Account]()
        self.runs = {
            leg.train: [as_planned(railway.trains[leg.train])]
            for leg in dispatcher.timetable.legs
            if not leg.first
        }
        self.entries: dict[str, list[Entry]] = {}  # of the trains that have changed
        self.dropped: list[Shunt] = []
        self.kept_back: list[Entry] = []  # the units of late trains
        for train in sorted(
            {leg.train for leg in dispatcher.timetable.legs if leg not in dispatcher.on_time}
        ):
            self._repost(train)

    def mend(self) -> None:
        while trouble := self._first_trouble():
            time, (station, what) = trouble
            mend = self._overflow if what in (ROOM, PLATFORMS) else self._shortage
            if not mend(station, what, time):
                self.ledger.post([Entry((station, what), time, 1)])

    def _first_trouble(self) -> tuple[float, Account] | None:
        """Whatever has been changed may have moved the units of a late train, so they are posted afresh."""
        kept_back = [
            Entry((units.station, units.composition), time, amount)
            for units in standing_late(self.scenario, self.dispatcher.running, self.dropped)
            for time, amount in ((units.start, -1), (units.end, 1))
        ]
        if kept_back != self.kept_back:
            self.ledger.post(self.kept_back, -1)
            self.ledger.post(kept_back)
            self.kept_back = kept_back
        return self.ledger.first_overdrawn()

    def rebalance(self) -> None:
        """Fetch or form what a station would lack at night, from what others would have too many of."""
        for station, composition in self.ledger.accounts():
            while composition not in (ROOM, PLATFORMS) and self._surplus(station, composition) < 0:
                if not (
                    self._fetch(station, composition, math.inf) or self._form(station, composition, math.inf)
                ):
                    break
        self.mend()

    def recovery(self) -> Recovery:
        dispatcher, planned = self.dispatcher, self.dispatcher.timetable.legs
        now_with = {
            leg: dispatcher.running[leg].composition if leg in dispatcher.running else CANCELLED
            for leg in planned
        }
        late = {leg: run for leg, run in dispatcher.running.items() if leg not in dispatcher.on_time}
        return Recovery(
            {leg: units for leg, units in now_with.items() if units != planned[leg].composition},
            tuple(
                AddedRun(tuple(call.station for call in run.calls), run.departure, run.composition, True)
                for run in late.values()
                if not run.planned
            ),
            tuple((Counter(self.shunts) - Counter(self.railway.shunts)).elements()),
            tuple((Counter(self.railway.shunts) - Counter(self.shunts)).elements()),
            tuple(Stock(*place, number) for place, number in sorted(self.borrowed.items())),
            {leg: run.timing for leg, run in late.items() if run.planned},
        )

    def _shortage(self, station: str, composition: str, time: float) -> bool:
        """Wait, take other units, or cancel. For what must run: fetch units, keep some back, or borrow."""
        scenario, account = self.scenario, (station, composition)
        leaving = [
            leg
            for leg, run in self._ends(station, 0)
            if run.composition == composition and run.departure <= time
        ]
        due = [leg for leg in leaving if self.dispatcher.running[leg].departure == time]
        if any(self._wait(leg, account, time) or self._substitute(leg, station, time) for leg in due):
            return True
        for shunt in (
            self.shunts if time < scenario.recover_by and self.railway.stations[station].shunting else ()
        ):
            if (shunt.station, shunt.time) == (station, time) and composition in shunt.before:
                self.shunts.remove(shunt)
                self.dropped.append(shunt)
                self.ledger.post(entries_of_shunt(self.railway, shunt), -1)
                return True
        if (
            self._cancel_last(due)
            or self._fetch(station, composition, time)
            or self._form(station, composition, time)
        ):
            return True
        if time < scenario.recover_by and self._cancel_last(leaving):
            return True
        # After the window, keeping units back only moves the shortage; a longer window can end it.
        return self._borrow(station, composition, time) or self._cancel_last(leaving)

    def _is_offered(self, station: str, composition: str) -> bool:
        """Whether one more of a composition may be borrowed at a station."""
        limits, loans = self.scenario.borrow_limit, self.borrowed + Counter([(station, composition)])
        units = [(at, unit) for at, name in loans.elements() for unit in name.split("+")]
        return all(any(limit.covers(*unit) for limit in limits) for unit in units) and all(
            sum(limit.covers(*unit) for unit in units) <= limit.most for limit in limits
        )

    def _borrow(self, station: str, composition: str, time: float) -> bool:
        """Borrowed units appear at now. If they would have no room until `time`, they come from elsewhere."""
        now = self.scenario.now
        depots = [
            at for at in dict.fromkeys((station, *self.scenario.depots)) if self._is_offered(at, composition)
        ]
        for depot in depots:
            loan = comes(self.railway, depot, composition, now, 0)
            if all(self.ledger.spare_from(account, -amount, time) <= now for account, _, amount in loan[1:]):
                self.ledger.post(loan)
                if depot == station or self._fetch(station, composition, time):
                    self.borrowed[depot, composition] += 1
                    return True
                self.ledger.post(loan, -1)
        return False

    def _overflow(self, station: str, what: str, time: float) -> bool:
        """Keep away a train whose units are not needed, or send such units off, or keep away any train."""
        fills = [c for c in self.railway.compositions if what == ROOM or "+" in c]
        spare = {c: self.ledger.spare_from((station, c)) for c in fills}
        coming = [
            (leg, run)
            for leg, run in self._ends(station, -1)
            if run.composition in fills and run.arrival <= time
        ]
        turn = self.railway.settings.turn
        return (
            (
                time < self.scenario.recover_by
                and self._cancel_last(
                    [leg for leg, run in coming if spare[run.composition] <= run.arrival + turn]
                )
            )
            or any(self._send_off(station, c, time) for c in fills if spare[c] <= time)
            or self._cancel_last(
                [
                    leg
                    for leg, run in coming
                    if time < self.scenario.recover_by or spare[run.composition] <= time + turn
                ]
            )
        )

    def _ends(self, station: str, end: int) -> list[tuple[Leg, Run]]:
        """The planned runs that start (`end` 0) or end (-1) at a station, by time, with their leg there."""
        found = []
        for run in (run for runs in self.runs.values() for run in runs if run.calls[end].station == station):
            legs = [
                leg for leg in legs_by_train(self.scenario)[run.train] if run.first <= leg.first < run.last
            ]
            if legs[end] in self.dispatcher.running:
                found.append((run.arrival if end else run.departure, legs[end], run))
        return [(leg, run) for _, leg, run in sorted(found, key=lambda one: one[:2])]

    def _cancel_last(self, legs: list[Leg]) -> bool:
        for leg in reversed(legs):
            if may_cancel(self.scenario, leg):
                self.dispatcher.release(leg)
                self._repost(leg.train)
                return True
        return False

    def _wait(self, leg: Leg, account: Account, time: float) -> bool:
        """Hold a train until its units are ready, if it may be so late."""
        ready = next(
            (since for since, level in self.ledger.levels(account) if since > time and level >= 0), None
        )
        if ready is None or leg in self.dispatcher.endings or not self.dispatcher.resend(leg, ready):
            return False
        self._repost(leg.train)
        return True

    def _substitute(self, leg: Leg, station: str, time: float) -> bool:
        scenario, running = self.scenario, self.dispatcher.running
        train = self.railway.trains[leg.train]
        is_wanted = self.substitutes or not may_cancel(scenario, leg)
        if (
            not is_wanted
            or running[leg].composition != train.composition
            or running[leg].planned[0].departure < scenario.now
            or time >= scenario.recover_by
        ):
            return False
        for other in self.railway.compositions:
            if self.railway.allows(train.line, other) and self.ledger.at((station, other), time) > 0:
                run = next(run for run in self.runs[train.id] if run.first == leg.first)
                for one in legs_by_train(scenario)[train.id]:
                    if leg.first <= one.first < run.last and running[one].departure < scenario.recover_by:
                        running[one] = running[one]._replace(composition=other)
                self._repost(train.id)
                return True
        return False

    def _fetch(self, station: str, composition: str, time: float) -> bool:
        """Bring spare units by an empty run: first from where the day would end with too many."""
        donors = [at for at in self.scenario.depots if self.ledger.spare_from((at, composition)) < time]
        donors = [at for at in donors if time < math.inf or self._surplus(at, composition) > 0]
        ways = [way for at in donors if (way := self.dispatcher.routes(at, composition).get(station))]
        ways.sort(key=lambda way: (self._surplus(way[0], composition) <= 0, len(way)))
        return any(self._run_empty(way, composition, time, time) for way in ways)

    def _send_off(self, station: str, composition: str, time: float) -> bool:
        """Send spare units away by an empty run: first to where the day would end with too few."""
        ways = self.dispatcher.routes(station, composition).values()
        ranked = sorted(ways, key=lambda way: self._surplus(way[-1], composition) >= 0)
        return any(self._run_empty(way, composition, time, math.inf) for way in ranked)

    def _surplus(self, station: str, composition: str) -> int:
        return self.ledger.at((station, composition), math.inf) - self.planned.at(
            (station, composition), math.inf
        )

    def _run_empty(self, way: tuple[str, ...], composition: str, leave_by: float, needed: float) -> bool:
        """Add the first empty run that has units, a path and room, and is ready again when it is `needed`."""
        minutes = sum(self.railway.sections[ends].run for ends in pairwise(way))
        places = comes(self.railway, way[-1], composition, 0, 0)[1:]
        room = max(self.ledger.spare_from(account, -amount, needed) for account, _, amount in places)
        first = max(self.ledger.spare_from((way[0], composition)), room - minutes)
        last = min(leave_by, needed - minutes - self.railway.settings.turn)
        for run in self.dispatcher.empty_runs(way, composition, first, last):
            self.dispatcher.reserve(leg_of(run), run)
            self.ledger.post(entries_of_run(self.railway, run))
            return True
        return False

    def _form(self, station: str, composition: str, time: float) -> bool:
        """Couple or uncouple spare units to make a composition."""
        settings = self.railway.settings
        taken = {shunt.time for shunt in self.shunts if shunt.station == station}
        for before, after in shunt_forms(self.railway, station):
            is_spare = time < math.inf or all(
                self._surplus(station, c) >= n for c, n in Counter(before).items()
            )
            if composition in after and composition not in before and is_spare:
                start = max(self.ledger.spare_from((station, c), n) for c, n in Counter(before).items())
                start = max(start, self.scenario.now + self.scenario.notice)
                while start in taken:
                    start += settings.step
                if start + settings.shunt <= time and start < self.scenario.recover_by:
                    self.shunts.append(Shunt(station, start, before, after))
                    self.ledger.post(entries_of_shunt(self.railway, self.shunts[-1]))
                    return True
        return False

    def _repost(self, train: str) -> None:
        dispatcher, legs = self.dispatcher, legs_by_train(self.scenario)[train]
        dispatcher.follow_through(train)
        self.runs[train] = dispatcher.runs_of(train)
        planned = entries_of_run(self.railway, as_planned(self.railway.trains[train]))
        self.ledger.post(self.entries.get(train, planned), -1)
        self.entries[train] = entries = [
            entry for run in self.runs[train] for entry in entries_of_run(self.railway, run)
        ]
        for hold in (
            hold for run in self.runs[train] for hold in holds_of(run, running_of(self.scenario, run))
        ):
            if hold.at and not hold.in_section and hold.station in self.scenario.depots:
                entries += comes(self.railway, hold.station, hold.run.composition, hold.start, 0)[1:]
                entries += goes(self.railway, hold.station, hold.run.composition, hold.end)[1:]
        for run, _, set_back in (dispatcher.endings[leg] for leg in legs if leg in dispatcher.endings):
            assert set_back is not None
            # Between the two, the train stands on a track and not in a depot.
            entries += goes(self.railway, run.calls[-1].station, run.composition, run.arrival)[1:]
            entries += comes(self.railway, run.calls[-1].station, run.composition, set_back.departure, 0)[1:]
            entries += entries_of_run(self.railway, set_back)
        self.ledger.post(entries)
