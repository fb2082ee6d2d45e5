"""The window in which a plan is judged, where the scenario leaves its end open."""

from evaluators.blockage.checker.costs import change_starts
from evaluators.blockage.checker.day import Day, read_day
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan


def window_needed(scenario: BlockageScenario, plan: Plan) -> float:
    """The `recover_by` by which a plan is judged: see `in_window_of`."""
    return in_window_of(scenario, read_day(scenario, plan)).recover_by


def in_window_of(scenario: BlockageScenario, day: Day) -> BlockageScenario:
    """The scenario with the shortest window, at least its default, in which all changes and holds start."""
    step = scenario.railway.settings.step
    return scenario.until(max((start + step for start in change_starts(scenario, day)), default=0))
