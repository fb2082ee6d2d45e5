"""The paths of all trains through places and time, as arrays. Times are steps from `now`."""

from typing import Any, NamedTuple

import numpy as np

from evaluators.blockage.milp.places import (
    ARRIVED,
    BEYOND,
    ENTER,
    HELD,
    MOVE,
    READY,
    UNCHANGED,
    WAIT,
    Link,
    Place,
    Places,
)
from evaluators.milp.builder import ONE, ranges, refuse_too_large
from graphs.blockage.passages import NEVER
from graphs.bounds.paths import connected
from graphs.bounds.program import Array

ADDED = 1 << 30  # as a call, so that added runs come after all planned trains
SPAN = 1 << 16


class Arcs(NamedTuple):
    """In the order of their calls and times. What is not said here is as at the `Place` that they leave."""

    column: Array
    tail: Array  # nodes, or -1 for none
    head: Array
    kind: Array
    state: Array
    call: Array
    came: Array
    section: Array
    onward: Array  # the next section; -1 if the run ends
    composition: Array
    carries: Array
    price: Array
    since: Array  # the step at its tail,
    enters: Array  # those of the passage,
    leaves: Array
    until: Array  # and the step at its head
    slower: Array
    starts: Array  # it takes a composition from the stock, as a set-back does too
    ends: Array  # it gives one, as a train that ends early does too
    ends_early: Array
    continues: Array  # the leg or added run goes on at its head
    inside: Array
    ended: Array
    blocks: Array
    passing: Array
    changes_stop: Array  # at its head

    def where(self, chosen: Array | slice) -> "Arcs":
        is_mask = isinstance(chosen, np.ndarray) and chosen.dtype == bool
        rows = np.flatnonzero(np.asarray(chosen)) if is_mask else chosen
        return Arcs._make(field[rows] for field in self)

    def of(self, first: Any, end: Any = None) -> "Arcs":
        """Those of one call, or of a range of calls."""
        calls = np.array([first, first + 1 if end is None else end], np.int32)
        return self.where(slice(*np.searchsorted(self.call, calls)))

    def planned(self) -> "Arcs":
        return self.of(0, ADDED)

    def added(self) -> "Arcs":
        return self.of(ADDED)


def keyed(resource: object, step: object) -> Array:
    """One number for a resource and a step, by which the steps of all resources lie in one row."""
    return np.asarray(resource, np.int64) * SPAN + np.asarray(step) + SPAN // 2


def step_of(keys: Array) -> Array:
    return keys % SPAN - SPAN // 2


def groups(*fields: Array) -> tuple[Array, Array]:
    """Items alike in these fields are a group. Returns one of each, in order; and each item's group."""
    order = np.lexsort(fields[::-1])
    begins = np.arange(len(order)) == 0
    for field in fields:
        begins[1:] |= np.diff(field[order]) != 0
    group = np.empty(len(order), int)
    group[order] = np.cumsum(begins) - 1
    return order[begins], group


def arcs_of(places: Places) -> tuple[Arcs, Array]:
    """All arcs that lie on a whole path, with no columns yet; and the call of each node, in their order."""
    nowhere = Place(-1, 0, False)
    place: Any = Place._make(map(np.array, zip(*places.places, nowhere)))
    link: Any = Link._make(map(np.array, zip(*places.links, Link(-1, 0, -1, 0, 0, -1))))
    refuse_too_large(np.maximum(link.last + 1 - link.first, 0).sum() // 3)
    own, since = ranges(link.first, link.last + 1)
    tail, head, state, kind = link.tail[own], link.head[own], link.state[own], link.kind[own]
    moves, horizon, slower = kind == MOVE, link.horizon[own], link.slower[own] * (state != BEYOND)
    leaves = np.maximum(since + link.run[own] * (kind != ENTER) + slower, link.soonest[own])
    until = np.where(moves & (head >= 0), np.maximum(leaves + place.dwell[head], place.ready[head]), leaves)
    reached = np.where(moves, np.where(until == leaves, ARRIVED, READY), np.where(kind == ENTER, READY, HELD))
    reached[(state == BEYOND) | (until >= horizon)] = BEYOND
    call = np.where(place.call < 0, ADDED, place.call)
    is_source = (kind == ENTER) | ((place.came < 0) & ~place.inside)[tail]
    # A node is its place, state and step. Places are ranked by call, and all added runs go by time.
    calls, rank = np.unique(call, return_inverse=True)
    tails = keyed(rank[tail], since) * len(call) * 4 + tail * 4 + state
    heads = keyed(rank[head], np.minimum(until, horizon)) * len(call) * 4 + head * 4 + reached
    nodes = np.unique(heads[head >= 0])
    found = np.searchsorted(nodes, tails)
    tails = np.where(is_source, -1, np.where(np.append(nodes, -1)[found] == tails, found, -2))
    heads = np.where(head >= 0, np.searchsorted(nodes, heads), -1)
    kept = np.flatnonzero(tails > -2)
    kept = kept[np.argsort(keyed(rank[tail], since)[kept], kind="stable")]
    kept = kept[connected(tails[kept], heads[kept], len(nodes))]
    tail, head, kind, moves, since = tail[kept], head[kept], kind[kept], moves[kept], since[kept]
    passages, inside, early = places.day.passages, place.inside[tail], moves & place.ended[head]
    ends, has_left = moves & (head < 0) | early, place.call[tail] * inside
    new_leg = ~passages.continues[place.call] & (place.call >= 0) & ~place.inside
    arcs = Arcs(
        *(
            np.full(len(kept), ONE),
            tails[kept],
            heads[kept],
            np.where(kind == ENTER, WAIT, kind),
            state[kept],
        ),
        *(call[tail], place.came[tail], place.section[tail], np.where(ends, -1, place.section[head])),
        *(place.composition[tail], place.carries[tail], link.price[own[kept]]),
        np.where(kind == ENTER, np.minimum(since, 0), since),
        np.where(inside, places.day.times.enters[has_left], since),
        *(leaves[kept], until[kept], slower[kept]),
        moves & np.where(inside, passages.is_first[has_left], is_source[kept] | place.ended[tail]),
        *(ends, early, ~ends & ~new_leg[head] & (moves | ~place.ended[tail])),
        *(inside, place.ended[tail], place.blocks[tail]),
        *(np.where(moves, link.passing[own[kept]], place.passing[tail] > 0), moves & place.changed[head]),
    )
    joined = [np.concatenate(both) for both in zip(arcs, _fixed_arcs(places))]
    order = np.argsort(joined[Arcs._fields.index("call")], kind="stable")
    narrowed = (field.astype(np.int32) if field.dtype == np.int64 else field for field in joined)
    return Arcs._make(field[order] for field in narrowed), calls[nodes // (len(call) * 4 * SPAN)]


def _fixed_arcs(places: Places) -> Arcs:
    """The passages that have no places: those of the past, and of trains that keep to the timetable."""
    passages, legs = places.day.passages, places.day.legs
    call = np.setdiff1d(np.flatnonzero(passages.section >= 0), list(places.passages)).astype(int)
    own, times, no = passages[call], places.day.times[call], np.zeros(len(call), bool)
    until = np.where(own.is_last, times.leaves, places.day.times.enters[call + 1])
    return Arcs(
        *(no + ONE, no - 1, no - 1, no + MOVE, no + READY, call),
        *(np.where(own.is_first, -1, passages.section[call - 1]), own.section, passages.section[call + 1]),
        *(legs.planned[places.leg_of[call]], own.carries, no + UNCHANGED),
        *(times.enters, times.enters, times.leaves, until.clip(max=NEVER), no + 0, own.is_first, own.is_last),
        *(no, passages.continues[call + 1] & ~own.is_last, no, no, no + 0, no, no),
    )
