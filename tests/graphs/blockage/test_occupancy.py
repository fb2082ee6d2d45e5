from random import Random

import numpy as np
import pytest

from instances.synthetic.blockages import random_blockage, random_features
from tests.evaluators.blockage.chance_plans import wander
from tests.graphs.blockage.booking import Booking


def contents(occupancy):
    """What is free, and each resource's occupations. Each list must be in order, and know when it is busy."""
    lists = []
    for first, end in zip(occupancy.first, occupancy.end):
        own = occupancy.occupations[first:end]
        assert (np.diff(own.start) >= 0).all()
        assert (own.busy == np.maximum.accumulate(own.end)).all()
        lists.append(sorted(own[own.trip >= 0][["trip", "start", "end"]].tolist()))
    return occupancy.free.tolist(), lists


@pytest.mark.parametrize("seed", range(4))
def test_booking_and_releasing_leave_the_occupancy_as_it_was(seed):
    scenario = random_blockage(seed, "small", [*random_features(seed), "caught", "layouts", "single_track"])
    booking, chance = Booking(scenario), Random(seed)
    empty = contents(booking.occupancy)
    plans = [plan for _, plan, verdict in wander(scenario, 25, seed) if verdict.figures]
    trips = list(enumerate([*booking.trips(plans[0]), *booking.trips(plans[-1])]))
    chance.shuffle(trips)
    for trip in trips[::2]:
        booking.book(*trip)
    half = contents(booking.occupancy)
    assert half[0] != empty[0] and half[1] != empty[1]
    for _ in range(2):
        for sign in (1, -1):
            for trip in chance.sample(trips[1::2], len(trips) // 2):
                booking.book(*trip, sign)
            assert (contents(booking.occupancy) == half) == (sign < 0)
    for trip in trips[::2]:
        booking.book(*trip, -1)
    assert contents(booking.occupancy) == empty
