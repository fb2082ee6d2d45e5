"""The first orders name each train that is inside the stretch, and a hold for a closure says so."""

import heur
from heur.blockage.simple_rule import simple_plan_of
from tests.evaluators.blockage import line

INSIDE = (
    "Confirm that train 4711 can run on to Dale: it entered the closed stretch at Cole at 08:09, "
    "and is still inside."
)


def confirmed(result):
    return [order.text for order in result.orders if "Confirm" in order.text]


def closed(start, end, **keys):
    return line.scenario(now=start, blockage=line.blocked(start, end), max_delay=20, **keys)


def test_it_is_named_once_and_at_no_cost():
    scenario = closed("08:10", "08:20", costs={"order": 25})
    first = heur.solve(scenario, iterations=200)
    assert confirmed(first) == [INSIDE] == [first.orders[0].text]
    assert first.verdict.figures["parts"]["order"] == 25 * (len(first.orders) - 1)
    for now in ("08:10", "08:11", "08:15"):
        assert confirmed(heur.replan(closed("08:10", "08:30"), first, now=now, iterations=200)) == []


def test_one_that_is_still_outside_or_has_left_is_not():
    for start in ("08:09", "08:18"):
        assert confirmed(heur.solve(closed(start, "08:20"), iterations=50)) == []


def test_a_replan_names_one_that_entered_before_a_new_closure_was_known():
    first = heur.solve(line.scenario(), iterations=50)
    second = heur.replan(closed("08:10", "08:20"), first, now="08:10", iterations=200)
    assert confirmed(second) == [INSIDE]
    assert confirmed(heur.replan(closed("08:10", "08:20"), second, now="08:11", iterations=200)) == []


def test_a_train_that_follows_another_out_of_a_closure_is_told_of_both():
    railway = line.railway({"C": {"tracks": 2}}, w1=None)
    scenario = line.scenario(railway, now="08:06", blockage=line.blocked("08:06", "08:20"))
    plan = simple_plan_of(scenario)
    assert [order.text for order in heur.Result(scenario, plan, heur.check(scenario, plan)).orders] == [
        "Hold train 4711 at Cole until 08:20, for the line between Cole and Dale to reopen.",
        "Hold train e2 at Cole until 08:22, for the line between Cole and Dale to reopen, "
        "and to follow 4711 out of Cole.",
    ]
