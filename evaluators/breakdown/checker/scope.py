"""Where a breakdown's model ends: single track, rolling stock, and passengers that nobody has counted."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.breakdown.duties import next_trains
from instances.breakdown.riders import riders_of
from instances.breakdown.scenario import BreakdownScenario
from instances.clock import format_time
from instances.railway import Railway, Train


def single_track_faults(scenario: BreakdownScenario, trains: Mapping[str, Train]) -> Iterator[Violation]:
    """No such scenario is solved, but a plan for one may be stored or made by hand."""
    if scenario.refusal is None:
        return
    railway, piece = scenario.railway, scenario.railway.sections[scenario.section].single
    yield Violation("single_track", scenario.broken.id, "", None, scenario.refusal)
    if not piece:
        return
    origin, destination = scenario.section
    for train in trains.values():
        for here, there in pairwise(train.calls):
            is_opposing = (here.station, there.station) == (destination, origin)
            if is_opposing and here.departure < scenario.failure.end and there.arrival > scenario.now:
                place, cause = between(railway, destination, origin), "runs into the failed train"
                yield Violation("single_track", train.id, place, here.departure, cause)


def stock_warnings(scenario: BreakdownScenario, changed: Mapping[str, Train]) -> Iterator[str]:
    """The trains that the plan runs as if their units were there."""
    railway, broken = scenario.railway, scenario.broken
    label = railway.label(broken.id)
    if (later := next_trains(railway, broken)) is None:
        yield f"the railway has no rolling stock for {label}, so its next trains are not planned"
    elif later and not scenario.failure.resumes:
        listed = ", ".join(_departure(railway, train) for train in later)
        yield f"not planned: the units of {label} were next to run {listed}; cover or cancel these"
    late: dict[tuple[float, str], list[str]] = {}
    for name, train in changed.items():
        planned = railway.trains[name]
        if train.calls[-1].arrival > planned.calls[-1].arrival and len(train.calls) == len(planned.calls):
            ready = train.calls[-1].arrival + railway.settings.turn
            for onward in (next_trains(railway, planned) or [])[:1]:
                if changed.get(onward.id, onward).calls[0].departure < ready:
                    key = onward.calls[0].departure, _departure(railway, onward)
                    late.setdefault(key, []).append(railway.label(name))
    if late:
        listed = ", ".join(f"{onward} (off {' and '.join(off)})" for (_, onward), off in sorted(late.items()))
        yield f"not planned: the units come in too late for {listed}; hold or cover these"


def _departure(railway: Railway, train: Train) -> str:
    first = train.calls[0]
    return f"{railway.label(train.id)} at {format_time(first.departure)} from {railway.name(first.station)}"


def passenger_warnings(scenario: BreakdownScenario) -> Iterator[str]:
    """What the figures lack, or rest on in place of what was not given."""
    riders, label = riders_of(scenario.railway), scenario.railway.label(scenario.broken.id)
    source = riders.source
    if scenario.strands_its_load and not scenario.load_is_known:
        yield f"nothing says how many are aboard {label}, so nobody is reseated; give passengers"
    elif scenario.strands_its_load and scenario.stranded:
        basis = "on_board" if scenario.broken.on_board and source != "boardings" else f"the {source}"
        spread = "" if scenario.railway.demand else ", and spread over its stops for want of demand"
        load = f"the load of {label} from {scenario.railway.name(scenario.section[1])} on"
        yield f"the stranded are {load}, estimated from {basis}{spread}; give passengers if you have a count"
    if not riders.has_on_board and source:
        what = "on_board and free_seats are" if scenario.seats_are_estimated else "on_board is"
        yield f"{what} not in trains.csv, but estimated from the {source}"
    elif not riders.has_on_board:
        yield "no train has on_board in trains.csv, so the weighted delay is 0 however late they are"
    if scenario.stranded and not riders.has_free_seats and not scenario.seats_are_estimated:
        yield "no train has free_seats in trains.csv, so nobody can be reseated"
