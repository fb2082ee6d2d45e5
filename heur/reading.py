"""Reading a scenario, with its railway made ready for planning."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

from heur.kinds import kind_of
from instances import scenario
from instances.garbage import no_collecting

P = ParamSpec("P")


def _preparing(read: Callable[P, scenario.Scenario]) -> Callable[P, scenario.Scenario]:
    @wraps(read)
    def prepared(*arguments: P.args, **keywords: P.kwargs) -> scenario.Scenario:
        with no_collecting():
            found = read(*arguments, **keywords)
            kind_of(found).prepare(found)
        return found

    return prepared


read_scenario = _preparing(scenario.read_scenario)
make_scenario = _preparing(scenario.make_scenario)
