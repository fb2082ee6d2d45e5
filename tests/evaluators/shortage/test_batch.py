import random

import numpy as np
import pytest

import heur
from instances.plan import planned_day
from tests.evaluators.shortage.chance_plans import chance_plan, mixed_shortage
from tests.evaluators.shortage.line import new_train, plan, railway, scenario


def test_it_agrees_with_the_checker_on_random_plans():
    rules, feasible = set(), 0
    for seed in range(96):
        shortage, rng = mixed_shortage(seed), random.Random(seed)
        plans = [chance_plan(shortage, rng) for _ in range(40)]
        scores = heur.evaluate(shortage, plans)
        for index, verdict in enumerate(heur.check(shortage, made) for made in plans):
            assert scores.feasible[index] == verdict.feasible, (seed, index)
            broken = {violation.rule for violation in verdict.violations}
            # Of two trains that leave together, either may be taken to be the first.
            for name in () if "headway" in broken else scores.figures:
                assert scores[name][index] == pytest.approx(
                    verdict.figures.get(name, scores[name][index]), abs=0.006
                )
            rules |= broken
            feasible += verdict.feasible
    assert rules == {"trains", "now", "dwell", "stop", "headway", "tracks", "overtaking", "connection"}
    assert feasible > 300


def test_overtaking_and_running_time_alone_make_a_plan_infeasible():
    for overtaking in (None, False):
        shortage = scenario(railway(tracks=2), overtaking=overtaking)
        swapped = plan(shortage, new_train("N", "08:00", (5, 1)), "08:02")
        slow = plan(shortage, new_train("N", "08:00", run=4), "08:20")
        assert heur.evaluate(shortage, [swapped, slow]).feasible.tolist() == [overtaking is None, False]


def test_a_batch_can_be_changed_and_scored_again():
    shortage = scenario()
    judge = heur.evaluator(shortage)
    batch = judge.encode([plan(shortage, "08:00", "08:20"), planned_day(shortage.railway)])
    assert judge.evaluate(batch).feasible.tolist() == [True, False]
    assert np.isnan(judge.evaluate(batch)["served"][1])
    batch.arrival[0, 0] += 4
    batch.departure[0, 0] += 4
    later = heur.check(shortage, plan(shortage, "08:04", "08:20")).figures["served"]
    assert judge.evaluate(batch)["served"][0] == pytest.approx(later)
    assert len(judge.evaluate(judge.encode([]))) == 0
    with pytest.raises(heur.InputError, match="shape"):
        judge.evaluate(batch._replace(stops=batch.stops[:1]))
    with pytest.raises(heur.InputError, match="steps from 0"):
        judge.evaluate(batch._replace(departure=batch.departure * 1000))
