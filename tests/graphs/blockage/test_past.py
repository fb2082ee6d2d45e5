"""The given day against the plain checker's reading of the past."""

import os
from collections import Counter
from dataclasses import replace
from random import Random

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.day import read_day
from evaluators.blockage.checker.pins import earlier_day
from evaluators.blockage.checker.running import has_left
from graphs.blockage.problem.day import call_number, leg_named, names_of
from graphs.blockage.problem.past import timing_of
from heur.updates.situation import after
from instances.clock import format_time
from instances.recovery import Recovery, plan_of
from tests.evaluators.blockage.chance_plans import any_blockage, wander
from tests.graphs.blockage.booking import Booking

SEEDS = int(os.environ.get("HEUR_SEEDS", 30))


def plan_of_day(scenario, day, earlier):
    names, legs, retimed, runs = list(names_of(scenario.railway).compositions), {}, {}, []
    for number, (first, last, value) in enumerate(zip(day.legs.first, day.legs.last, day.legs.composition)):
        timing = timing_of(scenario, day.times[first:last])
        if day.legs.line[number] < 0:
            runs.append(
                day.added[len(runs)]._replace(
                    timing=timing, stations=day.added[len(runs)].stations[: last - first + 1]
                )
            )
        else:
            leg = leg_named(scenario, number)
            legs[leg], retimed[leg] = names[value], timing
    shunts = earlier.added_shunts, earlier.dropped_shunts
    return plan_of(scenario, Recovery(legs, tuple(runs), *shunts, earlier.borrowed, retimed))


def misreadings(scenario):
    """The given day must keep the past and every least time, hold no train, and know who has left."""
    earlier = earlier_day(scenario).recovery() if scenario.past else Recovery()
    given = Booking(scenario, earlier).given
    plan, now = plan_of_day(scenario, given, earlier), scenario.latest_now
    verdict, day = check_blockage(scenario, plan), read_day(scenario, plan)
    rules = ("past", "running time", "dwell", "position", "late", "added run", "leg", "timetable")
    yield from (str(one) for one in verdict.violations if one.rule in rules and "takes the" not in one.cause)
    for hold in day.holds:
        if hold.end > max(hold.start, now):
            yield f"held {hold.run.train} {hold[1:]}"
    for run in day.planned_runs:
        passages = given.passages[call_number(scenario.railway, run.train, run.first) :][: len(run.calls) - 1]
        if passages.has_left.tolist() != [has_left(scenario, run, at) for at in range(len(passages))]:
            yield f"has left {run.train}"
        was_held = any(hold.run == run and hold.end < now for hold in day.holds)
        if passages.was_held.any() != was_held:
            yield f"was held {run.train} {was_held}"


def replans(seed):
    """Some moments at which a sound plan is given up."""
    scenario, chance = any_blockage(seed), Random(seed)
    plans = [plan for _, plan, verdict in wander(scenario, 50, seed) if verdict.feasible]
    for plan in plans[-1:] * 4:
        now = scenario.now + scenario.railway.settings.step * chance.randint(1, 12)
        yield after(scenario, replace(plan, now=scenario.now), format_time(min(now, scenario.recover_by)))


def test_the_first_plan_starts_from_what_the_checker_takes_as_given():
    for seed in range(SEEDS):
        assert not list(misreadings(any_blockage(seed))), seed


def test_a_replan_starts_from_the_past_as_the_checker_reads_it():
    seen = Counter()
    for seed in range(SEEDS):
        for scenario in replans(seed):
            assert not list(misreadings(scenario)), seed
            day, now = earlier_day(scenario), scenario.latest_now
            seen["held"] += any(hold.start < now <= hold.end for hold in day.holds)
            seen["added"] += any(run.departure < now < run.arrival for run in day.added_runs)
            seen["ended"] += any(one.run.arrival < now for one in day.endings)
    assert min(seen.values()) > 2, seen
