"""The least crew cost for given trains, by a MILP with a flow for each driver. It uses no kernel."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import highspy

import heur
from evaluators.crew.checker import PARTS, amounts_of, shift_findings
from instances.crew.day import CrewDay
from instances.crew.tasks import Task
from instances.railway import DRIVE, TAXI, Shift
from instances.roads import road_minutes


def least_crew_cost(scenario: heur.Scenario, plan: heur.Plan, seconds: float) -> float | None:
    """Infinite if some leg can have no driver; None if nothing is proven in time."""
    day, model = CrewDay(scenario, plan), highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("time_limit", seconds)
    legs = [leg for own in day.legs.of_train.values() for leg in own if leg.departure >= day.now]
    legs.sort(key=lambda leg: leg.departure)
    most = day.rules.max_driving
    driving = {leg: model.addVariable(min(leg.arrival - leg.departure, most), most) for leg in legs}
    drivers, tiring = defaultdict(list), defaultdict(list)
    for shift in day.shifts:
        own = day.in_force[shift.id]
        into, out = defaultdict(list), defaultdict(list)
        if all(isinstance(one, str) for one in shift_findings(day, shift, own)):
            cost = sum(getattr(day.costs, p) * n for p, n in zip(PARTS, amounts_of(day, shift, own)))
            out[None].append(keeps := model.addBinary(cost))
            for leg in (task for task in own if task.role == DRIVE and task.departure >= day.now):
                drivers[leg].append(keeps)
        for before, leg, price, more in _arcs(day, shift, legs):
            out[before].append(arc := model.addBinary(price + day.costs.shift_change * (before is None)))
            if leg is not None:
                into[leg].append(arc)
                drivers[leg].append(arc)
                tiring[before, leg, more] += [arc] * (more is not None)
        model.addConstr(model.qsum(out[None]) == 1)
        for leg in (into.keys() | out.keys()) - {None}:
            model.addConstr(model.qsum(into[leg]) == model.qsum(out[leg]))
    if not all(drivers[leg] for leg in legs):
        return math.inf
    for leg in legs:
        model.addConstr(model.qsum(drivers[leg]) == 1)
    for (before, leg, more), arcs in (one for one in tiring.items() if one[1]):
        so_far = driving[before] if before else 0
        model.addConstr(driving[leg] >= so_far + more - (most + more) * (1 - model.qsum(arcs)))
    model.run()
    proven = {
        highspy.HighsModelStatus.kInfeasible: math.inf,
        highspy.HighsModelStatus.kOptimal: model.getObjectiveValue(),
    }
    return proven.get(model.getModelStatus())


def _arcs(
    day: CrewDay, shift: Shift, legs: Sequence[Task]
) -> Iterator[tuple[Task | None, Task | None, float, float | None]]:
    """From a leg or the start, to a leg or home: the price, and the driving added; None after a break."""
    done, rules = day.done(shift), day.rules
    start = done[-1] if done else Task("", shift.base, shift.base, shift.start, shift.start)
    away, latest = day.absences.get(shift.id, []), shift.end + rules.overtime
    legs = [
        leg
        for leg in legs
        if start.arrival <= leg.departure and leg.arrival <= latest and _is_free(away, leg)
    ]
    own = [leg for leg in legs if leg.arrival - leg.departure <= rules.max_driving]
    for source in (start, *own):
        before, ways = None if source is start else source, _ways(day, source, legs, away)
        for leg in (leg for leg in own if leg is not source):
            found = {(rests, price) for way in ways[leg.origin] for rests, price in _going_on(day, way, leg)}
            rested = min((price for rests, price in found if rests), default=math.inf)
            tired = min((price for rests, price in found if not rests), default=math.inf)
            stays = leg.follows(source) and source.role == DRIVE
            more = (
                leg.arrival
                - (source.arrival if stays else leg.departure)
                + (0 if before else _driven(day, done))
            )
            yield from [(before, leg, rested, None)] * (rested < math.inf)
            yield from [(before, leg, tired, more)] * (tired < rested)
        homes = [(task.arrival, price) for task, _, price in ways[shift.base] if task.arrival <= latest]
        if before is None:
            minutes = road_minutes(day.railway, source.destination, shift.base)
            homes.append(
                (max(source.arrival, day.now) + minutes, day.costs.taxi) if minutes else (source.arrival, 0)
            )
        if homes:
            yield before, None, min(p + day.costs.overtime * max(time - shift.end, 0) for time, p in homes), 0


Way = tuple[Task, bool, float]  # the last task on the way, whether it has held a break, and its price


def _ways(
    day: CrewDay, source: Task, legs: Sequence[Task], away: list[tuple[float, float]]
) -> dict[str, set[Way]]:
    """By station, all ways there with no driving: by any trains, or by one taxi."""
    ways: dict[str, set[Way]] = defaultdict(set, {source.destination: {(source, False, 0)}})
    for leg in legs:
        found = {
            rests for way in ways[leg.origin] for rests, _ in _going_on(day, way, leg._replace(role="ride"))
        }
        ways[leg.destination] |= {(leg._replace(role="ride"), max(found), 0)} if found else set()
    for station in {*ways, *day.legs.relief} - {source.destination}:
        for time in (source.arrival, source.arrival + day.rules.break_, *(end for _, end in away)):
            time = max(time, source.arrival, day.now)
            arrival = time + road_minutes(day.railway, source.destination, station)
            if _is_free(away, trip := Task(TAXI, source.destination, station, time, arrival)):
                ways[station].add((trip, time - source.arrival >= day.rules.break_, day.costs.taxi))
    return ways


def _going_on(day: CrewDay, way: Way, leg: Task) -> Iterator[tuple[bool, float]]:
    (task, has_rested, price), relief = way, leg.origin in day.legs.relief
    needed = day.rules.connection if task.role and not leg.follows(task) else 0
    if task.train and task.composition == leg.composition:
        needed = min(needed, day.railway.settings.turn if relief else 0)
    elif task.train and not relief:
        return
    if (wait := leg.departure - task.arrival) >= needed:
        keeps_driving = leg.follows(task) and task.role == leg.role == DRIVE
        yield has_rested or (wait >= day.rules.break_ and not keeps_driving), price


def _is_free(away: list[tuple[float, float]], task: Task) -> bool:
    return not any(task.departure < end and start < task.arrival for start, end in away)


def _driven(day: CrewDay, done: Sequence[Task]) -> float:
    minutes = 0.0
    for before, task in zip([None, *done], done):
        stays = before is not None and task.follows(before) and task.role == before.role == DRIVE
        wait = task.departure - before.arrival if before else 0
        minutes = minutes + wait if stays else minutes * (wait < day.rules.break_)
        minutes += (task.arrival - task.departure) * (task.role == DRIVE)
    return minutes
