"""Seeded everyday incidents on five railways, with the keys that `heur scenario` writes.

Half are a train that is 1 to 30 minutes late, one in five of those by one minute. The others close one or two
sections for 10 to 60 minutes. An incident is named like `caltrain 1007`, so that `--only` can repeat it.
"""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from random import Random
from statistics import median

import heur
from benchmarks.common import print_table, timed_run
from benchmarks.feeds import FEEDS, Feed
from evaluators.blockage.checker.day import read_day
from heur.kinds import Order
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import keys_of_stretch
from instances.clock import format_time
from instances.recovery import Recovery, plan_of

RAILWAYS, INCIDENTS = ("madrid", "bart", "caltrain", "corsica", "madrid-metro"), 60
KEYS = {"max_delay": 60, "notice": 5, "costs": {"order": 25, "lost_time": 0.1, "denied": 0}}
KEYS |= {"extra_stops": True, "skip_stops": True}
FAULTS = ("Infeasible", "Dearer than the rule", "Negative minutes", "Borrows", "1 min: adds or cancels")
FAULTS += ("An order could go", "Estimate off", "No search")


def incident(railway: heur.Railway, seed: int) -> heur.Scenario:
    chance = Random(seed)
    train = chance.choice([train for train in railway.trains.values() if not train.empty])
    calls = train.calls[chance.randrange(len(train.calls) - 1) :]
    if seed % 2:
        minutes = 1 if seed % 10 == 1 else chance.randint(1, 30)
        late = {"train": train.id, "station": calls[0].station, "minutes": minutes}
        return heur.make_scenario(railway, late=[late], **KEYS)
    stations = tuple(dict.fromkeys(call.station for call in calls[: chance.randint(2, 3)]))
    start = max(int(calls[0].departure) - chance.randint(0, 9), 1)
    period = {"start": format_time(start), "end": format_time(start + chance.randint(10, 60))}
    return heur.make_scenario(railway, blockage=[keys_of_stretch(railway, stations) | period], **KEYS)


def with_one_order_less(recovery: Recovery) -> Iterator[Recovery]:
    """Without an added run, a changed shunt, a train's changed legs, its holds, or both of those."""
    for field in ("added_runs", "added_shunts", "dropped_shunts"):
        some = getattr(recovery, field)
        yield from (replace(recovery, **{field: some[:at] + some[at + 1 :]}) for at in range(len(some)))
    for train in sorted({leg.train for leg in (*recovery.legs, *recovery.retimed)}):
        others = {
            field: {leg: value for leg, value in getattr(recovery, field).items() if leg.train != train}
            for field in ("legs", "retimed")
        }
        less = [{field: rest} for field, rest in others.items() if rest != getattr(recovery, field)]
        yield from (replace(recovery, **fields) for fields in less + [others] * (len(less) > 1))


def faults(result: heur.Result) -> Iterator[str]:
    scenario, figures = result.scenario, result.verdict.figures
    assert isinstance(scenario, BlockageScenario) and result.statistics is not None
    lost = figures["parts"]["lost_time"] / scenario.costs.lost_time
    is_one_minute = any(late.minutes == 1 for late in scenario.late)
    less = with_one_order_less(read_day(scenario, result.plan).recovery())
    verdicts = (heur.check(scenario, plan_of(scenario, one)) for one in less)
    found = (
        not result.feasible,
        result.baseline.feasible and result.value > result.baseline.figures["cost"],
        lost < 0,
        bool(result.plan.borrowed),
        is_one_minute and figures["added_runs"] + figures["cancelled_legs"] > 0,
        any(verdict.feasible and verdict.figures["cost"] < result.value for verdict in verdicts),
        not abs(result.findings.get("lost_minutes_estimated", float("nan")) - lost) <= max(0.1 * lost, 500),
        result.statistics.iterations == 0 and bool(result.orders),
    )
    return (name for name, is_found in zip(FAULTS, found) if is_found)


def run(options: Namespace) -> None:
    header = ["Railway", "Incidents", *FAULTS, "Rule feasible", "Cost, of the rule's", "Median orders"]
    header += ["Median s", "Slowest s"]
    feeds = (feed for name in RAILWAYS for feed in FEEDS if feed.short_name == name)
    rows = (
        solved(feed, options, incident, faults, FAULTS, lambda all_: median(map(len, all_))) for feed in feeds
    )
    print_table("Everyday incidents", header, filter(None, rows))


def solved(
    feed: Feed,
    options: Namespace,
    make: Callable[[heur.Railway, int], heur.Scenario],
    judge: Callable[[heur.Result], Iterator[str]],
    faults: Sequence[str],
    figure: Callable[[list[Sequence[Order]]], float],
) -> list[object] | None:
    """A railway's row: how often each fault was found, the cost, a `figure` of the orders, and times."""
    seeds = range(options.first_seed, options.first_seed + INCIDENTS)
    names = {seed: name for seed in seeds if options.only in (name := f"{feed.short_name} {seed}")}
    if not names:
        return None
    railway, counts = feed.imported(options), Counter[str]()
    heur.solve(make(railway, 1), iterations=10)  # which loads the kernels
    costs, orders, seconds = [], [], []
    for seed, name in names.items():
        result, taken = timed_run(make(railway, seed), time_limit=(options.budgets or [1.0])[0])
        if found := list(judge(result)):
            print(f"- {name}: {'; '.join(found)}", *result.broken_rules[:1], flush=True)
        counts.update(found)
        costs += [(result.value, result.baseline.figures["cost"])] * result.baseline.feasible
        orders.append(result.orders)
        seconds.append(taken)
    share = sum(own for own, _ in costs) / (sum(rule for _, rule in costs) or 1)
    figures = len(costs), f"{share:.0%}", figure(orders), f"{median(seconds):.2f}", f"{max(seconds):.2f}"
    return [feed.short_name, len(names), *map(counts.__getitem__, faults), *figures]
