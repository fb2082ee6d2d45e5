"""The part of the day that a plan's changes can bear on. On a large railway it is a small one."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day
from instances.blockage.scenario import BlockageScenario
from instances.railway import Load


class Scope(NamedTuple):
    """Sections, and a period. `today` and `usual` are the loads whose denied passengers could differ."""

    sections: set[tuple[str, str]]
    start: float
    end: float
    today: list[Load]
    usual: list[Load]


def scope_of(scenario: BlockageScenario, day: Day) -> Scope:
    """All that headways, limits and the difference in denied passengers need to look at."""
    railway = scenario.railway
    changed = [*day.changed.values(), *day.retimed.values(), *day.added_runs]
    changed += [run._replace(calls=run.planned) for run in day.retimed.values()]
    sections = {(here.station, there.station) for run in changed for here, there in pairwise(run.calls)}
    margin = max(railway.settings.headway, railway.settings.clearance)
    start = min((run.departure for run in changed), default=math.inf) - margin
    end = max((run.arrival for run in changed), default=-math.inf) + margin
    other_loads: Counter[Load] = Counter()
    is_priced = scenario.costs.denied > 0
    if is_priced and scenario.loads is not railway.loads:
        other_loads.update(scenario.loads)
        other_loads.subtract(Counter(railway.loads))

    def could_differ(load: Load) -> bool:
        met = load.start <= end and start <= load.end and (load.origin, load.destination) in sections
        return met or bool(other_loads and other_loads[load])

    usual = list(filter(could_differ, railway.loads if is_priced else ()))
    today = (
        usual
        if scenario.loads is railway.loads or not is_priced
        else list(filter(could_differ, scenario.loads))
    )
    periods = [(start, end), *((load.start, load.end) for load in today + usual)]
    periods += [(limit.start, limit.end) for limit in scenario.limits]
    limited = {limit.station for limit in scenario.limits}
    sections |= {(load.origin, load.destination) for load in today + usual}
    sections |= {section for section in railway.sections if not limited.isdisjoint(section)}
    return Scope(sections, min(first for first, _ in periods), max(last for _, last in periods), today, usual)
