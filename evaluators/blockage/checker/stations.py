"""The plain checker of the stations' tracks: by their layout, or else by the section that trains come by."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.planned import Passages
from evaluators.blockage.checker.runs import Run
from evaluators.verdict import Violation
from instances.blockage.layouts import StationTracks, station_tracks
from instances.blockage.scenario import BlockageScenario

# When trains come (above 0) or have gone, how many, and which; blank for stock and shunts.
Step = tuple[float, int, str]
Wait = tuple[Run, int, float, float]  # at which of its calls, from when and until when


class Stand(NamedTuple):
    """A train takes a track of a station from `start` until `end`."""

    train: str
    start: float
    end: float


def station_violations(scenario: BlockageScenario, day: Day, passages: Passages) -> Iterator[Violation]:
    yield from _tracks_by_section(scenario, day, passages)
    for tracks, steps in track_steps(scenario, day):
        yield from _too_many(scenario, tracks, steps)


def track_steps(scenario: BlockageScenario, day: Day) -> Iterator[tuple[StationTracks, Iterator[Step]]]:
    """The tracks of each station that has a layout, with what comes to them and goes."""
    visits: dict[str, list[tuple[Run, int]]] = {one.station: [] for one in station_tracks(scenario)}
    for run in day.runs if visits else ():
        for at, call in enumerate(run.calls):
            if call.station in visits:
                visits[call.station].append((run, at))
    for tracks in station_tracks(scenario):
        steps = _shared if tracks.shared else _directional
        yield tracks, steps(scenario, day, tracks, visits[tracks.station])


def stands_of(scenario: BlockageScenario, day: Day) -> dict[tuple[str, str], list[Stand]]:
    """The held and ended trains at stations that state no layout, by the section over which they came."""
    waits = [
        (run, at, start, end)
        for run, at, start, end, in_section in day.holds
        if at and not in_section and run.calls[at].station not in scenario.depots
    ]
    waits += [
        (run, len(run.calls) - 1, run.arrival, back.departure) for run, _, back, _ in day.endings if back
    ]
    for failure in scenario.failures:
        if (since := failure.takes_track_from(scenario.railway)) is not None:
            waits = list(_with_failure(scenario, day, waits, (failure.train, failure.at), since))
    stands: dict[tuple[str, str], list[Stand]] = {}
    for run, at, start, end in waits:
        if not scenario.railway.stations[station := run.calls[at].station].layout:
            stands.setdefault((run.calls[at - 1].station, station), []).append(Stand(run.train, start, end))
    return stands


def _with_failure(
    scenario: BlockageScenario, day: Day, waits: list[Wait], call: tuple[str, int], since: float
) -> Iterator[Wait]:
    """A train that has failed at a call takes a track from `since` until it leaves, held or not."""
    own = [wait for wait in waits if (wait[0].train, wait[0].first + wait[1]) == call]
    yield from (wait for wait in waits if wait not in own)
    for run in (run for run in day.altered[call[0]] if run.first < call[1] <= run.last):
        if run.calls[at := call[1] - run.first].station not in scenario.depots:
            yield run, at, since, max([run.calls[at].departure, *(wait[3] for wait in own)])


def _tracks_by_section(scenario: BlockageScenario, day: Day, passages: Passages) -> Iterator[Violation]:
    for section, stands in stands_of(scenario, day).items():
        station = scenario.railway.stations[section[1]]
        for _, arrives, run in passages.get(section, ()):
            there = [one.train for one in stands if one.start <= arrives < one.end and one.train != run.train]
            if len(there) >= max(station.tracks, 1) and arrives >= scenario.latest_now:
                trains = " and ".join(map(scenario.railway.label, there))
                cause = f"arrives while every track is taken, by {trains}"
                yield Violation("tracks", run.train, scenario.railway.name(station.id), arrives, cause)


def _directional(
    scenario: BlockageScenario, day: Day, tracks: StationTracks, visits: list[tuple[Run, int]]
) -> Iterator[Step]:
    """A train that has ended stays on its track until it has left as its set-back."""
    leaves = {(run.train, run.last): back.departure for run, _, back, _ in day.endings if back}
    set_backs = {back.train for _, _, back, _ in day.endings if back}
    for run, at in visits:
        call, (here, there) = run.calls[at], run.calls[max(at - 1, 0) :][:2]
        if (here.station, there.station) in tracks.sections and (at or run.train not in set_backs):
            is_last = at == len(run.calls) - 1
            gone = leaves.get((run.train, run.last), call.arrival) if is_last else call.departure
            yield call.arrival if at else call.departure, 1, run.train
            yield gone + scenario.railway.settings.step, -1, run.train


def _shared(
    scenario: BlockageScenario, day: Day, tracks: StationTracks, visits: list[tuple[Run, int]]
) -> Iterator[Step]:
    """Every composition counts, from when it comes until it has left, under whatever name."""
    for time, stock in (*((-1.0, stock) for stock in scenario.railway.stock), *day.loans):
        if stock.station == tracks.station:
            yield time, stock.number, ""
    for shunt in day.shunts:
        if shunt.station == tracks.station:
            yield shunt.time, len(shunt.after) - len(shunt.before), ""
    for one in (one for one in day.withdrawals if one.station == tracks.station and not one.stands):
        yield one.start, -one.number, ""
    for run, at in visits:
        if at and not (at == len(run.calls) - 1 and run in day.retired):
            yield run.calls[at].arrival, 1, run.train
        if at < len(run.calls) - 1:
            yield run.calls[at].departure + scenario.railway.settings.step, -1, run.train


def _too_many(
    scenario: BlockageScenario, tracks: StationTracks, steps: Iterator[Step]
) -> Iterator[Violation]:
    """Each time from now on that a train too many comes, or is there as a track closes."""
    now, by_time = scenario.latest_now, defaultdict[float, list[Step]](list)
    for step in steps:
        by_time[step[0]].append(step)
    count, excess, train = 0, 0, ""
    for time in sorted({now, *by_time, *(start for start, _, _ in tracks.tracks if start > now)}):
        count += sum(number for _, number, _ in by_time[time])
        train = next((train for _, number, train in reversed(by_time[time]) if number > 0), train)
        most = next((most for start, end, most in tracks.tracks if start <= time < end), count)
        if time >= now:
            if count - most > excess:
                trains = f"{count} train{'s' * (count > 1)}{' of one direction' * (not tracks.shared)}"
                cause = f"{trains} at once, on {most} track{'s' * (most != 1)}"
                yield Violation("layout", train, scenario.railway.name(tracks.station), time, cause)
            excess = max(count - most, 0)
