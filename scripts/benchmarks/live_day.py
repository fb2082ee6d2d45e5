"""A synthetic day on BART at the desk, with a feed every 30 s, three incidents, and kills.

Trains lose 3 to 20 minutes at random, and the controller issues every replan that the desk offers. What he
has told the trains is kept from the answers' lists of new and withdrawn orders alone. After each version it
is compared with the orders that the plan's tables need, worked out afresh from the downloaded folder.
"""

import io
import re
import subprocess
import tempfile
import threading
import time
import zipfile
from argparse import Namespace
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
from driving import served
from running_day import RunningDay

import heur
from benchmarks.common import print_table
from benchmarks.feeds import FEEDS
from heur.cli.serve import defaults_of
from heur.kinds import Order, kind_of
from heur.updates.orders import CHANGED, CONFIRM, WITHDRAW, WITHDRAWN
from heur.updates.situation import situation_of
from instances.clock import format_time, parse_time
from instances.gtfs.published import published_day

INTERVAL, DELAYS_AN_HOUR, KILLS = 0.5, 2, 6
TUNNEL = {"from": "West Oakland", "to": "Embarcadero", "start": "07:40", "tracks_left": 1}
NIGHT = {"from": "MacArthur", "to": "Rockridge", "start": "23:55"}
# At each time, the incident's keys; None closes it.
EVENTS: dict[str, dict[str, Any] | None] = {
    "07:40": {"blockage": [TUNNEL | {"end": "08:10"}]},
    "08:00": {"blockage": [TUNNEL | {"end": "08:25"}]},
    "11:00": None,
    "14:00": {"failed_train": [{"start": "14:00"}]},
    "14:12": {"failed_train": [{"start": "14:00", "end": "14:25"}]},
    "17:00": None,
    "23:55": {"blockage": [NIGHT | {"end": "24:20"}]},
    "24:10": {"blockage": [NIGHT | {"end": "24:35"}]},
}


class Controller:
    def __init__(self, railway: heur.Railway, state: Path, stack: ExitStack, seed: int) -> None:
        self._railway, self._state, self._stack, self._chance = railway, state, stack, Random(seed)
        self.world = RunningDay(railway, published_day(railway, None, None, []), seed, DELAYS_AN_HOUR)
        self.told: list[Order] = []
        self.counts, self._failed = Counter[str](), ""
        self._start()

    def _start(self) -> None:
        self._stack.close()
        self.desk, self._process = self._stack.enter_context(
            served(self._railway.folder, "--state", self._state)
        )

    def megabytes(self) -> int:
        return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(self._process.pid)])) // 1024

    def report(self, keys: dict[str, Any] | None, now: float) -> None:
        in_force = self.desk.get("/api/versions").json["in_force"]
        if keys is None:
            self.desk.post(f"/api/plans/{in_force}/close")
            return
        if "failed_train" in keys:
            running = (
                r for r in self.world.plan.trains if r.calls[0].departure + 9 < now < r.calls[-1].arrival - 30
            )
            self._failed = self._failed or next(
                row.planned for row in running if row.planned and not row.empty
            )
            keys = {"failed_train": [keys["failed_train"][0] | {"train": self._failed}]}
        reply = self.desk.post(f"/api/plans?after={in_force or ''}", defaults_of(self._railway) | keys)
        assert reply.status == 200, reply.body
        self.issue(reply.json)

    def issue(self, answer: dict[str, Any], is_killed: bool = False) -> None:
        if not answer["summary"]["feasible"]:
            self.counts["Replans not feasible, and so not issued"] += 1
            print(f"- {answer['summary']['now']}:", *answer["broken_rules"][:2], flush=True)
            return
        before, number = self.desk.get("/api/versions").json["versions"], None
        if is_killed:
            threading.Timer(self._chance.uniform(0, 0.4), self._process.kill).start()
        with suppress(OSError):
            reply = self.desk.post(f"/api/plans/{answer['id']}/issue")
            assert reply.status == 200, reply.body
            number = reply.json["number"]
        if is_killed:
            self._process.wait()
            self._start()
            self.counts["Kills"] += 1
        history = self.desk.get("/api/versions").json
        is_lost = any(one not in history["versions"] for one in before[1:])
        self.counts["Versions lost"] += is_lost or (
            number is not None and history["in_force"] != answer["id"]
        )
        if history["in_force"] == answer["id"]:
            self._tell(answer)
            self._audit(answer["id"])

    def _tell(self, answer: dict[str, Any]) -> None:
        self.counts["Versions issued"] += 1
        for one in answer["orders"]:
            order = Order(parse_time(one["time"]), one["action"], one["train"], one["station"], one["text"])
            self.counts["Orders withdrawn" if order.action == WITHDRAW else "Orders issued"] += 1
            if order.action == WITHDRAW:
                old = [x for x in self.told if x.text == order.text.removeprefix(WITHDRAWN)]
            else:
                old = (
                    [x for x in self.told if x[1:4] == order[1:4]]
                    if order.text.startswith(CHANGED)
                    else [None]
                )
                self.told.append(order._replace(text=order.text.removeprefix(CHANGED)))
            self.counts["Withdrawn or changed, but never issued"] += not old
            if old and old[-1] is not None:
                self.told.remove(min(old, key=lambda x: abs(x.time - order.time)))

    def _audit(self, name: str) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            zipfile.ZipFile(io.BytesIO(self.desk.get(f"/api/plans/{name}.zip").body)).extractall(scratch)
            plan = heur.read_plan(scratch)
            scenario = situation_of(heur.read_scenario(Path(scratch, "scenario.toml")), plan)
        self.world.plan, kind = replace(plan, past=None), kind_of(scenario)
        self.counts["Issued plans that fail the check"] += not heur.check(scenario, plan).feasible
        needed, told = (
            Counter(
                kind.gist(order).text.rstrip(".")
                for order in orders
                if scenario.latest_now < _last_time(order) and order.time < plan.firm_until
                if order.action != CONFIRM
            )
            for orders in (kind.orders(scenario, plan), self.told)
        )
        self.counts["Versions whose orders differ from the plan"] += needed != told
        if needed != told:
            print(
                f"- {format_time(scenario.latest_now)}: lacking {[*needed - told]}, beyond {[*told - needed]}"
            )


def _last_time(order: Order) -> float:
    """A train may come to a hold sooner or later than was thought, so that counts by its end."""
    ends = re.findall(r"until (\d\d:\d\d)", order.text) if order.action == "hold" else []
    return parse_time(ends[0]) if ends else order.time


def run(options: Namespace) -> None:
    feed = next(feed for feed in FEEDS if feed.short_name == "bart")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        folder = options.railways / "bart" if options.railways else Path(scratch, "railway")
        if not options.railways:
            demand = options.data / "feeds" / feed.demand
            heur.import_feed(options.data / "feeds" / f"{feed.name}.zip", feed.date, demand=demand).write(
                folder
            )
        railway = heur.read_railway(folder)
        controller = Controller(railway, Path(scratch, "state"), stack, options.first_seed)
        events, seconds, memory = dict(EVENTS), {False: [0.0], True: [0.0]}, {}
        for now in np.arange(
            parse_time("04:00"), railway.span[1], (options.budgets or [INTERVAL])[0]
        ).tolist():
            content, started = controller.world.updates(now), time.perf_counter()
            reply = controller.desk.post("/api/realtime", content)
            assert reply.status == 200, reply.body
            seconds[bool(offer := reply.json["replan"])].append(time.perf_counter() - started)
            if events and parse_time(due := next(iter(events))) <= now:
                controller.report(events.pop(due), now)
            elif offer:  # the kills come early, so that memory is then watched in one process
                is_killed = controller.counts["Kills"] < KILLS
                controller.issue(controller.desk.get(f"/api/plans/{offer['id']}").json, is_killed)
            if now // 180 not in memory:
                memory[now // 180] = f"{controller.megabytes()} at {format_time(now)}"
    rows: list[tuple[str, object]] = [("Trains delayed", controller.world.delays), *controller.counts.items()]
    for has_replan, (_, *own) in seconds.items():
        spread = ", ".join(f"{one:.2f}" for one in np.percentile(own, (50, 95, 100)))
        rows.append(
            (
                f"{len(own):,} updates with {'a' if has_replan else 'no'} replan: median, 95%, most s",
                spread,
            )
        )
    print_table(
        "A live day on BART", ("Measure", "Found"), [*rows, ("Megabytes", ", ".join(memory.values()))]
    )
