"""A plan read as a blockage's decisions: which leg runs when and with what, and what is added."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from evaluators.blockage.checker.planned import planned_runs
from evaluators.blockage.checker.running import (
    Running,
    cannot_keep_time,
    holds_of,
    is_caught,
    reports,
    running_of,
    slow_minutes,
    was_to_pass,
)
from evaluators.blockage.checker.runs import Ending, Hold, Run, as_planned, legs_of, timing_of
from evaluators.timetable import malformed
from evaluators.verdict import Violation
from instances.blockage.legs import legs_of_train
from instances.blockage.scenario import BlockageScenario
from instances.blockage.withdrawals import Withdrawal, withdrawals
from instances.frozen import remembered
from instances.plan import Loan, Plan, loans_of
from instances.railway import Call, Shunt, Stock, Train
from instances.recovery import CANCELLED, AddedRun, Leg, Recovery, calls_of, least_dwell

__all__ = ["Day", "Ending", "Hold", "Run", "as_planned", "legs_by_train", "read_day", "timing_of"]


@dataclass
class Day:
    """A plan beside the planned day. If there are `faults`, it cannot be read so, and the rest is void."""

    faults: list[Violation] = field(default_factory=list)
    planned_runs: list[Run] = field(default_factory=list)  # what runs of the planned trains
    altered: dict[str, list[Run]] = field(default_factory=dict)  # the same, of those off their plan
    added_runs: list[Run] = field(default_factory=list)
    added: list[AddedRun] = field(default_factory=list)  # the same, as decisions
    # With the new composition, or CANCELLED. The rest of a leg that ends early is here as a leg of its own.
    changed: dict[Leg, Run] = field(default_factory=dict)
    retimed: dict[Leg, Run] = field(default_factory=dict)  # legs that are late or end early, as they run
    late_runs: list[Run] = field(default_factory=list)  # planned runs that are late, or that ought to be
    running: list[tuple[Run, list[Running]]] = field(default_factory=list)  # of those, and of added runs
    holds: list[Hold] = field(default_factory=list)  # those of added runs too
    endings: list[Ending] = field(default_factory=list)
    swaps: list[Run] = field(default_factory=list)  # runs that a passenger train changes composition for
    changed_stops: dict[tuple[str, int], Call] = field(default_factory=dict)  # by train and call
    retired: list[Run] = field(default_factory=list)  # runs at whose end failed units leave service
    withdrawals: tuple[Withdrawal, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    added_shunts: tuple[Shunt, ...] = ()
    dropped_shunts: tuple[Shunt, ...] = ()
    borrowed: tuple[Stock, ...] = ()
    loans: tuple[Loan, ...] = ()  # the same, with the times at which they appear

    @property
    def runs(self) -> list[Run]:
        return self.planned_runs + self.added_runs

    @property
    def altered_runs(self) -> list[Run]:
        return [run for runs in self.altered.values() for run in runs] + self.added_runs

    @property
    def tows(self) -> list[Run]:
        """The added runs that take failed trains away."""
        return [ending.set_back for ending in self.endings if ending.failure and ending.set_back]

    def recovery(self) -> Recovery:
        added = tuple(self.added)
        rests = {ending.rest for ending in self.endings}
        legs = {leg: run.composition for leg, run in self.changed.items() if leg not in rests}
        retimed = {leg: run.timing for leg, run in self.retimed.items()}
        shunts, stops = (self.added_shunts, self.dropped_shunts), frozenset(self.changed_stops)
        return Recovery(legs, added, *shunts, self.borrowed, retimed, changed_stops=stops)


@remembered
def legs_by_train(scenario: BlockageScenario) -> Mapping[str, list[Leg]]:
    return {train.id: legs_of_train(scenario, train) for train in scenario.railway.trains.values()}


def read_day(scenario: BlockageScenario, plan: Plan) -> Day:
    railway = scenario.railway
    day = Day(faults=[*malformed(railway, plan), *_unreadable_stock(scenario, plan)])
    if day.faults:
        return day
    parts: dict[str, list[Train]] = {}
    for train in plan.trains:
        if train.planned:
            parts.setdefault(train.planned, []).append(train)
        else:
            day.added_runs.append(Run(train.id, train.calls, train.composition, train.empty))
    day.added = [_as_decided(scenario, run) for run in day.added_runs]
    late, usual = cannot_keep_time(scenario), planned_runs(railway)
    for planned in railway.trains.values():
        if planned.id not in late and _keeps_to(planned, parts.get(planned.id, [])):
            day.planned_runs.append(usual[planned.id])
        else:
            _read_train(scenario, planned, parts.get(planned.id, []), day)
    day.running = [(run, running_of(scenario, run)) for run in day.late_runs + day.added_runs]
    day.holds = [hold for one in day.running for hold in holds_of(*one)]
    caught = (run for run in day.added_runs if scenario.past and is_caught(scenario, run))
    caught = (run for run in caught if not _is_tow(scenario, run))
    day.endings += [Ending(run, None) for run in caught if run.calls[-1].station not in scenario.depots]
    day.endings = list(_with_set_backs(scenario, day))
    day.retired, day.withdrawals = [*day.tows, *_failed_into_depots(scenario, day)], withdrawals(scenario)
    day.shunts, day.borrowed = plan.shunts, tuple(stock for stock in plan.borrowed if stock.number)
    day.loans = tuple(
        loans_of(day.borrowed, scenario.latest_now, scenario.past.loans if scenario.past else ())
    )
    day.added_shunts = tuple((Counter(plan.shunts) - Counter(railway.shunts)).elements())
    day.dropped_shunts = tuple((Counter(railway.shunts) - Counter(plan.shunts)).elements())
    return day


def _is_tow(scenario: BlockageScenario, run: Run) -> bool:
    return any(failure.is_tow(_as_decided(scenario, run)) for failure in scenario.failures)


def _failed_into_depots(scenario: BlockageScenario, day: Day) -> Iterator[Run]:
    for failure in (one for one in scenario.failures if len(one.tow) == 1):
        yield from (run for run in day.altered.get(failure.train, ()) if run.last == failure.ends_at)


def _keeps_to(planned: Train, parts: list[Train]) -> bool:
    """Rows that are read from a plan's files lack the railway's other columns."""
    if len(parts) != 1 or (parts[0].composition, parts[0].empty) != (planned.composition, planned.empty):
        return False
    calls = parts[0].calls
    return calls is planned.calls or [call[:4] for call in calls] == [call[:4] for call in planned.calls]


def _as_decided(scenario: BlockageScenario, run: Run) -> AddedRun:
    added = AddedRun(tuple(call.station for call in run.calls), run.departure, run.composition, run.empty)
    return added if timing_of(calls_of(scenario, added)) == run.timing else added._replace(timing=run.timing)


def _unreadable_stock(scenario: BlockageScenario, plan: Plan) -> Iterator[Violation]:
    railway = scenario.railway
    named: list[tuple[str, str, float | None, str]] = [
        *((t.id, t.calls[0].station, t.calls[0].departure, t.composition) for t in plan.trains if t.calls),
        *(("", s.station, s.time, composition) for s in plan.shunts for composition in s.before + s.after),
        *(("", stock.station, scenario.now, stock.composition) for stock in plan.borrowed),
    ]
    for train, station, time, composition in named:
        if composition not in railway.compositions:
            cause = f"there is no composition {composition!r}"
            yield Violation("composition", train, railway.name(station), time, cause)
        elif not train and station not in railway.stations:
            yield Violation("stock", train, station, time, "there is no such station")
    for shunt in plan.shunts:
        if shunt.time % railway.settings.step:
            cause = f"is off the grid of {railway.settings.step:g} min"
            yield Violation("shunt", "", railway.name(shunt.station), shunt.time, cause)


def _read_train(scenario: BlockageScenario, planned: Train, parts: list[Train], day: Day) -> None:
    legs, running = legs_of_train(scenario, planned), _running_legs(scenario, planned, parts, day.faults)
    runs = through_runs(scenario, [running[first] for first in sorted(running)])
    for leg in legs:
        run = running.get(leg.first)
        reached = leg.first if run is None else run.last
        if run is not None and run.composition != planned.composition:
            day.changed[leg] = run
        if run is not None and (reached < leg.last or run.is_late):
            day.retimed[leg] = run
        if reached < leg.last:
            rest = leg._replace(first=reached)
            day.changed[rest] = as_planned(planned).part(reached, leg.last)._replace(composition=CANCELLED)
            failed = (one for one in scenario.failures if (one.train, one.ends_at) == (planned.id, reached))
            ended = (one for one in runs if run is not None and one.last == reached)
            day.endings += [Ending(one, rest, failure=next(failed, None)) for one in ended]
    stops = {(planned.id, at): run.calls[at - run.first] for run in runs for at in sorted(run.changed_stops)}
    day.changed_stops |= stops
    day.planned_runs += day.altered.setdefault(planned.id, runs)
    day.swaps += [run for before, run in pairwise(runs) if before.last == run.first and not planned.empty]
    is_late = planned.id in cannot_keep_time(scenario) or any(leg in day.retimed for leg in legs)
    halts = any(was_to_pass(planned, at) for run in runs for at in (run.first, run.last))
    if is_late or halts or stops or any(any(slow_minutes(scenario, run)) for run in runs):
        day.late_runs += runs


def through_runs(scenario: BlockageScenario, legs: list[Run]) -> list[Run]:
    """The legs of a train that run, joined wherever they run through."""
    runs = legs[:1]
    for leg in legs[1:]:
        before = runs[-1]
        dwell = least_dwell(scenario.railway, leg.planned[0], leg.first in leg.changed_stops)
        goes_on = (
            leg.departure >= before.arrival + dwell
            and (leg.train, leg.first) not in scenario.restrictions.ended
        )
        if goes_on and (before.last, before.composition) == (leg.first, leg.composition):
            calls = (*before.calls[:-1], leg.calls[0]._replace(arrival=before.arrival), *leg.calls[1:])
            stops = before.changed_stops | leg.changed_stops
            runs[-1] = before._replace(
                calls=calls, planned=before.planned + leg.planned[1:], changed_stops=stops
            )
        else:
            runs.append(leg)
    return [
        run._replace(changed_stops=frozenset(at for at in run.changed_stops if run.first < at < run.last))
        for run in runs
    ]


def _running_legs(
    scenario: BlockageScenario, planned: Train, parts: list[Train], faults: list[Violation]
) -> dict[int, Run]:
    """What the plan's rows run of a planned train: each leg, by the index of its first call."""
    running: dict[int, Run] = {}
    # The last row first: where a train comes the same way twice, an earlier row that is late may fit both.
    for part in sorted(parts, key=lambda part: -part.calls[0].departure):
        may_differ = (scenario.extra_stops or scenario.skip_stops or scenario.past) and not planned.empty
        fits = _fits(
            planned, part, scenario.railway.stations if may_differ else scenario.restrictions.skippable
        )
        readings = [_legs_of_part(scenario, planned, part, first, running) for first in fits]
        unfit: tuple[list[Run], str] = [], f"does not keep the planned stations and stops of {planned.id}"
        legs, cause = min(readings[::-1], key=lambda reading: bool(reading[1]), default=unfit)
        if cause:
            start = part.calls[0]
            faults.append(
                Violation("leg", part.id, scenario.railway.name(start.station), start.departure, cause)
            )
        running |= {leg.first: leg for leg in legs}
    return running


def _fits(planned: Train, part: Train, free: Collection[str]) -> Iterator[int]:
    """Each call of the planned train from which it has the stations and stops of a row of the plan.

    Stops at the stations that are `free` have rules of their own.
    """

    def way(calls: tuple[Call, ...]) -> list[object]:
        return [call.station for call in calls] + [c.stop or c.station in free for c in calls[1:-1]]

    for first, call in enumerate(planned.calls):
        if call.station == part.calls[0].station and way(
            planned.calls[first : first + len(part.calls)]
        ) == way(part.calls):
            yield first


def _legs_of_part(
    scenario: BlockageScenario, planned: Train, part: Train, first: int, running: Mapping[int, Run]
) -> tuple[list[Run], str]:
    """The legs that a row stands for if it starts at the call `first`, or the cause for which it cannot."""
    if part.empty != planned.empty:
        return [], f"{planned.id} is planned {'empty' if planned.empty else 'with passengers'}"
    due = planned.calls[first : first + len(part.calls)]
    position = report.at if (report := reports(scenario).get(planned.id)) else 0
    for at, (call, wanted) in enumerate(zip(part.calls[:-1], due), start=first):
        if call.departure < wanted.departure and at != position - 1:
            return [], f"leaves {scenario.railway.name(call.station)} before the planned time of {planned.id}"
    stops = frozenset(
        at
        for at, (call, wanted) in enumerate(zip(part.calls[1:-1], due[1:]), start=first + 1)
        if call.stop != wanted.stop and call.station not in scenario.restrictions.skippable
    )
    legs = legs_of(scenario, Run(planned.id, part.calls, part.composition, planned.empty, due, first, stops))
    whole = legs_of_train(scenario, planned)
    may_end = legs[-1].last in (leg.last for leg in whole) or is_caught(scenario, legs[-1])
    if not may_end or first not in (leg.first for leg in whole):
        return [], f"{planned.id} can be split only at turn-back stations" + " where it stops" * planned.empty
    if any(leg.first in running for leg in legs):
        return [], f"runs a leg of {planned.id} that another train runs too"
    return legs, ""


def _with_set_backs(scenario: BlockageScenario, day: Day) -> Iterator[Ending]:
    """Each train that ends early is set back by the first added run that can take its units.

    Where it cannot change track, a run that goes back the way it came is taken before any other.
    """
    free = sorted(day.added_runs, key=lambda run: run.departure)
    for ending in sorted(day.endings, key=lambda ending: ending.run.arrival):
        ready, units = ending.run.arrival + scenario.railway.settings.turn, ending.run.composition
        here = (run for run in free if (run.calls[0].station, run.composition) == (ending.station, units))
        came = list(takewhile(lambda call: call.station not in scenario.crossovers, ending.run.calls[::-1]))
        way = [call.station for call in ending.run.calls[::-1][: len(came) + 1]]
        timely = [run for run in here if run.departure >= ready]
        fitting = [run for run in timely if _is_tow(scenario, run) == bool(ending.failure)] or timely
        set_back = min(
            fitting, key=lambda run: [call.station for call in run.calls[: len(way)]] != way, default=None
        )
        free = [run for run in free if run is not set_back]
        yield ending._replace(set_back=set_back)
