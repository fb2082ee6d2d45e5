"""railheur: reschedule a disrupted railway in under a second.

>>> scenario = heur.read_scenario("single-track.toml")
>>> result = heur.solve(scenario, time_limit=1.0, seed=0)
>>> result.write("plan")

The names here are the public API. Each is imported on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluators.verdict import Verdict as Verdict
    from heur.alternatives import fewer_orders as fewer_orders
    from heur.exact.result import Bound as Bound
    from heur.exact.result import ExactResult as ExactResult
    from heur.exact.solving import bound as bound
    from heur.exact.solving import solve_exact as solve_exact
    from heur.feeds.exporting.exporter import export as export
    from heur.feeds.importing.importer import Imported as Imported
    from heur.feeds.importing.importer import import_feed as import_feed
    from heur.judging import check as check
    from heur.judging import evaluate as evaluate
    from heur.judging import evaluator as evaluator
    from heur.reading import make_scenario as make_scenario
    from heur.reading import read_scenario as read_scenario
    from heur.replanning import replan as replan
    from heur.result import Result as Result
    from heur.search.budget import Progress as Progress
    from heur.solving import solve as solve
    from heur.studies.fronts.front import Front as Front
    from heur.studies.fronts.solving import pareto as pareto
    from heur.studies.sweeps.book import contingency as contingency
    from heur.studies.sweeps.effects import effects as effects
    from heur.studies.sweeps.sweeping import sweep as sweep
    from instances.errors import InputError as InputError
    from instances.examples import example as example
    from instances.files.plans import make_plan as make_plan
    from instances.files.plans import read_plan as read_plan
    from instances.files.railway import make_railway as make_railway
    from instances.files.railway import read_railway as read_railway
    from instances.files.railway import write_railway as write_railway
    from instances.plan import Plan as Plan
    from instances.railway import Railway as Railway
    from instances.scenario import Scenario as Scenario

_HOMES = {
    "evaluators.verdict": ("Verdict",),
    "heur.alternatives": ("fewer_orders",),
    "heur.exact.result": ("Bound", "ExactResult"),
    "heur.exact.solving": ("bound", "solve_exact"),
    "heur.feeds.exporting.exporter": ("export",),
    "heur.studies.fronts.front": ("Front",),
    "heur.studies.fronts.solving": ("pareto",),
    "heur.feeds.importing.importer": ("Imported", "import_feed"),
    "heur.judging": ("check", "evaluate", "evaluator"),
    "heur.reading": ("make_scenario", "read_scenario"),
    "heur.replanning": ("replan",),
    "heur.result": ("Result",),
    "heur.search.budget": ("Progress",),
    "heur.solving": ("solve",),
    "heur.studies.sweeps.book": ("contingency",),
    "heur.studies.sweeps.effects": ("effects",),
    "heur.studies.sweeps.sweeping": ("sweep",),
    "instances.errors": ("InputError",),
    "instances.examples": ("example",),
    "instances.files.plans": ("make_plan", "read_plan"),
    "instances.plan": ("Plan",),
    "instances.railway": ("Railway",),
    "instances.files.railway": ("make_railway", "read_railway", "write_railway"),
    "instances.scenario": ("Scenario",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'heur' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
