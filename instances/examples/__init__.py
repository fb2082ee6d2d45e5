"""The bundled examples. Each is a module here, with `railway()` and `SCENARIOS`, keys by scenario name."""

import pkgutil
from importlib import import_module

from instances.errors import InputError, did_you_mean
from instances.scenario import Scenario, make_scenario


def example_names() -> list[str]:
    """Every example, as `railway/scenario`."""
    modules = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return [
        f"{module.replace('_', '-')}/{scenario}"
        for module in modules
        for scenario in import_module(f"{__name__}.{module}").SCENARIOS
    ]


def example(name: str) -> Scenario:
    """A bundled scenario, named `railway/scenario`; `railway` alone gives its first."""
    names = example_names()
    found = next((known for known in names if name in (known, known.split("/")[0])), None)
    if found is None:
        hint = did_you_mean(name, names) or f"; there are {', '.join(names)}"
        raise InputError(f"there is no example {name!r}{hint}")
    railway, scenario = found.split("/")
    module = import_module(f"{__name__}.{railway.replace('-', '_')}")
    return make_scenario(module.railway(), **module.SCENARIOS[scenario])
