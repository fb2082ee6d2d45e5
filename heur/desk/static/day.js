// The head of the page and the list of versions: what is in force, the clock, the feed, and any drift.
import { $, button, counted, el, fill, list } from "./common.js";

// As the desk has stamped it, in the railway's own zone.
export const timeOf = (version) => version.issued.slice(11, 19);

export function newsOf(version) {
  const deed = { close: "closed the incident", "take back": "took a version back", "new day": "began a new day" };
  return `Someone else ${deed[version.kind] ?? `issued version ${version.number}`} at ${timeOf(version)}. ${version.happened.join(" ")}`;
}

export function drawVersions({ versions, in_force: inForce, carried_out: carriedOut, standing }, shown, open) {
  const issue = versions.find((version) => carriedOut && version.plan === carriedOut);
  const [last, top] = [versions.at(-1), versions.find((version) => version.number === standing)];
  const words = !issue ? "No plan is in force" : inForce ? `Version ${issue.number} is in force from ${issue.now}` : `Closed; the orders of version ${issue.number} stand`;
  fill($("#standing"), top?.kind === "damaged" ? `Version ${top.number} is damaged` : words).className = "";
  $("#close").hidden = !inForce;
  fill($("#undo"), top?.kind === "close" ? "Reopen the incident" : `Undo version ${standing}`).hidden = !standing;
  $("#history").hidden = !versions.length;
  const rows = (version) => list(version.news.map((row) => row.join(" ")));
  const isTakenBack = last?.kind === "take back" && last.news.length + last.happened.length > 1;
  fill($("#taken-back"), isTakenBack && [el("b", {}, `${last.happened.join(" ")} Give these orders:`), rows(last)]).hidden = !isTakenBack;
  const item = (version) => {
    const title = el("b", {}, `${version.number} · ${version.issued.slice(0, 10)} ${timeOf(version)}`);
    const deed = { close: "Incident closed.", "new day": "The day began again." }[version.kind];
    if (version.kind !== "issue") return el("li", {}, el("div", {}, title, deed ?? version.happened.join(" "), version.news.length > 0 && el("details", {}, el("summary", {}, counted(version.orders, "order")), rows(version))));
    const text = ` From ${version.now}, ${counted(version.orders, "order")}. ${version.happened.join(" ")}`;
    return el("li", {}, button([title, text], () => open(version.plan), { "aria-pressed": version.plan === shown?.id }));
  };
  fill($("#versions"), versions.map(item).reverse());
}

const ageOf = (seconds) => (seconds < 120 ? `${seconds} s` : seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`);

// All of it lies in the head or over the page, so that nothing moves under the controller's eyes.
export function drawStatus({ date, timezone, now, feed, drift, replan }) {
  fill($("#clock"), now.slice(0, 5)).title = `Service day ${date}, in the time of ${timezone}`;
  $("#feed").hidden = !feed;
  if (feed) {
    $("#feed").className = feed.stale || feed.fault ? "lost" : "";
    fill($("#feed summary"), feed.age === null ? "No trip updates yet" : `Feed ${ageOf(feed.age)} old`, feed.fault && ", failing");
    fill($("#feed .panel"), feed.fault && el("p", {}, el("b", {}, feed.fault)), el("p", {}, `${counted(feed.used, "update")} used.${feed.passed_over.length ? " Passed over:" : ""}`), list(feed.passed_over));
  }
  $("#drift").hidden = !drift.length;
  const words = `Drift: ${counted(drift.length, "rule")} would break`;
  if ($("#drift summary").textContent !== words) fill($("#drift summary"), words); // or it would be read out each time
  $("#drift ul").replaceWith(list(drift));
  fill($("#offer"), replan && `Open the replan: ${replan.feasible ? counted(replan.orders, "order") : "not feasible"}`).hidden = !replan;
}
