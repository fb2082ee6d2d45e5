"""The order of trains on one stretch of single track, by dynamic programming.

Each direction keeps its own order, so a state is how many trains of each have been run or cancelled. It
keeps the few best labels, which differ in when the track is free and in the units that one side owes.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Longs, Records, scratch
from graphs.blockage.passages import NEVER
from graphs.jit import inline, lean

LABELS = 12  # of a state
CANCELLED = -NEVER  # as the step at which a train enters
FORCED = 1e9  # the price of a train that must run, and enters later than it may

# The trains of direction 0 come first, and each direction's are in order of `ready`.
CROSSING = np.dtype(
    [
        ("ready", np.int64),  # the range of steps at which it may enter
        ("latest", np.int64),
        ("steps", np.int64),  # until a train can enter the other way
        ("worth", np.float64),  # the price of cancelling it; infinite if it must run
        ("delay", np.float64),  # and that of a step's wait
    ]
)
LABEL = np.dtype(
    [
        ("cost", np.float64),
        ("rank", np.float64),  # the cost, and a guess at the waits and gaps that it forces on the next trains
        ("entered", np.int16, (2,)),  # when the last train of each direction did,
        ("free", np.int16, (2,)),  # and from when the other direction may
        ("owed", np.int16),  # the cancelled trains of direction 0, less those of direction 1
        ("entry", np.int16),  # of the train that was decided last,
        ("crossing", np.int32),  # which is this one
        ("parent", np.int32),
    ],
    align=True,
)


class Terms(NamedTuple):
    first_back: int  # the first crossing of direction 1
    start: int  # the period in which there is one track
    end: int
    headway: int
    hold: float  # the price of a train that waits at all,
    owed: float  # of the square of the units owed, at each decision,
    gaps: tuple[float, float]  # and of the square of each gap between two trains, by direction


def sequence(crossings: Records, terms: Terms) -> Longs:
    """The step at which each train enters the stretch, or CANCELLED."""
    states = (terms.first_back + 1) * (len(crossings) - terms.first_back + 1)
    entries, counts = np.zeros(len(crossings), np.int64), np.zeros(states, np.int64)
    _sequence(crossings, terms, scratch(states * LABELS + 1, LABEL), counts, entries)
    return entries


@lean
def _sequence(crossings: Records, terms: Terms, labels: Records, counts: Longs, entries: Longs) -> None:
    """The last label is scratch."""
    width, first = len(crossings) - terms.first_back + 1, labels[0]
    first.cost, first.owed, first.parent, counts[0] = 0.0, 0, -1, 1
    first.entered[0] = first.entered[1] = first.free[0] = first.free[1] = -NEVER
    for at in range(len(crossings)):
        way, one = int(at >= terms.first_back), crossings[at]
        first.free[way] = max(
            first.free[way], min(one.ready + one.steps, terms.end) if one.ready < 0 else -NEVER
        )
    for state in range(len(counts)):
        upcoming = state // width, terms.first_back + state % width
        for parent in range(state * LABELS, state * LABELS + counts[state]):
            for way in range(2):
                following = upcoming[0] + 1 - way, upcoming[1] + way
                for runs in range(2 * (following[0] <= terms.first_back and following[1] <= len(crossings))):
                    labels[-1] = labels[parent]
                    labels[-1].parent, labels[-1].crossing = parent, upcoming[way]
                    _decide(crossings, terms, labels[-1], way, runs == 1)
                    _rank(crossings, terms, labels[-1], following)
                    _offer(labels, counts, state + (1 if way else width))
    best = last = (len(counts) - 1) * LABELS
    for at in range(last, last + counts[-1]):
        best = at if labels[at].rank < labels[best].rank else best
    while labels[best].parent >= 0:
        entries[labels[best].crossing], best = labels[best].entry, labels[best].parent


@inline
def _decide(crossings: Records, terms: Terms, label: Records, way: int, runs: bool) -> None:
    """Run a label's crossing as soon as it can, or cancel it."""
    one = crossings[label.crossing]
    if not runs:
        label.cost, label.owed, label.entry = label.cost + one.worth, label.owed + 1 - 2 * way, CANCELLED
    else:
        entry = one.ready
        if entry >= 0 and label.entered[way] > -NEVER:
            entry = max(
                entry, label.entered[way] + min(terms.headway, entry - crossings[label.crossing - 1].ready)
            )
        if one.ready >= 0 and entry + one.steps > terms.start:
            entry = max(entry, label.free[1 - way])
        label.cost += one.delay * (entry - one.ready) + terms.hold * (entry > one.ready)
        label.cost += (FORCED if one.worth == np.inf else np.inf) if entry > one.latest else 0.0
        label.cost += terms.gaps[way] * (entry - max(label.entered[way], min(terms.start, entry))) ** 2
        label.entry = label.entered[way] = entry
        label.free[way] = min(max(label.free[way], entry + one.steps), terms.end)
    label.cost += terms.owed * label.owed**2


@inline
def _rank(crossings: Records, terms: Terms, label: Records, following: tuple[int, int]) -> None:
    label.rank = label.cost
    for way in range(2):
        soonest = terms.end
        if following[way] < (len(crossings) if way else terms.first_back):
            one = crossings[following[way]]
            soonest = max(label.free[1 - way], label.entered[way] + terms.headway, one.ready)
            label.rank += 2 * one.delay * (soonest - one.ready)
        label.rank += terms.gaps[way] * max(soonest - max(label.entered[way], terms.start), 0) ** 2


@inline
def _offer(labels: Records, counts: Longs, state: int) -> None:
    """Give a state the scratch label, in the place of a worse one that is alike or, if it is full, of any."""
    new, first = labels[-1], state * LABELS
    rival = first + counts[state] if counts[state] < LABELS else first
    for at in range(first, first + counts[state]):
        old = labels[at]
        if old.free[0] == new.free[0] and old.free[1] == new.free[1] and old.owed == new.owed:
            rival = at
            break
        if counts[state] == LABELS and old.rank > labels[rival].rank:
            rival = at
    is_free = rival == first + counts[state]
    if new.rank < (np.inf if is_free else labels[rival].rank):
        labels[rival] = new
        counts[state] += is_free
