"""The report's picture of where and when passengers lose time."""

import numpy as np

from heur.output.passengers import LOSS_MINUTES, Passengers
from heur.report import charts
from heur.report.charts import Chart
from instances.railway import Railway

MOST_STATIONS = 30


def losses_chart(railway: Railway, passengers: Passengers) -> Chart | None:
    if not (losses := passengers.losses):
        return None
    first, last = losses[0].start, losses[-1].start
    minutes = np.zeros((len(railway.stations), round((last - first) / LOSS_MINUTES) + 1))
    for loss in losses:
        minutes[loss.station, round((loss.start - first) / LOSS_MINUTES)] = loss.minutes
    weight = minutes.sum(axis=1)
    shown = sorted(station for station in np.argsort(-weight)[:MOST_STATIONS] if weight[station])
    stations = list(railway.stations)
    names = [railway.name(stations[station]) for station in shown]
    cells = {
        "type": "heatmap",
        "name": "Lost minutes",
        "x": [charts.clock(first + (column + 0.5) * LOSS_MINUTES) for column in range(minutes.shape[1])],
        "y": list(range(len(shown))),
        "z": minutes[shown].round().tolist(),
        "text": [[charts.safe(name)] * minutes.shape[1] for name in names],
        "zmin": 0,
        "colorscale": [[0, "white"], [1, charts.RED]],
        "hovertemplate": "<b>%{text}</b>, about %{x}<br>%{z:,.0f} minutes<extra></extra>",
    }
    layout = charts.layout(
        max(18 * len(shown), 120) + 80,
        xaxis=charts.time_axis(first, last + LOSS_MINUTES),
        yaxis=charts.names_axis(names, autorange="reversed"),
        showlegend=False,
    )
    caption = "Against a normal day, by the station and the quarter hour in which passengers set out."
    caption += " The demand is assumed." * ("demand" in railway.assumed)
    return Chart("Lost minutes", caption, [cells], layout, wide=True)
