"""The contingency book: plans for a blockage of every section, and the sections ranked by expected harm."""

import math
import os
import re
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heur.search.options import refuse_bad_options
from heur.studies.sweeps.journal import write_beside_journal
from heur.studies.sweeps.places import places_of, ranked_places, starts_of, via_names
from heur.studies.sweeps.running import Workers, make_runs, table_of
from heur.studies.sweeps.runs import Options, Outputs, Row, Run
from instances.errors import InputError
from instances.files.folders import Layout, refuse_folder, writing
from instances.files.railway import fill_railway_folder, read_railway
from instances.files.tables import Output
from instances.keys import format_toml
from instances.railway import Railway
from instances.remarks import noting
from instances.scenario import make_scenario

if TYPE_CHECKING:
    import pandas as pd

TABLE, PLACES, PAGE, SCENARIO = "book.csv", "places.csv", "index.html", "scenario.toml"
RAILWAY_COPY = Layout("a book's copy of its railway", "stations.csv")
TRACKS = {0: "closed", 1: "single-track"}
COLUMNS = ("rank", "from", "to", "from_name", "to_name", "start", "end", "tracks_left", "feasible", "cost")
FIGURES = ("cancelled_legs", "added_runs", "recovery_minutes", "baseline.cost")
LOST, SIMPLE_LOST = "passengers.lost_minutes", "baseline.lost_minutes"


def contingency(
    railway: Railway,
    *,
    at: Iterable[str] = (),
    minutes: float | Iterable[float] = (30, 120),
    tracks_left: Iterable[int] = (0, 1),
    lines: Iterable[str] = (),
    max_delay: float = 0,
    notice: float = 0,
    order: float | None = None,
    lost_time: float | None = None,
    denied: float | None = None,
    out: str | Path | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    cluster: Any = None,
    reports: bool = True,
    progress: bool = False,
) -> "pd.DataFrame":
    """Plan for a blockage of every section, at each time and for each duration.

    Parameters
    ----------
    at
        When blockages start, such as "08:00". By default in the busiest hour, and in a middling one.
    minutes
        How long they last.
    tracks_left
        0 for a closure, 1 for single-line working between the nearest crossovers.
    lines
        Only the sections of these lines.
    max_delay, notice, order, lost_time, denied
        Each scenario's `max_delay` and `notice`, and these prices of its `[costs]`; by default the railway's.
    out
        A folder for `book.csv`, `places.csv`, `index.html` and the plans, each with its scenario and, unless
        `reports` is False, its report. The other arguments are those of `sweep`.

    Returns
    -------
    DataFrame
        A row for each blockage: first those with no plan that obeys the rules, then by falling `cost`;
        or by falling `passengers.lost_minutes`, where `lost_time` has a price. `attrs["places"]` has
        the rows of `places.csv`.
    """
    if not isinstance(railway, Railway):
        raise InputError(f"expected a Railway from read_railway or make_railway, not {railway!r}")
    refuse_bad_options(time_limit, iterations, seed)
    durations = list(dict.fromkeys(minutes if isinstance(minutes, Iterable) else [minutes]))
    if not (durations and all(isinstance(one, Real) and 0 < float(one) <= 24 * 60 for one in durations)):
        raise InputError(f"minutes must be above 0 and at most {24 * 60}, not {minutes!r}")
    tracks = list(dict.fromkeys(tracks_left))
    if not tracks or set(tracks) - set(TRACKS):
        raise InputError(f"tracks_left must hold 0, 1 or both, not {tracks}")
    keys: dict[str, Any] = {
        key: value for key, value in (("max_delay", max_delay), ("notice", notice)) if value
    }
    prices = {"order": order, "lost_time": lost_time, "denied": denied}
    keys |= {"costs": given} if (given := {k: v for k, v in prices.items() if v is not None}) else {}
    costs = make_scenario(railway, **keys).costs  # refuses bad values, and a railway with no rolling stock
    harm = LOST if costs.lost_time and railway.demand else "cost"
    figures = (LOST, SIMPLE_LOST, *FIGURES) if harm == LOST else FIGURES
    places = places_of(railway, _listed(lines), starts_of(railway, _listed(at)), durations, tracks)
    blockages = list({str(case.blockage): case.blockage for place in places for case in place.cases}.values())
    folder = None if out is None else Path(out)
    with noting() as remarks:
        runs = list(_runs(railway, keys, blockages, Options(seed, None, time_limit, iterations), folder))
        remarks.clear()  # on other ways between a stretch's ends, which have their own rows
    outputs = Outputs(
        plans=folder is not None, reports=reports and folder is not None, passengers=harm == LOST
    )
    needs_copy = folder is not None and railway.folder is None and not _holds(folder / "railway", railway)
    if folder is not None and needs_copy:
        refuse_folder(folder / "railway", RAILWAY_COPY)
    frame = make_runs(
        runs,
        outputs,
        Workers(jobs, cluster, progress),
        folder and folder / TABLE,
        [PLACES, PAGE],
        partial(_ranked, harm, figures),
    ).frame()
    ranked = ranked_places(railway, places, frame.to_dict("records"), harm)
    frame.attrs["places"] = [place.row(railway) | {"rank": rank} for rank, place in enumerate(ranked, 1)]
    if folder is not None:
        from heur.report.book import book_page

        if needs_copy:
            with writing(folder / "railway", RAILWAY_COPY) as draft:
                fill_railway_folder(railway, draft)
        write_beside_journal(folder / PLACES, table_of(frame.attrs["places"], ["rank"]))
        write_beside_journal(folder / PAGE, book_page(railway, ranked, harm, linked=reports))
    return frame


def _holds(folder: Path, railway: Railway) -> bool:
    """Whether a folder reads as the railway would once it was written."""
    with tempfile.TemporaryDirectory() as copy, suppress(InputError):
        if folder.is_dir():
            fill_railway_folder(railway, Path(copy))
            return read_railway(folder) == read_railway(copy)
    return False


def _listed(values: Iterable[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(values)


def _runs(
    railway: Railway, keys: dict[str, Any], blockages: list[Row], options: Options, folder: Path | None
) -> Iterator[Run]:
    home = "../../railway"
    if folder is not None and railway.folder is not None:
        home = Path(os.path.relpath(railway.folder, folder.resolve() / "plans" / "plan")).as_posix()
    taken = Counter[str]()
    has_several_ends = len({(one["start"], one["end"]) for one in blockages}) > len(
        {one["start"] for one in blockages}
    )
    for blockage in blockages:
        words = (blockage["from"], blockage["to"], blockage["start"], TRACKS[blockage["tracks_left"]])
        name = "-".join(re.sub(r"[^\w-]", "", word)[:40] for word in words)
        name += f"-to-{blockage['end'].replace(':', '')}" * has_several_ends
        taken[name.casefold()] += 1
        name += f"-{count}" if (count := taken[name.casefold()]) > 1 else ""
        names = {f"{end}_name": railway.name(blockage[end]) for end in ("from", "to")}
        names |= via_names(railway, blockage)
        text = format_toml({"railway": home, **keys, "blockage": [blockage]})
        scenario = make_scenario(railway, blockage=[blockage], **keys)
        yield Run(
            name, blockage | names, scenario, options, {SCENARIO: text}, partial(_first_scenario, blockage)
        )


def _first_scenario(blockage: Row, folder: Path) -> list[str]:
    """A plan's scenario, if it is as 0.1.0 wrote it, for this blockage or the table's."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        text = (folder / SCENARIO).read_text(encoding="utf-8")
        keys = tomllib.loads(text)
        end = keys["blockage"][0]["end"]
        if text == format_toml({"railway": keys["railway"], "blockage": [blockage | {"end": end}]}):
            row = f",{blockage['start']},{end},.*,plans/{folder.name}$"
            if end == blockage["end"] or re.search(row, (folder.parents[1] / TABLE).read_text("utf-8"), re.M):
                return [SCENARIO]
    return []


def _ranked(harm: str, figures: tuple[str, ...], rows: list[Row]) -> Output:
    rows = sorted(rows, key=lambda row: (row["feasible"], -row.get(harm, math.inf)))
    return table_of([{"rank": rank} | row for rank, row in enumerate(rows, 1)], [*COLUMNS, *figures])
