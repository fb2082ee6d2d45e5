"""A breakdown scenario as arrays. The search, the batch evaluator, the MILP and the bounds all use them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Ints, floats, grouped, ints
from graphs.breakdown.arrays import NEVER, NONE, Seats, Traffic, no_seats
from instances.breakdown.scenario import BreakdownScenario
from instances.railway import Train

# The weight of a train beyond its passengers, so that even an empty one is not late for nothing.
LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Problem:
    """The arrays of a scenario, and the names that go with them."""

    scenario: BreakdownScenario
    traffic: Traffic
    seats: Seats
    trains: list[Train]  # as planned, but the broken one ends where it must
    start: list[int]  # for each train, the call at which its first run begins
    destinations: list[str]  # for each group of `seats`

    @cached_property
    def index(self) -> dict[str, int]:
        """The number of each train, by its id."""
        return {train.id: number for number, train in enumerate(self.trains)}

    @cached_property
    def taker_of(self) -> dict[str, int]:
        """The row of `seats` of each taker, by its id."""
        return {self.trains[train].id: taker for taker, train in enumerate(self.seats.train)}

    @cached_property
    def group_of(self) -> dict[str, int]:
        """For each destination its first group, which stands for all where seats go by destination."""
        return {station: self.destinations.index(station) for station in self.destinations}

    @cached_property
    def demand(self) -> Ints:
        """(groups) the passengers for each destination, at its first group."""
        groups = ints([self.group_of[station] for station in self.destinations])
        return ints(np.bincount(groups, self.seats.passengers, len(groups)))

    def run_to(self, train: int, call: int) -> int:
        """The run that ends at a train's call."""
        return int(self.traffic.first[train]) + call - self.start[train] - 1


class _Runs(NamedTuple):
    """What the timetable says of each run, before the rules are applied."""

    train: Ints
    section: Ints
    platform: Ints
    entry: Ints
    exit: Ints
    dwell: Ints
    stops: Ints
    upstream: Ints  # 1 if its call may last without limit


def build_problem(
    scenario: BreakdownScenario, relaxed: Collection[str] = (), as_checked: bool = False, whole: bool = False
) -> Problem:
    """The arrays of a scenario.

    Parameters
    ----------
    relaxed
        Limits to leave out: any of "extra_run", "extra_dwell" and "tracks".
    as_checked
        Allow all that the checker does. Otherwise the limits also bind a train that is due at a station at
        `now`, and one that stops before `from` but is not bound for the failure; and a train that enters the
        section together with the broken one stays behind it.
    whole
        Take all trains that still run, and not just those that the breakdown can reach.
    """
    # A pin, or the plan carried out, may bear on a train that the breakdown cannot reach.
    trains = _trains_to_plan(scenario, whole or bool(scenario.pin) or scenario.past is not None)
    start = [max(sum(call.departure < scenario.now for call in t.calls[:-1]) - 1, 0) for t in trains]
    runs, tracks = _list_runs(scenario, trains, start, as_checked)
    if "tracks" in relaxed:
        tracks = [NEVER] * len(tracks)
    first = ints(np.searchsorted(runs.train, np.arange(len(trains) + 1)))
    failed = [train.id for train in trains].index(scenario.broken.id)
    broken = int(first[failed]) + scenario.failed_after - start[failed]
    on_board = floats([scenario.on_board(train.id) for train in trains])
    on_board[failed] *= scenario.failure.resumes
    platform_first, platform_runs = _by_platform(runs, len(tracks))
    traffic = Traffic(
        first=first,
        on_board=on_board,
        weight=on_board + LEAST_WEIGHT,
        train=runs.train,
        **_planned_order(runs),
        **_times(scenario, runs, first, broken, as_checked),
        **_limits(scenario, runs, broken, relaxed, as_checked, ints(tracks)),
        platform=runs.platform,
        crowded=_crowded(runs, tracks, platform_first, platform_runs),
        tracks=ints(tracks),
        platform_first=platform_first,
        platform_runs=platform_runs,
        headway=_steps(scenario, scenario.railway.settings.headway),
        broken=broken,
        ordered=ints([]),
        order_change=0.0,
    )
    problem = Problem(
        scenario, traffic, no_seats(), trains, start, [group.destination for group in scenario.groups]
    )
    return replace(problem, seats=seats_of(problem, np.zeros(len(runs.train), np.bool_)))


def _steps(scenario: BreakdownScenario, minutes: float) -> int:
    return round(min(minutes / scenario.railway.settings.step, NEVER))


def _trains_to_plan(scenario: BreakdownScenario, whole: bool) -> list[Train]:
    """The trains still running that share a section with the broken one, or with one that does, and so on."""
    broken = scenario.broken
    if not scenario.failure.resumes:
        broken = broken._replace(calls=broken.calls[: scenario.failed_after + 2])
    trains = (broken if train.id == broken.id else train for train in scenario.railway.trains.values())
    running = [train for train in trains if train.calls[-1].arrival >= scenario.now]
    if whole:
        return running
    routes = [tuple(call.station for call in train.calls) for train in running]
    others = {route: set(pairwise(route)) for route in routes}
    reached = {scenario.section}
    while met := [route for route, sections in others.items() if sections & reached]:
        for route in met:
            reached |= others.pop(route)
        # Trains that share no section may still share a platform.
        platforms = {(b, scenario.directions.get((a, b))) for a, b in reached}
        reached |= {(a, b) for (a, b), way in scenario.directions.items() if (b, way) in platforms}
    return [train for train, route in zip(running, routes) if route not in others]


def _list_runs(
    scenario: BreakdownScenario, trains: list[Train], start: list[int], as_checked: bool
) -> tuple[_Runs, list[int]]:
    """Every run that is not wholly past, and the tracks of each platform."""
    sections: dict[tuple[str, str], int] = {}
    platforms: dict[tuple[str, str], int] = {}
    directions, rows = scenario.directions, []
    for number, train in enumerate(trains):
        last = len(train.calls) - 1
        free = scenario.waits_freely(train) if as_checked else range(scenario.followers.get(train.id, 0))
        for at in range(start[number] + 1, last + 1):
            here, there = train.calls[at - 1], train.calls[at]
            way = here.station, there.station
            platform = NONE if at == last else platforms.setdefault((way[1], directions[way]), len(platforms))
            section = sections.setdefault(way, len(sections))
            times = here.departure, there.arrival, there.departure - there.arrival
            rows.append((number, section, platform, *times, there.stop, at in free))
    table = np.array(rows, float)
    table[:, 3:6] /= scenario.railway.settings.step
    tracks = [scenario.railway.stations[station].tracks for station, _ in platforms]
    return _Runs(*map(ints, np.rint(table.T))), tracks


def _times(
    scenario: BreakdownScenario, runs: _Runs, first: Ints, broken: int, as_checked: bool
) -> dict[str, Ints]:
    """`planned`, `earliest` and `latest`."""
    now, end = _steps(scenario, scenario.now), _steps(scenario, scenario.failure.end)
    headway = _steps(scenario, scenario.railway.settings.headway)
    sentinels = np.tile([-NEVER, -NEVER, NEVER, NEVER], runs.section.max() + 1)
    planned = ints(np.concatenate((np.column_stack((runs.entry, runs.exit)).ravel(), sentinels)))
    earliest, latest = planned.copy(), np.where(planned < now, planned, NEVER)
    queue = np.flatnonzero((runs.section == runs.section[broken]) & (runs.exit >= now))
    leader = broken
    for run in sorted(queue.tolist(), key=lambda run: (runs.entry[run], runs.exit[run], run != broken)):
        if (runs.entry[run], runs.exit[run]) < (runs.entry[broken], runs.exit[broken]):
            continue
        is_level = runs.entry[run] == runs.entry[broken] and (
            runs.exit[run] == runs.exit[broken] or not headway
        )
        if as_checked and is_level and run != broken:
            continue
        # Nothing gets past the broken train, nor past the queue that is behind it in the section already.
        to_broken, to_leader = runs.exit[run] - runs.exit[broken], runs.exit[run] - runs.exit[leader]
        leaves = end + (min(headway, to_broken) if to_broken >= 0 else headway)
        if to_leader >= 0:
            leaves = max(leaves, earliest[2 * leader + 1] + min(headway, to_leader))
        rest = slice(2 * run + 1, 2 * first[runs.train[run] + 1])
        earliest[rest] = np.maximum(earliest[rest], planned[rest] + leaves - runs.exit[run])
        leader = run if runs.entry[run] < now else leader
    fixed = slice(2 * first[runs.train[broken]], 2 * broken + 2)
    latest[fixed] = earliest[fixed]
    return {"planned": planned, "earliest": earliest, "latest": ints(latest)}


def _limits(
    scenario: BreakdownScenario,
    runs: _Runs,
    broken: int,
    relaxed: Collection[str],
    as_checked: bool,
    tracks: Ints,
) -> dict[str, Ints]:
    """The least and the most that runs and calls may take, and which calls serve."""
    failure, settings = scenario.failure, scenario.railway.settings
    now, boarding = _steps(scenario, scenario.now), _steps(scenario, failure.boarding)
    extra_run = NEVER if "extra_run" in relaxed else _steps(scenario, failure.extra_run)
    extra_dwell = NEVER if "extra_dwell" in relaxed else _steps(scenario, failure.extra_dwell)
    last, stops = runs.platform == NONE, runs.stops == 1
    passes = ~last & ~stops
    inside = (runs.entry < now) & ((runs.exit > now) | as_checked)
    inside[broken] = True
    slack = np.where(runs.upstream, NEVER, extra_dwell)
    serving = np.where(passes, boarding, np.maximum(runs.dwell, boarding))
    most = (runs.dwell + slack * stops, np.where(passes, boarding, runs.dwell) + slack)
    always = last | (stops & (runs.dwell >= boarding))
    has_track = np.append(tracks, 0)[runs.platform] > 0
    possible = np.where(passes, (runs.exit >= now) & has_track, runs.exit + runs.dwell >= now)
    return {
        "extra_run": ints(np.where(inside, NEVER, extra_run)),
        "brake": ints(passes * _steps(scenario, settings.brake)),
        "accelerate": ints(np.roll(passes, 1) * _steps(scenario, settings.accelerate)),
        "stops": ints(stops & ~last),
        "least_dwell": ints(np.column_stack((runs.dwell, np.maximum(serving, runs.dwell)))),
        "most_dwell": ints(np.minimum(np.column_stack(most), NEVER)),
        "optional": ints(~always & possible & (np.maximum(serving, runs.dwell) <= most[1])),
        "always": ints(always),
    }


def _by_platform(runs: _Runs, platforms: int) -> tuple[Ints, Ints]:
    calls = np.flatnonzero(runs.platform != NONE)
    calls = calls[np.argsort(runs.exit[calls], kind="stable")]
    return grouped(runs.platform[calls], calls, platforms)


def _planned_order(runs: _Runs) -> dict[str, Ints]:
    """`head`, `neighbours` and `crossed`."""
    order = np.lexsort((runs.exit, runs.entry, runs.section))
    section, leaves = runs.section[order], runs.exit[order]
    same = np.diff(section) == 0
    head = ints(len(runs.train) + 2 * runs.section)
    neighbours = np.column_stack((head, head + 1))
    neighbours[order[1:][same], 0], neighbours[order[:-1][same], 1] = order[:-1][same], order[1:][same]
    crossed = np.isin(runs.section, section[1:][same & (np.diff(leaves) < 0)])
    return {"head": head, "neighbours": ints(neighbours), "crossed": ints(crossed)}


def _crowded(runs: _Runs, tracks: list[int], platform_first: Ints, platform_runs: Ints) -> Ints:
    """1 for the calls at which the timetable itself has more trains than tracks."""
    crowded = np.zeros(len(runs.train), np.int32)
    for platform, room in enumerate(tracks):
        calls = platform_runs[platform_first[platform] : platform_first[platform + 1]]
        calls = calls[runs.stops[calls] == 1]
        comes, goes = runs.exit[calls], runs.exit[calls] + runs.dwell[calls]
        standing = np.searchsorted(comes, comes, "right") - np.searchsorted(np.sort(goes), comes)
        for at in comes[standing > room]:
            crowded[calls[(comes <= at) & (at <= goes)]] = 1
    return crowded


def seats_of(problem: Problem, barred: Flags) -> Seats:
    """The groups, and the trains that could take any of them without serving at a `barred` call."""
    groups, index = problem.scenario.groups, problem.index
    can_serve = (problem.traffic.optional | problem.traffic.always) * ~barred
    rows = []
    for name, at in problem.scenario.takers.items():
        train = index.get(name)
        if train is None or at <= problem.start[train] or not can_serve[problem.run_to(train, at)]:
            continue
        calls = problem.trains[train].calls
        onward = {calls[call].station: problem.run_to(train, call) for call in range(len(calls) - 1, at, -1)}
        alight = [onward.get(group.destination, NONE) for group in groups]
        alight = [run if run != NONE and can_serve[run] else NONE for run in alight]
        if (free := min(problem.scenario.free_seats(name), NEVER)) and any(run != NONE for run in alight):
            rows.append((train, free, problem.run_to(train, at), *alight))
    table = np.array(rows, np.int32).reshape(len(rows), 3 + len(groups))
    passengers, priority = ints([g.passengers for g in groups]), floats([g.priority for g in groups])
    worth = priority / np.average(priority, weights=passengers) if groups else priority
    return Seats(
        passengers, worth, ints(table[:, 0]), ints(table[:, 1]), ints(table[:, 2]), ints(table[:, 3:])
    )
