// The server's faults, each at the field that it names, and in the form's words.
import { $, capital, el, fill } from "./common.js";
import { FIELDS, KINDS } from "./kinds.js";

const WORDS = { now: "Time now", recover_by: "Back to normal by", max_delay: "Most delay", turn_back: "Also turn trains at", keep_lines: "Lines to run in full" };
const labelOf = (input) => input.closest("label").firstChild.textContent.trim() || input.closest("label").textContent.trim();

function inWords(cause) {
  return cause
    .replace("this key is missing", "fill this in")
    .replace(/\b(start|end|now) (?=\d)/g, (_, key) => `“${WORDS[key] ?? FIELDS[key].label}” `)
    .replace(/\b(via|recover_by|max_delay|turn_back|keep_lines)\b/g, (_, key) => `“${WORDS[key] ?? FIELDS[key].label}”`)
    .replace("from and to", "“From” and “To”")
    .replace("[[withdrawn]]", `“${KINDS.units.title}”`)
    .replace("[[failed_train]]", `“${KINDS.failed.title}”`);
}

// The card and the field that a fault is of, if any, and its cause.
function placed(form, fault) {
  const [, list, at, key, rest = ""] = /^(?:scenario[,:] )?(?:(\w+)(?:\[(\d+)\])?(?:\.(\w+))?[^:\s]*: )?(.*)/s.exec(fault);
  const card = form.cards.filter((one) => KINDS[one.kind].key === list)[at - 1];
  const first = /^\w+/.exec(rest)?.[0]; // a fault between two keys begins with the one to blame
  const named = key ?? (/\bvia\b/.test(rest) ? "via" : first === "from" ? "to" : first);
  const input = card ? card.inputs[named === "ends" ? "end" : named] : (list ?? first) === "now" ? $("#now") : form.settings[list ?? first];
  if (!card && !input) return { cause: fault.replace(/^scenario[,:] /, "") };
  return { card, input, cause: input && !key ? rest.replace(/^(end|ends|start|now is|recover_by):? /, "") : rest };
}

export function blame(form, faults) {
  for (const input of $("#form").querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  for (const note of $("#form").querySelectorAll(".fault")) note.remove();
  const lines = faults.map((fault) => {
    const { card, input, cause } = placed(form, fault);
    const line = input ? `${labelOf(input)}: ${inWords(cause)}` : capital(inWords(cause));
    const note = el("p", { class: "fault" }, line);
    if (input) {
      input.setAttribute("aria-invalid", "true");
      input.closest("label").hidden = false;
      input.closest("details")?.setAttribute("open", "");
      (input.closest(".until, .spread") ?? input.closest("label")).after(note);
    } else card?.node.append(note);
    return line;
  });
  fill($("#faults"), lines.map((line) => el("p", {}, line))).hidden = !lines.length;
  $("#form [aria-invalid]")?.focus();
  if (lines.length) ($("#form .fault") ?? $("#faults")).scrollIntoView({ block: "nearest" });
}
