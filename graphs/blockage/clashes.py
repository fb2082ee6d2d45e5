"""Which legs and added runs cannot both run: headways, and the blocked stretches."""

from itertools import pairwise

import numpy as np

from graphs.arrays import Flags, Longs, spans
from graphs.blockage.day import Passages, names_of, steps
from graphs.jit import kernel
from instances.blockage import Blockage, BlockageScenario

Pairs = tuple[Longs, Longs]


def headway_pairs(passages: Passages, added: Flags, headway: int) -> Pairs:
    """Owners that come too close on a section, or change order on it, one of them being added."""
    if not len(passages.owner):
        return passages.owner, passages.owner
    span = passages.enters.max() - passages.enters.min() + 1
    order = np.argsort(passages.section * span + passages.enters, kind="stable")
    return _close_pairs(Passages(*(column[order] for column in passages)), added, headway)


@kernel
def _close_pairs(passages: Passages, added: Flags, headway: int) -> Pairs:
    owner, section, enters, leaves = passages
    first = second = np.empty(0, np.int64)
    for counting in (True, False):
        count = 0
        for a in range(len(owner)):
            b = a + 1
            while b < len(owner) and section[b] == section[a] and enters[b] < leaves[a] + headway:
                gaps = enters[b] - enters[a], leaves[b] - leaves[a]
                apart = min(gaps) >= headway or max(gaps) <= -headway
                if not apart and owner[a] != owner[b] and (added[owner[a]] or added[owner[b]]):
                    if not counting:
                        first[count], second[count] = owner[a], owner[b]
                    count += 1
                b += 1
        if counting:
            first, second = np.empty(count, np.int64), np.empty(count, np.int64)
    return first, second


def stretch_pairs(scenario: BlockageScenario, blockage: Blockage, passages: Passages) -> Pairs:
    """Owners that meet on a single track. One that is in a closed stretch is paired with itself."""
    sections = names_of(scenario.railway).sections
    direction = np.zeros(len(sections), np.int64)
    for a, b in pairwise(scenario.railway.path(blockage.origin, blockage.destination)):
        for section, sign in (((a, b), 1), ((b, a), -1)):
            if section in sections:
                direction[sections[section]] = sign
    # An owner's successive passages in the stretch are one crossing, the stops between them included.
    heading = direction[passages.section]
    begins = (np.diff(heading, prepend=2) != 0) | (np.diff(passages.owner, prepend=-1) != 0)
    first, last = np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))
    start, end = steps(scenario, (blockage.start, blockage.end))
    entry, exit = np.maximum(passages.enters[first], start), np.minimum(passages.leaves[last], end - 1)
    owner, heading = passages.owner[first], np.where(entry <= exit, heading[first], 0)
    if not blockage.tracks_left:
        return owner[heading != 0], owner[heading != 0]
    up, down = np.flatnonzero(heading > 0), np.flatnonzero(heading < 0)
    down = down[np.argsort(entry[down], kind="stable")]
    low = np.searchsorted(entry[down], entry[up] - (exit - entry)[down].max(initial=0))
    count = np.searchsorted(entry[down], exit[up], side="right") - low
    up, down = np.repeat(up, count), down[spans(low, count)]
    meet = exit[down] >= entry[up]
    return owner[up[meet]], owner[down[meet]]
