from dataclasses import replace

import numpy as np
import pytest

import heur
from evaluators.passengers.estimate import estimated_lost_minutes, fluid_model, model_of_plan
from evaluators.passengers.lost_time import lost_minutes
from graphs.arrays import floats, ints
from graphs.jit.rows import WIDTH
from graphs.passengers.fluid import kernel
from graphs.passengers.fluid.model import Runs
from graphs.passengers.fluid.timetable import CHANGE, PASSING
from heur.blockage.baseline import baseline_plan
from instances.blockage.recovery import CANCELLED, Recovery
from instances.plan import planned_day
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import FIRST, SECOND, blockage, run
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import bus, group

FIFTY, BLOCKED = group("AD", "07:50", "08:00", 50), blockage("08:03", "08:15")
HELD = ((491, 495), (496, 500))


@pytest.mark.parametrize("now", ["07:30", "08:02"])
@pytest.mark.parametrize(
    ("recovery", "minutes"),
    [
        (Recovery(), 0),
        (Recovery({SECOND: CANCELLED}, (run("BCD", "08:10"),)), 50 * 6),
        (Recovery({SECOND: CANCELLED}, (run("BCD", "08:10", empty=True),)), 50 * 60),
        (Recovery({SECOND: CANCELLED}, (run("BCD", "08:25"),)), 50 * 60),
        (Recovery(retimed={SECOND: HELD}), 50 * 7),
    ],
)
def test_waiting_changing_and_giving_up(recovery, minutes, now):
    scenario = towns.scenario(FIFTY, blockage=BLOCKED, now=now)
    assert estimated_lost_minutes(scenario, recovery) == pytest.approx(minutes, abs=1)


def test_those_who_come_into_the_area_on_an_express_stay_on_it():
    # Only line L meets the blockage, so the area begins at Brook, which the express passes.
    calls = [("X", "A", "08:00", 1), ("X", "B", "08:04", 0), ("X", "C", "08:08", 1)]
    calls += [("L", "B", "09:30", 1), ("L", "C", "09:34", 1), ("L", "D", "09:38", 1)]
    railway = shuttle.railway(
        trains=[{"train": name, "line": name, "composition": "a"} for name in "XL"],
        timetable=[
            {"train": t, "station": s, "arrival": at, "departure": at, "stop": n} for t, s, at, n in calls
        ],
        stock=[{"station": station, "composition": "a", "count": 1} for station in "AB"],
        demand=[group("AC", "07:50", "08:00", 50)],
        loads=None,
    )
    scenario = shuttle.scenario(railway, blockage=blockage("09:00", "09:10", ends="CD"))
    needless = Recovery(added_runs=(run("BC", "08:30"),))
    assert estimated_lost_minutes(scenario, needless) == pytest.approx(0, abs=1)


def test_more_seats_save_those_who_were_left_behind():
    scenario = towns.scenario(group("AD", "07:50", "08:00", 130))
    longer = Recovery({FIRST: "a+a", SECOND: "a+a"})
    assert estimated_lost_minutes(scenario, longer) == pytest.approx(-30 * 60, abs=1)


@pytest.mark.parametrize("ends", ["AD", "BD"])
def test_passengers_go_round_by_another_mode(ends):
    # The estimate takes them to wait for the train as long as passengers do on average: 20 minutes.
    crowd, link = group("AD", "07:20", "08:00", 50), bus(55 if ends == "AD" else 35, ends=ends)
    scenario = towns.scenario(crowd, links=link, blockage=BLOCKED, now="07:00")
    plan = shuttle.plan(scenario, {SECOND: CANCELLED})
    assert estimated_lost_minutes(scenario, plan) == pytest.approx(lost_minutes(scenario, plan), rel=0.2)
    assert estimated_lost_minutes(scenario, plan) < 50 * 45


def test_a_table_of_legs_with_a_late_timing():
    scenario = towns.scenario(group("AD", "07:40", "09:00", 80), blockage=BLOCKED, now="08:00")
    # Trains 1 and 3 as two legs each, and train 1's second leg seven minutes late.
    enters = np.array([0, 4, 9, 60, 64, 69, 11, 16])
    sections, seats = [0, 1, 2, 0, 1, 2, 1, 2], [100, 100, 100, 100, 0]
    runs = Runs([0, 1, 3, 4, 6, 8], sections, enters, enters + 4, [1] * 8, [1] * 5, seats, [-1, 0, -1, 2, -1])
    model = fluid_model(scenario, runs)

    def lost(*changes):
        numbers, seats, follows = zip(*changes)
        return kernel.lost_minutes(model, ints(numbers), floats(seats), ints(follows), len(changes))

    held = lost_minutes(scenario, shuttle.plan(scenario, retimed={SECOND: HELD}))
    assert lost((1, 0, -1), (4, 100, 0)) == pytest.approx(held, abs=1) and held > 0
    assert lost((1, 100, 0)) == pytest.approx(0, abs=0.1)


def test_a_train_is_worth_most_where_the_gap_is(case, cases):
    scenario = case("madrid-c5/closure-time")
    model, changes = model_of_plan(scenario, heur.read_plan(cases / "madrid-c5/plans/closure-time"))
    kernel.lost_minutes(model, *changes, len(changes[0]))
    saved, sections = np.zeros((len(scenario.railway.sections), 240)), list(scenario.railway.sections)
    kernel.marginal_values(model, 1176.0, saved)
    section, step = np.unravel_index(saved.argmax(), saved.shape)
    assert set(sections[section]) <= set(scenario.blockage[0].stations) and step < 75
    assert saved.min() >= 0 and saved[:, 200:].max() < saved.max() / 10


def test_the_reference_plans_are_estimated_well(case, cases):
    for name in ("single-track-hold", "single-track", "closure-time"):
        scenario = case(f"madrid-c5/{'closure' if 'closure' in name else 'single-track'}-time")
        plan = heur.read_plan(cases / "madrid-c5/plans" / name)
        assert estimated_lost_minutes(scenario, plan) == pytest.approx(lost_minutes(scenario, plan), rel=0.1)


def test_a_train_of_another_line_is_missed_too(case):
    scenario = case("madrid/single-track-time")
    day = planned_day(scenario.railway)
    gone = next(t for t in day.trains if t.line == "C3" and not t.empty and t.calls[0].departure > 600)
    plan = replace(day, trains=tuple(train for train in day.trains if train is not gone))
    assert 0.3 < estimated_lost_minutes(scenario, plan) / lost_minutes(scenario, plan) < 3


def slow_sum(model, trains, end):
    """The sum of arrivals before `end`, zone by zone in plain lists. A train is its seats and passages."""
    routing, usual, deadline = model.routing, model.usual, model.deadline
    passages = sorted(
        (enters, t, at, section, leaves, stops)
        for t, (_, way) in enumerate(trains)
        for at, (section, enters, leaves, stops) in enumerate(way)
    )

    def turns(section):
        first, last = routing.first_turn[section : section + 2]
        return zip(routing.onto[first:last], routing.share[first:last])

    def onward(t, at):
        return trains[t][1][at + 1][0] if at + 1 < len(trains[t][1]) else None

    reach, suits, offers = {}, {}, {section: [] for section in range(len(routing.inside))}

    def best(section, time):
        planned = usual.arrival[usual.slot_at[section, min(max(time, end), usual.slot_at.shape[1] - 1)]]
        return np.min([planned, *(when for enters, when in offers[section] if enters >= time)], axis=0)

    for enters, t, at, section, leaves, stops in reversed(passages):
        off_at = leaves + PASSING * (not stops and onward(t, at) is not None)
        reach[t, at] = routing.off[section] * off_at + sum(
            share * (reach[t, at + 1] if onto == onward(t, at) else best(onto, off_at) + CHANGE)
            for onto, share in turns(section)
        )
        if at == 0 or trains[t][1][at - 1][3]:
            suits[t, at] = reach[t, at] < best(section, enters) - CHANGE / 16
            offers[section].append((enters, reach[t, at]))

    steps, aboard = 0.0, np.zeros((len(trains), WIDTH))
    waiting, since = np.zeros((2, len(offers), WIDTH))
    last, groups = [0] * len(offers), {section: [] for section in offers}

    def take(section, until, share):
        """A share of those who set out here by `until`."""
        early = ((until - since[section]).clip(0) / (last[section] - since[section]).clip(0.01)).clip(0, 1)
        taken = waiting[section] * (1 if until == last[section] else early) * share
        return taken, share * (until - since[section]).clip(0)

    for time, t, at, section, leaves, _ in passages:
        if (t, at) in suits:
            waiting[section] += routing.mix[section] * np.diff(routing.come[section, [last[section], time]])
            last[section] = time
            for slot in range(usual.slot_at[section, 0], usual.slot_at[section, max(time - deadline, 0)]):
                gone, later = take(section, usual.departure[slot], usual.suits[slot])
                waiting[section], since[section] = waiting[section] - gone, since[section] + later
                steps += gone @ (usual.arrival[slot] + model.give_up)
            there = sorted((one for one in groups[section] if one[0] <= time), key=lambda one: one[0])
            for came, changing in [*there, (time, np.zeros(WIDTH))]:
                slot = usual.slot_at[section, came]
                gone = changing * (usual.promised[slot] < time - deadline)
                steps, changing[:] = steps + gone @ (usual.arrival[slot] + model.give_up), changing - gone
                wanting, later = take(section, came, suits[t, at])
                share = np.clip((trains[t][0] - aboard[t].sum()) / max(wanting.sum(), 1e-9), 0, 1)
                waiting[section], since[section] = (
                    waiting[section] - share * wanting,
                    since[section] + share * later,
                )
                aboard[t] += share * wanting
                wanting = changing * suits[t, at]
                share = np.clip((trains[t][0] - aboard[t].sum()) / max(wanting.sum(), 1e-9), 0, 1)
                aboard[t], changing[:] = aboard[t] + share * wanting, changing - share * wanting
        steps += aboard[t] @ routing.off[section] * leaves
        staying = np.zeros(WIDTH)
        for onto, share in turns(section):
            if onto == onward(t, at):
                staying = aboard[t] * share
            else:
                groups[onto].append((leaves, aboard[t] * share))
        aboard[t] = staying
    return steps


@pytest.mark.parametrize("seed", range(4))
def test_against_a_slow_twin(seed):
    scenario = random_blockage(seed, features=["ring", "express", "odd_step"][:seed])
    model, (runs, seats, follows) = model_of_plan(scenario, baseline_plan(scenario))
    routing = model.routing._replace(has_detour=model.routing.has_detour & False, able=model.routing.able * 0)
    usual = model.usual._replace(waiting=model.usual.waiting * 0, since=model.usual.since * 0)
    table = model.runs._replace(seats=model.runs.seats / 4)
    model, seats, end = (
        model._replace(routing=routing, usual=usual, runs=table),
        seats / 4,
        len(model.work.normal) // 2,
    )
    today = table.seats.copy()
    today[runs] = seats
    ways = np.stack((table.section, table.enters - model.origin, table.leaves - model.origin, table.stops), 1)
    trains = [
        (
            today[number],
            [(s, max(a, 0), b, c) for s, a, b, c in way if routing.inside[s] and b >= 0 and a < end],
        )
        for number in [*(r for r in model.planned if r not in runs), *runs[seats > 0]]
        for way in [ways[table.first[number] : table.first[number + 1]].tolist()]
    ]
    found = kernel.evaluate(model, runs, seats, follows, len(runs), 0, end, False)
    assert found == pytest.approx(slow_sum(model, trains, end), rel=1e-4)
    assert model.work.passages.left.max() > 0
