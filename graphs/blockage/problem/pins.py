"""What pins bar, and which values keep the orders already given."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Longs, Records, spans
from graphs.blockage.problem.day import NEVER, Day, calls_of, leg_number, names_of, section_ends, steps
from graphs.blockage.problem.hops import Hop, hops_of
from graphs.blockage.problem.past import timing_of
from graphs.blockage.problem.slow_timings import running_on
from graphs.blockage.problem.timings import timed_passages
from graphs.blockage.problem.track import ADDED
from graphs.blockage.problem.trips import EMERGENCY, EMPTY, LEG, SHUNT, Trips
from instances.blockage.pins import BlockagePin
from instances.blockage.recovery import AddedRun, Leg, Recovery, Timing
from instances.blockage.recovery import calls_of as added_calls
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form
from instances.railway import Shunt


class Candidates(NamedTuple):
    """Every trip, with what it takes to find one. The legs come first, and then the hops."""

    scenario: BlockageScenario
    day: Day
    trips: Trips
    passages: Records  # OCCUPATION, by trip
    first_passage: Longs  # [trips + 1]
    hops: Sequence[Hop]
    forms: Sequence[Form]
    horizon: int  # the steps in which a hop may depart: an added run may go on past the window

    def passages_of(self, trip: int) -> Records:
        return self.passages[self.first_passage[trip] : self.first_passage[trip + 1]]

    def timings_of(self, leg: int) -> Longs:
        """The trips of a leg, of which at most one runs."""
        return np.flatnonzero((self.trips.source == leg) & (self.trips.kind == LEG))

    def distances(self, leg: Leg, timing: Timing) -> Iterator[tuple[int, int]]:
        """For each trip of a leg that goes as far as a timing: their distance in steps, and the trip."""
        enters, leaves = steps(self.scenario, timing).T
        for trip in self.timings_of(leg_number(self.scenario, leg)).tolist():
            own = self.passages_of(trip).view(np.ndarray)
            if len(own := own[own["train"] != ADDED]) == len(leaves):
                # One that waits for slow running to end may arrive when one that does not wait would.
                apart = np.abs(own["leaves"] - leaves)
                yield int(np.where(apart, apart, (own["enters"] != enters) & (enters >= 0)).sum()), trip

    def timing(self, trip: int, composition: str) -> tuple[Timing, list[AddedRun]]:
        """A late leg's times, and its set-back if it has one."""
        scenario, passages = self.scenario, self.passages_of(trip).view(np.ndarray)
        times = timing_of(scenario, np.stack([passages["enters"], passages["leaves"]], axis=1))
        own = int(np.count_nonzero(passages["train"] != ADDED))
        if own == len(times):
            return times, []
        names = list(scenario.railway.stations)
        stations = tuple(
            names[at] for at in section_ends(scenario.railway)[passages["resource"][own - 1 :], 1]
        )
        return times[:own], [AddedRun(stations, times[own][0], composition, not passages["carries"][-1])]

    def hop_trip(self, hop: int, step: int) -> int | None:
        return len(self.day.legs.train) + hop * self.horizon + step if 0 <= step < self.horizon else None

    def shunts_at(self, station: str) -> Flags:
        return (self.trips.kind == SHUNT) & (
            self.trips.origin == names_of(self.scenario.railway).stations[station]
        )

    def shunt_trips(self, shunt: Shunt) -> Flags:
        return self.shunts_at(shunt.station) & (self.trips.departure == steps(self.scenario, shunt.time))


def apply_pins(candidates: Candidates) -> bool:
    """Bar the values that break a pin. Returns whether every pin can still be kept."""
    scenario, allowed = candidates.scenario, candidates.trips.allowed
    possible = True
    for wanted, pins in ((True, scenario.pin), (False, scenario.forbid)):
        for pin in pins:
            if pin.train is not None and (pin.hold or pin.departure is not None):
                possible &= _bar_timings(candidates, pin, wanted)
                if pin.hold or not wanted:
                    continue
            for trip, values in _named(candidates, pin, wanted):
                left = np.False_ if trip is None else allowed[trip] & (values if wanted else ~values)
                if left.any() or (trip is not None and not allowed[trip, 1:].any()):  # a barred timing
                    allowed[trip] = left
                else:
                    possible = False
    return possible


def legs_of_pin(scenario: BlockageScenario, day: Day, pin: BlockagePin) -> tuple[Longs, int]:
    """The legs of a train's pin, and the call at which they begin."""
    start = calls_of(scenario.railway).first[names_of(scenario.railway).trains[pin.train or ""]]
    first, last = start + np.array(pin.span(scenario.railway))
    return np.flatnonzero((day.legs.last > first) & (day.legs.first < last)), int(first)


def pinned_holds(scenario: BlockageScenario, day: Day) -> Iterator[tuple[int, list[int]]]:
    """A timing for each pinned departure, as a leg and its bounds."""
    table, legs = day
    found: dict[int, list[int]] = {}
    for pin in (pin for pin in scenario.pin if pin.train is not None and pin.departure is not None):
        (leg,), call = legs_of_pin(scenario, day, pin)
        departure = int(steps(scenario, pin.departure))
        allowed = (
            legs.caught[leg] or departure - table.due_in[call] <= table.allowance[call] + table.slack[call]
        )
        if allowed and 0 <= table.enters[call] < departure:
            bounds = found.setdefault(int(leg), [-NEVER] * (legs.last[leg] - legs.first[leg]))
            bounds[call - legs.first[leg]] = departure + table.due_out[call] - table.due_in[call]
    return iter(found.items())


def _soonest(scenario: BlockageScenario, day: Day) -> Longs:
    """`Timetable.leaves`, with the slow running that trains meet if they are not held."""
    leaves = day.timetable.leaves.copy()
    if scenario.slow:
        holds = running_on(scenario, day)
        leaves[spans(day.legs.first[holds.leg], holds.counts)] = timed_passages(scenario, day, holds).leaves
    return leaves


def _bar_timings(candidates: Candidates, pin: BlockagePin, wanted: bool) -> bool:
    """Bar the timings that break a pin on a hold. Returns whether each of its legs has one left."""
    scenario, (table, legs), trips = candidates[:3]
    chosen, call = legs_of_pin(scenario, candidates.day, pin)
    soonest = _soonest(scenario, candidates.day) if pin.hold else table.leaves
    for leg in chosen.tolist():
        for trip in candidates.timings_of(leg).tolist():
            own = candidates.passages_of(trip)
            own, calls = own[own.train != ADDED], slice(legs.first[leg], legs.last[leg])
            if pin.hold:
                keeps = any(np.array_equal(own.leaves, times[calls]) for times in (table.leaves, soonest))
            else:
                departure = steps(scenario, pin.departure)
                leaves_then = departure in own.enters[call - legs.first[leg] :][:1]
                keeps = bool(departure < 0) or leaves_then == wanted
            trips.allowed[trip, 1:] &= keeps
    return all(trips.allowed[candidates.timings_of(leg)].any() for leg in chosen)


def _named(candidates: Candidates, pin: BlockagePin, wanted: bool) -> Iterator[tuple[int | None, Flags]]:
    """The trips that a pin speaks of, or None for one that the network lacks; and the values meant."""
    scenario, day, trips, passages, _, hops, _, _ = candidates
    railway, names, values = scenario.railway, names_of(scenario.railway), np.arange(trips.allowed.shape[1])
    named = values == names.compositions[pin.composition] if pin.composition else values > 0

    def covered(step: Longs) -> Flags:
        return np.array([pin.covers(t) for t in scenario.latest_now + step * railway.settings.step], np.bool_)

    if pin.train is not None:
        for leg in legs_of_pin(scenario, day, pin)[0].tolist():
            timings = () if day.legs.caught[leg] else candidates.timings_of(leg).tolist()
            yield from ((trip, named) for trip in timings)
    elif pin.shunt is not None:
        shunts = np.flatnonzero(candidates.shunts_at(pin.shunt))
        for trip in shunts[covered(trips.departure[shunts])].tolist():
            planned = values == trips.planned[trip]
            if not wanted or trips.planned[trip]:
                yield trip, planned if wanted else named & ~planned
    elif wanted:
        run = pin.run(railway)
        if run.departure >= scenario.latest_now:
            pieces = list(hops_of(scenario, hops, run))
            yield from ((candidates.hop_trip(*piece), named) for piece in pieces)
            if not pieces or hops[pieces[-1][0]].stations[-1] != run.stations[-1]:
                yield None, named
    else:
        kinds = [kind for kind in (EMERGENCY, EMPTY) if pin.empty in (None, kind == EMPTY)]
        owner = passages.trip
        on = np.isin(passages.resource, [names.sections[section] for section in pin.sections(railway)])
        on &= np.isin(trips.kind[owner], kinds) & (trips.departure[owner] >= 0)
        yield from ((trip, named) for trip in owner[on][covered(passages.enters[on])].tolist())


def orders_kept(candidates: Candidates, ordered: Recovery) -> Longs:
    """[trips, values] how many of the orders are kept if a trip holds a value."""
    scenario, _, trips, _, _, hops, forms, _ = candidates
    compositions = names_of(scenario.railway).compositions
    kept = np.zeros(trips.allowed.shape, np.int64)
    for leg, composition in ordered.legs.items():
        kept[candidates.timings_of(leg_number(scenario, leg)), compositions[composition]] = 1
    for leg, timing in ordered.retimed.items():
        ends_early = len(timing) < leg.last - leg.first
        for distance, trip in candidates.distances(leg, timing):
            kept[trip, 1:] += ends_early + (not distance and timing[-1][0] >= scenario.latest_now)
            if ends_early:
                composition = list(compositions)[trips.usual[trip]]
                kept[trip, 1:] += candidates.timing(trip, composition)[1][0] in ordered.added_runs
    for shunt in ordered.dropped_shunts:
        kept[candidates.shunt_trips(shunt)] += 1
    for shunt in (shunt for shunt in ordered.added_shunts if shunt[2:] in forms):
        kept[candidates.shunt_trips(shunt), forms.index(shunt[2:])] += 1
    within: dict[tuple[tuple[str, ...], bool], list[tuple[int, int]]] = {}
    for number, hop in enumerate(hops if ordered.added_runs else ()):
        for way, step in _legs_of_run(scenario, AddedRun(hop.stations, scenario.latest_now, "", hop.empty)):
            within.setdefault((way, hop.empty), []).append((number, step))
    for run in ordered.added_runs:
        for way, step in _legs_of_run(scenario, run):
            for number, lag in within.get((way, run.empty), ()):
                if (own := candidates.hop_trip(number, step - lag)) is not None:
                    kept[own, compositions[run.composition]] += 1
    kept[trips.kind == SHUNT, trips.planned[trips.kind == SHUNT]] = 0
    return kept


def _legs_of_run(scenario: BlockageScenario, run: AddedRun) -> Iterator[tuple[tuple[str, ...], int]]:
    """The run from each turn-back station to the next, with the step at which it leaves."""
    calls = added_calls(scenario, run)
    cuts = [at for at, station in enumerate(run.stations) if station in scenario.depots]
    for first, last in pairwise(cuts):
        yield run.stations[first : last + 1], int(steps(scenario, calls[first].departure))


def stations_concerned(scenario: BlockageScenario, day: Day, *recoveries: Recovery) -> list[str]:
    """The depots that a pin or a decision already taken bears on, which the problem must so hold."""
    railway, pins, legs = scenario.railway, scenario.pin + scenario.forbid, day.legs
    trains = {pin.train for pin in pins} | {
        leg.train for one in recoveries for leg in (*one.legs, *one.retimed)
    }
    own = np.isin(legs.train, [number for number, train in enumerate(railway.trains) if train in trains])
    ends = calls_of(railway).station[np.concatenate([legs.first[own], legs.last[own & ~legs.ended]])]
    names = list(railway.stations)
    stations = [names[station] for station in np.unique(ends)]
    runs = [pin.run(railway) for pin in scenario.pin if pin.is_added_run]
    for one in recoveries:
        stations += [shunt.station for shunt in one.added_shunts + one.dropped_shunts]
        stations += [stock.station for stock in one.borrowed]
        runs += one.added_runs
    return stations + [station for run in runs for station in run.stations if station in scenario.depots]
