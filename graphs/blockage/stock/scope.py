"""How much of the railway and the day a network holds, and what a replan leaves behind as done."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from graphs.arrays import Flags, Longs, spans
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.day import (
    Day,
    calls_of,
    duration,
    legs_within,
    names_of,
    planned_day,
    steps,
    window_of,
)
from graphs.blockage.problem.hops import Hop, find_hops
from instances.blockage.scenario import BlockageScenario
from instances.blockage.withdrawals import withdrawals
from instances.recovery import Recovery

RUNNING_ON = 40  # minutes past the window in which an added run that began inside it can begin another hop
MOST_PASSAGES = 100_000  # of all hops. Beyond this,
NEEDED_FOR = 60  # they leave for only so many minutes after the trouble
WAIT = 10  # minutes for which a leg is held rather than cancelled;
SHORT_WAIT = 2  # the same where trains follow those that are blocked
SPARE = 2.5  # by less than so many minutes beyond the headway, on average
QUEUEING = 60  # minutes after the trouble by which the trains that have waited for it are on their way


def trouble_ends(scenario: BlockageScenario) -> int:
    railway = scenario.railway
    ends = [
        min(one.end, scenario.end_of_day)
        for one in (*scenario.blocked, *scenario.slow, *scenario.closed_track)
    ]
    ends += [late.planned_departure(railway) + late.minutes for late in scenario.late_trains]
    ends += [position.arrival for position in scenario.positions]
    ends += [failure.end for failure in scenario.failures]
    ends += [one.end if one.end < np.inf else one.start for one in withdrawals(scenario)]
    return int(steps(scenario, ends).max(initial=0))


def troubled_legs(scenario: BlockageScenario) -> Flags:
    """The planned legs that meet a disruption at their planned times, and those of late trains."""
    railway, (passages, _, legs, _) = scenario.railway, planned_day(scenario)
    names, meets = names_of(railway), np.zeros(len(passages), np.bool_)
    for one in scenario.disruptions:
        ways = [ends for way in getattr(one, "ways", ()) for ends in pairwise(way)]
        ways += [ends for ends in railway.sections if getattr(one, "station", None) in ends]
        start, end = steps(scenario, (one.start, one.end))
        is_on = np.isin(passages.section, [names.sections[ends] for ends in ways if ends in names.sections])
        meets |= is_on & (passages.due_in < end) & (passages.due_out >= max(start, 0))
    for out in withdrawals(scenario):
        start, end = steps(scenario, (out.start, min(out.end, out.start + QUEUEING)))
        is_there = calls_of(railway).station == names.stations[out.station]
        meets |= is_there & passages.is_first & (start <= passages.due_in) & (passages.due_in < end)
    named = [*scenario.late_minutes, *(one.train for one in scenario.positions)]
    named += [one.train for one in scenario.failures]
    late = [names.trains[train] for train in named]
    return np.isin(legs.train, late) | (np.add.reduceat(meets, legs.first) > 0 if len(meets) else False)


def usual_wait(scenario: BlockageScenario, troubled: Flags) -> int:
    """The steps up to which holding a leg is mostly better than cancelling it.

    Where trains run at little more than their headway, a delay passes from each to the next for hours.
    """
    passages, _, legs, _ = planned_day(scenario)
    due, section = passages.due_in, passages.section
    near = np.flatnonzero((section >= 0) & (due >= 0) & (due < trouble_ends(scenario)))
    near = near[np.lexsort((due[near], section[near]))]
    is_own = np.isin(passages.train[near[:-1]], legs.train[troubled])
    gaps = np.diff(due[near])[(np.diff(section[near]) == 0) & is_own] * scenario.railway.settings.step
    is_saturated = scenario.blocked and len(gaps) and gaps.mean() < scenario.railway.settings.headway + SPARE
    return duration(scenario, SHORT_WAIT if is_saturated else WAIT)


def named_legs(scenario: BlockageScenario, earlier: Recovery) -> Flags:
    named = {pin.train for pin in scenario.pin + scenario.forbid if pin.train is not None}
    named |= {leg.train for leg in (*earlier.legs, *earlier.retimed)} | {t for t, _ in earlier.changed_stops}
    return np.isin(
        planned_day(scenario).legs.train, [names_of(scenario.railway).trains[train] for train in named]
    )


def named_stations(scenario: BlockageScenario, earlier: Recovery) -> list[str]:
    runs = [*(pin.run(scenario.railway) for pin in scenario.pin if pin.is_added_run), *earlier.added_runs]
    others = (*earlier.added_shunts, *earlier.dropped_shunts, *earlier.borrowed, *withdrawals(scenario))
    return [*(station for run in runs for station in run.stations), *(str(one[0]) for one in others)]


def ordered_with_hops(
    scenario: BlockageScenario, near: list[str]
) -> tuple[list[str], list[Hop], list[tuple[int, int]]]:
    """Depots that share compositions stand together, so that a path looks at a narrow range of them."""
    legs, station = planned_day(scenario).legs, calls_of(scenario.railway).station
    count = len(scenario.railway.stations)
    mean = np.bincount(station[legs.first], legs.planned, count) / np.bincount(
        station[legs.first], minlength=count
    ).clip(1)
    ordered = sorted(near, key=lambda depot: mean[names_of(scenario.railway).stations[depot]])
    return ordered, *find_hops(scenario, [depot for depot in near if depot in scenario.depots])


def hop_steps(
    scenario: BlockageScenario, hops: Sequence[Hop], horizon: int, trouble: int, earlier: Recovery
) -> int:
    """The steps in which a hop may depart. A large railway has fewer, but keeps those of pins and orders."""
    wanted = [pin.departure or 0 for pin in scenario.pin] + [run.departure for run in earlier.added_runs]
    needed = max(
        trouble + duration(scenario, NEEDED_FOR),
        steps(scenario, wanted).max(initial=0) + duration(scenario, RUNNING_ON),
    )
    return min(max(MOST_PASSAGES // max(sum(len(hop.stations) - 1 for hop in hops), 1), int(needed)), horizon)


def steps_needed(scenario: BlockageScenario, hops: Sequence[Hop], horizon: int, trouble: int) -> int:
    """The steps until every train that may be changed or late has arrived, and its units are ready."""
    railway, calls, settings = scenario.railway, calls_of(scenario.railway), scenario.railway.settings
    departure = steps(scenario, calls.departure[calls.first[:-1]])
    arrival = steps(scenario, calls.arrival[calls.first[1:] - 1])
    sections, stations = railway.sections, railway.stations
    longest = max(
        (sum(sections[a, b].run + stations[b].dwell for a, b in pairwise(h.stations)) for h in hops),
        default=0,
    )
    may_wait = min(scenario.max_delay, 2 * QUEUEING)
    ends = (
        horizon + duration(scenario, longest),
        arrival[departure < max(window_of(scenario), trouble)].max(initial=0) + duration(scenario, may_wait),
        trouble + (arrival - departure).max(initial=0) + duration(scenario, QUEUEING),
    )
    slack = sum(slow.minutes for slow in scenario.slow) + max(settings.turn, settings.shunt)
    slack += 2 * (settings.brake + settings.accelerate)
    return min(int(max(ends)) + duration(scenario, slack) + 3, NEVER // 2)


def legs_in_play(scenario: BlockageScenario, day: Day, length: int) -> Longs:
    """All legs of each train that is on the line between now and `length`, or could be."""
    legs, settings = day.legs, scenario.railway.settings
    departure, arrival = day.times.enters[legs.first], day.times.leaves[legs.last - 1]
    since = -duration(scenario, settings.headway + settings.turn + settings.clearance)
    could_run = day.passages.latest[legs.first] >= 0
    is_live = np.where(
        legs.composition > 0, (arrival >= since) & (departure < length), could_run & (departure < length)
    )
    if scenario.past is None:
        is_live |= arrival > day.passages.due_out[legs.last - 1]  # its delay counts, though it is over
    return np.flatnonzero(np.isin(legs.train, legs.train[is_live]))


def what_is_done(scenario: BlockageScenario, earlier: Recovery, day: Day, legs: Longs) -> Recovery:
    in_play, now = set(legs.tolist()), scenario.latest_now
    first_run = len(day.legs.train) - len(day.added)
    return replace(
        earlier,
        legs={
            leg: name
            for leg, name in earlier.legs.items()
            if legs_within(scenario, *leg).start not in in_play
        },
        retimed={
            leg: t for leg, t in earlier.retimed.items() if legs_within(scenario, *leg).start not in in_play
        },
        changed_stops=frozenset(
            (train, at)
            for train, at in earlier.changed_stops
            if legs_within(scenario, train, at - 1, at).start not in in_play
        ),
        added_runs=tuple(run for number, run in enumerate(day.added, first_run) if number not in in_play),
        added_shunts=tuple(shunt for shunt in earlier.added_shunts if shunt.time < now),
        dropped_shunts=tuple(shunt for shunt in earlier.dropped_shunts if shunt.time < now),
        borrowed=tuple(loan.stock for loan in scenario.past.loans) if scenario.past else (),
        buses=(),
    )


def caught_in_trouble(day: Day, troubled: Flags) -> Longs:
    """The legs under way whose trains are troubled, or that follow such a one on its sections."""
    legs, passages = day.legs, day.passages
    is_caught = passages.has_left[legs.first] & ~passages.has_left[legs.last - 1] & (legs.composition > 0)
    is_hit = is_caught & (np.isin(legs.train, legs.train[: len(troubled)][troubled]) | (legs.line < 0))
    ahead = passages.section[spans(legs.first[is_hit], (legs.last - legs.first)[is_hit])]
    follows = np.isin(passages.section[legs.last - 1], ahead)
    return np.flatnonzero(is_hit | (is_caught & follows))
