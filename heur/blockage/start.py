"""Where a search starts: its network, the flow with no new order, and the values of first plans."""

from collections.abc import Iterator

import numpy as np

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.pins import earlier_day
from graphs.arrays import Shorts
from graphs.blockage.build import IndexMap, build_network
from graphs.blockage.flow import Flow, planned_flow
from graphs.blockage.network import Network
from graphs.blockage.problem.build import Problem
from graphs.blockage.problem.trips import LEG
from heur.blockage.encoding import values_of
from heur.blockage.lost_time import is_priced
from heur.blockage.surrogate import with_surrogate
from instances.blockage.recovery import Recovery, plan_of
from instances.blockage.scenario import BlockageScenario


def carried_out(scenario: BlockageScenario) -> Recovery | None:
    return None if scenario.past is None else earlier_day(scenario).recovery()


def network_of(problem: Problem) -> tuple[Network, IndexMap, float]:
    """The network, with costs that are those of the whole day.

    The last figure is the part of a replan's base cost that is due only if any trip changes: that of the
    recovery period up to the latest `now`.
    """
    scenario = problem.candidates.scenario
    network, index_map = build_network(with_surrogate(problem) if is_priced(scenario) else problem)
    done, surplus = index_map.problem.given.done, index_map.surplus
    if scenario.past is None and not done.retimed:
        return network, index_map, 0.0
    # What a flow starts from is what has begun, with every later order withdrawn.
    figures = check_blockage(scenario, plan_of(scenario, done)).figures
    stock = np.abs(surplus).sum(axis=(0, 1)) @ network.change[0]
    stock += network.compositions.off_balance @ np.maximum(-surplus[:, :, -1], 0).sum(axis=1)
    so_far = scenario.costs.recovery * (scenario.latest_now - scenario.now - figures["recovery_minutes"])
    cost = figures["cost"] - figures["parts"].get("lost_time", 0) - stock + so_far
    return network._replace(terms=network.terms._replace(base_cost=float(cost))), index_map, float(so_far)


def first_flow(network: Network, index_map: IndexMap) -> Flow:
    """The planned day from the latest `now` on, with the stock as the past has left it."""
    flow, trips = planned_flow(network), network.trips
    # A pinned added run breaks a rule until it runs.
    flow.tally.violations += np.count_nonzero(
        (trips.usual == 0) & (network.price[:, 0] == network.terms.penalty)
    )
    flow.surplus[:], flow.changes[:] = index_map.surplus, index_map.changes
    return flow


def first_values(network: Network, index_map: IndexMap) -> Iterator[Shorts]:
    """A replan's earlier plan; then the planned day, with the caught trains queued in each order."""
    problem, trips = index_map.problem, network.trips
    if (earlier := carried_out(problem.candidates.scenario)) is not None:
        yield _with_what_must_run(network, values_of(network, index_map, earlier))
    for queue in problem.queues:
        values, timings = trips.planned.copy(), index_map.numbers[queue]
        timings = timings[~trips.fixed[timings]]
        values[trips.leg[timings]] = 0
        values[timings] = trips.usual[timings]
        yield _with_what_must_run(network, values)


def _with_what_must_run(network: Network, values: Shorts) -> Shorts:
    """Give what must run, and is left out or barred, the first timing and value that it may have."""
    trips, price = network.trips, network.price
    open_ = price[:, 1:].min(axis=1) < np.inf
    runs = np.bincount(
        trips.leg, (values > 0) & np.isfinite(price[np.arange(len(values)), values]), len(values)
    )
    for leg in np.flatnonzero(
        (price[:, 0] == network.terms.penalty) & ~trips.fixed & (runs[trips.leg] == 0)
    ).tolist():
        if trips.leg[leg] == leg:
            timings = np.flatnonzero(trips.leg == leg) if trips.kind[leg] == LEG else np.array([leg])
            values[timings] = 0
            for index in sorted(timings[open_[timings]].tolist(), key=lambda index: trips.onward[index])[:1]:
                usual = trips.usual[index]
                values[index] = (
                    usual if usual and price[index, usual] < np.inf else 1 + price[index, 1:].argmin()
                )
    return values
