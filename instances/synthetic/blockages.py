"""Seeded synthetic blockages. Most have a feasible plan; tight limits leave some without."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise, permutations
from random import Random
from typing import Any, cast

from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import keys_of_stretch
from instances.clock import format_time, round_up
from instances.frozen import FrozenDict
from instances.railway import Railway, Train
from instances.scenario import make_scenario
from instances.synthetic.railways import RAILWAY_FEATURES, Size, chosen_features, random_railway, size_of
from instances.synthetic.tracks import TRACK_FEATURES, with_tracks

SCENARIO_FEATURES = (
    "single_track",  # or else a closure
    "several",
    "notice",  # `now` is before the start
    "max_changes",
    "keep_lines",
    "turn_back",
    "routes",
    "change_price",  # that varies with the time
    "loads",  # of the day, in place of the railway's
    "borrow_limit",  # tight ones; or else plenty of units are on offer
    "all_day",  # only if asked for, since its window is long
)
# Only if asked for.
HOLDING_FEATURES = (
    "holding",  # a `max_delay`, and prices for delays and orders
    "late",  # trains
    "single",  # the railway has pieces of single track
    "caught",  # a train is on its way to the stretch at `now`
    "exempt",  # the papers' reading of caught trains
)
MIX_FEATURES = (
    "one_way",  # a closure is of one direction
    "closed_station",
    "slow",
    "open_line",  # there is no blockage
)
STRICT_FEATURES = (
    "no_offer",  # nothing may be borrowed; with "borrow_limit", only one type of unit, or at one station
    "short_notice",  # the key `notice`
    "late_start",  # a train is late at its origin, and another at a turn-back station on its way
    "cancelled",  # a train is forbidden to run
)
FEATURES = (
    RAILWAY_FEATURES + SCENARIO_FEATURES + HOLDING_FEATURES + MIX_FEATURES + STRICT_FEATURES + TRACK_FEATURES
)
PLENTY = 1000  # units on offer


def random_blockage(
    seed: int,
    size: str | Size = "small",
    features: Collection[str] | None = None,
    railway: Railway | None = None,
) -> BlockageScenario:
    """A synthetic blockage on `random_railway`, or on any `railway`. The same arguments give the same one.

    Parameters
    ----------
    size
        A name in `SIZES`, or a `Size`. It sets the length of the blockage and of the window too.
    features
        Names from `FEATURES`. By default each is there by chance, but for `HOLDING_FEATURES`,
        `MIX_FEATURES`, `STRICT_FEATURES` and `TRACK_FEATURES`.
    """
    chance, size = Random(f"blockage {seed}"), size_of(size)
    if features is None:
        chosen = chosen_features(chance, None, RAILWAY_FEATURES + SCENARIO_FEATURES) - {"all_day"}
    else:
        chosen = chosen_features(chance, features, FEATURES)
    railway = railway or random_railway(seed, size, chosen & set(RAILWAY_FEATURES))
    step, trains = railway.settings.step, [train for train in railway.trains.values() if not train.empty]
    trains.sort(key=lambda train: train.calls[0].departure)
    hit = chance.choice(trains[len(trains) // 8 : len(trains) // 2 + 1])
    ends, entry = _stretch(chance, hit)
    # A train that has left cannot be stopped, so small windows open before the train that is hit departs.
    start = min(entry, hit.calls[0].departure) if size.blockage < 10 else entry
    end = round_up(entry + chance.uniform(0.4, 1) * size.blockage, step)
    now = max(start - round_up(size.blockage / 4, step), 0) if "notice" in chosen else start
    if "caught" in chosen:
        start = now = _under_way(railway, hit, entry)
        end = max(end, start + step)
    blockages = [_blockage(railway, ends, start, end, "single_track" in chosen)]
    if "several" in chosen:
        later = round_up(chance.uniform(start, end - step), step)
        blockages.append(
            _blockage(railway, _stretch(chance, chance.choice(trains))[0], later, end, chance.random() < 0.5)
        )
    keys = _keys(chance, railway, chosen, blockages, now, end)
    further = Random(f"holding {seed}")  # so that these features leave the rest of the scenario as it is
    if "single" in chosen:
        railway = _with_single_track(further, railway, trains)
    keys |= _holding_keys(further, railway, chosen, keys.get("costs", {}), now, end)
    keys |= _mix_keys(Random(f"mix {seed}"), railway, chosen, [hit, *trains], start, end)
    keys |= _strict_keys(Random(f"strict {seed}"), railway, chosen, keys.get("late", []), now, end)
    for blockage in blockages if "one_way" in chosen else ():
        blockage["one_way"] = not blockage["tracks_left"]
    if "all_day" in chosen:
        del blockages[0]["start"], blockages[0]["end"]
    else:
        keys |= {
            "now": format_time(now),
            "recover_by": format_time(round_up(end + chance.uniform(0.5, 1) * size.recovery, step)),
        }
    blockages *= "open_line" not in chosen
    return with_tracks(
        seed, cast(BlockageScenario, make_scenario(railway, blockage=blockages, **keys)), chosen
    )


def random_features(seed: int) -> list[str]:
    """Features of every group by chance, for `random_blockage`. Most have holds, and half a caught train."""
    chance = Random(f"features {seed}")
    shares = dict.fromkeys(FEATURES, 0.25) | dict.fromkeys(TRACK_FEATURES, 0.35)
    shares |= dict.fromkeys(("exempt", "open_line", "rounded", "max_changes", "no_offer"), 0.1)
    shares |= {"holding": 0.8, "caught": 0.5, "no_added_runs": 0.2, "all_day": 0}
    return [feature for feature, share in shares.items() if chance.random() < share]


def _stretch(chance: Random, train: Train) -> tuple[tuple[str, str], float]:
    """One or two sections of the train's way, and when it enters them."""
    first = chance.randrange(len(train.calls) - 1)
    last = min(first + chance.choice([1, 1, 2]), len(train.calls) - 1)
    if train.calls[first].station == train.calls[last].station:
        last = first + 1
    return (train.calls[first].station, train.calls[last].station), train.calls[first].departure


def _under_way(railway: Railway, train: Train, entry: float) -> float:
    """A moment just after the train has last left a turn-back station before `entry`, or else its first."""
    left = [c.departure for c in train.calls if railway.stations[c.station].depot and c.departure < entry]
    return max(left, default=train.calls[0].departure) + railway.settings.step


def _with_single_track(chance: Random, railway: Railway, trains: list[Train]) -> Railway:
    sections = dict(railway.sections)
    for name in ("first", "second")[: chance.randint(1, 2)]:
        way = railway.path(*_stretch(chance, chance.choice(trains))[0])
        piece = [ends for ends in (*pairwise(way), *pairwise(way[::-1])) if ends in sections]
        if not any(sections[ends].single for ends in piece):
            sections |= {ends: sections[ends]._replace(single=name) for ends in piece}
    return replace(railway, sections=FrozenDict(sections))


def _holding_keys(
    chance: Random, railway: Railway, chosen: set[str], costs: dict[str, Any], now: float, end: float
) -> dict[str, Any]:
    """No train is late before `now`, since the past could then break rules that no plan can mend."""
    step = railway.settings.step
    most = max(round(min((end - now) / 2, 12) / step), 2)
    keys: dict[str, Any] = {"caught": "exempt"} if "exempt" in chosen else {}
    if "holding" in chosen:
        prices = {"delay": chance.choice([0.5, 2, 5]), "order": chance.choice([0, 25])}
        keys |= {"max_delay": step * chance.randint(1, most), "costs": costs | prices}
    if "late" in chosen:
        calls = [(t.id, c) for t in railway.trains.values() for c in t.calls[:-1] if now <= c.departure < end]
        keys["late"] = [
            {"train": train, "station": call.station, "minutes": step * chance.randint(1, most)}
            for train, call in chance.sample(calls, min(chance.randint(1, 3), len(calls)))
        ]
    return keys


def _strict_keys(
    chance: Random, railway: Railway, chosen: set[str], late: list[dict[str, Any]], now: float, end: float
) -> dict[str, Any]:
    step, trains = railway.settings.step, railway.trains.values()
    keys: dict[str, Any] = {"notice": step * chance.randint(1, 5)} if "short_notice" in chosen else {}
    starting = [(t.id, t.calls[0]) for t in trains if now <= t.calls[0].departure <= end]
    inner = [(t.id, c) for t in trains for c in t.calls[1:-1] if now <= c.departure <= end]
    turning = [(train, call) for train, call in inner if railway.stations[call.station].depot]
    if "late_start" in chosen:
        keys["late"] = late + [
            {"train": train, "station": call.station, "minutes": step * chance.randint(2, 12)}
            for train, call in (chance.choice(calls) for calls in (starting, turning) if calls)
        ]
    if "cancelled" in chosen and starting:
        keys["forbid"] = [{"train": chance.choice(starting)[0]}]
    return keys


def _mix_keys(
    chance: Random, railway: Railway, chosen: set[str], trains: list[Train], start: float, end: float
) -> dict[str, Any]:
    """Closed stations and slow running, as often on the way of the first of `trains` as not."""
    step = railway.settings.step

    def period() -> dict[str, str]:
        first = round_up(chance.uniform(start, (start + end) / 2), step) if chance.random() < 0.5 else start
        return {"start": format_time(first), "end": format_time(max(end, first + step))}

    def way() -> list[str]:
        return [call.station for call in chance.choice([trains[0], chance.choice(trains)]).calls]

    keys: dict[str, list[dict[str, Any]]] = {}
    for _ in range(chance.randint(1, 2) * ("closed_station" in chosen)):
        stations = way()
        stations += [station for station in stations[1:-1] if railway.stations[station].depot] * 3
        keys.setdefault("closed_station", []).append({"station": chance.choice(stations)} | period())
    for _ in range(chance.randint(1, 2) * ("slow" in chosen)):
        stations = way()
        ends = list(dict.fromkeys(stations[chance.randrange(len(stations) - 1) :][: chance.randint(2, 5)]))
        slow = {"minutes": step * chance.randint(1, 6), "one_way": chance.random() < 0.3} | period()
        keys.setdefault("slow", []).append(
            {**keys_of_stretch(railway, railway.path(ends[0], ends[-1])), **slow}
        )
    return keys


def _blockage(
    railway: Railway, ends: tuple[str, str], start: float, end: float, single_track: bool
) -> dict[str, Any]:
    times = {"start": format_time(start), "end": format_time(end)}
    return {**keys_of_stretch(railway, railway.path(*ends)), **times, "tracks_left": int(single_track)}


def _keys(
    chance: Random,
    railway: Railway,
    chosen: set[str],
    blockages: list[dict[str, Any]],
    now: float,
    end: float,
) -> dict[str, Any]:
    depots = [station.id for station in railway.stations.values() if station.depot]
    paths = [railway.path(blockage["from"], blockage["to"]) for blockage in blockages]
    blocked = {section for path in paths for way in (path, path[::-1]) for section in pairwise(way)}
    hit = {
        train.line
        for train in railway.trains.values()
        if not blocked.isdisjoint(pairwise(call.station for call in train.calls))
    }
    pairs = list(permutations(depots, 2))
    keys: dict[str, Any] = {
        "max_changes": chance.randint(4, 10) * len(hit) + (end - now) // 4,
        "keep_lines": [line for line in railway.lines if line not in hit][:2],
        "turn_back": [end for end in (paths[0][0], paths[0][-1]) if end not in depots],
        "routes": chance.sample(pairs, len(pairs) // 2),
        "borrow_limit": [
            {"most": chance.randint(0, 2), "unit": chance.choice(list(railway.settings.units))},
            {"most": chance.randint(0, 1), "station": chance.choice(depots)},
            {"most": chance.randint(2, 6)},
        ],
    }
    keys = {name: value for name, value in keys.items() if name in chosen}
    keys.setdefault("borrow_limit", [{"most": PLENTY}])
    if "no_offer" in chosen:
        keys["borrow_limit"].pop()
    if "change_price" in chosen:
        keys["costs"] = {"change": [[format_time(now), 0.5], [format_time(end), 3]]}
    if "loads" in chosen:
        factors = {
            section: 0.5 if section in blocked else chance.uniform(0.9, 1.4) for section in railway.sections
        }
        keys["loads"] = [
            {"from": a, "to": b, "start": format_time(first), "end": format_time(last)}
            | {"passengers": round(passengers * (factors[a, b] if now < last and first < end else 1))}
            for a, b, first, last, passengers in railway.loads
        ]
    return keys
