"""The depot-time network of a blockage: its problem, laid out for the search's kernels.

It has the trips that can change, in order of departure. The last step stands for the rest of the day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Flags, Floats, Ints, Records, Shorts
from graphs.blockage.problem.prices import Prices

# The fields that `Trips` has too mean the same here. The last trip is a blank one, which stands for none.
TRIP = np.dtype(
    [
        ("departure", np.int32),
        ("arrival", np.int32),
        ("ready", np.int32),  # when what it brings can leave again
        # The hops that a hop can run through from and on to; or a leg's neighbours, as planned.
        ("before", np.int32),
        ("also_before", np.int32),
        ("after", np.int32),
        ("also_after", np.int32),
        # Its entries in Network.links: loads, then limits, then clashing trips, up to `end`.
        ("loads", np.int32),
        ("limits", np.int32),
        ("clashes", np.int32),
        ("end", np.int32),
        ("leg", np.int32),  # the planned timing of its leg; for any other trip, itself
        ("feeder", np.int32),  # the latest timing of the leg before that is in time for it
        ("next_timing", np.int32),  # of its leg, in order of arrival from the planned one; -1 after the last
        ("origin", np.int16),
        ("destination", np.int16),
        ("planned", np.int16),
        ("usual", np.int16),
        ("due", np.int16),
        ("onward", np.int16),
        ("late", np.int16),  # only for a passenger leg
        ("last_hold", np.int16),
        ("cancelled_from", np.int16),  # if it ends early: as in `Endings`,
        ("sets_back", np.int16),  # and the step from which it could set back
        ("arriving", np.int16),  # its classes in `Junctions`
        ("leaving", np.int16),
        ("kind", np.int8),
        ("is_held", np.bool_),
        ("ends_early", np.bool_),
        ("swaps", np.bool_),  # a passenger leg that goes to its end: not running through has a price
        ("crosses", np.bool_),  # a blockage's single track
        ("fixed", np.bool_),  # it cannot change, and is here only as another's neighbour
    ],
    align=True,
)
COMPOSITION = np.dtype(
    [
        ("seats", np.float64),
        ("off_balance", np.float64),  # the price of lacking one at night
        ("first_depot", np.int32),  # the depots that it can reach lie in this range
        ("end_depot", np.int32),
    ],
    align=True,
)

# A composition that can run as a part of a whole, beside a carrier; and the forms of shunt for that, or 0.
COUPLING = np.dtype([(name, np.int64) for name in ("part", "carrier", "whole", "couple", "uncouple")])


class Terms(NamedTuple):
    """The scalars of a network. Prices are in the scenario's own money."""

    window: int  # steps in which a change may start
    latest: int  # the last of them that is open; a front closes some
    horizon: int  # steps in which a hop may depart: an added run may go on past the window
    stride: int  # steps between the departures of a hop
    longest: int  # the most steps from a trip's departure to the last of its effects on the stock
    first_crossing: int  # the steps between which trips that cross a single track depart; -1 if none does
    last_crossing: int
    shunting: int  # the steps that a shunt takes
    max_changes: int  # -1 for no limit
    step: float
    holding: bool  # whether any leg has more than one timing
    base_cost: float  # of the planned day itself, under today's loads
    typical: float  # about what one poor decision costs: the scale of the search
    penalty: float  # the price of breaking a rule for one step; more than anything that it could save


class Network(NamedTuple):
    """For N trips, C compositions, S depots and T steps."""

    trips: Records  # [N] TRIP, by departure
    price: Floats  # [N, values] of holding each value, but for passengers and stock; inf if it may not
    links: Ints  # see TRIP
    usable: Ints  # the trips that can take each composition, by composition and departure
    usable_from: Ints  # [C + 1, horizon + 1] where those from each step on begin; row C lists the shunts
    compositions: Records  # [C] COMPOSITION
    forms: Shorts  # [forms, 2, C] the compositions that a shunt takes, and gives
    couplings: Records  # COUPLING
    shunt_slots: Ints  # [S, window] the trip that starts a shunt at each depot and step, or -1
    loads: Records  # LOAD
    limits: Records  # LIMIT
    weights: Shorts  # [scales, C] what a composition counts for against a limit
    sizes: Shorts  # [rooms, C] what it takes of a depot's room; and of its platforms, where they are limited
    ready: Shorts  # [2, C, S, T] as planned: at each step, and the least from that step on
    room: Shorts  # [2, rooms, S, T] as planned: free at each step, and the least from that step on
    change: NDArray[np.float32]  # [2, T] the price of a change under way: at each step, and from it on
    late_units: Records  # LATE_UNITS that depend on the plan, by depot and trips; `ready` lacks the others
    junctions: Flags  # as `Junctions.barred`
    prices: Prices
    terms: Terms
