"""The plain checker of a late train's units, which do not leave sooner under another name."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.runs import Run, legs_of
from evaluators.blockage.checker.stock import Movement
from evaluators.verdict import Violation
from instances.blockage.late_units import LateUnits, free_from, late_units
from instances.blockage.legs import legs_of_train
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.railway import Shunt
from instances.recovery import Leg


def standing_late(
    scenario: BlockageScenario, running: Mapping[Leg, Run], dropped: Collection[Shunt]
) -> Iterator[LateUnits]:
    """The late units that stand at a station if these legs run, each from the time at which it does."""
    for units in late_units(scenario):
        if units.made_by in dropped:
            continue
        own = running.get(units.unless) if units.unless else None
        if own is not None and own.composition == units.composition:
            continue
        if units.brought_by is not None:
            run = running.get(units.brought_by)
            if run is None or (run.last, run.composition) != (units.brought_by.last, units.composition):
                continue
            units = units._replace(start=max(units.start, run.arrival + scenario.railway.settings.turn))
        if units.start < units.end:
            yield units


def late_unit_violations(
    scenario: BlockageScenario, day: Day, ready: Sequence[Movement]
) -> Iterator[Violation]:
    trains = {leg.train for units in late_units(scenario) for leg in (units.brought_by, units.unless) if leg}
    running = {
        next(
            leg
            for leg in legs_of_train(scenario, scenario.railway.trains[run.train])
            if leg.first == part.first
        ): part
        for run in day.planned_runs
        if run.train in trains
        for part in legs_of(scenario, run)
    }
    standing = list(standing_late(scenario, running, day.dropped_shunts))
    for place in dict.fromkeys((units.station, units.composition) for units in standing):
        own = [units for units in standing if (units.station, units.composition) == place]
        yield from _taken(scenario, own, [move for move in ready if move[1:3] == place])
    for run, _, set_back, _ in day.endings:
        if (
            run.planned
            and set_back
            and set_back.departure < (free := free_from(scenario, run.train, run.last))
        ):
            cause = _cause(scenario, run.train, run.composition, free)
            station = scenario.railway.name(run.calls[-1].station)
            yield Violation("late", set_back.train, station, set_back.departure, cause)


def _taken(
    scenario: BlockageScenario, standing: list[LateUnits], moves: list[Movement]
) -> Iterator[Violation]:
    """At one station and of one composition: each time that too few are left to be the late ones."""
    takes = sorted(move for move in moves if move.number < 0)
    told = set()
    for time in sorted({*(units.start for units in standing), *(move.time for move in takes)}):
        late = [units for units in standing if units.start <= time < units.end]
        # Below 0 the rule of stock is broken, and says so.
        if late and 0 <= sum(move.number for move in moves if move.time <= time) < len(late):
            taker = next((move.train for move in reversed(takes) if move.time <= time), "")
            units = next((units for units in late if units.train != taker), late[0])
            if taker == units.train and time < _ready(scenario, taker):
                continue  # the train itself leaves too soon, which the rule on its times says
            if taker not in told:
                told.add(taker)
                cause = _cause(scenario, units.train, units.composition, units.end)
                place = scenario.railway.name(units.station)
                yield Violation("late", taker, place, time, cause if taker else f"a shunt {cause}")


def _ready(scenario: BlockageScenario, train: str) -> float:
    return scenario.railway.trains[train].calls[0].departure + scenario.late_minutes[train].get(0, 0)


def _cause(scenario: BlockageScenario, train: str, composition: str, free: float) -> str:
    late = f"the {composition} of train {scenario.railway.label(train)}"
    return f"takes {late}, which is late and cannot leave until {format_time(free)}"
