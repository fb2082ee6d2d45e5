"""How the day goes for each end that a disruption may have."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from instances.clock import format_time
from instances.plan import Plan


class Outlook(NamedTuple):
    """The day if the disruption ends at `end`: the firm orders, and then the best plan found for that end."""

    end: float
    chance: float
    cost: float
    lost_minutes: float | None  # None if the railway has no demand
    feasible: bool
    plan: Plan

    def __str__(self) -> str:
        lost = "" if self.lost_minutes is None else f", {self.lost_minutes:,.0f} lost minutes"
        broken = "" if self.feasible else "; no plan was found that obeys every rule"
        when = f"{format_time(self.end)} ({self.chance:.0%})"
        return f"If it is over at {when}: cost {self.cost:,.0f}{lost}{broken}."

    def summary(self, decide_by: float) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("chance", "cost", "lost_minutes", "feasible")}
        return {"end": format_time(self.end), **figures, "decide_by": format_time(decide_by)}


def first_difference(outlook: Sequence[Outlook]) -> float:
    """When the days first differ in a departure or a shunt; if they never do, the last of the ends."""
    plans = [one.plan for one in outlook]
    alike = set.intersection(*({id(train) for train in plan.trains} for plan in plans))
    events: list[set[tuple[float, object]]] = [
        {(shunt.time, shunt) for shunt in plan.shunts} for plan in plans
    ]
    for own, plan in zip(events, plans):
        for train in (train for train in plan.trains if id(train) not in alike):
            own |= {(c.departure, (c.station, train.planned, train.composition)) for c in train.calls[:-1]}
    differing = set.union(*events) - set.intersection(*events)
    return min((time for time, _ in differing), default=outlook[-1].end)
