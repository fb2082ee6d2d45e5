import zipfile
from dataclasses import replace

import pandas as pd
import pytest

import heur
from evaluators.passengers.lost_time import lost_minutes
from heur.blockage.buses.planning import plan_buses
from heur.blockage.simple_rule import simple_plan_of
from heur.result import Result
from heur.updates.situation import after
from instances.blockage.buses import fleet_numbers, fleets_of
from instances.clock import format_time
from instances.plan import Bus
from instances.railway import Call
from instances.recovery import CANCELLED
from instances.roads import road_minutes
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import SECOND, blockage
from tests.evaluators.passengers.towns import group

ROADS = [{"from": "B", "to": "C", "minutes": 6}, {"from": "C", "to": "D", "minutes": 5.5}]


def town(passengers=50, **keys):
    railway = shuttle.railway(demand=[group("AD", "07:50", "08:00", passengers)], roads=ROADS, loads=None)
    usual = {"blockage": blockage("08:03", "08:15"), "buses": [{"count": 2}], "costs": {"lost_time": 0.1}}
    return shuttle.scenario(railway, **usual | keys)


def bus(name, *stops):
    return Bus(name, tuple(Call(station, time, time) for station, time in stops))


def with_buses(scenario, *buses):
    return shuttle.plan(scenario, {SECOND: CANCELLED}, buses=buses)


def breaches(scenario, plan):
    return [v.cause for v in heur.check(scenario, plan).violations if "bus" in v.cause]


MEETING = bus("B1", ("B", 487), ("D", 499))


def test_defaults_and_road_times():
    scenario = town(blockage=blockage("08:03", "08:15", ends="BC"))
    assert fleets_of(scenario) == ((2, 70, 480, frozenset("BCD")),)
    assert [road_minutes(scenario.railway, *ends) for ends in ("BC", "DC", "DB", "AB")] == [6, 6, 12, 13]
    with pytest.raises(heur.InputError, match="two stations"):
        town(buses=[{"count": 1, "stations": ["B"]}])


def test_passengers_walk_to_the_bus_and_it_is_paid_by_the_hour():
    scenario = town(80)
    parts = heur.check(scenario, with_buses(scenario, MEETING)).figures["parts"]
    assert (parts["bus"], parts["lost_time"]) == (20, 0.1 * (70 * 9 + 10 * 60))
    assert lost_minutes(scenario, with_buses(scenario, MEETING, MEETING._replace(id="B2"))) == 80 * 9
    assert lost_minutes(scenario, with_buses(scenario, bus("B1", ("B", 486), ("D", 498)))) == 80 * 60


@pytest.mark.parametrize(
    ("buses", "cause"),
    [
        ([bus("B1", ("B", 487), ("D", 498))], "has 11 min to Dale, and the road takes 12"),
        ([bus("B1", ("B", 479), ("D", 499))], "before it is ready, at 08:00"),
        ([bus("B1", ("A", 487), ("B", 507))], "no [[buses]] have all of its stations"),
        ([bus("B1", ("B", 487), ("Z", 507))], "which is no station"),
        ([MEETING._replace(id=name) for name in "xyz"], "bus z is one too many: there are 2"),
        ([Bus("B1", (Call("B", 490, 487), Call("D", 499, 499)))], "departs before it arrives"),
    ],
)
def test_the_checker_names_what_a_bus_cannot_do(buses, cause):
    scenario = town()
    assert not breaches(scenario, with_buses(scenario, MEETING))
    (found,) = breaches(scenario, with_buses(scenario, *buses))
    assert cause in found


def test_buses_are_shared_out_among_fleets_so_that_all_fit():
    scenario = town(buses=[{"count": 1}, {"count": 1, "stations": ["B", "C"]}])
    assert fleet_numbers(scenario, [bus("B1", ("B", 487), ("C", 493)), MEETING._replace(id="B2")]) == [1, 0]


def test_buses_meet_the_short_turned_train_if_they_pay():
    assert plan_buses(town(), with_buses(town())) == (MEETING,)
    assert plan_buses(town(120), with_buses(town())) == (MEETING, MEETING._replace(id="B2"))
    assert plan_buses(town(3), with_buses(town())) == ()


def test_buses_are_stored_ordered_drawn_and_exported(tmp_path):
    scenario = town(120)
    plan = with_buses(scenario, MEETING, MEETING._replace(id="B2"))
    result = Result(scenario, plan, heur.check(scenario, plan))
    result.write(tmp_path / "plan", report=False)
    assert heur.read_plan(tmp_path / "plan").buses == heur.make_plan(**result.frames()).buses == plan.buses
    assert "08:07  Run buses B1, B2 from Brook to Dale, non-stop, arriving 08:19." in str(result)
    heur.export(scenario, plan, tmp_path / "feed", only="static", force=True)
    with zipfile.ZipFile(tmp_path / "feed" / "gtfs.zip") as feed:
        assert b"replacement-bus,Bus,Rail replacement bus,3" in feed.read("routes.txt")
        assert b"replacement-bus-B-D-08:07,D,2,08:19:00" in feed.read("stop_times.txt")
    figures = result.figures()
    assert any(trace.name == "Bus" for trace in next(iter(figures.values())).data)
    assert sum(map(sum, figures["lost_minutes"].data[0].z)) == result.summary["passengers"]["lost_minutes"]


def test_a_replan_keeps_what_buses_have_done():
    scenario = town(120)
    earlier = with_buses(scenario, MEETING)
    later = after(scenario, replace(earlier, now=scenario.now), "08:10")
    assert "was made before 08:10" in breaches(later, with_buses(scenario))[0]
    assert plan_buses(later, with_buses(scenario))[0] == MEETING


@pytest.mark.parametrize("seed", range(8))
def test_planned_buses_can_be_driven_and_pay_for_themselves(seed):
    fleets = [{"count": 5, "capacity": 40}, {"count": 3}][: seed % 2 + 1]
    scenario = random_blockage(seed, features=["ring", "links", "express", "odd_step"][: seed % 5])
    scenario = scenario.replace(buses=fleets, costs={"lost_time": 1})
    trains = simple_plan_of(scenario)
    plan = replace(trains, buses=plan_buses(scenario, trains), now=scenario.now)
    assert not breaches(scenario, plan)
    saved = lost_minutes(scenario, trains) - lost_minutes(scenario, plan)
    assert saved >= heur.check(scenario, plan).figures["parts"]["bus"]
    later = after(scenario, plan, format_time(scenario.now + 45))
    assert not breaches(later, replace(trains, buses=plan_buses(later, trains)))


def test_buses_save_a_tenth_in_the_tunnel_closure(case):
    scenario = case("madrid/tunnel-closure-buses")
    trains = simple_plan_of(scenario)
    plan = replace(trains, buses=plan_buses(scenario, trains))
    assert not breaches(scenario, plan)
    assert lost_minutes(scenario, plan) < 0.9 * lost_minutes(scenario, trains)


def test_new_scenarios_and_books_price_lost_time(command, tmp_path):
    heur.write_railway(town().railway, tmp_path / "railway")
    stretch = ("--from", "B", "--to", "D", "--start", "08:03", "--end", "08:15")
    assert (
        command("scenario", tmp_path / "railway", "--out", tmp_path / "s.toml", *stretch, "--buses", 3).code
        == 0
    )
    scenario = heur.read_scenario(tmp_path / "s.toml")
    assert (scenario.costs.lost_time, scenario.costs.denied, scenario.buses[0].count) == (0.1, 0, 3)
    assert scenario.railway.roads == town().railway.roads != ()
    options = (
        "--at",
        "07:55,08:55",
        "--jobs",
        1,
        "--iterations",
        20,
        "--no-report",
        "--out",
        tmp_path / "book",
    )
    ran = command("contingency", tmp_path / "railway", *options)
    assert ran.code == 0 and "Lost minutes" in ran.out
    book = pd.read_csv(tmp_path / "book" / "book.csv").query("feasible")["passengers.lost_minutes"]
    assert book.is_monotonic_decreasing and book.max() > 0
