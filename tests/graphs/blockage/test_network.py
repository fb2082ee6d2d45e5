"""The flow and its incremental tally, against the plain checker and against counting afresh."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import heur
from evaluators.blockage.checker.day import read_day
from graphs.blockage.problem.day import names_of
from graphs.blockage.stock.flow import assign, roll_back, update_tally
from graphs.blockage.stock.network import BORROW, EMERGENCY, EMPTY
from graphs.blockage.stock.routes import stations_of
from graphs.blockage.stock.runs import reset
from heur.blockage.search.rounds import BlockageSearch
from heur.blockage.search.tuning import Tuning
from heur.blockage.search.walker import Walker
from instances.recovery import AddedRun, plan_of
from instances.synthetic.blockages import random_blockage
from tests.graphs.blockage.walks import assert_agrees, hot_state, replanned, seeded, walk


@pytest.mark.parametrize("make", [seeded, replanned])
@pytest.mark.parametrize("seed", range(60))
def test_the_tally_is_the_checkers_cost_and_verdict(seed, make):
    search = BlockageSearch(scenario := make(seed), seed)
    found = list(walk(search))
    for candidate in (*found, search.pruned(min(found, key=lambda one: one.score), math.inf)):
        verdict = assert_agrees(scenario, search, candidate)
        assert "past" not in {violation.rule for violation in verdict.violations}


def counts_of(state):
    flow, occupancy = state.flow, state.flow.occupancy
    counts = {
        name: getattr(flow, name).copy() for name in ("value", "unseated", "on_offer", "surplus", "changes")
    }
    counts |= {"free": occupancy.free.copy(), "shaded": occupancy.shaded.copy()}
    for resource, (first, end) in enumerate(zip(occupancy.first, occupancy.end)):
        booked = occupancy.occupations[first:end][["trip", "start", "end"]]
        counts[f"occupations of {resource}"] = sorted(one for one in booked.tolist() if one[0] >= 0)
    for number in np.flatnonzero((flow.value > 0) & (flow.trips.kind < BORROW)).tolist():
        trip = flow.trips[number]
        times = flow.times[trip.times :][: state.network.routes["count"][trip.route]]
        counts[f"times of {number}"] = [trip.route, *times.enters, *times.leaves]
    tally = flow.tally[0]
    return counts | {
        "tally": [tally.cost, tally.violations],
        "changed": np.sort(flow.changed[: tally.changed]),
    }


def assert_same(counts, others):
    assert counts.keys() == others.keys()
    for name, count in counts.items():
        np.testing.assert_allclose(count, others[name], atol=0.01, err_msg=name)


@pytest.mark.parametrize("seed", range(20))
def test_moves_kept_and_undone_leave_the_counts_of_a_fresh_flow(seed):
    search, state, last = hot_state(seed)
    fresh = Walker(search.network, 0, Tuning())
    fresh.place(last.genes)
    assert_same(counts_of(state), counts_of(fresh.state))


@pytest.mark.parametrize("seed", range(10))
def test_rolling_back_restores_every_count(seed):
    _, state, _ = hot_state(seed)
    network, flow, chance, before = state.network, state.flow, Random(seed), counts_of(state)
    running = np.flatnonzero(flow.value).tolist()
    for index in {*flow.changed[: flow.tally[0].changed].tolist(), *chance.choices(running, k=10)}:
        assign(network, flow, index, 0, chance.random() < 0.5)
        reset(network, flow, index)
        assign(
            network, flow, index, int(flow.trips[index].given) * chance.randint(0, 1), chance.random() < 0.5
        )
    assert (flow.value != before["value"]).any()
    roll_back(network, flow, 0)
    update_tally(network, flow)
    assert_same(counts_of(state), before)


@pytest.mark.parametrize("seed", range(6))
def test_a_hop_is_shaded_exactly_where_the_checker_finds_a_conflict(seed):
    scenario = random_blockage(seed, "small", ("holding", "single_track", "single")[: 1 + seed % 3])
    search = BlockageSearch(scenario, seed)
    *_, last = walk(search, 1)
    network, flow, recovery = search.network, search._walker.state.flow, search.decisions(last)
    known, names = (
        heur.check(scenario, search.plan(last)).violations,
        list(names_of(scenario.railway).compositions),
    )
    is_open = np.isfinite(network.price[:, 1:]).any(axis=1) & (flow.value == 0)
    hops = np.flatnonzero(np.isin(network.trips.kind, (EMERGENCY, EMPTY)) & is_open).tolist()
    for index in Random(seed).sample(hops, 25):
        trip = network.trips[index]
        times = network.times[trip.times :][: network.routes["count"][trip.route]]
        run = AddedRun(
            stations_of(scenario, times.section),
            scenario.now + int(trip.departure) * network.terms.step,
            names[np.flatnonzero(np.isfinite(network.price[index]))[-1]],
            bool(trip.kind == EMPTY),
        )
        plan = plan_of(scenario, replace(recovery, added_runs=(*recovery.added_runs, run)))
        rules = {
            violation.rule for violation in heur.check(scenario, plan).violations if violation not in known
        }
        assert bool(rules & {"headway", "single track", "closure"}) == bool(flow.occupancy.shaded[index]), run


@pytest.mark.parametrize("make", [seeded, replanned])
@pytest.mark.parametrize("seed", range(20))
def test_a_plan_gives_back_the_genes_that_it_came_from(seed, make):
    search = BlockageSearch(scenario := make(seed), seed)
    best = min(reversed(list(walk(search, 2))), key=lambda one: one.score[0])
    adopted = BlockageSearch(scenario, seed).adopt(plan := search.plan(best))
    if best.score[0]:  # and then it may be mended
        assert adopted is None or adopted.score[0] <= best.score[0]
    else:
        assert read_day(scenario, search.plan(adopted)).recovery() == read_day(scenario, plan).recovery()
        assert adopted.score == pytest.approx(best.score, abs=0.02)
