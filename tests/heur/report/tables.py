"""Small tables of a front, a sweep and a contingency book."""

from itertools import product

import pandas as pd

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
BOOK = pd.DataFrame(
    [
        (1, "A", "B", "08:00", 0, False, None, ""),
        (2, "B", "C", "08:00", 0, True, 5000.0, "plans/B C#1"),
        (3, "A", "B", "08:00", 1, True, 700.0, "javascript:window.ran=1"),
    ],
    columns=["rank", "from", "to", "start", "tracks_left", "feasible", "cost", "plan"],
)
