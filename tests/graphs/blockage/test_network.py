"""The network and its incremental tally, against the plain checker."""

from random import Random

import numpy as np
import pytest

import heur
from graphs.blockage.flow import assign, commit, roll_back, update_tally
from graphs.blockage.objective import excess_changes, objective
from graphs.blockage.problem.build import build_problem
from graphs.blockage.problem.trips import EMERGENCY, EMPTY
from heur.blockage.encoding import recovery_of, values_of
from heur.blockage.start import first_flow, network_of
from instances.blockage.recovery import plan_of
from instances.synthetic.blockages import FEATURES, random_blockage
from tests.evaluators.blockage.chance_plans import mix_features


def scrambled(seed, changes=12, features=None):
    """A flow with nothing barred or clashing in it, and otherwise random."""
    scenario = random_blockage(seed) if features is None else random_blockage(seed, "small", features)
    network, index_map, _ = network_of(build_problem(scenario))
    flow, chance = first_flow(network, index_map), Random(seed)
    for index in np.flatnonzero(flow.value).tolist():
        if flow.blocked[index] or network.price[index, flow.value[index]] == np.inf:
            assign(network, flow, index, 0, False)
    # What must run gets a timing, or the plan could not be read.
    for index in np.flatnonzero(
        (network.price[:, 0] == network.terms.penalty) & ~network.trips.fixed
    ).tolist():
        usual = network.trips.usual[index]
        if not flow.blocked[index] and network.price[index, usual] < np.inf:
            assign(network, flow, index, usual, False)
    for _ in range(changes * (seed % 3)):
        scramble(network, flow, chance)
    update_tally(network, flow)
    return scenario, network, index_map, flow


def scramble(network, flow, chance):
    index = chance.choice(np.flatnonzero(~network.trips.fixed).tolist())
    value = chance.choice(np.flatnonzero(np.isfinite(network.price[index])).tolist())
    running = int(flow.timing[network.trips.leg[index]])
    if value and flow.blocked[index] == 1 and flow.value[running] and running != index:
        assign(network, flow, running, 0, False)  # for another timing of the leg
    elif network.trips.departure[index] < 0:
        return
    # Going on along the chain makes runs of several hops.
    while not network.trips.fixed[index] and not flow.blocked[index] and network.price[index, value] < np.inf:
        assign(network, flow, index, value, chance.random() < 0.5)
        index = int(network.trips.after[index]) if chance.random() < 0.6 else -1


def verdict_on(scenario, network, index_map, values):
    return heur.check(scenario, plan_of(scenario, recovery_of(network, index_map, values)))


def holding_features(seed):
    chance = Random(seed)
    others = ("late", "single", "single_track", "coupling", "spares", "max_changes", "keep_lines", "limits")
    return ("holding", "caught", *(name for name in others if name in FEATURES and chance.random() < 0.4))


@pytest.mark.parametrize("features", [lambda _: None, holding_features, mix_features])
@pytest.mark.parametrize("seed", range(60))
def test_the_tally_is_the_checkers_cost_and_verdict(seed, features):
    scenario, network, index_map, flow = scrambled(seed, features=features(seed))
    cost, violations, _ = objective(network, flow)
    verdict = verdict_on(scenario, network, index_map, flow.value)
    rules = {violation.rule for violation in verdict.violations}
    assert verdict.feasible == (
        not violations and not excess_changes(network, flow) and not index_map.problem.hopeless
    )
    assert "headway" not in rules
    if not rules & {"keep_lines", "window"}:  # the tally counts those as violations, in place of a price
        assert cost == pytest.approx(verdict.figures["cost"], abs=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_rolling_back_restores_every_count(seed):
    _, network, _, flow = scrambled(seed)
    commit(flow)
    counts = ("value", "blocked", "unseated", "slack", "surplus", "room", "changes")
    before, reviewed = [getattr(flow, name).copy() for name in counts], objective(network, flow)
    for turn in range(15):
        scramble(network, flow, Random(turn))
    roll_back(network, flow)
    update_tally(network, flow)
    for name, was in zip(counts, before):
        np.testing.assert_allclose(getattr(flow, name), was, atol=1e-6, err_msg=name)
    assert objective(network, flow) == pytest.approx(reviewed)


@pytest.mark.parametrize("seed", range(6))
def test_a_hop_is_blocked_exactly_where_the_checker_finds_a_clash(seed):
    scenario, network, index_map, flow = scrambled(3 * seed)
    known = set(verdict_on(scenario, network, index_map, flow.value).violations)
    hops = np.flatnonzero(np.isin(network.trips.kind, (EMERGENCY, EMPTY))).tolist()
    for index in Random(seed).sample(hops, 25):
        values = flow.value.copy()
        values[index] = np.flatnonzero(np.isfinite(network.price[index]))[-1]
        found = verdict_on(scenario, network, index_map, values).violations
        clash = any(v.rule in ("headway", "single track", "tracks") for v in set(found) - known)
        assert clash == bool(flow.blocked[index])


@pytest.mark.parametrize("seed", range(1, 30, 3))
def test_a_recovery_gives_back_the_values_that_it_came_from(seed):
    _, network, index_map, flow = scrambled(seed)
    recovery = recovery_of(network, index_map, flow.value)
    assert recovery_of(network, index_map, values_of(network, index_map, recovery)) == recovery
