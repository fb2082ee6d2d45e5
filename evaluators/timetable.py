"""The rules that every plan obeys, whatever the disruption: it must be a timetable of this railway."""

from collections.abc import Iterator
from itertools import pairwise

from evaluators.verdict import Violation
from instances.plan import Plan
from instances.railway import Railway, Train


def between(railway: Railway, origin: str, destination: str) -> str:
    """A section or a stretch, as the place of a violation."""
    return f"{railway.name(origin)} to {railway.name(destination)}"


def malformed(railway: Railway, plan: Plan) -> Iterator[Violation]:
    """What would leave the other rules without meaning. A checker stops here if there is any."""
    seen = set()
    for train in plan.trains:
        if train.id in seen:
            yield Violation("timetable", train.id, "", None, "stands twice in the plan")
        seen.add(train.id)
        planned = railway.trains.get(train.planned)
        if train.planned and planned is None:
            yield Violation("timetable", train.id, "", None, f"there is no planned train {train.planned!r}")
        elif planned is None or train.calls is not planned.calls:
            yield from _impossible_calls(railway, train)


def _impossible_calls(railway: Railway, train: Train) -> Iterator[Violation]:
    step = railway.settings.step
    if len(train.calls) < 2:
        yield Violation("timetable", train.id, "", None, "has fewer than two calls")
    for call in train.calls:
        if call.station not in railway.stations:
            cause = "there is no such station"
        elif call.arrival % step or call.departure % step:
            cause = f"is off the grid of {step:g} min"
        elif call.departure < call.arrival:
            cause = "departs before it arrives"
        else:
            continue
        yield Violation("timetable", train.id, railway.name(call.station), call.arrival, cause)
    for here, there in pairwise(train.calls):
        if (here.station, there.station) not in railway.sections:
            cause = "there is no such section"
        elif there.arrival < here.departure:
            cause = "arrives before it has left"
        else:
            continue
        place = between(railway, here.station, there.station)
        yield Violation("timetable", train.id, place, here.departure, cause)
