import os
import random
import signal
import threading
from itertools import combinations

import pytest

import heur
from heur.kinds import kind_of
from heur.search.budget import Budget
from heur.search.parallel import SolutionPool
from heur.search.population import Population
from heur.search.tabu import one_round
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown
from instances.synthetic.shortage import random_shortage

MAKERS = {
    "blockage": lambda: random_blockage(3, features=()),
    "breakdown": lambda: random_breakdown(2, trains=14, alpha=0.5),
    "shortage": lambda: random_shortage(1, features=("skips", "capacity"), stations=5, trains=4),
}


@pytest.fixture
def short_rounds(monkeypatch):
    """Rounds of one stride, so that a few moves make many generations. Gives the crossovers made."""
    crossed = []

    def shorten(scenario):
        kind = type(kind_of(scenario))
        build = kind.search

        def search(self, *arguments):
            built = build(self, *arguments)
            greedy, cross = built.greedy, built.cross

            def first():
                candidate = greedy()
                built.round_moves, built.proven = built.stride, False
                return candidate

            built.greedy, built.cross = first, lambda *parents: crossed.append(1) or cross(*parents)
            return built

        stride = kind_of(scenario).search(scenario, 0).stride
        monkeypatch.setattr(kind, "search", search)
        return stride, crossed

    return shorten


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("kind", MAKERS)
def test_breeding_repeats_by_seed_and_leaves_the_callers_chance_alone(kind, jobs, short_rounds):
    scenario = MAKERS[kind]()
    stride, crossed = short_rounds(scenario)
    state = random.getstate()
    first, second = (heur.solve(scenario, method="genetic", iterations=16 * stride, jobs=jobs) for _ in "12")
    assert random.getstate() == state
    assert crossed
    assert first.feasible
    assert first.plan == second.plan
    assert (first.statistics.method, first.statistics.iterations) == ("genetic", 16 * stride)


def test_with_no_method_the_budget_decides(short_rounds):
    scenario = MAKERS["blockage"]()
    stride, _ = short_rounds(scenario)
    methods = [heur.solve(scenario, iterations=rounds * stride).statistics.method for rounds in (2, 60)]
    assert methods == ["tabu", "genetic"]


def test_a_population_is_scored_as_the_checker_does_and_kept_apart():
    scenario = MAKERS["blockage"]()
    search = kind_of(scenario).search(scenario, 0)
    plans = [start := search.greedy(), start]
    for _ in range(6):
        one_round(search, Budget(None, 100), start, 100, only=True)
        plans.append(search.ended())
    population = Population(search, heur.evaluator(scenario))
    population.admit(plans)
    for one in population.members:
        verdict = heur.check(scenario, search.plan(one.candidate))
        assert one.verdict.figures["cost"] == pytest.approx(verdict.figures["cost"], abs=0.01)
    population.select_survivors(len(plans), 0)
    assert population.members[0].candidate.score == min(plan.score for plan in plans)
    assert all(search.distance(a.candidate, b.candidate) for a, b in combinations(population.members, 2))
    best, *rest = population.members
    farthest = max(best.distances[other] for other in rest)
    population.select_survivors(2, farthest - 1)
    assert best.distances[population.members[1]] == farthest


@pytest.mark.parametrize("method", ["tabu", "genetic"])
def test_a_team_shares_the_moves_and_is_never_worse_than_its_start(method):
    scenario, seen = MAKERS["blockage"](), []
    start = heur.solve(scenario, iterations=500)
    result = heur.solve(
        scenario, iterations=301, jobs=3, method=method, start_from=start.plan, progress=seen.append
    )
    assert result.statistics.iterations == 301
    assert sum(tried for tried, _ in result.statistics.moves.values()) >= 301
    assert result.value <= start.value
    assert seen[-1].value == pytest.approx(result.value)


def test_ctrl_c_ends_a_team_with_its_best_plan():
    def interrupt(progress):
        if progress.iterations and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent, threads = [], threading.active_count()
    result = heur.solve(heur.example("madrid"), iterations=10**9, jobs=2, progress=interrupt)
    assert result.statistics.interrupted
    assert result.feasible
    assert threading.active_count() == threads


def test_the_post_waits_for_no_member_that_has_left():
    pool = SolutionPool(2, in_step=True)
    pool.leave(1)
    assert pool.exchange(0, "plan") == []


@pytest.mark.parametrize("jobs", [0, -2, 1000])
def test_bad_jobs_are_refused(jobs, command):
    ran = command("solve", "example:mesa", "--jobs", jobs)
    assert ran.code == 2
    assert "jobs must be a whole number" in ran.err
