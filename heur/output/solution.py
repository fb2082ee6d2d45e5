"""A checked plan and all that follows from it, for the briefing and the report to show."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from evaluators.verdict import Verdict
from heur.crew.judging import by_the_simple_rule
from heur.kinds import Listing, Order, Pins, kind_of
from heur.output.outlook import Outlook, first_difference
from heur.output.sheets import Sheets
from heur.updates.orders import Ledger
from instances.clock import format_time
from instances.files.plans import known_keys
from instances.plan import Plan
from instances.scenario import Scenario

if TYPE_CHECKING:
    from heur.output.passengers import Passengers
    from heur.search.budget import Progress

OUTLOOK = "Outlook, not to be issued"


@dataclass(frozen=True)
class Statistics:
    """How the search went. `moves` has, for each move, the times it was tried and the times it improved."""

    method: str
    seed: int
    seconds: float
    iterations: int  # moves made
    interrupted: bool = False  # whether Ctrl-C ended it
    history: tuple["Progress", ...] = ()  # an entry for each better plan
    moves: Mapping[str, tuple[int, int]] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Solution:
    """A plan with the checker's verdict on it."""

    scenario: Scenario  # for a replan, with its past
    plan: Plan  # the whole day as it now runs
    verdict: Verdict  # what the checker says of the plan
    statistics: Statistics | None = None  # of the search; None for a plan that was given
    findings: Mapping[str, Any] = field(default_factory=dict)  # summary keys beyond the checker's
    start_from: Plan | None = None
    outlook: tuple[Outlook, ...] = ()  # where an end is not known: the day for each that it may be

    @property
    def feasible(self) -> bool:
        """Whether the plan obeys every rule."""
        return self.verdict.feasible

    @property
    def value(self) -> float:
        """The headline figure: `cost`, `served` or `weighted_delay`."""
        return float(self.verdict.figures.get(kind_of(self.scenario).measure, "nan"))

    @property
    def baseline_name(self) -> str:
        """The simple rule, as in "Gain over ..."."""
        return (
            "carrying on with the earlier plan"
            if self.scenario.past
            else kind_of(self.scenario).baseline_name
        )

    @cached_property
    def baseline(self) -> Verdict:
        """The verdict on the plan that the simple rule gives."""
        return by_the_simple_rule(self.scenario)[1]

    @cached_property
    def orders(self) -> tuple[Order, ...]:
        """What to do, in time order: the firm orders. A replan lists only what differs from those given."""
        return self._ledger.news if self.verdict.figures else ()

    @cached_property
    def all_orders(self) -> tuple[Order, ...]:
        """The orders of the whole day: for a replan, also those that were given before and still stand."""
        return tuple(self._ledger) if self.verdict.figures else ()

    @cached_property
    def outlook_orders(self) -> tuple[Order, ...]:
        """Where an end is not known: what would follow the firm orders at the median end. None is issued."""
        orders = self._ledger.whole_day if self.verdict.figures else ()
        return tuple(order for order in orders if order.time >= self.plan.firm_until)

    @cached_property
    def decide_by(self) -> float | None:
        """Where an end is not known: when the outlooks first differ."""
        return max(first_difference(self.outlook), self.plan.firm_until) if self.outlook else None

    @cached_property
    def _ledger(self) -> Ledger:
        own = self.plan.orders
        return (
            own
            if isinstance(own, Ledger) and own.is_of(self.scenario, self.plan)
            else Ledger(self.scenario, self.plan)
        )

    def outlook_listings(self) -> list[Listing]:
        """The outlook, to be shown apart from the orders: each end, and what would follow the median."""
        rows = [("", str(one)) for one in self.outlook]
        rows += [(format_time(order.time), order.text) for order in self.outlook_orders]
        return [Listing(OUTLOOK, rows)] * bool(rows)

    def next_decision(self) -> str:
        """A sentence on when the firm orders run out; blank if all are firm."""
        if (until := self.plan.firm_until) == math.inf:
            return ""
        due = min([self.decide_by or until, *(order.time for order in self.outlook_orders[:1])])
        firm = f"The end is not known, so only orders that start before {format_time(until)} are issued."
        return f"{firm} Replan by {format_time(due)}, or as soon as the end is known."

    @cached_property
    def pins(self) -> Mapping[Order, Pins]:
        """For each order, the key and the table that `keep` it or `rule_out` it in a later search."""
        orders = list({*self.orders, *self.all_orders})
        pins = kind_of(self.scenario).pins(self.scenario, self.plan, orders) if orders else []
        return dict(zip(orders, pins))

    @cached_property
    def sheets(self) -> Sheets:
        """`orders`, to be laid out by time, station or train."""
        return Sheets(self.scenario, self.plan, self.orders)

    @cached_property
    def listings(self) -> tuple[Listing, ...]:
        """Lists that go with the orders, such as the sequence of trains on a single track."""
        return tuple(
            kind_of(self.scenario).listings(self.scenario, self.plan) if self.verdict.figures else ()
        )

    @property
    def broken_rules(self) -> list[str]:
        """The violations for people to read, with trains by their numbers."""
        label = self.scenario.railway.label
        return [
            str(violation._replace(train=label(violation.train))) for violation in self.verdict.violations
        ]

    @cached_property
    def passengers(self) -> "Passengers | None":
        """The passengers, simulated train by train on first use; None if the railway has no demand."""
        if not self.scenario.railway.demand or not self.verdict.figures:
            return None
        from heur.output.passengers import Passengers

        return Passengers(self.scenario, self.plan, self.verdict)

    @property
    def remarks(self) -> tuple[str, ...]:
        """What was passed over in the files that it comes from, or read as other than it stands."""
        plans = (self.plan, self.start_from, self.scenario.past and self.scenario.past.plan)
        on_plans = (text for plan in plans if plan for text in plan.remarks)
        return tuple(dict.fromkeys([*self.scenario.remarks, *on_plans]))

    @property
    def checked_summary(self) -> dict[str, Any]:
        """The keys of `summary.json` that follow from the plan alone."""
        simulated = {} if self.passengers is None else {"passengers": dict(self.passengers.figures)}
        assumed = {"assumed": list(tables)} if (tables := self.scenario.railway.assumed) else {}
        return self.verdict.summary() | simulated | assumed | {"remarks": list(self.remarks)}

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        baseline = {"rule": self.baseline_name, "feasible": self.baseline.feasible, **self.baseline.figures}
        if self.passengers is not None and self.baseline.figures:
            baseline["lost_minutes"] = self.passengers.simple_lost_minutes
        return self.own_summary | {"baseline": baseline}

    @property
    def own_summary(self) -> dict[str, Any]:
        """The summary without the simple rule's figures, for which its plan must be checked again."""
        summary = self.checked_summary | dict(self.findings) | {"now": format_time(self.scenario.latest_now)}
        summary |= known_keys(self.plan)
        if self.decide_by is not None:
            summary["decide_by"] = format_time(self.decide_by)
            summary["outlook"] = [one.summary(self.decide_by) for one in self.outlook]
        if (realtime := self.scenario.realtime) and realtime.updates is not None:
            summary["realtime"] = realtime.summary()
        if (run := self.statistics) is not None:
            summary["search"] = {
                "method": run.method,
                "seed": run.seed,
                "seconds": round(run.seconds, 3),
                "iterations": run.iterations,
                "interrupted": run.interrupted,
            }
        return summary

    def provenance(self) -> Iterator[str]:
        """Sentences on how good the plan is known to be, and how it was found."""
        if self.findings.get("gap") is not None:
            yield f"No plan is more than {self.findings['gap']:.2%} better."
        if (run := self.statistics) is not None:
            stopped = ", stopped by Ctrl-C" if run.interrupted else ""
            yield f"Search: {run.method}, seed {run.seed}, {run.seconds:.2f} s{stopped}."
