"""What a breakdown refuses, takes from the railway's data, and says that it leaves out."""

from dataclasses import replace
from itertools import pairwise

import pytest

import heur
from instances.clock import format_time
from instances.frozen import FrozenDict
from instances.railway import Shunt

# One unit runs 1, 2 and 5, and another runs 3 and 4. Each section takes 10 minutes.
TRAINS = {"1": ("ABCD", 480), "3": ("ABCD", 500), "2": ("DCBA", 520), "4": ("DCBA", 540), "5": ("ABCD", 560)}
FAILURE = {"train": "1", "from": "A", "to": "B", "end": "08:40"}
HOUR = {"start": "08:00", "end": "09:00"}
DEMAND = [
    {"origin": origin, "destination": to, "start": "07:50", "end": "08:00", "passengers": n}
    for origin, to, n in (("A", "B", 7), ("A", "C", 30), ("A", "D", 50), ("B", "D", 10))
] + [{"origin": "A", "destination": "D", "start": "08:00", "end": "08:20", "passengers": 40}]


def railway(single="", boarding=None, columns=None, **tables):
    return heur.make_railway(
        {"units": {"a": {"capacity": 100}}},
        stations=[{"station": station, "depot": 4 * (station in "AD")} for station in "ABCD"],
        sections=[
            {"from": a, "to": b, "km": 10, "run": 10, "single": "piece" * ({a, b} == set(single))}
            for a, b in (*pairwise("ABCD"), *pairwise("DCBA"))
        ],
        trains=[{"train": train, "line": "L", "composition": "a"} | (columns or {}) for train in TRAINS],
        timetable=[
            {"train": train, "station": station, "departure": format_time(start + 10 * at)}
            | {"boarding": (boarding or {}).get(station, 0)}
            for train, (way, start) in TRAINS.items()
            for at, station in enumerate(way)
        ],
        stock=[{"station": "A", "composition": "a", "count": 2}],
        **tables,
    )


def scenario(line, **keys):
    return heur.make_scenario(line, breakdown=[FAILURE | keys])


def solved(line, **keys):
    return heur.solve(scenario(line, **keys), iterations=100)


def stranded(line, **keys):
    return {group.destination: group.passengers for group in scenario(line, **keys).groups}


@pytest.mark.parametrize("single", ["AB", "CD"])
@pytest.mark.parametrize("search", [heur.solve, heur.solve_exact, heur.pareto])
def test_single_track_at_the_failure_or_beyond_is_refused(single, search):
    with pytest.raises(
        heur.InputError, match=rf"{single[0]} to {single[1]} is single track.*\[\[failed_train\]\]"
    ):
        search(scenario(railway(single)))


def test_single_track_behind_the_train_is_not():
    assert solved(railway("AB"), **{"from": "B", "to": "C"}).feasible


def test_a_stored_plan_on_single_track_opens_and_is_told_what_is_wrong(tmp_path, command):
    solved(railway(), end="09:30").write(tmp_path / "plan", report=False)
    heur.write_railway(railway("AB"), tmp_path / "railway")
    (file := tmp_path / "s.toml").write_text('[[breakdown]]\ntrain = "1"\nfrom = "A"\nend = "09:30"\n')
    checked = command("check", file, tmp_path / "plan")
    assert checked.code == 1
    assert "single_track: train 2, B to A, 09:00: runs into the failed train" in checked.out
    command("report", file, tmp_path / "plan", "--out", tmp_path / "r.html")
    assert "runs into the failed train" in (tmp_path / "r.html").read_text(encoding="utf-8")
    refused = command("solve", file)
    assert refused.code == 2
    assert "s.toml, breakdown[1]: A to B is single track" in refused.err


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"demand": DEMAND}, {"C": 30, "D": 60}),
        ({"columns": {"on_board": 81}}, {"C": 40, "D": 41}),
        ({"columns": {"on_board": 45}, "demand": DEMAND}, {"C": 15, "D": 30}),
        (
            {"loads": [{"from": "B", "to": "C", "passengers": 120} | HOUR], "demand": DEMAND},
            {"C": 20, "D": 40},
        ),
        ({"boarding": {"A": 30, "B": 20}}, {"C": 20, "D": 20}),
        ({"boarding": {"A": 30, "C": 50}, "columns": {"on_board": 120}}, {"C": 20, "D": 20}),
    ],
)
def test_with_no_passengers_given_the_load_is_stranded(data, expected):
    assert stranded(railway(**data)) == expected


def test_what_the_scenario_says_of_the_passengers_stands():
    line = railway(demand=DEMAND)
    assert stranded(line, passengers={"D": 5}) == {"D": 5}
    assert stranded(line, passengers={}) == stranded(line, resumes=True) == {}
    assert stranded(line, **{"from": "C", "to": "D"}) == {}


def test_seats_and_the_weight_of_delay_follow_from_the_demand():
    result = solved(railway(demand=DEMAND), horizon=30)
    assert result.summary["saved"] == 100 - 40
    late = next(train for train in result.plan.trains if train.id == "3").calls[-1].arrival - 530
    assert result.value == pytest.approx(40 / 1000 * late)
    assert late > 0
    assert heur.evaluate(result.scenario, [result.plan]).feasible[0]
    assert "on_board and free_seats are not in trains.csv, but estimated from the demand" in str(result)


def test_what_is_not_known_is_said():
    told = str(solved(railway()))
    assert "how many are stranded is not known" in told
    assert "no train has on_board" in told
    assert "no train has free_seats" in str(solved(railway(), passengers={"D": 26}))
    assert "no rolling stock for 1" in str(solved(replace(railway(), stock=())))


def test_the_units_next_trains_are_named_in_every_output():
    result = solved(railway())
    own = "the units of 1 were next to run 2 at 08:40 from D, 5 at 09:20 from A"
    for output in (str(result), str(result.summary["warnings"]), result._repr_html_()):
        assert own in output
        assert "come in too late for 4 at 09:00 from D (off 3)" in output
    assert "too late for 2 at 08:40 from D (off 1)" in str(solved(railway(), resumes=True))


def test_units_are_followed_through_a_coupling():
    line = railway()
    settings = line.settings.model_validate({"units": {"a": {"max_coupled": 2}}})
    trains = {name: line.trains[name] for name in "13"} | {"4": line.trains["4"]._replace(composition="a+a")}
    shunt = Shunt("D", 530, ("a", "a"), ("a+a",))
    coupled = replace(line, settings=settings, trains=FrozenDict(trains), shunts=(shunt,))
    assert "the units of 1 were next to run 4 at 09:00 from D;" in str(solved(coupled))


def test_caltrain_strands_the_counted_load(feeds):
    line = heur.import_feed(
        feeds / "caltrain-2019.zip", "2019-02-06", demand=feeds / "caltrain-counts-2019.csv"
    )
    failure = {"train": "215", "from": "San Mateo Caltrain", "end": "08:30"}
    result = heur.solve(heur.make_scenario(line.railway, breakdown=[failure]), iterations=100)
    assert result.scenario.stranded == pytest.approx(788, abs=5)  # counted as it leaves Burlingame
    assert "228 at 08:15" in result.verdict.warnings[0]
