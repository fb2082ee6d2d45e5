"""Arguments, options and endings that several commands share."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from instances.scenario import Scenario

EXAMPLE = "example:"

ScenarioFile = Annotated[
    Path,
    typer.Argument(help=f"A scenario file, or a bundled one such as {EXAMPLE}madrid.", show_default=False),
]
Out = Annotated[Path | None, typer.Option(help="Write the plan to this folder.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave report.html out of the plan's folder.")]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds for the search.", show_default="1")]
Iterations = Annotated[int | None, typer.Option(help="Stop after this many moves; a seed then repeats.")]
Seed = Annotated[int, typer.Option(help="The source of all chance.")]
StartFrom = Annotated[Path | None, typer.Option(help="A plan to start from; the result is never worse.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]


def open_scenario(path: Path) -> "Scenario":
    import heur

    name = path.as_posix()
    return heur.example(name.removeprefix(EXAMPLE)) if name.startswith(EXAMPLE) else heur.read_scenario(path)


def announce_compiling() -> None:
    """Explain the wait of the first run, if it comes."""
    from graphs.jit import compiling

    message = "Compiling the kernels. This happens once, and does not count against the time limit."
    compiling.announce = lambda: print(message, file=sys.stderr)


def finish(shown: str | dict[str, Any], feasible: bool) -> NoReturn:
    print(shown if isinstance(shown, str) else json.dumps(shown, indent=1))
    raise typer.Exit(0 if feasible else 1)
