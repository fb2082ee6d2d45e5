"""The orders for trains that wait: each wait once, with its true reason and its place."""

from dataclasses import replace

import pytest

import heur
from heur.updates.situation import after
from instances.frozen import FrozenDict
from instances.railway import Stock
from instances.recovery import CANCELLED, Leg, Recovery, plan_of
from tests.evaluators.blockage import line
from tests.evaluators.blockage.shuttle import run

REOPEN = "for the line between Cole and Dale to reopen"


def result_of(scenario, plan):
    result = heur.Result(scenario, plan, heur.check(scenario, plan))
    assert result.feasible, result.broken_rules
    return result


def told(scenario, plan):
    return [order.text for order in result_of(scenario, plan).orders]


def queue():
    """e2 stands at Brook while 4711 waits at Cole for the closure, and then stays behind it."""
    railway = line.railway(w1=None)
    scenario = line.scenario(railway, now="08:03", blockage=line.blocked("08:03", "08:30"), max_delay=60)
    return scenario, {"e1": {"C": "08:30"}, "e2": {"B": "08:26", "C": "08:32"}}


def test_a_train_that_creeps_up_a_queue_has_one_order_whose_pins_keep_it_or_rule_it_out():
    scenario, times = queue()
    result = result_of(scenario, line.plan(scenario, **times))
    assert [order.text for order in result.orders] == [
        "Train e2 follows 4711 from Brook to Cole, and waits there until 08:32.",
        f"Hold train 4711 at Cole until 08:30, {REOPEN}.",
    ]
    for ruling, obeyed in zip(result.pins[result.orders[0]], (True, False)):
        pinned = scenario.replace(**{key: [table] for key, table in ruling.items()})
        assert heur.check(pinned, result.plan).feasible == obeyed


def test_a_train_that_follows_another_through_a_closure_is_told_of_the_closure():
    railway = line.railway({"C": {"tracks": 2}}, w1=None)
    scenario = line.scenario(railway, now="08:06", blockage=line.blocked("08:06", "08:30"))
    plan = line.plan(scenario, e1={"C": "08:30", "D": "08:36"}, e2={"C": "08:32", "D": "08:38"})
    assert told(scenario, plan)[1] == (
        f"Train e2 follows 4711 from Cole to Dale, and waits there until 08:38; on the way it waits {REOPEN}."
    )


def test_a_replan_tells_only_of_the_part_of_a_queue_that_is_still_to_come():
    first, times = queue()
    earlier = replace(line.plan(first, **times), now=first.now)
    same = after(first, earlier, "08:28")
    assert told(same, line.plan(same, **times)) == []
    sooner = after(first.replace(blockage=line.blocked("08:03", "08:28")), earlier, "08:28")
    assert told(sooner, line.plan(sooner, e1={"C": "08:28"}, e2={"B": "08:26"})) == [
        f"Changed: Hold train 4711 at Cole until 08:28, {REOPEN}.",
        "Withdrawn: Hold train e2 at Cole until 08:32, to follow 4711 out of Cole.",
    ]


def test_a_wait_in_a_section_and_one_for_a_unit():
    scenario = line.scenario(now="08:09", blockage=line.blocked("08:07", "08:30"), max_delay=30)
    plan = line.plan(scenario, e1={"C": "08:30"}, e2={"to C": "08:30", "C": "08:32"}, w1={"E": "08:45"})
    assert told(scenario, plan)[1:] == [
        "Train e2 follows 4711 into Cole, and waits there until 08:32.",
        "Hold train w1 at Elm until 08:45, for its unit, which comes in as 4711 at 08:39.",
    ]


def test_two_trains_that_change_order_are_not_each_told_to_follow_the_other():
    railway = line.railway({"D": {"tracks": 2}}, w1=None)
    scenario = line.scenario(railway, late=line.late("e1", "A", 3), max_delay=20)
    assert told(scenario, line.plan(scenario, e1={"A": "08:03", "D": "08:21"}, e2={"A": "08:05"})) == [
        "Hold train e2 at Aston until 08:05, to follow 4711 out of Aston.",
        "Hold train 4711 at Dale until 08:21, for e2 to overtake it at Dale.",
    ]


def test_a_train_that_is_overtaken_is_told_so_even_if_the_headway_binds_only_further_on():
    railway = line.railway({"C": {"tracks": 2}}, w1=None)
    scenario = line.scenario(railway, max_delay=20, late=line.late("e2", "D", 3))
    assert told(scenario, line.plan(scenario, e1={"C": "08:18"}, e2={"D": "08:21"})) == [
        "Hold train 4711 at Cole until 08:18, for e2 to overtake it at Cole."
    ]


def single_line(**departures):
    """Every station has a loop. Trains 4711 and w0 are planned to cross at Cole, 08:08-08:09."""
    railway = line.railway(**{"e2": None, "w1": None, "w0": "07:59"} | departures)
    sections = {ends: one._replace(single=min(ends)) for ends, one in railway.sections.items()}
    return replace(railway, sections=FrozenDict(sections))


@pytest.mark.parametrize(
    ("minutes", "times", "order"),
    [
        (
            2,
            {"e1": {"A": "08:02"}, "w0": {"C": "08:11"}},
            "Hold train w0 at Cole until 08:11, for 4711 to clear the single track between Cole and Brook.",
        ),
        (
            10,
            {"e1": {"A": "08:10", "B": "08:14"}, "w0": {"B": "08:15"}},
            "Trains 4711 and w0 cross at Brook, not at Cole: hold w0 at Brook until 08:15.",
        ),
        (
            20,
            {"e1": {"A": "08:20"}},
            "Train w0 goes first, and reaches Aston before 4711 leaves there; they do not cross at Cole.",
        ),
    ],
)
def test_the_orders_say_where_a_crossing_moves_to(minutes, times, order):
    scenario = line.scenario(single_line(), late=line.late("e1", "A", minutes), max_delay=10)
    assert told(scenario, line.plan(scenario, **times)) == [order]


@pytest.mark.parametrize(
    ("keys", "until", "reason"),
    [
        ({}, "08:06", "for w0 to clear a track at Cole"),
        (
            {"closed_track": [{"station": "C", "start": "08:10", "end": "08:20"}]},
            "08:16",
            "for a track at Cole to be free",
        ),
    ],
)
def test_a_train_waits_for_a_track_of_a_station_that_states_its_layout(keys, until, reason):
    railway = line.railway({"C": {"layout": "shared"}}, e2=None, w1=None, w0="07:59")
    scenario = line.scenario(railway, max_delay=20, **keys)
    assert told(scenario, line.plan(scenario, e1={"B": until})) == [
        f"Hold train 4711 at Brook until {until}, {reason}."
    ]


def express(**stations):
    """4711 alone, which is to pass Brook at 08:04 and takes a minute to brake."""
    railway = line.railway(stations, e2=None, w1=None)
    train = railway.trains["e1"]
    train = train._replace(calls=tuple(call._replace(stop=call.station != "B") for call in train.calls))
    settings = railway.settings.model_copy(update={"brake": 1})
    return replace(railway, settings=settings, trains=FrozenDict({**railway.trains, "e1": train}))


def test_a_halt_of_no_time_is_ordered_and_so_is_a_turn_where_the_train_was_to_pass():
    scenario = line.scenario(express(), blockage=line.blocked("08:00", "08:05", ends="BC"), max_delay=5)
    assert told(scenario, line.plan(scenario, e1={"to B": "08:05"})) == [
        "Hold train 4711 at Brook, where it was to pass, for a moment at 08:05, "
        "for the line between Brook and Cole to reopen."
    ]
    scenario = line.scenario(express(B={"depot": 2}))
    short = Recovery({Leg("e1", 1, 4): CANCELLED}, retimed={Leg("e1", 0, 1): ((480, 485),)})
    assert told(scenario, plan_of(scenario, short)) == [
        "Train 4711 ends at Brook 08:05, where it was to pass; its unit stays there."
    ]


def test_a_late_train_does_not_start_again_before_it_has_ended():
    railway = line.railway({"B": {"depot": 2}, "C": {"depot": 2}}, e2=None, w1=None)
    scenario = line.scenario(railway, late=line.late("e1", "A", 10), borrow_limit=[{"most": 1}])
    gap = Recovery(
        {Leg("e1", 1, 2): CANCELLED}, retimed={Leg("e1", 0, 1): ((490, 494),)}, borrowed=(Stock("C", "a", 1),)
    )
    assert told(scenario, plan_of(scenario, gap))[-1] == (
        "Train 4711 ends at Brook 08:14; its unit stays there. Other units take it on from Cole 08:09."
    )


def test_a_train_waits_for_the_one_ahead_to_set_back():
    railway = line.railway({"B": {"crossover": 1}}, w1=None)
    scenario = line.scenario(railway, now="08:02", max_delay=20)
    back = (run("CBA", "08:13", empty=True),)
    assert told(scenario, line.plan(scenario, e1={"end": "C"}, e2={"B": "08:18"}, added_runs=back))[1:] == [
        "Hold train e2 at Brook until 08:18, for 4711 to set back from Cole to Brook.",
        "Set train 4711 back as empty run X1 from Cole to Aston, arriving 08:21. "
        "It runs on the track on which it came, as far as the crossover at Brook.",
    ]


def added(at_cole):
    """An emergency service that leaves Aston at 09:00 and reaches Cole at 09:08."""
    timing = ((540, 544), (544, 548), (at_cole, at_cole + 4), (at_cole + 4, at_cole + 8))
    return (run("ABCDE", "09:00")._replace(timing=timing),)


def test_an_added_run_is_told_of_its_wait_in_its_one_order():
    scenario = line.scenario(blockage=line.blocked("09:05", "09:20"))
    result = result_of(scenario, line.plan(scenario, added_runs=added(560)))
    assert [order.text for order in result.orders] == [
        "Add emergency service X1 with a from Aston to Elm, arriving 09:28. "
        f"Hold it at Cole until 09:20, {REOPEN}."
    ]
    keep, rule_out = result.pins[result.orders[0]]
    assert not keep and not heur.check(scenario.replace(forbid=[rule_out["forbid"]]), result.plan).feasible


def test_an_added_run_that_has_left_is_held_or_set_back_and_not_added_again():
    first = line.scenario()
    earlier = replace(line.plan(first, added_runs=added(548)), now=first.now)
    update = after(line.scenario(blockage=line.blocked("09:05", "09:20")), earlier, "09:05")
    assert told(update, line.plan(update, added_runs=added(560))) == [
        f"Hold emergency service X1 at Cole until 09:20, {REOPEN}."
    ]
    back = (run("ABC", "09:00"), run("CBA", "09:13", empty=True))
    assert told(update, line.plan(update, added_runs=back)) == [
        "Emergency service X1 ends at Cole 09:08; its unit sets back as X2 at 09:13.",
        "Set emergency service X1 back as empty run X2 from Cole to Aston, arriving 09:21. "
        "It runs on the track on which it came, as far as the crossover at Aston.",
    ]


def test_a_position_is_described_and_is_no_order():
    position = [{"train": "e1", "station": "C", "arrival": "08:10", "left": "08:06"}]
    scenario = line.scenario(line.railway(e2=None, w1=None), now="08:07", position=position)
    result = result_of(scenario, line.plan(scenario, e1={"B": "08:06"}))
    assert not result.orders
    assert "Train 4711 left Brook at 08:06, and reaches Cole at 08:10, 2 min late." in str(result)
    assert "Reported position" in {trace.name for one in result.figures().values() for trace in one.data}
