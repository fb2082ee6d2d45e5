"""One train's best way through the others: a best-first search over the gaps between them.

A *label* is a way up to the start of a run, with the window of times at which it can enter. It
stands for all the timetable points in that window, so the work does not grow with the length of a
wait. The search only chooses orders and extra stops; `timing.settle` then finds the times.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints
from graphs.breakdown.arrays import NEVER, NONE, Schedule, Traffic
from graphs.breakdown.timing import first_to_leave, gap, least_run, link, standing_between
from graphs.jit import inline, lean

_MOST_LABELS = 4096


class Manner(NamedTuple):
    """How a train treats the others on its way."""

    limit: float  # ways that cost more are not tried
    push: float  # the price of holding a train up, as a multiple of its weight; inf forbids it
    reach: int  # it may go ahead of trains that entered a section this long before it can
    give: int  # how far a window reaches into the headway of the train behind, unpriced


class Labels(NamedTuple):
    """The workspace of the search. All fields are (labels) unless they say otherwise."""

    run: Ints  # the run that it is about to enter
    opens: Ints  # the first time at which it can
    closes: Ints  # the last
    served: Ints  # whether the call before serves
    track_free: Ints  # when it arrived at that call, if it had to wait for a track; else 0
    leader: Ints  # whom it followed on the run before
    parent: Ints
    pushed: Ints  # the last train that it held up
    pushed_by: Ints  # for how long
    harm: Floats  # the price of all that it held up
    cost: Floats  # `harm`, and the least price of its own delay
    waiting: Ints  # a list of the labels not yet extended
    rival: Ints  # the label extended before it at the same run
    extended: Ints  # (runs + 1) the last label extended at each run
    in_time: Ints  # (runs + 1) the latest entry to each run that lets the train end on time
    standing: Ints  # (runs) scratch: the calls that stand at one platform
    sizes: Ints  # (2) labels made, and labels waiting


class _Passage(NamedTuple):
    """One way through a section."""

    parent: int
    leader: int
    serves: int
    opens: int  # the first time at which it can leave the section
    closes: int
    pushed: int
    pushed_by: int
    harm: float


def blank_labels(traffic: Traffic) -> Labels:
    """Return a workspace for `route`."""
    runs = len(traffic.train)
    sizes = {"extended": runs + 1, "in_time": runs + 1, "standing": runs, "sizes": 2}
    arrays: dict[str, np.ndarray] = {
        name: np.zeros(sizes.get(name, _MOST_LABELS), float if name in ("harm", "cost") else "i4")
        for name in Labels._fields
    }
    return Labels(**arrays)


@inline
def _add(traffic: Traffic, labels: Labels, way: _Passage, window: tuple[int, int], limit: float) -> None:
    """Make the label that follows a passage and leaves its station in `window`."""
    run = labels.run[way.parent] + 1
    train = traffic.train[run - 1]
    late = window[0] - labels.in_time[run]
    if run < traffic.first[train + 1]:
        late += traffic.accelerate[run] * way.serves
    cost = way.harm + traffic.weight[train] * late
    label = labels.sizes[0]
    if cost > limit or window[0] > window[1] or label == _MOST_LABELS:
        return
    labels.run[label], labels.opens[label], labels.closes[label] = run, window[0], window[1]
    labels.served[label], labels.leader[label] = way.serves, way.leader
    labels.parent[label], labels.harm[label], labels.cost[label] = way.parent, way.harm, cost
    labels.pushed[label], labels.pushed_by[label] = way.pushed, way.pushed_by
    labels.track_free[label] = 0
    labels.waiting[labels.sizes[1]] = label
    labels.sizes[0] += 1
    labels.sizes[1] += 1


@inline
def _next_full(schedule: Schedule, standing: Ints, count: int, tracks: int, start: int) -> tuple[int, int]:
    """Return the first and last time of the next period from `start` with no track free."""
    begins, ends = NEVER, NEVER
    for index in range(count):
        at = max(start, schedule.time[2 * standing[index] + 1])
        if at < begins:
            present, leaver = first_to_leave(schedule, standing, count, at)
            if present >= tracks:
                begins, ends = at, schedule.time[2 * leaver + 2]
    return begins, ends


@lean
def _call(traffic: Traffic, schedule: Schedule, labels: Labels, way: _Passage, limit: float) -> None:
    """Follow a passage through its station: one label for each period with a track free."""
    run = labels.run[way.parent]
    if traffic.platform[run] == NONE:
        _add(traffic, labels, way, (way.opens, way.closes), limit)
        return
    least, most = traffic.least_dwell[run, way.serves], traffic.most_dwell[run, way.serves]
    spare = min((limit - way.harm) / traffic.weight[traffic.train[run]], NEVER)
    last = min(way.closes + most, labels.in_time[run + 1] + int(spare), NEVER - 1)
    tracks, count = traffic.tracks[traffic.platform[run]], 0
    if (traffic.stops[run] or way.serves) and not traffic.crowded[run]:
        if way.opens + least > last:
            return
        count = standing_between(traffic, schedule, run, way.opens, last, labels.standing)
    arrival = way.opens
    while arrival <= min(way.closes, last):
        begins, ends = _next_full(schedule, labels.standing, count, tracks, arrival)
        label = labels.sizes[0]
        _add(traffic, labels, way, (arrival + least, min(last, begins - 1)), limit)
        if arrival > way.opens and labels.sizes[0] > label:
            labels.track_free[label] = arrival
        arrival = ends + 1


@inline
def _follow(
    traffic: Traffic, schedule: Schedule, labels: Labels, choice: tuple[int, int, int], how: Manner
) -> _Passage:
    """Return the passage of a label right behind a leader; it opens after it closes if it fails."""
    label, leader, serves = choice
    run, follower, time = labels.run[label], schedule.behind[leader], schedule.time
    least = least_run(traffic, run, labels.served[label], serves)
    enters = max(labels.opens[label], time[2 * leader] + gap(traffic, leader, run, 0))
    leaves = max(enters + least, time[2 * leader + 1] + gap(traffic, leader, run, 1))
    leaves = max(leaves, traffic.earliest[2 * run + 1])
    enters = max(enters, leaves - least - traffic.extra_run[run])
    enter_by = time[2 * follower] - gap(traffic, run, follower, 0)
    leave_by = time[2 * follower + 1] - gap(traffic, run, follower, 1)
    pushed, pushed_by, harm = labels.pushed[label], labels.pushed_by[label], labels.harm[label]
    push = max(enters - enter_by, leaves - leave_by)
    if push > 0:
        other = traffic.train[follower]
        stuck = enters > enter_by and traffic.latest[2 * follower] < NEVER
        # A train that is held up once is late from there on: only more than that is new harm.
        paid = pushed_by if other == pushed else 0
        if stuck or push > paid:
            harm += np.inf if stuck else how.push * traffic.weight[other] * (push - paid)
            pushed, pushed_by = other, push
    last_entry = min(labels.closes[label], max(enters, enter_by) + how.give)
    closes = min(last_entry + least + traffic.extra_run[run], max(leaves, leave_by) + how.give)
    closes = min(closes, traffic.latest[2 * run + 1])
    if enters > last_entry or harm == np.inf or harm > how.limit:
        closes = -NEVER
    return _Passage(label, leader, serves, leaves, closes, pushed, pushed_by, harm)


@inline
def _first_leader(traffic: Traffic, schedule: Schedule, run: int, at: int) -> int:
    """Return the last run on a section that enters it before `at`."""
    leader = schedule.behind[run]
    if leader == NONE or schedule.ahead[leader] == NONE:
        leader = traffic.head[run] + 1
    while schedule.time[2 * leader] < at:
        leader = schedule.behind[leader]
    while schedule.time[2 * leader] >= at:
        leader = schedule.ahead[leader]
    return leader


@lean
def _extend(traffic: Traffic, schedule: Schedule, labels: Labels, label: int, how: Manner) -> None:
    """Make the labels that follow one: each gap of its section, with and without an extra stop."""
    run, opens = labels.run[label], labels.opens[label]
    weight = traffic.weight[traffic.train[run]]
    spare = min((how.limit - labels.harm[label]) / weight, NEVER)
    last = min(labels.closes[label], labels.in_time[run] + int(spare))
    may_add = traffic.optional[run] and not traffic.stops[run]
    leader = _first_leader(traffic, schedule, run, opens - how.reach)
    while schedule.time[2 * leader] <= last and leader != traffic.head[run] + 1:
        for serves in range(schedule.serves[run], 1 + max(schedule.serves[run], may_add)):
            way = _follow(traffic, schedule, labels, (label, int(leader), serves), how)
            if way.opens <= way.closes:
                _call(traffic, schedule, labels, way, how.limit)
        leader = schedule.behind[leader]


@inline
def _take_cheapest(labels: Labels) -> int:
    """Take the cheapest waiting label off the list; of equals, the furthest along."""
    best = 0
    for index in range(1, labels.sizes[1]):
        label, other = labels.waiting[index], labels.waiting[best]
        if labels.cost[label] < labels.cost[other] or (
            labels.cost[label] == labels.cost[other] and labels.run[label] > labels.run[other]
        ):
            best = index
    label = labels.waiting[best]
    labels.sizes[1] -= 1
    labels.waiting[best] = labels.waiting[labels.sizes[1]]
    return label


@inline
def _is_beaten(labels: Labels, label: int) -> bool:
    """Tell whether a label already extended can do all that this one can, at no more harm."""
    rival = labels.extended[labels.run[label]]
    while rival != NONE:
        if (
            labels.served[rival] <= labels.served[label]
            and labels.opens[rival] <= labels.opens[label]
            and labels.closes[rival] >= labels.closes[label]
            and labels.harm[rival] <= labels.harm[label]
        ):
            return True
        rival = labels.rival[rival]
    return False


@inline
def _begin(traffic: Traffic, schedule: Schedule, labels: Labels, train: int) -> None:
    """Work out `in_time` for the stops that a train must make, and make its first label."""
    first, stop = traffic.first[train], traffic.first[train + 1]
    at = traffic.planned[2 * stop - 1]
    labels.in_time[stop], labels.extended[stop] = at, NONE
    for run in range(stop - 1, first - 1, -1):
        serves = schedule.serves[run]
        if run + 1 < stop:
            at -= traffic.least_dwell[run, serves] + traffic.accelerate[run + 1] * serves
        at -= least_run(traffic, run, 0, serves)
        labels.in_time[run], labels.extended[run] = at, NONE
    labels.run[0], labels.parent[0], labels.served[0], labels.pushed[0] = first, NONE, 0, NONE
    labels.opens[0], labels.closes[0] = traffic.earliest[2 * first], traffic.latest[2 * first]
    labels.harm[0], labels.waiting[0], labels.sizes[0], labels.sizes[1] = 0.0, 0, 1, 1


@lean
def route(traffic: Traffic, schedule: Schedule, labels: Labels, train: int, how: Manner) -> bool:
    """Put a lifted train back on the line by its cheapest way. Return False if it has none.

    The calls that serve go on serving, and a pass becomes a stop where waiting there pays.
    """
    _begin(traffic, schedule, labels, train)
    while labels.sizes[1]:
        label = _take_cheapest(labels)
        run = labels.run[label]
        if run == traffic.first[train + 1]:
            while label != 0:
                run -= 1
                schedule.serves[run] = labels.served[label]
                # Left to `settle`, the track would go to the first to come, which at a junction may be wrong.
                schedule.time[2 * run + 1] = max(schedule.time[2 * run + 1], labels.track_free[label])
                link(schedule, run, labels.leader[label])
                label = labels.parent[label]
            return True
        if not _is_beaten(labels, label):
            labels.rival[label], labels.extended[run] = labels.extended[run], label
            _extend(traffic, schedule, labels, label, how)
    return False
