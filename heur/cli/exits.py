"""The exit codes of the `heur` command, and the message that goes with each."""

import os
import sys
import traceback
from collections.abc import Callable
from functools import wraps

import typer

from instances.errors import InputError

FEASIBLE, INFEASIBLE, BAD_INPUT, RUNS_FAILED = 0, 1, 2, 3
FAILURE = 70  # of the program itself; the number is EX_SOFTWARE of sysexits.h
INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


def with_exit_codes(command: Callable[..., object]) -> Callable[..., None]:
    """Wrap a command. Left to Python or to typer, a failure would exit 1, as an infeasible plan does."""

    @wraps(command, updated=())
    def run(*arguments: object, **options: object) -> None:
        try:
            try:
                command(*arguments, **options)
            finally:
                sys.stdout.flush()
        except typer.Exit:
            raise
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError as error:
            sys.exit(PIPE_CLOSED if _drop_output() else _explain(error))
        except Exception as error:
            sys.exit(_explain(error))

    return run


def _drop_output() -> bool:
    """The output's reader has gone. Keep Python from failing on that again as it exits."""
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError:
        return False
    return True


def _explain(error: Exception) -> int:
    """Print what went wrong, and give the exit code for it."""
    if asked := os.environ.get("HEUR_TRACEBACK", "") not in ("", "0"):
        traceback.print_exception(error)
    if isinstance(error, InputError):
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    if isinstance(error, OSError) and error.filename:
        print(f"Error: {error.filename}: {error.strerror}", file=sys.stderr)
        return BAD_INPUT
    cause = ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])[:300]
    hint = "" if asked else "\nThis says nothing about the plan. For the traceback, set HEUR_TRACEBACK=1."
    print(
        f"railheur has failed: {'out of memory' if isinstance(error, MemoryError) else cause}{hint}",
        file=sys.stderr,
    )
    return FAILURE
