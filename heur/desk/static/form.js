// The form, as a view of a scenario's keys. Keys for which it has no field pass through it unchanged.
import { $, button, call, capital, clock, el, fill, minutesOf, plain, same, wallClock } from "./common.js";

const PERIOD = ["start", "end", "cause"];
const STRETCH = ["from", "to", ...PERIOD, "via"];
const KINDS = {
  closed: { title: "Line closed", key: "blockage", fields: STRETCH, fixed: { tracks_left: 0 } },
  single: { title: "One track left", key: "blockage", fields: STRETCH, fixed: { tracks_left: 1 } },
  oneWay: { title: "One direction closed", key: "blockage", fields: STRETCH, fixed: { tracks_left: 0, one_way: true } },
  slow: { title: "Slow running", key: "slow", fields: ["from", "to", ...PERIOD, "minutes", "one_way", "via"] },
  station: { title: "Station closed", key: "closed_station", fields: ["station", ...PERIOD] },
  track: { title: "Track closed at a station", key: "closed_track", fields: ["station", ...PERIOD, "count"] },
  late: { title: "Train late", key: "late", fields: ["train", "station", "minutes"] },
  failed: { title: "Train failed", key: "failed_train", fields: ["train", "from", "to", "station", "start", "end", "withdrawn", "single_line"] },
  units: { title: "Units out of service", key: "withdrawn", fields: ["station", "composition", "count", "start", "end"] },
  breakdown: { title: "Breakdown: reseat its passengers", key: "breakdown", fields: ["train", "from", "to", "end", "resumes", "passengers"] },
  shortage: { title: "Too few trains", key: "shortage", fields: ["line", "trains", "from", "to", "start", "end"] },
};
const FIELDS = {
  from: { label: "From", list: "stations" },
  to: { label: "To", list: "stations" },
  via: { label: "By way of", list: "stations", rare: true },
  station: { label: "Station", list: "stations", wide: true },
  start: { label: "Since", time: true },
  end: { label: "Until", time: true },
  cause: { label: "Cause, if the end is not known", list: "causes", wide: true },
  composition: { label: "Composition", list: "compositions" },
  withdrawn: { label: "It then leaves service", flag: true, usual: true },
  single_line: { label: "Others may pass on the other track", flag: true, usual: true },
  train: { label: "Train", list: "trains", wide: true },
  line: { label: "Line", list: "lines" },
  minutes: { label: "Minutes lost", amount: true },
  count: { label: "How many, if more than one", amount: true },
  trains: { label: "Trains that can run", amount: true },
  one_way: { label: "This direction only", flag: true },
  resumes: { label: "It then runs on", flag: true },
  passengers: { label: "Stranded, a destination a line; blank for the train's load", wide: true, lines: "Station = 120" },
};
const UNCERTAIN = { closed: 1, single: 1, oneWay: 1, slow: 1, station: 1, track: 1, failed: 1 };
const LISTS = [...new Set(Object.values(KINDS).map((kind) => kind.key))];
const RULINGS = { pin: "Pinned", forbid: "Forbidden", borrow_limit: "Borrowing" };
const familyOf = (keys) => ["shortage", "breakdown"].find((key) => key in keys) ?? "blockage";
const amount = (text) => (text && !isNaN(text) ? Number(text) : text); // the server says what is wrong with it
// Several ends are typed as "08:30 50%, 09:15 50%"; with no chances, they are equally likely.
const endsText = (ends) => ends.map(([time, chance]) => `${timeText(time)} ${+(100 * chance).toFixed(1)}%`).join(", ");
const endsOf = (text) => text.split(/\s*[,;]\s*/).map((one, _, all) => {
  const [, time, percent] = /^(\S+)\s+([\d.]+)\s*%$/.exec(one) ?? [null, one, 100 / all.length];
  return [time, percent / 100];
});
const timeText = (time) => (typeof time === "number" ? clock(time) : time);

export class Form {
  constructor(railway, changed) {
    Object.assign(this, { railway, changed, cards: [], rest: {}, family: "blockage", followsClock: false });
    this.names = new Map(railway.stations.map((station) => [station.id, station.name]));
    this.settings = Object.fromEntries([...$("#settings").querySelectorAll("input")].map((input) => [input.name, input]));
    fill($("#stations"), [...this.names.values()].sort().map((value) => el("option", { value })));
    fill($("#lines"), railway.lines.map((value) => el("option", { value })));
    for (const list of ["causes", "compositions"]) fill($(`#${list}`), railway[list].map((value) => el("option", { value })));
    $("#add").onclick = () => {
      this.add("closed", { start: this.now() }).node.querySelector("select").focus();
      this.edited();
    };
    $("#form").oninput = (event) => {
      if (event.target.id === "now") this.followsClock = false;
      this.edited();
    };
  }

  name = (station) => this.names.get(String(station)) ?? String(station);

  station(text = "") {
    const [word, stations] = [plain(String(text).trim()), this.railway.stations];
    return stations.find((one) => one.id === text) ?? stations.find((one) => plain(one.name) === word);
  }

  now() {
    return $("#now").value.trim() || this.cards[0]?.inputs.start?.value || clock(wallClock());
  }

  tick() {
    const behind = (wallClock() - minutesOf($("#now").value) + 2880) % 1440;
    if (this.followsClock && behind < 720) $("#now").value = clock(minutesOf($("#now").value) + behind);
  }

  reset() {
    const { defaults, example } = this.railway.form;
    const blank = { blockage: [{ start: clock(wallClock()) }] };
    const blockage = { ...defaults, ...(example.blockage ? { blockage: example.blockage } : blank) };
    this.load(familyOf(example) === "blockage" ? blockage : example);
  }

  load(keys, followsClock = false) {
    const { now, ...rest } = structuredClone(keys);
    Object.assign(this, { cards: [], family: familyOf(keys), followsClock });
    fill($("#disruptions"));
    for (const key of LISTS) {
      for (const item of [rest[key] ?? []].flat()) {
        const stretch = Number(item.tracks_left) ? "single" : item.one_way ? "oneWay" : "closed";
        this.add(key === "blockage" ? stretch : Object.keys(KINDS).find((kind) => KINDS[kind].key === key), item);
      }
      delete rest[key];
    }
    for (const key of [...Object.keys(RULINGS), "buses"]) if (rest[key]) rest[key] = [rest[key]].flat();
    this.rest = rest;
    $("#now").value = timeText(now ?? "");
    const given = this.family === "blockage" ? rest : this.railway.form.defaults;
    const shown = { ...given, recover_by: timeText(given.recover_by), buses: given.buses?.[0]?.count };
    for (const [key, input] of Object.entries(this.settings)) input.value = [shown[key] ?? []].flat().join(", ");
    this.tick();
    this.edited();
  }

  keys() {
    const lists = {};
    for (const card of this.cards) (lists[KINDS[card.kind].key] ??= []).push(this.item(card));
    const family = familyOf(lists);
    const usual = family === "blockage" ? this.railway.form.defaults : {};
    const keys = { ...structuredClone(family === this.family ? this.rest : usual), ...lists, now: $("#now").value.trim() };
    if (family === "blockage") {
      const text = (key) => this.settings[key].value.trim();
      const [fleet, ...others] = keys.buses ?? [];
      keys.buses = text("buses") ? [{ ...fleet, count: amount(text("buses")) }, ...others] : others;
      for (const key of ["keep_lines", "turn_back"]) keys[key] = text(key).split(",").map((name) => name.trim()).filter(Boolean);
      Object.assign(keys, { max_delay: amount(text("max_delay")), notice: amount(text("notice")), recover_by: text("recover_by") });
    }
    const isBlank = (key, value) => value === "" || (key !== "routes" && same(value, []));
    return Object.fromEntries(Object.entries(keys).filter((entry) => !isBlank(...entry)));
  }

  item(card) {
    const item = { ...card.rest, ...KINDS[card.kind].fixed };
    for (const [key, input] of Object.entries(card.inputs)) {
      const [field, text] = [FIELDS[key], input.value.trim()];
      if (field.flag ? input.checked === Boolean(field.usual) : !text) continue;
      if (field.flag) item[key] = input.checked;
      else if (key === "end" && /[,;%]/.test(text)) item.ends = endsOf(text);
      else if (field.lines) item[key] = Object.fromEntries(text.split(/\s*\n\s*/).map(stranded));
      else if (field.list === "stations") item[key] = this.station(text)?.name ?? text;
      else item[key] = field.amount ? amount(text) : text;
    }
    return item;
  }

  add(kind, item, replaced = null) {
    const { tracks_left, one_way, ends, ...rest } = item;
    const card = { kind, rest, inputs: {} };
    const options = Object.entries(KINDS).map(([value, { title }]) => el("option", { value }, title));
    const select = el("select", { "aria-label": "Kind of disruption", onchange: () => this.change(card, select.value) }, options);
    select.value = kind;
    const fields = KINDS[kind].fields.map((key) => this.field(card, key, key === "end" && ends ? endsText(ends) : item[key]));
    const remove = button("×", () => this.remove(card), { "aria-label": "Remove this disruption", class: "quiet" });
    card.node = el("fieldset", { onmousedown: () => (this.active = card) }, el("div", { class: "row" }, select, remove), el("div", { class: "fields" }, fields));
    card.node.addEventListener("focusin", () => (this.active = card));
    if (replaced) replaced.node.replaceWith(card.node);
    else $("#disruptions").append(card.node);
    this.cards.splice(replaced ? this.cards.indexOf(replaced) : this.cards.length, 1, card);
    return (this.active = card);
  }

  field(card, key, value) {
    const field = FIELDS[key];
    if (key === "via" && Array.isArray(value) && value.length > 1) return null;
    delete card.rest[key];
    const look = { type: field.flag ? "checkbox" : undefined, list: field.list, rows: field.lines && 4, placeholder: key === "end" && card.kind in UNCERTAIN ? "not known" : field.time ? "HH:MM" : field.lines };
    const input = (card.inputs[key] = el(field.lines ? "textarea" : "input", { name: key, ...look }));
    if (field.flag) input.checked = Boolean(value ?? field.usual);
    else if (field.lines) input.value = Object.entries(value ?? {}).map(([at, n]) => `${this.name(at)} = ${n}`).join("\n");
    else if (value != null) input.value = field.list === "stations" ? this.name(value) : field.time ? timeText(value) : value;
    if (key === "train") input.onfocus = () => this.offerTrains();
    const text = key === "end" && card.kind === "breakdown" ? "Gets there at" : field.label;
    const wide = field.wide || field.rare ? "wide" : "";
    const label = el("label", { class: field.flag ? "inline" : wide }, field.flag ? [input, text] : [text, input]);
    label.hidden = Boolean(field.rare && !input.value);
    if (key !== "end") return label;
    const later = () => {
      const from = [input.value, card.inputs.start?.value ?? "", this.now()].map(minutesOf).find((time) => !isNaN(time));
      input.value = clock((from ?? wallClock()) + 15);
      this.edited();
    };
    return el("div", { class: "until" }, label, button("+15", later, { "aria-label": "15 minutes longer" }));
  }

  async offerTrains() {
    const trains = await call("GET", "trains", { at: this.now() }).catch(() => []);
    const told = ({ line, calls }) => `${line}: ${calls[0].join(" ")} to ${calls.at(-1)[0]}`;
    fill($("#trains"), trains.map((train) => el("option", { value: train.name }, told(train))));
  }

  change(card, kind) {
    const old = { start: this.now(), ...this.item(card) };
    const kept = KINDS[kind].fields.filter((key) => key !== "one_way").map((key) => [key, old[key]]);
    if (kind === "breakdown") $("#now").value = this.now();
    this.add(kind, Object.fromEntries(kept), card).node.querySelector("select").focus();
    this.edited();
  }

  remove(card) {
    card.node.remove();
    this.cards = this.cards.filter((other) => other !== card);
    this.active = this.cards.at(-1);
    $("#add").focus();
    this.edited();
  }

  // A click on the map: the first gives From, the second To, and a third starts again.
  choose(station) {
    const { from, to, station: only } = (this.active ?? this.add("closed", { start: this.now() })).inputs;
    if (only && !from) only.value = station.name;
    else if (from.value && !to.value && from.value !== station.name) to.value = station.name;
    else [from.value, to.value] = [station.name, ""];
    this.edited();
  }

  // For the map: the stations that each disruption names, in order.
  places() {
    const named = (item) => [item.from, item.via ?? [], item.to, item.station].flat().map((text) => this.station(text));
    return this.cards.map((card) => ({ kind: card.kind, stations: named(this.item(card)).filter(Boolean) }));
  }

  has = (ruling) => Object.entries(ruling).some(([key, table]) => this.rest[key]?.some((one) => same(one, table)));

  // Adds a ruling in place of its opposite, or takes it back if it is there.
  toggle(ruling, opposite = {}) {
    const [wanted, keys] = [!this.has(ruling), this.keys()];
    if (familyOf(keys) !== this.family) this.load(keys, this.followsClock);
    for (const [key, table] of [ruling, opposite].flatMap(Object.entries)) {
      this.rest[key] = (this.rest[key] ?? []).filter((one) => !same(one, table));
    }
    if (wanted) for (const [key, table] of Object.entries(ruling)) this.rest[key].push(table);
    this.edited();
  }

  describe(table) {
    const { train, shunt, stop, station, from, to, composition, hold, empty, most } = table;
    const subject = train ?? (shunt ? "shunts" : most === undefined ? `${empty ? "empty" : "added"} run` : `at most ${most} units`);
    const [place, time] = [shunt ?? stop ?? station, table.departure ?? table.start];
    const parts = [hold && "a hold of", stop && "a stop of", subject, place && `at ${this.name(place)}`];
    parts.push(from && `from ${this.name(from)}`, to && !hold && `to ${this.name(to)}`, time && `at ${timeText(time)}`);
    return [...parts, composition && `with ${composition}`].filter(Boolean).join(" ");
  }

  edited() {
    const keys = this.keys();
    $("#settings").hidden = familyOf(keys) !== "blockage";
    const chip = (key, table) => {
      const text = this.describe(table);
      const undo = button("×", () => (this.toggle({ [key]: table }), $("#plan").focus()), { "aria-label": `Take back: ${text}`, class: "quiet" });
      return el("li", {}, el("span", {}, el("b", {}, `${RULINGS[key]}: `), text), undo);
    };
    fill($("#pins"), Object.keys(RULINGS).map((key) => (keys[key] ?? []).map((table) => chip(key, table))));
    this.changed();
  }

  // Shows the server's faults, each under the label of the field that it names.
  blame(faults) {
    for (const input of $("#form").querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
    const lines = faults.map((fault) => {
      const [, list, at, key, cause] = /^scenario(?:, (\w+)(?:\[(\d+)\])?(?:\.(\w+))?[^:]*)?: (.*)/s.exec(fault) ?? [];
      const card = this.cards.filter((one) => KINDS[one.kind].key === list)[at - 1];
      const via = card && /\bvia\b/.test(cause) ? card.inputs.via : null;
      const input = via ?? card?.inputs[key === "ends" ? "end" : key] ?? (list === "now" ? $("#now") : this.settings[list]);
      if (!input) return capital(card || (cause && !list) ? cause : fault.replace(/^scenario, /, ""));
      input.setAttribute("aria-invalid", "true");
      input.closest("label").hidden = false;
      input.closest("details")?.setAttribute("open", "");
      return `${input.closest("label").textContent.trim()}: ${cause.replace("this key is missing", "fill this in")}`;
    });
    fill($("#faults"), lines.map((line) => el("p", {}, line))).hidden = !lines.length;
    $("#form [aria-invalid]")?.focus();
  }
}

function stranded(line) {
  const [, station, count] = /^(.*?)[\s=:]+(\d+)$/.exec(line) ?? [null, line, ""];
  return [station, amount(count)];
}
