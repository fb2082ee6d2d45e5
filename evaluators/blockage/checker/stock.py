"""The plain checker of the rolling stock: what is ready, and what stands where."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.planned import planned_runs
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario
from instances.blockage.withdrawals import Withdrawal
from instances.frozen import remembered
from instances.railway import Railway

BEFORE_THE_DAY = -1.0
WITHDRAWN = " "  # as the train of units that are; no train has this name


class Movement(NamedTuple):
    """Compositions that come (`number` above 0) or go. `train` is blank for shunts and starting stock."""

    time: float
    station: str
    composition: str
    number: int
    train: str = ""


def ready_movements(scenario: BlockageScenario, day: Day) -> list[Movement]:
    """Every change in the count of ready compositions."""
    settings = scenario.railway.settings
    moves = _movements(scenario.railway, day, settings.turn, settings.shunt)
    return moves + list(_withdrawn(day.withdrawals))


def _withdrawn(withdrawals: Iterable[Withdrawal]) -> Iterator[Movement]:
    for station, composition, number, start, end, _ in withdrawals:
        yield Movement(start, station, composition, -number, WITHDRAWN * (number > 0))
        if end < math.inf:
            yield Movement(end, station, composition, number, WITHDRAWN * (number < 0))


def standing_movements(scenario: BlockageScenario, day: Day) -> list[Movement]:
    """Every change in what stands at a station, ready or not.

    A train that is held on its way through a turn-back station stands there, unless that states its layout.
    One that ends early does not: it takes a track.
    """
    moves = _movements(scenario.railway, day, 0, 0)
    moves += _withdrawn(one for one in day.withdrawals if not one.stands)
    for ending in day.endings:
        run, set_back = ending.run, ending.set_back
        moves.remove(Movement(run.arrival, ending.station, run.composition, 1, run.train))
        if set_back is not None:
            moves.remove(Movement(set_back.departure, ending.station, run.composition, -1, set_back.train))
    for hold in day.holds:
        is_depot = hold.station in scenario.depots and not scenario.railway.stations[hold.station].layout
        if hold.at and not hold.in_section and is_depot:
            for time, number in ((hold.start, 1), (hold.end, -1)):
                moves.append(Movement(time, hold.station, hold.run.composition, number, hold.run.train))
    return moves


def _movements(railway: Railway, day: Day, turning: float, shunting: float) -> list[Movement]:
    moves = [Movement(BEFORE_THE_DAY, *stock) for stock in railway.stock]
    moves += [Movement(time, *stock) for time, stock in day.loans]
    retired = {(run.train, run.first) for run in day.retired}
    for train, calls, composition, _, _, first, _ in day.runs:
        moves.append(Movement(calls[0].departure, calls[0].station, composition, -1, train))
        if (train, first) not in retired:
            moves.append(Movement(calls[-1].arrival + turning, calls[-1].station, composition, 1, train))
    for shunt in day.shunts:
        moves += [Movement(shunt.time, shunt.station, taken, -1) for taken in shunt.before]
        moves += [Movement(shunt.time + shunting, shunt.station, given, 1) for given in shunt.after]
    return moves


def at_stations(
    scenario: BlockageScenario, day: Day, stations: Collection[str]
) -> tuple[list[Movement], list[Movement]]:
    """The ready and the standing movements of some stations, among which are those of all that is changed."""
    runs = [
        run
        for run in day.planned_runs
        if run.calls[0].station in stations or run.calls[-1].station in stations
    ]
    near = replace(day, planned_runs=runs)
    ready, standing = (
        [move for move in movements(scenario, near) if move.station in stations]
        for movements in (ready_movements, standing_movements)
    )
    return ready, standing


@remembered
def unsound_stations(railway: Railway) -> set[str]:
    """The stations at which the planned day itself breaks a rule of the stock."""
    day = Day(planned_runs=list(planned_runs(railway).values()), shunts=railway.shunts)
    depots = {station.id: station.depot for station in railway.stations.values()}
    ready = _movements(railway, day, railway.settings.turn, railway.settings.shunt)
    standing = _movements(railway, day, 0, 0)
    found = (
        *stock_violations(railway, ready),
        *room_violations(railway, depots, standing),
        *platform_violations(railway, standing),
    )
    places = {violation.place for violation in found}
    return {station for station in railway.stations if railway.name(station) in places}


def stock_violations(railway: Railway, ready: Iterable[Movement], now: float = 0) -> Iterator[Violation]:
    """Each time that a count falls below zero; and if it is so at `now`, the next time that it falls."""
    counts: dict[tuple[str, str], int] = defaultdict(int)
    told: set[tuple[str, str]] = set()
    # What becomes ready in a minute may leave in it, so arrivals count first.
    for move in sorted(ready, key=lambda move: (move.time, -move.number)):
        counts[place := (move.station, move.composition)] += move.number
        is_news = counts[place] >= move.number or (move.time >= now and place not in told)
        if move.number < 0 and counts[place] < 0 and is_news:
            told |= {place} if move.time >= now else set()
            purpose = {"": " for the shunt", WITHDRAWN: " to be withdrawn"}.get(move.train, "")
            cause = f"no {move.composition} is ready{purpose}"
            yield Violation("stock", move.train * (not purpose), railway.name(move.station), move.time, cause)


def room_violations(
    railway: Railway, depots: Mapping[str, int], standing: Iterable[Movement]
) -> Iterator[Violation]:
    units: dict[str, int] = defaultdict(int)
    # Room is counted at the end of a minute, so departures count first.
    for move in sorted(standing, key=lambda move: (move.time, move.number)):
        before, room = units[move.station], depots.get(move.station, 0)
        units[move.station] += move.number * len(railway.compositions[move.composition].units)
        if before <= room < units[move.station]:
            cause = f"{units[move.station]} units stand where there is room for {room}"
            time = None if move.time == BEFORE_THE_DAY else move.time
            yield Violation("room", move.train, railway.name(move.station), time, cause)


def platform_violations(railway: Railway, standing: Iterable[Movement]) -> Iterator[Violation]:
    stations = railway.stations
    coupled = [m for m in standing if "+" in m.composition and stations[m.station].platforms is not None]
    counts: dict[str, int] = defaultdict(int)
    for move in sorted(coupled, key=lambda move: (move.time, move.number)):
        before, station = counts[move.station], stations[move.station]
        counts[station.id] += move.number
        if before <= (station.platforms or 0) < counts[station.id]:
            cause = f"{counts[station.id]} coupled compositions stand at {station.platforms} platforms"
            time = None if move.time == BEFORE_THE_DAY else move.time
            yield Violation("platforms", move.train, railway.name(station.id), time, cause)


def differences(scenario: BlockageScenario, day: Day) -> dict[tuple[str, str], Counter[float]]:
    """For each station and composition: when ready moves away from planned ready, and how far."""
    railway = scenario.railway
    usual = Day(planned_runs=[planned_runs(railway)[train] for train in day.altered], shunts=railway.shunts)
    today = replace(day, planned_runs=day.altered_runs, added_runs=[])
    net = Counter(ready_movements(scenario, today))
    net.subtract(Counter(ready_movements(scenario, usual)))
    steps: dict[tuple[str, str], Counter[float]] = defaultdict(Counter)
    for move, times in net.items():
        if times:
            steps[move.station, move.composition][move.time] += move.number * times
    return steps
