"""The day as it runs: the last trip updates, their drift from the plan in force, and a replan."""

from dataclasses import replace
from typing import NamedTuple

from pydantic import BaseModel, Field

from heur.blockage.late_past import carried_on
from heur.desk import incidents
from heur.desk.limits import Refusal
from heur.desk.network import TrainOnMap, trains_under_way
from heur.desk.plans import Plans, Reading
from heur.desk.served_feed import stamped, stored_feed
from heur.feeds.exporting.exporter import TRIP_UPDATES
from heur.kinds import kind_of
from heur.result import Result
from heur.search.budget import Budget
from heur.search.options import default_jobs
from instances.blockage.live.reading import TripUpdates
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time, parse_time
from instances.errors import InputError
from instances.plan import Plan, planned_day
from instances.realtime import USED, Realtime
from instances.scenario import Scenario

STALE_SECONDS = 90  # the age beyond which GTFS-Realtime's best practices count trip updates as old
SLOW_PUSH = 3600  # seconds by which a pushed file may lag behind the clocks, and not be a replay
MOST_LINES = 20


class FeedState(BaseModel):
    age: int | None = Field(description="Seconds since the last good file was made.")
    stale: bool = Field(description=f"Whether that is more than {STALE_SECONDS}, or there is none.")
    fault: str = Field(description="Why the last attempt to get or read one failed, if it did.")
    used: int
    passed_over: list[str] = Field(
        description=f"The first {MOST_LINES} updates that were not used, with why."
    )


class Offer(BaseModel):
    id: str
    feasible: bool
    orders: int


class Status(BaseModel):
    date: str = Field(description="The service day.")
    timezone: str
    now: str = Field(
        description="The desk's time: the feed's, or that of the plan in force run on, or the clocks'."
    )
    feed: FeedState | None = Field(description="Null if none is followed or has been pushed.")
    drift: list[str] = Field(description="The rules that would be broken if the orders in force stood.")
    replan: Offer | None = Field(description="A plan that mends that. The desk never issues it by itself.")
    trains: list[TrainOnMap]


class _Received(NamedTuple):
    updates: TripUpdates
    date: object  # the service day that it was read for
    lag: float  # seconds from its own clock to ours; far from zero for a replay


class _Review(NamedTuple):
    """What follows from the last file, under the ledger's version `latest`."""

    latest: int
    running: Plan
    told: Realtime | None = None
    drift: tuple[str, ...] = ()
    offer: Offer | None = None


class Live:
    """`take` and `refresh` are for the worker's thread. `defaults` are the keys where no incident is open."""

    def __init__(self, plans: Plans, defaults: incidents.Keys, is_following: bool = False) -> None:
        self._plans, self._versions, self._clock = plans, plans.versions, plans.versions.clock
        self._defaults, self._is_following = defaults, is_following
        self._received: _Received | None = None
        self._under_way: tuple[str, ...] = ()
        self._review = _Review(-1, planned_day(plans.railway))
        self.fault = ""

    @property
    def _feed(self) -> _Received | None:
        return self._received if self._received and self._received.date == self._clock.day.date else None

    def feed_time(self) -> float | None:
        """The time by the feed, run on since its last file."""
        if (feed := self._feed) is None or feed.updates.time is None:
            return None
        passed = self._clock.posix() - feed.lag - feed.updates.timestamp
        return max(feed.updates.time, self._clock.on_grid(feed.updates.made + passed / 60))

    def time(self) -> float | None:
        """The desk's time; None if neither a feed nor a plan sets it."""
        time, issue = self.feed_time(), self._versions.issue_of(self._versions.standing)
        if issue is None or not issue.now:
            return time
        now = parse_time(issue.now)
        return self._clock.in_force(now, issue.made or issue.issued) if time is None else max(time, now)

    def reading(self) -> Reading | None:
        if (feed := self._feed) is None:
            return None

        def read(scenario: Scenario, now: float, plan: Plan) -> tuple[Realtime, Plan]:
            assert isinstance(scenario, BlockageScenario)
            known = replace(plan.realtime or Realtime(now), under_way=self._under_way)
            return feed.updates.at(scenario, now, plan, known)

        return read

    def take(self, content: bytes, seconds: float) -> None:
        """Take in a file of trip updates, and replan if the trains have drifted. Raises InputError."""
        budget = Budget(seconds, None)
        try:
            if self._receive(content) or self._review.latest != self._versions.latest:
                self._reviewed(budget)
        except (InputError, Refusal) as error:
            self.fault = "; ".join(error.faults[:3])
            raise
        self.fault = ""

    def _receive(self, content: bytes) -> bool:
        """Whether it is news."""
        clock, last = self._clock, self._feed
        updates = TripUpdates(self._plans.railway, content, clock.day)
        if self._is_our_own(updates) or (last and updates.message == last.updates.message):
            return False
        if last and 0 < updates.timestamp < last.updates.timestamp:
            raise InputError(
                f"realtime: this file is {last.updates.timestamp - updates.timestamp} s older than the last"
            )
        if last and not updates.is_whole:
            updates.add_to(last.updates)
        lag = clock.posix() - updates.timestamp if updates.timestamp else 0
        is_today = clock.minutes(clock.posix()) is not None
        is_live = is_today and (self._is_following or 0 <= lag < SLOW_PUSH)
        updates.timestamp = updates.timestamp or int(clock.posix())
        self._received = _Received(updates, clock.day.date, 0 if is_live else lag)
        return True

    def _is_our_own(self, updates: TripUpdates) -> bool:
        """The served feed is stamped by the clocks, which in an exercise are not the desk's time."""
        try:
            own = stamped(stored_feed(self._versions, TRIP_UPDATES), updates.timestamp)
        except (InputError, Refusal):
            return False
        return bool(own.entity and own == updates.message)

    def _reviewed(self, budget: Budget) -> None:
        self._versions.catch_up()
        plans, in_force, latest = self._plans, self._versions.in_force, self._versions.latest
        told = plans.told(in_force) if in_force else None
        keys = {
            key: value for key, value in (told.scenario if told else self._defaults).items() if key != "now"
        }
        origin = plans.origin(keys, in_force)
        time = self.time()
        scenario = plans.situation(origin, self._clock.wall() if time is None else time, self.reading())
        if not isinstance(scenario, BlockageScenario) or scenario.realtime is None:
            return
        self._under_way = scenario.realtime.under_way
        orders = scenario.past.plan if scenario.past else planned_day(plans.railway)
        running = carried_on(scenario, orders)
        verdict = kind_of(scenario).check(scenario, running)
        # Beyond its firm orders a plan is only an outlook, until those run out.
        until = (
            orders.firm_until if orders.firm_until > scenario.latest_now + scenario.notice else float("inf")
        )
        verdict = replace(
            verdict, violations=tuple(one for one in verdict.violations if (one.time or 0) < until)
        )
        drift = tuple(Result(scenario, running, verdict).broken_rules[:MOST_LINES])
        self._review = _Review(
            latest, running, scenario.realtime, drift, self._review.offer if drift else None
        )
        if drift:
            answer = plans.offer(
                scenario,
                origin,
                time_limit=max(budget.seconds_left(), budget.seconds / 2),
                jobs=default_jobs(None),
            )
            offer = Offer(id=answer.id, feasible=answer.summary["feasible"], orders=len(answer.orders))
            self._review = self._review._replace(offer=offer)

    def refresh(self) -> None:
        """After a change to the ledger. What drifts from the new plan shows with the next file."""
        name = self._versions.carried_out
        try:
            running = self._plans.plan(name) if name else planned_day(self._plans.railway)
        except InputError:
            running = Plan(())
        self._review = _Review(-1, replace(running, past=None), self._review.told)

    def status(self) -> Status:
        feed, review, time = self._feed, self._review, self.time()
        age = feed and max(int(self._clock.posix() - feed.lag - feed.updates.timestamp), 0)
        updates = (feed and review.told and review.told.updates) or ()
        state = FeedState(
            age=age,
            stale=age is None or age > STALE_SECONDS,
            fault=self.fault,
            used=sum(one.outcome == USED for one in updates),
            passed_over=[f"{one.trip}: {one.note}" for one in updates if one.outcome != USED][:MOST_LINES],
        )
        is_current = feed is not None and review.latest == self._versions.latest
        return Status(
            date=str(self._clock.day.date),
            timezone=self._clock.timezone,
            now=format_time(self._clock.wall() if time is None else time),
            feed=state if feed or self.fault or self._is_following else None,
            drift=list(review.drift) * is_current,
            replan=review.offer if is_current else None,
            trains=[] if time is None else trains_under_way(self._plans.railway, review.running, time),
        )
