"""The simple rule that a plan is compared with: cancel what hits the blockage, and hold caught trains.

Left at that, later trains would run with units that never arrived, and the cost would be that of a day which
cannot happen. So the rule is followed through, on the track and then with the rolling stock.
"""

import numpy as np

from evaluators.blockage.checker.check import check_blockage
from evaluators.verdict import Verdict
from graphs.blockage.problem.day import duration, names_of, planned_day
from graphs.blockage.problem.depots import stock_counts, stock_stations
from graphs.blockage.stock.load_index import no_loads
from graphs.blockage.stock.network import EMERGENCY, LEG
from heur.blockage.search.genes import Genes, recovery_of
from heur.blockage.search.loading import new_start
from heur.blockage.search.tuning import Tuning
from heur.blockage.search.walker import AS_GIVEN, Walker, network_of
from heur.search.interface import Candidate
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.blockage.withdrawals import compositions_out_of_service, units_out_of_service
from instances.clock import parse_time
from instances.frozen import remembered
from instances.garbage import no_collecting
from instances.plan import Plan
from instances.recovery import Recovery, plan_of

PUTTING_BACK = 60  # minutes after units are last missed, in which others may have to be moved
CHANGING = 30  # minutes after the trouble in which legs are cancelled for the sake of the stock


@remembered
@no_collecting()
def simple_plan_of(scenario: BlockageScenario) -> Plan:
    """The rule's plan. A window that may grow is doubled for as long as a rule is broken after its end."""
    found, searched = list[tuple[int, int, Plan]](), with_time_for_stock(scenario)
    while True:
        outcome = _outcome(searched)
        plan = plan_of(scenario, recovery_of(searched, *network_of(searched), outcome.genes))
        if not outcome.score[0]:
            return plan
        verdict = check_blockage(scenario, plan, is_local=True)
        found.append((len(verdict.violations), len(found), plan))
        if (longer := with_more_time(searched, verdict)) is None:
            return min(found)[2]
        searched = longer


def simple_genes(scenario: BlockageScenario) -> Genes:
    """The rule's plan in the scenario's own window."""
    genes: Genes = _outcome(scenario).genes
    return genes


def with_more_time(scenario: BlockageScenario, verdict: Verdict) -> BlockageScenario | None:
    """The scenario with twice the window, if that may grow and a plan breaks a rule or acts after it."""
    breaks_later = any((one.time or 0) >= scenario.recover_by for one in verdict.violations)
    acts_later = parse_time(verdict.figures.get("recover_by", "00:00")) > scenario.recover_by
    if not (
        (breaks_later or acts_later)
        and scenario.window_may_grow
        and scenario.recover_by < scenario.end_of_day
    ):
        return None
    longer = max(2 * scenario.recover_by - scenario.now, scenario.now + DEFAULT_RECOVERY)
    # Units that are out for the day may be missed at any time of it.
    return scenario.until(
        scenario.end_of_day if units_out_of_service(scenario) else min(longer, scenario.end_of_day)
    )


def with_time_for_stock(scenario: BlockageScenario) -> BlockageScenario:
    """The scenario with a window that reaches the last time at which units out of service are missed.

    Finding that out by failing in ever longer windows would take seconds.
    """
    return _with_longer_window(scenario) or scenario


@remembered
def _with_longer_window(scenario: BlockageScenario) -> BlockageScenario | None:
    gone = compositions_out_of_service(scenario)
    if not gone or not scenario.window_may_grow or scenario.borrow_limit:
        return None
    depots, names = stock_stations(scenario)[1], names_of(scenario.railway).compositions
    ready = stock_counts(scenario, planned_day(scenario), Recovery(), depots, 1, True).sum(axis=1)
    # One spare is seldom where it is needed.
    last = max(np.flatnonzero(ready[names[name]] <= count).max(initial=0) for name, count in gone.items())
    time = scenario.latest_now + last * scenario.railway.settings.step
    return (
        scenario.until(min(time + PUTTING_BACK, scenario.end_of_day)) if time > scenario.recover_by else None
    )


@remembered
def _outcome(scenario: BlockageScenario) -> Candidate:
    """Caught trains wait for a closure or set back, whichever is better, so as not to flatter the search."""
    network = network_of(scenario)[0]
    # The rule takes no notice of passengers or of max_changes.
    loads = no_loads(len(network.trips), len(network.loads.first) - 1)
    walker = Walker(network._replace(loads=loads, terms=network.terms._replace(max_changes=-1)), 0, Tuning())
    trips, terms = network.trips, network.terms
    last = max(min(terms.trouble + duration(scenario, CHANGING), terms.latest), 0)
    may_end = (trips.is_hit & (trips.first_ending < trips.end_ending)).any()
    fields = {"last": last, "most_delay": terms.wait, "balances": True}
    found = []
    # It only cancels, unless that breaks a rule; then it may fetch units with empty runs, or borrow.
    for barred in (-1, 1 << LEG | 1 << EMERGENCY):
        starts = (
            new_start(sets_back=sets_back, barred_kinds=barred, **fields) for sets_back in range(1 + may_end)
        )
        found += [walker.place(AS_GIVEN, start) for start in starts]
        if not (best := min(found, key=lambda one: one.score)).score[0]:
            return best
    return walker.mended(best.genes)
