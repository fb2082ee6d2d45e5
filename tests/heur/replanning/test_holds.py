"""A past that has holds and late trains, by hand."""

from dataclasses import replace

import heur
from heur.updates.situation import after
from tests.evaluators.blockage import line
from tests.evaluators.blockage.shuttle import run

NOW = 8 * 60 + 2


def closed(end, **keys):
    railway = line.railway(e2=None, w1=None)
    return line.scenario(railway, now="08:02", blockage=line.blocked("08:02", end), **keys)


def replanned(scenario, earlier, now, **decisions):
    update = after(scenario, replace(line.plan(scenario, **earlier), now=NOW), now)
    plan = line.plan(update, **decisions)
    return heur.Result(update, plan, heur.check(update, plan))


def texts(result):
    assert result.feasible, result.verdict.violations
    return [order.text for order in result.orders]


def rules(result):
    return {violation.rule for violation in result.verdict.violations}


def test_a_longer_hold_is_one_changed_order():
    result = replanned(closed("08:50"), {"e1": {"C": "08:30"}}, "08:20", e1={"C": "08:50"})
    assert texts(result) == [
        "Changed: Hold train 4711 at Cole until 08:50, for the line between Cole and Dale to reopen."
    ]
    assert result.verdict.figures["changed_orders"] == 1


def test_a_hold_that_stands_is_not_repeated_for_another_reason():
    result = replanned(closed("08:05"), {"e1": {"C": "08:30"}}, "08:06", e1={"C": "08:30"})
    assert texts(result) == [] and result.verdict.figures["changed_orders"] == 0


def test_a_held_train_cannot_have_left_before_now():
    assert rules(replanned(closed("08:10"), {"e1": {"C": "08:30"}}, "08:20", e1={"C": "08:19"})) == {"past"}
    assert replanned(closed("08:10"), {"e1": {"C": "08:30"}}, "08:20", e1={"C": "08:20"}).feasible


def test_a_held_train_may_be_set_back_and_an_ended_one_may_go_on():
    back = {"e1": {"end": "C"}, "added_runs": (run("CBA", "08:25", empty=True),)}
    assert texts(replanned(closed("09:50"), {"e1": {"C": "08:30"}}, "08:20", **back))[1:] == [
        "Train 4711 ends at Cole 08:08; its unit sets back as X1 at 08:25.",
        "Set train 4711 back as empty run X1 from Cole to Aston, arriving 08:33."
        " It runs on the track on which it came, as far as the crossover at Aston.",
    ]
    assert replanned(closed("08:20"), back, "08:20", e1={"C": "08:20"}).feasible
    assert replanned(closed("09:50"), back, "09:00", **back).verdict.warnings == (
        "Elm ends the day short of 1 × a.",
    )


def test_a_hold_in_a_section_stays_legal_and_may_be_cut_short():
    held = {"e1": {"to B": "08:26"}}
    assert replanned(closed("08:30"), held, "08:40", **held).feasible
    assert replanned(closed("08:10"), held, "08:10", e1={"to B": "08:10"}).feasible


def test_a_train_still_held_at_its_origin_is_not_caught():
    scenario = line.scenario(now="08:02", max_delay=6)
    earlier = {"e2": {"A": "08:10"}}
    assert rules(replanned(scenario, earlier, "08:09", e2={"A": "08:11"})) == {"max_delay"}
    assert replanned(scenario, earlier, "08:11", e2={"A": "08:10", "B": "08:40"}).feasible


def test_news_of_a_late_train_corrects_the_past():
    scenario = line.scenario(line.railway(e2=None, w1=None), now="08:02", late=line.late("e1", "B", 10))
    result = replanned(scenario, {}, "08:10", e1={"B": "08:14"})
    assert texts(result) == [] and result.baseline.feasible
    assert rules(replanned(scenario, {}, "08:10")) == {"past"}
