from itertools import combinations, permutations, product
from random import Random

import numpy as np
import pytest

from graphs.blockage.sequencing import CANCELLED, CROSSING, Terms, sequence

HEADWAY, STEPS, HOLD = 2, 5, 3.0


def crossings_of(seed, each_way):
    chance = Random(seed)
    rows = [
        (ready, ready + chance.randint(0, 12), STEPS, chance.uniform(5, 40), chance.uniform(0.5, 3))
        for _ in range(2)
        for ready in sorted(chance.sample(range(0, 8 * each_way, HEADWAY), each_way))
    ]
    terms = Terms(each_way, 0, 1000, HEADWAY, HOLD, 0.0, (0.0, 0.0))
    return np.array(rows, CROSSING).view(np.recarray), terms


def cost_of(crossings, entries):
    return sum(
        one.worth if entry == CANCELLED else one.delay * (entry - one.ready) + HOLD * (entry > one.ready)
        for one, entry in zip(crossings, entries)
    )


def every_timetable(crossings, each_way):
    """Each choice of trains in each order that keeps a direction's own, each as soon as it can."""
    for runs in product((False, True), repeat=len(crossings)):
        for order in permutations(np.flatnonzero(runs).tolist()):
            if all(a < b for a, b in combinations(order, 2) if (a < each_way) == (b < each_way)):
                entries = [CANCELLED] * len(crossings)
                for place, at in enumerate(order):
                    gaps = (
                        (o, HEADWAY if (o < each_way) == (at < each_way) else STEPS) for o in order[:place]
                    )
                    entries[at] = max([crossings[at].ready, *(entries[other] + gap for other, gap in gaps)])
                if (entries <= crossings.latest).all():
                    yield entries


@pytest.mark.parametrize("seed", range(8))
def test_a_short_sequence_is_the_cheapest_of_all(seed):
    crossings, terms = crossings_of(seed, 3)
    least = min(cost_of(crossings, entries) for entries in every_timetable(crossings, 3))
    assert cost_of(crossings, sequence(crossings, terms)) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(4))
def test_no_two_trains_of_a_long_sequence_meet(seed):
    crossings, terms = crossings_of(seed, 25)
    entries = sequence(crossings, terms._replace(end=220, owed=1.0, gaps=(0.1, 0.2)))
    runs = entries != CANCELLED
    assert ((crossings.ready <= entries) & (entries <= crossings.latest))[runs].all()
    there, back = entries[:25][runs[:25]], entries[25:][runs[25:]]
    assert min(len(there), len(back)) > 10 and np.abs(there[:, None] - back).min() >= STEPS
    assert np.diff(there).min() >= HEADWAY and np.diff(back).min() >= HEADWAY


def test_a_train_that_must_run_waits_past_its_limit_for_one_that_is_inside():
    rows = [(-1, -1, 9, np.inf, 1.0), (2, 3, 5, np.inf, 1.0)]
    terms = Terms(1, 0, 60, HEADWAY, HOLD, 0.0, (0.0, 0.0))
    assert sequence(np.array(rows, CROSSING).view(np.recarray), terms).tolist() == [-1, 8]
