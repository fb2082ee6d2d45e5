"""What every blockage on a railway needs, worked out when the first is read."""

from evaluators.blockage.checker.costs import denied_as_planned
from evaluators.blockage.checker.decisions import lines_by_way
from evaluators.blockage.checker.planned import planned_loads, planned_traffic
from evaluators.blockage.checker.running import too_tight
from evaluators.blockage.checker.stock import unsound_stations
from graphs.blockage.problem.day import calls_of
from graphs.blockage.problem.loads import railway_loads
from instances.blockage.scenario import BlockageScenario


def prepare(scenario: BlockageScenario) -> None:
    """Each of these is remembered for as long as the railway lives."""
    railway, costs = scenario.railway, scenario.costs
    for index in (
        *(calls_of, planned_traffic, lines_by_way, too_tight, unsound_stations),
        *((planned_loads, railway_loads, denied_as_planned) if costs.denied else ()),
    ):
        index(railway)
    if costs.lost_time and railway.demand:
        from evaluators.passengers.normal_day import normal_day_of

        normal_day_of(railway, scenario.travel).index()
