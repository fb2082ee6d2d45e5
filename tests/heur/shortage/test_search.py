import pickle
from itertools import combinations, product

import pytest

import heur
from heur.kinds import kind_of
from instances.plan import planned_day
from instances.synthetic.shortage import random_shortage
from tests.evaluators.shortage.chance_plans import day_with, mixed_shortage, train_of
from tests.evaluators.shortage.line import calls, keys, new_train, plan, railway, scenario


def new_trains(result):
    return [train for train in result.plan.trains if not train.planned]


def standing(verdict):
    return -len(verdict.violations), verdict.figures["score"]


def brute_force(shortage):
    """The best standing of all plans with no warning of overtaking, by the plain checker."""
    corridor, step = shortage.corridors[0], shortage.railway.settings.step
    stays = [*range(round(corridor.shortage.max_hold / step) + 1), *[None] * bool(corridor.skippable)]
    ways = product(range(40), product(stays, repeat=len(corridor.stations) - 2))
    paths = [
        train_of(shortage, corridor, f"R{n}", shortage.now + step * t, h) for n, (t, h) in enumerate(ways)
    ]
    verdicts = (
        heur.check(shortage, day_with(shortage, new)) for new in combinations(paths, corridor.shortage.trains)
    )
    return max(
        standing(verdict)
        for verdict in verdicts
        if {v.rule for v in verdict.violations} <= {"connection"} and "overtakes" not in str(verdict.warnings)
    )


@pytest.mark.parametrize("seed", range(8))
def test_two_trains_against_brute_force(seed):
    features = [[], ["others"], ["others", "connections"], ["capacity"]][seed % 4]
    shortage = random_shortage(seed, features, stations=3)
    result = heur.solve(shortage, iterations=200)
    assert standing(result.verdict) == pytest.approx(brute_force(shortage), abs=0.011)
    assert result.statistics.iterations == (200 if "capacity" in features else 1)


@pytest.mark.parametrize("seed", range(8))
def test_one_train_that_may_skip_against_brute_force(seed):
    shortage = random_shortage(seed, ["skips", "connections"][: 1 + seed % 2], trains=1)
    assert standing(heur.solve(shortage, iterations=150).verdict) == pytest.approx(
        brute_force(shortage), abs=0.011
    )


@pytest.mark.parametrize("seed", range(64))
def test_every_candidate_is_what_the_checker_finds(seed):
    shortage = mixed_shortage(seed, stations=2 + seed % 5, trains=1 + seed % 7)
    search = kind_of(shortage).search(shortage, seed)
    greedy = search.greedy()
    search.begin(greedy)
    search.walk(30, 0.0)
    best = search.best()
    child = search.cross(pickle.loads(pickle.dumps(greedy)), best)
    assert best.score <= greedy.score
    for candidate in (greedy, best, child, search.adopt(search.plan(best))):
        verdict = heur.check(shortage, search.plan(candidate))
        assert [violation.rule for violation in verdict.violations] == ["connection"] * candidate.score[0]
        assert verdict.figures["served"] == pytest.approx(candidate.value, abs=0.006)
        assert "overtakes" not in str(verdict.warnings)


def test_a_child_takes_the_better_hours_of_each_parent():
    shortage = scenario(max_hold=0, waiting=[[-1, 0], [0, 1], [1, 0]], capacity=1000)
    search = kind_of(shortage).search(shortage, 0)
    early, late = (search.adopt(plan(shortage, *new)) for new in (["08:00", "08:15"], ["07:51", "08:20"]))
    assert (early.value, late.value, search.cross(early, late).value) == (300, 300, 600)


def test_the_papers_example():
    result = heur.solve(heur.example("mesa"))
    assert result.feasible and result.value == 8091.16
    assert result.baseline.feasible and result.baseline.figures["served"] == 7596
    assert (result.verdict.figures["vehicles"], result.verdict.figures["planned_vehicles"]) == (2, 3)


def test_the_papers_transfer_scenarios():
    kept, rewarded = (heur.solve(heur.example(f"mesa/{name}-connections")) for name in ("kept", "rewarded"))
    assert kept.feasible and kept.frames()["transfers"].kept.all()
    assert rewarded.feasible and kept.value <= rewarded.value < 8091.16
    assert rewarded.verdict.figures["score"] >= kept.value + 1.5 * kept.verdict.figures["connected"]


@pytest.mark.parametrize(
    ("name", "optimum"), [("c5-south/morning-peak", 41422.77), ("c5-north/strike-day", 120020.69)]
)
def test_reference_cases(case, name, optimum):
    result = heur.solve(case(name), iterations=250)
    assert result.feasible and optimum * 0.999 < result.value <= optimum


def test_a_seed_repeats_and_a_start_is_never_made_worse():
    shortage = mixed_shortage(29, stations=6, trains=6)
    first, again = (heur.solve(shortage, iterations=60, seed=3) for _ in range(2))
    assert first.plan == again.plan
    assert heur.solve(shortage, method="greedy", start_from=first.plan).value >= first.value
    assert heur.solve(shortage, iterations=5, start_from=planned_day(shortage.railway)).feasible


def test_a_connection_that_cannot_be_kept_is_named_and_the_others_are_kept():
    rows = [
        {"train": name, "station": "C", "arrival": time} for name, time in (("F", "07:40"), ("G", "09:30"))
    ]
    result = heur.solve(scenario(connections=rows, keep_connections=True))
    (missed,) = result.verdict.violations
    assert (missed.rule, missed.train, missed.place) == ("connection", "F", "C-town")
    assert "no new train can before 07:58" in missed.cause


def test_a_stop_is_skipped_only_where_that_gains():
    on = railway([("L", calls("Fast", "08:28", boarding=1000, passes="B"))])
    sharp = {"on": on, "trains": 1, "skip_stops": True, "waiting": [[-1, 0], [0, 1], [1, 0]]}
    few, many = (heur.solve(scenario(alighting={"B": share}, **sharp), iterations=80) for share in (0.1, 1))
    assert [call.stop for call in new_trains(few)[0].calls] == [True, False, True, True]
    assert (few.value, few.verdict.figures["stranded"]) == (1900, 100)
    assert "pass B-town" in str(few)
    assert all(call.stop for call in new_trains(many)[0].calls)


def test_a_train_is_overtaken_only_where_that_is_allowed():
    more = [("L", calls("Slow", "08:25", boarding=1000, dwell=5)), ("X", calls("X", "08:27", boarding=0))]
    sharp = {"on": railway(more, tracks=2), "trains": 1, "waiting": [[-1, 0], [0, 1], [1, 0]]}
    assert heur.solve(scenario(overtaking=True, **sharp)).value == 3000
    assert heur.solve(scenario(overtaking=False, **sharp)).value < 3000
    # Left out, the search keeps the order, but the simple rule keeps a train that is planned to be overtaken.
    unsaid = heur.solve(scenario(**sharp))
    assert unsaid.statistics.history[-1].value < unsaid.value == unsaid.baseline.figures["served"] == 3000


def test_trains_from_beyond_the_corridor_run_up_to_it_and_on_from_it():
    on = railway([("L", calls("T4", "08:01", "ZABCDE"))])
    result = heur.solve(scenario(on))
    parts = [[call.station for call in t.calls] for t in result.plan.trains if t.planned == "T4"]
    assert result.feasible and parts == [["Z", "A"], ["D", "E"]]
    assert "End T4 at A-town." in str(result) and "Start T4 at D-town, as T4-2, for E-town." in str(result)
    assert "Cancel T4, Z-town to E-town." in str(heur.solve(scenario(on, keep_outside=False)))


@pytest.mark.parametrize(
    "changes",
    [
        {"trains": 0},
        {"trains": 60},
        {"start": "11:00", "end": "12:00"},
        {"to": "B"},
        {"max_hold": 1000},
        {"waiting": [[0, 1]]},
    ],
    ids=str,
)
def test_odd_shortages_get_a_feasible_plan(changes):
    result = heur.solve(scenario(**changes), iterations=40)
    assert result.feasible and len(new_trains(result)) == changes.get("trains", 2)
    assert "Simple rule" in str(result)


def test_with_no_passengers_the_trains_are_spread_over_the_period():
    result = heur.solve(scenario(railway(boarding=0), trains=3), iterations=40)
    first, second, third = (train.calls[0].departure for train in new_trains(result))
    assert result.value == 0 and "nobody boards" in result.verdict.warnings[0]
    assert result.feasible and 480 <= first < second < third < 510 and third - first >= 10


def test_two_periods_of_one_line():
    periods = [keys(end="08:15", trains=1), keys(start="08:15", trains=2, max_hold=0)]
    result = heur.solve(heur.make_scenario(railway(), shortage=periods), iterations=40)
    assert result.feasible and [train.calls[0].departure < 495 for train in new_trains(result)] == [
        True,
        False,
        False,
    ]


def test_several_lines_and_both_directions_in_madrid(cases):
    cuts = [
        ("C5", "Fuenlabrada", "Móstoles-El Soto"),
        ("C5", "35607", "35002"),
        ("C3", "60200", "17000"),
        ("C4", "37012", "17005"),
    ]
    shortages = [
        {"line": line, "from": a, "to": b, "start": "07:00", "end": "09:00", "trains": 5}
        for line, a, b in cuts
    ]
    shortage = heur.make_scenario(heur.read_railway(cases / "madrid" / "railway"), shortage=shortages)
    result = heur.solve(shortage, iterations=30)
    assert result.feasible and "estimated" in result.verdict.warnings[0]
    assert result.value > result.baseline.figures["served"] > 0
    assert result.verdict.figures["vehicles"] < result.verdict.figures["planned_vehicles"]
    assert {train.composition for train in new_trains(result)} <= set(shortage.railway.compositions)


def test_the_command_writes_a_plan_that_it_accepts(command, tmp_path):
    solved = command("solve", "example:mesa/kept-connections", "--out", tmp_path / "plan")
    assert solved.code == 0 and "cancelling the least used trains" in solved.out
    assert command("check", "example:mesa/kept-connections", tmp_path / "plan").code == 0
    assert command("check", "example:mesa").code == 1


def test_a_start_plan_that_breaks_rules_is_mended():
    shortage = scenario()
    search = kind_of(shortage).search(shortage, 0)
    mended = search.plan(search.adopt(plan(shortage, new_train("N", "08:00", (0, 9)), "08:01")))
    assert heur.check(shortage, mended).feasible
    assert all(abs(train.calls[0].departure - 480) < 12 for train in mended.trains)
