"""`sweep`: a solve for each combination of some keys' values."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heur.kinds import kind_of
from heur.studies.sweeps.grid import Grid, read_grid, runs_of, widened
from heur.studies.sweeps.journal import write_beside_journal
from heur.studies.sweeps.running import Workers, make_runs, table_of
from heur.studies.sweeps.runs import Options, Outputs
from instances.errors import InputError
from instances.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

PAGE = "results.html"


def sweep(
    source: str | Path | Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    out: str | Path | None = None,
    seeds: int | Iterable[int] | None = None,
    methods: Iterable[str] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    jobs: int = 1,
    cluster: Any = None,
    keep_plans: bool = False,
    reports: bool = False,
    passengers: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Solve a scenario for each combination of values. What is given here overrides a sweep file.

    Parameters
    ----------
    source
        A sweep file, or a scenario.
    vary
        Values by dotted key, such as `{"blockage.end": ["09:00", "10:00"]}`.
    out
        A folder for `results.csv` and `results.html`. Runs that it holds already are not made again.
    seeds, methods
        Each combination is run with each of these. A number of seeds means those from 0 up.
    time_limit, iterations
        For each run, as in `solve`. Under `iterations` alone, no figure but the seconds depends on `jobs`.
    jobs
        Worker processes; -1 for one on each core.
    cluster
        A Dask scheduler's address, or a `Client`, whose workers make the runs. Needs the extra `cluster`.
    keep_plans, reports
        Write each run's plan under `out`; and its report.
    passengers
        Simulate each plan's passengers, as keeping the plans does too. This may take as long as the search.
    progress
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each run, with the varied keys, those of its summary, and `error` if it failed.

    Raises
    ------
    InputError
        Before any run starts, if a key or an option is wrong.
    """
    if isinstance(source, Scenario):
        grid = Grid("sweep", source, {}, Options(), Path())
    elif isinstance(source, str | Path):
        grid = read_grid(Path(source))
    else:
        raise InputError(f"expected a sweep file or a Scenario, not {source!r}")
    grid = widened(grid, vary, seeds, methods, time_limit=time_limit, iterations=iterations)
    runs, measure = runs_of(grid), kind_of(grid.scenario).measure
    outputs = Outputs(keep_plans or reports, reports, passengers)
    tabulate = partial(table_of, first=["run", *grid.vary, "seed", "method", "feasible", measure])
    table = None if out is None else Path(out) / "results.csv"
    frame = make_runs(runs, outputs, Workers(jobs, cluster, progress), table, [PAGE], tabulate).frame()
    if table is not None:
        from heur.report.studies import sweep_page

        varied = [key for key, values in grid.vary.items() if len(values) > 1]
        write_beside_journal(table.with_name(PAGE), sweep_page(grid.scenario, frame, varied, linked=reports))
    return frame
