"""Where a composition may be about to leave, and how it gets from one such place to the next."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, product
from types import SimpleNamespace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from graphs.blockage.passages import NEVER, PASSAGE
from graphs.blockage.problem.day import call_number, calls_of, duration, names_of, steps, window_of
from graphs.blockage.problem.depots import stock_stations
from graphs.blockage.problem.hops import open_ways
from graphs.blockage.problem.late_units import set_back_from
from graphs.blockage.problem.past import given_day
from graphs.blockage.problem.prices import change_prices
from graphs.blockage.track import track_of
from instances.blockage.failures import Failure, tow_from_inside
from instances.blockage.scenario import BlockageScenario

Way = tuple[str, ...]

MOVE, HOLD, WAIT, ENTER = range(4)  # over a section; a hold's first step; a further one; the past
# How a train comes to be at a place: it has arrived in this step, has had its stop, or has been held. Or it
# is past the horizon, where the model only knows that it cannot be any sooner.
ARRIVED, READY, HELD, BEYOND = range(4)
TOWED = -1
UNCHANGED = -1.0  # as the price of a change
LONG_LIMIT = 180  # a limit on delay that ends so many steps past the horizon counts as none


class Place(NamedTuple):
    """The start of a section, with all that the way on depends on but the time."""

    section: int
    composition: int
    carries: bool
    call: int = -1  # the planned passage, or -1 for an added run
    came: int = -1  # the section before; with none, the run takes its composition from the stock
    ready: int = 0
    dwell: int = 0
    price: float = UNCHANGED  # for each step of the change that is under way
    zones: int = 0  # a bit for each zone that has slowed it, and that goes on
    halts: bool = True  # here; or if it is `inside`, at the far station
    inside: bool = False  # it has left before now, and the times are those of its exit
    ended: bool = False  # it is to set back
    origin: int = -1  # of an added run, where that limits its destination
    back: int = 0  # of `Places.ways`: a set-back's stations from here to the crossover,
    blocks: int = 0  # and those between which it keeps other trains out; TOWED for a failed train
    passing: int = 0  # of `Places.ways`: the stations to which it stays beside a failed train's track
    changed: bool = False  # its stop here is


class Link(NamedTuple):
    """An arc from a place at each step of a range. A `head` of -1 gives the composition to the stock."""

    tail: int
    state: int
    head: int
    kind: int
    first: int
    last: int
    run: int = 1
    slower: int = 0
    soonest: int = -NEVER  # its exit
    price: float = UNCHANGED
    horizon: int = NEVER
    passing: bool = False  # a failed train, on the other track


class Places:
    """The places of added runs, and of the planned trains that can differ from the timetable."""

    def __init__(self, scenario: BlockageScenario, horizon: int) -> None:
        self.scenario, self.railway, self.horizon = scenario, scenario.railway, horizon
        railway, self.names, self.window = self.railway, names_of(self.railway), window_of(scenario)
        self.sections, self.change_price = list(railway.sections), change_prices(scenario)
        self.notice = duration(scenario, scenario.notice)
        self._stock_stations = stock_stations(scenario)[0]
        track = track_of(scenario, self._stock_stations, 1)
        self.day = day = given_day(scenario, track, has_tows=False)
        self.zones = [[(bit, *z) for bit, z in enumerate(own) if z[0] < z[1]] for own in track.zones.tolist()]
        self.open = {carries: open_ways(scenario, not carries) for carries in (False, True)}
        self.leg_of = np.searchsorted(day.legs.first, np.arange(len(day.passages)), "right") - 1
        self.passages: dict[int, Any] = {}  # those that have places, by call; `latest` is their last step
        self.limited: set[int] = set()  # those of them whose limit on delay keeps them short of BEYOND
        self.choices: dict[int, list[int]] = {}  # the compositions of each leg that may leave in the window
        self.ways: dict[Way, int] = {(): 0}
        self.numbers: dict[Place, int] = {}
        self.places: list[Place] = []
        self.links: list[Link] = []
        self.failed = {  # by the passage after which each train ends
            call_number(railway, one.train, one.ends_at - 1): one for one in scenario.failures if one.ends_at
        }
        self._free_from = set_back_from(scenario)
        self._degree = Counter(station for ends in {frozenset(s) for s in self.sections} for station in ends)
        for train in self._free_trains():
            self._start_train(train)
        self._start_added_runs()
        for number, place in enumerate(self.places):  # which grows meanwhile
            self.links += self._added(number, place) if place.call < 0 else self._planned(number, place)

    def _number(self, place: Place | None) -> int:
        if place is not None and self.numbers.setdefault(place, len(self.places)) == len(self.places):
            self.places.append(place)
        return -1 if place is None else self.numbers[place]

    def _sides(self, place: Place) -> Iterator[tuple[Place, int]]:
        """A place on its own track, or beside a failed train's; each with the last step of its entry."""
        ends = self.sections[place.section]
        for failure in self.scenario.failures:
            way, end = failure.bypass, int(steps(self.scenario, failure.end))
            if way[:2] == ends and not (place.passing or place.inside or place.back):
                blocked = place.call + way.index((failure.blocked or way)[0])
                if place.call < 0 or (blocked in self.passages and self.passages[blocked].bypass_until > 0):
                    yield place._replace(passing=self._way(way)), end - 1
            elif place.passing and ends == failure.blocked:
                yield place, end - 1
                return
        yield place, NEVER

    def _still_passing(self, place: Place) -> tuple[int, Way]:
        rest = list(self.ways)[place.passing][1:]
        return self._way(rest), rest

    def _free_trains(self) -> list[int]:
        passages, times = self.day.passages, self.day.times
        is_late = (times.enters != passages.due_in) | (times.leaves != passages.due_out)
        is_open = (passages.due_in < self.window) | (passages.due_in + passages.run > passages.due_out)
        # A halt of no time is no hold, so a train that has to brake for one may be late at any time of day.
        is_free = (passages.section >= 0) & ~passages.is_over & (is_late | is_open | (passages.brake > 0))
        return np.unique(passages.train[is_free]).tolist()

    def _start_train(self, train: int) -> None:
        """Note each passage from the last that it has entered before now, and where its runs may start."""
        first, end = (calls_of(self.railway).first[train : train + 2] - (0, 1)).tolist()
        first += max(int(self.day.passages.has_left[first:end].sum()) - 1, 0)
        arrival, slowed = 0, int(self.day.times.slowed[first] * self.day.passages.has_left[first])
        for call, fields in enumerate(self.day.passages[first:end].tolist(), first):
            self.passages[call] = one = SimpleNamespace(**dict(zip(PASSAGE.names or (), fields)))
            leg, ready = int(self.leg_of[call]), max(one.ready, 0)
            own, limit = int(self.day.legs.planned[leg]), one.latest + slowed
            place = Place(one.section, own, one.carries, call, ready=ready)
            if one.has_left:
                last = arrival = max(one.soonest + one.brake, 0, self.horizon * one.may_hold)
                self._enter(place, one)
            else:
                self.limited |= {call} if limit <= self.horizon + LONG_LIMIT else set()
                held = (limit if call in self.limited else self.horizon) * (ready < self.window)
                last = min(max(arrival + max(one.dwell, one.other_dwell), ready, held * one.may_hold), limit)
                longer: int = sum(zone[3] for zone in self.zones[one.section])
                slowed += longer
                arrival = max(one.soonest, last + one.run + one.accelerate + longer) + one.brake
            one.ready, one.latest = ready, last
            if not one.continues and not one.has_left:
                line, names = self.railway.lines[self.day.legs.line[leg]], self.names.compositions
                others = [names[c] for c in self.railway.compositions if self.railway.allows(line, c)]
                self.choices[leg] = sorted({own, *others[: len(others) * (ready < self.window)]})
                for composition in self.choices[leg]:
                    self._number(place._replace(composition=composition))

    def _enter(self, place: Place, passage: Any) -> None:
        """The passage that a train is on at now, or at whose end it stands."""
        times = self.day.times[place.call]
        may_pass = passage.to_pass or (passage.stops and self.scenario.skip_stops)
        for halts in (True, False)[: 1 + (may_pass and not passage.is_over)]:
            leaves = passage.soonest + passage.brake * halts
            leaves = max(
                leaves - passage.saves_in * (not halts), min(leaves, max(passage.due_out, times.enters + 1))
            )
            leaves = int(times.leaves) if passage.is_over else max(int(leaves), 0)
            inside = place._replace(ready=leaves, zones=int(times.zones), halts=halts, inside=True)
            number = self._number(inside)
            self.links.append(Link(number, READY, number, ENTER, leaves, leaves))

    def _start_added_runs(self) -> None:
        for carries, ways in self.open.items() if self.scenario.added_runs else ():
            turns = nx.DiGraph((way[:2], way[1:]) for way in ways.compositions if len(way) == 3)
            is_bound = (carries and self.scenario.routes is not None) or _returns(turns)
            for value in range(1, len(self.names.compositions)):
                for station in self.scenario.depots:
                    origin = self.names.stations[station] if is_bound else -1
                    for section in self._onward((station,), carries, value):
                        self._number(Place(section, value, carries, ready=self.notice, origin=origin))

    def _onward(self, way: Way, carries: bool, composition: int) -> Iterator[int]:
        """The sections that an added run may take after these one or two stations."""
        ways = self.open[carries]
        for station in ways.onward.get(way[-1], ()):
            if ways.compositions.get((*way, station), 0) >> composition & 1:
                yield self.names.sections[way[-1], station]

    def _periods(self, place: Place, last: int, changes: bool) -> Iterator[tuple[int, int, int, int, float]]:
        """Ranges of entry that are alike in the zones that slow the run, the steps lost, and the price."""
        own = self.zones[place.section]
        carried = self._zones_of(place.came) if not place.ended else 0
        cuts = {step for zone in own for step in zone[1:3]}
        if changes:
            cuts |= set((np.flatnonzero(np.diff(self.change_price)) + 1).tolist())
            last = min(last, self.window - 1)
        inner = sorted(cut for cut in cuts if place.ready < cut <= last)
        for first, end in pairwise([place.ready, *inner, last + 1]) if place.ready <= last else ():
            in_force = sum(1 << bit for bit, start, stop, _ in own if start <= first < stop)
            zones = place.zones | in_force & ~carried
            slower = sum(longer for bit, _, _, longer in own if zones >> bit & 1)
            yield first, end - 1, zones, slower, self.change_price[first] if changes else place.price

    def _zones_of(self, section: int) -> int:
        return sum(1 << zone[0] for zone in self.zones[section]) if section >= 0 else 0

    def _states(
        self, place: Place, last: int, horizon: int, may_hold: bool
    ) -> Iterator[tuple[int, int, int]]:
        """The states in which a train may be at a place, each with its range of steps."""
        if not place.dwell and not place.inside:
            yield ARRIVED, place.ready, last
        if place.halts or place.inside:
            yield READY, place.ready, last if place.dwell else place.ready
        if may_hold and place.ready < self.window:
            yield HELD, place.ready + 1, min(last, horizon - 1)
        yield BEYOND, max(place.ready, horizon), last

    def _waits(self, number: int, states: list[tuple[int, int, int]], last: int, end: int) -> Iterator[Link]:
        price = self.places[number].price
        for state, first, until in states if any(state == HELD for state, _, _ in states) else ():
            if state != BEYOND:
                kind, until = (WAIT, until) if state == HELD else (HOLD, min(until, self.window - 1))
                yield Link(number, state, number, kind, first, min(until, last - 1), price=price, horizon=end)

    def _planned(self, number: int, place: Place) -> Iterator[Link]:
        one, leg = self.passages[place.call], self.leg_of[place.call]
        last = place.ready if one.is_over else one.latest
        horizon = NEVER if place.call in self.limited else self.horizon
        may_hold = one.may_hold and not one.is_over and (place.halts or place.inside)
        states = list(self._states(place, last, horizon, may_hold))
        if place.came < 0 and not place.inside:
            is_held = may_hold and place.ready < self.window
            states = [(READY, place.ready, min(last, horizon - 1) if is_held else place.ready)]
            states += [(BEYOND, horizon, horizon)] * (is_held and horizon <= last)
        else:
            yield from self._waits(number, states, last, horizon)
        if place.came >= 0 and place.halts and self.passages[place.call - 1].to_pass and not place.changed:
            # With no time lost in braking, a halt shows only by lasting.
            states = [each for each in states if each[0] != ARRIVED or self.passages[place.call - 1].brake]
        changes = not one.continues and place.composition != self.day.legs.planned[leg]
        inside = [(place.ready, last, place.zones, 0, UNCHANGED)]
        for first, until, zones, slower, price in (
            inside if place.inside else self._periods(place, last, changes)
        ):
            sides = self._sides(place._replace(zones=zones, price=price))
            ways = ((side, latest, *after) for side, latest in sides for after in self._after(side, one))
            for side, latest, head, halts in ways:
                saved = one.saves_out * place.changed + one.saves_in * (not halts)
                run = max(one.run - saved, min(one.run, 1)) + one.accelerate * place.halts + one.brake * halts
                soonest = -NEVER if place.inside else one.soonest + one.brake * halts
                for state, low, high in states if halts == place.halts or not place.inside else ():
                    times = (
                        max(first, low),
                        min(until, high, latest),
                        run * (not place.inside),
                        slower,
                        soonest,
                    )
                    yield Link(
                        number, state, self._number(head), MOVE, *times, price, NEVER, side.passing > 0
                    )

    def _after(self, place: Place, one: Any) -> Iterator[tuple[Place | None, bool]]:
        """Where a planned train may be after a passage, and whether it then halts at the far station."""
        onward, station = self.passages.get(place.call + 1), self.sections[place.section][1]
        if failure := self.failed.get(place.call):
            yield self._tow(place, failure), True
            return
        if onward is None or not onward.continues:
            yield None, True
            if onward is None or place.composition not in self.choices[self.leg_of[place.call + 1]]:
                return
        head = Place(onward.section, place.composition, place.carries, place.call + 1, place.section)
        head = head._replace(ready=onward.ready, dwell=onward.dwell)
        head = head._replace(price=place.price if onward.continues else UNCHANGED)
        head = head._replace(zones=place.zones & self._zones_of(onward.section))
        head = head._replace(passing=self._still_passing(place)[0])
        may_stand = self.railway.stations[station].tracks > 0
        if may_stand or not one.to_pass or one.is_over or onward.ready > max(onward.due_in, 0):
            yield head, True
        if one.to_pass and not one.is_over:
            yield head._replace(halts=False), False
        may_change = self.scenario.skip_stops if one.stops else self.scenario.extra_stops and may_stand
        is_open = place.carries and not one.is_over and station not in self.scenario.restrictions.skippable
        if may_change and is_open and one.due_out < self.window:
            yield head._replace(changed=True, halts=not one.stops, dwell=onward.other_dwell), not one.stops
        may_end = onward.continues and may_stand and onward.due_in < self.window and not head.passing
        if may_end and self.may_end(place.call):
            yield from ((ended, True) for ended in self._set_backs(place, station))

    def _tow(self, place: Place, failure: Failure) -> Place | None:
        if not failure.tow[1:]:
            return None
        ready = max(int(steps(self.scenario, tow_from_inside(self.railway, failure) or failure.end)), 0)
        section, turn = (
            self.names.sections[failure.tow[0], failure.tow[1]],
            duration(self.scenario, self.railway.settings.turn),
        )
        tow = Place(section, place.composition, False, -1, place.section, ready, turn, ended=True)
        return tow._replace(back=self._way(failure.tow), blocks=TOWED)

    def may_cancel(self, leg: int) -> bool:
        legs = self.day.legs
        return bool(legs.empty[leg]) or self.railway.lines[legs.line[leg]] not in self.scenario.keep_lines

    def may_end(self, call: int) -> bool:
        leg, scenario = self.leg_of[call], self.scenario
        is_caught = leg not in self.choices and scenario.caught == "hold"
        return is_caught and scenario.added_runs and self.may_cancel(leg)

    def _set_backs(self, place: Place, station: str) -> Iterator[Place]:
        calls, stations = calls_of(self.railway), list(self.railway.stations)
        way: Way = (station,)
        for before in calls.station[calls.first[calls.train[place.call]] : place.call + 1][::-1]:
            way += (stations[before],) * (way[-1] not in self.scenario.crossovers)
        ready, back = max(int(self._free_from[place.call + 1]), self.notice), self._way(way)
        turn = duration(self.scenario, self.railway.settings.turn)
        ended = Place(0, place.composition, False, -1, place.section, ready, turn, back=back, blocks=back)
        for carries in self.open:
            for section in self._onward((station,), carries, place.composition):
                if not back or self.sections[section] == way[:2]:
                    yield ended._replace(section=section, carries=carries, ended=True)

    def _way(self, stations: Way) -> int:
        return self.ways.setdefault(stations, len(self.ways)) if len(stations) > 1 else 0

    def _added(self, number: int, place: Place) -> Iterator[Link]:
        ends, starts = self.sections[place.section], place.came < 0 or place.ended
        last = self.window - 1 if starts else self.horizon
        tows = (one for one in self.failed.values() if one.tow == list(self.ways)[place.back])
        if place.ended and place.blocks == TOWED and tow_from_inside(self.railway, next(tows)):
            last = place.ready
        states = [(READY, place.ready, last)]
        if place.came >= 0:
            states = list(self._states(place, last, self.horizon, self.railway.stations[ends[0]].tracks > 0))
            states = [
                (state, first, until - (until == self.horizon > first)) for state, first, until in states
            ]
            yield from self._waits(number, states, last, self.horizon)
        run = duration(self.scenario, self.railway.sections[ends].run)
        for first, until, zones, slower, price in self._periods(place, last, starts):
            for side, latest in self._sides(place._replace(zones=zones, price=price)):
                for head, (state, low, high) in product(self._onward_places(side, ends), states):
                    times = max(first, low), min(until, high, latest), run * (state != BEYOND), slower, -NEVER
                    yield Link(
                        number, state, self._number(head), MOVE, *times, price, self.horizon, side.passing > 0
                    )

    def _onward_places(self, place: Place, ends: tuple[str, str]) -> Iterator[Place | None]:
        """Where an added run may be after a section."""
        scenario, ways, station = self.scenario, list(self.ways), ends[1]
        rest, whole = ways[place.back][1:], ways[place.blocks]
        if place.blocks == TOWED:
            head = place._replace(came=place.section, ready=0, dwell=0, ended=False, back=self._way(rest))
            section = self.names.sections[rest[0], rest[1]] if head.back else -1
            yield (
                head._replace(section=section, zones=place.zones & self._zones_of(section))
                if head.back
                else None
            )
            return
        passing, beside = self._still_passing(place)
        origin = list(self.railway.stations)[place.origin] if place.origin >= 0 else ""
        routes = scenario.routes if origin and place.carries else None
        if station in scenario.depots and len(rest) < 2 and station != origin:
            yield from [None] * (routes is None or (origin, station) in routes)
        # Set-backs share their places, unless a train could get in behind one without meeting it.
        joins = any(self._degree[one] > 2 or one in self._stock_stations for one in whole[1:-1])
        back = self._way(rest)
        blocks = place.blocks if joins and back else back
        dwell = duration(scenario, self.railway.stations[station].dwell) * place.carries
        head = place._replace(came=place.section, ready=0, dwell=dwell, ended=False, back=back, blocks=blocks)
        for section in self._onward(ends, place.carries, place.composition):
            if all(self.sections[section] == way[:2] for way in (rest, beside) if way[1:]):
                yield head._replace(
                    section=section, zones=place.zones & self._zones_of(section), passing=passing
                )


def _returns(turns: Any) -> bool:
    """Whether some way through these sections leads back to where it began."""
    return any(one[1] == start[0] for start in turns for one in nx.descendants(turns, start))
