"""Which values each trip may hold, by the notice and the pins; and which keep an earlier order."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Ints, Longs, Records
from graphs.blockage.problem.day import Day, call_number, duration, legs_within, names_of, steps
from graphs.blockage.problem.hops import Hop, added_passages, hops_of
from graphs.blockage.stock.network import LEG
from instances.blockage.issued import issued_part
from instances.blockage.pins import BlockagePin
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form
from instances.railway import Shunt
from instances.recovery import AddedRun, Recovery

# Minutes from a cancelled train's time within which a service on its way is that train again to passengers.
SAME_TRAIN = 15


class Index(NamedTuple):
    """What a network's numbers stand for. Where there is no trip, the blank one stands."""

    day: Day
    depots: list[str]
    hops: Sequence[Hop]
    forms: Sequence[Form]
    trip_of: Longs  # [legs of the day]
    hop_slots: Ints
    shunt_slots: Ints  # -1 for none
    done: Recovery  # what is over, and no longer in the network

    def hop_trips(self, scenario: BlockageScenario, run: AddedRun) -> list[int]:
        """The trips that make up an added run, as far as there are any."""
        slots, found = self.hop_slots, hops_of(scenario, self.hops, run)
        return [int(slots[hop, step]) for hop, step in found if 0 <= step < slots.shape[1]]

    def shunt_trip(self, scenario: BlockageScenario, shunt: Shunt) -> int:
        step, slots = int(steps(scenario, shunt.time)), self.shunt_slots
        is_there = shunt.station in self.depots and 0 <= step < slots.shape[1]
        return int(slots[self.depots.index(shunt.station), step]) if is_there else -1

    def form(self, shunt: Shunt) -> int:
        return self.forms.index(shunt[2:]) if shunt[2:] in self.forms else 0


def pin_times(scenario: BlockageScenario, day: Day) -> None:
    """Narrow the day's passages to pinned departures, and bar the holds that are forbidden."""
    passages = day.passages
    for pin in (pin for pin in scenario.pin if pin.train is not None and pin.departure is not None):
        call = call_number(scenario.railway, pin.train or "", pin.span(scenario.railway)[0])
        step = steps(scenario, pin.departure)
        if step >= 0 and not passages.has_left[call]:
            passages.earliest[call], passages.latest[call] = step, min(step, passages.latest[call])
    for leg in (leg for pin in scenario.forbid if pin.hold for leg in legs_of_pin(scenario, pin)):
        passages.may_hold[day.legs.first[leg] : day.legs.last[leg]] = False


def legs_of_pin(scenario: BlockageScenario, pin: BlockagePin) -> range:
    return legs_within(scenario, pin.train or "", *pin.span(scenario.railway))


def bar_values(
    scenario: BlockageScenario, index: Index, trips: Records, allowed: Flags, ordered: Recovery
) -> None:
    """Narrow `allowed`, which is [trips, values]. `ordered` is what a replan's earlier plan has yet to do."""
    kept = np.zeros_like(allowed)
    for trip, value in _ordered_additions(scenario, index, issued_part(scenario, ordered)):
        kept[trip, value] = True
    kept[np.arange(len(trips)), trips.planned] = kept[:, 0] = True
    # Passengers have been told that a cancelled train will not come, so past its time it is not put back.
    allowed[(trips.kind == LEG) & (trips.given == 0) & (trips.due < 0), 1:] = False
    notice = duration(scenario, scenario.notice)
    barred = [index.hop_slots[:, :notice].ravel(), index.shunt_slots[:, :notice].ravel()]
    allowed[np.concatenate(barred)] &= kept[np.concatenate(barred)]
    pinned = [
        trip
        for pin in scenario.pin
        if pin.is_added_run
        for trip in index.hop_trips(scenario, pin.run(scenario.railway))
    ]
    allowed[np.setdiff1d(list(_in_cancelled_paths(scenario, index)), pinned).astype(int), 1:] = False
    for wanted, pins in ((True, scenario.pin), (False, scenario.forbid)):
        for pin in (pin for pin in pins if pin.names_legs or pin.train is None):
            for trip, values in _named(scenario, index, trips, pin, wanted):
                left = allowed[trip] & (values[: allowed.shape[1]] == wanted)
                allowed[trip] = left if left.any() else allowed[trip]  # the checker then names the pin


def _entering(scenario: BlockageScenario, index: Index, section: int) -> Iterator[tuple[Hop, Ints, Longs]]:
    """Each hop over a section, with its trips and the steps at which they enter it."""
    numbers = names_of(scenario.railway).sections
    for hop, slots in zip(index.hops, index.hop_slots):
        for at in (at for at, ends in enumerate(pairwise(hop.stations)) if numbers[ends] == section):
            yield (
                hop,
                slots,
                np.arange(len(slots)) + added_passages(scenario, hop.stations, hop.empty).due_in[at],
            )


def _in_cancelled_paths(scenario: BlockageScenario, index: Index) -> Iterator[int]:
    """This is stricter than the checker: one section is enough, and a service must keep further away."""
    legs, passages = index.day.legs, index.day.passages
    headway = max(duration(scenario, scenario.railway.settings.headway), 1)
    for leg in (leg for pin in scenario.forbid if pin.is_on_legs_alone for leg in legs_of_pin(scenario, pin)):
        for passage in passages[legs.first[leg] : legs.last[leg]][
            : 0 if passages.has_left[legs.first[leg]] else None
        ]:
            for hop, slots, enters in _entering(scenario, index, passage.section):
                apart = headway if hop.empty else max(duration(scenario, SAME_TRAIN), headway)
                yield from slots[np.abs(enters - passage.due_in) <= apart].tolist()


def _named(
    scenario: BlockageScenario, index: Index, trips: Records, pin: BlockagePin, wanted: bool
) -> Iterator[tuple[int, Flags]]:
    """The trips that a pin speaks of, each with the values meant."""
    railway, names = scenario.railway, names_of(scenario.railway)
    values = np.arange(len(names.compositions) + len(index.forms))
    named = values == names.compositions[pin.composition] if pin.composition else values > 0

    def covered(some: Longs) -> Flags:
        return np.array([pin.covers(t) for t in scenario.latest_now + some * railway.settings.step], np.bool_)

    if pin.train is not None:
        for leg in legs_of_pin(scenario, pin):
            if not index.day.passages.has_left[index.day.legs.first[leg]]:
                yield int(index.trip_of[leg]), named
    elif pin.shunt is not None and pin.shunt in index.depots:
        slots = index.shunt_slots[index.depots.index(pin.shunt)]
        for trip in slots[(slots >= 0) & covered(np.arange(len(slots)))].tolist():
            if not wanted or trips.planned[trip]:
                yield (
                    trip,
                    values == trips.planned[trip] if wanted else named & (values != trips.planned[trip]),
                )
    elif pin.is_added_run and wanted and (pin.departure or 0) >= scenario.latest_now:
        yield from ((trip, named) for trip in index.hop_trips(scenario, pin.run(railway)))
    elif pin.is_added_run and not wanted:
        for section in pin.sections(railway):
            for hop, slots, enters in _entering(scenario, index, names.sections[section]):
                yield from (
                    (trip, named) for trip in slots[covered(enters)] if pin.empty in (None, hop.empty)
                )


def _ordered_additions(
    scenario: BlockageScenario, index: Index, ordered: Recovery
) -> Iterator[tuple[int, int]]:
    """The trips and values of the added runs and shunts that are still to start."""
    compositions = names_of(scenario.railway).compositions
    for run in (run for run in ordered.added_runs if run.departure >= scenario.latest_now):
        yield from ((trip, compositions[run.composition]) for trip in index.hop_trips(scenario, run))
    yield from ((index.shunt_trip(scenario, shunt), index.form(shunt)) for shunt in ordered.added_shunts)


def orders_kept(
    scenario: BlockageScenario, index: Index, trips: Records, width: int, ordered: Recovery
) -> Longs:
    """[trips, values] how many orders on values are kept if a trip holds each."""
    kept, compositions = np.zeros((len(trips), width), np.int64), names_of(scenario.railway).compositions
    ordered = issued_part(scenario, ordered)
    for leg, composition in ordered.legs.items():
        for trip in index.trip_of[legs_within(scenario, *leg)]:
            kept[trip, compositions[composition]] = trips.due[trip] >= 0 or bool(composition)
    for shunt in ordered.dropped_shunts:
        kept[trip := index.shunt_trip(scenario, shunt)] += np.arange(width) != trips.planned[trip]
    for trip, value in _ordered_additions(scenario, index, ordered):
        kept[trip, value] += 1
    kept[-1] = 0
    return kept
