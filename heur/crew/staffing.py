"""Drivers for given trains."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evaluators.crew.checker import PARTS, amounts_of, shift_findings
from graphs.arrays import floats, ints, ragged, records
from graphs.crew.network import NONE, network_of
from graphs.crew.paths import new_paths
from graphs.crew.repair import WORK, Options, Roster, repair
from graphs.crew.trips import tasks_of
from graphs.rng import new_rng
from heur.kinds import simple_plan
from instances.crew.day import CrewDay
from instances.crew.tasks import Task, crew_rows, is_same_work
from instances.frozen import remembered
from instances.plan import Plan
from instances.railway import DRIVE, Shift, Work
from instances.scenario import Scenario

# The search is bounded by its work and not by the clock, so that a seed repeats.
MOVES, MOVES_A_SHIFT, ARCS = 2000, 5000, 2.5e6


def staffed(scenario: Scenario, plan: Plan, seed: int = 0) -> Plan:
    """The plan with the cheapest `crew` that was found, which leaves as few legs as it can with no driver."""
    day = CrewDay(scenario, plan)
    roster = {shift.id: day.done(shift) for shift in day.shifts}
    shifts = [one for one in day.shifts if not day.is_over(one) or day.in_force[one.id] != roster[one.id]]
    network, legs, stations = network_of(day, shifts)
    number = {leg: at for at, leg in enumerate(legs)}

    def driven(tasks: Sequence[Task]) -> list[int]:
        return [number[task] for task in tasks if task.role == DRIVE and task.departure >= day.now]

    # A replan would rather not take back what a driver has been told.
    reissue = scenario.order_change * bool(scenario.past)
    network.drivers.change = day.costs.shift_change + reissue
    own = [_lawful(day, shift, reissue) for shift in shifts]
    choices = [one for some in own for one in some]
    options = Options(
        ragged([range(len(some)) for some in own])[0],
        floats([cost for cost, _ in choices]),
        *ragged([driven(tasks) for _, tasks in choices]),
        ints([NONE] * len(legs)),
    )
    start = Roster(options.usual.copy(), ints([0] * len(legs)), records(len(shifts), WORK))
    start.work.option = NONE
    for driver, shift in enumerate(shifts):
        options.usual[taken := driven(day.in_force[shift.id])] = driver
        if (
            own[driver]
            and own[driver][0][1] is day.in_force[shift.id]
            and (start.driver[taken] == NONE).all()
        ):
            start.driver[taken], start.work[driver] = driver, (own[driver][0][0], options.first[driver], 0)
    broken = np.count_nonzero((start.work.option == NONE) | (start.work.cost > 0))
    paths, moves = new_paths(network), MOVES + MOVES_A_SHIFT * int(broken)
    best = repair(network, paths, options, start, moves, ARCS, new_rng(seed))
    for driver, (shift, option) in enumerate(zip(shifts, best.work.option.tolist())):
        if option == NONE:
            roster[shift.id] += tasks_of(day.railway, network, paths, best, driver, legs, stations)
        else:
            roster[shift.id] = choices[option][1]
    return replace(plan, crew=crew_rows(roster))


def _lawful(day: CrewDay, shift: Shift, reissue: float) -> list[tuple[float, list[Task]]]:
    """Of a driver's work in force and their planned work, what can still be done, with its cost."""
    found = [(0.0, day.in_force[shift.id])]
    if day.scenario.past and not is_same_work(day.planned[shift.id], found[0][1]):
        found.append((reissue, day.legs.carried_over(day.planned[shift.id], day.now)))
    prices = [getattr(day.costs, part) for part in PARTS]
    return [
        (extra + sum(price * amount for price, amount in zip(prices, amounts_of(day, shift, tasks))), tasks)
        for extra, tasks in found
        if all(isinstance(one, str) for one in shift_findings(day, shift, tasks))
    ]


def simple_plan_with_crew(scenario: Scenario) -> Plan:
    """The simple rule's trains, with drivers found for them. In a replan, the drivers too carry on."""
    plan = simple_plan(scenario)
    return plan if scenario.past and plan.crew else replace(plan, crew=_simple_crew(scenario))


@remembered
def _simple_crew(scenario: Scenario) -> tuple[Work, ...]:
    return staffed(scenario, simple_plan(scenario)).crew
