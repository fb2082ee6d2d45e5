from dataclasses import replace
from random import Random

import pytest

import heur
from instances.plan import Reassignment
from instances.synthetic.breakdown import random_breakdown


def shaken(scenario, plan, chance):
    """The plan with one random change, which may or may not be allowed."""
    trains, step = list(plan.trains), scenario.railway.settings.step
    number = chance.randrange(len(trains))
    calls, luck = list(trains[number].calls), chance.random()
    at = chance.randrange(len(calls))
    if luck < 0.2:
        row = Reassignment(trains[number].id, calls[at].station, chance.choice([1, 10]))
        return replace(plan, reassigned=(*plan.reassigned[1:], row))
    if luck < 0.3:
        calls[at] = calls[at]._replace(stop=not calls[at].stop)
    else:
        shift = step * chance.choice([-1, 1, 1, 2, 4, 9])
        later = [c._replace(arrival=c.arrival + shift, departure=c.departure + shift) for c in calls[at:]]
        if luck < 0.6:
            later[0] = later[0]._replace(arrival=calls[at].arrival, stop=True)
        calls[at:] = later
    trains[number] = trains[number]._replace(calls=tuple(calls))
    return replace(plan, trains=tuple(trains))


def test_agrees_with_the_checker_on_shaken_plans():
    outcomes, rules = [], set()
    for seed in range(80):
        scenario, chance = random_breakdown(seed), Random(seed)
        good = heur.solve(scenario, method="greedy").plan
        plans = [good, *(shaken(scenario, good, chance) for _ in range(40))]
        scores = heur.evaluate(scenario, plans)
        for number, plan in enumerate(plans):
            verdict = heur.check(scenario, plan)
            assert scores.feasible[number] == verdict.feasible, (seed, number, verdict.violations)
            # The arrays hold no times that are over, so they cannot show what a changed past would cost.
            comparable = verdict.figures and all(violation.rule != "past" for violation in verdict.violations)
            for figure in scores.figures if comparable else ():
                assert scores[figure][number] == pytest.approx(verdict.figures[figure])
            outcomes.append(verdict.feasible)
            rules |= {violation.rule for violation in verdict.violations}
    assert 0.1 < sum(outcomes) / len(outcomes) < 0.9
    assert rules >= {
        "past",
        "early",
        "stop",
        "running",
        "extra_run",
        "extra_dwell",
        "headway",
        "order",
        "tracks",
        "seats",
    }


def test_a_batch_can_be_changed_and_scored_again():
    scenario = heur.example("five-trains")
    judge = heur.evaluator(scenario)
    batch = judge.encode([heur.solve(scenario).plan] * 2)
    batch.time[1, -1] += 5
    scores = judge.evaluate(batch)
    assert scores["weighted_delay"][1] - scores["weighted_delay"][0] == 5
    assert len(judge.evaluate(judge.encode([]))) == 0
    with pytest.raises(heur.InputError, match="does not fit"):
        judge.evaluate(batch._replace(time=batch.time[:, 1:]))
