"""The depot-time network of a blockage: what kernels see of a scenario.

Every decision is a *trip* that holds a value. A leg, a hop of an added run or a borrowing holds a
composition; a shunt holds a form. 0 is none. Trips of one composition that meet run through, so the values
are the whole plan. Time is in steps from `now`; the last step stands for the rest of the day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Floats, Ints, Records, Shorts

LEG, EMERGENCY, EMPTY, BORROW, SHUNT = range(5)

TRIP = np.dtype(
    [
        ("departure", np.int32),
        ("arrival", np.int32),
        ("ready", np.int32),  # when what it brings can leave again
        # The trips that it can run through from and on to. The last trip is a blank one, for none.
        ("before", np.int32),
        ("also_before", np.int32),
        ("after", np.int32),
        ("also_after", np.int32),
        # Its entries in Network.links: loads, then limits, then clashing trips, up to `end`.
        ("loads", np.int32),
        ("limits", np.int32),
        ("clashes", np.int32),
        ("end", np.int32),
        ("origin", np.int16),
        ("destination", np.int16),
        ("planned", np.int16),
        ("kind", np.int8),
        ("swaps", np.bool_),  # a passenger leg: running on with another composition has a price
        ("crosses", np.bool_),  # a single track, which it shares with trips the other way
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

LOAD = np.dtype(
    [("unseated", np.float64), ("price", np.float64)]
)  # unseated as planned; below 0, spare seats
LIMIT = np.dtype([("slack", np.int32), ("scale", np.int32)])  # slack as planned; its row of Network.weights


class Terms(NamedTuple):
    """The scalars of a network. Prices are in the scenario's own money."""

    window: int  # steps in which a change may start
    latest: int  # the last of them that is open; a front closes some
    horizon: int  # steps in which a hop may depart: an added run may go on past the window
    longest: int  # the most steps from a trip's departure to the last of its effects on the stock
    first_crossing: int  # the steps between which trips that cross a single track depart; -1 if none does
    last_crossing: int
    shunting: int  # the steps that a shunt takes
    max_changes: int  # -1 for no limit
    step: float
    swap: float
    recovery: float
    standing_cost: float  # of the planned day itself, under today's loads
    typical: float  # about what one poor decision costs: the scale of the search
    breach: float  # the price of breaking a rule for one step; more than anything that it could save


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
    terms: Terms
