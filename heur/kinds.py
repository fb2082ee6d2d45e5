"""The one interface that a kind of disruption implements, and the one place where it is looked up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from evaluators.verdict import Verdict
from instances.errors import InputError
from instances.files.tables import Output
from instances.plan import Order as Order
from instances.plan import Plan
from instances.scenario import Scenario

if TYPE_CHECKING:
    from evaluators.batch import Evaluator
    from heur.report.scene import Scene
    from heur.search.interface import Search
    from heur.studies.fronts.tradeoff import Tradeoff

S = TypeVar("S", bound=Scenario)


class Pins(NamedTuple):
    """What to add to a scenario to `keep` an order, or to `rule_out` it. Either is empty if nothing can.

    Each is a key of the scenario with one more table for it, as in `{"forbid": {"train": "4711"}}`.
    """

    keep: dict[str, dict[str, Any]]
    rule_out: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, keys: dict[str, Any]) -> "Pins":
        return cls({"pin": keys}, {"forbid": keys})

    def reversed(self) -> "Pins":
        return Pins(self.rule_out, self.keep)


class Listing(NamedTuple):
    """A list to show after the orders. Each row is a time or a period, and a few words."""

    title: str
    rows: list[tuple[str, str]]


class Future(NamedTuple):
    """One end that a disruption may have, and the scenario in which that is known."""

    end: float
    chance: float
    scenario: Scenario
    is_planned: bool  # a plan's tables are for this one


class Kind(ABC, Generic[S]):
    """All that differs between the kinds of disruption.

    Methods import their kernels when they are called, so that checking a plan loads no compiler.
    """

    measure: ClassVar[str]  # the headline figure, as a key of the summary
    baseline_name: ClassVar[str]  # the simple rule, as in "Gain over ..."

    @abstractmethod
    def describe(self, scenario: S) -> list[str]:
        """What has happened, a sentence for each disruption."""

    @abstractmethod
    def check(self, scenario: S, plan: Plan) -> Verdict:
        """The plain checker."""

    @abstractmethod
    def batch_evaluator(self, scenario: S) -> "Evaluator":
        """The compiled evaluator, for a scenario with no past and no pins."""

    @abstractmethod
    def search(self, scenario: S, seed: int) -> "Search":
        """The scenario as arrays, with the moves that the drivers call."""

    @abstractmethod
    def baseline(self, scenario: S) -> Plan:
        """The plan that the simple rule gives. It may break rules."""

    @abstractmethod
    def orders(self, scenario: S, plan: Plan) -> list[Order]:
        """What must be done to turn the planned day into the plan, in any order."""

    @abstractmethod
    def figures(self, verdict: Verdict) -> dict[str, float]:
        """The figures to show people, by label, in order. The labels are the same for every plan."""

    @abstractmethod
    def gain(self, verdict: Verdict, baseline: Verdict) -> str:
        """How much better the plan is than the simple rule's, such as "1,200 less cost (6%)"."""

    def check_whole_day(self, scenario: S, plan: Plan) -> Verdict:
        """The same verdict as `check`, without relying on the planned day for what a plan leaves alone."""
        return self.check(scenario, plan)

    def prepare(self, scenario: S) -> None:
        """Index the scenario's railway as planning needs it, once for all its disruptions."""

    def futures(self, scenario: S) -> list[Future]:
        """If an end is not known: those that it may be, the soonest first."""
        return []

    def mean_and_median(self, scenario: S) -> tuple[S | None, S]:
        """The scenario with its unknown ends at their means, if those are later; and at their medians."""
        return None, scenario

    def with_more_time(self, scenario: S, verdict: Verdict) -> S | None:
        """The scenario with longer to recover, if it allows that and a plan with this verdict needs it."""
        return None

    def scene(self, scenario: S, plan: Plan, verdict: Verdict) -> "Scene":
        """What the report shows of a plan that has figures, beside its diagrams."""
        from heur.report.scene import Scene

        return Scene((), (), {})

    def exact(self, scenario: S) -> Any:
        """The scenario's bounds and exact model: an `Exact`, whose module builds on this one."""
        raise InputError(f"a {scenario.kind} has no exact model and no bound")

    def tradeoff(self) -> "type[Tradeoff] | None":
        """The search for a front; None for a kind with one objective."""
        return None

    def evaluator(self, scenario: S) -> "Evaluator":
        """The batch evaluator; or the checker where there is a past or a pin, which kernels do not know."""
        if not scenario.is_bound:
            return self.batch_evaluator(scenario)
        from evaluators.one_by_one import OneByOne

        return OneByOne(partial(self.as_plan, scenario), partial(self.check, scenario))

    def as_plan(self, scenario: S, decisions: Any) -> Plan:
        """The plan for anything that the batch evaluator can encode."""
        return decisions

    def compares_with_kernels(self, scenario: S) -> bool:
        """Whether checking a plan and comparing it with the simple rule's calls a kernel."""
        return False

    def misfits(self, scenario: S) -> list[str]:
        """For a replan: why the plan carried out cannot be the past of this scenario."""
        return []

    def as_it_ran(self, scenario: S, carried_out: Plan) -> Plan:
        """For a replan: the plan carried out, corrected by what the scenario now says of the past."""
        return carried_out

    def gist(self, order: Order) -> Order:
        """An order without the words that only explain it. A replan repeats no order whose gist stands."""
        return order

    def pins(self, scenario: S, plan: Plan, orders: Sequence[Order]) -> list[Pins]:
        """The pins that each of these orders of the plan stands for."""
        return [Pins({}, {}) for _ in orders]

    def sparing_orders(self, scenario: S, verdict: Verdict, orders: int) -> S:
        """The scenario with the same rules, whose best plans have far fewer than these `orders`."""
        raise InputError(f"in a {scenario.kind}, no price makes a plan with fewer orders")

    def listings(self, scenario: S, plan: Plan) -> list[Listing]:
        """What else a dispatcher needs beside the orders."""
        return []

    def tables(self, scenario: S, plan: Plan) -> dict[str, Output]:
        """More tables for the plan's folder, by name."""
        return {}


def simple_plan(scenario: Scenario) -> Plan:
    """What a plan is compared with: the simple rule's, which in a replan is to carry on as before."""
    return kind_of(scenario).baseline(scenario) if scenario.past is None else scenario.past.plan


def kind_of(scenario: Scenario) -> Kind:
    """The registry: for each name in `instances.scenario.KINDS`, the `KIND` of `heur.<name>.kind`."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a Scenario from read_scenario or make_scenario, not {scenario!r}")
    kind: Kind = import_module(f"heur.{scenario.kind}.kind").KIND
    return kind
