import json
from dataclasses import replace

import pytest

import heur
from tests.evaluators.breakdown.line import DAY, plan, scenario

P_STOPS = "A 08:04, B 08:14, C 08:33+3, D 08:49+3, E 09:03"
Q_BOARDS = "A 08:30, B 08:40+2, C 08:52+3, D 09:05+3, E 09:18"
NO_STOCK = "the railway has no rolling stock for X, so its next trains are not planned"


@pytest.mark.parametrize("name", ["evening-55", "afternoon-45", "evening-55-balanced"])
def test_reference_plans_pass_with_their_figures(case, cases, name):
    folder = cases / "nanjing-shanghai/plans" / name
    verdict = heur.check(case(f"nanjing-shanghai/{name}"), heur.read_plan(folder))
    summary = json.loads((folder / "summary.json").read_text())
    assert verdict.feasible
    for figure in ("saved", "weighted_delay", "delay"):
        assert verdict.figures[figure] == pytest.approx(summary[figure])


def test_figures_by_hand():
    broken = scenario()
    r_late = "A 09:01, B 09:11, C 09:21, D 09:31, E 09:41"
    seats = [("P", "D", 30), ("P", "E", 10), ("Q", "E", 40)]
    verdict = heur.check(broken, plan(broken, seats, P=P_STOPS, Q=Q_BOARDS, R=r_late))
    assert verdict.feasible
    assert verdict.figures == {
        "saved": 80,
        "unseated": 10,
        "weighted_delay": 10.5,
        "delay": 21,
        "parts": {"primary": 4.5, "extra_stops": 5.0, "longer_stops": 0.5, "conflicts": 0.5},
    }
    assert verdict.warnings == (NO_STOCK, "10 passengers for Eton have no seat")


BREACHES = [
    ("route", "R", {}, {"R": ""}),
    ("route", "X", {}, {"X": "A 08:00, B 08:10, C 08:30, D 08:40, E 08:50"}),
    ("route", "R", {}, {"R": "A 09:00, B 09:10, C 09:20"}),
    ("breakdown", "X", {}, {"X": "A 08:00, B 08:10, C 08:29"}),
    ("past", "P", {}, {"P": "A 08:04, B 08:15, C 08:33, D 08:43, E 08:53"}),
    ("early", "R", {}, {"R": "A 08:59, B 09:10, C 09:20, D 09:30, E 09:40"}),
    ("stop", "Q", {}, {"Q": "A 08:30, B 08:42, C 08:52+2, D 09:04+3, E 09:17"}),
    ("stop", "Q", {}, {"Q": "A 08:30, B 08:41+1, C 08:52+2, D 09:04+3, E 09:17"}),
    ("stop", "R", {}, {"R": "A 09:00, B 09:10, C 09:22+2, D 09:35, E 09:45"}),
    ("running", "R", {}, {"R": "A 09:00, B 09:10, C 09:21+3, D 09:35, E 09:45"}),
    ("running", "R", {}, {"R": "A 09:00, B 09:10, C 09:22+3, D 09:35, E 09:45"}),
    ("extra_run", "R", {"extra_run": 1}, {"R": "A 09:00, B 09:12, C 09:22, D 09:32, E 09:42"}),
    ("extra_dwell", "Q", {"extra_dwell": 0}, {"Q": Q_BOARDS}),
    ("headway", "P", {}, {"P": "A 08:04, B 08:14, C 08:32, D 08:42, E 08:52"}),
    ("headway", "R", {}, {"Q": "A 08:46, B 08:56+2, C 09:08+10, D 09:28+7, E 09:45", "R": DAY["R"]}),
    ("order", "P", {}, {"P": "A 08:04, B 08:14, C 08:24, D 08:34, E 08:44"}),
    (
        "tracks",
        "Q",
        {},
        {
            "P": "A 08:04, B 08:14, C 08:49+3, D 09:03, E 09:13",
            "Q": "A 08:30, B 08:40+2, C 08:52+4, D 09:06+3, E 09:19",
        },
    ),
    ("boarding", "Q", {}, {"seats": [("Q", "E", 40)]}),
    ("boarding", "P", {}, {"seats": [("P", "D", 5)], "P": "A 08:04, B 08:14, C 08:33+3, D 08:47, E 08:57"}),
    ("seats", "Q", {}, {"seats": [("Q", "E", 41)], "Q": Q_BOARDS}),
    ("seats", "", {}, {"seats": [("Q", "D", 31)], "Q": Q_BOARDS}),
    ("seats", "Q", {"horizon": 26}, {"seats": [("Q", "E", 40)], "Q": Q_BOARDS}),
    ("seats", "Back", {}, {"seats": [("Back", "E", 1)]}),
    ("save_at_least", "", {"save_at_least": 1}, {}),
]


@pytest.mark.parametrize(("rule", "train", "keys", "changes"), BREACHES)
def test_a_plan_that_breaks_one_rule(rule, train, keys, changes):
    broken = scenario(**keys)
    bad = plan(broken, **changes)
    assert {(v.rule, v.train) for v in heur.check(broken, bad).violations} == {(rule, train)}
    assert not heur.evaluate(broken, [bad]).feasible[0]


ALLOWED = [
    ({"extra_run": 0, "extra_dwell": 0}, {}),  # P is in the section, so it may take any time
    ({"extra_dwell": 0}, {"Q": "A 08:30, B 08:40+9, C 08:59+2, D 09:11+3, E 09:24"}),  # at `from`
    ({"horizon": 27}, {"seats": [("Q", "E", 40)], "Q": Q_BOARDS}),  # and Back stands at C too
    (
        {"day": DAY | {"P": "A 08:01, B 08:11, C 08:21, D 08:31, E 08:41"}},
        {"P": "A 08:01, B 08:11, C 08:31, D 08:41, E 08:51"},  # as close as planned
    ),
    (
        {"day": DAY | {"R": "A 08:33, B 08:43, C 08:53+2, D 09:08, E 09:20"}},
        {"R": "A 08:33, B 08:43, C 08:53+3, D 09:09, E 09:21"},  # beside Q, as in the timetable
    ),
    (
        {"day": DAY | {"R": "A 08:33, B 08:38, C 08:48, D 08:58, E 09:08"}},
        {"R": "A 08:34, B 08:39, C 08:49, D 08:59, E 09:09"},  # past Q inside a section, as in the timetable
    ),
    ({"passengers": {}, "resumes": True}, {"X": "A 08:00, B 08:10, C 08:30, D 08:40, E 08:50"}),
]


@pytest.mark.parametrize(("keys", "changes"), ALLOWED)
def test_what_the_rules_allow(keys, changes):
    broken = scenario(**keys)
    good = plan(broken, **changes)
    assert heur.check(broken, good).violations == ()
    assert heur.evaluate(broken, [good]).feasible[0]


def test_a_violation_names_train_place_and_time():
    broken = scenario()
    (violation,) = heur.check(
        broken, plan(broken, P="A 08:04, B 08:14, C 08:32, D 08:42, E 08:52")
    ).violations
    assert str(violation) == "headway: train P, Bton to Cton, 08:32: must leave 3 min, not 2, after X"


def test_two_trains_on_one_track_are_warned_of():
    broken = scenario(tracks=2, passengers={})
    both = plan(
        broken,
        P="A 08:04, B 08:14, C 08:49+3, D 09:03, E 09:13",
        Q="A 08:30, B 08:40+2, C 08:52+4, D 09:06+3, E 09:19",
    )
    named = [t._replace(calls=tuple(c._replace(track=1) for c in t.calls)) for t in both.trains]
    verdict = heur.check(broken, replace(both, trains=tuple(named)))
    assert verdict.feasible
    assert verdict.warnings == (NO_STOCK, "Q and P both have track 1 at Cton at 08:52")
