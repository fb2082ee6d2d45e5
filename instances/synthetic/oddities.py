"""Seeded disruptions of every kind on a given railway, with the odd ones that a search may trip over."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from random import Random
from typing import Any, cast

from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time, round_up
from instances.frozen import FrozenDict
from instances.railway import Railway, Section, Station, Train
from instances.scenario import Scenario, make_scenario
from instances.synthetic.blockages import PLENTY, random_blockage
from instances.synthetic.breakdown import random_breakdown
from instances.synthetic.tracks import TRACK_FEATURES, with_tracks

ODDITIES = ("first train", "last train", "past midnight", "no trains", "no spare stock", "nothing left")
MIDNIGHT = 24 * 60


def random_disruption(seed: int, railway: Railway, kind: str, oddity: str | None = None) -> Scenario:
    """A disruption of that kind: an ordinary one, or one of `ODDITIES`. A blockage needs compositions."""
    makers: dict[str, Callable[[Random, Railway, str | None], Scenario]] = {
        "blockage": _blockage_on_tracks,
        "shortage": _shortage,
        "breakdown": _breakdown,
    }
    return makers[kind](Random(f"disruption {seed}"), railway, oddity)


def _struck(chance: Random, railway: Railway, oddity: str | None) -> tuple[Train, int]:
    """A passenger train, and the call after which the disruption meets it."""
    trains = [train for train in railway.trains.values() if not train.empty]
    if oddity == "first train":
        return min(trains, key=lambda train: train.calls[0].departure), 0
    if oddity == "past midnight":
        late = [(t, at) for t in trains for at, call in enumerate(t.calls[1:]) if call.arrival >= MIDNIGHT]
        if late:
            return chance.choice(late)
    if oddity in ("last train", "past midnight"):
        train = max(trains, key=lambda train: train.calls[0].departure)
    else:
        train = chance.choice(trains)
    return train, chance.randrange(len(train.calls) - 1)


def _minutes(chance: Random, railway: Railway, fewest: int, most: int) -> float:
    return round_up(chance.randint(fewest, most), railway.settings.step)


def _blockage_on_tracks(chance: Random, railway: Railway, oddity: str | None) -> Scenario:
    scenario, share = _blockage(chance, railway, oddity), chance.choice([0, 0.4])
    features = [feature for feature in TRACK_FEATURES if chance.random() < share]
    return with_tracks(chance.getrandbits(32), cast(BlockageScenario, scenario), features)


def _blockage(chance: Random, railway: Railway, oddity: str | None) -> Scenario:
    if oddity is None and chance.random() < 0.5:
        return random_blockage(chance.getrandbits(32), chance.choice(["small", "medium"]), railway=railway)
    train, at = _struck(chance, railway, oddity)
    ends = train.calls[at].station, train.calls[min(at + chance.randint(1, 3), len(train.calls) - 1)].station
    start = train.calls[at].departure
    end = start + _minutes(chance, railway, 1, 120)
    stretches, tracks_left = [ends], chance.randint(0, 1)
    if oddity == "past midnight":
        end = max(end, MIDNIGHT + _minutes(chance, railway, 1, 90))
        start = max(start, MIDNIGHT - 120)
    elif oddity == "no trains":
        railway, stretches = _with_a_siding(railway, ends[0]), [(ends[0], "siding")]
    elif oddity == "nothing left":
        stretches, tracks_left = sorted({(min(way), max(way)) for way in railway.sections}), 0
    period = {"start": format_time(start), "end": format_time(end), "tracks_left": tracks_left}
    return make_scenario(
        railway,
        blockage=[{"from": a, "to": b} | period for a, b in stretches],
        now=format_time(max(start - chance.choice([0, _minutes(chance, railway, 1, 40)]), 0)),
        recover_by=format_time(end + _minutes(chance, railway, 45, 180)),
        borrow_limit=[] if oddity == "no spare stock" else [{"most": PLENTY}],
    )


def _with_a_siding(railway: Railway, station: str) -> Railway:
    ways = {way: Section(*way, 1, 2) for way in [(station, "siding"), ("siding", station)]}
    return replace(
        railway,
        stations=FrozenDict({**railway.stations, "siding": Station("siding", "Siding")}),
        sections=FrozenDict({**railway.sections, **ways}),
    )


def _shortage(chance: Random, railway: Railway, oddity: str | None) -> Scenario:
    train, at = _struck(chance, railway, oddity)
    first, last = 0, len(train.calls) - 1
    if chance.random() < 0.4:
        first, last = at, chance.randint(at + 1, last)
    origin, destination = train.calls[first], train.calls[last]
    start = origin.departure
    if oddity == "no trains":
        start = max(other.calls[-1].arrival for other in railway.trains.values())
    end = start + _minutes(chance, railway, 10, 240)
    planned = sum(
        start <= here.departure < end
        for other in railway.trains.values()
        if other.line == train.line
        for here, there in pairwise(other.calls)
        if (here.station, there.station) == (origin.station, train.calls[first + 1].station)
    )
    # With no spare stock, one train must do for all.
    count = {"nothing left": 0, "no spare stock": 1}.get(oddity or "", chance.randint(1, planned + 1))
    keys: dict[str, Any] = {"line": train.line, "from": origin.station, "to": destination.station}
    keys |= {"start": format_time(start), "end": format_time(end), "trains": count}
    keys |= {"max_hold": _minutes(chance, railway, 0, 4), "skip_stops": chance.random() < 0.2}
    if chance.random() < 0.2:
        keys["capacity"] = chance.randint(100, 1500)
    now = max(start - _minutes(chance, railway, 0, 30), 0)
    return make_scenario(railway, now=format_time(now), shortage=[keys])


def _breakdown(chance: Random, railway: Railway, oddity: str | None) -> Scenario:
    drawn = random_breakdown(chance.getrandbits(32), railway=railway)
    if oddity is None:
        return drawn
    railway = drawn.railway
    train, at = _struck(chance, railway, oddity)
    here, there = train.calls[at : at + 2]
    onward = sorted({call.station for call in train.calls[at + 2 :]} - {there.station})
    keys = {key: getattr(drawn.failure, key) for key in ("boarding", "extra_run", "extra_dwell", "alpha")}
    keys |= {"train": train.id, "from": here.station, "to": there.station}
    keys["passengers"] = {station: chance.randint(1, 200) for station in onward[:4]}
    end = there.arrival + _minutes(chance, railway, 0, 60)
    if oddity == "past midnight":
        end = max(end, MIDNIGHT + _minutes(chance, railway, 1, 60))
    elif oddity == "no trains":
        keys["horizon"] = 0
    elif oddity == "no spare stock":
        full = {name: other._replace(free_seats=0) for name, other in railway.trains.items()}
        railway = replace(railway, trains=FrozenDict(full))
    elif oddity == "nothing left":
        railway = replace(railway, trains=FrozenDict({train.id: train}), shunts=())
    return make_scenario(
        railway, now=format_time(here.departure), breakdown=[keys | {"end": format_time(end)}]
    )
