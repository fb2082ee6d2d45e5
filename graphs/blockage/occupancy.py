"""Who uses which resource when: a list of *occupations* for each, in order of their start.

Booking checks nothing, so the lists may hold conflicts until a train is timed anew.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Ints, Longs, Records, Shorts, ints, records, scratch
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.passages import ADDED, NEVER
from graphs.blockage.track import ARRIVALS, BESIDE_FAILED, DEPARTURES, TRAINS, Track
from graphs.jit import inline, lean

OCCUPATION = np.dtype(
    [
        ("trip", np.int32),  # whose it is; -1 for a place in the list that is free
        ("train", np.int32),
        ("start", np.int16),
        ("end", np.int16),  # its last step; on a section, that of its departure from the far station
        ("busy", np.int16),  # the latest end of this one and all before it
        ("since", np.int16),  # when it came, by which the first to come is served
        ("leaves", np.int16),  # on a section: the exit,
        ("held_from", np.int16),  # the start of a wait on a track of the far station, or NEVER,
        ("due_in", np.int16),  # and the timetable's times
        ("due_out", np.int16),
        ("amount", np.int8),  # of a capacity, what it takes; on a stretch, its direction
        ("is_exempt", np.bool_),  # it may leave a closed stretch, and meet another that is exempt
        ("is_on_time", np.bool_),  # at both ends of a stretch
        ("side", np.int8),  # on a section: 1 for a train that has failed there, -1 for one that passes it
        ("wrong_line", np.int8),  # for a set-back against a section: one of the two below; or 0
    ],
    align=True,
)
AGAINST_SECTION, AND_FAR_STATION = 1, 2

# How a hop, leaving at step 0, would use a section or a stretch.
USE = np.dtype([(name, np.int32) for name in ("hop", "start", "end", "direction")])

# On whose behalf the occupancy is asked or changed, and whom that may push aside.
CLAIM = np.dtype(
    [
        ("trip", np.int64),
        ("value", np.int64),  # its composition
        ("since", np.int64),  # from when it has wanted to enter the section at hand
        ("rank", np.int64),  # trips of a lower rank give way,
        ("lead", np.int64),  # unless they came more than so many steps before it;
        ("opposing_lead", np.int64),  # the same for those that come the other way
        ("behind", np.int64),  # the train that has pushed it aside, and does not give way; or ADDED
        ("stamp", np.int64),  # counts the claims
        ("pushes", np.bool_),  # the answer: whether any trip would have to give way
        ("back", np.int64),  # and how many passages before the one at hand a delay must begin
        ("displaces", np.bool_),  # those that do are put in the queue
        ("queued", np.int64),  # the length of the queue
    ],
    align=True,
)
WAITING = -1  # the rank of a trip whose occupations are void,
FIXED = 1 << 60  # and of one that never gives way


class Occupancy(NamedTuple):
    occupations: Records  # OCCUPATION
    first: Ints  # [resources + 1] where each list begins,
    end: Ints  # [resources] and ends
    free: Shorts  # as `Track.capacity`: what is left
    is_stale: Flags  # [capacities] it has changed since somebody last cleared this
    rank: Longs  # [trips]
    pushed: Longs  # [trains + 1] the stamp of the last claim that each had to give way to
    queue: Longs  # [trips, 2] those that wait to be timed, each with the step at which its trouble starts
    claim: Records  # [1] CLAIM
    probe: Records  # [1] OCCUPATION: the one at hand
    uses: Records  # USE, by resource
    first_use: Ints  # [sections + stretches + 1]
    slots: Ints  # [hops, steps] the trip of each hop at each departure
    shaded: Shorts  # [trips] the occupations in the way of each such trip, were it not to wait


def new_occupancy(track: Track, room: Longs, trips: int, trains: int) -> Occupancy:
    """With `room` for so many occupations of each section, and no hops to keep track of."""
    stretches = np.zeros(len(track.stretches), np.int64)
    capacities = np.zeros(len(track.capacity) + 1, np.int64)
    sections = track.sections
    np.add.at(
        stretches, track.members.stretch, np.repeat(room, sections.end_stretch - sections.first_stretch)
    )
    np.add.at(capacities, track.limits.capacity, np.repeat(room, sections.end_limit - sections.first_limit))
    rooms = [
        np.where(sections.depot < 0, -1, sections.depot + k * track.depots) for k in range(track.held_kinds)
    ]
    for rows in (sections.starting, sections.arriving, *rooms):
        np.add.at(capacities, rows, room)
    first = ints(np.cumsum(np.concatenate([[0], room, stretches, capacities[:-1]])))
    return Occupancy(
        scratch(first[-1], OCCUPATION),
        first,
        first[:-1].copy(),
        track.capacity.copy(),
        np.ones(len(track.capacity), np.bool_),
        np.zeros(trips, np.int64),
        np.zeros(trains + 1, np.int64),
        np.zeros((trips, 2), np.int64),
        records(1, CLAIM),
        records(1, OCCUPATION),
        records(0, USE),
        np.zeros(len(sections) + len(stretches) + 1, np.int32),
        np.zeros((0, 0), np.int32),
        np.zeros(trips, np.int16),
    )


@inline
def after(occupancy: Occupancy, resource: int, step: int) -> int:
    """The place of a resource's first occupation that starts after a step."""
    low, high = wide(occupancy.first[unsigned(resource)]), wide(occupancy.end[unsigned(resource)])
    while low < high:
        middle = (low + high) >> 1
        is_later = occupancy.occupations[unsigned(middle)].start > step
        low, high = low if is_later else middle + 1, middle if is_later else high
    return low


@inline
def enqueue(occupancy: Occupancy, trip: int, step: int) -> None:
    """Make a trip's occupations void until it has been timed anew."""
    claim = occupancy.claim[0]
    if occupancy.rank[trip] != WAITING and claim.queued < len(occupancy.queue):
        occupancy.rank[trip] = WAITING
        occupancy.queue[claim.queued, 0], occupancy.queue[claim.queued, 1] = trip, step
        claim.queued += 1


@inline
def _update_busy(occupancy: Occupancy, resource: int, first: int, last: int) -> None:
    """After the occupations from `first` to `last` have changed."""
    occupations = occupancy.occupations
    busy = occupations[unsigned(first - 1)].busy if first > occupancy.first[resource] else -NEVER
    for at in range(first, occupancy.end[resource]):
        one = occupations[unsigned(at)]
        busy = max(busy, one.end)
        if at > last and one.busy == busy:
            break
        one.busy = busy


@inline
def _insert(occupancy: Occupancy, resource: int, one: Records) -> None:
    """Only those between its place and the nearest free one move."""
    occupations, first, end = occupancy.occupations, occupancy.first[resource], occupancy.end[resource]
    place = after(occupancy, resource, one.start)
    left, right, has_room = place - 1, place, end < occupancy.first[resource + 1]
    while left >= first or right < end + has_room:
        if left >= first and occupations[unsigned(left)].trip < 0:
            for at in range(left, place - 1):
                occupations[unsigned(at)] = occupations[unsigned(at + 1)]
            place = right = place - 1
            break
        if (right < end and occupations[unsigned(right)].trip < 0) or (right == end and has_room):
            for at in range(right, place, -1):
                occupations[unsigned(at)] = occupations[unsigned(at - 1)]
            left, occupancy.end[resource] = place, max(end, right + 1)
            break
        left, right = left - 1, right + 1
    else:
        return  # far more trains than could ever keep their headways
    occupations[unsigned(place)] = one
    _update_busy(occupancy, resource, left, right)


@inline
def _remove(occupancy: Occupancy, resource: int, one: Records) -> None:
    for at in range(after(occupancy, resource, one.start) - 1, occupancy.first[resource] - 1, -1):
        other = occupancy.occupations[unsigned(at)]
        if other.trip == one.trip and other.start == one.start and other.end == one.end:
            other.trip, other.end = -1, -NEVER
            _update_busy(occupancy, resource, at, at)
            return


@lean
def _list(occupancy: Occupancy, resource: int, sign: int) -> None:
    """Put the probe in a resource's list (`sign` 1), or take it out (-1)."""
    if sign > 0:
        _insert(occupancy, resource, occupancy.probe[0])
    else:
        _remove(occupancy, resource, occupancy.probe[0])


@inline
def probe(occupancy: Occupancy, train: int, start: int, end: int) -> Records:
    """Set the probe to a plain occupation of the claim's trip."""
    one = occupancy.probe[0]
    one.trip, one.train, one.start, one.since = occupancy.claim[0].trip, train, start, start
    one.end, one.leaves, one.held_from, one.wrong_line = end, end, NEVER, 0
    return one


@inline
def probe_section(occupancy: Occupancy, passage: Records, times: Records) -> Records:
    one = probe(occupancy, passage.train, times.enters, times.leaves)
    one.due_in, one.due_out = passage.due_in, passage.due_out
    one.side = 1 if passage.has_failed else -int(times.enters < passage.bypass_until or times.leaves < 0)
    one.since = min(times.enters, times.hold) if passage.continues else times.enters
    return one


@inline
def is_in_stretch(track: Track, section: int, member: Records, way: int = 1) -> bool:
    """In the member's direction; or with `way` -1, against it."""
    for other in track.members[track.sections[section].first_stretch : track.sections[section].end_stretch]:
        if other.stretch == member.stretch and other.direction == way * member.direction:
            return True
    return False


@inline
def leaves_stretch(track: Track, passages: Records, at: int, member: Records) -> bool:
    """Whether a passage is the last of its leg or added run in a stretch."""
    goes_on = at + 1 < len(passages) and passages[at + 1].continues
    return not (goes_on and is_in_stretch(track, passages[at + 1].section, member))


@inline
def probe_stretch(
    track: Track, occupancy: Occupancy, passages: Records, times: Records, at: int, member: Records
) -> int:
    """Set the probe to a run's time in a stretch, up to a passage. Returns the one by which it entered."""
    entry = at
    while entry and passages[entry].continues and is_in_stretch(track, passages[entry - 1].section, member):
        entry -= 1
    first, last = passages[entry], passages[at]
    one = probe(occupancy, last.train, times[entry].enters, times[at].leaves + track.clearance - 1)
    one.amount, one.is_exempt = member.direction, first.has_left or first.is_exempt
    one.is_on_time = last.train != ADDED and one.start == first.due_in and times[at].leaves == last.due_out
    return entry


@inline
def steps_early(passages: Records, times: Records, entry: int, at: int) -> int:
    """If a run passes a failed train in some passages: how much later it need not. Or else 0."""
    early = 0
    for own in range(entry, at + 1):
        early = max(early, wide(passages[own].bypass_until) - times[own].enters)
    return early


@inline
def takes_stretch(
    track: Track, passages: Records, times: Records, ends: tuple[int, int], member: Records
) -> bool:
    """Going a failed train's way, one that passes it takes the track beside it, and all others its own."""
    kind = track.stretches[member.stretch].failure
    if not kind or member.direction < 0:
        return True
    return (steps_early(passages, times, ends[0], ends[1]) > 0) == (kind == BESIDE_FAILED)


@inline
def probe_limit(occupancy: Occupancy, passage: Records, times: Records, limit: Records) -> bool:
    """Set the probe to what a passage takes of a limit. Returns whether it takes anything."""
    step = times.leaves if limit.counts == ARRIVALS else times.enters
    first, last = max(times.enters, limit.start, 0), min(times.leaves, limit.end - 1)
    if limit.counts in (DEPARTURES, ARRIVALS):
        first, last = 0, 0 if max(limit.start, 0) <= step < limit.end else -1
    one = probe(occupancy, passage.train, first, last)
    one.amount, one.since = 1, first if limit.counts == TRAINS else step
    return first <= last


@inline
def wrong_line_start(passages: Records, at: int) -> int:
    """If a set-back reaches its crossover by a passage, the one by which it set out; or else `at + 1`."""
    first = at + 1
    if passages[at].wrong_line >= 0 and (first == len(passages) or passages[first].wrong_line < 0):
        while first and passages[first - 1].wrong_line >= 0:
            first -= 1
    return first


@inline
def probe_wrong_line(occupancy: Occupancy, times: Records, first: int, at: int, last: int) -> Records:
    """Set the probe to the track under passage `at` of a set-back, which is against it `first` to `last`."""
    one = probe(occupancy, ADDED, times[first].enters, times[last].leaves)
    one.wrong_line = AGAINST_SECTION if at == first else AND_FAR_STATION
    return one


@inline
def _shade(occupancy: Occupancy, hop: int, first: int, last: int, sign: int) -> None:
    for step in range(max(first, 0), min(last + 1, occupancy.slots.shape[1])):
        occupancy.shaded[unsigned(occupancy.slots[unsigned(hop), unsigned(step)])] += sign


@inline
def _book_section(track: Track, occupancy: Occupancy, section: int, sign: int) -> None:
    one, gap = occupancy.probe[0], track.headway - 1
    _list(occupancy, section, sign)
    is_held = one.held_from < NEVER and track.sections[section].tracks == 1
    for at in range(occupancy.first_use[section], occupancy.first_use[section + 1]):
        use = occupancy.uses[unsigned(at)]
        entry, leaving = one.start - use.start, one.leaves - use.end
        last = max(max(entry, leaving) + gap, (one.end - 1 - use.end) if is_held else -NEVER)
        _shade(occupancy, use.hop, min(entry, leaving) - gap, last, sign)


@inline
def _book_stretch(track: Track, occupancy: Occupancy, stretch: int, sign: int) -> None:
    one, period, resource = occupancy.probe[0], track.stretches[stretch], len(track.sections) + stretch
    first, last = max(one.start, period.start, 0), min(one.end, period.end - 1)
    if first <= last and not period.closed:
        _list(occupancy, resource, sign)
        for use in occupancy.uses[occupancy.first_use[resource] : occupancy.first_use[resource + 1]]:
            if use.direction != one.amount and not (period.failure and use.direction > 0):
                _shade(occupancy, use.hop, first - use.end, last - use.start, sign)


@lean
def _book_capacity(track: Track, occupancy: Occupancy, capacity: int, sign: int) -> None:
    one = occupancy.probe[0]
    _list(occupancy, len(track.sections) + len(track.stretches) + capacity, sign)
    for step in range(max(one.start, 0), min(one.end + 1, occupancy.free.shape[1])):
        occupancy.free[capacity, step] -= sign * one.amount
    occupancy.is_stale[capacity] = True


@inline
def book_tracks(
    track: Track, occupancy: Occupancy, row: int, train: int, stay: tuple[int, int], sign: int
) -> None:
    """One of a station's tracks for the steps of a `stay`, both included, if `row` is a capacity."""
    if row >= 0:
        probe(occupancy, train, stay[0], stay[1]).amount = 1
        _book_capacity(track, occupancy, row, sign)


@inline
def book_arrival(track: Track, occupancy: Occupancy, train: int, times: Records, sign: int) -> None:
    """The track on which a run ends, unless its composition counts for it as standing stock."""
    row = track.sections[times.section].arriving
    if row >= len(track.sizes) * track.depots:
        book_tracks(track, occupancy, row, train, (times.leaves, times.leaves), sign)


@inline
def book_departure(track: Track, occupancy: Occupancy, train: int, times: Records, sign: int) -> None:
    """The track from which a run starts."""
    row = track.sections[times.section].starting
    book_tracks(track, occupancy, row, train, (times.enters, times.enters), sign)


@inline
def book_stay(
    track: Track, occupancy: Occupancy, train: int, arriving: Records, hold: int, departure: int, sign: int
) -> None:
    """What a train takes of a station that it runs through, if it is held there from `hold` on."""
    section = track.sections[unsigned(arriving.section)]
    book_tracks(track, occupancy, section.arriving, train, (wide(arriving.leaves), wide(departure)), sign)
    for kind in range(track.held_kinds if hold < departure and section.depot >= 0 else 0):
        probe(occupancy, train, hold, departure - 1).amount = track.sizes[kind, occupancy.claim[0].value]
        _book_capacity(track, occupancy, kind * track.depots + section.depot, sign)


@inline
def takes_track_from(track: Track, arriving: Records, leaving: Records, hold: int) -> int:
    """From when a train takes one of the tracks that go with its section: failed, ended or held; or NEVER."""
    section = track.sections[unsigned(arriving.section)]
    if not section.tracks or leaving.has_left:
        return NEVER
    if leaving.stands_from < NEVER:
        return wide(leaving.stands_from)
    return arriving.leaves if leaving.sets_back else hold if section.depot < 0 else NEVER


@lean
def book(track: Track, occupancy: Occupancy, passages: Records, times: Records, sign: int) -> None:
    """Book (`sign` 1) or release (-1) what the claim's trip takes, but for the tracks at its two ends."""
    for at in range(len(passages)):
        passage, own, section = passages[at], times[at], track.sections[unsigned(passages[at].section)]
        one = probe_section(occupancy, passage, own)
        if at + 1 < len(passages):
            leaving = times[at + 1]
            hold = NEVER if passages[at + 1].has_left else leaving.hold
            one.end, one.held_from = leaving.enters, takes_track_from(track, own, passages[at + 1], hold)
            _book_section(track, occupancy, passage.section, sign)
            book_stay(track, occupancy, passage.train, own, hold, leaving.enters, sign)
        else:
            _book_section(track, occupancy, passage.section, sign)
        for member in track.members[section.first_stretch : section.end_stretch]:
            if leaves_stretch(track, passages, at, member):
                entry = probe_stretch(track, occupancy, passages, times, at, member)
                if takes_stretch(track, passages, times, (entry, at), member):
                    _book_stretch(track, occupancy, member.stretch, sign)
        for limit in track.limits[section.first_limit : section.end_limit]:
            if probe_limit(occupancy, passage, own, limit):
                _book_capacity(track, occupancy, limit.capacity, sign)
        first = wrong_line_start(passages, at)
        for back in range(first, at + 1):
            probe_wrong_line(occupancy, times, first, back, at)
            _list(occupancy, passages[back].wrong_line, sign)
