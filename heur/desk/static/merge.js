// Joins two people's changes to one scenario. Where both changed the same key, mine stands.
import { minutesOf, same } from "./common.js";
import { LISTS } from "./kinds.js";

const isTable = (value) => value?.constructor === Object;
// What makes a pin the same one, or two new disruptions.
const subject = (item) => JSON.stringify(isTable(item) ? ["from", "to", "station", "train", "line", "shunt", "stop", "start", "departure"].map((key) => item[key]) : item);

export function merged(base, mine, theirs) {
  const [was, ours, others] = [base, mine, theirs].map(inOneList);
  for (const item of ours.disruptions.filter(({ id }) => !was.disruptions.some((old) => old.id === id))) {
    item.id = others.disruptions.find((other) => other.key === item.key && subject(other) === subject(item))?.id ?? item.id;
  }
  const { disruptions, ...keys } = joined(was, ours, others);
  for (const { key, ...item } of disruptions) (keys[key] ??= []).push(item);
  if (minutesOf(theirs.now ?? "") > minutesOf(keys.now ?? "")) keys.now = theirs.now;
  return keys;
}

// So that a disruption is still the same one when its kind has changed.
function inOneList(keys) {
  const rest = Object.entries(keys).filter(([key]) => !LISTS.includes(key));
  return { ...Object.fromEntries(rest), disruptions: LISTS.flatMap((key) => (keys[key] ?? []).map((item) => ({ ...item, key }))) };
}

function joined(base, mine, theirs) {
  if (same(base, mine)) return theirs;
  if (same(base, theirs)) return mine;
  if (Array.isArray(mine) || Array.isArray(theirs)) {
    const identity = (item) => item?.id ?? subject(item);
    const lists = [base, mine, theirs].map((list) => [list ?? []].flat());
    const versions = (one) => lists.map((list) => list.find((item) => identity(item) === one));
    return [...new Set([...lists[2], ...lists[1]].map(identity))].map((one) => joined(...versions(one))).filter((item) => item !== undefined);
  }
  if (!isTable(mine) || !isTable(theirs)) return mine;
  const entries = Object.keys({ ...theirs, ...mine }).map((key) => [key, joined(base?.[key], mine[key], theirs[key])]);
  const table = Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  if ("end" in table && "ends" in table) delete table["end" in mine ? "ends" : "end"];
  return table;
}
