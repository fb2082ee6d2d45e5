"""A program handed to HiGHS, on one thread and within a time limit.

On a large program HiGHS can go many seconds without a look at its clock. It then gets a process of its
own, which reports as it goes and is ended on time.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from graphs.bounds.program import Array, Program, core_of
from instances.errors import InputError, import_extra

LARGE = 30_000  # entries of the matrix
OPTIONS = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-6}
INTERIOR = {"mip_lp_solver": "ipm"}
PROVING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_detect_symmetry": False,
}


class Task(NamedTuple):
    program: Program
    seconds: float
    start: Array | None = None
    interior: bool = False  # solve the first relaxation by an interior-point method
    proving: bool = False  # the start is at or near the best, so that the time is better spent on the bound
    easy: bool = False  # so that it needs no process of its own, however large


class Outcome(NamedTuple):
    """The best solution and bound so far. The bound is infinite if there is no solution."""

    x: Array | None = None
    bound: float = -math.inf
    finished: bool = False


def solve(
    task: Task, found: Callable[[Array], object] = lambda _: None, stopped: Callable[[], bool] = lambda: False
) -> Outcome:
    """Call `found` with each better solution, until HiGHS has finished, time is up or `stopped`."""
    began = time.perf_counter()
    if task.program.plainly_infeasible():
        return Outcome(None, math.inf, True)
    core, best = core_of(task.program), Outcome()

    def note(news: Outcome) -> None:
        nonlocal best
        x = best.x if news.x is None else core.whole(news.x)
        if x is not None and (best.x is None or not np.array_equal(x, best.x)):
            found(x)
        best = Outcome(x, max(best.bound, news.bound), news.finished)

    start = None if task.start is None else task.start[core.columns]
    task = task._replace(
        program=core.program, seconds=task.seconds - (time.perf_counter() - began), start=start
    )
    if not core.columns.any():
        note(Outcome(np.zeros(0), core.program.offset, True))
    elif task.seconds > 0 and not stopped():
        (_run_apart if len(core.program.values) > LARGE and not task.easy else _run)(task, note, stopped)
    return best


def completed(program: Program, decisions: Mapping[int, float], seconds: float) -> Array | None:
    """The cheapest solution in which some columns have these values; None if there is none."""
    columns, values = np.array(list(decisions), int), np.array(list(decisions.values()), float)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns], upper[columns] = np.maximum(lower[columns], values), np.minimum(upper[columns], values)
    x = solve(Task(program._replace(lower=lower, upper=upper), seconds, easy=True)).x
    return None if x is None else np.where(program.integer, np.rint(x), x)


def loaded(program: Program) -> Any:
    """A silent solver that holds the program."""
    highs = import_extra("highspy", "exact").Highs()
    highs.setOptionValue("output_flag", False)
    by_row, minimise = 2, 1
    highs.passModel(
        *(len(program.cost), len(program.least), len(program.values), by_row, minimise, program.offset),
        *(program.cost, program.lower, program.upper, program.least, program.most),
        *(program.row_starts().astype(np.int32), program.columns.astype(np.int32), program.values),
        program.integer.astype(np.int32),
    )
    return highs


def _set_options(highs: Any, options: Mapping[str, Any], needed: bool) -> None:
    """An option that only saves time may be unknown to this release of HiGHS. No other may be refused."""
    for name, value in options.items():
        if not needed and highs.getOptionType(name)[0].name == "kError":
            continue
        if highs.setOptionValue(name, value).name == "kError":
            cause = f"HiGHS {highs.version()} refuses the option {name} = {value}"
            raise InputError(f"{cause}; run: pip install --upgrade highspy")


def _run(task: Task, note: Callable[[Outcome], object], stopped: Callable[[], bool]) -> None:
    highs, bound = loaded(task.program), -math.inf
    _set_options(highs, OPTIONS | {"time_limit": task.seconds}, needed=True)
    _set_options(highs, (INTERIOR if task.interior else {}) | (PROVING if task.proving else {}), needed=False)
    if task.start is not None:
        highs.setSolution(len(task.start), np.arange(len(task.start), dtype=np.int32), task.start)

    def look(event: Any) -> None:
        nonlocal bound
        if bound < event.data_out.mip_dual_bound < math.inf:
            bound = event.data_out.mip_dual_bound
            note(Outcome(None, bound))
        if stopped():
            event.interrupt()

    highs.cbMipInterrupt.subscribe(look)
    highs.cbMipImprovingSolution.subscribe(lambda e: note(Outcome(np.array(e.data_out.mip_solution))))
    # HiGHS refuses to run on one thread if the caller has used it with more.
    highs.resetGlobalScheduler(True)
    highs.run()
    highs.resetGlobalScheduler(True)
    info, status, feasible = highs.getInfo(), highs.getModelStatus().name, 2
    x = np.array(highs.getSolution().col_value) if info.primal_solution_status == feasible else None
    if status in ("kInfeasible", "kUnboundedOrInfeasible"):
        note(Outcome(None, math.inf, True))
    elif status == "kOptimal":
        note(Outcome(x, info.objective_function_value, True))
    else:
        trusted = task.program.integer.any() and status in ("kTimeLimit", "kInterrupt")
        note(Outcome(x, info.mip_dual_bound if trusted else bound))


def _run_apart(task: Task, note: Callable[[Outcome], object], stopped: Callable[[], bool]) -> None:
    deadline = time.perf_counter() + task.seconds
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    paths = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=paths)
    news: queue.SimpleQueue[Outcome | Exception | None] = queue.SimpleQueue()

    def relay(to_worker: Any, from_worker: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError), to_worker, from_worker:
            pickle.dump(task, to_worker)
            to_worker.flush()
            while True:
                news.put(pickle.load(from_worker))
        news.put(None)

    threading.Thread(target=relay, args=(worker.stdin, worker.stdout), daemon=True).start()
    try:
        while time.perf_counter() < deadline and not stopped():
            with suppress(queue.Empty):
                if (outcome := news.get(timeout=0.02)) is None:
                    if code := worker.wait():
                        raise RuntimeError(
                            f"HiGHS's process has died with code {code}, perhaps for lack of memory"
                        )
                    break
                if isinstance(outcome, Exception):
                    raise outcome
                note(outcome)
    finally:
        worker.kill()
        worker.wait()


def serve() -> None:
    """The worker's side. It ends at once when its input is closed, so it cannot outlive its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    task = pickle.load(sys.stdin.buffer)

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    def report(outcome: Outcome | Exception) -> None:
        pickle.dump(outcome, reports)
        reports.flush()

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        _run(task, report, lambda: False)
    except Exception as error:
        report(error)
    os._exit(0)
