"""The routes of a network's trips: of each leg, of each hop, and of each early end of a caught leg."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphs.arrays import Longs, Records, records
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.day import (
    Day,
    call_number,
    duration,
    leg_number,
    section_ends,
    section_km,
    steps,
    window_of,
)
from graphs.blockage.problem.hops import Hop, added_passages, open_ways, to_crossover
from graphs.blockage.problem.late_units import set_back_from
from graphs.blockage.problem.past import endings_of, joined_records
from graphs.blockage.stock.network import ROUTE
from instances.blockage.issued import firm_departures, issued_part, issued_until, ordered_trains
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import single_pieces
from instances.recovery import AddedRun, Recovery

MOST_STATIONS = 60  # at which caught legs may end, in all; but each has at least its next


class Ending(NamedTuple):
    """A caught leg ends after its `own` first passages. An added run needs no way back from a depot."""

    leg: int
    own: int
    way_back: tuple[str, ...]
    empty: bool


def endings_for(scenario: BlockageScenario, day: Day, legs: Longs, ordered: Recovery) -> list[Ending]:
    """Those of some caught legs, and those that have been ordered; by leg, the nearest station first."""
    if not scenario.added_runs or scenario.caught == "exempt":
        return []
    found = [
        ending
        for leg in legs.tolist()
        for ending in _endings(scenario, day, leg, max(MOST_STATIONS // len(legs), 1))
    ]
    for leg, run in endings_of(scenario, ordered):
        is_open = day.passages.has_left[day.legs.first[leg]] and not day.legs.retires[leg]
        if run.departure >= scenario.latest_now and is_open:
            own = stations_of(scenario, day.passages.section[day.legs.first[leg] : day.legs.last[leg]])
            found.append(Ending(leg, own.index(run.stations[0], 1), run.stations, run.empty))
    return sorted(dict.fromkeys(found), key=lambda ending: ending[:2])


def stations_of(scenario: BlockageScenario, sections: Longs) -> tuple[str, ...]:
    """The stations along some sections."""
    stations, ends = list(scenario.railway.stations), section_ends(scenario.railway)[sections]
    return tuple(stations[number] for number in (ends[0, 0], *ends[:, 1]))


def _endings(scenario: BlockageScenario, day: Day, leg: int, most: int) -> Iterator[Ending]:
    railway, legs = scenario.railway, day.legs
    passages = day.passages[legs.first[leg] : legs.last[leg]]
    is_kept = (
        legs.line[leg] >= 0 and railway.lines[legs.line[leg]] in scenario.keep_lines and not legs.empty[leg]
    )
    # One that passes a failed train is on the other track, or may come to be.
    is_kept |= passages.bypass_until.max() == NEVER
    if is_kept or legs.retires[leg] or passages.wrong_line.max() >= 0 or passages.sets_back.any():
        return
    stations = stations_of(scenario, passages.section)
    # A train that stood within a single track would block it, though by the rules it occupies nothing.
    single = [
        *single_pieces(railway).values(),
        *(one.stations for one in scenario.blockage if one.tracks_left),
    ]
    for bypass in filter(None, (failure.bypass for failure in scenario.failures)):
        is_beside = (
            bypass[:2] not in set(pairwise(stations)) or not passages.has_left[stations.index(bypass[0])]
        )
        single += [bypass] * is_beside
    inside = {station for way in single for station in way[1:-1]}
    ahead = np.flatnonzero(~passages.has_left & (passages.due_in < window_of(scenario))).tolist()
    for own in ahead[:most]:
        station, back = stations[own], stations[own::-1]
        last = next((at for at, there in enumerate(back) if there in scenario.depots), None)
        if last == 0 and legs.line[leg] < 0 and station != stations[0]:
            yield Ending(leg, own, (), bool(legs.empty[leg]))
        elif (
            last
            and back[last] in scenario.crossovers
            and railway.stations[station].tracks
            and station not in inside
        ):
            way = back[: last + 1]
            for empty in (False, True):
                steps_of_way = (*pairwise(way), *zip(way, way[1:], way[2:]))
                allowed = open_ways(scenario, empty).compositions
                if all(allowed.get(part, 0) >> int(legs.composition[leg]) & 1 for part in steps_of_way):
                    yield Ending(leg, own, way, empty)


def routes_of(
    scenario: BlockageScenario,
    day: Day,
    legs: Longs,
    hops: Sequence[Hop],
    endings: Sequence[Ending],
    depot_of: Longs,
    ordered: Recovery,
) -> tuple[Records, Records]:
    """A blank route, then those of `legs`, `hops` and `endings`; and all their passages, the day's first."""
    railway, first, last = scenario.railway, day.legs.first[legs], day.legs.last[legs]
    timed = _note_ordered_times(scenario, day, ordered)
    parts = [added_passages(scenario, hop.stations, hop.empty) for hop in hops]
    routes = records(1 + len(legs) + len(hops) + len(endings), ROUTE)
    routes.cancelled_from = routes.dwell = NEVER
    of_legs, others = routes[1 : 1 + len(legs)], routes[1 + len(legs) :]
    of_hops, of_endings = others[: len(hops)], others[len(hops) :]
    ends_early = (day.passages.continues[last] & (day.passages.section[last] >= 0)) | day.legs.retires[legs]
    of_legs.first, of_legs["count"], of_legs.dwell = (
        first,
        last - first,
        np.where(ends_early, NEVER, day.passages.dwell[last]),
    )
    of_hops.dwell = [
        duration(scenario, railway.stations[hop.stations[-1]].dwell) * (not hop.empty) for hop in hops
    ]
    parts += _ending_passages(scenario, day, endings, of_endings, ordered)
    others["count"] = list(map(len, parts))
    others.first = len(day.passages) + np.cumsum(others["count"]) - others["count"]
    routes.own = routes["count"]
    for call in np.flatnonzero(day.passages.sets_back).tolist():
        at = np.searchsorted(first, call) - 1
        of_legs.own[at] = call - first[at]
        if day.legs.retires[legs[at]]:
            rest = day.passages[call : last[at]]
            of_legs.price[at] = _price_of_rest(scenario, day, legs[at], rest) + scenario.costs.order
            of_legs.cancelled_from[at] = rest.due_in[0]
    of_endings.own = [ending.own for ending in endings]
    passages = joined_records([day.passages, *parts])
    final = passages.section[routes.first + routes["count"] - 1]
    routes.destination = depot_of[section_ends(railway)[final, 1]].clip(0)
    for some, owners in ((of_legs, legs.tolist()), (of_endings, [ending.leg for ending in endings])):
        counts = np.array([timed.get(leg, NEVER) for leg in owners], np.int64)
        is_enough = some.own >= counts if issued_until(scenario) < np.inf else some.own == counts
        some.keeps_times = scenario.order_change * is_enough
    return routes, passages


def _ending_passages(
    scenario: BlockageScenario, day: Day, endings: Sequence[Ending], routes: Records, ordered: Recovery
) -> Iterator[Records]:
    """The passages of each ending. Its route is given its price, and the time from which it is cancelled."""
    railway, costs, legs, km = scenario.railway, scenario.costs, day.legs, section_km(scenario.railway)
    ways = cache(
        lambda way, empty: added_passages(scenario, way, empty, to_crossover(scenario, way)).view(np.ndarray)
    )
    per_km = [0.0, *(composition.cost_per_km for composition in railway.compositions.values())]
    free = np.append(set_back_from(scenario), np.full(len(day.passages), -NEVER)) if endings else None
    set_backs = dict(endings_of(scenario, issued_part(scenario, ordered))) if scenario.past else {}
    passages = day.passages.view(np.ndarray)  # whose fields are far quicker to reach
    for (leg, own, way, empty), route in zip(endings, routes.view(np.ndarray)):
        call = legs.first[leg] + own
        rest, back = passages[call : legs.last[leg]], ways(way, empty).copy() if way else passages[:0]
        is_planned, lost, added = legs.line[leg] >= 0, km[rest["section"]].sum(), km[back["section"]].sum()
        route["price"] = per_km[legs.composition[leg]] * (added - lost) + _price_of_rest(
            scenario, day, leg, rest
        )
        route["price"] += costs.emergency * added * (not empty)
        # A planned train's cancelled rest is one more order. Junctions count half of it for any train.
        route["price"] += costs.order * (1 - (not is_planned) / 2) * bool(way)
        route["cancelled_from"] = rest["due_in"][0] if is_planned else NEVER
        if way and free is not None:
            back["sets_back"][0], back["is_first"][0], back["place"][0] = True, False, 0
            back["dwell"][0] = duration(scenario, max(railway.settings.turn, railway.settings.clearance))
            back["earliest"][0] = max(duration(scenario, scenario.notice), free[call])
            back["may_hold"][1:] &= back["wrong_line"][1:] < 0
            if (run := set_backs.get(leg)) is not None and run.stations[0] == way[0]:
                route["price"] -= scenario.order_change * (is_planned and rest["due_in"][0] >= 0)
                _note_ordered_set_back(scenario, run, Ending(leg, own, way, empty), route, back)
        yield joined_records([passages[legs.first[leg] : call], back])


def _price_of_rest(scenario: BlockageScenario, day: Day, leg: int, rest: Records) -> float:
    """What it costs that the last passages of a leg carry nobody."""
    costs, km = scenario.costs, section_km(scenario.railway)[rest["section"]].sum()
    per_km = (costs.cancellation if day.legs.line[leg] >= 0 else -costs.emergency) * (not day.legs.empty[leg])
    return float(km * per_km + costs.missed_stop * rest["weight"][:-1].sum())


def _note_ordered_set_back(
    scenario: BlockageScenario, run: AddedRun, ending: Ending, route: Records, back: Records
) -> None:
    if (run.stations, run.empty) == ending[2:]:
        back["ordered_in"][0] = departure = steps(scenario, run.departure)
        back["earliest"][0] = min(back["earliest"][0], departure)
        route["keeps_set_back"] = scenario.order_change * sum(
            at in scenario.depots for at in run.stations[1:]
        )


def _note_ordered_times(scenario: BlockageScenario, day: Day, ordered: Recovery) -> dict[int, int]:
    """Write the times of each late leg with a departure to come into the day. Returns how many, by leg."""
    counts: dict[int, int] = {}
    for leg, timing in ordered.retimed.items() if scenario.past else ():
        if leg.train not in ordered_trains(scenario):
            continue
        own = day.passages[call_number(scenario.railway, leg.train, leg.first) :][: len(timing)]
        if issued_until(scenario) < np.inf:
            firm = firm_departures(scenario, leg, timing)
            own.ordered_in[: len(firm)] = steps(scenario, firm)
            counts |= {leg_number(scenario, leg): len(firm)} if firm else {}
        elif timing[-1][0] >= scenario.latest_now:
            own.ordered_in, own.ordered_out = steps(scenario, timing).T
            counts[leg_number(scenario, leg)] = len(timing)
    return counts
