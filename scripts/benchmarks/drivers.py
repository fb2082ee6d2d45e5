"""Drivers, with synthetic shifts: seeded incidents on three railways, and small cases against a MILP.

A third of the incidents close a line, a third are a failed train, and a third an absent driver. Each is named
like `bart 1007`, so that `--only` can repeat it.
"""

import math
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise
from random import Random
from statistics import mean, median

import heur
from benchmarks.common import print_table, timed_run
from benchmarks.everyday import KEYS, incident
from benchmarks.failures import failure
from benchmarks.feeds import FEEDS
from evaluators.crew.checker import NO_DRIVER, PARTS
from heur.crew.judging import with_drivers_found
from heur.crew.staffing import staffed
from instances.clock import format_time
from instances.crew.day import CrewDay
from instances.synthetic.blockages import random_blockage
from instances.synthetic.shifts import with_shifts

RAILWAYS, INCIDENTS, SMALL_CASES = ("madrid", "bart", "caltrain"), 201, 30


def absence(railway: heur.Railway, seed: int) -> dict[str, str]:
    """Of a driver who has work: for 10 to 90 minutes, or in half of the cases for the rest of the shift."""
    chance, busy = Random(f"absence {seed}"), {row.shift for row in railway.crew}
    shift = chance.choice([shift for shift in railway.shifts if shift.id in busy])
    start = chance.randint(int(shift.start), int(max(shift.end - 90, shift.start)))
    end = chance.choice([start + chance.randint(10, 90), shift.end + 60])
    return {"shift": shift.id, "start": format_time(start), "end": format_time(end)}


def scenario_of(railway: heur.Railway, seed: int) -> heur.Scenario:
    if seed % 3 == 2:
        return heur.make_scenario(railway, driver=[absence(railway, seed)], **KEYS)
    return failure(railway, seed) if seed % 3 else incident(railway, 2 * seed)


def audit(result: heur.Result) -> Iterator[str]:
    """What is wrong with the drivers from `now` on, by the plan's timetable and `crew.csv` alone."""
    scenario, railway = result.scenario, result.scenario.railway
    rules, now, trains = railway.settings.crew, scenario.now, {row.id: row for row in result.plan.trains}
    drivers: Counter[tuple[str, int]] = Counter()
    for shift in railway.shifts:
        place, free, driving, last = shift.base, shift.start, 0.0, None
        for row in (row for row in result.plan.crew if row.shift == shift.id):
            start, end, train = row.departure, row.arrival, trains.get(row.train)
            if train:
                at = [(call.station, call.departure) for call in train.calls].index((row.origin, start))
                to = [(call.station, call.arrival) for call in train.calls].index(
                    (row.destination, end), at + 1
                )
                drivers.update((train.id, hop) for hop in range(at, to) if row.role == "drive")
            changes = last and train and train.id != last.train
            is_same = changes and last.train and trains[last.train].composition == train.composition
            driving = driving * (start - free < rules.break_) + (end - start) * (row.role == "drive")
            away = [one for one in scenario.driver if one.shift == shift.id and train]
            wrong = {
                "place": row.origin != place
                or (changes and last.train and not is_same and place not in scenario.depots),
                "time": start < free + rules.connection * bool(changes and not is_same),
                "driving": row.role == "drive" and driving > rules.max_driving,
                "absence": any(start < one.end and one.start < end for one in away),
            }
            yield from (f"{name} of shift {shift.id}" for name in wrong if wrong[name] and start >= now)
            place, free, last = row.destination, end, row
        if place != shift.base or free > shift.end + rules.overtime:
            yield f"end of shift {shift.id}"
    for train in trains.values():
        if any(
            drivers[train.id, at] != 1
            for at, (call, _) in enumerate(pairwise(train.calls))
            if call.departure >= now
        ):
            yield f"driver of {train.id}"


def only_cancelling(scenario: heur.Scenario, plan: heur.Plan) -> float:
    """The cost if whatever has no driver is cancelled, and the stock only mended; infinite if that fails."""
    forbids: list[dict[str, str]] = []
    for _ in range(8):
        plan, verdict = with_drivers_found(scenario, plan)
        if verdict.feasible:
            return verdict.figures["cost"]
        legs = CrewDay(scenario, plan).legs.of_train
        for one in (one for one in verdict.violations if one.rule == NO_DRIVER):
            leg = next(leg for leg in legs[one.train] if leg.departure == one.time)
            what = (
                {"train": leg.planned}
                if leg.planned in scenario.railway.trains
                else {"departure": format_time(one.time)}
            )
            forbids.append(what | {"from": leg.origin, "to": leg.destination})
        stricter = scenario.replace(
            railway=_without_drivers(scenario.railway), driver=None, forbid=forbids, now=scenario.now
        )
        plan = heur.solve(stricter, method="greedy", start_from=plan).plan
    return float("inf")


def _without_drivers(railway: heur.Railway) -> heur.Railway:
    return replace(railway, shifts=(), crew=())


def _incidents(name: str, bare: heur.Railway, options: Namespace) -> list[object]:
    railway, limit = with_shifts(bare), (options.budgets or [2.0])[0]
    counts: Counter[str] = Counter()
    stages, seconds = [], []
    heur.solve(scenario_of(railway, 0), iterations=10)
    for seed in range(
        options.first_seed, options.first_seed + min(options.count, INCIDENTS) // len(RAILWAYS)
    ):
        if options.only not in f"{name} {seed}":
            continue
        scenario = scenario_of(railway, seed)
        result, spent = timed_run(scenario, time_limit=limit)
        alone = heur.solve(
            scenario.replace(railway=bare, driver=None, now=scenario.now), time_limit=limit / 2
        )
        started = time.perf_counter()
        staffed(scenario, alone.plan)
        stages.append(time.perf_counter() - started)
        seconds.append(spent)
        faults, cancelling = list(audit(result)), only_cancelling(scenario, alone.plan)
        counts.update(
            all=1, feasible=result.feasible, faults=bool(faults), cost=result.value, alone=alone.value
        )
        counts.update(crew=sum(result.verdict.figures["parts"][part] for part in PARTS))
        counts.update(
            lost=result.passengers.figures["lost_minutes"],
            lost_alone=alone.passengers.figures["lost_minutes"],
        )
        if not with_drivers_found(scenario, alone.plan)[1].feasible:
            counts.update(needed=1, failed=cancelling == float("inf"))
            counts.update(
                {"fed": result.value, "cancelling": cancelling} if cancelling < float("inf") else {}
            )
        if faults or not result.feasible:
            print(f"- {name} {seed}: {[*result.broken_rules[:2], *faults[:2]]}", flush=True)
    shares = [("cost", "alone"), ("lost", "lost_alone"), ("fed", "cancelling")]
    more = [f"{counts[one] / counts[other] - 1:+.0%}" if counts[other] else "" for one, other in shares]
    times = [f"{pick(some or [0]):.2f}" for some in (stages, seconds) for pick in (median, max)]
    crew = f"{counts['crew'] / (counts['cost'] or 1):.0%}"
    return [
        name,
        len(railway.shifts),
        *(counts[n] for n in ("all", "feasible", "faults")),
        crew,
        *more[:2],
        counts["needed"],
        counts["failed"],
        more[2],
        *times,
    ]


def run(options: Namespace) -> None:
    header = ["Railway", "Shifts", "Incidents", "Feasible", "Audit faults", "Drivers' share of the cost"]
    header += [
        "Cost over trains alone",
        "Lost minutes",
        "Needed feedback",
        "Cancelling fails",
        "Cost against cancelling",
    ]
    header += ["Crew stage, median s", "Slowest", "Whole, median s", "Slowest"]
    feeds = [feed for name in RAILWAYS for feed in FEEDS if feed.short_name == name]
    if options.only != "milp":
        print_table(
            "Drivers", header, (_incidents(f.short_name, f.imported(options), options) for f in feeds)
        )
    if options.only in "milp":
        header = [
            "Cases",
            "Proven",
            "Within 2%",
            "Mean gap",
            "Worst gap",
            "Median shifts",
            "Median crew cost",
        ]
        print_table("The crew cost against a MILP, for the same trains", header, [_against_milp(options)])


def _against_milp(options: Namespace) -> list[object]:
    from benchmarks.solvers.crew_model import least_crew_cost

    gaps, sizes, costs, cases = [], [], [], 0
    for seed in count(options.first_seed):
        blockage = random_blockage(seed, "small" if seed % 2 else "tiny", ("spares",))
        plan = heur.solve(blockage, iterations=500).plan
        railway = with_shifts(blockage.railway)
        scenario = blockage.replace(
            railway=railway, driver=[absence(railway, seed)] * (seed % 3 == 0), now=blockage.now
        )
        verdict = with_drivers_found(scenario, plan)[1]
        cost = sum(verdict.figures["parts"][part] for part in PARTS) if verdict.feasible else math.inf
        if cost and (least := least_crew_cost(scenario, plan, options.prove)) != math.inf:
            cases += 1
            print(f"- {seed}: {len(railway.shifts)} shifts, {cost:g} against {least}", flush=True)
            if least is not None:
                gaps.append(cost / least - 1)
                sizes.append(len(railway.shifts))
                costs.append(least)
        if cases == min(options.count, SMALL_CASES):
            break
    within = sum(gap <= 0.02 for gap in gaps)
    return [
        cases,
        len(gaps),
        within,
        f"{mean(gaps):.1%}",
        f"{max(gaps):.1%}",
        median(sizes),
        f"{median(costs):.0f}",
    ]
