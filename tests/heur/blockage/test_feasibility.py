"""Where a plan exists only if trains wait, or wait in the right place, one is found."""

from dataclasses import replace
from itertools import pairwise

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from instances.clock import format_time, parse_time
from tests.evaluators.blockage import line
from tests.evaluators.blockage.shuttle import run
from tests.heur.replanning.test_blockage import left_before, until

MOVES = 100
PRICES = {"order": 25, "lost_time": 0.1, "denied": 0}
FOUR = {"e3": "08:08", "e4": "08:12", "w1": None}  # trains that follow one another


def feasible(result):
    assert result.feasible, result.verdict.violations
    return result


def passages(plan):
    """Each train's time on each of its sections."""
    calls = ((train, *pair) for train in plan.trains for pair in pairwise(train.calls))
    return [
        (train.id, here.station, there.station, here.departure, there.arrival) for train, here, there in calls
    ]


@pytest.mark.parametrize("max_delay", [0, 10])
@pytest.mark.parametrize("empty", [False, True])
def test_an_added_run_that_has_left_waits_for_a_closure_ahead(empty, max_delay):
    scenario = line.scenario(max_delay=max_delay)
    earlier = replace(line.plan(scenario, added_runs=(run("ABCDE", "07:32", empty=empty),)), now=scenario.now)
    (added,) = (train.id for train in earlier.trains if not train.planned)
    update = scenario.replace(blockage=line.blocked("07:34", "07:55"), costs={"off_balance": 0})
    assert not heur.check(update, earlier, after=earlier, now="07:34").feasible
    plan = feasible(heur.replan(update, earlier, now="07:34", iterations=0)).plan
    assert left_before(plan, parse_time("07:34")) == left_before(earlier, parse_time("07:34"))
    own = [one for one in passages(plan) if one[0] == added]
    assert own[0][1:4] == ("A", "B", parse_time("07:32"))
    assert all(enters >= parse_time("07:55") for _, here, _, enters, _ in own if here == "C")


@pytest.mark.parametrize("name", ["intercity/closure", "madrid/closure"])
def test_a_closure_may_be_extended_at_the_last_minute_or_after_it(name):
    scenario = heur.example(name).replace(caught=None, max_delay=60, notice=5, recover_by=None, costs=PRICES)
    result, end = feasible(heur.solve(scenario, iterations=MOVES)), scenario.blockage[0].end
    for minutes in (-1, 0, 4):
        earlier, now, end = result, end + minutes, end + 20
        update = until(scenario, format_time(end))
        result = feasible(heur.replan(update, earlier, now=format_time(now), iterations=MOVES))
        assert left_before(result.plan, now) == left_before(earlier.plan, now)


@pytest.mark.parametrize("max_delay", [0, 10, 60])
@pytest.mark.parametrize("budget", [{"method": "greedy"}, {"iterations": MOVES}])
def test_caught_trains_queue_for_a_long_closure_where_a_depot_has_room_for_one(budget, max_delay):
    railway = line.railway({"D": {"depot": 1}}, **FOUR)
    keys = {"now": "08:13", "blockage": line.blocked("08:13", "10:30", ends="DE"), "recover_by": "12:00"}
    scenario = line.scenario(railway, max_delay=max_delay, **keys)
    day = read_day(scenario, feasible(heur.solve(scenario, **budget)).plan)
    assert len({hold.run.train for hold in day.holds}) + len(day.endings) + len(day.added_runs) >= 3


def test_a_long_closure_in_the_peak_leaves_no_depot_overfull():
    madrid = heur.example("madrid/closure")
    closure = madrid.given["blockage"][0] | {"start": "08:00", "end": "11:00"}
    feasible(
        heur.solve(heur.make_scenario(madrid.railway, blockage=[closure], max_delay=10), iterations=MOVES)
    )


def test_a_limit_that_only_holds_can_keep_is_kept():
    limit = {"limit": "arrivals", "station": "E", "start": "08:15", "end": "08:35", "most": 1}
    scenario = line.scenario(line.railway(e3="08:08", w1=None), now="08:09", limits=[limit])
    assert not heur.check(scenario, line.plan(scenario)).feasible
    plan = feasible(heur.solve(scenario, iterations=MOVES)).plan
    arrivals = sorted(leaves for _, _, there, _, leaves in passages(plan) if there == "E")
    assert len(arrivals) == 3 and arrivals[:2] == [parse_time("08:18"), parse_time("08:35")]


@pytest.mark.parametrize("seed", range(4))
def test_no_train_sets_back_against_those_that_follow_it(seed):
    keys = {"now": "08:13", "blockage": line.blocked("08:13", "14:00", ends="DE"), "recover_by": "15:00"}
    scenario = line.scenario(line.railway(**FOUR), costs={"delay": 20}, **keys)
    plan = feasible(heur.solve(scenario, iterations=1000, seed=seed)).plan
    set_backs = [train for train in plan.trains if not train.planned and train.calls[0].station not in "AE"]
    assert set_backs
    for back in set_backs:
        sections = {(there.station, here.station) for here, there in pairwise(back.calls)}
        start, end = back.calls[0].departure, back.calls[-1].arrival
        assert not [
            one for one in passages(plan) if one[1:3] in sections and one[3] <= end and start <= one[4]
        ]
        stands = (call for train in plan.trains if train.planned for call in train.calls[1:-1])
        between = {call.station for call in back.calls[1:-1]}
        assert not [
            call
            for call in stands
            if call.station in between and start <= call.departure and call.arrival <= end
        ]
