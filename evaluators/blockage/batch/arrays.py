"""The arrays of the batch evaluator.

A `Batch` counts compositions from 0, and time in steps from the moment before the day. All else has the
problem's numbers: a composition's *value* is one more, and step 0 is `now`.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, Shorts
from graphs.blockage.problem.clashes import Index
from graphs.blockage.problem.track import Track
from instances.plan import Bus

NOT_RUN = -1  # as a leg's composition
SLOWED = -2
PLENTY = 1 << 24  # where there is no limit
LIMITS = ("trains", "departures", "arrivals")
TRAINS, DEPARTURES, ARRIVALS = range(3)

PATTERN = np.dtype(
    [
        ("first", np.int32),  # its passages, and from `crossings` to `end` those, in `Patterns.occupations`
        ("crossings", np.int32),
        ("end", np.int32),
        ("origin", np.int32),
        ("destination", np.int32),
        ("km", np.float64),
        ("empty", np.bool_),
        ("listed", np.bool_),  # a run may start there though it sets no train back
    ],
    align=True,
)


class Patterns(NamedTuple):
    """The added runs of a batch, at times from their departure."""

    table: Records  # PATTERN
    occupations: Records
    allowed: Flags  # [patterns, values] whether the run may be made so, the window aside


class Rules(NamedTuple):
    dawn: int  # the step that is 0 in a batch, and in whatever is kept for each step of the day
    now: int  # below 0 in a replan
    window: int
    notice: int
    turn: int
    shunt: int
    max_changes: int
    step: float  # minutes
    exempt: bool  # caught legs keep their times
    units: Ints  # [values]
    capacity: Floats  # [values]
    cost_per_km: Floats  # [values]
    change_price: Floats  # [steps] per minute of a change that starts then
    planned_shunts: Ints  # [stations, steps] that start
    borrow_counts: Ints  # [limits, stations, values] the units that count against a limit
    borrow_most: Ints  # [limits]
    loans: Ints  # [loans, 4] station, value, number and step of what a replan's past has borrowed


class Ledger(NamedTuple):
    """Slacks through the planned day, none of which a plan may take below 0.

    A station has an account for the ready compositions of each value, and then one for each kind of room.
    """

    sizes: Shorts  # [kinds of room, values]
    profile: Ints  # [accounts] a row of `profiles`; row 0 is all 0
    profiles: Ints  # [rows, steps]
    overdrawn: Flags  # [accounts] on the planned day


class Loads(NamedTuple):
    first: Ints  # [sections + 1] into the next four, which are in order of `start`
    start: Ints
    end: Ints
    reach: Ints  # the latest end so far on this section
    row: Ints  # into `spare`
    spare: Floats  # [loads] seats less passengers, on the planned day
    first_of_leg: Ints  # [legs + 1] into the next
    of_leg: Ints  # the rows that a leg serves at its planned times


class Traffic(NamedTuple):
    """What the planned legs occupy, and the limits on it."""

    track: Track  # with the tracks of every station, since a train that ends early takes one anywhere
    planned: Index
    clashes: Ints  # [pairs, 2] legs that cannot both keep their times; the same twice if one cannot
    limits: Ints  # [limits, 4] its place in LIMITS, start, end, most
    limited: Flags  # [limits, sections]


class Shunts(NamedTuple):
    """The forms of shunt in a batch."""

    station: Ints  # [forms]
    first: Ints  # [forms + 1] into `composition` and `number`
    composition: Ints
    number: Ints  # -1 if it is taken, 1 if it is given
    may_add: Flags  # [forms]
    may_drop: Flags  # [forms]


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
    readable: Flags  # [plans] False for what is no timetable of this railway, and so has no figures
    patterns: Patterns
    forms: Shunts
    retimed: Entries  # leg, its first row of `times`, and their number: fewer than its sections if it ends
    times: Ints  # [passages, 2] when a section is entered, and left
    buses: tuple[tuple[Bus, ...], ...]  # [plans]
    stops_rightly: (
        Flags  # [plans] False for one that stops at a closed station, or passes it while it is open
    )


class PlannedDay(NamedTuple):
    """All that the kernel knows of a scenario."""

    rules: Rules
    calls: Records  # the fields of `Timetable`, with `station`, `set_back_from`, and the `km` that follow
    legs: Records  # the fields of `Legs`, with `goes_on` if the next is the same train's
    planned: Shorts  # [legs] as in `Batch.legs`; or SLOWED, which no plan has, so that it is always booked
    allowed: Flags  # [lines, values] for a passenger train
    passages: Records  # of the legs: the one that follows a call is at that call's number less its train's
    ledger: Ledger
    loads: Loads
    traffic: Traffic
    zones: Longs  # of slow running: see `zones_of`
    runs: Ints  # [sections] the steps that an added run takes, but for slow running
    closures: Longs  # of stations: see `closures_of`
    late_units: Records  # LATE_UNITS
