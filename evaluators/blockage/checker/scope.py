"""The part of the day that a plan's changes can bear on. On a large railway it is a small one."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day, Hold
from evaluators.blockage.checker.planned import planned_loads, planned_runs
from evaluators.blockage.checker.stock import unsound_stations
from instances.blockage.late_units import LateUnits, late_units
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.railway import Load, Shunt, Stock


class Scope(NamedTuple):
    """Sections, and a period. `today` and `usual` are the loads whose denied passengers could differ."""

    sections: set[tuple[str, str]]
    start: float
    end: float
    today: list[Load]
    usual: list[Load]
    stations: set[str]  # those whose stock could break a rule


def whole_day(scenario: BlockageScenario) -> Scope:
    railway = scenario.railway
    today, usual = (list(loads) * bool(scenario.costs.denied) for loads in (scenario.loads, railway.loads))
    return Scope(set(railway.sections), -math.inf, math.inf, today, usual, set(railway.stations))


def scope_of(scenario: BlockageScenario, day: Day) -> Scope:
    """All that headways, limits, the stock and the difference in denied passengers need to look at."""
    railway = scenario.railway
    changed = [*day.changed.values(), *day.retimed.values(), *day.added_runs]
    changed += [run._replace(calls=run.planned) for run in day.retimed.values()]
    sections = {(here.station, there.station) for run in changed for here, there in pairwise(run.calls)}
    margin = max(railway.settings.headway, railway.settings.clearance)
    start = min((run.departure for run in changed), default=math.inf) - margin
    end = max((run.arrival for run in changed), default=-math.inf) + margin
    met = [
        load
        for section in sorted(sections if scenario.costs.denied else ())
        for load in planned_loads(railway).get(section, ())
        if load.start <= end and start <= load.end
    ]
    today = usual = met
    if scenario.costs.denied and scenario.loads is not railway.loads:
        added, dropped = _other_loads(scenario)
        today, usual = (
            list(some.elements()) for some in (added + (Counter(met) - dropped), Counter(met) | dropped)
        )
    periods = [(start, end), *((load.start, load.end) for load in today + usual)]
    periods += [(limit.start, limit.end) for limit in scenario.limits]
    limited = {limit.station for limit in scenario.limits}
    sections |= {(load.origin, load.destination) for load in today + usual}
    sections |= {section for section in railway.sections if not limited.isdisjoint(section)}
    start, end = min(first for first, _ in periods), max(last for _, last in periods)
    return Scope(sections, start, end, today, usual, _stations(scenario, day))


def _stations(scenario: BlockageScenario, day: Day) -> set[str]:
    railway = scenario.railway
    runs = [*day.altered_runs, *(planned_runs(railway)[train] for train in day.altered)]
    others: list[Shunt | Stock | Hold | LateUnits] = [*day.added_shunts, *day.dropped_shunts, *day.borrowed]
    others += [*day.holds, *late_units(scenario)]
    ends = {call.station for run in runs for call in (run.calls[0], run.calls[-1])}
    return ends | {one.station for one in (*others, *day.withdrawals)} | unsound_stations(railway)


@remembered
def _other_loads(scenario: BlockageScenario) -> tuple[Counter[Load], Counter[Load]]:
    """The loads that only the scenario has, and those that only its railway has."""
    today, usual = Counter(scenario.loads), Counter(scenario.railway.loads)
    return today - usual, usual - today
