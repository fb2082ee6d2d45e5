"""The vectorised parts of the network against their slow twins."""

from itertools import combinations
from random import Random

import numpy as np
import pytest

from graphs.blockage.clashes import headway_pairs, hop_pairs
from graphs.blockage.day import Passages
from graphs.blockage.network import BORROW, LEG, SHUNT
from graphs.blockage.residual import new_residual
from graphs.blockage.sieve import around, comb_bit, sift
from tests.graphs.blockage.test_network import scrambled


@pytest.mark.parametrize("seed", range(20))
def test_the_sieve_passes_the_trips_that_a_path_could_change(seed):
    _, network, _, flow = scrambled(seed)
    residual, chance = new_residual(network), Random(seed)
    ask, sieve = residual.ask[0], residual.sieve
    usual = int(np.bincount(flow.value[(flow.value > 0) & (network.trips.kind == LEG)]).argmax())
    ask.more, ask.less = chance.choice(
        [(usual, 0), (usual, 0), (usual % (len(network.compositions) - 1) + 1, usual)]
    )
    ask.first, ask.last, ask.night = chance.randrange(5), network.terms.latest, network.terms.horizon - 2
    ask.kinds, ask.depots = chance.getrandbits(4) | 1 << LEG, chance.getrandbits(32)
    ask.region = around(sieve, 1 << int(network.compositions[usual].first_depot), 2)

    def passes(index, trip):
        value, ends = flow.value[index], (1 << int(trip.origin)) | (1 << int(trip.destination))
        if trip.fixed or trip.kind == SHUNT or network.price[index, ask.more] == np.inf or ends & ~ask.region:
            return False
        free = (
            not flow.blocked[index] and ask.kinds >> trip.kind & 1 and (trip.kind == LEG or ends & ask.depots)
        )
        timely = ask.first <= trip.departure <= ask.last and trip.departure < ask.night
        return timely and (value == ask.more or (value == ask.less and (ask.less or free)))

    def sifted():
        return set(residual.picked[: sift(sieve, flow, ask, residual.picked)].tolist())

    everything = sifted()
    assert everything == {index for index, trip in enumerate(network.trips) if passes(index, trip)}
    combed = []
    for odd in (0, 1):
        ask.comb = comb_bit(odd)
        combed.append(sifted())
    assert combed[0] | combed[1] == everything
    idle_hops = (flow.value == 0) & ~np.isin(network.trips.kind, (LEG, BORROW))
    assert not idle_hops[list(combed[0] & combed[1])].any()


@pytest.mark.parametrize("seed", range(12))
def test_the_pairs_that_clash_are_those_that_come_too_close(seed):
    chance, horizon, hops, headway = Random(seed), 9, 4, seed % 4

    def way(start):
        sections = chance.sample(range(3), chance.randint(1, 3))
        times = np.cumsum([start, *(chance.randint(1, 6) for _ in sections)]).tolist()
        return list(zip(sections, times, times[1:]))

    ways = [[(s, a + t, b + t) for s, a, b in w] for w in map(way, [0] * hops) for t in range(horizon)]
    ways += [way(chance.randint(-5, 15)) for _ in range(8)]
    passages = Passages(*np.array([(owner, *each) for owner, w in enumerate(ways) for each in w]).T)
    is_hop = np.arange(len(ways)) < hops * horizon
    wanted = {
        (a, b)
        for a, b in combinations(range(len(ways)), 2)
        for section, enters, leaves in ways[a]
        for other, later_in, later_out in ways[b]
        if is_hop[a] and section == other
        if min(later_in - enters, later_out - leaves) < headway > min(enters - later_in, leaves - later_out)
    }
    among = [tuple(sorted(pair)) for pair in zip(*hop_pairs(passages.of(is_hop), horizon, headway))]
    assert len(among) == len(set(among))
    assert set(among) | set(zip(*headway_pairs(passages, is_hop, headway))) == wanted != set()
