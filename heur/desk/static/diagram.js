// The time-distance diagram of the plan that is shown: the report's own, one line at a time.
import { $, button, call, el, fill, minutesOf } from "./common.js";

const CONFIG = { responsive: true, displayModeBar: false, doubleClick: "reset", showTips: false };
const loaded = new Promise((resolve) => (document.readyState === "complete" ? resolve() : addEventListener("load", resolve)));
const PIXELS_A_MINUTE = 5; // with fewer, a busy line's trains run into each other
let wanted = null;

const later = (time, minutes) => new Date(Date.parse(`${time.replace(" ", "T")}Z`) + minutes * 60000).toISOString().slice(0, 16).replace("T", " ");

// The desk has less room than the report: the clock goes on top, the legend below, and it opens on what is
// next, as far as the disruption lasts: `until` so many minutes from now.
function fitted({ layout }, width, until) {
  const [now, end] = [layout.annotations[0], layout.xaxis.range[1]];
  const start = [layout.xaxis.range[0], later(now.x, -20)].sort()[1];
  const shown = [later(start, Math.max((width - 210) / PIXELS_A_MINUTE, 60)), later(now.x, until + 15)].sort()[1];
  const range = start < end ? [start, [end, shown].sort()[0]] : layout.xaxis.range;
  return structuredClone({
    ...layout,
    height: layout.height + 80,
    margin: { ...layout.margin, t: 42, b: 128 },
    legend: { ...layout.legend, y: -0.01, yanchor: "top" },
    xaxis: { ...layout.xaxis, range, side: "top", nticks: Math.round(width / 90) },
    annotations: [{ ...now, yshift: 20 }],
  });
}

export async function showDiagram({ id: plan, summary, until }) {
  if (plan === wanted) return;
  wanted = plan;
  const [plot, select] = [$("#plot"), $("#line")];
  delete plot.dataset.plan;
  let charts = [], none = "There is nothing to draw.";
  try {
    [charts] = await Promise.all([call("GET", `plans/${plan}/diagrams`), loaded]);
  } catch (refusal) {
    none = `No diagram: ${refusal.message}`;
  }
  if (plan !== wanted) return;
  const before = charts.findIndex((chart) => chart.title === select.selectedOptions[0]?.textContent);
  fill(select, charts.map((chart) => el("option", {}, chart.title))).selectedIndex = Math.max(before, 0);
  select.hidden = !charts.length;
  select.onchange = async () => {
    const chart = charts[select.selectedIndex];
    const period = ([name, range]) => button(name, () => Plotly.relayout(plot, { "xaxis.range": [...range] }));
    fill($("#periods"), Object.entries(chart?.periods ?? {}).map(period));
    window.Plotly?.purge(plot);
    const layout = chart && fitted(chart, plot.clientWidth, minutesOf(until) - minutesOf(summary.now) || 0);
    fill(plot, !chart && none).style.height = chart ? `${layout.height}px` : "";
    if (chart) await Plotly.newPlot(plot, chart.data, layout, CONFIG);
    else wanted = null;
    plot.dataset.plan = plan;
  };
  await select.onchange();
}
