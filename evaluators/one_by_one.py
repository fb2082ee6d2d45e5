"""The batch evaluator's interface on the plain checker, for rules that only the checker knows."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from evaluators.batch import Scores
from evaluators.verdict import Verdict
from graphs.arrays import floats
from instances.plan import Plan


class OneByOne:
    """Scores plans under a replan's past and the user's pins, at the checker's speed."""

    def __init__(self, as_plan: Callable[[Any], Plan], check: Callable[[Plan], Verdict]) -> None:
        self._as_plan, self._check = as_plan, check

    def encode(self, plans: Iterable[Any]) -> list[Plan]:
        return [self._as_plan(plan) for plan in plans]

    def evaluate(self, batch: Any) -> Scores:
        verdicts = [self._check(plan) for plan in batch]
        rows = [{**verdict.figures.get("parts", {}), **verdict.figures} for verdict in verdicts]
        names = dict.fromkeys(name for row in rows for name in row if name not in ("parts", "recover_by"))
        figures = {name: floats([row.get(name, math.nan) for row in rows]) for name in names}
        return Scores(np.array([verdict.feasible for verdict in verdicts], np.bool_), figures)
