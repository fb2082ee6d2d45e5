"""What `bound` and `solve_exact` return."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heur.result import Result

TELLING = 0.5  # a wider gap is mostly the bound's doing
TOO_FAR = " That is too far from this plan to tell how good it is."


@dataclass(frozen=True)
class Bound:
    """No plan's `measure` is better than `value`, which is infinite if there can be no plan at all."""

    measure: str  # a key of the summary
    value: float  # the bound
    maximised: bool
    reached: float | None = None  # the same figure of a feasible plan, where one was given or found
    beside: Mapping[str, float] = field(default_factory=dict)  # a breakdown's other figures, by summary key
    note: str = ""  # what the bound leaves out, in a sentence or two

    @property
    def gap(self) -> float | None:
        """The most by which the plan can be bettered, as a share of its own figure, or of 1 if that is 0."""
        if self.reached is None:
            return None
        return abs(self.reached - self.value) / (abs(self.reached) or 1)

    def summary(self) -> dict[str, Any]:
        value = self.value if math.isfinite(self.value) else None
        gap = None if self.gap is None or value is None else round(self.gap, 6)
        note = {"bound_note": self.note} if self.note else {}
        return {"bound": value, "bound_on": self.measure, "gap": gap, **self.beside, **note}

    def __str__(self) -> str:
        if self.value == (-math.inf if self.maximised else math.inf):
            return "Bound: no plan can obey the rules."
        number = f"{self.value:,.4f}" if abs(self.value) < 10 else f"{self.value:,.2f}"
        sentence = f"{self.measure.replace('_', ' ')} is at {'most' if self.maximised else 'least'} {number}"
        gap = "" if self.gap is None else f" Gap: {self.gap:.2%}." if self.gap <= TELLING else TOO_FAR
        saved = f" At most {self.beside['most_saved']:,} can be saved." if self.beside else ""
        return f"Bound: in the best plan, {sentence}.{gap}{saved} {self.note}".rstrip()


STATUSES = {
    "optimal": "no plan is better",
    "feasible": "a better plan may exist",
    "no_plan": "no plan that obeys the rules was found in time",
    "infeasible": "no plan obeys the rules",
}


@dataclass(frozen=True, repr=False, kw_only=True)
class ExactResult(Result):
    """A Result with what was proven. Unless `feasible`, its plan is only the start or the planned day."""

    status: str  # "optimal", "feasible", "no_plan" or "infeasible"
    limit: Bound
    seconds: float
    model_files: tuple[Path, ...] = ()

    @property
    def bound(self) -> float:
        """The figure that no plan can beat."""
        return self.limit.value

    @property
    def gap(self) -> float | None:
        """As `Bound.gap`; None with no feasible plan."""
        return self.limit.gap

    @property
    def summary(self) -> dict[str, Any]:
        proof = {"status": self.status, **self.limit.summary(), "seconds": round(self.seconds, 3)}
        return super().summary | proof

    def provenance(self) -> Iterator[str]:
        yield f"Exact solver: {self.status} after {self.seconds:.1f} s; {STATUSES[self.status]}."
        yield str(self.limit)

    def __repr__(self) -> str:
        return f"ExactResult({self.status!r}, {self.limit.measure}={self.limit.reached}, bound={self.bound})"

    def briefing(self, by: str | None = "time") -> str:
        lines = [super().briefing(by), ""] if self.feasible else []
        lines += [
            f"Status after {self.seconds:.1f} s: {self.status}; {STATUSES[self.status]}.",
            str(self.limit),
        ]
        return "\n".join(lines + [f"Written: {file}" for file in self.model_files])
