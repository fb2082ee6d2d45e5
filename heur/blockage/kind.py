"""The blockage as a kind of disruption."""

from collections.abc import Container, Iterator, Sequence
from typing import TYPE_CHECKING

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.pins import earlier_day
from evaluators.blockage.checker.window import in_window_of
from evaluators.verdict import Verdict
from heur.blockage.late_past import as_it_ran
from heur.blockage.orders.buses import bus_orders
from heur.blockage.orders.duties import duties_table
from heur.blockage.orders.pins import pins_of
from heur.blockage.orders.sequences import sequence_listings, sequence_table
from heur.blockage.orders.standing import standing_orders
from heur.blockage.orders.wording import orders_of, without_reason
from heur.kinds import Future, Kind, Listing, Order, Pins
from instances.blockage.disruptions import (
    Blockage,
    ClosedStation,
    ClosedTrack,
    Disruption,
    Late,
    Position,
    Slow,
    TakenTrack,
)
from instances.blockage.failures import Failure
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.files.tables import Output
from instances.plan import Plan
from instances.railway import Railway
from instances.recovery import Recovery, plan_of

if TYPE_CHECKING:
    from evaluators.batch import Evaluator
    from heur.exact.interface import Exact
    from heur.report.scene import Scene
    from heur.search.interface import Search
    from heur.studies.fronts.tradeoff import Tradeoff

# To spare orders, each is priced at so many times its share of the cost of the best plan.
DEAR_ORDER = 8
MOST_LATE = 5  # of a feed's late trains that are named
FRESH = 30  # minutes after its end for which a disruption, or a train that a feed has cancelled, is named


def _what(railway: Railway, one: Blockage | ClosedStation | ClosedTrack | Slow) -> str:
    if isinstance(one, ClosedTrack):
        return f"{railway.name(one.station)} has {one.count} track{'s' * (one.count > 1)} fewer"
    if isinstance(one, ClosedStation):
        return f"{railway.name(one.station)} is closed, and trains pass it"
    first, *inner, last = map(railway.name, one.stations)
    where = f"from {first} to {last}" if one.one_way else f"between {first} and {last}"
    where += f" (by {', '.join(inner)})" if inner else ""
    if isinstance(one, Slow):
        return f"Trains take {one.minutes:g} min longer {where}"
    return f"{'One' if one.tracks_left else 'No'} track {where}{', in that direction only' * one.one_way}"


def _when(scenario: BlockageScenario, one: Disruption) -> str:
    if not (ends := scenario.ends_of(one)):
        return f"{format_time(one.start)}–{format_time(one.end)}"
    *others, last = (f"{format_time(end)} ({chance:.0%})" for end, chance in ends)
    return f"from {format_time(one.start or scenario.now)} until {', '.join(others)} or {last}"


def _failed(railway: Railway, failure: Failure) -> str:
    calls = railway.trains[failure.train].calls
    before, there = (railway.name(calls[at].station) for at in (failure.at - 1, failure.at))
    where = f"between {before} and {there}" if failure.in_section else f"at {there}"
    return f"Train {railway.label(failure.train)} has failed {where}"


def _past_it(railway: Railway, failure: Failure) -> str:
    if not failure.bypass:
        return " No train can pass it." * bool(failure.blocked)
    first, last = map(railway.name, (failure.bypass[0], failure.bypass[-1]))
    return f" Trains may pass it on the other track from {first} to {last}."


def _where(scenario: BlockageScenario, position: Position) -> str:
    railway, at = scenario.railway, position.call(scenario.railway)
    calls, name, time = railway.trains[position.train].calls, railway.name, format_time(position.arrival)
    if not at:
        where = f"is ready at {name(position.station)} at {time}"
    elif position.arrival < scenario.latest_now:
        where = f"reached {name(position.station)} at {time}"
    else:
        left = f"{name(calls[at - 1].station)} at {format_time(position.departure(railway))}"
        where = f"left {left}, and reaches {name(position.station)} at {time}"
    late = position.arrival - (calls[at].arrival if at else calls[0].departure)
    return f"Train {railway.label(position.train)} {where}{f', {late:g} min late' * (late > 0)}."


def _late(railway: Railway, late: Late) -> str:
    ready = format_time(late.planned_departure(railway) + late.minutes)
    cause = f"it cannot leave {railway.name(late.station)} until {ready}"
    return f"Train {railway.label(late.train)} is {late.minutes:g} min late: {cause}."


def _by_the_feed(
    scenario: BlockageScenario, late: Sequence[Late], positions: Sequence[Position]
) -> list[str]:
    """The latest trains of the moment, a sentence each; then what is cancelled, and what is added."""
    if (live := scenario.realtime) is None:
        return []
    railway, now, cancelled = scenario.railway, scenario.latest_now, {one.train for one in live.cancelled}
    found = [
        (one.minutes, one.train, _late(railway, one))
        for one in late
        if one.planned_departure(railway) + one.minutes >= now and one.train not in cancelled
    ]
    for one in (one for one in positions if one.arrival >= now):
        minutes = one.arrival - railway.trains[one.train].calls[one.call(railway)].arrival
        found += [(minutes, one.train, _where(scenario, one))] * (minutes > 0)
    worst = {train: (minutes, sentence) for minutes, train, sentence in sorted(found)}
    sentences = [sentence for _, sentence in sorted(worst.values(), reverse=True)[:MOST_LATE]]
    sentences += [f"{len(worst) - MOST_LATE} more are late."] * (len(worst) > MOST_LATE)
    sentences += _cancellations(scenario, cancelled)
    for trip, way, start, end in (one for one in live.added if one.end > now):
        where = f"from {railway.name(way[0])} to {railway.name(way[-1])}"
        sentences.append(
            f"The added trip {trip} takes the single track {where}, {format_time(start)}–{format_time(end)}."
        )
    return sentences


def _cancellations(scenario: BlockageScenario, trains: Container[str | None]) -> Iterator[str]:
    railway = scenario.railway
    for pin in (pin for pin in scenario.forbid if pin.is_on_legs_alone and pin.train in trains):
        train = railway.trains[pin.train or ""]
        if scenario.realtime and train.calls[-1].arrival < scenario.latest_now - FRESH:
            continue
        first, last = (railway.name(train.calls[at].station) for at in pin.span(railway))
        yield f"Train {railway.label(train.id)} is cancelled from {first} to {last}."


class BlockageKind(Kind[BlockageScenario]):
    measure = "cost"
    baseline_name = "cancelling the trains that hit the blockage"

    def describe(self, scenario: BlockageScenario) -> list[str]:
        """Of a long day's disruptions, those that have been over for a while are left out."""
        railway, sentences = scenario.railway, []
        ends = [one.end for one in (*scenario.disruptions, *scenario.failures)]
        since = scenario.latest_now - FRESH if scenario.past else 0
        since = since if scenario.realtime else min(max(ends, default=0), since)
        for one in (
            one for one in scenario.disruptions if not isinstance(one, TakenTrack) and one.end >= since
        ):
            sentences.append(f"{_what(railway, one)}, {_when(scenario, one)}.")
        for failed, failure in (
            one for one in zip(scenario.failed_train, scenario.failures) if one[1].end >= since
        ):
            sentences.append(
                f"{_failed(railway, failure)}, {_when(scenario, failed)}.{_past_it(railway, failure)}"
            )
        for units in scenario.withdrawn:
            end = f"to {format_time(units.end)}" if units.end < scenario.end_of_day else "on"
            what = f"{units.count} × {units.composition} at {railway.name(units.station)}"
            sentences.append(
                f"{what} may not be used from {format_time(max(units.start, scenario.now))} {end}."
            )
        for away in scenario.driver:
            end = f"to {format_time(away.end)}" if away.end < scenario.end_of_day else "on"
            sentences.append(
                f"Shift {away.shift} cannot work from {format_time(max(away.start, scenario.now))} {end}."
            )
        late, positions = scenario.late, scenario.position
        if (live := scenario.realtime) is not None:  # its entries follow the scenario's own
            late, positions = (
                late[: len(late) - len(live.late)],
                positions[: len(positions) - len(live.positions)],
            )
        sentences += [_late(railway, one) for one in late] + [_where(scenario, one) for one in positions]
        sentences += _by_the_feed(scenario, scenario.late[len(late) :], scenario.position[len(positions) :])
        return sentences or list(_cancellations(scenario, railway.trains)) or ["No disruption."]

    def prepare(self, scenario: BlockageScenario) -> None:
        from heur.blockage.preparing import prepare

        prepare(scenario)

    def check(self, scenario: BlockageScenario, plan: Plan) -> Verdict:
        return check_blockage(scenario, plan, is_local=True)

    def check_whole_day(self, scenario: BlockageScenario, plan: Plan) -> Verdict:
        return check_blockage(scenario, plan)

    def misfits(self, scenario: BlockageScenario) -> list[str]:
        return [str(fault) for fault in earlier_day(scenario).faults]

    def batch_evaluator(self, scenario: BlockageScenario) -> "Evaluator":
        from evaluators.blockage.batch.evaluator import BlockageEvaluator

        if scenario.passengers == "loads" and not scenario.costs.lost_time:
            return BlockageEvaluator(scenario)
        from evaluators.blockage.batch.passengers import PassengerEvaluator

        return PassengerEvaluator(scenario)

    def search(self, scenario: BlockageScenario, seed: int) -> "Search":
        from heur.blockage.search.rounds import BlockageSearch
        from heur.blockage.simple_rule import with_time_for_stock

        scenario = with_time_for_stock(scenario)
        if scenario.past:  # what has been ordered may stay
            needed = in_window_of(scenario, earlier_day(scenario)).recover_by
            scenario = scenario.until(max(needed, scenario.recover_by))
        if not scenario.follows_choices:
            return BlockageSearch(scenario, seed)
        from heur.blockage.search.passengers.guided import passenger_search

        return passenger_search(scenario, seed)

    def futures(self, scenario: BlockageScenario) -> list[Future]:
        return [
            Future(one.end, one.chance, scenario.ending(one.ends), one.ends == scenario.planned_ends)
            for one in scenario.outcomes
        ]

    def mean_and_median(self, scenario: BlockageScenario) -> tuple[BlockageScenario | None, BlockageScenario]:
        mean, median = scenario.mean_ends, scenario.planned_ends
        return None if mean == median else scenario.ending(mean), scenario.ending(median)

    def with_more_time(self, scenario: BlockageScenario, verdict: Verdict) -> BlockageScenario | None:
        from heur.blockage.simple_rule import with_more_time

        return with_more_time(scenario, verdict)

    def scene(self, scenario: BlockageScenario, plan: Plan, verdict: Verdict) -> "Scene":
        from heur.blockage.figures import scene

        return scene(scenario, plan, verdict)

    def exact(self, scenario: BlockageScenario) -> "Exact":
        from heur.blockage.exact import BlockageExact

        return BlockageExact(scenario)

    def tradeoff(self) -> "type[Tradeoff]":
        from heur.blockage.front import BlockageTradeoff

        return BlockageTradeoff

    def compares_with_kernels(self, scenario: BlockageScenario) -> bool:
        return True

    def as_plan(self, scenario: BlockageScenario, decisions: Plan | Recovery) -> Plan:
        return plan_of(scenario, decisions) if isinstance(decisions, Recovery) else decisions

    def baseline(self, scenario: BlockageScenario) -> Plan:
        from heur.blockage.simple_rule import simple_plan_of

        return simple_plan_of(scenario)

    def orders(self, scenario: BlockageScenario, plan: Plan) -> list[Order]:
        return [*standing_orders(scenario), *orders_of(scenario, plan), *bus_orders(scenario.railway, plan)]

    def gist(self, order: Order) -> Order:
        return without_reason(order)

    def pins(self, scenario: BlockageScenario, plan: Plan, orders: Sequence[Order]) -> list[Pins]:
        return pins_of(scenario, plan, orders)

    def sparing_orders(self, scenario: BlockageScenario, verdict: Verdict, orders: int) -> BlockageScenario:
        price = max(DEAR_ORDER * abs(verdict.figures["cost"]) / orders, DEAR_ORDER * scenario.costs.order, 1)
        costs = scenario.costs.model_dump() | {"order": price}
        return scenario.replace(costs=costs, order_change=scenario.order_change + price)

    def listings(self, scenario: BlockageScenario, plan: Plan) -> list[Listing]:
        return list(sequence_listings(scenario, plan))

    def as_it_ran(self, scenario: BlockageScenario, carried_out: Plan) -> Plan:
        return as_it_ran(scenario, carried_out)

    def tables(self, scenario: BlockageScenario, plan: Plan) -> dict[str, Output]:
        sequence = sequence_table(scenario, plan)
        return {"duties": duties_table(scenario, plan)} | (
            {"single_track": sequence} if sequence.rows else {}
        )

    def figures(self, verdict: Verdict) -> dict[str, float]:
        parts = {name.replace("_", " ").capitalize(): cost for name, cost in verdict.figures["parts"].items()}
        return parts | {"Total cost": verdict.figures["cost"]}

    def gain(self, verdict: Verdict, baseline: Verdict) -> str:
        saving, base = baseline.figures["cost"] - verdict.figures["cost"], baseline.figures["cost"]
        share = f" ({abs(saving) / base:.0%})" if base > 0 else ""
        return f"{abs(saving):,.2f} {'less' if saving >= 0 else 'more'} cost{share}"


KIND = BlockageKind()
