"""The first-order prices and the flow, against HiGHS on the same linear relaxation."""

import numpy as np
import pytest

from evaluators.blockage.milp.model import BlockageModel
from evaluators.milp.highs import Task, solve
from graphs.bounds.flow import flow_gain
from graphs.bounds.generation import relax_paths
from graphs.bounds.paths import narrowed
from graphs.bounds.prices import Relaxation, bound_at
from graphs.bounds.program import core_of
from instances.synthetic.blockages import random_blockage

pytest.importorskip("highspy")


@pytest.fixture(params=range(6))
def problem(request):
    features = ("coupling", "spares", "single_track")[: request.param % 4]
    model = BlockageModel(random_blockage(request.param, "tiny", features), margin=5)
    core = core_of(model.program)
    return core.program, model.paths[core.rows]


def linear_optimum(program):
    return solve(Task(program._replace(integer=program.integer & False), 60)).bound


def test_the_prices_reach_the_linear_optimum_and_never_pass_it(problem):
    program, paths = problem
    best, relaxation = linear_optimum(program), relax_paths(program, paths, 60)
    assert best - 1e-3 * max(abs(best), 1) <= relaxation.bound <= best + 1e-6
    assert relaxation.bound + flow_gain(program, relaxation, 1000) <= best + 1e-6


def test_the_flow_wins_back_what_errors_at_the_nodes_cost(problem):
    program, paths = problem
    best, good = linear_optimum(program), relax_paths(program, paths, 60)
    prices = good.prices + program.node * np.random.default_rng(0).normal(0, 0.5, len(good.prices))
    rough = Relaxation(bound_at(program, prices), prices, good.x)
    some, every = (rough.bound + flow_gain(program, rough, arcs) for arcs in (100, len(program.values)))
    assert rough.bound <= some <= best + 1e-6
    assert best - 0.1 * (best - rough.bound) <= every <= best + 1e-6


def test_narrowing_keeps_the_optimum(problem):
    program, paths = problem
    best = solve(Task(program, 60)).bound
    smaller = narrowed(program, paths, relax_paths(program, paths, 60).prices, best)
    assert (smaller.upper - smaller.lower).sum() < (program.upper - program.lower).sum()
    assert solve(Task(smaller, 60)).bound == pytest.approx(best)
