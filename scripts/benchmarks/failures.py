"""Seeded failed trains on five railways, and what allowing stops saves on Caltrain.

A train fails at a random time on its way, for 10 to 60 minutes. The keys are those of `heur scenario`. An
incident is named like `caltrain 1007`, so that `--only` can repeat it.
"""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice, pairwise
from random import Random
from statistics import median

import heur
from benchmarks.common import print_table, timed_run
from benchmarks.everyday import KEYS, RAILWAYS, incident, solved
from benchmarks.feeds import FEEDS
from heur.kinds import Order
from instances.clock import format_time

FAULTS = ("Infeasible", "Dearer than the rule", "Runs through it", "No search")
STOP_INCIDENTS = 20


def failure(railway: heur.Railway, seed: int, minutes: float | None = None) -> heur.Scenario:
    chance = Random(f"failure {seed}")
    while True:
        train = chance.choice([train for train in railway.trains.values() if not train.empty])
        start = chance.randint(int(train.calls[0].departure), int(train.calls[-1].arrival))
        end = start + (minutes or chance.randint(10, 60))
        failed = {"train": train.id, "start": format_time(start), "end": format_time(end)}
        with suppress(heur.InputError):  # it has just ended
            return heur.make_scenario(railway, failed_train=[failed], **KEYS)


def passing_through(result: heur.Result) -> Iterator[str]:
    """The trains that get past the failed one with no clear second track, by the plan's timetable alone."""
    scenario, trains = result.scenario, result.plan.trains
    railway, [failed] = scenario.railway, scenario.failed_train
    calls = [call for row in trains if row.planned == failed.train for call in row.calls]
    came = [(a, b) for a, b in pairwise(calls) if a.departure < failed.start and a.station != b.station]
    if not came or (came[-1][1].arrival <= failed.start and railway.stations[came[-1][1].station].tracks > 1):
        return
    here, there = came[-1]
    if there.arrival <= failed.start and there.departure == failed.start:
        return  # it passes a station in that very minute, so the timetable does not say where it is
    section = here.station, there.station
    passages = [
        (row, a, b) for row in trains for a, b in pairwise(row.calls) if {a.station, b.station} == {*section}
    ]
    during = [
        one
        for one in passages
        if failed.start <= one[1].departure < failed.end and one[0].planned != failed.train
    ]
    for row, a, b in during:
        is_met = any(
            c.station == b.station and c.departure < b.arrival and a.departure < d.arrival
            for _, c, d in passages
        )
        is_told = any(
            order.train == row.id or order.train == row.planned
            for order in result.orders
            if order.action == "pass on other track"
        )
        is_single = railway.sections[section].single and there.arrival > failed.start
        if is_single or (a.station == here.station and (is_met or not is_told)):
            yield row.id


def faults(result: heur.Result) -> Iterator[str]:
    found = (
        not result.feasible,
        result.baseline.feasible and result.value > result.baseline.figures["cost"],
        any(passing_through(result)),
        result.statistics.iterations == 0,
    )
    return (name for name, is_found in zip(FAULTS, found) if is_found)


def run(options: Namespace) -> None:
    header = [
        "Railway",
        "Failures",
        *FAULTS,
        "Rule feasible",
        "Cost, of the rule's",
        "Passed",
        "Median s",
        "Slowest s",
    ]
    feeds = [feed for name in RAILWAYS for feed in FEEDS if feed.short_name == name]
    rows = (solved(feed, options, failure, faults, FAULTS, _passed) for feed in feeds)
    print_table("Failed trains", header, filter(None, rows))
    if options.only in "stops":
        header = [
            "Incidents",
            "Lost minutes without stops",
            "With them",
            "Saved",
            "Cost saved",
            "Dearer medians",
        ]
        caltrain = next(feed for feed in feeds if feed.short_name == "caltrain")
        print_table("Stops on Caltrain", header, [_stops(caltrain.imported(options), options)])


def _passed(orders: list[Sequence[Order]]) -> int:
    return sum(any(order.action == "pass on other track" for order in own) for own in orders)


def _cancelling_a_local(
    railway: heur.Railway, make: Callable[[heur.Railway, int], heur.Scenario], first_seed: int
) -> Iterator[heur.Scenario]:
    """Incidents in which a local misses a stop that another train passes within half an hour."""
    passes = [
        (c.station, c.departure)
        for t in railway.trains.values()
        if not t.empty
        for c in t.calls
        if not c.stop
    ]
    for seed in count(first_seed, 2):
        scenario = make(railway, seed).replace(extra_stops=False, skip_stops=False)
        plan = heur.solve(scenario, iterations=300).plan
        made = {(row.planned, call.station) for row in plan.trains for call in row.calls}
        locals_ = (train for train in railway.trains.values() if train.line == "Local" and not train.empty)
        missed = [c for train in locals_ for c in train.calls if c.stop and (train.id, c.station) not in made]
        if any(
            call.station == at and abs(call.departure - time) <= 30 for call in missed for at, time in passes
        ):
            yield scenario


def _stops(railway: heur.Railway, options: Namespace) -> list[object]:
    lost, costs, dearer = [0.0, 0.0], [0.0, 0.0], 0
    first = options.first_seed // 2 * 2  # an even seed makes a closure of an everyday incident
    kinds = (_cancelling_a_local(railway, *one) for one in ((incident, first), (failure, first + 1)))
    for scenario in (one for kind in kinds for one in islice(kind, STOP_INCIDENTS // 2)):
        medians = []
        for allowed in (False, True):
            own = scenario.replace(extra_stops=allowed, skip_stops=allowed)
            results = [
                timed_run(own, time_limit=(options.budgets or [1.0])[0], seed=seed)[0] for seed in range(3)
            ]
            lost[allowed] += median(result.passengers.figures["lost_minutes"] for result in results)
            medians.append(median(result.value for result in results))
            costs[allowed] += medians[-1]
        dearer += medians[1] > medians[0]
        print(f"- {medians[0]:,.0f} without stops, {medians[1]:,.0f} with them", flush=True)
    saved = (f"{1 - with_them / without:.1%}" for without, with_them in (lost, costs))
    return [STOP_INCIDENTS, *(f"{minutes:,.0f}" for minutes in lost), *saved, dearer]
