"""The plans that the desk has made, by id, and the calls to the library that make them."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

import heur
from heur.desk import incidents, limits
from heur.desk.answers import Answer, Origin, answer_of
from heur.desk.limits import Refusal
from heur.desk.versions import ANSWER, PLAN, Versions
from heur.output.outlook import Outlook
from heur.output.solution import Statistics
from heur.result import Result
from heur.updates.situation import after, situation_of, takeover
from instances.clock import format_time
from instances.errors import InputError
from instances.files.folders import changed_files
from instances.files.plans import PLAN_FOLDER
from instances.plan import Plan, planned_day
from instances.railway import Railway
from instances.realtime import Realtime
from instances.scenario import Scenario, untrusted_scenario

WHOLE_RESULTS = 4  # a result holds its scenario's arrays, so older ones are made again from their drafts
# These are read together with the past, since the timetable does not say where trains and units then are.
_AS_IT_RAN = ("failed_train", "withdrawn")
# What a feed says at a time, and the plan in force with its added runs as they ran.
Reading = Callable[[Scenario, float, Plan], tuple[Realtime, Plan]]


class Draft(NamedTuple):
    answer: str  # as JSON
    plan: Plan
    statistics: Statistics | None = None
    findings: Any = None
    outlook: tuple[Outlook, ...] = ()


class Plans:
    """All methods but `answer` are for the worker's thread."""

    def __init__(self, railway: Railway, versions: Versions) -> None:
        self.railway, self.versions = railway, versions
        self._drafts: dict[str, Draft] = {}
        self._offers: dict[str, Draft] = {}  # the desk's own, which must not crowd out the controllers'
        self._results: dict[str, Result] = {}

    def origin(self, body: incidents.Keys, earlier: str | None) -> Origin:
        """What a request is for. After an incident is closed, the next goes on from that one's plan."""
        keys, versions = incidents.spelled(body), self.versions
        versions.catch_up()
        versions.refuse_damaged()
        is_next = versions.in_force is None and earlier in (None, versions.carried_out)
        if (earlier := versions.carried_out if is_next else earlier) is None:
            keys, ids = incidents.identified(keys, {}, {})
            return Origin(scenario=keys, ids=ids, after=None)
        told = self.told(earlier)
        was, now = incidents.kind_of(told.scenario), incidents.kind_of(keys)
        keys, ids = incidents.identified(keys, *(({}, {}) if is_next else (told.scenario, told.ids)))
        if is_next and {was, now} != {"blockage"}:
            return Origin(scenario=keys, ids=ids, after=None)
        if was != now:
            raise InputError(f"scenario: a {now} cannot follow a {was}'s plan; close that incident first")
        closed = incidents.left_by(self.result(earlier).scenario) if is_next else told.closed
        return Origin(scenario=keys, ids=ids, closed=closed, after=earlier)

    def situation(self, origin: Origin, time: float | None, reading: Reading | None) -> Scenario:
        """The scenario to solve. `time` is the desk's, and counts where the keys have no `now`."""
        keys = incidents.whole_day(origin.scenario, origin.closed)
        reading = reading if incidents.kind_of(keys) == "blockage" else None
        if origin.after is None and reading is None:
            return self._scenario(keys)
        later = {key: keys.pop(key) for key in _AS_IT_RAN if key in keys}
        if origin.after is None:
            scenario = self._scenario({"now": format_time(time or 0)} | keys)
            told = reading(scenario, scenario.now, planned_day(self.railway))[0] if reading else None
            return scenario.replace(**later, realtime=told)
        earlier = self.plan(origin.after)
        scenario, given = self._scenario(keys, earlier), earlier.now or 0
        now = takeover(scenario, given, keys.get("now", format_time(max(time or 0, given))))
        if reading is not None:
            later["realtime"], earlier = reading(scenario, now, earlier)
        return after(scenario, earlier, format_time(now), **later)

    def make(self, scenario: Scenario, origin: Origin, start_from: str | None = None, **budget: Any) -> str:
        """Gives the answer."""
        result = heur.solve(scenario, start_from=self.plan(start_from) if start_from else None, **budget)
        return self._keep(result, origin.model_copy(update={"made": self.versions.clock.stamp()}))

    def offer(self, scenario: Scenario, origin: Origin, **budget: Any) -> Answer:
        """As `make`, for a plan that nobody has asked for."""
        answer = Answer.model_validate_json(self.make(scenario, origin, **budget))
        _add(self._offers, answer.id, self._drafts.pop(answer.id), limits.OFFERS)
        return answer

    def simple_rule(self, name: str) -> str:
        return self._keep(self.result(name).simple_rule(), self.told(name))

    def fewer_orders(self, name: str, **budget: Any) -> str:
        result = self.result(name)
        other = heur.fewer_orders(result, **budget)
        return self.answer(name) if other is result else self._keep(other, self.told(name))

    def search_on(self, name: str, **budget: Any) -> str:
        result = self.result(name)
        other = heur.solve(result.scenario, start_from=result.plan, **budget)
        return self.answer(name) if other.plan == result.plan else self._keep(other, self.told(name))

    def answer(self, name: str) -> str:
        if (draft := self._drafts.get(name) or self._offers.get(name)) is not None:
            return draft.answer
        try:
            return Answer.model_validate_json(
                (file := self._home(name) / ANSWER).read_bytes()
            ).model_dump_json()
        except (OSError, ValidationError):
            raise InputError(f"{file}: cannot be read") from None

    def told(self, name: str) -> Answer:
        return Answer.model_validate_json(self.answer(name))

    def plan(self, name: str) -> Plan:
        """With its orders in force, which format 1 did not store."""
        plan = self.stored(name).plan
        return plan if plan.orders is not None else replace(plan, orders=self.result(name).all_orders)

    def result(self, name: str) -> Result:
        if (result := self._results.pop(name, None)) is None:
            answer, plan, statistics, findings, outlook = self.stored(name)
            origin = Origin.model_validate_json(answer)
            keys = incidents.whole_day(origin.scenario, origin.closed)
            later = {key: keys.pop(key) for key in _AS_IT_RAN if key in keys}
            scenario = situation_of(self._scenario(keys, plan), plan, **later)
            result = Result(
                scenario, plan, heur.check(scenario, plan), statistics, findings or {}, outlook=outlook
            )
        _add(self._results, name, result, WHOLE_RESULTS)
        return result

    def _scenario(self, keys: incidents.Keys, plan: Plan | None = None) -> Scenario:
        """With `plan`, as of the first `now` of that plan's day: a breakdown's is the time of the failure."""
        first = plan and (plan.past.first_now if plan.past else plan.now)
        scenario = untrusted_scenario(
            self.railway, keys if first is None else keys | {"now": format_time(first)}
        )
        if getattr(scenario, "max_delay", 0) > limits.MAX_DELAY:
            raise InputError(f"scenario, max_delay: the desk's limit is {limits.MAX_DELAY} minutes")
        return scenario

    def _keep(self, result: Result, origin: Origin) -> str:
        name = secrets.token_hex(6)
        answer = answer_of(result, name, origin).model_dump_json()
        plan = replace(result.plan, orders=result.all_orders)
        draft = Draft(answer, plan, result.statistics, result.findings, result.outlook)
        _add(self._drafts, name, draft, limits.DRAFTS)
        _add(self._results, name, result, WHOLE_RESULTS)
        return answer

    def stored(self, name: str) -> Draft:
        """Raises InputError if an issued plan's files are damaged."""
        if (draft := self._drafts.get(name) or self._offers.get(name)) is not None:
            return draft
        folder = self._home(name) / PLAN
        if damaged := changed_files(folder, PLAN_FOLDER):
            raise InputError(f"{folder / damaged[0]}: has been changed since it was issued")
        return Draft(self.answer(name), heur.read_plan(folder))

    def _home(self, name: str) -> Path:
        if (version := self.versions.of(name)) is None:
            kept = f"the desk keeps those that are issued, and the last {limits.DRAFTS} others until it stops"
            raise Refusal(404, f"there is no plan {name[:40]!r}; {kept}")
        return self.versions.home(version.number)


def _add(kept: dict[str, Any], name: str, value: Any, most: int) -> None:
    kept[name] = value
    while len(kept) > most:
        del kept[next(iter(kept))]
