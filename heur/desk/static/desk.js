// What the desk does: plan, weigh the choices, issue, and follow what others issue.
import { $, address, button, call, capital, el, fill, minutesOf, number, same, wallClock } from "./common.js";
import { showDiagram } from "./diagram.js";
import { Form } from "./form.js";
import { NetworkMap } from "./map.js";
import { merged } from "./merge.js";
import { Orders } from "./orders.js";

const POLL_MILLISECONDS = 2000;
const LONGER = 5; // "Keep searching" takes so many times the usual limit

const state = {
  history: { in_force: null, versions: [] },
  base: null, // the issued plan that the form follows from
  baseKeys: {}, // the form as it was then
  planned: null, // the form as it was for the plans on show
  choices: {}, // by title: a plan, or a few words on why there is none
  shown: null,
  task: 0, // counts what the controller has asked for, so that a late answer to an older request is dropped
  busy: false,
};
const railway = await call("GET", "railway");
const map = new NetworkMap(railway, (station) => form.choose(station));
const form = new Form(railway, () => (map.mark(form.places()), drawControls()));
const orders = new Orders(rule, form.has);

const versionOf = (plan) => state.history.versions.find((version) => version.plan === plan.id);
const timeOf = (version) => new Date(version.issued).toLocaleTimeString("en-GB");
// While `now` follows the clock, its moving on is no change by the controller.
const facts = () => ({ ...form.keys(), now: form.followsClock ? "" : form.keys().now });
const isBehind = () => state.history.in_force !== (state.base?.id ?? null);

// Runs one thing that the controller asked for. `isCurrent()` is false once they have asked for another.
async function attempt(doing, work) {
  const task = ++state.task;
  const isCurrent = () => task === state.task;
  const working = (text) => {
    state.busy = Boolean(text);
    $("#progress").textContent = text;
    drawControls();
  };
  form.blame([]);
  working(doing);
  try {
    await work(isCurrent, () => working(""));
  } catch (refusal) {
    if (!refusal.faults) throw refusal;
    if (isCurrent()) form.blame(refusal.status === 409 ? [`Not done: ${refusal.message}.`] : refusal.faults);
    if (refusal.status === 409) await readHistory();
  } finally {
    if (isCurrent()) working("");
  }
}

function plan(query = {}, doing = "Planning …", keys = null) {
  return attempt(doing, async (isCurrent, ready) => {
    form.tick();
    const planned = facts();
    const best = await call("POST", "plans", { after: state.base?.id, ...query }, keys ?? form.keys());
    if (!isCurrent()) return;
    const simple = best.after ? "Carry on as issued" : "Simple rule";
    const choices = { "Plan found": best, "Fewer orders": "Searching …", [simple]: "Working it out …" };
    Object.assign(state, { planned, choices });
    const drawn = show(best);
    ready();
    $("#verdict").focus();
    await drawn;
    for (const [title, route] of [[simple, "simple-rule"], ["Fewer orders", "fewer-orders"]]) {
      if (!isCurrent()) choices[title] = "Not searched for.";
      else {
        const other = await call("POST", `plans/${best.id}/${route}`).catch((refusal) => `${capital(refusal.message)}.`);
        choices[title] = other.id === best.id ? "None was found." : other;
      }
      drawChoices();
    }
  });
}

function rule(ruling, opposite) {
  form.toggle(ruling, opposite);
  plan({ start_from: versionOf(state.shown) ? null : state.shown.id });
}

function keepSearching() {
  const plans = Object.values(state.choices).filter((one, at) => !at || one.summary?.feasible);
  const best = plans.reduce((one, other) => (!one.summary.feasible || other.summary.cost < one.summary.cost ? other : one));
  const seconds = Math.min(LONGER * railway.time_limit, railway.most_seconds);
  plan({ start_from: best.id, time_limit: seconds, seed: state.task }, `Searching for ${number(seconds)} s more …`, best.scenario);
}

// Makes the plan in force the one that the form follows from. With `keepMine`, the form's changes stay.
async function follow(keepMine = false) {
  const version = state.history.versions.at(-1);
  const base = version?.plan ? await call("GET", `plans/${version.plan}`) : null;
  const [mine, before] = [form.keys(), state.baseKeys];
  if (base) {
    // A plan made for the time at which it was issued is no exercise, so `now` keeps up with the clock.
    const isLive = Math.abs(wallClock(new Date(version.issued)) - (minutesOf(version.now) % 1440)) <= 20;
    form.load({ ...base.scenario, now: version.now }, isLive);
  } else form.reset();
  Object.assign(state, { base, baseKeys: form.keys(), planned: facts(), choices: {} });
  if (keepMine) form.load(base ? merged(before, mine, state.baseKeys) : mine, form.followsClock && mine.now === before.now);
  show(base);
}

async function readHistory() {
  const history = await call("GET", "versions");
  const last = ({ versions }) => versions.at(-1)?.number ?? 0;
  const isNews = last(history) > last(state.history);
  if (isNews) state.history = history;
  if (isNews || $("#standing").className !== "") drawHistory();
  return isNews;
}

async function poll() {
  try {
    const isUntouched = () => !state.busy && !Object.keys(state.choices).length && same(state.planned, facts());
    await readHistory();
    if (isBehind() && isUntouched()) await follow();
    form.tick();
  } catch (refusal) {
    fill($("#standing"), refusal.message).className = "lost";
  }
  setTimeout(poll, POLL_MILLISECONDS);
}

function change(route, plan, doing) {
  return attempt(doing, async () => {
    await call("POST", `plans/${plan.id}/${route}`);
    await readHistory();
    await follow();
    (state.shown ? $("#verdict") : $("#now")).focus();
  });
}

function show(answer) {
  state.shown = answer;
  $("#result").hidden = $("#enlarge").hidden = !answer;
  placeMap(!answer);
  drawChoices();
  drawHistory();
  if (!answer) return null;
  const { summary, broken_rules: broken, warnings } = answer;
  const version = versionOf(answer);
  $("#verdict").className = summary.feasible ? "good" : "bad";
  $("#result").dataset.plan = answer.id;
  fill($("#happened"), answer.happened.map((sentence) => el("p", {}, sentence)));
  const list = (lines) => el("ul", {}, lines.map((line) => el("li", {}, line)));
  const remarks = [...warnings, ...summary.remarks];
  fill(
    $("#notices"),
    Boolean(answer.next_decision) && el("p", { class: "notice", id: "decision" }, answer.next_decision),
    Boolean(answer.assumption) && el("p", { class: "hint", id: "assumption" }, answer.assumption),
    broken.length > 0 && el("div", { class: "notice bad", tabindex: 0 }, el("b", {}, "It breaks these rules"), list(broken)),
    remarks.length > 0 && el("details", { class: "notice", open: "saved" in summary || undefined }, el("summary", {}, `⚠ ${remarks[0]}`, remarks[1] && el("b", {}, ` And ${remarks.length - 1} more.`)), list(remarks.slice(1))),
  );
  $("#report").href = address(`plans/${answer.id}/report.html`);
  $("#folder").href = address(`plans/${answer.id}.zip`);
  orders.show(answer, !version || answer.id === state.base?.id);
  return showDiagram(answer.id);
}

function placeMap(large) {
  $(large ? "#large-map" : "#small-map").append($("#map"));
  $("#enlarge").setAttribute("aria-pressed", large);
  map.showDisruptions(!large);
}

function headlines({ summary, orders: given, after }) {
  const figures = [
    [summary.passengers?.lost_minutes, summary.assumed?.includes("demand") ? "lost minutes (assumed)" : "lost minutes"],
    [summary.served, "served"],
    [summary.saved, "reseated"],
    [given.length, `${given.length === 1 ? "order" : "orders"}${after ? " to give" : ""}`],
    [summary.cost, "cost"],
    [summary.weighted_delay, "weighted delay"],
  ];
  return figures.filter(([value]) => value != null).map(([value, name]) => el("span", { class: "figure" }, el("b", {}, number(value)), " ", name));
}

function drawChoices() {
  const { shown } = state;
  if (!shown) return;
  const choices = Object.entries(versionOf(shown) ? { [`Version ${versionOf(shown).number}`]: shown } : state.choices);
  const card = ([title, plan]) => {
    const name = el("span", { class: "title" }, title, plan.summary?.feasible === false && el("em", {}, "✕ breaks rules"));
    if (!plan.id) return el("div", { class: "choice" }, name, el("span", { class: "hint" }, plan));
    return button([name, " ", el("span", { class: "row" }, headlines(plan))], () => show(plan), { class: "choice", "aria-pressed": plan === shown });
  };
  const focused = [...$("#choices").children].indexOf(document.activeElement);
  fill($("#choices"), choices.map(card)).children[focused]?.focus();
  const plans = choices.filter(([, plan]) => plan.id);
  const cell = (label) => ([, plan]) => el("td", {}, label in plan.figures && number(plan.figures[label]));
  fill(
    $("#costs table"),
    el("tr", {}, el("td"), plans.map(([title]) => el("th", { scope: "col" }, title))),
    Object.keys(shown.figures).map((label) => el("tr", {}, el("th", { scope: "row" }, label), plans.map(cell(label)))),
  );
}

function drawHistory() {
  const { versions, in_force: inForce } = state.history;
  const last = versions.at(-1);
  fill($("#standing"), inForce ? `Version ${last.number} is in force from ${last.now}, issued at ${timeOf(last)}` : "No plan is in force").className = "";
  $("#close").hidden = !inForce;
  $("#history").hidden = !versions.length;
  const item = (version) => {
    const title = el("b", {}, `${version.number} · ${new Date(version.issued).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" })}`);
    if (!version.plan) return el("li", {}, el("div", {}, title, " Incident closed."));
    const open = () => attempt("Opening …", async (isCurrent) => {
      const answer = await call("GET", `plans/${version.plan}`);
      if (isCurrent()) (show(answer), $("#verdict").focus());
    });
    const text = ` From ${version.now}, ${version.orders} orders. ${version.happened.join(" ")}`;
    return el("li", {}, button([title, text], open, { "aria-pressed": version.plan === state.shown?.id }));
  };
  fill($("#versions"), versions.map(item).reverse());
  drawControls();
}

function drawControls() {
  const { shown, base, history } = state;
  const last = history.versions.at(-1);
  $("#plan").textContent = base ? "Plan again from now" : "Make a plan";
  $("#conflict").hidden = !isBehind() || state.busy;
  if (last) $("#conflict span").textContent = `Someone else ${last.plan ? `issued version ${last.number}` : "closed the incident"} at ${timeOf(last)}. ${last.happened.join(" ")}`;
  if (!shown) return;
  const version = versionOf(shown);
  const isStale = !version && !same(state.planned, facts());
  const issued = version && (shown.id === history.in_force ? `Version ${version.number}, in force` : `Version ${version.number}, NO LONGER IN FORCE`);
  const standing = issued || (isStale ? "The form has changed: plan again" : "Draft, not issued");
  fill($("#judgement"), el("b", {}, shown.summary.feasible ? "✓ Feasible" : "✕ Not feasible"), el("span", {}, `${standing} · from ${shown.summary.now}`));
  $("#result").classList.toggle("outdated", isStale || Boolean(version && shown.id !== history.in_force));
  $("#issue").hidden = $("#more").hidden = Boolean(version);
  $("#more").disabled = state.busy || isStale;
  $("#issue").disabled = state.busy || isStale || !shown.summary.feasible;
}

document.title = `${railway.name}: desk`;
$("#railway").textContent = railway.name;
$("#form").onsubmit = (event) => (event.preventDefault(), plan());
$("#more").onclick = keepSearching;
$("#issue").onclick = () => change("issue", state.shown, "Issuing …");
$("#close").onclick = () => {
  const plan = { id: state.history.in_force };
  if (confirm("Close the incident? Its feed is withdrawn, and the next plan starts from the timetable.")) change("close", plan, "Closing …");
};
$("#merge").onclick = () => attempt("Joining …", async () => (await follow(true), $("#plan").focus()));
$("#adopt").onclick = () => attempt("Opening …", () => follow());
$("#enlarge").onclick = () => (placeMap($("#enlarge").getAttribute("aria-pressed") !== "true"), $("#enlarge").focus());
$("#print").onclick = () => print();
await attempt("Opening …", async () => (await readHistory(), await follow()));
document.body.classList.add("ready");
setTimeout(poll, POLL_MILLISECONDS);
