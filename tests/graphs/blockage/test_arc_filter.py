"""The vectorised filter of arcs against its slow twin."""

from random import Random

import numpy as np
import pytest

from graphs.blockage.stock.arc_filter import around, filter_arcs, parity_bit
from graphs.blockage.stock.network import BORROW, LEG, SHUNT
from graphs.blockage.stock.residual import new_residual
from tests.graphs.blockage.walks import hot_state


@pytest.mark.parametrize("seed", range(20))
def test_the_filter_passes_the_trips_that_a_path_could_change(seed):
    _, state, _ = hot_state(seed)
    network, flow = state.network, state.flow
    residual, chance = new_residual(network), Random(seed)
    query, arc_filter = residual.query[0], residual.arc_filter
    usual = int(np.bincount(flow.value[(flow.value > 0) & (network.trips.kind == LEG)]).argmax())
    query.more, query.less = chance.choice(
        [(usual, 0), (usual, 0), (usual % (len(network.compositions) - 1) + 1, usual)]
    )
    query.first, query.last, query.night = (
        chance.randrange(5),
        network.terms.latest,
        network.terms.horizon - 2,
    )
    query.kinds, query.depots = chance.getrandbits(4) | 1 << LEG, chance.getrandbits(32)
    query.hop_delay = seed % 3 == 0
    query.region = around(arc_filter, 1 << int(network.compositions[usual].first_depot), 2)

    def passes(index, trip):
        value, ends = flow.value[index], (1 << int(trip.origin)) | (1 << int(trip.destination))
        if (
            trip.fixed
            or trip.kind == SHUNT
            or flow.is_changed_leg[index]
            or network.price[index, query.more] == np.inf
            or ends & ~query.region
        ):
            return False
        free = (
            (query.hop_delay or not flow.occupancy.shaded[index])
            and query.kinds >> trip.kind & 1
            and ends & query.depots
        )
        timely = query.first <= trip.departure <= query.last and trip.departure < query.night
        return timely and (value == query.more or (value == query.less and (query.less or free)))

    def sifted():
        return set(residual.picked[: filter_arcs(network, arc_filter, flow, query, residual.picked)].tolist())

    everything = sifted()
    assert everything == {index for index, trip in enumerate(network.trips) if passes(index, trip)}
    one_parity = []
    for odd in (0, 1):
        query.parity = parity_bit(odd)
        one_parity.append(sifted())
    assert one_parity[0] | one_parity[1] == everything
    idle_hops = (flow.value == 0) & ~np.isin(network.trips.kind, (LEG, BORROW))
    assert not idle_hops[list(one_parity[0] & one_parity[1])].any()
