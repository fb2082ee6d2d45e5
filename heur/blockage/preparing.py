"""What every blockage on a railway needs, worked out when the first is read."""

from evaluators.blockage.checker.costs import denied_as_planned
from evaluators.blockage.checker.decisions import lines_by_way
from evaluators.blockage.checker.planned import planned_loads, planned_traffic
from evaluators.blockage.checker.running import too_tight
from graphs.blockage.problem.day import calls_of
from graphs.blockage.problem.loads import railway_loads
from graphs.passengers.passages import planned_passages
from graphs.passengers.rides import usual_rides
from graphs.passengers.travellers import travellers_of
from instances.blockage.scenario import BlockageScenario


def prepare(scenario: BlockageScenario) -> None:
    """Each of these is remembered for as long as the railway lives."""
    railway, costs = scenario.railway, scenario.costs
    for index in (
        *(calls_of, planned_traffic, lines_by_way, too_tight),
        *((planned_loads, railway_loads, denied_as_planned) if costs.denied else ()),
        *((planned_passages, usual_rides, travellers_of) if costs.lost_time and railway.demand else ()),
    ):
        index(railway)
