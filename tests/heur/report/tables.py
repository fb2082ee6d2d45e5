"""Small tables of a front, a sweep and a contingency book."""

from itertools import product

import pandas as pd

from heur.studies.sweeps.places import Case, Place

FRONT = pd.DataFrame(
    {
        "point": [1, 2, 3, 4],
        "plan": [f"point-0{n}" for n in (1, 2, 3, 4)],
        "recovery_minutes": [60, 90, 120, 130],
        "peak_changes": [9, 8, 4, 6],
        "cost": [900.5, 800, 700, 600],
        "supported": [True, False, True, True],
        "frontier": [True, True, True, False],
    }
)
SWEEP = pd.DataFrame(
    [
        {
            "run": n,
            "costs.denied": price,
            "seed": seed,
            "feasible": True,
            "cost": 10 * price + seed,
            "format": 1,
        }
        for n, (price, seed) in enumerate(product((10, 2), (0, 1)), 1)
    ]
    + [{"run": 5, "costs.denied": 2, "seed": 2, "feasible": False, "cost": 999, "format": 1}]
    + [{"run": 6, "costs.denied": 10, "seed": 2, "feasible": False, "format": 1, "error": "<b>it broke</b>"}]
)


def case(way, tracks_left, feasible, cost, plan):
    keys = {"from": way[0], "to": way[1], "start": "08:00", "end": "09:00", "tracks_left": tracks_left}
    return Case(keys, 0.5, {"feasible": feasible, "cost": cost, "plan": plan, "error": ""})


BOOK = [
    Place(("B", "C"), 0.4, [case("BC", 0, True, 5000.0, "plans/B C#1")], 5000),
    Place(
        ("A", "B"),
        0.6,
        [case("AB", 0, False, None, ""), case("AB", 1, True, 700.0, "javascript:window.ran=1")],
        700,
    ),
]
