"""The contingency book as a page: the sections by expected harm, on a map, and then each with its plans."""

import math
from collections.abc import Sequence

from heur.report import charts
from heur.report.charts import Chart, Spec, number_text, safe
from heur.report.page import render
from heur.report.positions import positions_of
from heur.report.studies import Cell, cell_of, link_to
from heur.report.study_charts import heading, is_number
from heur.studies.sweeps.places import Case, Place
from instances.railway import Railway

LABELLED = 5  # sections whose rank stands on the map
FIGURES = ("cost", "cancelled_legs", "added_runs", "recovery_minutes")
# From the least to the most harm, each for a quarter of the greatest. Width tells them apart in grey too.
LINES = ((charts.FAINT, 2), (charts.SKY, 4), (charts.ORANGE, 7), (charts.RED, 11))


def book_page(railway: Railway, places: Sequence[Place], harm: str, linked: bool = True) -> str:
    """The places are in the order of their rank."""
    words, columns = heading(harm).lower(), list(dict.fromkeys((harm, *FIGURES)))
    names = [" – ".join(map(railway.name, place.section)) for place in places]
    lead = [
        f"Sections are ranked by their expected {words}: the mean of their plans, times their share of the "
        "train-km, by which incidents are taken to fall.",
        railway.assumption,
    ]
    if not any(station.crossover for station in railway.stations.values()):
        lead.append("The railway names no crossovers, so one track is worked as if every station had one.")
    rows = [
        (
            bool(place.without_plan),
            [
                cell_of(rank),
                Cell(name, link=f"#place-{rank}"),
                *(cell_of(round(one) if is_number(one) else None) for one in (place.expected, place.mean)),
                Cell(f"{place.share:.1%}", place.share),
                cell_of(place.without_plan),
            ],
        )
        for rank, (name, place) in enumerate(zip(names, places), 1)
    ]
    titles = (
        "Rank",
        "Section",
        f"Expected {words}",
        "In an incident there",
        "Share of train-km",
        "With no plan",
    )
    return render(
        "book.html",
        [],
        [_map(railway, places, names, words)],
        title=railway.settings.name or "Railway",
        subject="Contingency book",
        lead=lead,
        counts={"Sections": len(places)},
        headings=[(title, title != "Section") for title in titles],
        rows=rows,
        pages=[
            (name, [_case_row(railway, c, columns, linked) for c in place.cases])
            for name, place in zip(names, places)
        ],
        case_headings=[
            ("Blockage", False),
            ("Period", False),
            ("Chance", True),
            *((heading(c), True) for c in columns),
            ("Plan", False),
        ],
        script=None,
    )


def _case_row(railway: Railway, case: Case, columns: Sequence[str], linked: bool) -> tuple[bool, list[Cell]]:
    keys, row = case.blockage, case.result
    what = (
        f"One track, {railway.name(keys['from'])} – {railway.name(keys['to'])}"
        if keys["tracks_left"]
        else "Closed"
    )
    what += "" if row["feasible"] else f": {row['error'] or 'the plan breaks a rule'}"
    figures = (cell_of(round(row[name]) if is_number(row.get(name)) else None) for name in columns)
    period, chance = Cell(f"{keys['start']}–{keys['end']}"), Cell(f"{case.chance:.0%}", case.chance)
    return not row["feasible"], [Cell(what), period, chance, *figures, link_to(row.get("plan"), linked)]


def _map(railway: Railway, places: Sequence[Place], names: Sequence[str], words: str) -> Chart:
    at = positions_of(railway)[0]
    harms = [place.expected if is_number(place.expected) else 0.0 for place in places]
    step = (max(harms) if max(harms) > 0 else 1) / len(LINES)
    data: list[Spec] = []
    for band, (colour, width) in enumerate(LINES):
        own = [
            p for p, harm in zip(places, harms) if min(max(math.ceil(harm / step), 1), len(LINES)) == band + 1
        ]
        x, y = ([at[s][axis] if s else None for p in own for s in (*p.section, "")] for axis in (0, 1))
        look = {"mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "skip"}
        name = f"Up to {number_text(round((band + 1) * step))}"
        data += [look | {"type": "scatter", "x": x, "y": y, "name": name}] * bool(own)
    east, south = (
        [sum(at[station][axis] for station in place.section) / 2 for place in places] for axis in (0, 1)
    )
    middles: Spec = {
        "text": [
            f" {rank}. {charts.shortened(name, 50)}" * (rank <= LABELLED)
            for rank, name in enumerate(names, 1)
        ],
        "hovertext": [
            f"<b>{safe(name)}</b><br>{number_text(round(harm))}" for name, harm in zip(names, harms)
        ],
        "marker": {"size": 5, "color": charts.INK},
        "hovertemplate": charts.BRIEF,
    }
    marks: Spec = {
        "mode": "markers+text",
        "textposition": "middle right",
        "cliponaxis": False,
        "showlegend": False,
    }
    data.append({"type": "scatter", "x": east, "y": south} | middles | marks)
    upward = {"visible": False, "autorange": "reversed", "scaleanchor": "x"}
    layout = charts.layout(620, xaxis={"visible": False}, yaxis=upward)
    return Chart(f"Expected {words}", "The wider a section is drawn, the more harm.", data, layout, wide=True)
