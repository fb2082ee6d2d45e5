"""The planned day, indexed once for each railway, so that a plan is checked as its difference from it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from itertools import pairwise
from operator import itemgetter

from evaluators.blockage.checker.runs import Run, as_planned
from instances.frozen import remembered
from instances.railway import Load, Railway

Passage = tuple[float, float, Run]  # when a run enters a section, and when it leaves it
Passages = dict[tuple[str, str], list[Passage]]
entry = itemgetter(0)


class Traffic:
    """The passages of one section, by entry."""

    def __init__(self, passages: Iterable[Passage]) -> None:
        self._passages = sorted(passages, key=entry)
        self._longest = max((leaves - enters for enters, leaves, _ in self._passages), default=0)

    def near(self, start: float, end: float) -> list[Passage]:
        """All that are in the section at some time from `start` to `end`, and perhaps a few just before."""
        first = bisect_left(self._passages, start - self._longest, key=entry)
        return self._passages[first : bisect_right(self._passages, end, key=entry)]


def passages_of(runs: Iterable[Run]) -> Passages:
    passages: Passages = {}
    for run in runs:
        for here, there in pairwise(run.calls):
            passages.setdefault((here.station, there.station), []).append(
                (here.departure, there.arrival, run)
            )
    return passages


@remembered
def planned_runs(railway: Railway) -> Mapping[str, Run]:
    return {train.id: as_planned(train) for train in railway.trains.values()}


@remembered
def planned_traffic(railway: Railway) -> Mapping[tuple[str, str], Traffic]:
    passages = passages_of(planned_runs(railway).values())
    return {section: Traffic(passages.get(section, ())) for section in railway.sections}


@remembered
def planned_loads(railway: Railway) -> Mapping[tuple[str, str], list[Load]]:
    found: dict[tuple[str, str], list[Load]] = {}
    for load in railway.loads:
        found.setdefault((load.origin, load.destination), []).append(load)
    return found
