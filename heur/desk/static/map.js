// The network, drawn afresh in pixels at each zoom, so that names stay legible and do not overlap.
import { $, el, fill, same } from "./common.js";

const COLOURS = ["#0072b2", "#009e73", "#b58900", "#8b6bb1", "#56b4e9", "#7a8794", "#a8743f", "#cc79a7"];
const REACH = 16; // pixels within which a click means a station
const ON_TIME = 2; // minutes
const measure = document.createElement("canvas").getContext("2d");

export class NetworkMap {
  constructor(railway, chosen) {
    Object.assign(this, { railway, svg: $("#map svg"), places: [], trains: [], view: null, focus: railway.stations });
    this.byId = new Map(railway.stations.map((station) => [station.id, station]));
    this.next = new Map(railway.stations.map((station) => [station, []]));
    this.sections = railway.sections.map(({ from, to, lines }) => {
      const [a, b] = [this.byId.get(from), this.byId.get(to)];
      this.next.get(a).push(b);
      this.next.get(b).push(a);
      return { a, b, colour: COLOURS[railway.lines.indexOf(lines[0]) % COLOURS.length] ?? "#aab1ba" };
    });
    $("#map .hint").textContent = `Click the two ends of the stretch.${railway.schematic ? " Schematic." : ""}`;
    for (const tool of document.querySelectorAll("[data-zoom]")) tool.onclick = () => this.zoom(Number(tool.dataset.zoom));
    $("#whole").onclick = () => this.fit(railway.stations);
    this.listen(chosen);
    new ResizeObserver(() => (this.moved ? this.draw() : this.fit(this.focus))).observe(this.svg);
  }

  listen(chosen) {
    const { svg } = this;
    const at = (event) => [event.clientX - svg.getBoundingClientRect().x, event.clientY - svg.getBoundingClientRect().y];
    let drag = null;
    svg.onpointerdown = (event) => {
      drag = { from: at(event), view: { ...this.view }, named: this.byId.get(event.target.dataset.station) };
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = (event) => {
      if (!drag) return;
      const [dx, dy] = at(event).map((value, axis) => value - drag.from[axis]);
      if (!(drag.far ||= Math.hypot(dx, dy) > 5)) return;
      Object.assign(this.view, { x: drag.view.x - dx / this.view.scale, y: drag.view.y - dy / this.view.scale });
      this.moved = true;
      this.draw();
    };
    svg.onpointerup = (event) => {
      const [x, y] = at(event);
      const away = (station) => Math.hypot(this.point(station)[0] - x, this.point(station)[1] - y);
      const nearest = this.railway.stations.reduce((best, one) => (away(one) < away(best) ? one : best));
      const station = drag?.named ?? (away(nearest) < REACH ? nearest : null);
      if (drag && !drag.far && station) chosen(station);
      drag = null;
    };
    svg.onpointercancel = () => (drag = null);
    svg.onwheel = (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, at(event));
    };
  }

  point({ x, y }) {
    return [(x - this.view.x) * this.view.scale + this.width / 2, (y - this.view.y) * this.view.scale + this.height / 2];
  }

  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const shift = (1 - 1 / factor) / this.view.scale;
    this.view.x += (x - this.width / 2) * shift;
    this.view.y += (y - this.height / 2) * shift;
    this.view.scale *= factor;
    this.moved = true;
    this.draw();
  }

  fit(stations) {
    const { width, height } = this.svg.getBoundingClientRect();
    const [xs, ys] = ["x", "y"].map((axis) => stations.map((station) => station[axis]));
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const scale = Math.min((width * 0.76) / (right - left || 1e-9), (height * 0.84) / (bottom - top || 1e-9));
    Object.assign(this, { focus: stations, moved: false, view: { x: (left + right) / 2, y: (top + bottom) / 2, scale } });
    this.draw();
  }

  // The disruptions with the stations around them; or everything.
  showDisruptions(near) {
    let stations = near ? this.places.flatMap((place) => place.way) : [];
    for (let ring = 0; ring < 3; ring++) stations = [...new Set([...stations, ...stations.flatMap((one) => this.next.get(one))])];
    this.fit(stations.length > 1 ? stations : this.railway.stations);
  }

  mark(places) {
    const part = (first, last) => this.wayRun([first, last])?.slice(1) ?? this.anyWay(first, last);
    const through = (stations) => this.wayRun(stations) ?? stations.flatMap((one, at) => (at ? part(stations[at - 1], one) : [one]));
    this.places = places.map((place) => ({ ...place, way: through(place.stations) }));
    this.draw();
  }

  wayRun = (stations) => this.waysRun(stations)[0];

  // As a stretch goes: the ways that trains run through the stations, or else back; the fewest sections first.
  waysRun = (stations) => {
    const through = (ids) => this.railway.routes
      .flatMap((route) => route.flatMap((id, at) => (id === ids[0] ? [route.slice(at, route.indexOf(ids.at(-1), at + 1) + 1)] : [])))
      .filter((way) => new Set(way).size === way.length && ids.every((id, at) => way.indexOf(id) > (at ? way.indexOf(ids[at - 1]) : -1)))
      .sort((a, b) => a.length - b.length);
    const ids = stations.map((station) => station.id);
    const ways = through(ids).length ? through(ids) : through(ids.toReversed()).map((way) => way.reverse());
    return [...new Map(ways.map((way) => [JSON.stringify(way), way])).values()].map((way) => way.map((id) => this.byId.get(id)));
  };

  showTrains(trains) {
    if (same(trains, this.trains)) return;
    this.trains = trains;
    this.draw();
  }

  // An arrow beside the track, on the right of the way that it runs.
  train({ name, way, share, delay }) {
    const [[x, y], [toX, toY]] = way.map((id) => this.point(this.byId.get(id)));
    const length = Math.hypot(toX - x, toY - y) || 1;
    const [dx, dy] = [(toX - x) / length, (toY - y) / length];
    const at = (ahead, aside) => [x + dx * (share * length + ahead) - dy * aside, y + dy * (share * length + ahead) + dx * aside];
    const [textX, textY] = at(0, 20);
    return el(
      "g", { class: delay > ON_TIME ? "train late" : "train" },
      el("polyline", { points: [at(6, 7), at(-5, 3), at(-5, 11), at(6, 7)].join(" ") }),
      delay > ON_TIME && el("text", { x: textX, y: textY + 4 }, `+${delay}`),
      el("title", {}, `${name}: ${delay ? `${delay} min late` : "on time"}`),
    );
  }

  anyWay(first, last) {
    const before = new Map([[first, null]]);
    for (const [station] of before) for (const other of this.next.get(station)) if (!before.has(other)) before.set(other, station);
    const way = [];
    for (let station = last; before.get(station); station = before.get(station)) way.unshift(station);
    return way;
  }

  draw() {
    ({ width: this.width, height: this.height } = this.svg.getBoundingClientRect());
    if (!this.view?.scale || !this.width) return;
    const ends = new Set(this.places.flatMap((place) => place.stations));
    const points = (stations) => stations.map((station) => this.point(station)).join(" ");
    const lengths = this.sections.map(({ a, b }) => Math.hypot(a.x - b.x, a.y - b.y) * this.view.scale).sort((a, b) => a - b);
    const size = Math.min(Math.max((lengths[lengths.length >> 1] ?? 40) / 7, 1.8), 4);
    const dot = (station) => {
      const [cx, cy] = this.point(station);
      const look = ends.has(station) ? "end" : station.turn_back ? "turn" : "";
      const r = ends.has(station) ? 7 : size * (station.turn_back ? 1.4 : 1);
      return el("circle", { cx, cy, r, class: look, "data-id": station.id }, el("title", {}, station.name));
    };
    fill(
      this.svg,
      this.sections.map(({ a, b, colour }) => el("polyline", { points: points([a, b]), stroke: colour, "stroke-width": size })),
      this.places.map(({ kind, way }) => el("polyline", { points: points(way), class: `disrupted ${kind}` })),
      [...this.railway.stations.filter((station) => !ends.has(station)), ...ends].map(dot),
      this.labels(ends),
      this.trains.toSorted((a, b) => a.delay - b.delay).map((train) => this.train(train)),
    );
  }

  // The most telling names first, each wherever it covers no other name and no station, and if it can no track.
  labels(ends) {
    const rank = (one) => 8 * ends.has(one) + 2 * one.turn_back + (this.next.get(one).length !== 2);
    const seen = this.railway.stations.map((station) => [station, ...this.point(station)])
      .filter(([, x, y]) => x > 0 && y > 0 && x < this.width && y < this.height);
    const taken = [[this.width - 180, 0, this.width, 40], [0, this.height - 24, 290, this.height]];
    const dots = seen.map(([, x, y]) => [x - 3, y - 3, x + 3, y + 3]);
    const inSight = new Set(seen.map(([station]) => station));
    const track = this.sections.filter(({ a, b }) => inSight.has(a) || inSight.has(b)).flatMap(({ a, b }) => {
      const [[x, y], [toX, toY]] = [this.point(a), this.point(b)];
      const steps = Math.min(Math.ceil(Math.hypot(toX - x, toY - y) / 10), 40);
      return Array.from({ length: steps }, (_, at) => [x + ((toX - x) * at) / steps, y + ((toY - y) * at) / steps])
        .map(([x, y]) => [x - 1, y - 1, x + 1, y + 1]);
    });
    const clear = (box, others) => others.every((o) => box[2] < o[0] || o[2] < box[0] || box[3] < o[1] || o[3] < box[1]);
    return seen.sort((a, b) => rank(b[0]) - rank(a[0])).map(([station, x, y]) => {
      const bold = ends.has(station) || station.turn_back;
      measure.font = `${bold ? "bold " : ""}11.5px system-ui, sans-serif`;
      const wide = measure.measureText(station.name).width;
      const centred = Math.max(Math.min(-wide / 2, this.width - x - wide - 2), 2 - x);
      const corners = [[10, -6], [-10 - wide, -6], [centred, -22], [centred, 9], [5, -19], [5, 7], [-5 - wide, -19], [-5 - wide, 7]];
      const free = corners.map(([dx, dy]) => [x + dx, y + dy, x + dx + wide, y + dy + 13])
        .filter((box) => box[0] > 0 && box[1] > 0 && box[2] < this.width && box[3] < this.height && clear(box, taken));
      const apart = free.filter((one) => clear(one, dots));
      const box = apart.find((one) => clear(one, track)) ?? apart[0] ?? (ends.has(station) && free[0]);
      if (!box) return null;
      taken.push([box[0] - 3, box[1], box[2] + 3, box[3]]);
      const look = ends.has(station) ? "end" : bold ? "turn" : "";
      return el("text", { x: box[0], y: box[3] - 3, class: look, "data-station": station.id }, station.name);
    });
  }
}
