"""The rules of the track: what keeps a train from a passage, or from a stay at a station.

The train is that of the occupancy's claim. Its own occupations never count, nor do those of a trip that waits
to be timed, or that gives way to it.
"""

from graphs.arrays import Records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.occupancy import (
    AND_FAR_STATION,
    WAITING,
    Occupancy,
    after,
    enqueue,
    is_in_stretch,
    leaves_stretch,
    probe,
    probe_limit,
    probe_section,
    probe_stretch,
    probe_wrong_line,
    steps_early,
    takes_stretch,
    takes_track_from,
    wrong_line_start,
)
from graphs.blockage.passages import ADDED, NEVER
from graphs.blockage.track import BESIDE_FAILED, TRAINS, Track
from graphs.jit import inline, lean

# As a lead: even over a train that has entered the section before now, but has yet to arrive.
ALWAYS = 2 * NEVER


@inline
def _counts(occupancy: Occupancy, one: Records, other: Records) -> bool:
    is_own = other.trip == one.trip or (other.train == one.train and one.train != ADDED)
    return other.trip >= 0 and not is_own and occupancy.rank[unsigned(other.trip)] != WAITING


@lean
def _gives_way(occupancy: Occupancy, other: Records, since: int, lead: int) -> bool:
    """First come, first served. A train that has had to give way is behind from there on."""
    claim = occupancy.claim[0]
    is_behind = other.train != ADDED and occupancy.pushed[other.train] == claim.stamp
    is_ahead = other.since <= min(since, -1) and lead != ALWAYS  # and cannot be passed any more
    if occupancy.rank[other.trip] >= claim.rank or is_ahead:
        return False
    if (wide(other.since) + lead < since and not is_behind) or ADDED != other.train == claim.behind:
        return False
    occupancy.pushed[other.train], claim.pushes = claim.stamp, True
    if claim.displaces:
        enqueue(occupancy, other.trip, other.end)
    return True


@inline
def _is_alike(gap: int, planned: int) -> bool:
    return (gap > 0) == (planned > 0) and (gap < 0) == (planned < 0)


@inline
def _breaks_headway(headway: int, a: Records, b: Records) -> bool:
    """Trains in their planned order at an end of a section need no more than their planned gap there."""
    gap_in, gap_out = b.start - a.start, b.leaves - a.leaves
    if min(gap_in, gap_out) >= headway or max(gap_in, gap_out) <= -headway or max(a.leaves, b.leaves) < 0:
        return False
    planned, due_in = a.train != ADDED and b.train != ADDED, b.due_in - a.due_in
    due_out = b.due_out - a.due_out
    alike_in, alike_out = planned and _is_alike(gap_in, due_in), planned and _is_alike(gap_out, due_out)
    if abs(gap_in) < (min(headway, abs(due_in)) if alike_in else headway) and max(a.start, b.start) >= 0:
        return True
    if abs(gap_out) < (min(headway, abs(due_out)) if alike_out else headway):
        return True
    may_overtake = (alike_in and alike_out) or a.side * b.side < 0
    return min(gap_in, gap_out) < 0 < max(gap_in, gap_out) and not may_overtake


@inline
def _section_delay(track: Track, occupancy: Occupancy, section: int, one: Records) -> int:
    """Headways, a set-back that comes against the train, and a free track at the far station."""
    claim, tracks, taken = occupancy.claim[0], track.sections[unsigned(section)].tracks, 0
    for at in range(
        after(occupancy, section, one.leaves + track.headway) - 1, occupancy.first[section] - 1, -1
    ):
        other, delay = occupancy.occupations[unsigned(at)], 0
        if other.busy < one.start - track.headway:
            break
        if other.wrong_line:
            delay = (other.end + 1 - one.start) * (max(other.start, 0) <= min(one.leaves, other.end))
        elif _breaks_headway(track.headway, one, other):
            delay = max(
                min(other.start - one.start if one.start >= 0 else NEVER, other.leaves - one.leaves), 1
            )
        elif max(other.held_from, 0) <= one.leaves < other.end and _counts(occupancy, one, other):
            taken += 1
            delay = other.end - one.leaves if tracks == 1 else int(taken >= tracks)
        is_in_way = delay > 0 and _counts(occupancy, one, other)
        if is_in_way and not _gives_way(occupancy, other, claim.since, claim.lead):
            return delay
    return 0


@inline
def _stretch_delay(track: Track, occupancy: Occupancy, stretch: int, one: Records) -> int:
    """A closure, and trains that come the other way on one track."""
    claim, period, resource = occupancy.claim[0], track.stretches[stretch], len(track.sections) + stretch
    first, last = max(one.start, period.start, 0), min(one.end, period.end - 1)
    if first > last or period.closed:
        return 0 if first > last or one.is_exempt else period.end - one.start
    for at in range(after(occupancy, resource, last) - 1, occupancy.first[resource] - 1, -1):
        other = occupancy.occupations[unsigned(at)]
        if other.busy < first:
            break
        may_meet = (one.is_exempt and other.is_exempt and not period.failure) or (
            period.permanent and one.is_on_time and other.is_on_time
        )
        if (
            other.amount != one.amount
            and other.end >= first
            and not may_meet
            and _counts(occupancy, one, other)
        ) and not _gives_way(occupancy, other, min(claim.since, one.start), claim.opposing_lead):
            return min(other.end + 1, period.end) - one.start
    return 0


@inline
def _turning_delay(
    track: Track, passages: Records, times: Records, entry: int, member: Records, end: int
) -> int:
    """An added run in a stretch until `end` meets its own units, if they have just come the other way."""
    period, start = track.stretches[member.stretch], times[entry].enters
    for at in range(entry - 1, -1, -1):
        last = min(times[at].leaves + track.clearance, period.end) - 1
        if max(start, period.start, 0) > min(last, end) or period.closed:
            break
        if is_in_stretch(track, passages[at].section, member, -1):
            return last + 1 - start
    return 0


@inline
def _wrong_line_delay(occupancy: Occupancy, section: int, one: Records) -> int:
    """Another train on the track under one of a set-back's passages."""
    for at in range(after(occupancy, section, one.end) - 1, occupancy.first[section] - 1, -1):
        other = occupancy.occupations[at]
        if other.busy < one.start:
            break
        until = other.end if one.wrong_line == AND_FAR_STATION else other.leaves
        is_in_way = until >= max(one.start, 0) and _counts(occupancy, one, other)
        if is_in_way and not _gives_way(occupancy, other, one.since, occupancy.claim[0].opposing_lead):
            return until + 1 - one.start
    return 0


@lean
def _capacity_delay(track: Track, occupancy: Occupancy, capacity: int) -> int:
    """0 if a capacity has room for the probe. Or else the steps from its start until there is room again."""
    one, resource = occupancy.probe[0], len(track.sections) + len(track.stretches) + capacity
    void, void_from = 0, NEVER  # what those take that do not count, or give way, back to that step
    for step in range(min(one.end, occupancy.free.shape[1] - 1), max(one.start, 0) - 1, -1):
        lacking = one.amount - occupancy.free[capacity, step] if one.amount else 0
        if lacking <= void * (step >= void_from):
            continue
        void, void_from = 0, -NEVER
        for pushing in range(2):
            for at in range(after(occupancy, resource, step) - 1, occupancy.first[resource] - 1, -1):
                other = occupancy.occupations[at]
                if other.busy < step or lacking <= 0:
                    break
                if other.end < step or _counts(occupancy, one, other) != pushing:
                    continue
                if not pushing or _gives_way(occupancy, other, one.since, occupancy.claim[0].lead):
                    lacking, void = lacking - other.amount, void + other.amount
                    void_from = max(void_from, other.start)
        if lacking > 0:
            return step + 1 - one.start
    return 0


@inline
def layout_delay(track: Track, occupancy: Occupancy, row: int, train: int, first: int, last: int) -> int:
    """A free track from `first` to `last`, at a station whose `row` is a capacity."""
    if row < 0:
        return 0
    probe(occupancy, train, first, last).amount = 1
    return _capacity_delay(track, occupancy, row)


@lean
def passage_delay(
    track: Track, occupancy: Occupancy, passages: Records, times: Records, at: int, is_whole: bool
) -> int:
    """0 if a passage is clear. Or else how much later it must be at least, or the one that is `back` of it.

    Unless the run `is_whole`, the passages after this one have no times yet.
    """
    passage, own = passages[unsigned(at)], times[unsigned(at)]
    section, claim = track.sections[unsigned(passage.section)], occupancy.claim[0]
    claim.back = 0
    for member in track.members[section.first_stretch : section.end_stretch]:
        if not is_whole or leaves_stretch(track, passages, at, member):
            entry = probe_stretch(track, occupancy, passages, times, at, member)
            if not takes_stretch(track, passages, times, (entry, at), member):
                continue
            delay = _stretch_delay(track, occupancy, member.stretch, occupancy.probe[0])
            if track.stretches[member.stretch].failure == BESIDE_FAILED:
                delay = min(delay, steps_early(passages, times, entry, at) if member.direction > 0 else NEVER)
            elif not delay and passage.train == ADDED:
                delay = _turning_delay(track, passages, times, entry, member, occupancy.probe[0].end)
            if delay:
                claim.back = at - entry
                return NEVER if passages[entry].has_left else delay
    delay = _section_delay(track, occupancy, passage.section, probe_section(occupancy, passage, own))
    if delay:
        return delay
    for limit in track.limits[section.first_limit : section.end_limit]:
        if probe_limit(occupancy, passage, own, limit) and _capacity_delay(track, occupancy, limit.capacity):
            return 1 if limit.counts == TRAINS else limit.end - occupancy.probe[0].since
    first = wrong_line_start(passages, at)
    for back in range(first, at + 1):
        one = probe_wrong_line(occupancy, times, first, back, at)
        delay = _wrong_line_delay(occupancy, passages[back].wrong_line, one)
        if delay:
            claim.back = at - first
            return NEVER if passages[first].has_left else delay
    return 0


@inline
def _others_held(occupancy: Occupancy, section: int, one: Records, arriving: Records) -> int:
    """How many trains wait at a section's far station when one arrives, beside that one and the probe's."""
    held = 0
    for at in range(after(occupancy, section, arriving.leaves) - 1, occupancy.first[section] - 1, -1):
        other = occupancy.occupations[unsigned(at)]
        if other.busy <= arriving.leaves:
            break
        is_there = other.held_from <= arriving.leaves < other.end and other.trip != arriving.trip
        held += is_there and _counts(occupancy, one, other)
    return held


@inline
def _standing_delay(track: Track, occupancy: Occupancy, section: int, one: Records) -> int:
    """A train that stands at a section's far station must keep no other out, and meet no set-back."""
    claim, tracks = occupancy.claim[0], track.sections[section].tracks
    for at in range(after(occupancy, section, one.end) - 1, occupancy.first[section] - 1, -1):
        other, delay = occupancy.occupations[unsigned(at)], 0
        if other.busy < one.leaves:
            break
        if other.wrong_line == AND_FAR_STATION and other.end >= max(one.leaves, 0):
            delay = other.end + 1 - one.leaves
        elif not other.wrong_line and max(one.held_from, 0) <= other.leaves < one.end:
            is_full = tracks == 1 or _others_held(occupancy, section, one, other) + 1 >= tracks
            delay = (other.leaves + 1 - one.held_from) * is_full
        lead = ALWAYS if other.since < 0 <= claim.lead else claim.lead
        if delay and _counts(occupancy, one, other) and not _gives_way(occupancy, other, one.start, lead):
            return delay
    return 0


@lean
def stay_delay(
    track: Track, occupancy: Occupancy, arriving: Records, leaving: Records, times: Records
) -> int:
    """0 if a train that came at the times `arriving` can stay until the passage `leaving` has its `times`.

    Or else how much later it must come at least.
    """
    section, train = track.sections[unsigned(arriving.section)], wide(leaving.train)
    delay = layout_delay(track, occupancy, section.arriving, train, arriving.leaves, times.enters)
    for kind in range(track.held_kinds if times.hold < NEVER and section.depot >= 0 else 0):
        probe(occupancy, train, times.hold, times.enters - 1).amount = track.sizes[
            kind, occupancy.claim[0].value
        ]
        delay = delay if delay else _capacity_delay(track, occupancy, kind * track.depots + section.depot)
    if delay or times.enters == arriving.leaves:
        return delay
    one = probe(occupancy, train, arriving.enters, times.enters)
    one.leaves, one.held_from = arriving.leaves, takes_track_from(track, arriving, leaving, times.hold)
    return _standing_delay(track, occupancy, arriving.section, one)
