"""The simulation takes up only those whom a plan touches. Its slow twin follows everybody, in plain lists."""

from collections import defaultdict
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from evaluators.passengers.lost_time import lost_minutes
from evaluators.passengers.market import market_of
from evaluators.passengers.outcome import Outcome
from graphs.passengers.choice import choose, follow
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER, departure_of, on_board, train_after, train_at
from graphs.sorting import sort
from heur.blockage.simple_rule import simple_plan_of
from instances.plan import planned_day
from instances.synthetic.blockages import random_blockage


def slow_day(network, service, people, chosen, now):
    """Each one's arrival, and each passage's load. It asks the kernels only which train and way suit him."""
    rides, itineraries, habits, planned = network
    passages, arrivals = service.passages, [NEVER] * len(chosen)
    queues, aboard, turned = defaultdict(list), defaultdict(int), set()
    unaware = set(np.flatnonzero(people.start < now).tolist())

    def begin(who, itinerary, time):
        ride, rest = int(itineraries.ride[itinerary]), int(itineraries.rest[itinerary])
        if rides.section[ride] != NONE:
            come(who, ride, rest, time)
        else:
            finish(who, rest, time + int(rides.riding[ride] + rides.waiting[ride] + 0.5))

    def finish(who, rest, time):
        if rest == NONE:
            arrivals[who] = time
        else:
            begin(who, rest, time + habits.change_steps)

    def come(who, ride, rest, time):
        due, gap = time, NEVER
        if (promised := train_at(planned, ride, time)) != NONE:
            due = departure_of(planned, promised)
            gap = departure_of(planned, train_after(planned, ride, promised)) - due
        deadline, train = (
            due + min(max(gap, habits.deadline), habits.longest_deadline),
            train_at(service, ride, time),
        )
        if who in unaware and departure_of(service, train) >= now:
            unaware.remove(who)
            today, usually = (
                follow(network, one, ride, rest, max(time, now))[1] for one in (service, planned)
            )
            if today > usually and turns(service, who, ride, rest, max(time, now), deadline):
                return
        queues[train].append((time, who, ride, rest, deadline))

    def turns(known, who, ride, rest, time, deadline):
        pair = people.pair[who] // itineraries.stations * itineraries.stations + rides.origin[ride]
        way = rides.mark[ride] + itineraries.mark[rest] * (rest != NONE)
        shunned = way if departure_of(known, train_at(known, ride, time)) > deadline else NONE
        other = choose(network, known, who, int(pair), time, int(shunned))
        if who in turned or other == NONE or itineraries.mark[other] == way:
            return False
        turned.add(who)
        begin(who, other, time)
        return True

    for who in np.flatnonzero(chosen != NONE).tolist():
        begin(who, chosen[who], int(people.start[who]))
    for passage in np.argsort(passages.departure, kind="stable").tolist():
        time = int(passages.departure[passage])
        for one in sorted(one for one in queues[passage] if one[-1] >= time):
            _, who, ride, rest, deadline = one
            if aboard[passage] + 1 > passages.seats[passage]:
                if not turns(service if time >= now else planned, who, ride, rest, time + 1, deadline):
                    queues[train_after(service, ride, passage)].append(one)
                continue
            last, further = on_board(service, ride, passage)["last"], passage
            while True:
                aboard[further], ride = aboard[further] + 1, int(rides.tail[ride])
                if further == last:
                    break
                further = int(passages.onward[further])
            if ride == NONE:
                finish(who, rest, int(passages.arrival[last]))
            else:
                come(who, ride, rest, int(passages.arrival[last]))
    return arrivals, aboard


def crowded_blockage(seed):
    """With so few seats that the normal day leaves passengers behind too."""
    features = [
        "ring",
        "links",
        "express",
        "odd_step",
        "holding",
        *["closed_station", "caught", "late"][: seed % 4],
    ]
    scenario = random_blockage(seed, features=features)
    settings = scenario.railway.settings
    units = {
        name: unit.model_copy(update={"capacity": unit.capacity // 4})
        for name, unit in settings.units.items()
    }
    return scenario.replace(
        railway=replace(scenario.railway, settings=settings.model_copy(update={"units": units}))
    )


def shaken(plan, now, chance):
    """Some of the trains to come are late, and some are cancelled, whatever rules that breaks."""
    trains = []
    for train in plan.trains:
        late = chance.choice((0,) * 8 + (2, 9, None)) if train.calls[0].departure >= now else 0
        if late is not None:
            calls = tuple(
                c._replace(arrival=c.arrival + late, departure=c.departure + late) for c in train.calls
            )
            trains.append(train._replace(calls=calls))
    return replace(plan, trains=tuple(trains))


@pytest.mark.parametrize("seed", range(8))
def test_against_a_slow_twin(seed):
    scenario = crowded_blockage(seed)
    plan = (
        simple_plan_of(scenario) if seed < 4 else shaken(simple_plan_of(scenario), scenario.now, Random(seed))
    )
    market, outcome = market_of(scenario), Outcome(scenario, plan)
    network, people, service = market.network, market.travellers, market.service(scenario, plan)
    usually, usual_loads = slow_day(network, network.planned, people, market.normal_choice, 0)
    assert outcome.everybody.arrival.tolist() == usually
    assert market.normal_day.usual.aboard.tolist() == [
        usual_loads[n] for n in range(len(network.planned.passages))
    ]
    assert (market.normal_day.usual.aboard == network.planned.passages.seats).any()

    now = round(scenario.now / market.step)
    today, _ = slow_day(network, service, people, market.choice(service, scenario.now), now)
    found = outcome.everybody.arrival.copy()
    found[outcome.today.number] = outcome.today.arrival
    assert found.tolist() == today != usually
    assert len(outcome.today) < len(today)
    assert lost_minutes(scenario, plan) == outcome.figures()["lost_minutes"]
    assert lost_minutes(scenario, plan) == pytest.approx(
        sum(loss.minutes for loss in outcome.losses_by_origin(15))
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_plan_leaves_a_trace_on_the_next(seed):
    scenario, chance = crowded_blockage(seed), Random(seed)
    plans = [shaken(planned_day(scenario.railway), scenario.now, chance) for _ in range(6)]
    in_turn = [lost_minutes(scenario, plan) for plan in plans]
    assert in_turn == [lost_minutes(scenario.replace(), plan) for plan in plans]
    assert len(set(in_turn)) > 3


@pytest.mark.parametrize("count", [0, 1, 2, 3, 50, 999])
def test_sorting_in_a_kernel(count):
    keys = np.random.default_rng(count).integers(0, 500, 1000)
    expected = [*sorted(keys[:count]), *keys[count:]]
    sort(keys, count)
    assert keys.tolist() == expected


def test_the_normal_day_is_the_same_whatever_is_disrupted():
    scenario = crowded_blockage(1)
    calm = scenario.replace(blockage=None, closed_station=None)
    market = market_of(scenario)
    assert market.normal_day is market_of(calm).normal_day
    assert len(market.network.itineraries.ride) > market.network.itineraries.usual
    assert (market.choice(market.network.planned, 0) == market.normal_choice).all()
