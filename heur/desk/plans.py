"""The plans that the desk has made, by id, and the calls to the library that make them."""

import io
import secrets
import tempfile
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import heur
from heur.desk import limits
from heur.desk.answers import Answer, answer_of
from heur.desk.limits import Refusal
from heur.desk.versions import ANSWER, PLAN, Version, Versions
from heur.output.outlook import Outlook
from heur.output.solution import Statistics
from heur.result import Result
from heur.updates.situation import situation_of
from instances.clock import format_time
from instances.errors import InputError
from instances.files.sheets import heading
from instances.keys import format_toml
from instances.plan import Plan
from instances.railway import Railway
from instances.scenario import KINDS, Scenario, untrusted_scenario

WHOLE_RESULTS = 4  # a result holds its scenario's arrays, so older ones are made again from their drafts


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
        self._results: dict[str, Result] = {}

    def make(self, keys: dict[str, Any], after: str | None, start_from: str | None, **budget: Any) -> str:
        """Solve; or replan, from the keys' `now`, `after` another plan. Gives the answer."""
        spelled = {heading(key): value for key, value in keys.items() if value is not None}
        if len(spelled) < sum(value is not None for value in keys.values()):
            raise InputError("scenario: a key stands twice, in different letter case")
        if "railway" in spelled:
            raise InputError("scenario, railway: the desk has its own railway; leave this key out")
        budget["start_from"] = start_from and self._draft(start_from).plan
        if after is None:
            result = heur.solve(self._scenario(spelled), **budget)
        else:
            was, now = (_kind(one) for one in (self._told(after).scenario, spelled))
            if was != now:
                raise InputError(f"scenario: a {now} cannot follow a {was}'s plan; close that incident first")
            earlier = self._draft(after).plan
            result = heur.replan(self._scenario(spelled, earlier), earlier, now=spelled.get("now"), **budget)
        return self._keep(result, spelled, after)

    def simple_rule(self, name: str) -> str:
        return self._beside(name, self.result(name).simple_rule())

    def fewer_orders(self, name: str, **budget: Any) -> str:
        result = self.result(name)
        other = heur.fewer_orders(result, **budget)
        return self.answer(name) if other is result else self._beside(name, other)

    def issue(self, name: str) -> Version:
        return self.versions.issue(self._told(name), self.result(name))

    def answer(self, name: str) -> str:
        if (draft := self._drafts.get(name)) is not None:
            return draft.answer
        return (self._home(name) / ANSWER).read_text(encoding="utf-8")

    def result(self, name: str) -> Result:
        if (result := self._results.pop(name, None)) is None:
            _, plan, statistics, findings, outlook = self._draft(name)
            scenario = situation_of(self._scenario(self._told(name).scenario, plan), plan)
            result = Result(
                scenario, plan, heur.check(scenario, plan), statistics, findings or {}, outlook=outlook
            )
        _add(self._results, name, result, WHOLE_RESULTS)
        return result

    def zipped(self, name: str) -> bytes:
        """The plan's folder, with the scenario's keys beside its tables."""
        content = io.BytesIO()
        with tempfile.TemporaryDirectory() as scratch:
            self.result(name).write(folder := Path(scratch, "plan"))
            with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for file in sorted(folder.iterdir()):
                    archive.write(file, file.name)
                archive.writestr("scenario.toml", format_toml(self._told(name).scenario))
        return content.getvalue()

    def _scenario(self, keys: dict[str, Any], plan: Plan | None = None) -> Scenario:
        """With `plan`, as of the first `now` of that plan's day: a breakdown's is the time of the failure."""
        first = plan and (plan.past.first_now if plan.past else plan.now)
        scenario = untrusted_scenario(
            self.railway, keys if first is None else keys | {"now": format_time(first)}
        )
        if getattr(scenario, "max_delay", 0) > limits.MAX_DELAY:
            raise InputError(f"scenario, max_delay: the desk's limit is {limits.MAX_DELAY} minutes")
        return scenario

    def _keep(self, result: Result, keys: dict[str, Any], after: str | None) -> str:
        name = secrets.token_hex(6)
        answer = answer_of(result, name, keys, after).model_dump_json()
        _add(
            self._drafts,
            name,
            Draft(answer, result.plan, result.statistics, result.findings, result.outlook),
            limits.DRAFTS,
        )
        _add(self._results, name, result, WHOLE_RESULTS)
        return answer

    def _beside(self, name: str, other: Result) -> str:
        told = self._told(name)
        return self._keep(other, told.scenario, told.after)

    def _told(self, name: str) -> Answer:
        return Answer.model_validate_json(self.answer(name))

    def _draft(self, name: str) -> Draft:
        return self._drafts.get(name) or Draft(self.answer(name), heur.read_plan(self._home(name) / PLAN))

    def _home(self, name: str) -> Path:
        if (home := self.versions.home_of(name)) is None:
            kept = f"the desk keeps those that are issued, and the last {limits.DRAFTS} others until it stops"
            raise Refusal(404, f"there is no plan {name[:40]!r}; {kept}")
        return home


def _kind(keys: dict[str, Any]) -> str:
    return next((kind for kind in reversed(KINDS) if kind in keys), KINDS[0])


def _add(kept: dict[str, Any], name: str, value: Any, most: int) -> None:
    kept[name] = value
    while len(kept) > most:
        del kept[next(iter(kept))]
