"""The simple rule that a plan is compared with: cancel what hits the blockage, and hold caught trains.

Left at that, later trains would run with units that never arrived, and the cost would be that of a day which
cannot happen. So the rule is followed through, on the track and then with the rolling stock.
"""

from evaluators.blockage.checker.check import check_blockage
from evaluators.verdict import Verdict
from graphs.blockage.problem.day import duration
from graphs.blockage.stock.load_index import no_loads
from graphs.blockage.stock.network import EMERGENCY, LEG
from heur.blockage.search.genes import Genes, recovery_of
from heur.blockage.search.loading import new_start
from heur.blockage.search.tuning import Tuning
from heur.blockage.search.walker import AS_GIVEN, Walker, network_of
from heur.search.interface import Candidate
from instances.blockage.recovery import plan_of
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.clock import parse_time
from instances.frozen import remembered
from instances.garbage import no_collecting
from instances.plan import Plan

CHANGING = 30  # minutes after the trouble in which legs are cancelled for the sake of the stock


@remembered
@no_collecting()
def simple_plan_of(scenario: BlockageScenario) -> Plan:
    """The rule's plan. A window that may grow is doubled for as long as a rule is broken after its end."""
    found, searched = list[tuple[int, int, Plan]](), scenario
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
    return scenario.until(min(longer, scenario.end_of_day))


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
