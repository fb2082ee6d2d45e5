// A plan's orders, by time, station, train or driver.
import { $, button, el, fill, plain } from "./common.js";

// A line must not break within a train's name or a period.
const unbroken = (text) => text.split(/(\S{1,12}[-–]\S{1,12})/u).map((part, at) => (at % 2 ? el("span", { class: "word" }, part) : part));

export class Orders {
  // `ruled(ruling, opposite, further)` is called for a click on Pin or Forbid; `has(ruling)` says whether it stands.
  constructor(ruled, has) {
    Object.assign(this, { ruled, has });
    for (const input of document.querySelectorAll("#views input, #scope input, #find")) input.oninput = () => this.draw();
  }

  show(answer, mayRule) {
    if (answer.after !== this.answer?.after) $("#scope input").checked = false;
    Object.assign(this, { answer, mayRule });
    $("#by-driver").hidden = !answer.sheets.driver;
    $("#scope").hidden = !answer.in_force;
    this.draw();
    $("#sheets").scrollTop = 0;
  }

  draw() {
    const { answer } = this;
    const list = ($("#scope input").checked && answer.in_force) || answer;
    const view = $("#views :checked").value;
    const withdrawn = list.orders.filter((order) => order.action === "withdraw").length;
    const count = list.orders.length - withdrawn;
    const isNews = list === answer && answer.after;
    $("#count").textContent = isNews ? `${count} new, ${withdrawn} withdrawn` : `${count} ${count === 1 ? "order" : "orders"}`;
    fill($("#strategy"), list.strategy.map((line) => el("li", {}, unbroken(line))));
    const words = plain($("#find").value).split(/\s+/);
    const fits = (text) => words.every((word) => plain(text).includes(word));
    // A search for a station or a train gives its own sheet, whole.
    const named = view === "time" ? [] : list.sheets[view].filter(({ title }) => fits(title));
    const search = $("#find").value.trim();
    fill($("#filtered"), named.length ? `Only the sheets for “${search}”, each whole.` : `NOT COMPLETE: only orders with “${search}”.`).hidden = !search;
    const sheets = (named.length ? named : list.sheets[view]).map(({ title, entries, elsewhere }) => {
      const wanted = (at) => named.length > 0 || fits(list.orders[at].text);
      const isCut = [...entries, ...elsewhere].some((entry) => !entry.orders.every(wanted));
      const [own, others] = [entries, elsewhere].map((some) => some.filter((entry) => entry.orders.some(wanted)).map((entry) => this.entry(entry, list.orders, wanted)));
      const note = others.length > 0 && el("h4", {}, view === "station" ? "Ordered elsewhere" : "In other orders");
      return own.length + others.length > 0 && el("section", {}, el("h3", {}, title, isCut && ` (only orders with “${search}”)`), own, note, others);
    });
    const listings = answer.listings.map(([title, rows]) => {
      const lines = rows.filter((row) => fits(row.join(" "))).map(([time, text]) => el("li", {}, el("b", {}, time), " ", text));
      return view === "time" && lines.length > 0 && el("section", {}, el("h3", {}, title), el("ol", {}, lines));
    });
    const none = list.orders.length ? "No order fits." : isNews ? "The orders already given stand." : "Run the day as planned.";
    fill($("#sheets"), sheets.some(Boolean) ? sheets : el("p", {}, none), listings).dataset.view = view;
  }

  entry({ orders: places, headings, cells, caption }, orders, wanted) {
    const first = orders[places[0]];
    const tag = el("span", { class: "action", "data-action": first.action }, first.action);
    const start = { class: "order", "data-action": first.action };
    if (!caption) return el("div", start, el("b", {}, first.time), el("p", {}, tag, " ", unbroken(first.text)), this.rulings(first));
    const row = (at, number) => wanted(at) && el(
      "tr", {},
      el("td", {}, orders[at].time),
      headings.map((_, column) => el("td", { class: cells[number][column]?.length > 20 ? "long" : undefined }, cells[number][column])),
      el("td", {}, this.rulings(orders[at])),
    );
    const table = el("table", {}, el("tr", {}, ["", ...headings].map((words) => el("th", { scope: "col" }, words))), places.map(row));
    return el("div", start, el("div", { class: "pattern" }, el("p", {}, tag, " ", caption), table));
  }

  rulings(order) {
    const one = (text, ruling, opposite, further) => Object.keys(ruling).length > 0 && button(
      text,
      () => this.ruled(ruling, opposite, further),
      { "aria-pressed": this.has(ruling), "aria-label": `${text}: ${order.text}` },
    );
    const buttons = this.mayRule && [one("Pin", order.keep, order.rule_out, order.keep_too), one("Forbid", order.rule_out, order.keep)];
    return el("span", { class: "rulings screen" }, buttons);
  }
}
