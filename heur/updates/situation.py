"""From an updated scenario and the plan being carried out to the scenario of a replan."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from evaluators.timetable import malformed
from heur.kinds import kind_of
from heur.updates.names import highest_number
from instances.clock import SMALL_HOURS, format_time, onward, round_up
from instances.errors import InputError, refuse
from instances.garbage import no_collecting
from instances.keys import read_time
from instances.plan import Past, Plan, loans_of, planned_day
from instances.railway import Railway, Train
from instances.scenario import Scenario


def after(scenario: Scenario, earlier: Plan, now: str | None = None, **keys: Any) -> Scenario:
    """The scenario of a plan that takes over from `earlier` at `now`.

    Further `keys` are read together with the past: a train may fail where only that has brought it.
    """
    kind_of(scenario)  # refuses what is no scenario
    plan = _on(scenario.railway, earlier)
    first = earlier.past.first_now if earlier.past else earlier.now
    if first is None:
        first = min([scenario.now, *_changes(scenario.railway, plan)])
    given = first if earlier.now is None else earlier.now
    later = takeover(scenario, given, now)
    loans = loans_of(plan.borrowed, given, earlier.past.loans if earlier.past else ())
    number = max(highest_number(plan), earlier.past.last_number if earlier.past else 0)
    past = Past(plan, first, later, tuple(one for one in loans if one.time < later), number)
    return _with(scenario, past, _known(scenario, earlier) | keys)


def takeover(scenario: Scenario, given: float, now: str | None) -> float:
    """When a plan takes over from one that was made for the time `given`."""
    if now is None:
        return max(scenario.latest_now if "now" in scenario.model_fields_set else given, given)
    later = _time(scenario, now)
    later = onward(later, given) if later < SMALL_HOURS else later
    if later < given:
        raise InputError(
            f"now is {format_time(later)}, but the plan being carried out was made for {format_time(given)}"
        )
    return later


def situation_of(
    scenario: Scenario, plan: Plan, earlier: Plan | None = None, now: str | None = None, **keys: Any
) -> Scenario:
    """The scenario by which a plan is judged: with the past that it took over, if it is a replan."""
    kind_of(scenario)  # refuses what is no scenario
    keys = _known(scenario, plan) | keys
    if earlier is not None:
        now = format_time(plan.now) if now is None and plan.now is not None else now
        return after(scenario, earlier, now, **keys)
    if now is not None:
        raise InputError(
            "now is the time at which one plan takes over from another; give the earlier plan too"
        )
    if plan.past is None or scenario.past is not None:
        return _replaced(scenario, plan, keys) if keys else scenario
    return _with(scenario, replace(plan.past, plan=_on(scenario.railway, plan.past.plan)), keys)


@no_collecting()
def with_trip_updates(
    scenario: Scenario, source: str | Path | bytes, earlier: Plan | None = None, now: str | None = None
) -> Scenario:
    """The scenario with what a file says of the trains; with `earlier`, that of the replan.

    Where nothing else says when `now` is, it is when the file was made.
    """
    from instances.blockage.live.reading import TripUpdates
    from instances.blockage.scenario import BlockageScenario

    if not isinstance(scenario, BlockageScenario):
        raise InputError("realtime: late and cancelled trains go with a blockage, or with no disruption")
    updates = TripUpdates(scenario.railway, source)
    made = None if "now" in scenario.given else updates.time
    if earlier is None:
        time = scenario.latest_now if made is None else made
        return scenario.replace(realtime=updates.at(scenario, time, planned_day(scenario.railway), None)[0])
    later = takeover(scenario, earlier.now or 0, now)
    # A scenario that still has the first plan's `now` does not say when this one takes over.
    if now is None and updates.time is not None and (made is not None or later == earlier.now):
        later = max(later, updates.time)
    _on(scenario.railway, earlier)  # refuses a plan of another railway
    realtime, earlier = updates.at(scenario, later, earlier, earlier.realtime)
    return after(scenario, earlier, format_time(later), realtime=realtime)


def _known(scenario: Scenario, plan: Plan) -> dict[str, Any]:
    """The key for what trip updates had told the plan, unless the scenario has its own."""
    if plan.realtime is None or scenario.realtime is not None:
        return {}
    return {"realtime": replace(plan.realtime, updates=None)}


def _replaced(scenario: Scenario, plan: Plan, keys: dict[str, Any]) -> Scenario:
    try:
        return scenario.replace(**keys)
    except InputError as error:
        if "realtime" not in keys or keys["realtime"].updates is not None or "failed_train" in keys:
            raise
        cause = "was made with trip updates that do not fit this scenario"
        raise InputError(f"{plan.folder or 'the plan'}: {cause}", *error.faults) from None


def _with(scenario: Scenario, past: Past, keys: dict[str, Any]) -> Scenario:
    update = _replaced(scenario, past.plan, keys | {"now": format_time(past.first_now), "past": past})
    refuse(f"{_label(past.plan)}: {fault}" for fault in kind_of(update).misfits(update))
    ran = kind_of(update).as_it_ran(update, past.plan)
    return update if ran is past.plan else update.replace(past=replace(past, plan=ran))


def _time(scenario: Scenario, text: str | float) -> float:
    try:
        return round_up(read_time(text), scenario.railway.settings.step)
    except ValueError as error:
        raise InputError(f"now: {error}") from None


def _label(plan: Plan) -> str:
    return str(plan.folder or "the plan being carried out")


def _on(railway: Railway, plan: Plan) -> Plan:
    """The plan without its own past, and with the railway's own trains, which are quick to check."""
    trains = tuple(_shared(railway, train) for train in plan.trains)
    plan = replace(plan, trains=trains, past=None, orders=None if plan.orders is None else tuple(plan.orders))
    refuse(f"{_label(plan)}: is no plan of this railway: {fault}" for fault in malformed(railway, plan))
    return plan


def _shared(railway: Railway, train: Train) -> Train:
    planned = railway.trains.get(train.planned)
    if planned is None or planned is train or train[:2] + train[3:5] != planned[:2] + planned[3:5]:
        return train
    same = [(*call[:4], call.track) for call in train.calls] == [(*call[:4], 0) for call in planned.calls]
    return planned if same else train


def _changes(railway: Railway, plan: Plan) -> Iterator[float]:
    """When a plan that does not say for when it was made differs from the planned day."""

    def departures(trains: tuple[Train, ...]) -> set[tuple[float, str, str, str]]:
        return {
            (
                call.departure,
                call.station,
                train.planned,
                train.composition or composition.get(train.planned, ""),
            )
            for train in trains
            for call in train.calls[:-1]
        }

    composition = {name: train.composition for name, train in railway.trains.items()}
    yield from (time for time, *_ in departures(plan.trains) ^ departures(tuple(railway.trains.values())))
    made, planned = Counter(plan.shunts), Counter(railway.shunts)
    yield from (shunt.time for shunt in (made - planned) + (planned - made))
