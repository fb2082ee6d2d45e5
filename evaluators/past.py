"""The rule that every replan obeys, whatever the disruption: what has happened stays as it was."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from evaluators.verdict import Violation
from instances.clock import format_time
from instances.plan import Plan, loans_of
from instances.railway import Train
from instances.scenario import Scenario


class Event(NamedTuple):
    """A departure or an arrival. `planned` is blank for an added train, whose name is no part of the past."""

    time: float
    planned: str
    station: str
    deed: str
    composition: str


def past_violations(scenario: Scenario, plan: Plan) -> Iterator[Violation]:
    """Where a plan differs from the past. Only in a blockage can an added train that has left be changed."""
    if (past := scenario.past) is None:
        return
    railway = scenario.railway
    before = f"before {format_time(past.now)}"
    earlier = {train.id: train for train in past.plan.trains}
    same = {train.id for train in plan.trains if earlier.get(train.id) == train}
    was, is_now = (
        _events(scenario, (train for train in one.trains if train.id not in same))
        for one in (past.plan, plan)
    )
    told: set[str] = set()
    for events, others, cause in (
        (was, is_now, f"in the plan carried out {before}, and not in this one"),
        (is_now, was, f"in this plan, and not in the one carried out {before}"),
    ):
        for event in sorted(events.keys() - others.keys()):
            if (train := events[event]) not in told:
                told.add(train)
                deed = f"{event.deed} with {event.composition}" if event.composition else event.deed
                yield Violation("past", train, railway.name(event.station), event.time, f"{deed} {cause}")
    made, planned = (Counter(s for s in one.shunts if s.time < past.now) for one in (past.plan, plan))
    for shunts, cause in ((made - planned, "was made"), (planned - made, "was not made")):
        for shunt in shunts:
            yield Violation(
                "past", "", railway.name(shunt.station), shunt.time, f"this shunt {cause} {before}"
            )
    kept = loans_of(plan.borrowed, past.now, past.loans)
    for time, stock in (loan for loan in past.loans if loan not in kept):
        cause = f"{stock.number} × {stock.composition} was borrowed, and the plan leaves that out"
        yield Violation("past", "", railway.name(stock.station), time, cause)


def _events(scenario: Scenario, trains: Iterable[Train]) -> dict[Event, str]:
    """The settled events of some trains, each with its train's name."""
    railway, now, may_turn = scenario.railway, scenario.latest_now, scenario.kind == "blockage"
    events: dict[Event, str] = {}
    for train in trains:
        if train.calls[0].departure >= now:
            continue
        planned = railway.trains.get(train.planned)
        composition = train.composition or (planned.composition if planned else "")
        leaves = "leaves empty" if train.empty else "leaves"
        is_settled = not planned and not may_turn
        for here, there in pairwise(train.calls):
            if here.departure < now or is_settled:
                deed = f"{leaves} for {railway.name(there.station)}"
                events[Event(here.departure, train.planned, here.station, deed, composition)] = train.id
            if there.arrival < now or is_settled:
                # A train that waits where it was to pass may yet end there, or go on.
                is_open = (may_turn or not planned) and (there is train.calls[-1] or there.departure >= now)
                deed = "arrives" if there.stop or is_open else "passes"
                events[Event(there.arrival, train.planned, there.station, deed, composition)] = train.id
    return events
