"""What `pareto` returns, and its folder."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from heur.result import Result
from heur.studies.fronts.geometry import nondominated, supported
from heur.studies.fronts.tradeoff import Objective
from instances.errors import InputError
from instances.files.folders import Layout, refuse_folder, writing
from instances.files.ownership import MANIFEST
from instances.files.plans import unlisted_plan_files
from instances.files.tables import Output
from instances.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

TABLE, PAGE, SCRIPT = "front.csv", "front.html", "plotly.min.js"


@dataclass(frozen=True, repr=False)
class Front:
    """Checked plans, none of which beats another in every objective. `print(front)` gives their table."""

    scenario: Scenario
    objectives: tuple[Objective, ...]  # each with its `key` in the summary, `label` and `maximised`
    points: tuple[Result, ...]  # none, if no plan was found that obeys the rules
    shown: tuple[str, ...] = ()  # more keys of the summary for the table
    seconds: float = 0.0
    interrupted: bool = False

    def values(self) -> list[tuple[float, ...]]:
        """Each point's objectives, with the sign turned of those that are maximised."""
        return [values_of(point, self.objectives) for point in self.points]

    def frame(self) -> "pd.DataFrame":
        """The content of `front.csv`."""
        return self._table().frame()

    def figure(self) -> "Figure":
        """The front's plot."""
        from heur.report.studies import front_figure

        return front_figure(self.frame(), *(objective.key for objective in self.objectives))

    def write(self, folder: str | Path, reports: bool = False) -> None:
        """Write the table, the plot and each plan, whole or not at all; with `reports`, each plan's report.

        An older front in the folder is replaced. Files that a user keeps beside it stay.
        """
        from heur.report.page import plotly_script
        from heur.report.studies import front_page

        folder, keys = Path(folder), [objective.key for objective in self.objectives]
        refuse_front_folder(folder, self.scenario.inputs)
        with writing(folder, FRONT_FOLDER) as draft:
            for name, point in zip(self._names(), self.points):
                vars(point)["baseline"] = self.points[0].baseline  # the same for all, and slow to find
                point.write(draft / name, report=reports and f"../{SCRIPT}")
            self._table().write(draft / TABLE)
            x, y, *colour = keys
            page = front_page(self.scenario, self.frame(), x, y, next(iter(colour), None), reports)
            (draft / PAGE).write_text(page, encoding="utf-8")
            if reports:
                (draft / SCRIPT).write_text(plotly_script(), encoding="utf-8")

    def _names(self) -> list[str]:
        width = max(len(str(len(self.points))), 2)
        return [f"point-{number:0{width}}" for number in range(1, len(self.points) + 1)]

    def _table(self) -> Output:
        values = self.values()
        columns: dict[str, Iterable[object]] = {"point": range(1, len(values) + 1), "plan": self._names()}
        for key in (*(objective.key for objective in self.objectives), *self.shown):
            columns[key] = [_figure(point, key) for point in self.points]
        columns["supported"] = supported(values)
        if len(self.objectives) > 2:
            columns["frontier"] = nondominated([value[:-1] for value in values]).tolist()
        if assumed := self.scenario.railway.assumed:
            columns["assumed"] = ["; ".join(assumed)] * len(values)
        return Output(list(columns), list(zip(*columns.values())))

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Front({len(self)} points: {', '.join(objective.key for objective in self.objectives)})"

    def __str__(self) -> str:
        if not self.points:
            return "No plan was found that obeys the rules, so there is no front. heur solve shows the cause."
        table = self.frame().drop(columns=["plan", "assumed"], errors="ignore").to_string(index=False)
        table = f"{table}\n{self.scenario.railway.assumption}".rstrip()
        stopped = ", stopped by Ctrl-C" if self.interrupted else ""
        return f"{table}\n\nPoints: {len(self)}, each a checked plan. Search: {self.seconds:.1f} s{stopped}."


def values_of(point: Result, objectives: Iterable[Objective]) -> tuple[float, ...]:
    return tuple(objective.minimised(_figure(point, objective.key)) for objective in objectives)


def _figure(point: Result, key: str) -> float:
    figure: float = {**point.verdict.figures, **point.findings}[key]
    return figure


def _unlisted_files(folder: Path) -> list[str] | None:
    """The files of a front that has no manifest: those of the plans that its table names."""
    from heur.report.page import shown_files

    table = (folder / TABLE).read_text("utf-8", "replace") if (folder / TABLE).is_file() else ""
    if not table.startswith("point,plan,"):
        return None
    names = [TABLE, *shown_files(folder, PAGE)]
    for plan in re.findall(r"^\d+,(point-\d+),", table, re.MULTILINE):
        if files := (folder / plan).is_dir() and unlisted_plan_files(folder / plan):
            names += [f"{plan}/{name}" for name in (*files, MANIFEST)]
    return names


FRONT_FOLDER = Layout("a front", TABLE, _unlisted_files)


def refuse_front_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless a front may be written to `folder`: new, empty, or a front with no input."""
    if any(path.is_relative_to(folder.resolve()) for path in inputs):
        raise InputError(f"{folder}: holds an input; write the front to another folder")
    refuse_folder(folder, FRONT_FOLDER)
