// What the desk does: plan, weigh the choices, issue, and follow what others issue.
import { $, address, button, call, capital, el, fill, list, minutesOf, number, same } from "./common.js";
import { drawStatus, drawVersions, newsOf } from "./day.js";
import { showDiagram } from "./diagram.js";
import { blame } from "./faults.js";
import { Form } from "./form.js";
import { NetworkMap } from "./map.js";
import { merged } from "./merge.js";
import { Orders } from "./orders.js";

const POLL_MILLISECONDS = 1000;
const LONGER = 5; // "Keep searching" takes so many times the usual limit, and so does the search in the background
const CLEARLY_BETTER = 0.02; // the share of its cost that a plan from the background must save
const GRACE = 2; // minutes by which an order may be overdue when it is issued

const state = {
  history: { in_force: null, carried_out: null, standing: null, versions: [] },
  status: null,
  seen: null, // the ledger as it was when the form followed it
  base: null, // the issued plan that the form follows from
  baseKeys: {}, // the form as it was then
  planned: null, // the form as it was for the drafts; null if they are the desk's own
  choices: {}, // by title: a draft, or a few words on why there is none
  madeAt: 0,
  shown: null,
  task: 0, // counts what the controller has asked for, so that a late answer to an older request is dropped
  busy: false,
  ready: false,
};
const railway = await call("GET", "railway");
const map = new NetworkMap(railway, (station) => form.choose(station));
const form = new Form(railway, () => (map.mark(form.places()), drawControls()), map.waysRun);
const orders = new Orders(rule, form.has);

const versionOf = (plan) => state.history.versions.find((version) => version.plan === plan.id);
// While `now` follows the clock, its moving on is no change by the controller.
const facts = (keys = form.keys()) => ({ ...keys, now: form.followsClock ? "" : keys.now });
const ledger = () => [state.history.versions.at(-1)?.number ?? 0, state.history.carried_out];
const isBehind = () => !same(ledger(), state.seen);
const isEdited = () => !same(facts(state.baseKeys), facts());
const drafts = () => Object.values(state.choices).filter((one) => one.id);

// Runs one thing that the controller asked for. `isCurrent()` is false once they have asked for another.
async function attempt(doing, work) {
  const task = ++state.task;
  const isCurrent = () => task === state.task;
  const working = (text) => {
    state.busy = Boolean(text);
    $("#progress").textContent = text;
    drawControls();
  };
  blame(form, []);
  working(doing);
  try {
    await work(isCurrent, () => working(""));
  } catch (refusal) {
    if (!refusal.faults) throw refusal;
    if (isCurrent()) blame(form, refusal.status === 409 ? [`Not done: ${refusal.message}.`] : refusal.faults);
    if (refusal.status === 409) await readDay();
  } finally {
    if (isCurrent()) working("");
  }
}

function plan(query = {}, doing = "Planning …", keys = null) {
  return attempt(doing, async (isCurrent, ready) => {
    form.settleNow(Boolean(state.base || state.status.feed));
    const planned = facts();
    const best = await call("POST", "plans", { after: state.base?.id, ...query }, keys ?? form.keys());
    if (isCurrent()) await weigh(best, planned, isCurrent, ready);
  });
}

// Shows a draft, and fills in the others beside it. Each has its place from the start, so that nothing moves.
async function weigh(best, planned, isCurrent, ready) {
  const simple = best.after ? "Carry on as issued" : "Simple rule";
  const choices = { "Plan found": best, "Fewer orders": "Searching …", [simple]: "Working it out …", "Longer search": "Searching …" };
  Object.assign(state, { planned, choices, madeAt: Date.now() });
  const drawn = show(best);
  ready();
  $("#verdict").focus();
  await drawn;
  const beside = async (route, none) => {
    const other = await call("POST", `plans/${best.id}/${route}`);
    return other.id === best.id ? none : other;
  };
  for (const [title, work] of [[simple, () => beside("simple-rule")], ["Fewer orders", () => beside("fewer-orders", "None was found.")], ["Longer search", () => searchOn(best, isCurrent)]]) {
    choices[title] = isCurrent() ? await work().catch((refusal) => `${capital(refusal.message)}.`) : "Not searched for.";
    drawChoices();
  }
}

// In turns of the usual limit, so that a new request never waits for long.
async function searchOn(first, isCurrent) {
  let best = first;
  for (let seed = 1; seed <= LONGER && isCurrent(); seed++) best = await call("POST", `plans/${best.id}/search-on`, { seed });
  const value = ({ summary }) => summary.outlook?.reduce((sum, one) => sum + one.chance * one.cost, 0) ?? summary.cost ?? -(summary.served ?? summary.saved - summary.weighted_delay / 1e6);
  const isBetter = value(best) < value(first) - CLEARLY_BETTER * Math.abs(value(first));
  return best.summary.feasible && (isBetter || !first.summary.feasible) ? best : "Nothing clearly better.";
}

// The desk's own replan. The form is left alone if the controller is at work on it.
function openOffer() {
  return attempt("Opening …", async (isCurrent, ready) => {
    const offer = await call("GET", `plans/${state.status.replan.id}`);
    const isFree = !isEdited();
    if (isFree) form.load(keysOf(offer), true);
    $("#drift").open = false;
    await weigh(offer, isFree ? facts() : null, isCurrent, ready);
  });
}

const keysOf = ({ scenario, ids }) => ({
  ...scenario,
  ...Object.fromEntries(Object.entries(ids).map(([key, own]) => [key, [scenario[key]].flat().map((item, at) => ({ ...item, id: own[at] }))])),
});

function rule(ruling, opposite, further) {
  form.toggle(ruling, opposite, further);
  plan({ start_from: versionOf(state.shown) ? null : state.shown.id });
}

function keepSearching() {
  const plans = Object.values(state.choices).filter((one, at) => !at || one.summary?.feasible);
  const best = plans.reduce((one, other) => (!one.summary.feasible || other.summary.cost < one.summary.cost ? other : one));
  const seconds = Math.min(LONGER * railway.time_limit, railway.most_seconds);
  plan({ start_from: best.id, time_limit: seconds, seed: state.task }, `Searching for ${number(seconds)} s more …`, best.scenario);
}

// Makes the day's plan the one that the form follows from. With `keepMine`, the form's changes stay.
async function follow(keepMine = false) {
  const { in_force: inForce, carried_out: carriedOut } = state.history;
  const [mine, before, followed, wasOpen] = [form.keys(), state.baseKeys, form.followsClock, Boolean(state.base)];
  const base = carriedOut && (await call("GET", `plans/${carriedOut}`).catch((refusal) => (blame(form, refusal.faults), null)));
  if (base && inForce) form.load(keysOf(base), true);
  else form.reset(Boolean(base || state.status.feed));
  Object.assign(state, { base, seen: ledger(), baseKeys: form.keys(), planned: facts(), choices: {} });
  if (keepMine) form.load(inForce ? merged(wasOpen ? before : {}, mine, state.baseKeys) : mine, followed || !mine.now);
  show(base);
}

async function readDay() {
  const [history, status] = await Promise.all([call("GET", "versions"), call("GET", "live")]);
  if ((history.versions.at(-1)?.number ?? 0) < ledger()[0]) return; // overtaken by a later answer
  const isNews = !same(history, state.history) || $("#standing").className !== "";
  Object.assign(state, { history, status });
  form.tick(status.now);
  drawStatus(status);
  map.showTrains(status.trains);
  if (isNews) drawHistory();
  else drawControls();
}

async function poll() {
  try {
    await readDay();
    if (isBehind() && !state.busy && !drafts().length && !isEdited()) await follow();
  } catch (refusal) {
    fill($("#standing"), refusal.message).className = "lost";
  }
  setTimeout(poll, POLL_MILLISECONDS);
}

function change(route, doing, query = {}) {
  return attempt(doing, async () => {
    await call("POST", route, query);
    await readDay();
    await follow(state.planned === null);
    (state.shown ? $("#verdict") : $("#now")).focus();
  });
}

// The form and the drafts outlast a reload of this tab.
function save() {
  const choices = Object.entries(state.choices).map(([title, one]) => [title, one.id]);
  const { seen, baseKeys, planned, madeAt } = state;
  const ids = { base: state.base?.id, shown: state.shown?.id };
  sessionStorage.setItem(railway.name, JSON.stringify({ seen, baseKeys, planned, madeAt, choices, ids, keys: form.keys(), followsClock: form.followsClock }));
}

async function restore() {
  const saved = JSON.parse(sessionStorage.getItem(railway.name));
  await follow();
  if (!saved || (!saved.choices.length && same({ ...saved.keys, now: "" }, { ...saved.baseKeys, now: "" }) && saved.followsClock === form.followsClock)) return;
  const { choices, ids, keys, followsClock, ...rest } = saved;
  const again = (id) => id && call("GET", `plans/${id}`).catch(() => null);
  const found = await Promise.all(choices.map(async ([title, id]) => [title, (await again(id)) ?? "Not kept."]));
  Object.assign(state, rest, { base: await again(ids.base), choices: found[0]?.[1].id ? Object.fromEntries(found) : {} });
  form.load(keys, followsClock);
  show(drafts().find((one) => one.id === ids.shown) ?? drafts()[0] ?? state.base);
}

function show(answer) {
  state.shown = answer;
  $("#result").hidden = $("#enlarge").hidden = !answer;
  placeMap(!answer);
  drawChoices();
  drawHistory();
  if (!answer) return null;
  const { summary, broken_rules: broken, warnings } = answer;
  $("#verdict").className = summary.feasible ? "good" : "bad";
  $("#result").dataset.plan = answer.id;
  fill($("#happened"), answer.happened.map((sentence) => el("p", {}, sentence)));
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
  orders.show(answer, versionOf(answer) ? answer.id === state.history.in_force : state.planned !== null);
  return showDiagram(answer);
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
  if (state.ready) save();
  if (!shown) return;
  const back = drafts().length ? { "Back to the draft": drafts()[0] } : {};
  const choices = Object.entries(versionOf(shown) ? { [`Version ${versionOf(shown).number}`]: shown, ...back } : state.choices);
  const card = ([title, plan]) => {
    const name = el("span", { class: "title" }, plan.id && title === "Longer search" ? "Better plan found" : title, plan.summary?.feasible === false && el("em", {}, "✕ breaks rules"));
    if (!plan.id) return el("div", { class: "choice" }, name, el("span", { class: "hint" }, plan));
    return button([name, " ", el("span", { class: "row" }, headlines(plan))], () => show(plan), { class: title === "Longer search" ? "choice better" : "choice", "aria-pressed": plan === shown });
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
  const open = (id) => call("GET", `plans/${id}`).then((answer) => (show(answer), $("#verdict").focus()), (refusal) => blame(form, refusal.faults));
  drawVersions(state.history, state.shown, open);
  drawControls();
}

// Why the draft on show cannot be issued, if it cannot.
function obstacle({ summary, orders: given }) {
  if (state.planned !== null && !same(state.planned, facts())) return "The form has changed: plan again";
  const time = minutesOf(summary.now) + (Date.now() - state.madeAt) / 60000;
  return given.some((order) => order.action !== "confirm" && minutesOf(order.time) < Math.floor(time) - GRACE) ? "Its first order is past: plan again" : "";
}

function drawControls() {
  const { shown, history } = state;
  if (state.ready) save();
  $("#plan").textContent = history.in_force ? "Plan again from now" : "Make a plan";
  $("#conflict").hidden = !state.ready || !isBehind() || state.busy;
  $("#conflict span").textContent = ledger()[0] === state.seen?.[0] || !ledger()[0] ? "A new service day has begun." : newsOf(history.versions.at(-1));
  if (!shown) return;
  const version = versionOf(shown);
  const [isOver, stale] = [version && shown.id !== history.carried_out, !version && obstacle(shown)];
  const standing = version ? `Version ${version.number}, ${isOver ? "NO LONGER IN FORCE" : "in force"}` : stale || "Draft, not issued";
  fill($("#judgement"), el("b", {}, shown.summary.feasible ? "✓ Feasible" : "✕ Not feasible"), el("span", {}, `${standing} · from ${shown.summary.now}`));
  $("#result").classList.toggle("outdated", Boolean(stale || isOver));
  $("#issue").hidden = $("#more").hidden = Boolean(version);
  $("#more").disabled = state.busy || Boolean(stale);
  $("#issue").disabled = state.busy || Boolean(stale) || !shown.summary.feasible;
}

document.title = `${railway.name}: desk`;
$("#railway").textContent = railway.name;
$("#form").onsubmit = (event) => (event.preventDefault(), plan());
$("#more").onclick = keepSearching;
$("#issue").onclick = () => change(`plans/${state.shown.id}/issue`, "Issuing …");
$("#close").onclick = () => {
  const caution = state.base?.next_decision ? " Its end is not known, so only its firm orders have been given." : "";
  if (confirm(`Close the incident? Its orders stand, and the next one goes on from them.${caution}`)) change(`plans/${state.history.in_force}/close`, "Closing …");
};
$("#undo").onclick = () => {
  const { standing } = state.history;
  if (confirm(`Take version ${standing} back? The one before it then stands again.`)) change(`versions/${standing}/take-back`, "Taking it back …");
};
$("#new-day").onclick = () => {
  if (confirm("Begin a new day? No order stands after that, and the next plan starts from the timetable.")) change("new-day", "Beginning …", { latest: String(ledger()[0]) });
};
$("#offer").onclick = openOffer;
$("#merge").onclick = () => attempt("Joining …", async () => (await follow(true), $("#plan").focus()));
$("#adopt").onclick = () => attempt("Opening …", () => follow());
$("#enlarge").onclick = () => (placeMap($("#enlarge").getAttribute("aria-pressed") !== "true"), $("#enlarge").focus());
$("#print").onclick = () => print();
await attempt("Opening …", async () => (await readDay(), await restore()));
state.ready = true;
drawHistory();
document.body.classList.add("ready");
setTimeout(poll, POLL_MILLISECONDS);
