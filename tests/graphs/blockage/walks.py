"""Seeded scenarios with every feature, and the plans that a search comes upon in them when it is hot."""

from random import Random

import pytest

import heur
from heur.blockage.search.rounds import BlockageSearch
from heur.updates.situation import after
from instances.clock import format_time
from instances.synthetic.blockages import random_blockage, random_features


def seeded(seed):
    features = random_features(seed)
    # A train that is both kept and cancelled leaves no plan, which only the checker says.
    features = [name for name in features if name != "cancelled" or "keep_lines" not in features]
    return random_blockage(seed, ("tiny", "small")[seed % 2], features)


def updated(scenario, plan, chance):
    """The scenario of a replan, a while later, in which any first blockage ends sooner or later."""
    step, now = scenario.railway.settings.step, scenario.latest_now
    now += step * chance.randint(0, int((scenario.recover_by - now) / step / 3))
    blockages = [dict(one) for one in scenario.given.get("blockage", ())]
    for keys, one in zip(blockages[:1], scenario.blockage):
        keys["end"] = format_time(max(one.end + step * chance.randint(-15, 15), now, one.start + step))
    return after(scenario.replace(blockage=blockages), plan, format_time(now))


def replanned(seed):
    """A replan of a plan that has holds, added runs and the like where nobody would want them."""
    scenario = seeded(seed)
    search = BlockageSearch(scenario, seed)
    plan = search.plan(min(reversed(list(walk(search, 2))), key=lambda one: one.score[0]))
    return updated(scenario, plan, Random(seed))


def walk(search, stages=4, moves=60):
    """The first plan, and then the current one after every so many moves."""
    yield (first := search.greedy())
    search.begin(first)
    for stage in range(stages):
        search.walk(moves, 0.01 + stage / 10)
        search._walker.current()
        yield search.ended()


def hot_state(seed):
    search = BlockageSearch(seeded(seed), seed)
    *_, last = walk(search, 1)
    return search, search._walker.state, last


def assert_agrees(scenario, search, candidate):
    """The search's verdict on a plan is the checker's, and so is its cost if it is feasible."""
    verdict = heur.check(scenario, search.plan(candidate))
    assert verdict.feasible == (not candidate.score[0]), verdict.violations
    if verdict.feasible:
        assert candidate.value == pytest.approx(verdict.figures["cost"], abs=0.02), (candidate.value, verdict)
    return verdict
