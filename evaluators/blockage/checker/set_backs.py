"""The plain checker of caught trains that end early, and go back on the track on which they came."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.decisions import outside
from evaluators.blockage.checker.holding import at_junction
from evaluators.blockage.checker.running import could_leave, was_gone
from evaluators.blockage.checker.runs import Ending, Run
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


class WayBack(NamedTuple):
    """A set-back on its train's own track, from `start` to `end`, both included."""

    ended: Run
    set_back: Run
    sections: list[tuple[str, str]]  # in the direction in which the train came; the last one first
    start: float
    end: float


def set_back_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    for ending in day.endings:
        yield from _ending(scenario, ending)
        yield from _on_own_track(scenario, ending)
    ways = list(ways_back(scenario, day))
    for way in ways:
        place = between(scenario.railway, way.sections[0][1], way.sections[-1][0])
        told: dict[str, Violation] = {}
        for train, start, end in _followers(day, way, ways):
            if (time := max(start, way.start, scenario.latest_now)) <= min(end, way.end):
                cause = f"goes back on the track on which it came, against {scenario.railway.label(train)}"
                told.setdefault(train, Violation("set back", way.set_back.train, place, time, cause))
        yield from told.values()


def _ending(scenario: BlockageScenario, ending: Ending) -> Iterator[Violation]:
    run, place, at = ending.run, scenario.railway.name(ending.station), len(ending.run.calls) - 1
    if run.planned and (
        was_gone(scenario, run.train, run.last) or run.planned[-1].departure >= scenario.recover_by
    ):
        cause = f"ends here, but was to leave {outside(scenario)}"
        yield Violation("window", run.train, place, could_leave(scenario, run, at), cause)
    if not scenario.railway.stations[ending.station].tracks:
        yield at_junction(scenario, run, at, run.arrival)
    if ending.set_back is None:
        ready = format_time(run.arrival + scenario.railway.settings.turn)
        cause = f"ends here, and no added run takes its {run.composition} away at {ready} or later"
        yield Violation("set back", run.train, place, run.arrival, cause)


def stations_back(scenario: BlockageScenario, run: Run) -> list[str]:
    """From where a run ends, back over its train's stations to the first with a crossover."""
    calls = scenario.railway.trains[run.train].calls[: run.last + 1] if run.planned else run.calls
    stations = [call.station for call in reversed(calls)]
    last = next((at for at, station in enumerate(stations) if station in scenario.crossovers), len(calls))
    return stations[: last + 1]


def _on_own_track(scenario: BlockageScenario, ending: Ending) -> Iterator[Violation]:
    """One that has left is caught, and a replan may have to end it short of the crossover."""
    if (back := ending.set_back) is None or ending.failure or back.departure < scenario.latest_now:
        return
    stations, name = stations_back(scenario, ending.run), scenario.railway.name
    if [call.station for call in back.calls[: len(stations)]] != stations:
        cause = f"must go back the way that {scenario.railway.label(ending.run.train)} came, as far as "
        yield Violation(
            "set back", back.train, name(ending.station), back.departure, cause + name(stations[-1])
        )


def ways_back(scenario: BlockageScenario, day: Day) -> Iterator[WayBack]:
    for run, _, back, _ in (ending for ending in day.endings if not ending.failure):
        stations = stations_back(scenario, run)
        calls = [
            call for call, station in zip(back.calls if back else (), stations) if call.station == station
        ]
        if back and calls[1:]:
            sections = [(there.station, here.station) for here, there in pairwise(calls)]
            yield WayBack(run, back, sections, back.departure, calls[-1].arrival)


def _followers(day: Day, way: WayBack, ways: list[WayBack]) -> Iterator[tuple[str, float, float]]:
    """Each other train that is on the way's sections or at a station between, and from when to when."""
    leaves = {(run.train, run.first): back.departure for run, _, back, _ in day.endings if back}
    for run in day.runs:
        gone = leaves.get((run.train, run.first), run.arrival)
        if run.departure > way.end or gone < way.start or run is way.ended or run is way.set_back:
            continue
        for here, there in pairwise(run.calls):
            if (here.station, there.station) == way.sections[0]:
                yield run.train, here.departure, there.arrival
            elif (here.station, there.station) in way.sections:
                yield run.train, here.departure, gone if there is run.calls[-1] else there.departure
    for other in ways[: ways.index(way)]:
        if not set(other.sections).isdisjoint(way.sections):
            yield other.set_back.train, other.start, other.end
