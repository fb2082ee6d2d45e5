"""The depot-time network of a blockage: every decision of a plan, as a *trip* that holds a value.

A leg, a hop of an added run or a loan holds a composition, and a shunt holds a form. 0 is none. Trips of one
composition that meet in time run through. The last step stands for the rest of the day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Floats, Ints, Longs, Records, Shorts
from graphs.blockage.problem.prices import Prices
from graphs.blockage.track import Track

LEG, EMERGENCY, EMPTY, BORROW, SHUNT = range(5)

TRIP = np.dtype(
    [
        # What follows from its times.
        ("departure", np.int16),
        ("arrival", np.int16),
        ("ready", np.int16),  # when what it brings can leave again,
        ("onward", np.int16),  # and when the next trip can, if the two run through
        ("origin", np.int16),
        ("destination", np.int16),
        ("route", np.int32),
        ("cost", np.float64),  # of running so, beyond `Network.price`,
        ("changing", np.float64),  # and of being a change under way
        ("late", np.int16),  # at its end, if it is a planned passenger train's
        # The start of its last hold beyond its origin, changed stop or set-back; or -NEVER.
        ("last_hold", np.int16),
        ("is_held", np.bool_),  # beyond its origin, or before now
        ("is_retimed", np.bool_),  # its times are not those given
        ("is_stuck", np.bool_),  # they break a rule, as no others were found
        ("ends_early", np.bool_),
        ("opens", np.bool_),  # its origin is open to passengers when it leaves,
        ("closes", np.bool_),  # and its destination when it arrives
        # What never changes.
        ("kind", np.int8),
        ("carries", np.bool_),  # passengers
        # The hops that a hop can run through from and on to; or a leg's neighbours in its train.
        ("before", np.int32),
        ("also_before", np.int32),
        ("after", np.int32),
        ("also_after", np.int32),
        ("given", np.int16),  # its value with no further decision,
        ("planned", np.int16),  # and in the timetable
        ("due", np.int16),  # a leg's departure in the timetable,
        ("due_arrival", np.int16),
        ("could_leave", np.int16),  # and the step from which its waiting for that is a hold
        ("fixed", np.bool_),  # its value cannot change
        ("retires", np.bool_),  # its units have failed, and leave service at its destination
        ("may_wait", np.bool_),  # it could be held somewhere
        ("is_off_plan", np.bool_),  # it is not as in the timetable, even as it is given
        ("is_skipped", np.bool_),  # it came to its destination before now, and nobody could get off
        ("crosses", np.bool_),  # a blockage's single track,
        ("is_hit", np.bool_),  # or a closure, at its given times
        ("times", np.int32),  # where they begin in `Network.times`
        ("first_ending", np.int32),  # the range of other routes that a caught leg can take
        ("end_ending", np.int32),
        ("source", np.int32),  # the number of its leg or hop
        ("past_price", np.float32),  # of being a change for a step, if it has left; it goes by when it did
        ("first_stop", np.float32),  # the price of a leg's train not stopping at its origin,
        ("last_stop", np.float32),  # and at its destination
    ],
    align=True,
)
# The passages of a leg or of a hop; or those of a caught leg that ends early, and then of its set-back.
ROUTE = np.dtype(
    [
        ("first", np.int32),  # in `Network.passages`
        ("count", np.int32),
        ("own", np.int32),  # how many are not the set-back's
        ("destination", np.int32),
        ("dwell", np.int32),  # the least there, if it runs on; or NEVER
        ("cancelled_from", np.int32),  # when it was to leave the station where it ends; or NEVER
        ("price", np.float64),  # beyond that of the whole leg
        ("keeps_times", np.float64),  # what it saves to keep the times that have been ordered,
        ("keeps_set_back", np.float64),  # and the set-back's departure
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

    start: int  # the first plan's `now`
    window: int  # steps in which a change may start
    latest: int  # the last of them that is open; a front closes some
    horizon: int  # steps in which a hop may depart: an added run may go on past the window
    trouble: int  # the step by which every disruption is over, and every late train has got away
    last_past: int  # when the last change or hold before now started; or -NEVER
    longest: int  # the most steps from a trip's departure to the last of its effects on the stock
    near: int  # paths keep to the first so many depots
    wait: int  # steps up to which holding a leg is mostly better than cancelling it
    turn: int
    shunting: int  # the steps that a shunt takes
    max_changes: int  # -1 for no limit
    step: float
    holding: bool  # whether `max_delay` lets any train wait
    is_single: bool  # whether the railway has single track of its own
    depends: bool  # whether a leg's times depend on its neighbours running, as by braking or slow running
    allowance: float  # of the price of the units that lack at night, for those that are out of service
    base_cost: float  # what a plan costs beyond all that a flow counts
    typical: float  # about what one poor decision costs: the scale of the search
    penalty: float  # the price of breaking a rule for one step; more than anything that it could save


class Loads(NamedTuple):
    rows: Records  # LOAD
    first: Ints  # [sections * T + 1] where the rows of a section and step begin in the next
    members: Ints
    hop_first: Ints  # [N + 1] likewise for each hop at its given times, which paths price most often
    hop_members: Ints


class Network(NamedTuple):
    """For N trips, C compositions, S depots and T steps. All is as it is given, with no further decision."""

    trips: Records  # [N] TRIP, by departure. The last is a blank one, which stands for none
    price: Floats  # [N, values] of holding each value, but for times, passengers and stock; inf if it may not
    routes: Records  # ROUTE
    passages: Records  # PASSAGE
    times: Records  # TIMES
    track: Track  # its capacities have the standing stock taken off
    departing: Ints  # [T + 1] the first trip that leaves at each step or later
    caught: Ints  # the legs under way, by the section that each is in or has last left, and then by its exit
    first_caught: Ints  # [sections + 1]
    usable: Ints  # the trips that can take each composition, by composition and departure
    usable_from: Ints  # [C + 1, horizon + 1] where those from each step on begin; row C lists the shunts
    hop_slots: Ints  # [hops, horizon] the trip of each hop at each departure
    uses: Records  # USE
    first_use: Ints
    compositions: Records  # [C] COMPOSITION
    forms: Shorts  # [forms, 2, C] the compositions that a shunt takes, and gives
    couplings: Records  # COUPLING
    shunt_slots: Ints  # [S, window] the trip that starts a shunt at each depot and step, or -1
    loads: Loads
    loans: Longs  # [borrow limits, S, values] the units that a loan counts against each,
    on_offer: Longs  # and how many each has left
    ready: Shorts  # [2, C, S, T] in the timetable: at each step, and the least from that step on
    surplus: Shorts  # [C, S, T] ready, less those
    later_room: Shorts  # [kinds, S, T] the least that is free from each step on, less what is free at it
    shunting: Shorts  # [T] added and dropped shunts that began before now, and are under way
    change: NDArray[np.float32]  # [2, T] the price of a change under way: at each step, and from it on
    late_units: Records  # LATE_UNITS that depend on the plan, by depot and trips; `ready` lacks the others
    prices: Prices
    terms: Terms
