"""The `heur` command. Each command is a module here, which imports what is heavy only when it runs.

Exit codes: 0 for a plan that obeys the rules, 1 for one that does not, 2 for bad input.
"""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from heur.cli import (
    check,
    contingency,
    exact,
    example,
    export,
    import_feed,
    info,
    pareto,
    replan,
    report,
    scenario,
    solve,
    sweep,
    warmup,
)
from instances.errors import InputError

OBJECTS_BETWEEN_COLLECTIONS = 1_000_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command("solve")(solve.command)
app.command("replan")(replan.command)
app.command("check")(check.command)
app.command("exact")(exact.command)
app.command("report")(report.command)
app.command("pareto")(pareto.command)
app.command("sweep")(sweep.command)
app.command("contingency")(contingency.command)
app.command("import")(import_feed.command)
app.command("info")(info.command)
app.command("scenario")(scenario.command)
app.command("example")(example.command)
app.command("export")(export.command)
app.command("warmup")(warmup.command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"railheur {version('railheur')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Reschedule a disrupted railway in under a second."""


def main() -> None:
    # Modules and railways live to the end, and walking them over and over takes a quarter of a short solve.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # A station's name must not stop the output on a terminal that cannot show it.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="heur")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"Error: {error.filename or 'a file'}: {error.strerror}", file=sys.stderr)
        sys.exit(2)
