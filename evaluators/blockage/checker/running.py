"""When a run could leave each station and reach the next, and so where it is held."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.runs import Hold, Run, as_planned
from instances.blockage.disruptions import Position
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.railway import Call, Railway, Train
from instances.recovery import least_dwell


class Report(NamedTuple):
    """What `[[late]]` and `[[position]]` say of a planned train. Calls are given by their index."""

    late: Mapping[int, float]  # the minutes after its planned time before which it cannot leave a call
    gone: int  # how many calls it has left before the first now
    at: int = 0  # the call of its position,
    arrival: float = 0  # when it gets there,
    left: float | None = None  # and when it left the one before, unless a replan's past says that


class Running(NamedTuple):
    """A run from one call to the next."""

    ready: float  # when it could leave
    unhindered: float  # when it arrives, unless it is held in the section
    soonest: float  # the same, but what was over before now need only keep to the timetable's running time
    halts: bool  # it stands or ends where it was to pass
    slower: float  # the minutes of slow running


@remembered
def reports(scenario: BlockageScenario) -> Mapping[str, Report]:
    trains, late = scenario.railway.trains, scenario.late_minutes
    found = {train: Report(late[train], _gone(scenario, trains[train], late[train])) for train in late}
    return found | {position.train: _positioned(scenario, position) for position in scenario.positions}


def _positioned(scenario: BlockageScenario, position: Position) -> Report:
    railway, train = scenario.railway, scenario.railway.trains[position.train]
    at, left = position.call(railway), position.departure(railway)
    late = {call: minutes for call, minutes in scenario.late_minutes.get(train.id, {}).items() if call >= at}
    if not at:
        late[0] = max(late.get(0, 0), max(position.arrival, scenario.now) - train.calls[0].departure)
    gone = at if left <= scenario.now else _gone(scenario, train, late)
    return Report(late, gone, at, position.arrival, position.left if scenario.past else left)


def _gone(scenario: BlockageScenario, train: Train, late: Mapping[int, float]) -> int:
    """How many calls a train has left before the first now, running through with no hold."""
    settings, arrival = scenario.railway.settings, -1.0
    for at, (here, there) in enumerate(pairwise(train.calls)):
        due = here.departure + late.get(at, 0)
        halts = due > arrival and was_to_pass(train, at)
        leaves = (
            max(due, arrival + settings.brake * halts + least_dwell(scenario.railway, here)) if at else due
        )
        if leaves >= scenario.now:
            return at
        arrival = max(there.arrival, leaves + _quickest(here, there) + settings.accelerate * halts)
    return len(train.calls) - 1


def was_gone(scenario: BlockageScenario, train: str, at: int) -> bool:
    """Whether a planned train had left its call `at` before the first now, whatever a plan says."""
    report = reports(scenario).get(train)
    return at < report.gone if report else scenario.railway.trains[train].calls[at].departure < scenario.now


def has_left(scenario: BlockageScenario, run: Run, at: int) -> bool:
    """Whether a run has left `calls[at]` by now. By its position, it may have in that very minute."""
    if run.calls[at].departure < scenario.latest_now:
        return True
    report = reports(scenario).get(run.train) if scenario.positions and run.planned else None
    return (
        report is not None and run.first + at < report.at and run.calls[at].departure == scenario.latest_now
    )


def is_caught(scenario: BlockageScenario, leg: Run) -> bool:
    return has_left(scenario, leg, 0)


def was_to_pass(train: Train, at: int) -> bool:
    call = train.calls[at]
    return not call.stop and call.arrival == call.departure and 0 < at < len(train.calls) - 1


def least_run(here: Call, there: Call) -> float:
    return there.arrival - here.departure if here.min_run is None else here.min_run


def _quickest(here: Call, there: Call) -> float:
    """Timetables are rounded, so `min_run` may be above the planned time, which the past has kept."""
    return min(least_run(here, there), there.arrival - here.departure)


def could_leave(scenario: BlockageScenario, run: Run, at: int) -> float:
    """When a run could leave `calls[at]`, were it not held there."""
    call, railway = run.calls[at], scenario.railway
    if not run.planned:
        return call.arrival + railway.stations[call.station].dwell * (not run.empty) if at else call.departure
    ready, index = run.planned[at].departure, run.first + at
    if report := reports(scenario).get(run.train):
        if index == report.at - 1 and report.left is not None:
            return report.left
        ready = max(ready + report.late.get(index, 0), scenario.now * (index >= report.gone))
    dwell = least_dwell(railway, run.planned[at], index in run.changed_stops)
    return max(ready, call.arrival + dwell) if at else ready


def slow_minutes(scenario: BlockageScenario, run: Run) -> list[float]:
    """What slow running adds to each section of a whole run. Before now, no more than it took."""
    if not scenario.slow:
        return [0.0] * (len(run.calls) - 1)
    minutes = []
    for at, (here, there) in enumerate(pairwise(run.calls)):
        slower = scenario.restrictions.slow_minutes(run.calls[: at + 1], there.station)
        if run.planned and there.arrival < scenario.latest_now:
            slower = min(
                slower, max(there.arrival - here.departure - _quickest(*run.planned[at : at + 2]), 0)
            )
        minutes.append(slower)
    return minutes


@remembered
def cannot_keep_time(scenario: BlockageScenario) -> frozenset[str]:
    """The trains that are late already, or would be by slow running or by their `min_run`."""
    trains = {*reports(scenario), *too_tight(scenario.railway)}
    for slow in scenario.slow:
        stations = set(slow.stations)
        for train in scenario.railway.trains.values():
            timely = train.calls[0].departure < slow.end and train.calls[-1].arrival >= slow.start
            near = timely and not stations.isdisjoint([call.station for call in train.calls])
            if near and any(slow_minutes(scenario, as_planned(train))):
                trains.add(train.id)
    return frozenset(trains)


@remembered
def too_tight(railway: Railway) -> set[str]:
    """The trains whose `min_run` is somewhere above their planned running time."""
    stated = {train.id for train in railway.trains.values() for call in train.calls if call.min_run}
    ways = ((train, *calls) for train in stated for calls in pairwise(railway.trains[train].calls))
    return {train for train, here, there in ways if least_run(here, there) > there.arrival - here.departure}


def running_of(scenario: BlockageScenario, run: Run) -> list[Running]:
    """Each section of a whole run.

    A train that is in a section at now, and passes the next station late, may have been held in the section
    or have halted at the station for no time. It is read in whichever way its later times bear out.
    """
    if not run.planned:
        return list(_added(scenario, run))
    first = list(_planned(scenario, run, ()))
    if not scenario.railway.settings.brake or _fits(scenario, run, first):
        return first
    doubts = [at for at in range(len(first) - 1) if has_left(scenario, run, at)][-2:]
    others = (list(_planned(scenario, run, some)) for some in (doubts[1:], doubts[:1], doubts))
    return next((other for other in others if _fits(scenario, run, other)), first)


def _fits(scenario: BlockageScenario, run: Run, running: list[Running]) -> bool:
    return all(keeps_running_time(scenario, run, at, one) for at, one in enumerate(running))


def keeps_running_time(scenario: BlockageScenario, run: Run, at: int, running: Running) -> bool:
    """Only a train that is in a section at now may take longer in it."""
    arrival, report = run.calls[at + 1].arrival, reports(scenario).get(run.train) if run.planned else None
    is_there = (
        report is not None and report.at == run.first + at + 1 and report.arrival == scenario.latest_now
    )
    may_wait = has_left(scenario, run, at) and not is_there
    return running.soonest <= arrival and (arrival <= running.unhindered or may_wait)


def _added(scenario: BlockageScenario, run: Run) -> Iterator[Running]:
    for at, ((here, there), slower) in enumerate(zip(pairwise(run.calls), slow_minutes(scenario, run))):
        arrival = here.departure + scenario.railway.sections[here.station, there.station].run
        soonest = arrival + slower * (there.arrival >= scenario.latest_now)
        yield Running(could_leave(scenario, run, at), arrival + slower, soonest, False, slower)


def _planned(scenario: BlockageScenario, run: Run, reread: Collection[int]) -> Iterator[Running]:
    """After each section of `reread`, a halt of no time is read as none, and the other way round."""
    railway, now = scenario.railway, scenario.latest_now
    report = reports(scenario).get(run.train, Report({}, 0))
    train, brake = railway.trains[run.train], railway.settings.brake
    halts = was_to_pass(train, run.first)
    for at, slower in enumerate(slow_minutes(scenario, run)):
        leaves, there, index = run.calls[at].departure, run.calls[at + 1], run.first + at + 1
        due, due_there = run.planned[at : at + 2]
        saved = railway.settings.accelerate * (due.stop and index - 1 in run.changed_stops)
        saved += brake * (due_there.stop and index in run.changed_stops)
        minutes = max(
            least_run(due, due_there) - saved, min(least_run(due, due_there), railway.settings.step)
        )
        minutes += railway.settings.accelerate * halts + slower
        arrival = report.arrival if index == report.at else max(due_there.arrival, leaves + minutes)
        # The wait before a position's `left` stands for all the time that the train has lost on its way.
        if halts := was_to_pass(train, index) and index != report.at - 1:
            is_junction = not railway.stations[there.station].tracks and has_left(scenario, run, at)
            braked = brake > 0 and there.arrival == arrival + brake and not is_junction
            halts = index == run.last or there.departure > there.arrival or braked != (at in reread)
            halts |= index in run.changed_stops
            # Unless the scenario says otherwise, it has passed what it was to pass before now.
            arrival += brake * (halts and (arrival >= scenario.now or index in (report.at, *report.late)))
        is_over = index < report.at or (there.arrival < now and index != report.at)
        soonest = max(due_there.arrival, leaves + _quickest(due, due_there) - saved) if is_over else arrival
        yield Running(could_leave(scenario, run, at), arrival, soonest, halts, slower)


def holds_of(run: Run, sections: list[Running]) -> Iterator[Hold]:
    for at, running in enumerate(sections):
        if running.ready < (leaves := run.calls[at].departure):
            yield Hold(run, at, running.ready, leaves)
        if running.unhindered < (arrives := run.calls[at + 1].arrival):
            yield Hold(run, at + 1, running.unhindered, arrives, in_section=True)
