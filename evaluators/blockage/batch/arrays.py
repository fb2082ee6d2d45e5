"""A batch of plans. It counts compositions from 0, and time in steps from the moment before the day.

All else has the problem's numbers: a composition's *value* is one more, and step 0 is `now`.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Ints, Records, Shorts
from instances.plan import Bus

NOT_RUN = -1  # as a leg's composition

# The way of an added run, and its times from its departure.
PATTERN = np.dtype(
    [
        *(
            (name, np.int32) for name in ("first", "last", "origin", "destination")
        ),  # `first`, `last`: passages
        ("km", np.float64),
        ("listed", np.bool_),  # it may start there though it sets no train back
    ],
    align=True,
)
FORM = np.dtype([(name, np.int32) for name in ("station", "first", "last", "may_add", "may_drop")])


class Entries(NamedTuple):
    """A list of rows for each plan: plan `p` has `rows[first[p]:first[p + 1]]`."""

    first: Ints  # [plans + 1]
    rows: Ints  # [entries, 3]


class Batch(NamedTuple):
    """Plans as their decisions. The arrays may be changed in place, and the batch scored again."""

    legs: Shorts  # [plans, legs] composition, or NOT_RUN
    runs: Entries  # pattern, departure, composition
    shunts: Entries  # form, time, 1 if added or -1 if dropped
    borrowed: Entries  # station, composition, count
    retimed: Entries  # leg, its first row of `times`, and their number: fewer than its sections if it ends
    times: Ints  # [passages, 2] when a section is entered, and left
    readable: Flags  # [plans] False for what is no timetable of this railway, and so has no figures
    stops_rightly: Flags  # [plans] False for one that stops where it must pass, or the reverse
    buses: tuple[tuple[Bus, ...], ...]  # [plans]
    changed_stops: tuple[frozenset[tuple[str, int]], ...]  # [plans] as in a `Recovery`
    patterns: Records  # PATTERN
    passages: Records  # those of the patterns, whose times are `due_in` and `due_out`
    allowed: Flags  # [patterns, values] whether a run may be made so
    forms: Records  # FORM: those of the shunts, each with a range of `pieces`
    pieces: Ints  # [pieces, 2] a value, and -1 if it is taken or 1 if it is given
