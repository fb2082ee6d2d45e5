"""The stops that a plan may add or skip, and those that pins or a replan's past have settled."""

import numpy as np

from graphs.arrays import Longs
from graphs.blockage.passages import MAY, MUST, NEVER
from graphs.blockage.problem.day import Day, call_number, calls_of, duration, names_of
from instances.blockage.scenario import BlockageScenario
from instances.recovery import Recovery


def settle_stops(scenario: BlockageScenario, day: Day, earlier: Recovery, facts: Longs) -> set[int]:
    """Note what a changed stop takes or saves, and change those that are settled. Returns their trains.

    `facts` has the step at which each passage was entered, or NEVER. A train in a section keeps its order.
    """
    railway, settings, calls = scenario.railway, scenario.railway.settings, calls_of(scenario.railway)
    if not (scenario.extra_stops or scenario.skip_stops or earlier.changed_stops):
        return set()
    passages = day.passages[: len(calls.stop)]
    dwell = np.array([duration(scenario, one.dwell) for one in railway.stations.values()])[calls.station]
    passages.other_dwell = np.maximum(passages.dwell, dwell) * ~calls.stop
    passages.saves_out = calls.stop * duration(scenario, settings.accelerate)
    passages.saves_in = passages.stops * (passages.run > -NEVER // 2) * duration(scenario, settings.brake)
    passages.other_stop = MAY * _open_to_change(scenario, day, facts[: len(passages), 0] == NEVER)
    for wanted, pins in ((True, scenario.pin), (False, scenario.forbid)):
        for pin in (pin for pin in pins if pin.stop is not None):
            at = call_number(railway, pin.train or "", pin.stop_call(railway)) - 1
            may_pass = passages.continues[at + 1] and facts[at, 0] == NEVER
            is_open = passages.other_stop[at] or (may_pass and not wanted)
            passages.other_stop[at] = MUST * (is_open and passages.stops[at] != wanted)
    for at in (call_number(railway, *stop) - 1 for stop in earlier.changed_stops):
        passages.other_stop[at] = MUST if facts[at, 0] < NEVER else passages.other_stop[at]
    day.times.changes_stop = day.passages.other_stop == MUST
    return set(passages.train[passages.other_stop == MUST].tolist())


def _open_to_change(scenario: BlockageScenario, day: Day, is_ahead: Longs) -> Longs:
    """A stop is skipped only after another that is still to come, where people can be told to change.

    At a turn-back station none is skipped, since the next leg may not run.
    """
    railway, calls = scenario.railway, calls_of(scenario.railway)
    passages = day.passages[: len(calls.stop)]
    is_usable = np.array([station.tracks > 0 for station in railway.stations.values()])
    is_usable[[names_of(railway).stations[one] for one in scenario.restrictions.skippable]] = False
    stops_ahead = np.append(0, np.cumsum(calls.stop & is_ahead))
    is_told = stops_ahead[1:] > stops_ahead[calls.first[calls.train]]
    may_skip = is_told & np.roll(passages.continues, -1) & scenario.skip_stops
    is_inner = (passages.section >= 0) & ~passages.is_last & np.roll(is_usable[calls.station], -1)
    return is_ahead & is_inner & passages.carries & np.where(passages.stops, may_skip, scenario.extra_stops)
