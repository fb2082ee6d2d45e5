"""The legs that trip updates cancel."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from instances.blockage.legs import legs_of_train
from instances.blockage.live.forecast import Forecast
from instances.blockage.scenario import BlockageScenario
from instances.gtfs.trip_updates import FRESH
from instances.railway import Train
from instances.realtime import Cancellation
from instances.recovery import Leg

OVER = "it was over"


def cancelled_legs(scenario: BlockageScenario, entry: Cancellation) -> list[Leg]:
    train = scenario.railway.trains[entry.train]
    stations = [call.station for call in train.calls]
    first = stations.index(entry.origin) if entry.origin else 0
    last = stations.index(entry.destination, first + 1) if entry.destination else len(stations) - 1
    return [leg for leg in legs_of_train(scenario, train) if first <= leg.first < last]


def entries_of(train: Train, legs: Sequence[Leg]) -> Iterator[Cancellation]:
    """One for each series of successive legs."""
    spans: list[list[int]] = []
    for _, first, last in sorted(legs):
        if spans and spans[-1][1] == first:
            spans[-1][1] = last
        else:
            spans.append([first, last])
    for first, last in spans:
        ends = () if last - first == len(train.calls) - 1 else (first, last)
        yield Cancellation(train.id, *(train.calls[at].station for at in ends))


def row_of(forecasts: Sequence[Forecast], leg: Leg) -> Forecast | None:
    """The row of the plan in force that runs a leg, if any does."""
    return next((one for one in forecasts if one.first <= leg.first < one.first + len(one.due) - 1), None)


def verdicts(
    scenario: BlockageScenario, train: Train, gone: set[int], rows: Sequence[Forecast], seen: bool, now: float
) -> Iterator[tuple[list[Leg], str]]:
    """The legs of the plan in force that have sections which are `gone`, with why they still run, if they do.

    A leg that was due before now has never left, unless the train has been `seen` on it or beyond it.
    """
    stations = [call.station for call in train.calls]

    def obstacle(leg: Leg) -> str | None:
        sections, row = set(range(leg.first, leg.last)), row_of(rows, leg)
        if row is None or sections.isdisjoint(gone):
            return None
        at = leg.first - row.first
        leaves, arrives = row.departures[at], row.arrivals[min(leg.last - row.first, len(row.due) - 1)]
        goes_on = any(
            n not in gone and train.calls[n].departure < now for n in range(leg.last, len(stations) - 1)
        )
        if arrives < now - FRESH or (arrives < now and goes_on):
            return OVER
        if not sections <= gone:
            return "it can be cut only at a turn-back station"
        if leaves < now and (goes_on or (seen and 0 in gone)):
            return "it has left"
        if "recover_by" in scenario.model_fields_set and leaves >= scenario.recover_by:
            return "that is after recover_by"
        is_named = stations.index(stations[leg.first]) == leg.first
        is_named &= stations.index(stations[leg.last], leg.first + 1) == leg.last
        return "" if is_named or len(gone) == len(stations) - 1 else "it comes that way twice"

    for cause, legs in groupby(legs_of_train(scenario, train), obstacle):
        if cause is not None:
            yield list(legs), cause
