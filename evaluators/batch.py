"""What every batch evaluator offers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from graphs.arrays import Flags, Floats
from instances.plan import Plan

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Scores:
    """One entry a plan: whether it obeys the rules, and each figure under its summary or part name."""

    feasible: Flags
    figures: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.feasible)

    def __getitem__(self, figure: str) -> Floats:
        return self.figures[figure]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"feasible": self.feasible, **self.figures})


class Evaluator(Protocol):
    """Scores many plans of one scenario in one compiled call."""

    def encode(self, plans: Iterable[Plan]) -> Any:
        """The plans' decisions as a batch of arrays, which can be scored, changed and scored again."""

    def evaluate(self, batch: Any) -> Scores:
        """Score an encoded batch."""
