"""`effects`: what each value of a sweep's keys changes, and how much of that may be chance."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from instances.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd


def effects(runs: "pd.DataFrame", measure: str | None = None) -> "pd.DataFrame":
    """Compare each value of a varied key with that key's first value, in runs that are otherwise the same.

    Parameters
    ----------
    runs
        From `sweep`, or its `results.csv`.
    measure
        A column of it. By default the headline figure, such as `cost`.

    Returns
    -------
    DataFrame
        For each `key` and `value`: the mean `effect`, its standard deviation over seeds as `spread`, and the
        `pairs` of runs compared. Only feasible plans count. A key's lowest effect comes first.
    """
    columns = list(getattr(runs, "columns", ()))
    if not {"run", "seed", "feasible"} <= set(columns[:-1]):
        raise InputError("effects: expected the table of a sweep, with the columns run, seed and feasible")
    if (measure := measure or columns[columns.index("feasible") + 1]) not in columns:
        raise InputError(f"effects: there is no column {measure!r}{did_you_mean(measure, columns)}")
    return effects_of(runs, columns[columns.index("run") + 1 : columns.index("feasible")], measure)


def effects_of(runs: "pd.DataFrame", keys: Sequence[str], measure: str) -> "pd.DataFrame":
    import pandas as pd

    keys = [key for key in keys if key != "seed"]
    table = runs[keys].map(lambda cell: f"{cell:.10g}" if isinstance(cell, float) else str(cell))
    figures = pd.to_numeric(runs[measure], errors="coerce").where(runs["feasible"].eq(True))
    table = table.assign(seed=runs.get("seed", 0), figure=figures)
    rows = []
    for key in keys:
        first, *values = dict.fromkeys(table[key])
        same, found = [*(other for other in keys if other != key), "seed"], []
        for value in values:
            pairs = table[table[key] == value].merge(table[table[key] == first], on=same)
            change = (pairs["figure_x"] - pairs["figure_y"]).dropna()
            by_seed = change.groupby(pairs["seed"]).mean()
            found += [(key, value, by_seed.mean(), by_seed.std(), len(change))] * bool(len(change))
        rows += sorted(found, key=lambda row: row[2])
    return pd.DataFrame(rows, columns=["key", "value", "effect", "spread", "pairs"]).round(2)
