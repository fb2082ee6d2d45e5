"""What follows for trains that have no update: they cannot have gone where a late one has kept them from."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from instances.blockage.live.forecast import Forecast
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan
from instances.railway import Railway
from instances.realtime import Cover

RECENT = 60  # minutes; a train that was due to leave longer ago, and is not reported late, has left somehow
OWED = 30  # minutes after a late unit is ready by which it has taken the place of one that covered for it


class Passage(NamedTuple):
    """A run over a piece of single track, from its call `first` to its call `last`."""

    piece: str
    first: int
    last: int


def single_passages(railway: Railway, stations: Sequence[str]) -> Iterator[Passage]:
    last = 0
    for piece, sections in groupby(railway.sections[ends].single for ends in pairwise(stations)):
        first, last = last, last + len(list(sections))
        if piece:
            yield Passage(piece, first, last)


def wait_for_single_track(
    railway: Railway, forecasts: Sequence[Forecast], seen: Container[str], now: float
) -> Iterator[tuple[Forecast, str]]:
    """Keep back those that would be on a piece against a late train. Gives each, with the reason."""
    inside: dict[str, list[tuple[Forecast, Passage]]] = defaultdict(list)
    for one in (one for one in forecasts if one.runs and one.departures[0] < now <= one.arrivals[-1]):
        for passage in single_passages(railway, [call.station for call in one.due]):
            if one.departures[passage.first] < now <= one.arrivals[passage.last]:
                inside[passage.piece].append((one, passage))
    for found in inside.values():
        for late, way in (pair for pair in found if pair[0].is_off and pair[0].is_reported):
            sections = set(pairwise(call.station for call in late.due[way.first : way.last + 1]))
            for other, passage in found:
                own = pairwise(call.station for call in other.due[passage.first : passage.last + 1])
                is_sure = other.is_reported or other.is_off or (not passage.first and other.row.id in seen)
                if not is_sure and any((b, a) in sections for a, b in own):
                    other.wait(railway, passage.first, now)
                    yield other, f"{railway.label(late.row.id)} is on the single track"


Place = tuple[str, str]  # a station and a composition
Move = tuple[float, int, Forecast | None]


def wait_for_units(
    scenario: BlockageScenario, plan: Plan, forecasts: Sequence[Forecast], seen: Container[str], now: float
) -> Iterator[tuple[Forecast, str]]:
    """Keep back those that have had no units to leave with. Gives each, with the reason."""
    while True:
        lacking = (moves for moves in _moves(scenario, plan, forecasts).values() if _ready(moves, now) < 0)
        unsure = [
            one
            for moves in lacking
            for time, number, one in moves
            if one and number < 0 and max(now - RECENT, _short_since(moves, now)) <= time < now
            if not (one.is_reported or one.row.id in seen)
        ]
        if not unsure:
            return
        last = max(unsure, key=lambda one: one.departures[0])
        last.wait(scenario.railway, 0, now)
        yield last, "its units have not come in"


def covers_of(
    scenario: BlockageScenario, plan: Plan, forecasts: Sequence[Forecast], now: float
) -> Iterator[Cover]:
    """A composition for each train that has left, though by the count none was ready."""
    for place, moves in _moves(scenario, plan, forecasts).items():
        comes = iter([time for time, number, _ in moves if time > now for _ in range(number)])
        for _ in range(-_ready(moves, now)):
            ready = next(comes, math.inf)
            needed = (time for time, number, _ in moves if number < 0 and time >= ready)
            end = min(next(needed, math.inf), ready + OWED, scenario.end_of_day)
            yield Cover(*place, _short_since(moves, now), end)


def _ready(moves: Sequence[Move], now: float) -> int:
    return sum(number for time, number, _ in moves if time < now or (time == now and number > 0))


def _short_since(moves: Sequence[Move], now: float) -> float:
    count, since = 0, 0.0
    for time, number, _ in (move for move in moves if move[0] < now):
        since, count = max(time, 0) if count >= 0 else since, count + number
    return since


def _moves(scenario: BlockageScenario, plan: Plan, forecasts: Sequence[Forecast]) -> dict[Place, list[Move]]:
    """When compositions become ready and leave, in order of time, at each place."""
    railway, settings = scenario.railway, scenario.railway.settings
    found: dict[Place, list[Move]] = defaultdict(list)
    every: list[tuple[Place, Move]] = [
        (one[:2], (-1, one.number, None)) for one in railway.stock + plan.borrowed
    ]
    for shunt in plan.shunts:
        every += [((shunt.station, taken), (shunt.time, -1, None)) for taken in shunt.before]
        every += [((shunt.station, given), (shunt.time + settings.shunt, 1, None)) for given in shunt.after]
    for one in (one for one in forecasts if one.runs):
        every.append(((one.due[0].station, one.row.composition), (one.departures[0], -1, one)))
        every.append(((one.due[-1].station, one.row.composition), (one.arrivals[-1] + settings.turn, 1, one)))
    for place, move in every:
        found[place].append(move)
    return {place: sorted(moves, key=lambda move: (move[0], -move[1])) for place, moves in found.items()}
