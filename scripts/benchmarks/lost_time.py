"""Lost minutes: how near the search's estimate is to the simulation, what each takes, and what buses save."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np

import heur
from benchmarks.common import open_case, print_table
from evaluators.passengers.difference import Difference, lost_steps
from evaluators.passengers.lost_time import lost_minutes, simulator_of
from graphs.passengers.changes import changes_of, room_for
from heur.blockage.buses.planning import plan_buses
from heur.blockage.search.passengers.lost_time import SAMPLE
from instances.blockage.scenario import BlockageScenario

CASES = (
    "madrid-c5/single-track-time",
    "madrid-c5/closure-time",
    "madrid/single-track-time",
    "bart/transbay-time",
)
BUSES = "madrid/tunnel-closure-buses"
PRICES = ({}, {"lost_time": 0, "denied": 1}, {"lost_time": 0.02}, {"lost_time": 0, "denied": 0.1})
MOVES = (100, 400, 1200)
CALLS = 200


def run(options: Namespace) -> None:
    names = [name for name in CASES if options.only in name]
    header = ("case", "plans", "simulated", "median error", "within 10%", "worst", "rank correlation")
    print_table("The estimate of lost minutes", header, (_accuracy(options, name) for name in names))
    header = ("case", "first simulation, ms", "a further one, ms", "an estimate, ms")
    print_table("CPU time for lost minutes", header, (_times(options, name) for name in names))
    if options.only in BUSES:
        header = ("seed", "lost with no buses", "with buses", "saved", "buses", "their cost", "planning, ms")
        print_table(f"Buses for the same trains on {BUSES}", header, _buses(options))


def _blockage(options: Namespace, name: str) -> BlockageScenario:
    scenario = open_case(options, name)
    assert isinstance(scenario, BlockageScenario)
    return scenario


def _references(options: Namespace, name: str) -> list[heur.Plan]:
    railway, case = name.split("/")
    folders = (options.data / "cases" / railway / "plans").glob(f"{case.removesuffix('-time')}*")
    return [heur.read_plan(folder) for folder in sorted(folders)]


def _varied(options: Namespace, name: str, scenario: BlockageScenario) -> list[heur.Plan]:
    """The reference plans and short solves at several prices; and each of them with some trains changed."""
    plans = _references(options, name)
    for seed in range(options.seeds):
        priced = scenario.replace(costs=scenario.given["costs"] | PRICES[seed % len(PRICES)])
        plans.append(heur.solve(priced, iterations=MOVES[seed % len(MOVES)], seed=seed).plan)
    return plans + [_perturbed(scenario, plan, Random(seed)) for seed, plan in enumerate(plans * 2)]


def _perturbed(scenario: BlockageScenario, plan: heur.Plan, chance: Random) -> heur.Plan:
    """A few of the trains that set out during the blockage are late or cancelled."""
    trains, blockage = list(plan.trains), scenario.blockage[0]
    during = [
        at for at, train in enumerate(trains) if blockage.start <= train.calls[0].departure < blockage.end
    ]
    for at in sorted(chance.sample(during, chance.randint(1, 6)), reverse=True):
        late = chance.randint(1, 8)
        calls = [c._replace(arrival=c.arrival + late, departure=c.departure + late) for c in trains[at].calls]
        trains[at : at + 1] = [trains[at]._replace(calls=tuple(calls))] * (chance.random() < 0.7)
    return replace(plan, trains=tuple(trains))


def _sample(scenario: BlockageScenario, plan: heur.Plan) -> Difference:
    """Of the size that a search would draw for the plan."""
    simulator, changes = simulator_of(scenario), changes_of(scenario, plan)
    touched = simulator.simulate(changes)[1].day.tally[0].travellers
    return simulator.sample(room_for(changes, simulator.market.network.planned), max(touched / SAMPLE, 1))


def _estimated(scenario: BlockageScenario, plan: heur.Plan) -> float:
    return lost_steps(_sample(scenario, plan), changes_of(scenario, plan)) * scenario.railway.settings.step


def _accuracy(options: Namespace, name: str) -> list[object]:
    scenario = _blockage(options, name)
    plans = _varied(options, name, scenario)
    simulated, estimated = (
        np.array([measure(scenario, plan) for plan in plans]) for measure in (lost_minutes, _estimated)
    )
    errors = estimated / simulated - 1
    return [
        name,
        len(plans),
        f"{simulated.min():,.0f} to {simulated.max():,.0f}",
        f"{np.median(np.abs(errors)):.1%}",
        int((np.abs(errors) <= 0.1).sum()),
        f"{errors[np.abs(errors).argmax()]:+.0%}",
        f"{np.corrcoef(simulated.argsort().argsort(), estimated.argsort().argsort())[0, 1]:.3f}",
    ]


def _seconds(*steps: Callable[[], object]) -> list[float]:
    clock = [time.process_time()]
    for step in steps:
        step()
        clock.append(time.process_time())
    return [after - before for before, after in pairwise(clock)]


def _times(options: Namespace, name: str) -> list[object]:
    """On a railway that has just been read, so that nothing is remembered."""
    scenario, plan = _blockage(options, name), _references(options, name)[-1]
    seconds = _seconds(lambda: lost_minutes(scenario, plan), lambda: lost_minutes(scenario, plan))
    sample, changes = _sample(scenario, plan), changes_of(scenario, plan)
    (calls,) = _seconds(lambda: [lost_steps(sample, changes) for _ in range(CALLS)])
    return [name, *(f"{1000 * each:.0f}" for each in seconds), f"{1000 * calls / CALLS:.2f}"]


def _buses(options: Namespace) -> Iterator[list[object]]:
    scenario = _blockage(options, BUSES)
    for seed in range(options.seeds):
        trains = heur.solve(scenario.replace(buses=None), iterations=MOVES[-1], seed=seed).plan
        without, started = lost_minutes(scenario, trains), time.process_time()
        plan = replace(trains, buses=plan_buses(scenario, trains))
        seconds, lost = time.process_time() - started, lost_minutes(scenario, plan)
        cost = heur.check(scenario, plan).figures["parts"]["bus"]
        saved = f"{1 - lost / without:.0%}"
        yield [
            seed,
            f"{without:,.0f}",
            f"{lost:,.0f}",
            saved,
            len(plan.buses),
            f"{cost:,.0f}",
            f"{1000 * seconds:.0f}",
        ]
