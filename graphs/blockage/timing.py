"""The timing kernel: a run's earliest path through the DAG of its calls and steps, past all other trains.

The search is depth first. A train goes as far as it can, and where it can neither go on nor stay, it waits
further back. Its departures from a call are tried in order of time, so that no node is visited twice.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Records, records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.conflicts import layout_delay, passage_delay, stay_delay
from graphs.blockage.occupancy import Occupancy
from graphs.blockage.passages import ADDED, MAY, NEVER, new_times
from graphs.blockage.track import END, LONGER, START, Track
from graphs.jit import inline, lean

# For each passage. If it has left its near station, the steps are those of its exit; or else of its entry.
NODE = np.dtype(
    [
        ("earliest", np.int64),  # given: the range of steps
        ("latest", np.int64),
        ("changes_stop", np.int64),  # and 1 to stop at the far station though it was to pass, or to skip it
        ("step", np.int64),  # scratch: the one to try next,
        ("halts", np.int64),  # whether with a halt at the far station,
        ("skip", np.int64),  # the steps for which passing there is no use,
        ("failed", np.int64),  # and the step before which all have failed
    ]
)
TERMS = np.dtype(
    [
        ("last_hold", np.int64),  # the last step at which a hold or a set-back may start
        ("place", np.int64),  # it waits for others only at stations whose `place` is at most this
        ("first_arrival", np.int64),  # the range of its arrival at the end
        ("last_arrival", np.int64),
        ("ends", np.int64),  # 1 if it does not run on from there
    ]
)


class Timing(NamedTuple):
    """The question to the kernel, and its answer."""

    terms: Records  # [1] TERMS
    nodes: Records  # NODE
    times: Records  # TIMES: given, those of the passage before the first; then those of each passage


def new_timing(passages: int) -> Timing:
    return Timing(records(1, TERMS), records(passages, NODE), new_times(passages + 1))


@inline
def _slow_running(track: Track, passage: Records, before: Records, times: Records) -> int:
    """The steps that slow running adds. Whether a zone slows a run is settled where the run enters it."""
    times.zones = longer = 0
    for bit in range(track.zones.shape[1]):
        zone = track.zones[passage.section, bit]
        is_slowed = int(zone[START] <= times.enters < zone[END])
        may_go_on = before.section >= 0 and not passage.sets_back and zone[START] < zone[END]
        if may_go_on and track.zones[before.section, bit, START] < track.zones[before.section, bit, END]:
            is_slowed = before.zones >> bit & 1
        times.zones, longer = times.zones | is_slowed << bit, longer + is_slowed * zone[LONGER]
    return longer


@inline
def could_leave(passage: Records, before: Records) -> int:
    """When a train could enter a section, given its times on the one before. Any longer wait is a hold."""
    dwell = passage.other_dwell if before.changes_stop else passage.dwell
    return max(wide(passage.ready), before.leaves + dwell)


@inline
def set_times(
    track: Track, passage: Records, before: Records, times: Records, step: int, halts: bool
) -> None:
    """The times of a passage that is entered at `step`; or, if the train is in it, left no sooner.

    `times` must already say whether its stop is changed.
    """
    times.section, times.enters = passage.section, passage.earliest if passage.has_left else step
    longer = _slow_running(track, passage, before, times)
    times.slowed, times.halts, times.hold = before.slowed + longer, halts, NEVER
    leaves, saved = passage.soonest + passage.brake * halts, passage.saves_in * times.changes_stop
    if passage.has_left:
        leaves = max(leaves - saved, min(leaves, max(passage.due_out, times.enters + 1)))
        times.leaves = leaves if passage.is_over else max(leaves, step)
        times.hold = leaves if leaves < times.leaves else NEVER
        return
    running = max(passage.run - saved - passage.saves_out * before.changes_stop, min(passage.run, 1))
    running += longer + passage.accelerate * before.halts + passage.brake * halts
    times.leaves = max(leaves, step + running)
    if could_leave(passage, before) < step and (passage.continues or passage.train != ADDED):
        times.hold = could_leave(passage, before)


@inline
def closed_for(track: Track, station: int, step: int) -> int:
    """The steps from this one on for which a station is closed to passengers."""
    until = step
    for at in range(len(track.closures)):
        if track.closures[at, 0] == station and track.closures[at, 1] <= until < track.closures[at, 2]:
            until = track.closures[at, 2]
    return until - step


@inline
def may_wait(passage: Records, before: Records, times: Records) -> bool:
    """Whether a run may wait as long as its `times` say, the other trains and the window aside."""
    if passage.has_left:
        return passage.may_hold or times.hold == NEVER or times.leaves == 0
    stands = times.enters > before.leaves
    is_in_time = times.enters <= passage.latest + before.slowed
    return is_in_time and (before.halts or not stands) and (passage.may_hold or times.hold == NEVER)


@inline
def _keeps_terms(terms: Records, node: Records, passage: Records, times: Records) -> bool:
    if passage.has_left:
        is_due = times.hold == NEVER or times.leaves == 0
        return is_due or (times.hold <= terms.last_hold and times.leaves <= node.latest)
    if times.enters > node.latest or (passage.sets_back and times.enters > terms.last_hold):
        return False
    is_forced = times.enters == max(node.earliest, passage.earliest)
    return times.hold == NEVER or (
        times.hold <= terms.last_hold and (is_forced or passage.place <= terms.place)
    )


@inline
def _end_delay(track: Track, occupancy: Occupancy, passages: Records, timing: Timing, at: int) -> int:
    """How much later a passage must be for a run to start, end or turn as it does there."""
    passage, times, terms = passages[at], timing.times[at + 1], timing.terms[0]
    section, is_final = track.sections[passage.section], at + 1 == len(passages)
    starts = timing.times[at].section < 0 and not passage.has_left
    delay = terms.first_arrival - times.leaves if is_final else 0
    if passage.carries and len(track.closures):
        if passage.sets_back or (starts and not passage.is_first):
            delay = max(delay, closed_for(track, section.origin, times.enters))
        if terms.ends and not passage.is_last if is_final else passages[at + 1].sets_back:
            delay = max(delay, closed_for(track, section.destination, times.leaves))
    # Where standing stock counts, a run's own composition is among it, so those tracks are left to the flow.
    own_rows, train = len(track.sizes) * track.depots, wide(passage.train)
    if delay <= 0 and starts and train != ADDED and section.starting >= own_rows:
        delay = layout_delay(track, occupancy, section.starting, train, times.enters, times.enters)
    if delay <= 0 and is_final and terms.ends and section.arriving >= own_rows:
        delay = layout_delay(track, occupancy, section.arriving, train, times.leaves, times.leaves)
    return max(delay, 0)


@inline
def _delay(
    track: Track, occupancy: Occupancy, passages: Records, timing: Timing, at: int, is_whole: bool
) -> int:
    """0 if a passage can have its times, and the stay before it. Or else as `passage_delay`."""
    passage, before = passages[unsigned(at)], timing.times[unsigned(at)]
    times = timing.times[unsigned(at + 1)]
    if passage.is_over:
        return 0
    if before.section >= 0 and not passage.has_left:
        occupancy.claim[0].back, delay = 1, stay_delay(track, occupancy, before, passage, times)
        if delay:
            return delay
    wanted = max(could_leave(passage, before), passage.earliest, timing.nodes[unsigned(at)].earliest)
    occupancy.claim[0].since = min(wanted, times.enters)
    delay = passage_delay(track, occupancy, passages, timing.times[1:], at, is_whole)
    return delay if delay else _end_delay(track, occupancy, passages, timing, at)


@inline
def has_choice(passages: Records, at: int) -> bool:
    """Whether a run may either pass a passage's far station or halt there."""
    goes_on = at + 1 < len(passages) and not passages[at + 1].sets_back
    return passages[at].to_pass and goes_on and not passages[at].is_over


@inline
def _may_choose(passages: Records, timing: Timing, at: int) -> bool:
    """As `has_choice`. An extra stop is always made; one that is to be skipped, if the train must wait."""
    if timing.nodes[unsigned(at)].changes_stop:
        return passages[at].stops and passages[at].other_stop == MAY
    return has_choice(passages, at)


@inline
def _first_halts(passages: Records, timing: Timing, at: int) -> bool:
    skips = timing.nodes[unsigned(at)].changes_stop != 0 and passages[at].stops
    return not (skips or _may_choose(passages, timing, at))


@inline
def may_halt(passage: Records, onward: Records, times: Records) -> bool:
    """Where a train may not be held, it halts only if it is not ready to go on."""
    return onward.may_hold or max(onward.ready, onward.earliest) > times.leaves - passage.brake


@inline
def _arrive(passages: Records, timing: Timing, at: int) -> None:
    """Set out to try a passage, now that the one before has its times."""
    passage, node, before = passages[unsigned(at)], timing.nodes[unsigned(at)], timing.times[unsigned(at)]
    node.step, node.halts, node.skip = max(node.earliest, 0), _first_halts(passages, timing, at), NEVER
    if not passage.has_left:
        # With no time lost in braking, a halt shows only by lasting.
        stands = at > 0 and before.halts and has_choice(passages, at - 1) and not passages[at - 1].brake
        stands = stands and not before.changes_stop
        node.step = max(could_leave(passage, before), before.leaves + stands, passage.earliest, node.earliest)
        node.step = max(node.step, node.failed if before.halts else 0)


@inline
def _advance(
    track: Track, occupancy: Occupancy, passages: Records, timing: Timing, at: int
) -> tuple[int, int]:
    """Give a passage the next times that are clear, and return (0, 0).

    If it has none left, return how many passages back the run must be later, and by how much at least.
    """
    passage, node, terms = passages[unsigned(at)], timing.nodes[unsigned(at)], timing.terms[0]
    before, times = timing.times[unsigned(at)], timing.times[unsigned(at + 1)]
    chooses, changes = _may_choose(passages, timing, at), node.changes_stop != 0
    must_halt = at + 1 < len(passages) or terms.ends != 0 or not passage.to_pass or changes
    while node.step < NEVER:
        halts = node.halts != 0 and must_halt
        times.changes_stop = changes and halts != passage.stops
        set_times(track, passage, before, times, node.step, halts)
        is_in_range = times.leaves <= terms.last_arrival and _keeps_terms(terms, node, passage, times)
        if not (is_in_range and may_wait(passage, before, times)):
            return 1, max(times.enters - times.hold, 1) if before.halts and not passage.has_left else 1
        delay, occupancy.claim[0].back = NEVER - 1, 0
        if times.changes_stop and passage.stops and times.enters <= passage.due_in and not passage.has_left:
            delay = 1  # only a late train skips a stop
        elif changes or not (halts and chooses) or may_halt(passage, passages[at + 1], times):
            delay = _delay(track, occupancy, passages, timing, at, False)
        back = occupancy.claim[0].back * (delay > 0)
        if delay == NEVER or (back and (node.halts or not chooses or back == 1)):
            return max(back, 1), delay
        delay = 1 if back else delay
        node.skip = min(node.skip, max(delay, 1))
        if node.halts or not chooses:
            now = times.leaves if passage.has_left and not chooses else node.step
            node.step = NEVER if passage.is_over else now + node.skip
            node.halts, node.skip = _first_halts(passages, timing, at), NEVER
            node.failed = node.step if before.halts else node.failed
        else:
            node.halts = True
        if delay == 0:
            return 0, 0
    return 1, 1


@inline
def _retreat(passages: Records, timing: Timing, at: int, delay: int) -> None:
    """Go back to a passage, whose times must be at least so much later than those that it has."""
    node, times = timing.nodes[at], timing.times[at + 1]
    if not _may_choose(passages, timing, at):
        node.step = max(node.step, (times.leaves if passages[at].has_left else times.enters) + delay)
        node.failed = node.step if timing.times[at].halts else node.failed


@lean
def find_times(track: Track, occupancy: Occupancy, passages: Records, timing: Timing) -> int:
    """Fill in the earliest times of a run. Returns how many passages it can make: all, if it has a path."""
    for at in range(len(passages)):
        timing.nodes[unsigned(at)].failed = 0
    at = furthest = 0
    _arrive(passages, timing, at)
    while at >= 0:
        back, delay = _advance(track, occupancy, passages, timing, at)
        if back == 0:
            at, furthest = at + 1, max(furthest, at + 1)
            if at == len(passages):
                break
            _arrive(passages, timing, at)
            continue
        passage, node, before = passages[at], timing.nodes[at], timing.times[at]
        is_too_late = (
            node.step > min(node.latest, passage.latest + before.slowed) and not track.zones.shape[1]
        )
        is_too_late |= timing.times[at + 1].leaves > timing.terms[0].last_arrival
        if delay == NEVER or (is_too_late and not (at and _may_choose(passages, timing, at - 1))):
            break
        at -= back
        if at >= 0:
            _retreat(passages, timing, at, delay)
    return furthest


@lean
def first_conflict(track: Track, occupancy: Occupancy, passages: Records, timing: Timing) -> int:
    """The first passage of a run that cannot have the times that `timing` holds; or -1."""
    for at in range(len(passages)):
        if _delay(track, occupancy, passages, timing, at, True):
            return at
    return -1
