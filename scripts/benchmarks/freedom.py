"""More freedom should not give a dearer plan: a larger `max_delay`, or more stations where trains may turn.

A case is named like `012 caltrain`, so that `--only` can repeat it.
"""

from argparse import Namespace
from collections.abc import Iterator
from statistics import median

import heur
from benchmarks.common import budgets_of, cost_of, print_table
from benchmarks.everyday import KEYS
from benchmarks.feeds import railway_named
from benchmarks.real_blockages import seeded_blockage
from benchmarks.replans import RAILWAYS

CASES, NOISE = 50, 1.02
FREEDOMS = ("max_delay 60", "more turn-backs")


def variants(railway: heur.Railway, seed: int) -> list[heur.Scenario | None]:
    """With `max_delay` 10, and then with each of the freedoms, if it can be had."""
    tight = heur.make_scenario(railway, blockage=[seeded_blockage(railway, seed)], **KEYS | {"max_delay": 10})
    stretch = tight.blockage[0].stations
    # Trains may turn at the ends of the stretch, and one station further out.
    near = {there for here, there in railway.sections if here in stretch} - set(stretch[1:-1])
    more = sorted(name for name in near if railway.stations[name].tracks and not railway.stations[name].depot)
    return [tight, tight.replace(max_delay=60), tight.replace(turn_back=more) if more else None]


def run(options: Namespace) -> None:
    for name, budget in budgets_of(options, 1.0).items():
        ratios: dict[str, list[float]] = {freedom: [] for freedom in FREEDOMS}
        header = ["Case", "Median, max_delay 10", *FREEDOMS]
        print_table(f"More freedom, {name}: ratios of medians", header, _rows(options, budget, ratios))
        rows = (
            [
                freedom,
                len(each),
                sum(ratio > NOISE for ratio in each),
                f"{median(each):.3f}",
                f"{max(each):.3f}",
            ]
            for freedom, each in ratios.items()
            if each
        )
        print_table("In all", ["Freedom", "Cases", f"Above {NOISE}", "Median", "Worst"], rows)


def _rows(
    options: Namespace, budget: dict[str, float], ratios: dict[str, list[float]]
) -> Iterator[list[object]]:
    def cost(scenario: heur.Scenario) -> float:
        return median(cost_of(heur.solve(scenario, seed=seed, **budget)) for seed in range(options.seeds))

    for seed in range(min(options.count, CASES)):
        name = RAILWAYS[seed // 2 % len(RAILWAYS)]
        if options.only in f"{seed:03} {name}":
            tight, *freer = variants(railway_named(name, options), seed)
            base, cells = cost(tight), []
            for freedom, scenario in zip(FREEDOMS, freer):
                # By the difference, since a cost may be 0 or below.
                ratios[freedom] += [1 + (cost(scenario) - base) / max(abs(base), 1)] if scenario else []
                cells.append(f"{ratios[freedom][-1]:.3f}" if scenario else "")
            yield [f"{seed:03} {name}", f"{base:,.1f}", *cells]
