"""Seeded detail for a synthetic blockage: least times, the stations' tracks, and where trains are at now."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from random import Random
from typing import Any

from instances.blockage.layouts import StationTracks, station_tracks
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.frozen import FrozenDict
from instances.railway import Call, Railway, Station, Train

Keys = dict[str, Any]


def with_tracks(seed: int, scenario: BlockageScenario, features: Collection[str]) -> BlockageScenario:
    """The scenario with those of `TRACK_FEATURES` that are named. Its planned day still obeys the rules."""
    for name in (name for name in _FEATURES if name in features):
        scenario = scenario.replace(**_FEATURES[name](Random(f"{name} {seed}"), scenario))
    return scenario


def _with_calls(railway: Railway, changed: Callable[[Train, int, Call], Call]) -> Railway:
    trains = {
        name: train._replace(calls=tuple(changed(train, *call) for call in enumerate(train.calls)))
        for name, train in railway.trains.items()
    }
    return replace(railway, trains=FrozenDict(trains))


def _with_stations(railway: Railway, changed: Callable[[Station], Station]) -> Railway:
    return replace(railway, stations=FrozenDict({name: changed(s) for name, s in railway.stations.items()}))


def _with_settings(railway: Railway, **keys: float) -> Railway:
    return replace(railway, settings=railway.settings.model_copy(update=keys))


def _may_pass(train: Train, at: int) -> bool:
    return 0 < at < len(train.calls) - 1 and train.calls[at].arrival == train.calls[at].departure


def _least_times(chance: Random, scenario: BlockageScenario) -> Keys:
    step = scenario.railway.settings.step

    def changed(train: Train, at: int, call: Call) -> Call:
        if at < len(train.calls) - 1 and chance.random() < 0.7:
            planned = train.calls[at + 1].arrival - call.departure
            call = call._replace(min_run=max(planned - step * chance.randint(0, 2), min(step, planned)))
        return call._replace(min_dwell=chance.choice([None, 0, call.departure - call.arrival]))

    return {"railway": _with_calls(scenario.railway, changed)}


def _rounded(chance: Random, scenario: BlockageScenario) -> Keys:
    step, ahead = scenario.railway.settings.step, _departures(scenario)
    tight = chance.sample(ahead, min(2, len(ahead)))

    def changed(train: Train, at: int, call: Call) -> Call:
        if (train.id, at) not in tight:
            return call
        return call._replace(min_run=train.calls[at + 1].arrival - call.departure + step)

    return {"railway": _with_calls(scenario.railway, changed), "max_delay": max(scenario.max_delay, 2 * step)}


def _braking(chance: Random, scenario: BlockageScenario) -> Keys:
    def changed(train: Train, at: int, call: Call) -> Call:
        return call._replace(stop=False) if _may_pass(train, at) and chance.random() < 0.5 else call

    step = scenario.railway.settings.step
    brake, accelerate = chance.choice([(1, 1), (1, 1), (0, 1), (1, 0), (2, 1)])
    railway = _with_settings(scenario.railway, brake=brake * step, accelerate=accelerate * step)
    return {"railway": _with_calls(railway, changed)}


def _junctions(chance: Random, scenario: BlockageScenario) -> Keys:
    railway, trains = scenario.railway, scenario.railway.trains.values()
    used = {call.station for t in trains for at, call in enumerate(t.calls) if not _may_pass(t, at)}
    used |= {*scenario.depots, *(late.station for late in scenario.late)}
    free = [
        station.id for station in railway.stations.values() if station.id not in used and not station.layout
    ]
    chosen = chance.sample(free, (len(free) + 2) // 3)
    railway = _with_stations(railway, lambda s: s._replace(tracks=0, dwell=0) if s.id in chosen else s)
    return {
        "railway": _with_calls(railway, lambda _, __, c: c._replace(stop=c.stop and c.station not in chosen))
    }


def _layouts(chance: Random, scenario: BlockageScenario) -> Keys:
    """Each has the tracks that the planned day needs, or one more."""
    layouts = ["", "directional", "shared"]
    railway = _with_stations(
        scenario.railway, lambda s: s._replace(layout=chance.choice(layouts)) if s.tracks else s
    )
    needed: dict[str, int] = {}
    for one in station_tracks(scenario.replace(railway=railway)):
        most = max(accumulate(number for _, number in sorted(_comings(railway, one))), default=0)
        needed[one.station] = max(needed.get(one.station, 1), most)

    def sized(station: Station) -> Station:
        return (
            station._replace(tracks=needed[station.id] + chance.randint(0, 1)) if station.layout else station
        )

    return {"railway": _with_stations(railway, sized)}


def _comings(railway: Railway, tracks: StationTracks) -> Iterator[tuple[float, int]]:
    """When the planned day brings trains to some tracks, and when they have gone."""
    if tracks.shared:
        yield from ((-1, stock.number) for stock in railway.stock if stock.station == tracks.station)
        yield from (
            (s.time, len(s.after) - len(s.before)) for s in railway.shunts if s.station == tracks.station
        )
    for train in railway.trains.values():
        for at, call in enumerate(train.calls):
            here, there = train.calls[max(at - 1, 0) :][:2]
            if call.station == tracks.station and (here.station, there.station) in tracks.sections:
                goes_on = at < len(train.calls) - 1
                yield call.arrival if at else call.departure, at > 0 or not tracks.shared
                gone = (call.departure if goes_on else call.arrival) + railway.settings.step
                yield gone, -(goes_on or not tracks.shared)


def _crossovers(chance: Random, scenario: BlockageScenario) -> Keys:
    stated = [None, None, True, False]
    return {
        "railway": _with_stations(scenario.railway, lambda s: s._replace(crossover=chance.choice(stated)))
    }


def _clearance(chance: Random, scenario: BlockageScenario) -> Keys:
    longer = 2 * max(scenario.railway.settings.step, 1)
    return {"railway": _with_settings(scenario.railway, clearance=chance.choice([0, longer]))}


def _departures(scenario: BlockageScenario) -> list[tuple[str, int]]:
    """Each train and call that it is due to leave in the first half of the window."""
    half, trains = (scenario.now + scenario.recover_by) / 2, scenario.railway.trains.values()
    return [
        (t.id, at) for t in trains for at, c in enumerate(t.calls[:-1]) if scenario.now <= c.departure < half
    ]


def _closed_track(chance: Random, scenario: BlockageScenario) -> Keys:
    """Not where the day's stock stands, which no plan could take away in time."""
    railway, step = scenario.railway, scenario.railway.settings.step
    stocked = {train.calls[end].station for train in railway.trains.values() for end in (0, -1)}
    stocked |= {stock.station for stock in railway.stock}
    stations = [s.id for s in railway.stations.values() if s.tracks and s.id not in stocked]
    steps = max(round((scenario.recover_by - scenario.now) / step / 3), 1)
    closed = []
    for station in chance.sample(stations, min(chance.randint(1, 2), len(stations))):
        start = scenario.now + step * chance.randint(1, steps)
        period = {"start": format_time(start), "end": format_time(start + step * chance.randint(1, steps))}
        closed.append({"station": station, "count": chance.choice([1, 1, 2])} | period)
    return {"closed_track": closed, "now": format_time(scenario.now)}


def _positions(chance: Random, scenario: BlockageScenario) -> Keys:
    """Trains that are in a section at now, or stand at a station, or are about to start."""
    now, step, late = scenario.now, scenario.railway.settings.step, scenario.late_minutes
    starting, found = {train for train, at in _departures(scenario) if not at}, []
    for train in (train for train in scenario.railway.trains.values() if train.id not in late):
        delay, first = step * chance.randint(0, 4), train.calls[0]
        if train.id in starting and chance.random() < 0.3:
            found.append({"train": train.id, "station": first.station, "arrival": first.departure + delay})
        for here, there in pairwise(train.calls):
            if here.departure < now <= there.arrival:
                left = min(here.departure + delay, now - step)
                arrival = max(there.arrival + delay - step * (chance.random() < 0.2), left + step)
                times = {"arrival": arrival, "left": left}
                if here is not first and chance.random() < 0.3:
                    there, times = here, {"arrival": min(here.arrival + delay, now)}
                found.append({"train": train.id, "station": there.station, **times})
    chosen = chance.sample(found, min(chance.randint(1, 3), len(found)))
    return {"position": chosen, "now": format_time(now)}


def _stop_prices(chance: Random, scenario: BlockageScenario) -> Keys:
    prices = {"stop_delay": chance.choice([0.5, 1, 3]), "missed_stop": chance.choice([0, 30, 100])}
    railway = _with_calls(scenario.railway, lambda _, __, c: c._replace(weight=chance.choice([1, 1, 0, 2.5])))
    return {"railway": railway, "costs": scenario.given.get("costs", {}) | prices}


_FEATURES: dict[str, Callable[[Random, BlockageScenario], Keys]] = {
    "long_delay": lambda chance, _: {"max_delay": chance.choice([20, 30, 60])},
    "least_times": _least_times,  # `min_run` and `min_dwell`
    "rounded": _rounded,  # two sections to come have a `min_run` above their planned time
    "braking": _braking,  # `brake` and `accelerate`, and trains pass stations of every kind
    "junctions": _junctions,
    "layouts": _layouts,
    "crossovers": _crossovers,
    "clearance": _clearance,
    "closed_track": _closed_track,
    "position": _positions,
    "no_added_runs": lambda *_: {"added_runs": False},
    "stop_prices": _stop_prices,  # `stop_delay`, `missed_stop` and `weight`
}
TRACK_FEATURES = tuple(_FEATURES)
