"""Failed trains played through, with real durations and the true end told ten minutes ahead.

Three controllers have the same incidents. One knows the end from the start. One leaves it open, issues only
the firm orders, and replans when those run out. One plans for the median end as if it were certain, issues
whole plans, and takes a new median when that one turns out too short.
"""

import csv
from argparse import Namespace
from collections.abc import Iterator, Sequence
from random import Random

import numpy as np

import heur
from benchmarks.common import print_table
from benchmarks.failures import failure
from benchmarks.feeds import railway_named
from evaluators.passengers.lost_time import simulator_of
from evaluators.passengers.simulation import Day, depart, join_queue, new_day, set_out
from graphs.arrays import Longs
from graphs.jit import lean
from graphs.passengers.changes import changes_of
from graphs.passengers.service import NEVER
from instances.blockage.ends import end_at
from instances.clock import format_time

RAILWAYS, INCIDENTS = ("madrid", "bart", "caltrain", "corsica"), 25
WARNING, LONGEST, SECONDS = 10, 240, 2.0  # minutes, minutes, and for each plan
CONTROLLERS = ("known", "firm orders", "median")


def played(true: heur.Scenario, controller: str, seconds: float) -> Iterator[heur.Result]:
    """Each plan that a controller makes."""
    [failed], [keys] = true.failed_train, true.given["failed_train"]
    unknown = true.replace(failed_train=[{key: value for key, value in keys.items() if key != "end"}])
    now, told, last = true.now, true.now if controller == "known" else failed.end - WARNING, None
    while True:
        scenario, due = true if now >= told else unknown, now + true.firm
        if scenario is unknown and controller == "median":
            then = unknown.replace(now=format_time(now))
            end = end_at(then.ends_of(then.failed_train[0]) or [(then.failed_train[0].end, 1)], 0.5)
            end = max(end, now + WARNING + 1)  # or he would have been told
            scenario, due = true.replace(failed_train=[keys | {"end": format_time(end)}]), end - WARNING
            due = max(due, now + WARNING / 2)
        if last is None:
            last = heur.solve(scenario, time_limit=seconds)
        else:
            last = heur.replan(scenario, last, now=format_time(now), time_limit=seconds)
        yield last
        if scenario is true:
            return
        now = min(due, told)


@lean
def _run_day(day: Day, in_order: Longs) -> None:
    for index in range(len(day.crowd)):
        set_out(day, day.crowd[index])
        join_queue(day, index)
    for passage in in_order:
        if day.queue[passage] >= 0:
            depart(day, passage, day.service.passages[passage].seats - day.aboard[passage])


def lost_minutes(results: Sequence[heur.Result]) -> float:
    """Each passenger chooses his way by the plan in force when he sets out, and rides on what then runs."""
    scenario = results[-1].scenario
    simulator, step = simulator_of(scenario), scenario.railway.settings.step
    usual = simulator.market.normal_day.journeys
    chosen = usual.chosen.copy()
    for result in results:
        difference = simulator.simulate(changes_of(scenario, result.plan))[1]
        today, own = difference.day, usual.chosen.copy()
        own[today.crowd.number[: today.tally[0].travellers]] = today.crowd.chosen[: today.tally[0].travellers]
        chosen = np.where(usual.start * step >= result.scenario.latest_now, own, chosen)
    day = new_day(today.network, today.service, today.now, len(usual))
    day.crowd[:], day.tally.travellers = usual, len(usual)
    day.crowd.chosen = chosen
    _run_day(day, np.argsort(today.service.passages.departure, kind="stable"))
    denied = difference.give_up + (day.crowd.patience - today.network.habits.deadline).clip(0)
    lost = np.where(day.crowd.arrival == NEVER, denied, (day.crowd.arrival - usual.arrival).clip(0))
    return float((lost * (usual.arrival != NEVER)) @ usual.party * step)


def figures(results: Sequence[heur.Result]) -> list[float]:
    """The day's cost but for changing orders; plans; orders issued and withdrawn; infeasible plans."""
    last = results[-1]
    parts = last.verdict.figures["parts"]
    cost = last.value - parts.get("order_change", 0) - parts["lost_time"]
    cost += last.scenario.costs.lost_time * lost_minutes(results)
    withdrawn = sum(order.action == "withdraw" for result in results for order in result.orders)
    issued = sum(len(result.orders) for result in results) - withdrawn
    return [cost, len(results), issued, withdrawn, sum(not result.feasible for result in results)]


def run(options: Namespace) -> None:
    with (options.data / "feeds" / "dutch-disruptions-2022-2024.csv").open(encoding="utf-8") as file:
        rows = (row for row in csv.DictReader(file) if row["cause"] == "broken down train")
        durations = [min(max(round(float(row["minutes"])), 1), LONGEST) for row in rows]
    found = []
    for seed in range(options.first_seed, options.first_seed + INCIDENTS):
        for name in (name for name in RAILWAYS if options.only in f"{name} {seed}"):
            minutes = Random(f"{name} {seed}").choice(durations)
            true, seconds = (
                failure(railway_named(name, options), seed, minutes),
                (options.budgets or [SECONDS])[0],
            )
            found.append([figures(list(played(true, one, seconds))) for one in CONTROLLERS])
            print(
                f"- {name} {seed}, {minutes} min:",
                *(np.round(one).astype(int).tolist() for one in found[-1]),
                flush=True,
            )
    totals = np.sum(found, axis=0)
    header = [
        "Controller",
        "Mean cost",
        "Above known",
        "Plans",
        "Orders issued",
        "Withdrawn",
        "Infeasible plans",
    ]
    table = (
        [one, f"{cost / len(found):,.0f}", f"{cost / totals[0, 0] - 1:+.1%}", *map(int, counts)]
        for one, (cost, *counts) in zip(CONTROLLERS, totals)
    )
    print_table(f"An uncertain end, {len(found)} incidents", header, table)
