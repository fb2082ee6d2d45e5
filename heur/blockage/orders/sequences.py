"""The order in which trains take each single track."""

from collections.abc import Iterator

from evaluators.blockage.checker.day import read_day
from evaluators.blockage.checker.stretch import Crossing, bypass_crossings, crossings_of, stretches_of
from evaluators.timetable import between
from heur.kinds import Listing
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.files.tables import Output
from instances.plan import Plan

HEADER = ("track", "position", "train", "from", "entry", "to", "exit")


def sequences_of(scenario: BlockageScenario, plan: Plan) -> Iterator[tuple[str, list[Crossing]]]:
    """Each single track's name and its trains from now on.

    A piece of the railway's own is listed from the first train that is late or added on it to the last, with
    the train on either side.
    """
    stretches = [stretch for stretch in stretches_of(scenario) if not stretch.closed]
    runs = read_day(scenario, plan).runs if stretches else []
    for stations, start, end, _, is_piece, *_ in stretches:
        found = crossings_of(scenario, runs, stations, max(start, scenario.latest_now), end)
        if is_piece:
            changed = [at for at, one in enumerate(found) if not one.on_time]
            found = found[max(changed[0] - 1, 0) : changed[-1] + 2] if changed else []
        if found and end > scenario.latest_now:
            yield between(scenario.railway, stations[0], stations[-1]), found
    for failure in scenario.failures:
        found = bypass_crossings(scenario, read_day(scenario, plan), failure)
        if last := max((at for at, one in enumerate(found, 1) if one.forward), default=0):
            yield between(scenario.railway, failure.bypass[0], failure.bypass[-1]), found[: last + 1]


def sequence_listings(scenario: BlockageScenario, plan: Plan) -> Iterator[Listing]:
    name, label = scenario.railway.name, scenario.railway.label
    for track, found in sequences_of(scenario, plan):
        rows = [
            (
                f"{format_time(one.entry)}–{format_time(one.exit)}",
                f"{label(one.train)} to {name(one.destination)}",
            )
            for one in found
            if one.entry < plan.firm_until
        ]
        if rows:
            yield Listing(f"Sequence on the single track, {track}", rows)


def sequence_table(scenario: BlockageScenario, plan: Plan) -> Output:
    rows = [
        (
            track,
            position,
            one.train,
            one.origin,
            format_time(one.entry),
            one.destination,
            format_time(one.exit),
        )
        for track, found in sequences_of(scenario, plan)
        for position, one in enumerate(found, start=1)
    ]
    return Output(HEADER, rows)
