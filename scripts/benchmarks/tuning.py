"""Which way each tuning number of the blockage search should move, on the scenarios kept for tuning.

One search's cost varies too much to compare settings one by one. So each trial moves every number up or down
at random, and solves with that setting and with its mirror image. A regression of the differences then shows
every number's effect at once (Spall's simultaneous perturbation, 1992).
"""

from argparse import Namespace
from itertools import cycle, islice

import numpy as np

import heur
from benchmarks.common import print_table
from benchmarks.single_track import TUNING_SEEDS, seeded_scenarios
from heur.blockage import search
from heur.blockage.search.moves import MOVES
from heur.blockage.tuning import Tuning

FACTOR = 1.7  # by which a number moves; or its odds, if it lies below 1
NOTICEABLE = 0.03  # a smaller gap counts for little
NUMBERS = {name: value for name, value in Tuning()._asdict().items() if isinstance(value, float)}
SHARES = {move.name: move.share for move in MOVES}


def _cost(scenario: heur.Scenario, signs: np.ndarray, seed: int, seconds: float) -> float:
    factors = (FACTOR**signs).tolist()
    search.TUNING = Tuning()._replace(
        **{
            name: value * factor / (1 + (factor - 1) * value * (value < 1))
            for (name, value), factor in zip(NUMBERS.items(), factors)
        }
    )
    search.MOVES = tuple(m._replace(share=m.share * f) for m, f in zip(MOVES, factors[len(NUMBERS) :]))
    try:
        return heur.solve(scenario, time_limit=seconds, seed=seed).value
    finally:
        search.TUNING, search.MOVES = Tuning(), MOVES


def run(options: Namespace) -> None:
    found = seeded_scenarios(options, TUNING_SEEDS)
    scenarios = [scenario for name, mode, scenario in found if options.only in f"{name} {mode}"]
    seconds, values = (options.budgets or [1.0])[0], [*NUMBERS.items(), *SHARES.items()]
    signs = np.random.default_rng(0).choice([-1, 1], (options.count, len(values)))
    trials = enumerate(islice(cycle(scenarios), options.count))
    costs = np.array([[_cost(one, way * signs[at], at, seconds) for way in (1, -1)] for at, one in trials])
    number = np.arange(options.count) % len(scenarios)
    best = np.array([costs[number == each].min() for each in number])[:, None]
    gaps = np.log((costs - best) / np.maximum(np.abs(best), 1) + NOTICEABLE)
    differences = (gaps[:, 0] - gaps[:, 1]) / 2
    effects = np.linalg.lstsq(signs, differences)[0]
    error = differences.std() / np.sqrt(options.count) or 1.0
    rows = (
        [*values[at], "lower" if effects[at] > 0 else "raise", f"{abs(effects[at]) / error:.1f}"]
        for at in np.argsort(-np.abs(effects))[:20]
    )
    print_table(
        "Tuning; trust 3 standard errors or more", ["Number", "Now", "Advice", "Standard errors"], rows
    )
