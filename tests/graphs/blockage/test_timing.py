"""The timing kernel against a twin that tries every wait, and asks the plain checker."""

import os
from collections import Counter
from dataclasses import replace
from itertools import accumulate, pairwise, product
from random import Random

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.day import legs_by_train, timing_of
from evaluators.blockage.checker.running import was_gone, was_to_pass
from graphs.blockage.passages import NEVER, PASS
from graphs.blockage.problem.day import window_of
from graphs.blockage.problem.depots import stock_stations
from graphs.blockage.problem.past import joined_records
from graphs.blockage.problem.past import timing_of as as_timing
from graphs.blockage.timing import find_times, new_timing
from instances.blockage.layouts import station_tracks
from instances.recovery import CANCELLED, AddedRun, Recovery, calls_of, plan_of
from instances.synthetic.railways import SIZES
from tests.evaluators.blockage.chance_plans import any_blockage, timed, wander
from tests.graphs.blockage.booking import Booking

SIZE = SIZES["tiny"]._replace(stations=4)
LONGEST = 4  # steps after the soonest by which a passage is entered, or left if the train is in it
RULES = {
    "headway",
    "closure",
    "single track",
    "tracks",
    "layout",
    "limit",
    "junction",
    "max_delay",
    "set back",
}
RULES |= {"running time", "dwell", "late", "position", "window", "caught", "closed station"}


def faults(scenario, recovery):
    """Those of time and track. What stands at a station between runs is no concern of the kernel's."""
    shared = {one.station for one in station_tracks(scenario) if one.shared} & {*stock_stations(scenario)[0]}
    stock = {("layout", scenario.railway.name(station)) for station in shared}
    verdict = check_blockage(scenario, plan_of(scenario, recovery))
    assert verdict.figures, verdict.violations
    return {
        (one.rule, one.place, one.time, one.train * (one.train in scenario.railway.trains))
        for one in verdict.violations
        if (one.rule in RULES or one.cause.startswith("must "))
        and (one.rule, one.place) not in stock
        and "takes the" not in one.cause
    }


class Question:
    """A planned train as far as the call `end`, then an added run by `way`; or just one of the two."""

    def __init__(self, scenario, others, train=None, end=0, way=(), departure=None):
        self.scenario, self.others, self.train, self.end = scenario, others, train, end
        self.step, self.way, self.departure = scenario.railway.settings.step, way, departure
        self.legs = legs_by_train(scenario)[train.id] if train else []
        self.composition = train.composition if train else next(iter(scenario.railway.compositions))

    def with_times(self, timing):
        """The whole plan, in which the run has these times."""
        run = [leg for leg in self.legs if leg.first < self.end]
        legs = {leg: value for leg, value in self.others.legs.items() if leg not in run}
        retimed = {leg: timing[leg.first : min(leg.last, self.end)] for leg in run}
        back = timing[self.end :]
        runs = (AddedRun(self.way, back[0][0], self.composition, True, back),) if back else ()
        return replace(
            self.others,
            legs=legs,
            retimed=self.others.retimed | retimed,
            added_runs=self.others.added_runs + runs,
        )

    def _planned(self, waits, halts):
        later = dict.fromkeys((leg for leg in self.legs if leg.first >= self.end), CANCELLED)
        retimed = timed(self.scenario, Recovery(later), self.train.id, waits, halts, self.end).retimed
        due = timing_of(self.train.calls)
        return sum((retimed.get(leg, due[leg.first : leg.last]) for leg in self.legs), ())[: self.end]

    def _with_added(self, timing, waits):
        start = timing[-1][1] + self.scenario.railway.settings.turn if timing else self.departure
        start = max(start, self.scenario.now)
        due = timing_of(calls_of(self.scenario, AddedRun(self.way, start, "", True))) if self.way else ()
        return timing + tuple(
            (a + w * self.step, b + w * self.step) for (a, b), w in zip(due, accumulate(waits))
        )

    def every_timing(self):
        """The soonest comes first."""
        found, calls = [()], range(self.end)
        if self.train:
            soonest, gone = (
                self._planned({}, ()),
                [was_gone(self.scenario, self.train.id, at) for at in calls],
            )
            waits = [
                [
                    0,
                    *(
                        times[left] + n * self.step
                        for n in range(-1, LONGEST + 1)
                        if times[1] >= self.scenario.now
                    ),
                ]
                for times, left in zip(soonest, gone)
            ]
            halts = [(0, at) if was_to_pass(self.train, at) else (0,) for at in calls]
            found = dict.fromkeys(
                self._planned(dict(enumerate(w)), h) for w in product(*waits) for h in product(*halts)
            )
        waits = [
            w for w in product(range(LONGEST + 1), repeat=max(len(self.way) - 1, 0)) if sum(w) <= LONGEST
        ]
        return [self._with_added(timing, w) for timing in found for w in waits]


def questions(scenario, recovery, chance):
    """For each train near now: its own path, each ending if it is caught, and an added run by its way."""
    railway = scenario.railway
    for train in railway.trains.values():
        legs, last = legs_by_train(scenario)[train.id], len(train.calls) - 1
        ends = any(len(recovery.retimed.get(leg, train.calls)) < leg.last - leg.first for leg in legs)
        if ends or train.calls[-1].arrival < scenario.now or train.calls[0].departure >= scenario.recover_by:
            continue
        retimed = {leg: timing for leg, timing in recovery.retimed.items() if leg not in legs}
        others = replace(recovery, legs={**recovery.legs, **dict.fromkeys(legs, CANCELLED)}, retimed=retimed)
        yield Question(scenario, others, train, last)
        for leg in (
            leg for leg in legs if was_gone(scenario, train.id, leg.first) and scenario.caught != "exempt"
        ):
            for end in (at for at in range(leg.first + 1, leg.last) if not was_gone(scenario, train.id, at)):
                way = tuple(call.station for call in train.calls[end::-1])
                if railway.stations[way[0]].tracks and set(pairwise(way)) <= railway.sections.keys():
                    yield Question(scenario, others, train, end, way)
        departure = scenario.now + railway.settings.step * chance.randint(0, 8)
        yield Question(
            scenario, recovery, way=tuple(call.station for call in train.calls), departure=departure
        )


def kernel_timing(question, timings):
    """With each passage in the range that the twin has tried."""
    scenario, booking, train = question.scenario, Booking(question.scenario), question.train
    booking.occupancy.free[: len(booking.track.sizes) * booking.track.depots] = 100
    for number, trip in enumerate(booking.trips(plan_of(scenario, question.others)), 1):
        booking.book(number, trip)
    parts = [booking.planned(train.id, 0, question.end)] if train else []
    passages = joined_records(
        parts + ([booking.added(question.way, True, bool(train))] if question.way else [])
    )
    timing, booking.occupancy.claim.trip = new_timing(len(passages)), 0
    timing.terms[0] = window_of(scenario) - 1, PASS, -NEVER, NEVER, 1
    for at, (node, passage) in enumerate(zip(timing.nodes, passages)):
        soonest = round((timings[0][at][int(passage.has_left)] - scenario.now) / question.step)
        node.earliest, node.latest = soonest if at == 0 and not train else -NEVER, soonest + LONGEST
    if question.way:
        passages.earliest[question.end], passages.latest[question.end] = 0, window_of(scenario) - 1
    is_found = find_times(booking.track, booking.occupancy, passages, timing) == len(passages)
    return as_timing(scenario, timing.times[1:]) if is_found else None


def is_in_range(question, timing, soonest):
    gone = [
        at < question.end and was_gone(question.scenario, question.train.id, at) for at in range(len(timing))
    ]
    return all(
        own[left] <= first[left] + LONGEST * question.step for own, first, left in zip(timing, soonest, gone)
    )


def answers(seed):
    """For some questions: the kernel's timing and its faults, and the twin's first timing that has none."""
    scenario, chance = any_blockage(seed, SIZE, without=["no_added_runs"]), Random(seed)
    recovery = min(
        reversed(wander(scenario, 15, seed)), key=lambda one: len(one[2].violations) if one[2].figures else 99
    )[0]
    found = list(questions(scenario, recovery, chance))
    for question in chance.sample(found, min(len(found), 4)):
        given, timings = faults(scenario, question.others), question.every_timing()
        if {rule for rule, *_ in given} - {"window", "closure"}:
            continue
        new = lambda timing: faults(scenario, question.with_times(timing)) - given  # noqa: B023, E731
        own = kernel_timing(question, timings)
        twin = next((one for one in timings if is_in_range(question, one, timings[0]) and not new(one)), None)
        yield question, own, own and new(own), twin, timings[0]


def test_finds_a_path_whenever_there_is_one_and_each_obeys_the_rules():
    seen = Counter()
    for seed in range(int(os.environ.get("HEUR_SEEDS", 25))):
        for question, own, broken, twin, soonest in answers(seed):
            assert not broken, (seed, own)
            # With slow running a later departure may arrive sooner, which the kernel does not try.
            assert question.scenario.slow or (own is None) == (twin is None), (seed, own, twin)
            seen[bool(question.train), bool(question.way), own and own != soonest] += 1
    assert len(seen) >= 7, seen  # of three kinds of run, each with no path, the soonest, or one that waits
