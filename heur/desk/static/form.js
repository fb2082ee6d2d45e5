// The form, as a view of a scenario's keys. Keys for which it has no field pass through it unchanged.
import { $, button, call, clock, el, fill, minutesOf, plain, same } from "./common.js";
import { FIELDS, KINDS, LISTS, UNCERTAIN } from "./kinds.js";

const RULINGS = ["pin", "forbid", "borrow_limit"];
const RECENT = 20; // minutes; a first incident that began longer ago is taken for an exercise, and planned from its start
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
  // `waysOf(stations)` gives the ways that trains run between two stations.
  constructor(railway, changed, waysOf) {
    Object.assign(this, { railway, changed, waysOf, time: "00:00", cards: [], rest: {}, family: "blockage", followsClock: false });
    this.names = new Map(railway.stations.map((station) => [station.id, station.name]));
    this.settings = Object.fromEntries([...$("#settings").querySelectorAll("input")].map((input) => [input.name, input]));
    fill($("#stations"), [...this.names.values()].sort().map((value) => el("option", { value })));
    fill($("#lines"), railway.lines.map((value) => el("option", { value })));
    for (const list of ["causes", "compositions", "shifts"]) fill($(`#${list}`), railway[list].map((value) => el("option", { value })));
    $("#add").onclick = () => {
      this.add("closed", { start: this.now() }).node.querySelector("select").focus();
      this.edited();
    };
    $("#form").oninput = (event) => {
      if (event.target.id === "now") this.followsClock = this.nowIsOurs = false;
      this.edited();
    };
  }

  name = (station) => this.names.get(String(station)) ?? String(station);

  station(text = "") {
    const [word, stations] = [plain(String(text).trim()), this.railway.stations];
    return stations.find((one) => one.id === text) ?? stations.find((one) => plain(one.name) === word);
  }

  now() {
    return $("#now").value.trim() || this.cards[0]?.inputs.start?.value || this.time;
  }

  tick(time) {
    this.time = time;
    if (this.followsClock) $("#now").value = time;
  }

  // Before a plan is asked for. A blank time is the desk's, unless the day has none yet and this is an exercise.
  settleNow(isRunning) {
    const since = minutesOf(this.time) - Math.min(...this.cards.map(({ inputs }) => minutesOf(inputs.start?.value ?? "")));
    if (!$("#now").value.trim() && (isRunning || (since > 0 && since <= RECENT))) this.followsClock = true;
    this.tick(this.time);
    for (const { inputs, isNew } of isRunning ? this.cards : []) if (isNew && inputs.start) inputs.start.value ||= $("#now").value;
  }

  // For a new incident. Once the day `isRunning`, that is not the example's.
  reset(isRunning) {
    const { defaults, example } = this.railway.form;
    const blank = { blockage: [{ start: this.time }] };
    if (isRunning) return this.load({ ...defaults, blockage: [{}] }, true);
    const blockage = { ...defaults, ...(example.blockage ? { blockage: example.blockage } : blank) };
    this.load(familyOf(example) === "blockage" ? blockage : example);
  }

  load(keys, followsClock = false) {
    const { now, ...rest } = structuredClone(keys);
    Object.assign(this, { cards: [], family: familyOf(keys), followsClock, nowIsOurs: false });
    fill($("#disruptions"));
    for (const key of LISTS) {
      for (const item of [rest[key] ?? []].flat()) {
        const stretch = Number(item.tracks_left) ? "single" : item.one_way ? "oneWay" : "closed";
        this.add(key === "blockage" ? stretch : Object.keys(KINDS).find((kind) => KINDS[kind].key === key), item);
      }
      delete rest[key];
    }
    for (const key of [...RULINGS, "buses"]) if (rest[key]) rest[key] = [rest[key]].flat();
    this.rest = rest;
    $("#now").value = timeText(now ?? "");
    const given = this.family === "blockage" ? rest : this.railway.form.defaults;
    const shown = { ...given, recover_by: timeText(given.recover_by), buses: given.buses?.[0]?.count };
    for (const [key, input] of Object.entries(this.settings)) input.value = [shown[key] ?? []].flat().join(", ");
    this.tick(this.time);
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
    const card = { kind, rest: { id: Math.random().toString(16).slice(2, 10), ...rest }, isNew: replaced?.isNew ?? !item.id, inputs: {}, ways: el("div", { class: "ways" }) };
    const offered = ([value]) => value !== "driver" || value === kind || $("#shifts option");
    const options = Object.entries(KINDS).filter(offered).map(([value, { title }]) => el("option", { value }, title));
    const select = el("select", { "aria-label": "Kind of disruption", onchange: () => this.change(card, select.value) }, options);
    select.value = kind;
    const fields = KINDS[kind].fields.map((key) => this.field(card, key, key === "end" && ends ? endsText(ends) : item[key]));
    const remove = button("×", () => this.remove(card), { "aria-label": "Remove this disruption", class: "quiet" });
    card.node = el("fieldset", { onmousedown: () => (this.active = card) }, el("div", { class: "row" }, select, remove), el("div", { class: "fields" }, fields), card.ways);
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
    const look = { type: field.flag ? "checkbox" : undefined, list: field.list, rows: field.lines && 4, placeholder: key === "end" && card.kind in UNCERTAIN ? "not known" : key === "start" && card.isNew && this.followsClock ? "now" : field.time ? "HH:MM" : field.lines };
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
      input.value = clock((from ?? minutesOf(this.time)) + 15);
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
    // A breakdown happens at `now`. Another kind has a start of its own, and gives that time back.
    if (this.nowIsOurs) $("#now").value = "";
    this.nowIsOurs = kind === "breakdown" && !$("#now").value.trim();
    if (this.nowIsOurs) $("#now").value = old.start;
    this.add(kind, { ...Object.fromEntries(kept), id: old.id }, card).node.querySelector("select").focus();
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

  // Adds a ruling with its `further` pins in place of its opposite, or takes it back if it is there.
  toggle(ruling, opposite = {}, further = []) {
    const [wanted, keys] = [!this.has(ruling), this.keys()];
    if (familyOf(keys) !== this.family) this.load(keys, this.followsClock);
    const own = [...Object.entries(ruling), ...further.map((table) => ["pin", table])];
    for (const [key, table] of [...own, ...Object.entries(opposite)]) {
      this.rest[key] = (this.rest[key] ?? []).filter((one) => !same(one, table));
    }
    if (wanted) for (const [key, table] of own) this.rest[key].push(table);
    this.edited();
  }

  // A chip's words. To pin a cancellation is to forbid the train, so they follow the order and not the key.
  asked(key, table) {
    const { train, shunt, stop, composition, hold, departure } = table;
    if (key === "borrow_limit") return ["Borrowing", this.describe(table)];
    if (stop) return [key === "pin" ? "Must stop" : "Must not stop", `${train} at ${this.name(stop)}`];
    const isCancelling = train && !(composition || hold || departure) && this.family !== "breakdown";
    const isReversed = isCancelling || (shunt && key === "pin");
    return [(key === "pin") === Boolean(isReversed) ? "Forbidden" : "Pinned", `${isCancelling ? "cancelling " : isReversed ? "dropping " : ""}${this.describe(table)}`];
  }

  describe(table) {
    const { train, shunt, station, from, to, composition, hold, empty, most } = table;
    const subject = train ?? (shunt ? "shunts" : most === undefined ? `${empty ? "empty" : "added"} run` : `at most ${most} units`);
    const [place, time] = [shunt ?? station, table.departure ?? table.start];
    const parts = [hold && "a hold of", subject, place && `at ${this.name(place)}`];
    parts.push(from && `from ${this.name(from)}`, to && !hold && `to ${this.name(to)}`, time && `at ${timeText(time)}`);
    return [...parts, composition && `with ${composition}`].filter(Boolean).join(" ");
  }

  edited() {
    const keys = this.keys();
    $("#settings").hidden = familyOf(keys) !== "blockage";
    // The pins that keep a short turn in its place go with the chip of its gap.
    const beside = (gap) => (keys.pin ?? []).filter((pin) => gap.to && pin.to && pin.train === gap.train && !pin.composition && (pin.to === gap.from || pin.from === gap.to));
    const hidden = (keys.forbid ?? []).filter((gap) => gap.train && !gap.hold).flatMap(beside);
    const chip = (key, table) => {
      const [asked, text] = this.asked(key, table);
      const undo = button("×", () => (this.toggle({ [key]: table }, {}, key === "forbid" ? beside(table) : []), $("#plan").focus()), { "aria-label": `Take back: ${text}`, class: "quiet" });
      return el("li", {}, el("span", {}, el("b", {}, `${asked}: `), text), undo);
    };
    fill($("#pins"), RULINGS.map((key) => (keys[key] ?? []).filter((table) => !hidden.includes(table)).map((table) => chip(key, table))));
    this.cards.forEach((card) => this.offerWays(card));
    this.changed();
  }

  // Where trains run between the two stations by more ways than one.
  offerWays(card) {
    const { from, to, via } = card.inputs;
    const ends = [from, to].map((input) => this.station(input?.value));
    const ways = via && ends.every(Boolean) ? this.waysOf(ends) : [];
    const own = (way) => way.slice(1, -1).find((station) => ways.every((other) => other === way || !other.includes(station)));
    const choice = (way) => {
      const name = own(way)?.name ?? "";
      const choose = () => ((via.value = name), (via.closest("label").hidden = false), this.edited(), via.focus());
      return button(name ? `By ${name}` : "Direct", choose, { "aria-pressed": this.station(via.value) ? way.includes(this.station(via.value)) : way === ways[0] });
    };
    fill(card.ways, ways.length > 1 && ways.filter((way, at) => own(way) || !at).map(choice));
  }
}

function stranded(line) {
  const [, station, count] = /^(.*?)[\s=:]+(\d+)$/.exec(line) ?? [null, line, ""];
  return [station, amount(count)];
}
