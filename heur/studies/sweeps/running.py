"""From runs to rows: what a sweep and a contingency book share."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from heur.search.options import count_jobs
from heur.studies.sweeps.dispatch import outcomes
from heur.studies.sweeps.fingerprints import fingerprint
from heur.studies.sweeps.journal import Journal, write_beside_journal
from heur.studies.sweeps.runs import SCRIPT, Outputs, Row, Run, failure
from instances.errors import InputError
from instances.files.tables import Output

SAVE_SECONDS = 5  # between two writes of the table while runs go on


class Workers(NamedTuple):
    """Where the runs are made, and whether to show a progress bar."""

    jobs: int
    cluster: Any
    progress: bool


def make_runs(
    runs: Sequence[Run],
    outputs: Outputs,
    workers: Workers,
    table: Path | None,
    beside: Sequence[str],
    tabulate: Callable[[list[Row]], Output],
) -> Output:
    """The table of all runs. It is kept up to date at `table`, in a folder from which the runs can resume.

    The caller will write the files `beside` it.
    """
    jobs = count_jobs(workers.jobs)
    if outputs.plans and table is None:
        raise InputError("plans and reports need a folder: give out")
    rows: dict[int, Row] = {}

    def save() -> Output:
        output = tabulate([_row(runs[number], rows[number], outputs) for number in sorted(rows)])
        if table is not None and rows:
            write_beside_journal(table, output)
        return output

    with ExitStack() as stack:
        journal = None
        if table is not None:
            names = [table.name, *beside, *[SCRIPT] * outputs.reports]
            journal = stack.enter_context(Journal(table.parent, outputs, names))
        fingerprints = {}
        for number, run in enumerate(runs):
            if isinstance(run.scenario, str):
                rows[number] = failure(run.scenario).row
            elif journal is not None:
                fingerprints[number] = fingerprint(run.scenario, run.options, outputs)
                if (row := journal.finished(run, fingerprints[number])) is not None:
                    rows[number] = row
        if outputs.reports and table is not None:
            from heur.report.page import plotly_script

            write_beside_journal(table.with_name(SCRIPT), plotly_script())
        waiting = {number: run for number, run in enumerate(runs) if number not in rows}
        if journal is not None:
            journal.claim_plans(waiting.values())
        advance = stack.enter_context(_progress_bar(len(rows), len(runs), workers.progress))
        saved = time.monotonic()
        try:
            for number, outcome in stack.enter_context(
                closing(outcomes(waiting, outputs, jobs, workers.cluster))
            ):
                if journal is not None:
                    journal.record(runs[number], fingerprints[number], outcome)
                rows[number] = outcome.row
                advance()
                if journal is not None and time.monotonic() - saved > max(SAVE_SECONDS, len(rows) / 500):
                    save()
                    saved = time.monotonic()
        finally:
            output = save()
    return output


def _row(run: Run, found: Row, outputs: Outputs) -> Row:
    asked = {"seed": run.options.seed, "method": run.options.method}
    row = run.keys | asked | {"error": ""} | found | run.keys
    return row | {"plan": "" if row["error"] else f"plans/{run.name}"} if outputs.plans else row


def table_of(rows: Sequence[Row], first: Sequence[str]) -> Output:
    """Every key of any row as a column: `first` to begin with, and the error and the plan at the end."""
    known = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    last = [key for key in ("error", "plan") if key in known]
    header = list(dict.fromkeys([*first, *(key for key in known if key not in last), *last]))
    return Output(header, [[row.get(key) for key in header] for row in rows])


@contextmanager
def _progress_bar(done: int, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not shown:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    columns = ("Runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda: bar.advance(task)
