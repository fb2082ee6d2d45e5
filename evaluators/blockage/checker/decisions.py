"""The plain checker of what may be decided: legs, added runs, shunts and borrowing."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from evaluators.blockage.checker.day import Day, Run
from evaluators.blockage.checker.running import was_gone
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.frozen import remembered
from instances.railway import Railway, Shunt
from instances.recovery import CANCELLED


def decision_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    rests = {ending.rest for ending in day.endings}
    forced = {ending.rest for ending in day.endings if ending.failure}
    for leg in (leg for leg in day.changed if leg not in forced):
        yield from _changed_leg(scenario, day.changed[leg], leg in rests)
    for run in (run for run in day.added_runs if run not in day.tows):
        yield from _added_run(scenario, run, day)
        yield from _added_way(scenario, run)
    yield from _borrow_violations(scenario, day)
    starts = Counter((shunt.station, shunt.time) for shunt in day.shunts)
    for shunt in day.added_shunts + day.dropped_shunts:
        place = scenario.railway.name(shunt.station)
        if not scenario.now <= shunt.time < scenario.recover_by:
            yield Violation("window", "", place, shunt.time, f"a shunt changes {outside(scenario)}")
        if not scenario.railway.stations[shunt.station].shunting:
            yield Violation("shunt", "", place, shunt.time, "this is not a shunting station")
    for shunt in day.added_shunts:
        if cause := _bad_shunt(scenario.railway, shunt, starts[shunt.station, shunt.time]):
            yield Violation("shunt", "", scenario.railway.name(shunt.station), shunt.time, cause)


def outside(scenario: BlockageScenario) -> str:
    return f"outside the window {format_time(scenario.now)}–{format_time(scenario.recover_by)}"


def _changed_leg(scenario: BlockageScenario, leg: Run, is_rest: bool) -> Iterator[Violation]:
    railway = scenario.railway
    line = railway.trains[leg.train].line
    where = (leg.train, between(railway, leg.calls[0].station, leg.calls[-1].station), leg.departure)
    is_open = (
        not was_gone(scenario, leg.train, leg.first)
        and max(leg.departure, scenario.now) < scenario.recover_by
    )
    if not is_rest and not is_open:
        yield Violation("window", *where, f"the leg is changed, but departs {outside(scenario)}")
    if leg.composition == CANCELLED:
        if line in scenario.keep_lines and not leg.empty:
            yield Violation("keep_lines", *where, f"the leg is cancelled, but line {line} must run")
    elif not railway.allows(line, leg.composition):
        yield Violation("composition", *where, f"{leg.composition} may not run on line {line}")


def _added_run(scenario: BlockageScenario, run: Run, day: Day) -> Iterator[Violation]:
    railway = scenario.railway
    sets_back = any(ending.set_back is run for ending in day.endings)
    ends_early = any(ending.run is run for ending in day.endings)
    ends = (run.calls[0].station, run.calls[-1].station)
    where = (run.train, between(railway, *ends), run.departure)
    if not scenario.now <= run.departure < scenario.recover_by:
        yield Violation("window", *where, f"departs {outside(scenario)}")
    if not scenario.added_runs:
        yield Violation("added run", *where, "none may be added, since added_runs is false")
    if ends[0] == ends[1] or not all(end in scenario.depots for end in ends[sets_back : 2 - ends_early]):
        yield Violation("added run", *where, "must run from one turn-back station to another")
    if (
        not (run.empty or sets_back or ends_early)
        and scenario.routes is not None
        and ends not in scenario.routes
    ):
        yield Violation("routes", *where, "is not one of the routes for emergency services")
    for call in run.calls[1:-1]:
        stops = call.stop or (not run.empty and call.station in scenario.restrictions.skippable)
        if stops == run.empty and not (run.empty and call.departure > call.arrival):
            cause = "an empty run must pass" if run.empty else "an emergency service must stop"
            yield Violation("added run", run.train, railway.name(call.station), call.arrival, cause)


@remembered
def lines_by_way(railway: Railway) -> Mapping[tuple[str, ...], set[str]]:
    """The lines whose passenger trains use each section, and each two in succession."""
    lines: dict[tuple[str, ...], set[str]] = {}
    trains = (train for train in railway.trains.values() if not train.empty)
    for line, stations in {(train.line, tuple([call.station for call in train.calls])) for train in trains}:
        for way in (*pairwise(stations), *zip(stations, stations[1:], stations[2:])):
            lines.setdefault(way, set()).add(line)
    return lines


def _added_way(scenario: BlockageScenario, run: Run) -> Iterator[Violation]:
    railway, stations = scenario.railway, tuple(call.station for call in run.calls)
    allowed = {line for line in railway.lines if railway.allows(line, run.composition)}
    by_way = lines_by_way(railway)
    for index, call in enumerate(run.calls[:-1]):
        for way in (stations[index : index + 2], stations[index : index + 3]):
            lines = allowed.intersection(by_way.get(way, ()))
            if lines and (run.empty or lines - set(scenario.keep_lines)):
                continue
            cause = "only keep_lines go this way" if lines else f"no line for {run.composition} goes this way"
            yield Violation("added run", run.train, between(railway, way[0], way[-1]), call.departure, cause)
            return


def _bad_shunt(railway: Railway, shunt: Shunt, starts: int) -> str:
    if starts > 1:
        return f"{starts} shunts start at once"
    before, after = (sorted("+".join(side).split("+")) for side in (shunt.before, shunt.after))
    if before != after:
        return "before and after do not hold the same units"
    if any(planned.station == shunt.station and planned[2:] == shunt[2:] for planned in railway.shunts):
        return ""
    whole, pieces = sorted((shunt.before, shunt.after), key=len)
    if len(whole) != 1 or len(pieces) == 1:
        return "must split one composition, or couple one"
    orders = list(orders_that_form(whole[0], pieces))
    if not orders:
        return f"the units of {whole[0]} cannot change their order"
    side = railway.stations[shunt.station].side
    moved = {"both": slice(0), "front": slice(-1), "rear": slice(1, None)}[side]
    if not any(all("+" not in piece for piece in order[moved]) for order in orders):
        return f"units come and go at the {side} only"
    return ""


def orders_that_form(whole: str, pieces: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Each order, from front to rear, in which the pieces make up the whole."""
    if pieces == (whole,):
        yield pieces
    for index, front in enumerate(pieces):
        if front not in pieces[:index] and whole.startswith(f"{front}+"):
            rest = orders_that_form(whole.removeprefix(f"{front}+"), pieces[:index] + pieces[index + 1 :])
            yield from ((front, *order) for order in rest)


def _borrow_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    for time, (station, composition, number) in day.loans:
        covered = {
            u for u in composition.split("+") if any(one.covers(station, u) for one in scenario.borrow_limit)
        }
        # What a replan's past has borrowed is there, offered or not.
        if time >= scenario.latest_now and (stray := sorted(set(composition.split("+")) - covered)):
            place, most = scenario.railway.name(station), number * composition.split("+").count(stray[0])
            key = f'borrow_limit = [{{ most = {most}, unit = "{stray[0]}", station = "{station}" }}]'
            cause = f"{number} × {composition} is borrowed, which nobody has offered; {key} would offer it"
            yield Violation("borrow_limit", "", place, time, cause)
    for limit in scenario.borrow_limit:
        units = sum(
            number
            for station, composition, number in day.borrowed
            for unit in composition.split("+")
            if limit.covers(station, unit)
        )
        if units > limit.most:
            what = f"{limit.unit} units" if limit.unit else "units"
            cause = f"{units} {what} are borrowed; the limit is {limit.most}"
            yield Violation(
                "borrow_limit", "", scenario.railway.name(limit.station or ""), scenario.now, cause
            )
