"""Compiling every kernel ahead, by putting the product through its paces on small synthetic scenarios."""

from collections.abc import Callable, Iterator
from functools import partial

import heur
from instances.clock import format_time
from instances.scenario import Scenario
from instances.synthetic.blockages import random_blockage
from instances.synthetic.shortage import FEATURES, random_shortage

MOVES = 300  # enough for a search to try each of its moves
BOUND_SECONDS, BOUND_TRAINS = 0.5, 300  # a larger railway has no other kernels, and its model takes long
LATER = 2  # minutes from a plan to its replan


def steps() -> Iterator[tuple[str, Callable[[], None]]]:
    """Each part of the product by name, with a call that compiles its kernels or finds them cached."""
    yield "blockage", partial(_exercise, _blockages)
    yield "shortage", partial(_exercise, _shortages)
    yield "breakdown", partial(_exercise, _breakdowns)
    yield "drivers", _drivers
    yield "passengers", partial(_exercise, _passenger_models)


def _exercise(scenarios: Callable[[], list[Scenario]]) -> None:
    for scenario in scenarios():
        for method in ("tabu", "genetic"):
            result = heur.solve(scenario, iterations=MOVES, method=method)
            if result.statistics is not None and result.statistics.interrupted:
                raise KeyboardInterrupt
        heur.solve(scenario, iterations=1, start_from=result.plan)
        heur.replan(scenario, result, now=format_time(scenario.now + LATER), iterations=MOVES)
        heur.evaluate(scenario, [result.plan])
        str(result)  # the simple rule and the passengers have kernels of their own
        if (
            getattr(scenario, "passengers", "loads") == "loads"
            and len(scenario.railway.trains) <= BOUND_TRAINS
        ):
            heur.bound(scenario, result, time_limit=BOUND_SECONDS)


def _drivers() -> None:
    heur.solve(heur.example("drivers"), iterations=1)


def _blockages() -> list[Scenario]:
    return [
        random_blockage(0, "small", ("coupling", "spares", "single_track")),
        random_blockage(0, "tiny", ("caught", "slow")),
        heur.example("madrid"),  # with enough trains on its single track for them to be sequenced
    ]


def _shortages() -> list[Scenario]:
    return [random_shortage(0, features, stations=6, trains=4) for features in ((), FEATURES)]


def _breakdowns() -> list[Scenario]:
    return [heur.example("five-trains"), heur.example("nanjing-shanghai")]


def _passenger_models() -> list[Scenario]:
    scenario = random_blockage(0, "tiny", ("links",))
    return [
        scenario.replace(passengers="logit"),
        scenario.replace(passengers="logit", travel={"settle": True}),
        scenario.replace(passengers="journeys"),
        # The tiny railway would not reach the kernels that hold trains and value buses.
        heur.example("intercity").replace(max_delay=10, costs={"lost_time": 0.1}, buses=[{"count": 2}]),
    ]
