export const $ = (selector) => document.querySelector(selector);

// Every element is made here, and text only ever becomes a text node, so that no name can be markup.
export function el(tag, attributes = {}, ...children) {
  const isDrawn = ["g", "line", "circle", "text", "title", "polyline"].includes(tag);
  const node = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else if (value !== undefined) node.setAttribute(name, value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const button = (text, onclick, attributes = {}) => el("button", { type: "button", onclick, ...attributes }, text);

export class Refusal extends Error {
  constructor(status, faults) {
    super(faults.join(" "));
    Object.assign(this, { status, faults });
  }
}

// The address of the page may hold the token, and fetch refuses one that does.
export const address = (path) => new URL(`api/${path}`, location.origin + location.pathname);

export async function call(method, path, query = {}, body = undefined) {
  const url = address(path);
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  let response, content;
  try {
    response = await fetch(url, { method, body: body && JSON.stringify(body), headers: { "Content-Type": "application/json" } });
    content = await response.json();
  } catch {
    throw new Refusal(0, ["The desk does not answer. What has been issued is kept."]);
  }
  if (!response.ok) throw new Refusal(response.status, content.faults);
  return content;
}

const two = (number) => String(Math.floor(number)).padStart(2, "0");
export const clock = (minutes) => `${two(minutes / 60)}:${two(minutes % 60)}`;
export function minutesOf(text) {
  const parts = /^(\d\d?)[:.]?(\d\d)/.exec(text.trim());
  return parts ? parts[1] * 60 + Number(parts[2]) : NaN;
}

export const list = (lines) => el("ul", {}, lines.map((line) => el("li", {}, line)));
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const number = (value) => value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 100 ? 1 : 0 });

const ordered = (_, value) => (value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value);
export const same = (one, other) => JSON.stringify(one, ordered) === JSON.stringify(other, ordered);
